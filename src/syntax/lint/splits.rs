//! Warns of a rule that uses one share of a split more than once.
//!
//! A firing splits a variable only once. So a second `part($x, 1/3)` is not a second third, but a
//! copy of the first, and the rule makes molecules.

use super::context::Lint;
use crate::chance::Distribution;
use crate::number::Number;
use crate::syntax::ast;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::expr::Environment;
use crate::syntax::rewrite::{Copies, Portion, Rewrite, Thing};
use crate::text::quoted;

impl Lint<'_> {
    pub(super) fn check_splits(&mut self, file: &ast::File<'_>) {
        let values: Vec<_> = self.model.values.values().copied().collect();
        for (written, rule) in file.rewrites.iter().zip(&self.model.rewrites) {
            self.check_splits_of(written, rule, &values);
        }
    }

    /// `values` has the initial value of each param and rate.
    fn check_splits_of(&mut self, written: &ast::Rewrite<'_>, rule: &Rewrite, values: &[Number]) {
        for (cell, pattern) in rule.cells.iter().enumerate() {
            let Some(variable) = &pattern.contents_variable else { continue };
            let [parts, rests] = uses(rule, cell, values);
            let copied = match (parts > 1.0, rests > 1.0) {
                (true, _) => format!("part({variable}, …)"),
                (_, true) => format!("rest({variable})"),
                _ => continue,
            };
            let message = format!(
                "rule {} uses {} more than once, which copies one share and so makes molecules",
                quoted(&rule.name),
                quoted(&copied)
            );
            let help = format!(
                "a firing splits {} once, into one `part` and one {}. For three shares, put the \
                 rest into a cell with a marker of its own, and let a fast rule split that again",
                quoted(variable),
                quoted(&format!("rest({variable})"))
            );
            // Equal copies of both shares multiply the whole contents, which may well be meant.
            let warning = Diagnostic::at(written.right.name.span(), message).help(help);
            self.warn_about(rule, Diagnostic { is_note: parts == rests, ..warning });
        }
    }
}

/// How often the right side uses the `part` and the `rest` of one cell's contents. A factor on the
/// share itself, as in `2 * part($x, p)`, plainly asks for copies and is not counted.
fn uses(rule: &Rewrite, cell: usize, values: &[Number]) -> [f64; 2] {
    let (mut parts, mut rests) = (0.0, 0.0);
    let mut waiting = vec![(&rule.right, 1.0)];
    while let Some((template, around)) = waiting.pop() {
        for product in template {
            let copies = likely_copies(&product.copies, values);
            match &product.thing {
                Thing::Cell { contents, .. } => waiting.push((contents, around * copies)),
                Thing::Contents { cell: source, portion } if *source == cell => match portion {
                    Portion::Part => parts += around * copies.min(1.0),
                    Portion::Rest => rests += around * copies.min(1.0),
                    Portion::All => {}
                },
                Thing::Contents { .. } | Thing::Closed(_) => {}
            }
        }
    }
    [parts, rests]
}

/// A number of copies that some firing will reach. A number that could be a switch between 0 and 1
/// counts as 0, because two such products may exclude each other.
fn likely_copies(copies: &Copies, values: &[Number]) -> f64 {
    let is_unbounded = |it| matches!(it, Distribution::Poisson | Distribution::Geometric);
    match copies {
        Copies::Fixed(copies) => *copies as f64,
        Copies::Computed(expr) if expr.draws().any(is_unbounded) => 2.0,
        Copies::Computed(expr) if !(expr.reads_state() || expr.reads_time() || expr.is_drawn()) => {
            expr.evaluate(&Environment::of_values(values)).to_f64()
        }
        Copies::Computed(_) => 0.0,
    }
}
