//! Rewrite rules, after they have been checked and their names looked up.

use std::collections::BTreeSet;

use super::diagnostic::Span;
use super::{Expr, Fact};
use crate::brane::{Membrane, Mixture, MoleculeId, Signature, System};

#[derive(Debug)]
pub struct Rewrite {
    pub name: String,
    /// The span of the rule's name.
    pub span: Span,
    /// The text of both sides and the arrow, on one line.
    pub text: String,
    pub place: Place,
    /// The molecules that the rule takes from here, the compartment in which it matches.
    pub molecules: Mixture,
    /// The cells on the left side, of which there are at most two. If one is inside the other, the
    /// inner one comes first.
    pub cells: Vec<Pattern>,
    pub is_nested: bool,
    pub right: Template,
    /// How the contents variable of each cell is split, if it is.
    pub splits: [Option<Share>; 2],
    /// Whether the rate is that of a whole match (`law`), and not of each way to pick its parts
    /// (`at`).
    pub is_law: bool,
    pub rate: Expr,
    /// The molecules that the rule counts as `count(S in top)`, which is often a mistake.
    pub(super) counted_in_top: BTreeSet<MoleculeId>,
}

/// The compartments in which a rule may match.
#[derive(Debug)]
pub enum Place {
    Anywhere,
    Top,
    /// A cell whose membrane passes some tests. Each test is a fact with the truth value that it
    /// must have. The string is the text of the tests.
    Cell(Vec<(Fact, bool)>, String),
}

impl Place {
    /// Whether a compartment with this membrane is such a place. The top has `None` as its
    /// membrane.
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

/// A cell on the left side. The other cell may be inside it, and is not listed here.
#[derive(Debug)]
pub struct Pattern {
    pub parts: Membrane,
    pub membrane_variable: Option<String>,
    pub molecules: Mixture,
    pub contents_variable: Option<String>,
}

impl Pattern {
    /// Whether a membrane matches. Without a variable, it must be exactly the listed parts.
    pub fn fits(&self, membrane: &Membrane) -> bool {
        if self.membrane_variable.is_some() {
            membrane.contains(&self.parts)
        } else {
            *membrane == self.parts
        }
    }
}

/// What the right side of a rule, or an `add`, makes.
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

/// One thing that a template makes. A variable is identified by the index of the cell on the left
/// that binds it.
#[derive(Debug, PartialEq)]
pub enum Thing {
    /// A molecule or a named system, which has no variables.
    Closed(System),
    /// A cell. `variables` says how often the membrane variable of each left cell stands on its
    /// membrane.
    Cell { parts: Membrane, variables: [u64; 2], contents: Template },
    /// The contents variable of a left cell, or one share of it.
    Contents { cell: usize, portion: Portion },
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
    /// Whether the two cells are siblings that differ only in the names of their variables. Each
    /// order of such a pair has half the rate.
    pub fn is_unordered(&self) -> bool {
        let [one, other] = &self.cells[..] else { return false };
        let openness =
            |it: &Pattern| (it.membrane_variable.is_some(), it.contents_variable.is_some());
        !self.is_nested
            && (&one.parts, &one.molecules) == (&other.parts, &other.molecules)
            && openness(one) == openness(other)
    }

    /// Whether the right side counts anything other than the contents of the rule's own cells.
    pub fn makes_by_surroundings(&self) -> bool {
        self.exprs().skip(1).flat_map(|expr| &expr.selectors).any(|it| it.top.is_none())
    }

    /// All the rule's expressions. The rate comes first, and then those of the right side.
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

/// Iterates over the products of a template at any depth, each before those inside it.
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
