//! Selectors, which say what `count(…)` counts, as lists of facts about a compartment.

use crate::brane::{ChannelId, Membrane, MoleculeId, PartId, Signature, Verb};

/// A statement that is true or false of a compartment. It refers only to earlier facts, by index,
/// and looks no further than the compartment's parent and children. A count can therefore be kept
/// up to date locally.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Fact {
    Constant(bool),
    IsTop,
    /// The membrane has this marker.
    Carries(PartId),
    /// The membrane has this action active.
    Offers(Verb, ChannelId),
    /// The compartment directly holds at least this many of the molecule.
    Holds(MoleculeId, u64),
    Not(usize),
    All(Vec<usize>),
    /// The earlier fact holds of at least this many child instances.
    OfChildren(usize, u64),
    OfParent(usize),
    OfSelfOrAncestor(usize),
}

impl Fact {
    /// Evaluates the fact on a membrane. Returns false for a fact that is not about the membrane.
    pub fn holds_of(&self, signature: &Signature, membrane: &Membrane) -> bool {
        match *self {
            Self::Constant(truth) => truth,
            Self::Carries(marker) => membrane.count(&marker) > 0,
            Self::Offers(verb, channel) => (signature.actions(membrane))
                .any(|(_, action, _)| action.verb == verb && action.channel == channel),
            _ => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Selector {
    /// The facts, of which the last decides whether a compartment matches.
    pub facts: Vec<Fact>,
    /// The molecule to count in the matching compartments. If there is none, the compartments
    /// themselves are counted.
    pub molecule: Option<MoleculeId>,
    /// The left cell whose contents variable the selector ends with, and which is therefore its
    /// top. If there is none, the top is the rule's here, or the top of the system outside rules.
    pub top: Option<usize>,
}

impl Selector {
    /// Makes the selector that counts a molecule directly at the top.
    pub(super) fn held(molecule: MoleculeId, top: Option<usize>) -> Self {
        let facts = vec![Fact::IsTop, Fact::Holds(molecule, 1), Fact::All(vec![1, 0])];
        Self { facts, molecule: Some(molecule), top }
    }

    /// Makes the selector that counts a molecule at any depth.
    pub(super) fn anywhere(molecule: MoleculeId) -> Self {
        let facts = vec![Fact::Holds(molecule, 1), Fact::All(vec![0])];
        Self { facts, molecule: Some(molecule), top: None }
    }

    /// Makes the selector that counts the cells directly at the top.
    pub fn children() -> Self {
        Self { facts: vec![Fact::IsTop, Fact::OfParent(0)], molecule: None, top: None }
    }

    /// Returns the molecule if the selector counts it only directly at the top.
    pub fn held_at_top(&self) -> Option<MoleculeId> {
        let is_direct = matches!(self.facts[..], [Fact::IsTop, Fact::Holds(..), Fact::All(_)]);
        self.molecule.filter(|_| is_direct)
    }

    /// Returns the molecule if the selector counts it at any depth, with no other condition.
    pub fn held_anywhere(&self) -> Option<MoleculeId> {
        self.molecule.filter(|_| matches!(self.facts[..], [Fact::Holds(_, 1), Fact::All(_)]))
    }

    /// Returns whether a match inside a cell is a match whatever lies around that cell, and whether or
    /// not the cell is taken as the top.
    pub fn ignores_place(&self) -> bool {
        let looks_up = |fact: &Fact| matches!(fact, Fact::OfParent(_) | Fact::OfSelfOrAncestor(_));
        self.held_anywhere().is_some()
            || (self.molecule.is_none() && !self.facts.iter().any(looks_up))
    }

    pub fn molecules(&self) -> impl Iterator<Item = MoleculeId> {
        self.facts.iter().filter_map(|fact| match *fact {
            Fact::Holds(molecule, _) => Some(molecule),
            _ => None,
        })
    }

    /// The indices, in order, of the facts about a compartment that its children depend on.
    pub fn inherited(&self) -> Vec<usize> {
        let inherited = self.facts.iter().enumerate().filter_map(|(at, fact)| match *fact {
            Fact::OfParent(inner) => Some(inner),
            Fact::OfSelfOrAncestor(_) => Some(at),
            _ => None,
        });
        inherited.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }
}
