//! A single reaction: a kind, and the species that take part.

use smallvec::SmallVec;

use super::ids::{KindId, NodeId, ROOT};

/// The compartment in which a reaction takes place, its first reactant and its second. A formula
/// may only rely on the sites that it has declared to read.
pub type Sites = [NodeId; 3];

/// A species that takes part in a reaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reactant {
    pub node: NodeId,
    /// The calculus's own number for the offer that the reactant uses.
    pub action: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reaction {
    pub kind: KindId,
    pub first: Reactant,
    pub second: Option<Reactant>,
    /// The first reactant's offer, as the index of its group and its index in that group. A
    /// scheduled reaction uses no offer.
    pub(super) offer: Option<(u32, u32)>,
}

impl Reaction {
    /// The one reaction of a scheduled kind, which takes place at the root.
    pub fn scheduled(kind: KindId) -> Self {
        Self { kind, first: Reactant { node: ROOT, action: 0 }, second: None, offer: None }
    }

    pub fn reactants(&self) -> impl Iterator<Item = Reactant> + use<> {
        [Some(self.first), self.second].into_iter().flatten()
    }
}

/// The paper's renaming `f`. The contents of `from` move into `into`, and `from` is removed.
#[derive(Clone, Copy, Debug)]
pub struct Renaming {
    pub from: NodeId,
    pub into: NodeId,
}

pub type Renamings = SmallVec<[Renaming; 2]>;

/// What the phases of one step hand on to each other.
pub(super) struct Firing<Products> {
    /// `cow` may give the second reactant another node.
    pub reaction: Reaction,
    pub products: Products,
    /// These are empty until the products have been applied.
    pub renamings: Renamings,
}

impl<Products> Firing<Products> {
    pub fn new(reaction: Reaction, products: Products) -> Self {
        Self { reaction, products, renamings: Renamings::new() }
    }
}
