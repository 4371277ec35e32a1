//! The numbers that a network's propensities are products of.
//!
//! They are read from the tree once. From then on a step shifts the counts among them, and the others
//! follow from those.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::layout::Position;
use super::outline::Difference;
use crate::machine::reactions::{Context, Product, choose};
use crate::machine::tree::hash_of_particles;
use crate::machine::{Calculus, KindId, NodeId, Particle, Site};

pub type ValueId = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// A species' count, less the instances that are taken already.
    Instances(Position, u64),
    Particles(Position, Particle),
    /// A hash of all the particles in a subtree. Congruent subtrees have the same.
    Contents(std::ops::Range<Position>),
    Derived(Derived),
}

/// From earlier values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Derived {
    /// The ways to choose so many of a count.
    Ways(ValueId, u64),
    /// 1 if a count is at least so high, and else 0.
    Enough(ValueId, u64),
    Weight(Weight),
}

/// That of a solitary reactant with a formula.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Weight {
    pub kind: KindId,
    /// The bits of a float.
    pub copies: u64,
    pub needs: Box<[ValueId]>,
    pub reads: Box<[(Particle, ValueId)]>,
}

/// What a step does to the values.
#[derive(Clone, Debug, Default)]
pub struct Update {
    shifts: Vec<(ValueId, i64)>,
    derived: Vec<(ValueId, Derived)>,
}

#[derive(Clone, Debug, Default)]
pub struct Values {
    pub sources: IndexSet<Source, FxBuildHasher>,
    /// 0 for those that are derived.
    pub counts: Vec<u64>,
    pub reals: Vec<f64>,
}

impl Update {
    pub fn shift(&self, id: ValueId) -> i64 {
        self.shifts.iter().find(|it| it.0 == id).map_or(0, |it| it.1)
    }
}

impl Derived {
    fn operands(&self) -> SmallVec<[ValueId; 4]> {
        match self {
            &Self::Ways(id, _) | &Self::Enough(id, _) => smallvec::smallvec![id],
            Self::Weight(Weight { needs, reads, .. }) => {
                needs.iter().copied().chain(reads.iter().map(|it| it.1)).collect()
            }
        }
    }

    #[inline(never)]
    fn value(&self, counts: &[u64], reals: &[f64], calculus: &impl Calculus) -> f64 {
        let count = |id: ValueId| counts[id as usize];
        match self {
            &Self::Ways(id, taken) => choose(count(id), taken),
            &Self::Enough(id, least) => f64::from(u8::from(count(id) >= least)),
            Self::Weight(Weight { kind, copies, needs, reads }) => {
                let needs = needs.iter().map(|&id| reals[id as usize]);
                let matches = needs.fold(f64::from_bits(*copies), |all, it| all * it);
                let holds =
                    |wanted| reads.iter().find(|it| it.0 == wanted).map_or(0, |it| count(it.1));
                Product { matches, worth: calculus.formula_by(*kind, Site::First, holds) }.weight()
            }
        }
    }
}

impl Values {
    /// It has no value before the next [`Self::read`].
    pub fn add(&mut self, source: Source) -> ValueId {
        self.sources.insert_full(source).0 as ValueId
    }

    /// `nodes` are by position.
    pub fn read<C: Calculus>(
        &mut self,
        Context { tree, calculus }: Context<'_, C>,
        nodes: &[NodeId],
    ) {
        self.counts.clear();
        self.reals.clear();
        for source in &self.sources {
            let count = match source {
                &Source::Instances(position, taken) => tree[nodes[position]].count - taken,
                &Source::Particles(position, particle) => tree.holds(nodes[position], particle),
                Source::Contents(positions) => {
                    let all = nodes[positions.clone()].iter().flat_map(|&id| tree.particles(id));
                    hash_of_particles(all.map(|(particle, count)| (particle, count as i64)))
                }
                Source::Derived(derived) => {
                    self.reals.push(derived.value(&self.counts, &self.reals, calculus));
                    self.counts.push(0);
                    continue;
                }
            };
            self.counts.push(count);
            self.reals.push(choose(count, 1));
        }
    }

    /// With whether it changes each value.
    pub fn update_for(&self, Difference { counts, particles }: &Difference) -> (Update, Vec<bool>) {
        let (mut update, mut changes) = (Update::default(), Vec::with_capacity(self.sources.len()));
        for (source, id) in self.sources.iter().zip(0..) {
            let shift = match source {
                Source::Instances(position, _) => {
                    counts.iter().find(|it| it.0 == *position).map_or(0, |it| it.1)
                }
                &Source::Particles(position, particle) => particles
                    .iter()
                    .find(|it| (it.0, it.1) == (position, particle))
                    .map_or(0, |it| it.2),
                Source::Contents(positions) => {
                    let within = particles.iter().filter(|it| positions.contains(&it.0));
                    hash_of_particles(within.map(|it| (it.1, it.2))) as i64
                }
                Source::Derived(derived) => {
                    let is_stale = derived.operands().into_iter().any(|id| changes[id as usize]);
                    update.derived.extend(is_stale.then(|| (id, derived.clone())));
                    changes.push(is_stale);
                    continue;
                }
            };
            update.shifts.extend((shift != 0).then_some((id, shift)));
            changes.push(shift != 0);
        }
        (update, changes)
    }

    #[inline(always)]
    pub fn apply(&mut self, update: &Update, calculus: &impl Calculus) {
        let counts = &mut self.counts[..];
        let reals = &mut self.reals[..counts.len()];
        for &(id, shift) in &update.shifts {
            let count = counts[id as usize].wrapping_add_signed(shift);
            (counts[id as usize], reals[id as usize]) = (count, choose(count, 1));
        }
        for (id, derived) in &update.derived {
            reals[*id as usize] = derived.value(counts, reals, calculus);
        }
    }
}
