//! What `count(…)` counts, as a list of facts about a compartment.

use crate::brane::{ChannelId, MoleculeId, PartId, Verb};

/// Each fact refers only to earlier ones, by index, and looks no further than a compartment's
/// parent and children. That lets a count be kept up to date locally.
#[derive(Clone, Debug)]
pub enum Fact {
    Constant(bool),
    IsTop,
    Carries(PartId),
    Offers(Verb, ChannelId),
    Holds(MoleculeId),
    Not(usize),
    All(Vec<usize>),
    OfSomeChild(usize),
    OfParent(usize),
    OfSelfOrAncestor(usize),
}

#[derive(Clone, Debug)]
pub struct Selector {
    /// The last one decides whether a compartment matches.
    pub facts: Vec<Fact>,
    /// Counts this molecule in the matching compartments, rather than their cells.
    pub molecule: Option<MoleculeId>,
}
