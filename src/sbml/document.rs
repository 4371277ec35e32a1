//! The contents of an SBML file, with its ids looked up and its formulas parsed.

use std::collections::HashMap;

use super::element::Element;
use super::expr::{Expr, Symbol};

pub struct Document<'d> {
    pub model: Element<'d>,
    pub level: &'d str,
    pub quantities: Vec<Quantity<'d>>,
    pub reactions: Vec<Reaction<'d>>,
    pub events: Vec<SbmlEvent<'d>>,
    pub warnings: Vec<String>,
    /// The symbol of each id, except for the local parameters.
    pub symbols: HashMap<&'d str, Symbol>,
}

/// Anything that a formula can name. The symbol of a species stands for its amount, unless a rule
/// defines the species.
pub struct Quantity<'d> {
    pub element: Element<'d>,
    pub id: &'d str,
    pub kind: Kind<'d>,
    /// The quantity's value at the start, or at all times if `is_rule` is set.
    pub formula: Option<Expr>,
    /// Whether an assignment rule or a kinetic law defines the quantity.
    pub is_rule: bool,
    /// The compartment of a species that formulas read as a concentration.
    pub per: Option<Symbol>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind<'d> {
    Compartment,
    /// A compartment for which the file gives no size. Its size is taken as 1.
    UnsizedCompartment,
    Species,
    /// A boundary or constant species, which reactions do not change.
    FixedSpecies,
    Parameter,
    /// A parameter that is local to the kinetic law of this reaction.
    Local {
        reaction: &'d str,
    },
    Stoichiometry,
    ReactionRate,
}

impl Quantity<'_> {
    pub fn is_species(&self) -> bool {
        matches!(self.kind, Kind::Species | Kind::FixedSpecies)
    }

    /// Converts a value of this quantity, as formulas read it, into an amount.
    pub fn amount(&self, value: Expr) -> Expr {
        match self.per {
            Some(compartment) if !value.is(0) => value * Expr::symbol(compartment),
            _ => value,
        }
    }
}

pub struct Reaction<'d> {
    pub element: Element<'d>,
    pub id: &'d str,
    pub is_reversible: bool,
    pub participants: Vec<Participant<'d>>,
    pub law: Expr,
}

/// A reactant or a product of a reaction.
pub struct Participant<'d> {
    pub element: Element<'d>,
    pub species: Symbol,
    /// How much one firing adds to the species. It is negative for a reactant.
    pub change: Expr,
}

pub struct SbmlEvent<'d> {
    pub element: Element<'d>,
    pub trigger: Expr,
    /// SBML's `initialValue`. If it is set, a trigger that is true at the start does not fire then.
    pub is_true_before_start: bool,
    /// Whether the event still happens if its trigger turns false before its turn.
    pub is_persistent: bool,
    /// Whether the assignments are evaluated when the event is triggered, rather than at its turn.
    pub uses_trigger_values: bool,
    pub delay: Option<(Element<'d>, Expr)>,
    pub priority: Option<(Element<'d>, Expr)>,
    pub assignments: Vec<Assignment<'d>>,
}

pub struct Assignment<'d> {
    pub element: Element<'d>,
    pub target: Symbol,
    pub value: Expr,
}
