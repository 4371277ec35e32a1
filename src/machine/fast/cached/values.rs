//! The numbers from which a network's propensities are computed.
//!
//! They are read from the tree when the network is bound. From then on a step shifts the counts among
//! them, and the derived values follow from those.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use super::layout::Position;
use super::summary::Delta;
use crate::arrays::MapInline;
use crate::machine::calculus::Kinetics;
use crate::machine::ids::{KindId, NodeId, Particle};
use crate::machine::kinds::Site;
use crate::machine::reactions::{Context, Product, choose};
use crate::machine::tree::hash_of_particles;

pub type ValueId = u32;

/// The value that is always 1.
pub const ONE: ValueId = 0;

/// The product `a * (b * c)` of three values. Shorter products are padded with [`ONE`] at the front.
pub type Triple = [ValueId; 3];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// The bits of a float.
    Constant(u64),
    /// A species' count, less the given number of instances.
    Instances(Position, u64),
    Particles(Position, Particle),
    /// A hash of all the particles in a subtree, which is the same for congruent subtrees.
    Contents(Range<Position>),
    Derived(Derived),
}

/// A value that is computed from earlier ones.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Derived {
    /// The ways to choose the given number out of a count.
    Ways(ValueId, u64),
    /// 1 if a count is at least the given number, and otherwise 0.
    Enough(ValueId, u64),
    Product(Triple),
    Formula(Formula),
    /// The [`Product::weight`] of some matches that are each worth a formula.
    Weight(Triple, Formula),
}

/// A formula of the calculus, with the values of the particles that it reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Formula {
    pub kind: KindId,
    pub site: Site,
    pub reads: Box<[(Particle, ValueId)]>,
}

/// What one step does to the values.
#[derive(Clone, Debug, Default)]
pub struct ValueChanges {
    shifts: Vec<(ValueId, i64)>,
    derived: Vec<(ValueId, Derived)>,
}

#[derive(Debug)]
pub struct Values {
    pub sources: IndexSet<Source, FxBuildHasher>,
    /// Each value as an integer. It is 0 for those that are not counts or hashes.
    pub counts: Vec<u64>,
    /// Each value as a float.
    pub reals: Vec<f64>,
}

#[inline(always)]
pub fn multiply(triple: Triple, reals: &[f64]) -> f64 {
    let [first, second, third] = triple.map_inline(|id| reals[id as usize]);
    first * (second * third)
}

impl ValueChanges {
    pub fn shift(&self, id: ValueId) -> i64 {
        self.shifts.iter().find(|it| it.0 == id).map_or(0, |it| it.1)
    }
}

impl Formula {
    #[inline(always)]
    fn value(&self, counts: &[u64], calculus: &impl Kinetics) -> f64 {
        let read = |wanted| self.reads.iter().find(|it| it.0 == wanted);
        let holds = |particle| read(particle).map_or(0, |it| counts[it.1 as usize]);
        calculus.formula_of_particles(self.kind, self.site, holds)
    }
}

impl Derived {
    fn operands(&self) -> SmallVec<[ValueId; 8]> {
        let reads = |formula: &Formula| formula.reads.iter().map(|it| it.1).collect::<Vec<_>>();
        match self {
            &Self::Ways(id, _) | &Self::Enough(id, _) => smallvec![id],
            Self::Product(triple) => SmallVec::from_slice(triple),
            Self::Formula(formula) => reads(formula).into(),
            Self::Weight(matches, formula) => {
                matches.iter().copied().chain(reads(formula)).collect()
            }
        }
    }

    #[inline(never)]
    fn value(&self, counts: &[u64], reals: &[f64], calculus: &impl Kinetics) -> f64 {
        match self {
            &Self::Ways(id, taken) => choose(counts[id as usize], taken),
            &Self::Enough(id, least) => f64::from(counts[id as usize] >= least),
            &Self::Product(triple) => multiply(triple, reals),
            Self::Formula(formula) => formula.value(counts, calculus),
            Self::Weight(matches, formula) => {
                let worth = formula.value(counts, calculus);
                Product { matches: multiply(*matches, reals), worth }.weight()
            }
        }
    }
}

impl Values {
    pub fn new() -> Self {
        let sources = [Source::Constant(1.0_f64.to_bits())].into_iter().collect();
        Self { sources, counts: Vec::new(), reals: Vec::new() }
    }

    /// Returns the id of a value, which is added if it is new. It is not set until [`Self::read`].
    pub fn add(&mut self, source: Source) -> ValueId {
        self.sources.insert_full(source).0 as ValueId
    }

    /// Reads all the values from the tree. `nodes` has the node at each position.
    pub fn read<C: Kinetics>(
        &mut self,
        Context { tree, calculus }: Context<'_, C>,
        nodes: &[NodeId],
    ) {
        self.counts.clear();
        self.reals.clear();
        let counted = |count: u64| (count, choose(count, 1));
        for source in &self.sources {
            let (count, real) = match source {
                &Source::Constant(bits) => (0, f64::from_bits(bits)),
                &Source::Instances(position, taken) => counted(tree[nodes[position]].count - taken),
                &Source::Particles(position, particle) => {
                    counted(tree.holds(nodes[position], particle))
                }
                Source::Contents(positions) => {
                    let all = nodes[positions.clone()].iter().flat_map(|&id| tree.particles(id));
                    counted(hash_of_particles(
                        all.map(|(particle, count)| (particle, count as i64)),
                    ))
                }
                Source::Derived(derived) => (0, derived.value(&self.counts, &self.reals, calculus)),
            };
            self.counts.push(count);
            self.reals.push(real);
        }
    }

    /// Works out what a step does to the values. It also returns, for each value, whether it changes.
    pub fn changes_for(&self, Delta { counts, particles }: &Delta) -> (ValueChanges, Vec<bool>) {
        let mut changes = ValueChanges::default();
        let mut is_changed = Vec::with_capacity(self.sources.len());
        for (source, id) in self.sources.iter().zip(0..) {
            let shift = match source {
                Source::Constant(_) => 0,
                Source::Instances(position, _) => {
                    counts.iter().find(|it| it.0 == *position).map_or(0, |it| it.1)
                }
                &Source::Particles(position, particle) => {
                    let change = particles.iter().find(|it| (it.0, it.1) == (position, particle));
                    change.map_or(0, |it| it.2)
                }
                Source::Contents(positions) => {
                    let within = particles.iter().filter(|it| positions.contains(&it.0));
                    hash_of_particles(within.map(|it| (it.1, it.2))) as i64
                }
                Source::Derived(derived) => {
                    let is_stale = derived.operands().into_iter().any(|id| is_changed[id as usize]);
                    changes.derived.extend(is_stale.then(|| (id, derived.clone())));
                    is_changed.push(is_stale);
                    continue;
                }
            };
            changes.shifts.extend((shift != 0).then_some((id, shift)));
            is_changed.push(shift != 0);
        }
        (changes, is_changed)
    }

    #[inline(always)]
    pub fn apply(&mut self, changes: &ValueChanges, calculus: &impl Kinetics) {
        let counts = &mut self.counts[..];
        let reals = &mut self.reals[..counts.len()];
        for &(id, shift) in &changes.shifts {
            let count = counts[id as usize].wrapping_add_signed(shift);
            (counts[id as usize], reals[id as usize]) = (count, choose(count, 1));
        }
        for (id, derived) in &changes.derived {
            reals[*id as usize] = derived.value(counts, reals, calculus);
        }
    }
}
