//! A bound on every pair's weight, from which to draw by rejection without going over the pairs.
//!
//! The pairs are covered by blocks, each a cluster of first reactants with one of seconds, on which
//! interval arithmetic bounds the law. Blocks are halved until it is proved that no pair has a fault,
//! and that a draw takes about as few attempts as there are blocks. This is thinning:
//! of attempts that come at the ceiling's rate, those that succeed come at just the true one.

use std::mem::take;
use std::sync::OnceLock;

use bytemuck::cast_slice;
use smallvec::SmallVec;

use super::Profiles;
use super::clusters::{Clusters, Item, WHOLE};
use crate::chance::Generator;
use crate::machine::{Calculus, Interval};

/// So many attempts cost less than halving does.
const FEW_ATTEMPTS: usize = 16;
/// So many blocks are added up in the time that it takes to bound one.
const SUMS_PER_BOUND: usize = 32;
/// So many give an estimate a standard error of at most 2%.
const SUCCESSES: usize = 2500;
/// So many take about the time of a frame.
const MOST_ATTEMPTS: usize = 50_000;

#[derive(Clone, Copy, Debug)]
struct Block {
    clusters: [usize; 2],
    /// At least that of any one match.
    worth: f64,
    /// Of all its pairs. Without an upper bound while one may have a fault.
    weight: Interval,
}

#[derive(Debug)]
pub struct Ceiling {
    sides: [Clusters; 2],
    blocks: Vec<Block>,
    /// By block: the upper bounds up to it, and its own.
    running: Vec<f64>,
    /// Of all the pairs.
    pub weight: Interval,
    estimate: OnceLock<f64>,
}

impl Ceiling {
    /// None if a pair has a fault, or if it would take the bounds of more blocks than `budget`.
    pub fn over(profiles: &Profiles, calculus: &impl Calculus, mut budget: usize) -> Option<Self> {
        let sides = [0, 1].map(|side| Clusters::new(profiles.items(side)));
        let (blocks, running, estimate) = Default::default();
        let mut ceiling = Self { sides, blocks, running, weight: Interval::point(0.0), estimate };
        if !ceiling.sides.iter().any(Clusters::is_empty) {
            ceiling.cover((profiles, calculus), [WHOLE; 2])?;
        }
        loop {
            let (Interval { low, high }, count) = (ceiling.add_up(), ceiling.blocks.len());
            if high <= low * (FEW_ATTEMPTS + count) as f64 && high.is_finite() {
                return Some(ceiling);
            }
            budget = budget.checked_sub(1 + count / SUMS_PER_BOUND)?;
            // The blocks that are left alone have at most half of the doubt.
            let least_doubt = (high - low) / (2 * count) as f64;
            for block in take(&mut ceiling.blocks) {
                if block.weight.high - block.weight.low >= least_doubt && !ceiling.is_exact(&block)
                {
                    budget = budget.checked_sub(2)?;
                    ceiling.halve((profiles, calculus), block.clusters)?;
                } else {
                    ceiling.blocks.push(block);
                }
            }
        }
    }

    fn add_up(&mut self) -> Interval {
        self.running.clear();
        self.weight = Interval::point(0.0);
        for block in &self.blocks {
            self.weight.low += block.weight.low;
            self.weight.high += block.weight.high;
            self.running.push(self.weight.high);
        }
        self.weight
    }

    fn items(&self, clusters: [usize; 2]) -> [&[Item]; 2] {
        [0, 1].map(|side| self.sides[side].items(clusters[side]))
    }

    fn is_exact(&self, block: &Block) -> bool {
        matches!(self.items(block.clusters), [[_], [_]])
    }

    fn halve(&mut self, law: (&Profiles, &impl Calculus), mut clusters: [usize; 2]) -> Option<()> {
        let [firsts, seconds] = self.items(clusters);
        let side = usize::from(seconds.len() > firsts.len());
        self.sides[side].halves(clusters[side]).into_iter().try_for_each(|half| {
            clusters[side] = half;
            self.cover(law, clusters)
        })
    }

    /// Adds a block, unless it weighs nothing. None if it shows a fault.
    fn cover(
        &mut self,
        (profiles, calculus): (&Profiles, &impl Calculus),
        clusters: [usize; 2],
    ) -> Option<()> {
        let [firsts, seconds] = self.items(clusters);
        let sample = profiles.weight(calculus, firsts.first()?.profile, seconds.last()?.profile);
        let mut block = Block { clusters, worth: 0.0, weight: Interval::point(sample) };
        if !self.is_exact(&block) {
            let [first, second] = [0, 1].map(|side| &self.sides[side][clusters[side]]);
            let worth = profiles.bound_worth(calculus, [&first.bounds, &second.bounds]);
            let matches = first.matches * second.matches;
            block.weight.high = f64::INFINITY;
            if worth.low >= 0.0 && worth.high.is_finite() && matches.is_finite() {
                let least = worth.low * (matches - first.impossible.min(second.impossible));
                block.weight = Interval { low: least.max(sample), high: worth.high * matches };
                block.worth = worth.high;
            }
        }
        self.blocks.extend((block.weight.high > 0.0).then_some(block));
        sample.is_finite().then_some(())
    }

    /// The profiles of a pair, each with the chance of its weight over the ceiling.
    pub fn attempt(
        &self,
        (profiles, calculus): (&Profiles, &impl Calculus),
        generator: &mut Generator,
    ) -> Option<[usize; 2]> {
        let target = generator.uniform() * self.weight.high;
        let earlier = &self.running[..self.blocks.len() - 1];
        let block = &self.blocks[earlier.partition_point(|&it| it <= target)];
        let [first, second] =
            [0, 1].map(|side| self.sides[side].choose(block.clusters[side], generator));
        let bound = block.worth * (first.matches * second.matches);
        let weight = profiles.weight(calculus, first.profile, second.profile);
        (self.is_exact(block) || generator.uniform() * bound < weight)
            .then_some([first.profile, second.profile])
    }

    /// Of the true weight, from attempts with random numbers of its own.
    pub fn estimate(&self, law: (&Profiles, &impl Calculus)) -> f64 {
        *self.estimate.get_or_init(|| {
            let (mut generator, mut successes, mut attempts) = (Generator::new(0, 0, 0), 0, 0);
            // However low the chance, some successes are to be expected.
            let most = MOST_ATTEMPTS + FEW_ATTEMPTS * self.blocks.len();
            while successes < SUCCESSES && attempts < most {
                successes += usize::from(self.attempt(law, &mut generator).is_some());
                attempts += 1;
            }
            (self.weight.high * (successes as f64 / attempts as f64)).max(self.weight.low)
        })
    }

    pub fn heap_bytes(&self) -> usize {
        let sides: usize = self.sides.iter().map(Clusters::heap_bytes).sum();
        sides + size_of_val(&self.blocks[..]) + size_of_val(&self.running[..])
    }
}

impl Profiles {
    fn items(&self, side: usize) -> Vec<Item> {
        let item = |&profile: &usize| {
            let (readings, alike) = self.profiles.get_index(profile)?;
            let ways = alike.ways.matches;
            (!readings[side].is_empty()).then(|| Item {
                profile,
                reading: SmallVec::from_slice(cast_slice(&readings[side])),
                matches: [ways.first, ways.second][side],
                impossible: ways.first * ways.second - ways.pairs,
            })
        };
        let mut items = Vec::with_capacity(self.order.len());
        items.extend(self.order.iter().filter_map(item));
        items
    }

    /// [`Self::worth`], for readings within bounds.
    fn bound_worth(&self, calculus: &impl Calculus, [first, second]: [&[Interval]; 2]) -> Interval {
        let here: SmallVec<[_; 3]> =
            self.here.iter().map(|&bits| Interval::point(f64::from_bits(bits))).collect();
        let joint = calculus.bound_joint(self.kind, [&here[1..], &first[1..], &second[1..]]);
        here[0] * first[0] * second[0] * joint
    }
}
