//! What the machine asks of a calculus.

use smallvec::SmallVec;

use super::{Halt, Interval, KindId, NodeId, Offers, ReactionKinds, Site, Tree};
use crate::chance::Chance;

/// What a compartment's boundary carries. Equal boundaries have equal labels.
pub type Label = u32;
/// A species with nothing inside it.
pub type Particle = u32;

/// The boundary that carries nothing. With nothing inside either, it is nothing.
pub const BARE: Label = 0;
/// The root's label, and nobody else's.
pub const TOP: Label = 1;

pub trait Calculus: Clone {
    type Process;
    /// The products of one reaction.
    type Products;

    fn kinds(&self) -> &ReactionKinds;

    /// Particles are numbered from 0 to below this.
    fn kinds_of_particle(&self) -> usize;

    /// The outermost species of `process`.
    fn species<'p>(&mut self, process: &'p Self::Process) -> Vec<Piece<'p, Self::Process>>;

    /// The reactions in which a boundary can take part.
    fn reactions(&self, label: Label) -> &Offers;

    /// The factor that all the reactions on a link have.
    fn rate(&self, kind: KindId) -> f64;

    /// A link's factor at one site, for these reactants. None if they do not match after all.
    fn formula(&self, tree: &Tree, kind: KindId, site: Site, nodes: Sites) -> Option<f64>;

    /// The same for one that reads nothing but the particles of one compartment, and always matches.
    fn formula_by(&self, kind: KindId, site: Site, holds: impl Fn(Particle) -> u64) -> f64;

    /// The counts that a link's joint formula for two siblings reads at one site.
    fn joint_inputs(
        &self,
        tree: &Tree,
        kind: KindId,
        site: Site,
        id: NodeId,
    ) -> impl Iterator<Item = f64>;

    /// That formula, from those of here, the first reactant and the second.
    fn joint(&self, kind: KindId, inputs: [&[f64]; 3]) -> f64;

    /// Bounds on [`Self::joint`], for inputs within bounds.
    fn bound_joint(&self, kind: KindId, inputs: [&[Interval]; 3]) -> Interval;

    /// What one instance of a species adds to each of its parent's sums for this tally.
    fn contribution(&self, tree: &Tree, tally: usize, id: NodeId, shares: &mut [u128]);

    /// Works out the products before anything is touched, so that a refusal changes nothing.
    fn products(
        &mut self,
        tree: &Tree,
        reaction: &Reaction,
        time: f64,
        chance: &mut impl Chance,
    ) -> Result<Self::Products, Halt>;

    /// None where the link and the offer say it all.
    fn growth(products: &Self::Products) -> Option<Growth>;

    /// Replaces the reactants, which are single instances by now, with the products.
    fn apply(
        &mut self,
        tree: &mut Tree,
        reaction: &Reaction,
        products: Self::Products,
    ) -> Renamings;

    /// Why the propensity of this reaction is not a finite number of at least 0.
    fn diagnose(&self, tree: &Tree, reaction: &Reaction) -> Halt;

    /// The links whose rate or formulas have changed since this was last asked.
    fn take_retuned(&mut self) -> Vec<KindId>;

    /// When a link that fires at set times is next due.
    fn scheduled_time(&self, kind: KindId) -> Option<f64>;

    /// The earliest of those, and of several at one time the first link.
    fn next_scheduled(&self) -> Option<(f64, KindId)>;

    /// Brings the appointments up to date, after a step on a link or a change from outside.
    fn review(&mut self, tree: &Tree, time: f64, fired: Option<KindId>);

    /// Steps that only change particles can share one review, while they take and give no more than so
    /// many watched ones in all. None if each needs its own.
    fn leeway(&self, tree: &Tree) -> Option<u64>;

    /// A chance to forget the labels that are no longer in `tree`. If it does, they may come to mean
    /// other boundaries.
    fn forget_unused_labels(&mut self, tree: &Tree) -> bool;

    /// About what a copy allocates.
    fn heap_bytes(&self) -> usize;
}

pub enum Piece<'p, Process> {
    Compartment { label: Label, count: u64, contents: &'p Process },
    Particles { particle: Particle, count: u64 },
}

/// The paper's `f`: all that is inside `from` is inside `into` instead, and `from` is gone.
#[derive(Clone, Copy, Debug)]
pub struct Renaming {
    pub from: NodeId,
    pub into: NodeId,
}

pub type Renamings = SmallVec<[Renaming; 2]>;

/// Upper bounds on what some products add.
#[derive(Clone, Copy, Debug, Default)]
pub struct Growth {
    pub species: u128,
    pub depth: usize,
    /// To any one count: this many, and so many times the highest count that there is.
    pub copies: u128,
    pub multiple: u128,
}

/// The compartment in which a reaction takes place, and its first and second reactant. A formula
/// is given only those that it reads.
pub type Sites = [NodeId; 3];

/// One reactant of a reaction, and the offer that it uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reactant {
    pub node: NodeId,
    pub action: u32,
}

/// A single reaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reaction {
    pub kind: KindId,
    pub first: Reactant,
    pub second: Option<Reactant>,
    /// Where the first reactant's offer is among its label's.
    pub(super) group: u32,
    pub(super) offer: u32,
}

impl Reaction {
    pub fn reactants(&self) -> impl Iterator<Item = Reactant> + use<> {
        [Some(self.first), self.second].into_iter().flatten()
    }

    pub fn sites(&self, kinds: &ReactionKinds, tree: &Tree) -> Sites {
        let (first, second) = (self.first.node, self.second.unwrap_or(self.first).node);
        let here = match kinds[self.kind].shape {
            super::Shape::Here => first,
            _ => tree[second].parent,
        };
        [here, first, second]
    }
}
