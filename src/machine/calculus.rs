//! What the machine asks of a calculus, in one trait for each job.

use smallvec::SmallVec;

use super::halt::Halt;
use super::ids::{KindId, Label, NodeId, Particle};
use super::interval::Interval;
use super::kinds::{ReactionKinds, Site};
use super::offers::Offers;
use super::reaction::{Reaction, Renamings, Sites};
use super::sharing::Sharing;
use super::tree::Tree;
use crate::chance::Chance;

/// A calculus that the machine can run.
pub trait Calculus: Kinetics + JointLaws + TimeDependence + Rewriting + Scheduling + Clone {
    /// Roughly how much memory a clone allocates.
    fn heap_bytes(&self) -> usize;
}

/// Says which reactions there are and how fast they go.
pub trait Kinetics {
    fn kinds(&self) -> &ReactionKinds;

    /// The paper's `reactions`: the ways in which a boundary can react.
    fn offers(&self, label: Label) -> &Offers;

    /// The constant factor of all the propensities of a kind.
    fn rate(&self, kind: KindId) -> f64;

    /// The value of a kind's formula at one site, or `None` if the compartment there fails a test
    /// that its offers and needs cannot express.
    fn formula(&self, tree: &Tree, kind: KindId, site: Site, nodes: Sites) -> Option<f64>;

    /// The value of a formula that reads only particles, where `holds` gives their numbers.
    fn formula_of_particles(
        &self,
        kind: KindId,
        site: Site,
        holds: impl Fn(Particle) -> u64,
    ) -> f64;

    /// Writes to `shares` what one instance of a species adds to each of its parent's sums for a tally.
    fn contribution(&self, tree: &Tree, tally: usize, id: NodeId, shares: &mut [u128]);

    /// Explains why the propensity of a reaction is negative or not finite.
    fn diagnose(&self, tree: &Tree, reaction: &Reaction) -> Halt;

    /// What a message calls a kind.
    fn describe(&self, kind: KindId) -> String;
}

/// When something is next due, as far as a search has found out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Deadline {
    pub time: f64,
    /// Whether the search gave up. Nothing is due before `time`, and the search can go on from there.
    pub is_provisional: bool,
}

impl Default for Deadline {
    fn default() -> Self {
        Self::NEVER
    }
}

impl Deadline {
    pub const NEVER: Self = Self::at(f64::INFINITY);

    pub const fn at(time: f64) -> Self {
        Self { time, is_provisional: false }
    }
}

/// Deals with the kinds whose formulas or conditions read the time.
pub trait TimeDependence {
    /// Makes the formulas of a kind with a varying rate give bounds over this window of time.
    ///
    /// A formula then gives a bound on its size with the sign that it has at the end of the window,
    /// or NaN if there is no bound. Over a single instant it gives its value, and over
    /// [`Interval::EMPTY`] it gives 0.
    fn set_window(&mut self, kind: KindId, window: Interval);

    /// The first time from `from` on at which a match of a kind with deadlines is due, if the state
    /// stays as it is. [`JointLaws::joint_context`] covers what that depends on around the match.
    fn deadline(&self, tree: &Tree, kind: KindId, nodes: Sites, from: f64) -> Deadline;
}

/// How many evaluations [`JointLaws::joint_in_lanes`] makes at once.
pub const LANES: usize = 8;
pub type Lanes = [f64; LANES];

/// Numbers that stay the same for as long as what a joint formula reads outside a reactant does.
pub type JointContext = SmallVec<[u128; 2]>;

/// Opens up the formulas at [`Site::Joint`], so that a bundle need not evaluate them for every pair
/// after every step.
pub trait JointLaws {
    /// For siblings: the values that the joint formula reads at one site, in a fixed order.
    fn joint_inputs(
        &self,
        tree: &Tree,
        kind: KindId,
        site: Site,
        id: NodeId,
    ) -> impl Iterator<Item = f64>;

    /// Evaluates the joint formula on the inputs from here, the first sibling and the second.
    fn joint(&self, kind: KindId, inputs: [&[f64]; 3]) -> f64;

    /// Gives `each` exactly what [`Self::joint`] would, for the inputs of many siblings at the
    /// `varying` site. Those come in `chunks`, and take the place of `inputs` at that site.
    fn joint_in_lanes<'a>(
        &self,
        kind: KindId,
        inputs: [&[f64]; 3],
        varying: Site,
        chunks: impl Iterator<Item = &'a [Lanes]>,
        each: impl FnMut(Lanes),
    );

    /// Bounds [`Self::joint`] for all inputs that lie within the given bounds.
    fn bound_joint(&self, kind: KindId, inputs: [&[Interval]; 3]) -> Interval;

    /// For the other shapes: what the joint formula reads apart from the first reactant, or `None`
    /// if that cannot be summarised. For a sum, this covers only what its terms depend on.
    fn joint_context(&self, tree: &Tree, kind: KindId, nodes: Sites) -> Option<JointContext>;

    /// For a joint formula that is a sum: the term of one instance of a `child`, or else the total
    /// of all terms. The formula is that total less the term of the first reactant.
    fn term_of_sum(&self, tree: &Tree, kind: KindId, parent: NodeId, child: Option<NodeId>) -> f64;
}

/// Turns processes into species, and reactants into products.
pub trait Rewriting {
    type Process;
    /// The products of one reaction, worked out but not yet put into the tree.
    type Products;

    /// Particles are numbered from 0 to just below this.
    fn particle_kinds(&self) -> usize;

    /// The number of traits that each compartment has.
    fn trait_count(&self) -> usize;

    /// Makes a tree that has only its root.
    fn empty_tree(&self, sharing: Sharing, max_species: usize) -> Tree {
        Tree::new(sharing, (self.particle_kinds(), self.trait_count()), max_species)
    }

    /// The paper's `species`: the outermost species of a process.
    fn species<'p>(&mut self, process: &'p Self::Process) -> Vec<Piece<'p, Self::Process>>;

    /// Works out the products before the tree is touched, so that a refusal changes nothing.
    fn products(
        &mut self,
        tree: &Tree,
        reaction: &Reaction,
        time: f64,
        chance: &mut dyn Chance,
    ) -> Result<Self::Products, Halt>;

    /// Bounds what the products add. Only a kind that can write anything needs to give bounds.
    fn growth(products: &Self::Products) -> Option<Growth>;

    /// Replaces the reactants, which are single instances by now, with the products. The machine
    /// has already made the changes that the offer lists.
    fn apply(
        &mut self,
        tree: &mut Tree,
        reaction: &Reaction,
        products: &Self::Products,
    ) -> Renamings;

    /// Lets the calculus free the labels that are no longer in the tree, and returns whether it did.
    fn forget_unused_labels(&mut self, tree: &Tree) -> bool;
}

/// Keeps the times of the scheduled kinds, and reports the rates that they or the user have changed.
pub trait Scheduling {
    /// When a scheduled kind is next due, if ever.
    fn scheduled_time(&self, kind: KindId) -> Option<f64>;

    /// The earliest scheduled time with its kind. Of several kinds at one time, the lowest is first.
    fn next_scheduled(&self) -> Option<(f64, KindId)>;

    /// Searches on if the earliest scheduled time is provisional, and returns whether it was.
    fn search_on(&mut self, tree: &Tree) -> bool;

    /// Brings the scheduled times up to date, after a step that `fired` or a change from outside.
    fn reschedule(&mut self, tree: &Tree, time: f64, fired: Option<KindId>);

    /// How many watched particles can come or go in all before a scheduled time might change. It is
    /// `None` if even a step that changes nothing watched could change one.
    fn margin(&self, tree: &Tree) -> Option<u64>;

    /// The kinds whose rate or formulas have changed since the last call, in order.
    fn take_changed_kinds(&mut self) -> Vec<KindId>;
}

/// One of the outermost species of a process.
pub enum Piece<'p, Process> {
    Compartment { label: Label, traits: &'p [f64], count: u64, contents: &'p Process },
    Particles { particle: Particle, count: u64 },
}

/// Upper bounds on what some products add to the tree.
#[derive(Clone, Copy, Debug, Default)]
pub struct Growth {
    pub species: u128,
    pub depth: usize,
    /// No count grows by more than `copies` plus `multiple` times the highest count in the tree.
    pub copies: u128,
    pub multiple: u128,
}
