//! Resolves the calls in an expression: of `let`s, functions, draws and aggregates.

use super::errors::Resolved;
use super::expansion::{Arguments, Expansion};
use super::scope::Context;
use crate::chance::Distribution;
use crate::sorting::Sorting;
use crate::syntax::ast::{self, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::operator::FUNCTIONS;
use crate::syntax::{Aggregate, Instruction, Operator, Statistic};
use crate::text::{counted, did_you_mean, quoted};

impl<'s> Expansion<'_, 's> {
    /// Expands a call. `bounds` holds the position at which each argument starts, and where the
    /// last ends.
    pub fn call(&mut self, name: Word<'s>, bounds: &[usize]) -> Resolved<()> {
        let given = bounds.len() - 1;
        let wrong_arity = |wanted: String| {
            let message = format!("{} takes {wanted}, not {given}", quoted(name.text));
            Err(Diagnostic::at(name.span(), message))
        };
        if let Some(definition) = self.scope.abbreviations.lets.get(name.text) {
            if definition.parameters.len() != given {
                return wrong_arity(counted(definition.parameters.len(), "argument"));
            }
            let arguments: Vec<_> = (definition.parameters.iter().zip(bounds.array_windows()))
                .map(|(parameter, &[from, to])| (parameter.text, self.postfix[from..to].to_vec()))
                .collect();
            self.postfix.truncate(bounds[0]);
            return self.body(name, &definition.expr, &arguments);
        }
        if let Some(distribution) = Distribution::named(name.text) {
            return self.draw(name, distribution, given);
        }
        let times = match Operator::function(name.text) {
            Some(Operator::Min | Operator::Max) if given >= 2 => given - 1,
            Some(function) if function.arity() == given => 1,
            Some(function) => return wrong_arity(counted(function.arity(), "argument")),
            None => return Err(self.unknown_function(name)),
        };
        let function = Operator::function(name.text).map(Instruction::Apply);
        self.postfix.extend(function.into_iter().cycle().take(times));
        Ok(())
    }

    fn unknown_function(&self, name: Word<'_>) -> Diagnostic {
        let lets = self.scope.abbreviations.lets.keys().copied();
        let mut known: Vec<_> = lets.chain(FUNCTIONS.map(|(name, _)| name)).collect();
        known.extend(Distribution::ALL.map(Distribution::name));
        known.order_by(Ord::cmp);
        let help = match name.text {
            "ln" => Some("`log` is the natural logarithm".to_owned()),
            "sum" | "mean" | "sd" => {
                Some(format!("say over which cells, as in `{}(A per @cell)`", name.text))
            }
            "pow" => Some("write `x^n`".to_owned()),
            _ => did_you_mean(name.text, known),
        };
        let message = format!("there is no function or `let` {}", quoted(name.text));
        let define =
            || format!("define it, as in {}", quoted(&format!("let {}(x) = …", name.text)));
        Diagnostic::at(name.span(), message).help(help.unwrap_or_else(define))
    }

    fn draw(&mut self, name: Word<'_>, distribution: Distribution, given: usize) -> Resolved<()> {
        let error = |message: String| Diagnostic::at(name.span(), message);
        if self.scope.with.is_none() || self.is_per_cell {
            let help = match self.scope.context {
                _ if self.is_per_cell => {
                    "store a draw in a trait when the cell is made, and read that"
                }
                Context::Rule(_) => {
                    "a rate or a condition is read all the time, and a draw is made once. \
                    Store it in a trait when the cell is made, as in `@cell{k = gamma(2, 1)}[]`, and read `$x.k`"
                }
                Context::Constant => {
                    "draws stand in `init`, on the right of a rule and in an event's effects. \
                    Name one with `let`, or draw a param with `event start at 0: set k = gamma(2, 1)`"
                }
                _ => "draws stand in `init`, on the right of a rule and in an event's effects",
            };
            return Err(
                error(format!("a draw such as {} cannot stand here", quoted(name.text))).help(help)
            );
        }
        if given != distribution.arity() {
            let message =
                format!("{} does not take {}", quoted(name.text), counted(given, "argument"));
            return Err(error(message).help(format!("write `{}`", distribution.usage())));
        }
        self.postfix.push(Instruction::Apply(Operator::Draw(distribution, self.draws)));
        let too_many = || error("this expression makes more than the limit of 65,535 draws".into());
        self.draws = self.draws.checked_add(1).ok_or_else(too_many)?;
        Ok(())
    }

    /// Expands a call such as `mean(E per S)`.
    pub fn aggregate(
        &mut self,
        name: Word<'s>,
        written: &ast::Definition<'s, ast::PerCell<'s>>,
        arguments: &Arguments<'s>,
    ) -> Resolved<()> {
        let error = |message: String| Diagnostic::at(name.span(), message);
        let Some((_, statistic)) = Statistic::ALL.into_iter().find(|it| it.0 == name.text) else {
            let message = format!("{} cannot be taken over cells", quoted(name.text));
            return Err(error(message).help("`sum`, `mean`, `sd`, `min` and `max` can"));
        };
        let shown = quoted(&format!("{}(… per …)", name.text));
        if let Context::Rule(_) = self.scope.context {
            return Err(error(format!("a rule cannot read {shown}")).help(
                "a rule can `count(…)`, and read one of its own cells as in `$x.size`. An event can \
                 store such a value in a param",
            ));
        }
        if !self.sees_state() {
            return Err(self.state_not_visible(name.span(), format!("{shown} cannot be used here")));
        }
        let cells = self.scope.cells(
            written.body.cells.as_ref(),
            written.name.span(),
            "mean(A per @cell)",
        )?;
        let (start, was_per_cell) =
            (self.postfix.len(), std::mem::replace(&mut self.is_per_cell, true));
        self.terms(&written.body.value, arguments)?;
        self.is_per_cell = was_per_cell;
        let value = self.split_off(start, &written.body.value);
        if value.is_drawn() {
            return Err(error(format!("a draw cannot stand inside {shown}")));
        }
        self.push_aggregate(Aggregate { statistic, value, cells, text: written.name.on_one_line() })
    }
}
