//! The numbers in the header that need a pass over the tree. They are computed once each time the
//! run moves.

use crate::number::{Number, brief};
use crate::sim::Census;
use crate::syntax::{Expr, Model};

#[derive(Default)]
pub struct Readings {
    /// How many species the state would take without any sharing.
    pub flat_species: String,
    pub observables: Vec<(String, String)>,
    pub watches: Vec<(String, String)>,
    /// The followed cell, with its contents and traits.
    pub followed: Vec<(String, String)>,
}

/// No screen has room for more observables than this, so the rest are not evaluated.
const MAX_READINGS: usize = 40;

impl Readings {
    pub fn of(census: &Census<'_>, model: &Model, watches: &[(String, Expr)]) -> Self {
        let read = |(name, expr): (&String, &Expr)| {
            let value = census.evaluate(expr);
            let text = if let Number::Real(real) = value { brief(real) } else { expr.show(value) };
            (name.clone(), text)
        };
        Self {
            flat_species: census.flat_species().to_string(),
            observables: model.observables.iter().take(MAX_READINGS).map(read).collect(),
            watches: watches.iter().map(|(text, expr)| read((text, expr))).collect(),
            followed: Vec::new(),
        }
    }
}
