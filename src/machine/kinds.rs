//! Reaction kinds. Each declares who takes part in its reactions, what they read and what they write.

use std::ops::Range;

use smallvec::SmallVec;

use super::ids::{KindId, Particle};
use super::quantity::{Quantity, Readers};

/// The particles that must be present for a reaction, and how many of each.
pub type Needs = SmallVec<[(Particle, u64); 2]>;

/// Which compartments take part in a reaction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shape {
    /// The only reactant is the compartment in which the reaction takes place. It may be the root.
    Here,
    /// The only reactant is a child of that compartment.
    #[default]
    Solo,
    /// Two children of that compartment react with each other.
    Sibling,
    /// The second reactant is a child of that compartment, and the first is a child of the second.
    Parent,
}

/// The compartment that a formula reads. With [`Shape::Here`], everything is read at `First`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    /// The compartment around the reactants.
    Here,
    First,
    Second,
    /// Several of the other sites, in a way that cannot be split into a factor for each.
    Joint,
}

/// Something that a firing can change. Like [`Quantity`], this is matched without a wildcard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Write {
    /// The particles in and around the first reactant change as its offer lists.
    Particles,
    /// The reactants get new labels, which follow from their old ones.
    Labels,
    /// One compartment is made, with a label that follows from those of the reactants.
    NewCompartment,
    /// One reactant's contents are poured into another compartment: the paper's renaming.
    Renaming,
    /// The products depend on the state or on random draws, so they can change anything.
    Anything,
}

/// What decides when the reactions of a kind fire. This too is matched without a wildcard.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Timing {
    /// They fire at their propensities, which only a step can change.
    #[default]
    Rate,
    /// Their propensities vary with time. The formulas give bounds that hold over a window of time,
    /// and the machine thins the firings at those bounds.
    VaryingRate,
    /// They fire at once while their propensities are positive, which only serve as weights.
    Condition,
    /// Each fires at once at a time that the calculus works out for it. The propensities serve as
    /// weights among those that are due together.
    Deadline,
    /// The kind has one reaction, at the root, and the calculus keeps its time.
    Scheduled,
}

impl Timing {
    /// Whether the reactions have weights and due times, instead of entries with random times.
    #[inline]
    pub fn is_instant(self) -> bool {
        matches!(self, Self::Condition | Self::Deadline)
    }
}

/// A kind of reaction. Any offer to be its first reactant can meet any offer to be its second.
#[derive(Clone, Debug, Default)]
pub struct ReactionKind {
    pub shape: Shape,
    /// The counter to which its firings are added. Several kinds may share one.
    pub channel: u32,
    /// The particles that it needs in the compartment around the reactants.
    pub needs: Needs,
    /// Whether needs only have to be met. Otherwise each way to choose the particles counts.
    pub ignores_ways: bool,
    /// For each [`Site`], whether the calculus has a formula that is a factor of the propensity.
    pub has_formula: [bool; 4],
    /// Whether the shape is [`Shape::Parent`], and the joint formula is a plain sum over the parent
    /// and its other children. See [`super::JointLaws::term_of_sum`].
    pub joint_is_sum: bool,
    /// What the formulas read here, in the first reactant and in the second. For a parent, this must
    /// also list the particles that its offers need.
    pub reads: [Vec<Quantity>; 3],
    pub writes: SmallVec<[Write; 4]>,
    pub timing: Timing,
    /// What the times of a scheduled kind depend on. A particle counts wherever it is.
    pub watches: Vec<Quantity>,
}

impl ReactionKind {
    #[inline]
    pub fn may_write(&self, write: Write) -> bool {
        self.writes.contains(&write)
    }

    pub fn is_scheduled(&self) -> bool {
        self.timing == Timing::Scheduled
    }

    #[inline]
    pub(super) fn is_joint(&self) -> bool {
        self.has_formula[Site::Joint as usize]
    }

    /// Whether a reaction has an entry and a single reactant, whose weight depends on nothing outside it.
    pub(super) fn is_solitary(&self) -> bool {
        matches!(self.shape, Shape::Here | Shape::Solo)
            && !self.is_joint()
            && !self.timing.is_instant()
    }
}

/// A count over the contents of a compartment, which the tree keeps as a few running sums.
#[derive(Clone, Debug)]
pub struct Tally {
    /// Where its sums are among all those of a compartment.
    pub sums: Range<usize>,
    /// The particles on which it depends.
    pub particles: Vec<Particle>,
}

/// All the kinds of a calculus, indexed by what they read.
#[derive(Debug)]
pub struct ReactionKinds {
    pub all: Vec<ReactionKind>,
    /// The kinds that read a quantity of the compartment directly around their first reactant.
    pub(super) readers: Readers<KindId>,
    /// The kinds of [`Shape::Parent`] that read a quantity one level further out.
    pub(super) outer_readers: Readers<KindId>,
    /// The scheduled kinds that watch a quantity.
    pub(super) watchers: Readers<KindId>,
    pub(super) tallies: Vec<Tally>,
    /// The indices of the tallies that depend on a quantity.
    pub(super) tally_readers: Readers<u32>,
    /// Whether any propensity reads [`Quantity::AllParticles`].
    pub(super) reads_all_particles: bool,
    /// Whether any propensity reads a tally.
    pub(super) reads_tallies: bool,
    pub(super) has_scheduled: bool,
    /// Whether any kind has another timing than a steady rate.
    pub(super) has_other_timing: bool,
    /// The largest number of one particle that any offer makes.
    pub(super) most_particles_made: u64,
    /// An upper bound on the species of particle that any offer makes.
    pub(super) most_species_made: usize,
}

impl ReactionKinds {
    pub fn new(
        all: Vec<ReactionKind>,
        tallies: Vec<Tally>,
        (most_particles_made, most_species_made): (u64, usize),
    ) -> Self {
        let (mut inner, mut outer, mut watched) = (Vec::new(), Vec::new(), Vec::new());
        for (kind, id) in all.iter().zip(0..) {
            let by_this_kind = |&quantity: &Quantity| (quantity, id);
            let needs = kind.needs.iter().map(|&(particle, _)| (Quantity::Particle(particle), id));
            let here = needs.chain(kind.reads[Site::Here as usize].iter().map(by_this_kind));
            if kind.shape == Shape::Parent {
                inner.extend(kind.reads[Site::Second as usize].iter().map(by_this_kind));
                outer.extend(here);
            } else {
                inner.extend(here);
            }
            watched.extend(kind.watches.iter().map(by_this_kind));
        }
        let counted = tallies.iter().zip(0..).flat_map(|(tally, index)| {
            tally.particles.iter().map(move |&particle| (Quantity::Particle(particle), index))
        });
        let reads = || all.iter().flat_map(|kind| &kind.reads).flatten();
        Self {
            readers: Readers::new(inner),
            outer_readers: Readers::new(outer),
            watchers: Readers::new(watched),
            tally_readers: Readers::new(counted.collect()),
            reads_all_particles: reads().any(|&read| read == Quantity::AllParticles),
            reads_tallies: reads().any(|read| matches!(read, Quantity::Tally(_))),
            has_scheduled: all.iter().any(|kind| kind.is_scheduled()),
            has_other_timing: all.iter().any(|kind| kind.timing != Timing::Rate),
            tallies,
            most_particles_made,
            most_species_made,
            all,
        }
    }
}

impl std::ops::Index<KindId> for ReactionKinds {
    type Output = ReactionKind;

    #[inline]
    fn index(&self, kind: KindId) -> &ReactionKind {
        &self.all[kind as usize]
    }
}
