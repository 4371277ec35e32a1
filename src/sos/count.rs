//! The reference semantics of selectors, for `count(…)` and `remove`.

use crate::brane::{Cell, Item, Signature, System};
use crate::number::Number;
use crate::syntax::{Fact, Selector};

/// A compartment, together with those that enclose it.
struct Compartment<'a> {
    /// The parent, and this compartment's own cell. It is `None` at the top.
    around: Option<(&'a Compartment<'a>, &'a Cell)>,
    contents: &'a System,
}

impl Compartment<'_> {
    fn children(&self) -> impl Iterator<Item = (Compartment<'_>, u128)> {
        self.contents.iter().filter_map(move |(item, copies)| match item {
            Item::Cell(cell) => {
                Some((Compartment { around: Some((self, cell)), contents: &cell.contents }, copies))
            }
            Item::Molecule(_) => None,
        })
    }

    /// Returns whether `facts[at]` holds of this compartment.
    fn has(&self, signature: &Signature, facts: &[Fact], at: usize) -> bool {
        let of_parent =
            |fact| self.around.is_some_and(|(parent, _)| parent.has(signature, facts, fact));
        match &facts[at] {
            Fact::Constant(truth) => *truth,
            Fact::IsTop => self.around.is_none(),
            Fact::Holds(molecule, least) => {
                self.contents.count(&Item::Molecule(*molecule)) >= (*least).into()
            }
            Fact::Not(inner) => !self.has(signature, facts, *inner),
            Fact::All(all) => all.iter().all(|&inner| self.has(signature, facts, inner)),
            Fact::OfChildren(inner, least) => {
                let matching =
                    self.children().filter(|(child, _)| child.has(signature, facts, *inner));
                matching.map(|(_, copies)| copies).sum::<u128>() >= (*least).into()
            }
            Fact::OfParent(inner) => of_parent(*inner),
            Fact::OfSelfOrAncestor(inner) => self.has(signature, facts, *inner) || of_parent(at),
            fact => self.around.is_some_and(|(_, cell)| fact.holds_of(signature, &cell.membrane)),
        }
    }

    fn without(&self, signature: &Signature, selector: &Selector) -> System {
        let matches =
            |it: &Compartment<'_>| it.has(signature, &selector.facts, selector.facts.len() - 1);
        let molecules = self.contents.times(1).filter(|(item, _)| match item {
            Item::Molecule(molecule) => selector.molecule != Some(*molecule) || !matches(self),
            Item::Cell(_) => false,
        });
        let cells =
            self.children().filter(|(child, _)| selector.molecule.is_some() || !matches(child));
        let cells = cells.flat_map(|(child, copies)| {
            let after = |(_, cell): (_, &Cell)| {
                cell.changed(cell.membrane.clone(), child.without(signature, selector))
            };
            child.around.map(after).unwrap_or_default().times(copies).collect::<Vec<_>>()
        });
        molecules.chain(cells).collect()
    }

    fn count(&self, signature: &Signature, selector: &Selector) -> Number {
        let worth = selector.molecule.map_or(1, |it| self.contents.count(&Item::Molecule(it)));
        let matches = self.has(signature, &selector.facts, selector.facts.len() - 1);
        self.children().fold(
            Number::Whole(if matches { worth as i128 } else { 0 }),
            |sum, (child, copies)| {
                sum + child.count(signature, selector) * Number::Whole(copies as i128)
            },
        )
    }
}

pub fn count(signature: &Signature, selector: &Selector, top: &System) -> Number {
    Compartment { around: None, contents: top }.count(signature, selector)
}

/// Returns `top` with every match of the selector removed.
pub fn without(signature: &Signature, selector: &Selector, top: &System) -> System {
    Compartment { around: None, contents: top }.without(signature, selector)
}
