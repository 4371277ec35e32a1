//! Turns a written expression into instructions, and expands its `let`s and observables.

use indexmap::{IndexMap, IndexSet};

use super::errors::Resolved;
use super::scope::{Context, Scope};
use crate::limits::{self, Limit};
use crate::number::Number;
use crate::syntax::ast::{self, Term, Word};
use crate::syntax::diagnostic::{Diagnostic, Span};
use crate::syntax::{Aggregate, Expr, Instruction, Kind, Reading, Selector};
use crate::text::quoted;

/// The most terms that abbreviations may expand to in one expression.
const MOST_IN_ONE: usize = 1_000_000;
/// The most terms that abbreviations may expand to in a whole model.
const MOST_IN_ALL: usize = 8_000_000;

const USE_A_RULE: &str = "a param or a rate is worked out once, at the start. A rate that follows \
    the state takes a rule, such as `rule make in @cell: 0 -> P law k * A / (K + A)`";

impl<'s> Scope<'_, 's> {
    pub fn expr(&self, written: &ast::Expr<'s>) -> Resolved<Expr> {
        self.check_traits(self.expand(written, None)?, written)
    }

    /// Resolves the definition of an observable, in which its own name means the molecule of that
    /// name.
    pub fn observable(&self, name: Word<'s>, written: &ast::Expr<'s>) -> Resolved<Expr> {
        self.check_traits(self.expand(written, Some(name.text))?, written)
    }

    pub(super) fn expand(
        &self,
        written: &ast::Expr<'s>,
        observable: Option<&'s str>,
    ) -> Resolved<Expr> {
        self.expansion(written, observable).finish()
    }

    /// Resolves an expression as it would be read before `per`.
    pub(super) fn expand_per_cell(&self, written: &ast::Expr<'s>) -> Resolved<Expr> {
        Expansion { is_per_cell: true, ..self.expansion(written, None) }.finish()
    }

    fn expansion<'a>(
        &'a self,
        written: &'a ast::Expr<'s>,
        observable: Option<&'s str>,
    ) -> Expansion<'a, 's> {
        Expansion {
            scope: self,
            whole: written,
            postfix: Vec::with_capacity(written.terms.len()),
            selectors: IndexMap::new(),
            aggregates: Vec::new(),
            observables: observable.into_iter().collect(),
            here: None,
            is_per_cell: false,
            draws: 0,
            depth: 0,
            expanded: 0,
        }
    }

    /// Outside a rule, a trait can only be read inside an aggregate.
    fn check_traits(&self, expr: Expr, written: &ast::Expr<'s>) -> Resolved<Expr> {
        let is_in_rule = matches!(self.context, Context::Rule(_));
        let read = expr.readings().find(|it| matches!(it, Reading::Trait(..)) && !is_in_rule);
        let Some(Reading::Trait(id, _)) = read else { return Ok(expr) };
        let name = quoted(self.signature.trait_name(id));
        let example = quoted(&format!("mean({} per @cell)", written.whole.on_one_line()));
        Err(Diagnostic::at(
            written.span(),
            format!("this reads the trait {name}, but not of any cell"),
        )
        .help(format!("take a `sum`, `mean`, `sd`, `min` or `max` over cells, as in {example}")))
    }
}

/// The parameters of the `let` that is being expanded, each with the instructions of its argument.
pub type Arguments<'s> = [(&'s str, Vec<Instruction>)];

/// The state of expanding one expression.
pub struct Expansion<'a, 's> {
    pub scope: &'a Scope<'a, 's>,
    pub whole: &'a ast::Expr<'s>,
    pub postfix: Vec<Instruction>,
    selectors: IndexMap<Selector, String>,
    aggregates: Vec<Aggregate>,
    /// The observables that are being expanded, with the innermost last.
    pub observables: IndexSet<&'s str>,
    /// Inside `$x.NAME`, this is the left cell that stands in for here, with its variable.
    pub here: Option<(usize, &'s str)>,
    /// Whether the value of an aggregate is being expanded.
    pub is_per_cell: bool,
    /// The number of draws so far.
    pub draws: u16,
    pub depth: usize,
    expanded: usize,
}

impl<'s> Expansion<'_, 's> {
    fn finish(mut self) -> Resolved<Expr> {
        self.terms(self.whole, &[])?;
        Ok(self.split_off(0, self.whole))
    }

    /// Makes an expression of the instructions from `start` on, with only the selectors and
    /// aggregates that they read.
    pub fn split_off(&mut self, start: usize, written: &ast::Expr<'s>) -> Expr {
        let (mut counts, mut aggregates) = (IndexSet::new(), IndexSet::new());
        let mut postfix = self.postfix.split_off(start);
        for instruction in &mut postfix {
            match instruction {
                Instruction::Read(Reading::Count(at)) => *at = counts.insert_full(*at).0,
                Instruction::Read(Reading::Aggregate(at)) => *at = aggregates.insert_full(*at).0,
                _ => {}
            }
        }
        let counts = counts.into_iter().filter_map(|at| self.selectors.get_index(at));
        let (selectors, spellings) = counts.map(|(it, text)| (it.clone(), text.clone())).unzip();
        let is_condition =
            matches!(written.terms.last(), Some(Term::Operator(last)) if last.gives_truth());
        let is_kept = self.scope.context != Context::Constant || self.scope.with.is_some();
        Expr {
            postfix,
            selectors,
            spellings,
            aggregates: aggregates.into_iter().map(|at| self.aggregates[at].clone()).collect(),
            kind: if is_condition { Kind::Condition } else { Kind::Number },
            text: if is_kept { written.whole.on_one_line() } else { String::new() },
        }
    }

    pub fn terms(&mut self, written: &ast::Expr<'s>, arguments: &Arguments<'s>) -> Resolved<()> {
        // This stack holds the position at which the instructions of each pending operand start.
        let mut starts = Vec::new();
        for term in &written.terms {
            starts.push(self.postfix.len());
            let first = starts.len() - 1 - term.arity();
            match term {
                Term::Literal(word) => self.postfix.push(Instruction::Constant(literal(*word)?)),
                Term::Operator(operator) => self.postfix.push(Instruction::Apply(*operator)),
                Term::Named(name) => match arguments.iter().find(|it| it.0 == name.text) {
                    Some((_, argument)) => {
                        self.count_expansion(argument.len())?;
                        self.postfix.extend(argument);
                    }
                    None => self.name(*name)?,
                },
                Term::Call(name, _) => self.call(*name, &starts[first..])?,
                Term::Field(variable, name) => self.field(*variable, *name)?,
                Term::Aggregate(name, written) => self.aggregate(*name, written, arguments)?,
                Term::Count(_) if !self.sees_state() => {
                    return Err(self
                        .state_not_visible(written.span(), "`count` cannot be used here".into()));
                }
                Term::Count(count) => {
                    let mut selector = self.scope.selector(&count.body)?;
                    let outer = self.here.filter(|_| selector.top.is_none());
                    selector.top = selector.top.or(outer.map(|(cell, _)| cell));
                    self.count_expansion(if self.depth > 0 { selector.facts.len() } else { 0 })?;
                    if let (Context::Rule(_), None) = (self.scope.context, selector.top) {
                        let counted = &self.scope.abbreviations.counted_in_top;
                        counted.borrow_mut().extend(selector.held_at_top());
                    }
                    let text = || count.name.on_one_line();
                    self.count(selector, || {
                        outer.map_or_else(text, |(_, it)| format!("{} of {it}", text()))
                    });
                }
            }
            starts.truncate(first + 1);
        }
        Ok(())
    }

    pub fn sees_state(&self) -> bool {
        !matches!(self.scope.context, Context::Constant | Context::Timing)
    }

    pub fn state_not_visible(&self, span: Span, message: String) -> Diagnostic {
        Diagnostic::at(span, message).help(match self.scope.context {
            Context::Timing => "an event that waits for the state takes `when`",
            _ => USE_A_RULE,
        })
    }

    pub fn count(&mut self, selector: Selector, spelling: impl FnOnce() -> String) {
        let entry = self.selectors.entry(selector);
        self.postfix.push(Instruction::Read(Reading::Count(entry.index())));
        entry.or_insert_with(spelling);
    }

    pub fn push_aggregate(&mut self, aggregate: Aggregate) -> Resolved<()> {
        self.count_expansion(aggregate.value.with_inner().map(|it| it.postfix.len()).sum())?;
        self.postfix.push(Instruction::Read(Reading::Aggregate(self.aggregates.len())));
        self.aggregates.push(aggregate);
        Ok(())
    }

    /// Adds terms to the running totals, and fails if they pass a limit.
    pub fn count_expansion(&mut self, terms: usize) -> Resolved<()> {
        let in_all = &self.scope.abbreviations.expanded;
        self.expanded += terms;
        in_all.set(in_all.get() + terms);
        let message = if self.expanded > MOST_IN_ONE {
            "written out, this expression is longer than the limit of 1 million terms"
        } else if in_all.get() > MOST_IN_ALL {
            "written out, the model's expressions are longer than the limit of 8 million terms"
        } else {
            return Ok(());
        };
        Err(Diagnostic::at(self.whole.span(), message))
    }

    /// Expands the body of the `let` or the observable `name`, with the `given` arguments.
    pub fn body(
        &mut self,
        name: Word<'_>,
        body: &ast::Expr<'s>,
        given: &Arguments<'s>,
    ) -> Resolved<()> {
        if self.depth >= limits::NESTING {
            let message = format!("these definitions build on each other with {}", Limit::Nesting);
            return Err(Diagnostic::at(self.whole.span(), message));
        }
        self.count_expansion(body.terms.len())?;
        self.depth += 1;
        let expanded = self.terms(body, given);
        self.depth -= 1;
        // An error in a command must point into the command's text, and not into the model's.
        let is_command = self.scope.abbreviations.finished.is_some() && self.depth == 0;
        expanded.map_err(
            |it| if is_command { Diagnostic { span: Some(name.span()), ..it } } else { it },
        )
    }
}

fn literal(word: Word<'_>) -> Resolved<Number> {
    let finite = Number::parse(word.text).filter(|number| number.to_f64().is_finite());
    finite.ok_or_else(|| Diagnostic::at(word.span(), "this number is too large to be finite"))
}
