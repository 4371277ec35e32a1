//! Computes the mean time that a run spends in each state of a subchain, by the state elimination
//! of Grassmann, Taksar and Heyman.
//!
//! This is an LU factorisation in which each pivot is the sum of the rates that remain in its row.
//! The method never subtracts, so the rarest state is as accurate as the likeliest at any stiffness.
//! A general linear algebra library would subtract to get its pivots, and lose a digit for each
//! power of ten between the fast rates and the slow ones. The factorisation is multifrontal: each
//! block of the plan is eliminated in a dense matrix, which is called its front.

use super::dissect::{Block, EliminationPlan};
use super::progress::OnShare;
use super::subchain::Subchain;
use crate::error::Result;

/// This many pivots are applied to a row together, so that they stay in the cache.
const PANEL: usize = 32;

pub struct Factors {
    /// For each pivot, the probabilities of moving on to the later states of its front.
    onward: Vec<f64>,
    /// For each pivot, the rates at which the later states of its front move to it.
    back: Vec<f64>,
    /// The rate at which each pivot is left for a later state, or for the outside.
    exits: Vec<f64>,
}

impl Factors {
    /// Factors the subchain, with the rate `leak` added to the leak of every state.
    pub fn new(
        chain: &Subchain,
        plan: &EliminationPlan,
        leak: f64,
        on_share: OnShare<'_>,
    ) -> Result<Self> {
        let entries = plan.blocks.iter().map(Block::entries).sum::<usize>() / 2;
        let [onward, back] = [(); 2].map(|()| Vec::with_capacity(entries));
        let mut factors = Self { onward, back, exits: Vec::with_capacity(chain.states()) };
        // For each block, the fronts of its children, reduced to their borders.
        let mut inherited: Vec<Vec<(&Block, Vec<f64>)>> = vec![Vec::new(); plan.blocks.len()];
        let (mut places, mut done) = (vec![0; chain.states()], 0.0);
        for (at, block) in plan.blocks.iter().enumerate() {
            let ranks = block.pivots.clone().chain(block.border.iter().map(|&it| it as usize));
            ranks.enumerate().for_each(|(place, rank)| places[rank] = place);
            let mut front = Front::new(block.size());
            front.add_pivots((chain, plan), block, &places, leak);
            for (child, rates) in std::mem::take(&mut inherited[at]) {
                front.add_border(child, &rates, &places);
            }
            let pivots = block.pivots.len();
            for first in (0..pivots).step_by(PANEL) {
                if block.size() > 4 * PANEL || at % 256 == 255 {
                    on_share(
                        (done + block.work() * first as f64 / pivots as f64) / plan.factor_work,
                    )?;
                }
                front.eliminate(first, pivots.min(first + PANEL), &mut factors.exits);
            }
            done += block.work();
            for pivot in 0..pivots {
                factors.onward.extend(&front.row(pivot)[pivot + 1..front.size]);
                factors.back.extend((pivot + 1..front.size).map(|row| front.row(row)[pivot]));
            }
            if let Some(parent) = block.parent {
                let mut rest = Vec::with_capacity(block.border.len() * (block.border.len() + 1));
                (pivots..front.size).for_each(|row| rest.extend(&front.row(row)[pivots..]));
                inherited[parent].push((block, rest));
            }
        }
        Ok(factors)
    }

    pub fn least_exit(&self) -> f64 {
        self.exits.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// Replaces the probability of entering at each state with the mean time spent there.
    pub fn solve(&self, plan: &EliminationPlan, values: &mut [f64]) {
        let mut ranked: Vec<_> = plan.order.iter().map(|&state| values[state as usize]).collect();
        let (mut local, mut used) = (Vec::new(), 0);
        let gather = |block: &Block, ranked: &[f64], local: &mut Vec<f64>| {
            local.clear();
            local.extend(&ranked[block.pivots.clone()]);
            local.extend(block.border.iter().map(|&rank| ranked[rank as usize]));
        };
        for block in &plan.blocks {
            gather(block, &ranked, &mut local);
            for pivot in 0..block.pivots.len() {
                let (flow, later) = (local[pivot], &mut local[pivot + 1..]);
                add_scaled(later, flow, &self.onward[used..]);
                used += later.len();
            }
            let (own, border) = local.split_at(block.pivots.len());
            ranked[block.pivots.clone()].copy_from_slice(own);
            block.border.iter().zip(border).for_each(|(&rank, &it)| ranked[rank as usize] = it);
        }
        for block in plan.blocks.iter().rev() {
            gather(block, &ranked, &mut local);
            for (pivot, rank) in block.pivots.clone().enumerate().rev() {
                let later = &local[pivot + 1..];
                used -= later.len();
                let inflow = local[pivot] + dot(later, &self.back[used..][..later.len()]);
                local[pivot] = inflow / self.exits[rank];
                ranked[rank] = local[pivot];
            }
        }
        plan.order.iter().zip(ranked).for_each(|(&state, time)| values[state as usize] = time);
    }
}

/// The rates among the states of a block and its border, row by row. Each row ends with its leak.
/// The diagonal collects the transitions that lead back to their source, and is never read.
struct Front {
    size: usize,
    rates: Vec<f64>,
}

impl Front {
    fn new(size: usize) -> Self {
        Self { size, rates: vec![0.0; size * (size + 1)] }
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.rates[row * (self.size + 1)..][..=self.size]
    }

    /// Adds the transitions from and to the block's pivots that no earlier block has taken.
    fn add_pivots(
        &mut self,
        (chain, plan): (&Subchain, &EliminationPlan),
        block: &Block,
        places: &[usize],
        leak: f64,
    ) {
        let width = self.size + 1;
        for (pivot, &state) in plan.order[block.pivots.clone()].iter().enumerate() {
            self.rates[pivot * width + self.size] = chain.leaks[state as usize] + leak;
            for edge in chain.outgoing.of(state as usize) {
                let to = plan.ranks[edge.state as usize] as usize;
                if to >= block.pivots.start {
                    self.rates[pivot * width + places[to]] += edge.rate;
                }
            }
            for edge in chain.incoming.of(state as usize) {
                let from = plan.ranks[edge.state as usize] as usize;
                if from >= block.pivots.end {
                    self.rates[places[from] * width + pivot] += edge.rate;
                }
            }
        }
    }

    /// Adds the `rates` that the elimination of `child` has left among its border.
    fn add_border(&mut self, child: &Block, rates: &[f64], places: &[usize]) {
        let columns = child.border.iter().map(|&rank| places[rank as usize]);
        let columns: Vec<_> = columns.chain([self.size]).collect();
        for (rates, row) in rates.chunks(columns.len()).zip(&columns) {
            let row = &mut self.rates[row * (self.size + 1)..];
            columns.iter().zip(rates).for_each(|(&column, rate)| row[column] += rate);
        }
    }

    /// Eliminates the pivots from `first` to before `end`, and turns their rows into probabilities.
    fn eliminate(&mut self, first: usize, end: usize, exits: &mut Vec<f64>) {
        let width = self.size + 1;
        for at in first..self.size {
            let (above, row) = self.rates.split_at_mut(at * width);
            let row = &mut row[..width];
            bypass(row, &above[first * width..at.min(end) * width], first);
            if at < end {
                let exit: f64 = row[at + 1..].iter().sum();
                row[at + 1..].iter_mut().for_each(|rate| *rate /= exit);
                exits.push(exit);
            }
        }
    }
}

/// Passes a row's rates into some pivots on to the states that those pivots lead to. `pivots` has
/// their rows, starting with that of `first`. Four are applied at once, to save loads and stores.
fn bypass(row: &mut [f64], pivots: &[f64], first: usize) {
    let width = row.len();
    for (group, first) in pivots.chunks(4 * width).zip((first..).step_by(4)) {
        let is_full = group.len() == 4 * width;
        let end = if is_full { first + 4 } else { width };
        for (onward, pivot) in group.chunks(width).zip(first..) {
            let rate = row[pivot];
            add_scaled(&mut row[pivot + 1..end], rate, &onward[pivot + 1..]);
        }
        if is_full && row[first..end] != [0.0; 4] {
            let rates: [f64; 4] = std::array::from_fn(|at| row[first + at]);
            let row = &mut row[end..];
            let [a, b, c, d] = [0, 1, 2, 3].map(|at| &group[at * width + end..][..row.len()]);
            for at in 0..row.len() {
                row[at] +=
                    (rates[0] * a[at] + rates[1] * b[at]) + (rates[2] * c[at] + rates[3] * d[at]);
            }
        }
    }
}

/// Adds `weight` times the start of `more` to `sum`.
#[inline]
pub fn add_scaled(sum: &mut [f64], weight: f64, more: &[f64]) {
    sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += weight * more);
}

/// The sum is split in eight, so that each addition need not wait for the one before.
#[inline]
pub fn dot(one: &[f64], other: &[f64]) -> f64 {
    let ((one, one_rest), (other, other_rest)) = (one.as_chunks::<8>(), other.as_chunks::<8>());
    let rest = one_rest.iter().zip(other_rest).fold(0.0, |sum, (one, other)| sum + one * other);
    if one.is_empty() {
        return rest;
    }
    let mut sums = [0.0; 8];
    for (one, other) in one.iter().zip(other) {
        (0..8).for_each(|at| sums[at] += one[at] * other[at]);
    }
    sums.iter().fold(rest, |sum, more| sum + more)
}
