//! Kinds of reaction, and who reads which number.

use std::ops::Range;

use smallvec::SmallVec;

use super::Particle;
use super::by_particle::ByParticle;

pub type KindId = u32;
/// Particles that must be present, and how many of each.
pub type Needs = SmallVec<[(Particle, u64); 2]>;

/// A number that a compartment has. Particles stand for their own counts.
pub type Quantity = u32;
pub const ANY_PARTICLE: Quantity = 1 << 30;

/// A tally is a count over all that is inside a compartment, kept as a few running sums.
pub fn tally(index: usize) -> Quantity {
    ANY_PARTICLE + 1 + index as Quantity
}

/// Who reacts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shape {
    /// A compartment itself, which may be the root.
    Here,
    #[default]
    Solo,
    Sibling,
    /// The second reactant is the first one's parent.
    Parent,
}

/// What a formula reads. With [`Shape::Here`], all is at the first reactant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    /// The compartment around the reactants.
    Here,
    First,
    Second,
    /// More than one of those, so it takes a weight for each pair.
    Joint,
}

/// A kind of reaction. Any first offer on a link can meet any second offer on it.
#[derive(Clone, Debug, Default)]
pub struct ReactionKind {
    pub shape: Shape,
    /// What its firings are counted under.
    pub channel: u32,
    /// Around the reactants.
    pub needs: Needs,
    /// Whether needs only have to be met. Otherwise each way to meet them counts.
    pub ignores_ways: bool,
    /// By site.
    pub has_formula: [bool; 4],
    /// By site, but for the joint one: what the formulas read there, and the second reactant needs.
    pub reads: [Vec<Quantity>; 3],
    /// Whether it fires at appointed times rather than at a rate.
    pub is_scheduled: bool,
    /// The particles that those depend on.
    pub watches: Vec<Particle>,
    /// Whether its products depend on more than its reactants' labels.
    pub varies: bool,
    /// Whether it makes a compartment.
    pub creates: bool,
    /// Whether it ends in a renaming.
    pub renames: bool,
}

impl ReactionKind {
    /// Whether a reactant's weight is all that its reactions need of it, with no partner.
    pub(super) fn is_solitary(&self) -> bool {
        matches!(self.shape, Shape::Here | Shape::Solo) && !self.has_formula[Site::Joint as usize]
    }
}

#[derive(Debug, Default)]
pub struct ReactionKinds {
    pub all: Vec<ReactionKind>,
    /// The links that read each quantity of the compartment around their first reactant.
    pub(super) readers: ByParticle<Vec<KindId>>,
    /// Those that read it one level further out, around a parent.
    pub(super) outer_readers: ByParticle<Vec<KindId>>,
    /// Those that look at the label there.
    pub(super) outer_label_readers: Vec<KindId>,
    pub(super) has_any_particle_reader: bool,
    pub(super) has_tally_reader: bool,
    pub(super) has_scheduled: bool,
    /// The links that watch each particle.
    pub(super) watchers: ByParticle<Vec<KindId>>,
    /// Where each tally's sums are among a compartment's.
    pub(super) tallies: Vec<Range<usize>>,
    pub(super) tally_readers: ByParticle<Vec<u32>>,
    /// The most particles of one kind, and the most kinds, that an offer makes.
    pub(super) most_made: (u64, usize),
}

impl ReactionKinds {
    /// Each tally comes with its sums and the particles that it reads.
    pub fn new(
        all: Vec<ReactionKind>,
        tallies: Vec<(Range<usize>, Vec<Particle>)>,
        most_made: (u64, usize),
    ) -> Self {
        let (mut inner, mut outer, mut outer_label_readers) = (Vec::new(), Vec::new(), Vec::new());
        let mut watched = Vec::new();
        for (kind, id) in all.iter().zip(0..) {
            watched.extend(kind.watches.iter().map(|&particle| (particle, id)));
            let here =
                kind.needs.iter().map(|need| &need.0).chain(&kind.reads[Site::Here as usize]);
            if kind.shape == Shape::Parent {
                inner.extend(kind.reads[Site::Second as usize].iter().map(|&read| (read, id)));
                outer.extend(here.map(|&read| (read, id)));
                outer_label_readers.extend(kind.has_formula[Site::Here as usize].then_some(id));
            } else {
                inner.extend(here.map(|&read| (read, id)));
            }
        }
        let counted =
            tallies.iter().zip(0..).flat_map(|(it, id)| it.1.iter().map(move |&read| (read, id)));
        Self {
            readers: readers(inner),
            outer_readers: readers(outer),
            outer_label_readers,
            has_any_particle_reader: all
                .iter()
                .flat_map(|it| &it.reads)
                .flatten()
                .any(|&it| it == ANY_PARTICLE),
            has_tally_reader: all
                .iter()
                .flat_map(|it| &it.reads)
                .flatten()
                .any(|&it| it > ANY_PARTICLE),
            has_scheduled: all.iter().any(|kind| kind.is_scheduled),
            watchers: readers(watched),
            tally_readers: readers(counted.collect()),
            tallies: tallies.into_iter().map(|(sums, _)| sums).collect(),
            most_made,
            all,
        }
    }
}

impl std::ops::Index<KindId> for ReactionKinds {
    type Output = ReactionKind;
    fn index(&self, kind: KindId) -> &ReactionKind {
        &self.all[kind as usize]
    }
}

pub(super) fn readers<T: Ord>(mut reads: Vec<(Quantity, T)>) -> ByParticle<Vec<T>> {
    reads.sort_unstable();
    reads.dedup();
    let mut readers = ByParticle::<Vec<T>>::default();
    reads.into_iter().for_each(|(quantity, reader)| readers.entry(quantity).push(reader));
    readers
}
