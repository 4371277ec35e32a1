//! Rewrite rules, checked and with their names looked up.

use std::collections::BTreeSet;

use super::diagnostic::Span;
use super::{Expr, Fact};
use crate::brane::{Membrane, Mixture, MoleculeId, Signature, System};

#[derive(Debug)]
pub struct Rewrite {
    pub name: String,
    /// Of the name.
    pub span: Span,
    /// Of both sides and the arrow, on one line.
    pub text: String,
    pub place: Place,
    /// The molecules that it takes from here.
    pub molecules: Mixture,
    /// At most two. Where one is inside the other, the inner one comes first.
    pub cells: Vec<Pattern>,
    pub is_nested: bool,
    pub right: Template,
    /// By cell: how its contents variable is split.
    pub splits: [Option<Share>; 2],
    /// Whether the rate is that of a whole match, rather than of each way to pick its parts.
    pub is_law: bool,
    pub rate: Expr,
    /// The molecules that the rule counts as `count(S in top)`, which is often a mistake.
    pub(super) counted_in_top: BTreeSet<MoleculeId>,
}

#[derive(Debug)]
pub enum Place {
    Anywhere,
    Top,
    /// Facts about the membrane, each with the truth that it must have, and how they are written.
    Cell(Vec<(Fact, bool)>, String),
}

impl Place {
    /// The top has no membrane.
    pub fn admits(&self, signature: &Signature, membrane: Option<&Membrane>) -> bool {
        match (self, membrane) {
            (Self::Anywhere, _) | (Self::Top, None) => true,
            (Self::Cell(tests, _), Some(membrane)) => {
                tests.iter().all(|(fact, truth)| fact.holds_of(signature, membrane) == *truth)
            }
            _ => false,
        }
    }
}

/// A cell on the left, without the other cell that may be inside it.
#[derive(Debug)]
pub struct Pattern {
    pub parts: Membrane,
    pub membrane_variable: Option<String>,
    pub molecules: Mixture,
    pub contents_variable: Option<String>,
}

impl Pattern {
    pub fn fits(&self, membrane: &Membrane) -> bool {
        if self.membrane_variable.is_some() {
            membrane.contains(&self.parts)
        } else {
            *membrane == self.parts
        }
    }
}

pub type Template = Vec<Product>;

#[derive(Debug, PartialEq)]
pub struct Product {
    pub copies: Copies,
    pub thing: Thing,
}

#[derive(Debug, PartialEq)]
pub enum Copies {
    Fixed(u64),
    Computed(Expr),
    Poisson(Expr),
    Binomial(Expr, Expr),
    Geometric(Expr),
}

/// Variables are known by the cell on the left that has them.
#[derive(Debug, PartialEq)]
pub enum Thing {
    /// A molecule, or a system's name.
    Closed(System),
    /// `variables` has how often each cell's membrane variable stands on the membrane.
    Cell {
        parts: Membrane,
        variables: [u64; 2],
        contents: Template,
    },
    Contents {
        cell: usize,
        portion: Portion,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Portion {
    All,
    Part,
    Rest,
}

/// The chance that a thing goes to `part`.
#[derive(Debug, PartialEq)]
pub enum Share {
    Chance(Expr),
    Uniform,
}

impl Rewrite {
    /// Whether its two cells are siblings that differ only in their variables' names.
    pub fn is_unordered(&self) -> bool {
        let [one, other] = &self.cells[..] else { return false };
        let openness =
            |it: &Pattern| (it.membrane_variable.is_some(), it.contents_variable.is_some());
        !self.is_nested
            && (&one.parts, &one.molecules) == (&other.parts, &other.molecules)
            && openness(one) == openness(other)
    }

    /// Whether its right side counts anything but the contents of its own cells.
    pub fn makes_by_surroundings(&self) -> bool {
        self.exprs().skip(1).flat_map(|expr| &expr.selectors).any(|it| it.top.is_none())
    }

    /// The rate, and what the right side computes.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let shares = self.splits.iter().filter_map(|share| match share {
            Some(Share::Chance(chance)) => Some(chance),
            _ => None,
        });
        let copies = products(&self.right).flat_map(|product| product.copies.exprs());
        [&self.rate].into_iter().chain(shares).chain(copies)
    }
}

impl Copies {
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let exprs = match self {
            Self::Fixed(_) => [None, None],
            Self::Computed(one) | Self::Poisson(one) | Self::Geometric(one) => [Some(one), None],
            Self::Binomial(trials, chance) => [Some(trials), Some(chance)],
        };
        exprs.into_iter().flatten()
    }

    pub fn is_drawn(&self) -> bool {
        !matches!(self, Self::Fixed(_) | Self::Computed(_))
    }
}

/// Every product of a template, at any depth, each before those inside it.
pub fn products(template: &Template) -> impl Iterator<Item = &Product> {
    let mut waiting: Vec<_> = template.iter().rev().collect();
    std::iter::from_fn(move || {
        let product = waiting.pop()?;
        if let Thing::Cell { contents, .. } = &product.thing {
            waiting.extend(contents.iter().rev());
        }
        Some(product)
    })
}
