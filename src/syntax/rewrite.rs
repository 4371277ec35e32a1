//! Rewrite rules, after they have been checked and their names looked up.

use std::collections::BTreeSet;

use super::diagnostic::Span;
use super::{Expr, Fact, Reading};
use crate::brane::{Membrane, Mixture, MoleculeId, Signature, System, TraitId};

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
    /// The values after `with`, in order, with their names.
    pub with: Vec<(String, Expr)>,
    pub kinetics: Kinetics,
    /// The rate, or the condition of a `when` rule.
    pub rate: Expr,
    /// The `let`s of traits or of the time that the rate names, for explanations. The text of each is
    /// its spelling in the rate.
    pub lets: Vec<Expr>,
    /// The molecules that the rule counts as `count(S in top)`, which is often a mistake.
    pub(super) counted_in_top: BTreeSet<MoleculeId>,
}

/// The word that ends a rule's right side, which says what the expression after it means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kinetics {
    /// It is the rate of each way to pick the parts of a match.
    At,
    /// It is the rate of a whole match.
    Law,
    /// It is a condition, and the rule fires as soon as that holds.
    When,
}

impl Kinetics {
    pub fn word(self) -> &'static str {
        ["at", "law", "when"][self as usize]
    }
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

#[derive(Clone, Debug, PartialEq)]
pub struct Product {
    pub copies: Copies,
    pub thing: Thing,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Copies {
    Fixed(u64),
    Computed(Expr),
}

/// One thing that a template makes. A variable is identified by the index of the cell on the left
/// that binds it.
#[derive(Clone, Debug, PartialEq)]
pub enum Thing {
    /// A molecule or a named system, which has no variables.
    Closed(System),
    /// A cell. `variables` says how often the membrane variable of each left cell stands on its
    /// membrane, and `traits` are those in its braces. `is_drawn` says whether its braces or its
    /// contents make a draw, so that each of its copies is made apart.
    Cell {
        parts: Membrane,
        variables: [u64; 2],
        traits: Vec<(TraitId, Expr)>,
        contents: Template,
        is_drawn: bool,
    },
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
    pub fn is_law(&self) -> bool {
        self.kinetics == Kinetics::Law
    }

    /// Whether it is a `when` rule.
    pub fn is_instant(&self) -> bool {
        self.kinetics == Kinetics::When
    }

    /// Returns the left cell whose traits a cell on the right starts with. Of those whose variables
    /// it holds, that is the one written first, which is the outer one if they are nested.
    pub fn traits_source(&self, cell: &Thing) -> Option<usize> {
        let order = if self.is_nested { [1, 0] } else { [0, 1] };
        order.into_iter().find(|&left| cell.holds_variable_of(left))
    }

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

    /// Whether the right side reads anything of here, and not only of the rule's own cells.
    pub fn makes_by_surroundings(&self) -> bool {
        self.exprs().skip(1).any(|expr| {
            expr.selectors.iter().any(|it| it.top.is_none())
                || expr.readings().any(|it| matches!(it, Reading::Trait(_, None)))
        })
    }

    /// All the rule's expressions. The rate comes first, and then those of the right side.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let shares = self.splits.iter().filter_map(|share| match share {
            Some(Share::Chance(chance)) => Some(chance),
            _ => None,
        });
        let with = self.with.iter().map(|(_, value)| value);
        [&self.rate].into_iter().chain(with).chain(shares).chain(exprs_of(&self.right))
    }
}

impl Thing {
    /// Whether it is a cell that directly holds a variable of this cell of the left side.
    pub fn holds_variable_of(&self, left: usize) -> bool {
        let Self::Cell { variables, contents, .. } = self else { return false };
        variables[left] > 0
            || contents
                .iter()
                .any(|it| matches!(it.thing, Self::Contents { cell, .. } if cell == left))
    }
}

impl Product {
    /// Whether its number of copies, or anything inside it, is drawn.
    pub fn is_drawn(&self) -> bool {
        matches!(&self.copies, Copies::Computed(copies) if copies.is_drawn())
            || matches!(self.thing, Thing::Cell { is_drawn: true, .. })
    }
}

/// The numbers of copies and the traits that a template computes, at any depth.
pub fn exprs_of(template: &Template) -> impl Iterator<Item = &Expr> {
    products(template).flat_map(|product| {
        let copies =
            if let Copies::Computed(copies) = &product.copies { Some(copies) } else { None };
        let traits =
            if let Thing::Cell { traits, .. } = &product.thing { &traits[..] } else { &[] };
        copies.into_iter().chain(traits.iter().map(|(_, value)| value))
    })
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
