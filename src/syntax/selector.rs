//! What `count(…)` counts, as a list of facts about a compartment.

use crate::brane::{ChannelId, Membrane, MoleculeId, PartId, Signature, Verb};

/// Each fact refers only to earlier ones, by index, and looks no further than a compartment's
/// parent and children. That lets a count be kept up to date locally.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Fact {
    Constant(bool),
    IsTop,
    Carries(PartId),
    Offers(Verb, ChannelId),
    /// At least so many.
    Holds(MoleculeId, u64),
    Not(usize),
    All(Vec<usize>),
    /// Of at least so many instances.
    OfChildren(usize, u64),
    OfParent(usize),
    OfSelfOrAncestor(usize),
}

impl Fact {
    /// False for a fact that is not about the membrane.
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
    /// The last one decides whether a compartment matches.
    pub facts: Vec<Fact>,
    /// Counts this molecule in the matching compartments, rather than their cells.
    pub molecule: Option<MoleculeId>,
    /// In a rule, the cell on the left whose contents variable is the top. Otherwise that is here.
    pub top: Option<usize>,
}

impl Selector {
    /// A molecule directly at the top.
    pub(super) fn held(molecule: MoleculeId, top: Option<usize>) -> Self {
        let facts = vec![Fact::IsTop, Fact::Holds(molecule, 1), Fact::All(vec![1, 0])];
        Self { facts, molecule: Some(molecule), top }
    }

    /// A molecule at any depth.
    pub(super) fn anywhere(molecule: MoleculeId) -> Self {
        let facts = vec![Fact::Holds(molecule, 1), Fact::All(vec![0])];
        Self { facts, molecule: Some(molecule), top: None }
    }

    /// The cells directly at the top.
    pub fn children() -> Self {
        Self { facts: vec![Fact::IsTop, Fact::OfParent(0)], molecule: None, top: None }
    }

    /// The molecule, if this counts only what is directly at the top.
    pub fn held_at_top(&self) -> Option<MoleculeId> {
        let is_direct = matches!(self.facts[..], [Fact::IsTop, Fact::Holds(..), Fact::All(_)]);
        self.molecule.filter(|_| is_direct)
    }

    /// The molecule, if this counts it at any depth.
    pub fn held_anywhere(&self) -> Option<MoleculeId> {
        self.molecule.filter(|_| matches!(self.facts[..], [Fact::Holds(_, 1), Fact::All(_)]))
    }

    pub fn molecules(&self) -> impl Iterator<Item = MoleculeId> {
        self.facts.iter().filter_map(|fact| match *fact {
            Fact::Holds(molecule, _) => Some(molecule),
            _ => None,
        })
    }

    /// The facts that a compartment's children look at, in order.
    pub fn inherited(&self) -> Vec<usize> {
        let inherited = self.facts.iter().enumerate().filter_map(|(at, fact)| match *fact {
            Fact::OfParent(inner) => Some(inner),
            Fact::OfSelfOrAncestor(_) => Some(at),
            _ => None,
        });
        inherited.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }
}

/// `S per T`: how many matches of S each match of T holds.
#[derive(Clone, Debug)]
pub struct Spread {
    pub counted: Selector,
    pub holders: Selector,
}
