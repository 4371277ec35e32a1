//! Warns of observables that must stay 0.

use super::context::Lint;
use crate::syntax::ast::File;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::expr::{Expr, Instruction, Reading};
use crate::syntax::operator::Operator;
use crate::syntax::used_names::UsedNames;
use crate::text::quoted;

impl<'a> Lint<'a> {
    pub(super) fn check_observables(&mut self, file: &File<'a>) {
        for (written, expr) in file.observables.iter().zip(self.model.observables.values()) {
            if expr.selectors.is_empty() || !self.stays_zero(expr) {
                continue;
            }
            let message = format!("{} must stay 0", quoted(written.name.text));
            self.warn(Diagnostic::at(written.body.span(), message), |lint| {
                let mut used_names = UsedNames::default();
                used_names.expr(&written.body);
                let absent = lint.absent_marker(used_names.tested_markers.iter().map(|it| it.text));
                Some(absent.unwrap_or("nothing that it counts can ever be there".into()))
            });
        }
    }

    /// Whether an expression is 0 in every state, because what it counts never exists.
    fn stays_zero(&self, expr: &Expr) -> bool {
        let operand = |instruction| match instruction {
            Instruction::Read(Reading::Count(selector)) => {
                self.never_matches(&expr.selectors[selector])
            }
            _ => false,
        };
        expr.fold(operand, |operator, [left, right, _]| match operator {
            Operator::Multiply => left || right,
            Operator::Divide => left,
            Operator::Add | Operator::Subtract | Operator::Negate => left && right,
            _ => false,
        })
    }
}
