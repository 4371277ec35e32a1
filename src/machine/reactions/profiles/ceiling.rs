//! An upper bound on the weight of every pair, from which a pair is drawn without a pass over them.
//!
//! The pairs are divided into blocks, and interval arithmetic bounds the law on each block. Blocks
//! are halved until the bounds prove that no pair has a fault, and that a draw will take about as
//! few attempts as there are blocks. Drawing is by thinning: attempts come at the ceiling's rate,
//! and those that succeed come at exactly the true rate.

use std::mem::swap;
use std::sync::OnceLock;

use bytemuck::cast_slice;
use smallvec::SmallVec;

use super::clusters::{Clusters, Item, WHOLE};
use super::table::ProfileTable;
use crate::arrays::MapInline;
use crate::chance::Generator;
use crate::machine::calculus::Calculus;
use crate::machine::interval::Interval;

/// This many attempts at a draw cost less than halving the blocks again.
const FEW_ATTEMPTS: usize = 16;
/// Adding up this many blocks is taken to cost as much as bounding one.
const SUMS_PER_BOUND: usize = 32;
/// This many successful attempts give an estimate a standard error of at most 2%.
const SUCCESSES: usize = 2500;
/// This many attempts take about as long as one frame of the screen.
const MOST_ATTEMPTS: usize = 50_000;

/// The pairs of a first reactant from one cluster and a second reactant from another.
#[derive(Clone, Copy, Debug)]
struct Block {
    clusters: [usize; 2],
    /// An upper bound on what any one match is worth.
    worth: f64,
    /// Bounds on the weight of all its pairs. There is no upper bound while a pair may have a fault.
    weight: Interval,
}

#[derive(Debug)]
pub struct Ceiling {
    sides: [Clusters; 2],
    blocks: Vec<Block>,
    /// For each block, the sum of the upper bounds up to and including its own.
    running: Vec<f64>,
    /// Bounds on the weight of all the pairs.
    pub weight: Interval,
    estimate: OnceLock<f64>,
}

impl Ceiling {
    /// Returns `None` if a pair has a fault, or if it would have to bound more blocks than `budget`.
    pub fn over(table: &ProfileTable, calculus: &impl Calculus, mut budget: usize) -> Option<Self> {
        let sides = [0, 1].map_inline(|side| table.clusters(side));
        let (blocks, running, estimate) = (Vec::with_capacity(16), Vec::new(), OnceLock::new());
        let mut ceiling = Self { sides, blocks, running, weight: Interval::point(0.0), estimate };
        if !ceiling.sides.iter().any(Clusters::is_empty) {
            ceiling.cover((table, calculus), [WHOLE; 2])?;
        }
        let mut coarse = Vec::with_capacity(16);
        loop {
            let (Interval { low, high }, count) = (ceiling.add_up(), ceiling.blocks.len());
            if high <= low * (FEW_ATTEMPTS + count) as f64 && high.is_finite() {
                return Some(ceiling);
            }
            // The blocks that are left alone account for at most half of the gap between the bounds.
            let least_gap = (high - low) / (2 * count) as f64;
            let is_halved = |ceiling: &Self, block: &Block| {
                block.weight.high - block.weight.low >= least_gap && !ceiling.is_exact(block)
            };
            // The whole round is paid for first, so that no work goes into one that cannot finish.
            let halved = ceiling.blocks.iter().filter(|it| is_halved(&ceiling, it)).count();
            budget = budget.checked_sub(1 + count / SUMS_PER_BOUND + 2 * halved)?;
            swap(&mut coarse, &mut ceiling.blocks);
            for block in coarse.drain(..) {
                if is_halved(&ceiling, &block) {
                    ceiling.halve((table, calculus), block.clusters)?;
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
        [0, 1].map_inline(|side| self.sides[side].items(clusters[side]))
    }

    /// Whether a block is a single pair of profiles, whose weight is known exactly.
    fn is_exact(&self, block: &Block) -> bool {
        matches!(self.items(block.clusters), [[_], [_]])
    }

    fn halve(
        &mut self,
        law: (&ProfileTable, &impl Calculus),
        mut clusters: [usize; 2],
    ) -> Option<()> {
        let [firsts, seconds] = self.items(clusters);
        let side = usize::from(seconds.len() > firsts.len());
        self.sides[side].halves(clusters[side]).into_iter().try_for_each(|half| {
            clusters[side] = half;
            self.cover(law, clusters)
        })
    }

    /// Adds the block of two clusters, unless it weighs nothing. Returns `None` if it finds a fault.
    fn cover(
        &mut self,
        (table, calculus): (&ProfileTable, &impl Calculus),
        clusters: [usize; 2],
    ) -> Option<()> {
        let [firsts, seconds] = self.items(clusters);
        let sample = table.weight(calculus, firsts.first()?.profile, seconds.last()?.profile);
        let mut block = Block { clusters, worth: 0.0, weight: Interval::point(sample) };
        if !self.is_exact(&block) {
            let [first, second] = [0, 1].map_inline(|side| &self.sides[side][clusters[side]]);
            let worth = table.bound_worth(calculus, [&first.bounds, &second.bounds]);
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

    /// Makes one attempt at a draw. Each pair of profiles comes out with the probability of its weight
    /// divided by the ceiling, and otherwise the attempt fails.
    pub fn attempt(
        &self,
        (table, calculus): (&ProfileTable, &impl Calculus),
        generator: &mut Generator,
    ) -> Option<[usize; 2]> {
        let target = generator.uniform() * self.weight.high;
        let earlier = &self.running[..self.blocks.len() - 1];
        let block = &self.blocks[earlier.partition_point(|&it| it <= target)];
        let [first, second] =
            [0, 1].map_inline(|side| self.sides[side].choose(block.clusters[side], generator));
        let bound = block.worth * (first.matches * second.matches);
        let weight = table.weight(calculus, first.profile, second.profile);
        (self.is_exact(block) || generator.uniform() * bound < weight)
            .then_some([first.profile, second.profile])
    }

    /// Estimates the true weight from attempts. It uses its own generator, so the run is not changed.
    pub fn estimate(&self, law: (&ProfileTable, &impl Calculus)) -> f64 {
        *self.estimate.get_or_init(|| {
            let (mut generator, mut successes, mut attempts) = (Generator::new(0, 0, 0), 0, 0);
            // An attempt succeeds at least once in about as many tries as there are blocks.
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

impl ProfileTable {
    /// The profiles that have a match on one side, as a single cluster.
    fn clusters(&self, side: usize) -> Clusters {
        let (mut items, mut readings) = (Vec::with_capacity(self.order.len()), Vec::new());
        for &profile in &self.order {
            let (reading, ways) = (self.reading(profile, side), self.totals[profile].ways.matches);
            if reading.is_empty() {
                continue;
            }
            if readings.is_empty() {
                readings.reserve_exact(self.order.len() * reading.len());
            }
            items.push(Item {
                profile,
                start: readings.len(),
                matches: [ways.first, ways.second][side],
                impossible: ways.first * ways.second - ways.pairs,
            });
            readings.extend_from_slice(reading);
        }
        Clusters::new(items, readings)
    }

    /// Bounds [`Self::worth`] for all readings that lie within the given bounds.
    fn bound_worth(&self, calculus: &impl Calculus, [first, second]: [&[Interval]; 2]) -> Interval {
        let here: SmallVec<[_; 4]> =
            cast_slice(&self.here).iter().copied().map(Interval::point).collect();
        let joint = calculus.bound_joint(self.kind, [&here[1..], &first[1..], &second[1..]]);
        here[0] * first[0] * second[0] * joint
    }
}
