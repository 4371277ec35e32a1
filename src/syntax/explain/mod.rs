//! Explains in a modeller's words why the parser stopped.
//!
//! Each method of [`Failure`] that returns an `Option<Diagnostic>` recognises one common mistake.

mod unsupported;

pub use self::unsupported::{choice, traits_on_the_left};
use super::ast::code_of;
use super::diagnostic::{Diagnostic, Span};
use super::grammar::Rule;
use super::nesting::brackets;
use crate::brane::Verb;
use crate::text::{did_you_mean, quoted};

pub const KEYWORDS: [&str; 12] = [
    "param", "rate", "molecule", "membrane", "system", "init", "observe", "inert", "rule", "let",
    "event", "trait",
];

/// The phrase for what may come next, by the grammar rules that the parser tried. The first entry
/// that applies is reported.
const EXPECTATIONS: [(&[Rule], &str); 21] = [
    (&[Rule::want_equals], "`=`"),
    (&[Rule::want_colon], "`:`"),
    (&[Rule::want_arrow], "`->`"),
    (&[Rule::kinetics], "`at` or `law` and the rule's rate, or `when` and a condition"),
    (&[Rule::timed, Rule::at], "`at` and a time, or `when` and a condition"),
    (&[Rule::effect, Rule::set], "`set`, `add` or `remove`"),
    (&[Rule::per], "`per`, as in `A per @cell`"),
    (&[Rule::sides], "an exchange, such as `(in: A -> B)`"),
    (&[Rule::side, Rule::face], "`in:` or `out:`"),
    (&[Rule::mixture, Rule::amount], "molecules, such as `2 A + B`, or `0` for none"),
    (&[Rule::selector, Rule::tests, Rule::test, Rule::has, Rule::top], SELECTOR),
    (
        &[Rule::system, Rule::item, Rule::terms, Rule::term, Rule::void],
        "a cell, a molecule or a system's name",
    ),
    (&[Rule::membrane, Rule::part, Rule::action], "an action, a marker or a membrane's name"),
    (&[Rule::want_bracket], "`,` or `]`"),
    (&[Rule::expr, Rule::power, Rule::literal], "a number, a name or `(`"),
    (&[Rule::want_brace], "`,` or `}`"),
    (&[Rule::want_parenthesis], "`)`"),
    (&[Rule::want_end], "the end of the statement"),
    (&[Rule::want_times], "`*` after the number of copies"),
    (&[Rule::action_name], "an action, such as `phago_n`"),
    (&[Rule::name], "a name"),
];
const SELECTOR: &str = "a molecule, a marker, an action, `any` or `has(…)`";

/// A failed parse.
pub struct Failure<'a> {
    pub text: &'a str,
    /// The byte offset at which the statement starts.
    pub start: usize,
    /// The byte offset at which the parser stopped.
    pub at: usize,
    /// The grammar rules that the parser tried there.
    pub expected: &'a [Rule],
    /// Whether the text is a whole model, and not a fragment from a command.
    pub is_model: bool,
}

/// Whether `text` has only spaces and comments.
pub fn is_blank(text: &str) -> bool {
    text.lines().all(|line| code_of(line).trim().is_empty())
}

fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl Failure<'_> {
    pub fn explain(&self) -> Diagnostic {
        self.foreign_character()
            .or_else(|| self.reversible_arrow())
            .or_else(|| self.delay())
            .or_else(|| self.not_a_statement())
            .or_else(|| self.grouped_number())
            .or_else(|| self.misspelt_action())
            .or_else(|| self.argument_of_a_name())
            .or_else(|| self.misused_trait())
            .or_else(|| self.sum_of_actions())
            .or_else(|| self.vesicle_with_contents())
            .or_else(|| self.unbalanced_bracket())
            .or_else(|| self.wrong_separator())
            .unwrap_or_else(|| self.unexpected())
    }

    /// The word or the single sign at which the parser stopped.
    fn found(&self) -> &str {
        let rest = &self.text[self.at..];
        let word = rest.find(|c| !is_word_char(c)).unwrap_or(rest.len());
        &rest[..word.max(rest.chars().next().map_or(0, char::len_utf8))]
    }

    fn found_span(&self) -> Span {
        self.at..self.at + self.found().len()
    }

    /// The statement up to the failure, without trailing spaces and comments.
    fn before(&self) -> &str {
        let mut before = &self.text[self.start..self.at];
        loop {
            let line_start = before.rfind('\n').map_or(0, |at| at + 1);
            let code = code_of(&before[line_start..]).trim_end();
            if !code.is_empty() || line_start == 0 {
                return &before[..line_start + code.len()];
            }
            before = &before[..line_start - 1];
        }
    }

    fn before_end(&self) -> usize {
        self.start + self.before().len()
    }

    fn previous_word(&self) -> &str {
        let before = self.before();
        &before[before.trim_end_matches(is_word_char).len()..]
    }

    fn expects(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    fn is_at_statement_end(&self) -> bool {
        self.found().is_empty() || (self.is_model && KEYWORDS.contains(&self.found()))
    }

    fn foreign_character(&self) -> Option<Diagnostic> {
        let c = self.found().chars().next().filter(|c| c.is_control() || *c == '\u{fffd}')?;
        let message = format!("the character U+{:04X} cannot be part of a model", c as u32);
        Some(
            Diagnostic::at(self.found_span(), message).help("delete it, or save the file as UTF-8"),
        )
    }

    /// The word that opens the statement.
    fn keyword(&self) -> Option<&str> {
        self.before().lines().map(code_of).flat_map(str::split_whitespace).next()
    }

    /// The brackets that are open where the parser stopped, with their offsets.
    fn open_brackets(&self) -> Vec<(usize, u8)> {
        let mut open = Vec::new();
        for (at, bracket) in brackets(&self.text[self.start..self.at]) {
            match bracket {
                b'[' | b'(' => open.push((self.start + at, bracket)),
                _ => drop(open.pop()),
            }
        }
        open
    }

    fn not_a_statement(&self) -> Option<Diagnostic> {
        let found = self.found();
        let line = self.text[self.at..].lines().next().map(code_of).unwrap_or_default();
        let starts_line = self.text[self.before_end()..self.at].contains('\n');
        let keyword = did_you_mean(found, KEYWORDS).filter(|_| found.len() > 3);
        let is_prose = !line.contains(['[', '|', '*', '@', '_', ']', ')']) && line.contains(' ');
        let after_whole_statement = starts_line
            && self.expects(Rule::want_end)
            && (keyword.is_some() || line.contains('=') || is_prose);
        if !self.is_model || !(self.before().is_empty() || after_whole_statement) {
            return None;
        }
        let help = keyword.unwrap_or_else(|| {
            format!(
                "if this line is a title or a note, start it with `#`; statements start with {}",
                KEYWORDS.join(", ")
            )
        });
        let message = format!("{} does not start a statement", quoted(found));
        Some(Diagnostic::at(self.found_span(), message).help(help))
    }

    /// Recognises decimal commas and thousands separators, as in `0,5`, `10,000` and `10 000`.
    fn grouped_number(&self) -> Option<Diagnostic> {
        let left = self.previous_word();
        let end = self.before_end();
        let rest = &self.text[end..];
        let separator = rest.chars().next().filter(|&c| c != '\n')?;
        let digits = &rest[separator.len_utf8()..];
        let digits = &digits[..digits.find(|c: char| !c.is_ascii_digit()).unwrap_or(digits.len())];
        if !left.starts_with(|c: char| c.is_ascii_digit()) || digits.is_empty() {
            return None;
        }
        let (joined, decimal) = (format!("{left}{digits}"), format!("{left}.{digits}"));
        let (joined, decimal) = (quoted(&joined), quoted(&decimal));
        let (message, help) = match separator {
            ',' if digits.len() == 3 && left != "0" => (
                "a comma inside a number could separate thousands or decimals",
                format!("write {joined} without a separator, or {decimal} with a decimal point"),
            ),
            ',' => ("this number has a decimal comma", format!("write a decimal point: {decimal}")),
            _ if separator.is_whitespace() || matches!(separator, '\'' | '’' | '_' | '.') => (
                "a number cannot have a space or other thousands separator in it",
                format!("write the digits together, as in {joined}"),
            ),
            _ => return None,
        };
        let span = end - left.len()..end + separator.len_utf8() + digits.len();
        Some(Diagnostic::at(span, message).help(help))
    }

    /// Recognises misspelt actions, such as `phago n`, `Pino_n(…)` and `!phgo_n`.
    fn misspelt_action(&self) -> Option<Diagnostic> {
        let (previous, found) = (self.previous_word(), self.found());
        let previous_span = self.before_end() - previous.len()..self.before_end();
        let verb = Verb::from_word(previous.to_lowercase().trim_end_matches('_'));
        if let Some(verb) = verb.filter(|_| !self.expects(Rule::want_equals)) {
            let is_channel = found.starts_with(is_word_char) && !self.is_at_statement_end();
            let example = format!("{}_{}", verb.word(), if is_channel { found } else { "n" });
            let message = "an action is joined to its channel by an underscore";
            return Some(Diagnostic::at(previous_span, message).help(format!("write `{example}`")));
        }
        let (word, span) = match found {
            "(" => (previous, previous_span),
            _ if self.before().ends_with('!') => (found, self.found_span()),
            _ => return None,
        };
        let help = action_suggestion(word)?;
        Some(Diagnostic::at(span, format!("{} is not an action", quoted(word))).help(help))
    }

    fn unbalanced_bracket(&self) -> Option<Diagnostic> {
        let found = self.found();
        let Some((at, opener)) = self.open_brackets().pop() else {
            let stray =
                || Diagnostic::at(self.found_span(), format!("this `{found}` closes nothing"));
            return matches!(found, "]" | ")")
                .then(|| stray().help("remove it, or add its opener"));
        };
        let (closer, mismatch) = if opener == b'[' { ("]", ")") } else { (")", "]") };
        let cell_inside_argument = opener == b'(' && found == "[";
        (self.is_at_statement_end() || found == mismatch || cell_inside_argument).then(|| {
            let place = match found {
                "" => "at the end".to_owned(),
                _ => format!("before the {}", quoted(found)),
            };
            Diagnostic::at(at..at + 1, format!("this `{}` is never closed", opener as char))
                .help(format!("a `{closer}` is missing {place}"))
        })
    }

    fn wrong_separator(&self) -> Option<Diagnostic> {
        let (before, found) = (self.before(), self.found());
        let error = |message, help| Some(Diagnostic::at(self.found_span(), message).help(help));
        let may_end = self.expects(Rule::want_end) || self.expects(Rule::want_bracket);
        let starts_term = found.starts_with(|c| is_word_char(c) || "[(@!".contains(c));
        let keyword = self.keyword();
        let is_after_membrane = self.expects(Rule::contents)
            || self.expects(Rule::argument)
            || (keyword == Some("membrane") && may_end)
            || self
                .open_brackets()
                .last()
                .is_some_and(|it| it.1 == b'(' && self.expects(Rule::want_parenthesis));
        let is_after_action = Verb::split(self.previous_word()).is_some()
            || before.ends_with(')')
            || before.strip_suffix(self.previous_word()).is_some_and(|it| it.ends_with('@'));
        match (keyword, found) {
            (_, "+") if is_after_membrane && (is_after_action || keyword == Some("membrane")) => {
                Some(choice(self.found_span()))
            }
            (Some("rule"), "at" | "law" | "when" | "with") if before.ends_with("->") => {
                error("the right side of the rule is missing", "write `0` for nothing")
            }
            (Some("init" | "system"), "+") => error(
                "`+` joins the things on a side of a rule",
                "here, separate them with a comma",
            ),
            (_, "|") if before.ends_with(']') => {
                error("`|` joins actions on one membrane, not cells", "separate cells with a comma")
            }
            (Some("membrane"), ",") => {
                error("a membrane's parts are not separated by commas", "join them with `|`")
            }
            (Some("membrane"), "[") => error(
                "a membrane has no contents",
                "define a whole cell with `system`, or add the brackets where the membrane is used",
            ),
            (Some("rule"), _)
                if starts_term
                    && self.expects(Rule::want_times)
                    && !self.is_at_statement_end()
                    && !["at", "law", "when", "with"].contains(&found) =>
            {
                error(
                    "something is missing before this",
                    "separate items with `,` or `+`, write copies as `n * item`, and end with `at` or \
                 `law` and the rate",
                )
            }
            (_, ";") if may_end => error("statements do not end with `;`", "remove it"),
            _ if !may_end || !starts_term || self.is_at_statement_end() => None,
            (Some("membrane"), _) => error(
                "a `|` or a `.` is missing before this",
                "`a | b` offers both at once; `a.b` offers b after a",
            ),
            (Some("init" | "system" | "molecule" | "inert" | "trait"), _) => error(
                "a comma is missing before this",
                if before.ends_with(']') || matches!(keyword, Some("molecule" | "inert" | "trait"))
                {
                    "separate the items with commas"
                } else {
                    "separate items with `,`, join actions with `|`, and write copies as `n * item`"
                },
            ),
            _ => None,
        }
    }

    /// The general message, for a failure that is none of the common mistakes.
    fn unexpected(&self) -> Diagnostic {
        let wanted = EXPECTATIONS
            .iter()
            .find(|(rules, _)| rules.iter().any(|&rule| self.expects(rule)))
            .map_or("an operator", |(_, phrase)| phrase);
        if self.is_at_statement_end() {
            let end = self.before_end();
            return Diagnostic::at(end..end, format!("expected {wanted} here"));
        }
        // A file in another code page is read as Windows-1252, which turns letters into signs.
        let may_be_misread =
            self.is_model && self.found().starts_with(|c: char| !c.is_ascii() && !is_word_char(c));
        let help = "if your editor shows another character here, save the file as UTF-8";
        Diagnostic::at(
            self.found_span(),
            format!("expected {wanted}, found {}", quoted(self.found())),
        )
        .maybe_help(may_be_misread.then(|| help.to_owned()))
    }
}

/// Returns advice for a word that looks like an action but is not one, such as `Phago_n` or
/// `phgo_n`.
pub fn action_suggestion(word: &str) -> Option<String> {
    if let Some(verb) = Verb::from_word(&word.to_lowercase()) {
        return Some(format!("an action needs a channel, as in `{}_n`", verb.word()));
    }
    let (head, channel) = word.split_once('_')?;
    let verb = crate::text::nearest(head, Verb::ALL.map(Verb::word))?;
    let case = if head.eq_ignore_ascii_case(verb) { "actions are in lower case: " } else { "" };
    Verb::from_word(head)
        .is_none()
        .then(|| format!("{case}did you mean {}?", quoted(&format!("{verb}_{channel}"))))
}
