//! The values that are shown for a cell: its traits, and the `let`s that read them.

use super::Scene;
use crate::brane::TraitId;
use crate::encoding::CellAt;
use crate::machine::{NodeId, ROOT};
use crate::number::{Number, brief};
use crate::syntax::{Expr, Kind};

pub struct CellValue<'a> {
    pub name: &'a str,
    pub value: Number,
    /// The definition of a `let`. A trait has none.
    pub definition: Option<&'a Expr>,
}

/// Formats a number to be read at a glance, and keeps a whole one exact.
pub fn glance(number: Number) -> String {
    if let Number::Real(real) = number { brief(real) } else { number.to_string() }
}

impl CellValue<'_> {
    /// Formats the value with `number`, unless it is that of a condition.
    pub fn text(&self, number: impl Fn(Number) -> String) -> String {
        match self.definition {
            Some(expr) if expr.kind == Kind::Condition => expr.show(self.value),
            _ => number(self.value),
        }
    }
}

impl<'a> Scene<'a> {
    /// Returns the values of a species at the clock. The `let`s come first, because they are what
    /// the traits are for. A trait that is 0 is left out, unless the model uses it on such cells.
    pub fn cell_values(&self, id: NodeId) -> Vec<CellValue<'a>> {
        let (uses, traits) = (&self.model().trait_uses, self.machine.tree().traits(id));
        if id == ROOT || traits.is_empty() {
            return Vec::new();
        }
        let membrane = self.brane().membrane(self.machine.tree()[id].label);
        let is_shown = |it: TraitId| traits[it as usize] != 0.0 || uses.is_used(it, membrane);
        let lets = uses.lets.iter().filter(|(_, expr)| expr.traits().any(|(it, _)| is_shown(it)));
        let lets = lets.map(|(name, expr)| CellValue {
            name,
            value: CellAt::new(self.machine, id).evaluate(expr),
            definition: Some(expr),
        });
        let traits = (0..traits.len() as TraitId).filter(|&it| is_shown(it)).map(|it| CellValue {
            name: self.signature().trait_name(it),
            value: Number::Real(traits[it as usize]),
            definition: None,
        });
        lets.chain(traits).collect()
    }

    /// Returns the values of a species as words between spaces, as in `size=1.93 born=0`.
    pub fn brief_values(&self, id: NodeId) -> String {
        let values = self.cell_values(id).into_iter();
        values.map(|it| format!("{}={}", it.name, it.text(glance))).collect::<Vec<_>>().join(" ")
    }
}
