//! Recognises what other tools allow and this language does not, and says what to write instead.

use super::{Failure, is_word_char};
use crate::brane::Verb;
use crate::chance::Distribution;
use crate::syntax::ast::code_of;
use crate::syntax::diagnostic::{Diagnostic, Span};
use crate::syntax::grammar::Rule;
use crate::syntax::nesting::brackets;
use crate::syntax::operator::Operator;
use crate::text::quoted;

const ONE_SHARE: &str = "to share out one kind of molecule in its own way, draw its number: `@cell[$x] -> \
    @cell[a * A], @cell[($x.A - a) * A] with a = binomial($x.A, 0.5) at 1`";

/// The error for a `+` between actions, which other calculi use for choice.
pub fn choice(span: Span) -> Diagnostic {
    Diagnostic::at(span, "there is no choice `+` between actions").help(
        "`a | b` offers both, and both stay. For one or the other, write two rules that compete for \
         one cell: `rule left: @undecided[$x] -> @left[$x] at 1`, and another for `@right`",
    )
}

/// The error for braces on the left side of a rule.
pub fn traits_on_the_left(span: Span) -> Diagnostic {
    Diagnostic::at(span, "a left side cannot give traits: it matches whatever they are").help(
        "test a trait in the rate or after `when`, as in `@cell[$x] -> … at k * ($x.phase == 1)`",
    )
}

impl Failure<'_> {
    pub(super) fn reversible_arrow(&self) -> Option<Diagnostic> {
        let rest = &self.text[self.at..];
        let arrow =
            ["<->", "<=>", "<-->", "⇌", "⇄", "↔"].into_iter().find(|it| rest.starts_with(it))?;
        let help = if self.keyword() == Some("rule") {
            "write two rules, `A -> B` and `B -> A`, each with its own rate"
        } else {
            "write two actions, each with its own rate: `!react_on(in: A -> B) | !react_off(in: B \
             -> A)`; or two rules"
        };
        let span = self.at..self.at + arrow.len();
        Some(Diagnostic::at(span, "a reaction goes one way only").help(help))
    }

    /// Recognises a delay as other tools write it, as in `A -> B after 130`.
    pub(super) fn delay(&self) -> Option<Diagnostic> {
        let (found, previous) = (self.found(), self.previous_word());
        let is_delay = |word: &str| matches!(word, "after" | "delay");
        let starts_amount = found.starts_with(|c| is_word_char(c) || c == '(');
        let span = if is_delay(found) {
            self.found_span()
        } else if is_delay(previous) && starts_amount && !self.is_at_statement_end() {
            self.before_end() - previous.len()..self.before_end()
        } else {
            return None;
        };
        let help = match self.keyword()? {
            "rule" if self.before().contains(['>', '→', '⟶']) => {
                "a delay is a cell with a deadline. Declare `trait due`, and write two rules: `rule \
                 start: A -> @pending{due = time + 130}[B] at k` and `rule done: @pending[$x] -> $x \
                 when time >= $x.due`"
            }
            "event" => {
                "for a fixed time, write `at 130`. For a delay, let one event `set due = time + 130`, \
                 and another happen `when time >= due`"
            }
            _ => return None,
        };
        let message = format!("there is no {}", quoted(&self.text[span.clone()]));
        Some(Diagnostic::at(span, message).help(help))
    }

    /// Recognises parentheses after a name that takes none, as in `@cell(1.0)` and `R(active)`, and a
    /// `part` of something other than a variable.
    pub(super) fn argument_of_a_name(&self) -> Option<Diagnostic> {
        let (name, end) = (self.previous_word(), self.before_end());
        let is_function = Operator::function(name).is_some() || Distribution::named(name).is_some();
        let is_defined_here = self.expects(Rule::want_equals) || self.expects(Rule::want_colon);
        if self.found() != "("
            || end != self.at
            || !name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            || Verb::split(name).is_some()
            || is_defined_here
        {
            return None;
        }
        let line = self.text[self.at..].lines().next().unwrap_or_default();
        let is_cell =
            line.split_once(')').is_some_and(|(_, rest)| rest.trim_start().starts_with('['));
        let sigil = self.text[..end - name.len()].chars().next_back();
        let (message, help) = match name {
            _ if sigil == Some('$') => return None,
            _ if sigil == Some('@') || is_cell => {
                let membrane =
                    if sigil == Some('@') { format!("@{name}") } else { name.to_owned() };
                (
                    format!("{} takes no argument", quoted(&membrane)),
                    format!(
                        "a cell carries a number as a trait: declare `trait size`, and write {}",
                        quoted(&format!("{membrane}{{size = 1.0}}[]"))
                    ),
                )
            }
            "part" | "rest" => (
                format!(
                    "{} takes a whole variable, as in `part($x, 0.5)` and `rest($x)`",
                    quoted(name)
                ),
                ONE_SHARE.to_owned(),
            ),
            _ if is_function || self.keyword() == Some("membrane") => return None,
            _ => (
                "a molecule has no states or sites".to_owned(),
                format!(
                    "declare a molecule for each state, as in {}. Or make it a cell with a trait: \
                     declare `trait state`, and write {}",
                    quoted(&format!("molecule {name}_on, {name}_off")),
                    quoted(&format!("@{name}{{state = 1}}[]"))
                ),
            ),
        };
        Some(Diagnostic::at(end - name.len()..end + 1, message).help(help))
    }

    /// Recognises traits that are written in the wrong form or place, and a rule with both a rate and
    /// a condition.
    pub(super) fn misused_trait(&self) -> Option<Diagnostic> {
        let (before, found, keyword) = (self.before(), self.found(), self.keyword()?);
        let code = || before.lines().map(code_of).flat_map(str::chars);
        let is_in_braces = code().rfind(|c| matches!(c, '{' | '}')) == Some('{');
        let is_on_left = keyword == "rule" && !code().any(|c| matches!(c, '>' | '→' | '⟶'));
        let is_in_part =
            self.open_brackets().pop().is_some_and(|(at, _)| self.text[..at].ends_with("part"));
        let (message, help) = match found {
            _ if is_on_left && (is_in_braces || found == "{") => {
                return Some(traits_on_the_left(self.found_span()));
            }
            "=" if keyword == "trait" => (
                "a trait has no value of its own: each cell has one",
                "give it in braces where a cell is made, as in `@cell{size = 1}[]`",
            ),
            "{" if before.ends_with(']') => {
                ("a cell's braces stand before its brackets", "write it as in `@cell{size = 1}[…]`")
            }
            _ if is_in_braces && self.expects(Rule::want_equals) => (
                "braces give each trait a value with `=`",
                "write them as in `{size = 1, born = time}`",
            ),
            _ if before.ends_with('}') && !self.expects(Rule::want_end) => {
                let end = self.before_end();
                let error = Diagnostic::at(end..end, "a cell needs brackets after its braces");
                return Some(error.help("add `[]` for an empty one"));
            }
            "." if is_in_part => {
                ("`part` takes a whole variable, as in `part($x, 0.5)`", ONE_SHARE)
            }
            "when" | "at" | "law" if keyword == "rule" && self.expects(Rule::want_end) => (
                "a rule has either a rate or a `when`, and only one",
                "`when` fires at once. For a rate that needs a condition, multiply: `at k * ($x.size > 2)`",
            ),
            _ => return None,
        };
        Some(Diagnostic::at(self.found_span(), message).help(help))
    }

    /// Recognises `(exo_a + coexo_a)[]`, which the parser reads as a number of copies until the
    /// `[`.
    pub(super) fn sum_of_actions(&self) -> Option<Diagnostic> {
        let before = self.before().strip_suffix(')').filter(|_| self.found() == "[")?;
        let mut depth = 1;
        let (open, _) = before.rmatch_indices(['(', ')']).find(|&(_, bracket)| {
            depth += if bracket == ")" { 1 } else { -1 };
            depth == 0
        })?;
        let at = self.start + open + before[open..].find('+')?;
        Some(choice(at..at + 1))
    }

    /// Recognises a vesicle that is given contents, as in `drip_a(C[10 * X])`.
    pub(super) fn vesicle_with_contents(&self) -> Option<Diagnostic> {
        let (at, _) = self.open_brackets().pop().filter(|it| it.1 == b'(')?;
        let before = self.text[..at].trim_end();
        let action = &before[before.trim_end_matches(is_word_char).len()..];
        Verb::split(action).filter(|(verb, _)| verb.makes_vesicle())?;
        let mut depth = 0;
        let (end, _) = brackets(&self.text[at..]).find(|&(_, bracket)| {
            depth += i32::from(bracket == b'(') - i32::from(bracket == b')');
            depth == 0
        })?;
        self.text[at..at + end].contains('[').then(|| {
            let message = format!(
                "{} takes only a membrane: its vesicle has no contents of its own",
                quoted(action)
            );
            Diagnostic::at(self.found_span(), message).help(
                "a cell that is born with contents takes a rule, such as `rule shed: @cell[$x] -> \
                 @cell[$x], @vesicle[10 * X] at 1`",
            )
        })
    }
}
