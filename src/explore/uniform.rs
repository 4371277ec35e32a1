//! Solves the master equation by uniformisation.
//!
//! Time is cut into slices. Each slice has its own jump rate, which must be at least the exit rate
//! of every state that has a significant probability then. A state is expanded when probability
//! reaches it. Negligible probabilities are moved to [`BEYOND`], so the probability there bounds
//! the error of leaving them out.

use super::eliminate::add_scaled;
use super::jump::{Inflow, Jump};
use super::solution::{Advance, Reporter, Sampler, Solution};
use super::space::{BEYOND, Kind, UNDERFLOW};
use crate::error::Result;

/// The range for the mean number of jumps in a slice. A longer slice wastes less work on the tail
/// of its Poisson weights, but wastes more if its rate proves too low and it must be redone.
const JUMPS: std::ops::RangeInclusive<f64> = 16.0..=2048.0;
/// The work of a jump, apart from its states and transitions.
const JUMP_OVERHEAD: usize = 150;

pub struct Uniformisation {
    inflow: Inflow,
    /// The mean number of jumps in the next slice.
    jumps: f64,
    /// The least rate for the next slice. It is raised when a slice fails because its rate was too
    /// low.
    least_rate: f64,
    /// The time at which the highest exit rate was last measured, and its value then.
    last_fastest: (f64, f64),
    /// How fast the highest exit rate has been growing, per unit of time.
    growth: f64,
    /// The work that the last jump took.
    pub jump_work: f64,
    /// The mean number of jumps in the slices since the last restart.
    pub taken: f64,
}

/// The probabilities of a Poisson distribution that are not negligible. The first is that of the
/// number `first`.
struct Weights {
    first: usize,
    weights: Vec<f64>,
}

impl Weights {
    fn new(mean: f64, negligible: f64) -> Self {
        let (mode, matters) = (mean as usize, |&(_, weight): &(usize, f64)| weight > negligible);
        let down = |&(at, weight): &(usize, f64)| {
            Some((at.checked_sub(1)?, weight * at as f64 / mean)).filter(matters)
        };
        let up = |&(at, weight): &(usize, f64)| {
            Some((at + 1, weight * mean / (at + 1) as f64)).filter(matters)
        };
        let mut all: Vec<_> = std::iter::successors(Some((mode, 1.0)), down).collect();
        all.reverse();
        all.extend(std::iter::successors(Some((mode, 1.0)), up).skip(1));
        let total: f64 = all.iter().map(|it| it.1).sum();
        Self { first: all[0].0, weights: all.iter().map(|it| it.1 / total).collect() }
    }

    /// The probability of each number of jumps from `first` on, or of a greater one.
    fn tails(&self) -> Vec<f64> {
        let mut tails = self.weights.clone();
        (1..tails.len()).rev().for_each(|at| tails[at - 1] += tails[at]);
        tails
    }

    fn of(&self, jumps: usize) -> Option<f64> {
        self.weights.get(jumps.checked_sub(self.first)?).copied()
    }
}

impl Uniformisation {
    pub fn new() -> Self {
        Self {
            inflow: Inflow::default(),
            jumps: *JUMPS.start(),
            least_rate: 0.0,
            last_fastest: (0.0, 0.0),
            growth: 0.0,
            jump_work: 1.0,
            taken: 0.0,
        }
    }

    /// Starts again with short slices, because something else has changed the probabilities.
    pub fn restart(&mut self) {
        (self.jumps, self.taken) = (*JUMPS.start(), 0.0);
        self.last_fastest.0 = f64::INFINITY;
    }

    /// Chooses the jump rate for the next slice. It allows for the rates to keep growing, because
    /// redoing a slice is costly.
    pub fn foreseen_rate(&mut self, solution: &mut Solution, end: f64) -> f64 {
        let (fastest, now) = (fastest(solution), solution.elapsed);
        let (then, before) = std::mem::replace(&mut self.last_fastest, (now, fastest));
        if then < now {
            self.growth = ((fastest - before) / (now - then)).max(0.0);
        }
        let span = (self.jumps / fastest).min(end - now);
        (1.05 * fastest + (self.growth * span).min(0.25 * fastest)).max(self.least_rate)
    }

    /// Moves on towards `end` by one slice with jumps at `rate`, and samples the `times` before the
    /// end of the slice. States whose probability is below `negligible` are left out.
    pub fn slice(
        &mut self,
        solution: &mut Solution,
        (rate, negligible): (f64, f64),
        (times, end): (&[f64], f64),
        sampler: &mut impl Sampler,
        reporter: &mut Reporter<'_>,
    ) -> Result<Advance> {
        let now = solution.elapsed;
        let end = end.min(now + self.jumps / rate);
        let weights_at = |time: f64| Weights::new(rate * (time - now), negligible);
        let (whole, inner) = (weights_at(end), solution.within(times, end).map(weights_at));
        let (tails, inner): (_, Vec<_>) = (whole.tails(), inner.collect());
        let (mut present, mut next) = (solution.chances.clone(), Vec::new());
        // `readings` has an entry for each number of jumps, which is `None` if no sample needs it.
        let (mut at_end, mut readings) = (Vec::new(), Vec::new());
        for jumps in 0.. {
            if let Some(weight) = whole.of(jumps) {
                at_end.resize(present.len(), 0.0);
                add_scaled(&mut at_end, weight, &present);
            }
            let is_needed = inner.iter().any(|weights| weights.of(jumps).is_some());
            readings.push(is_needed.then(|| sampler.read(&mut solution.space, &present)));
            let Some(ahead) = tails.get((jumps + 1).saturating_sub(whole.first)) else { break };
            let jump = Jump { rate, negligible: negligible / ahead };
            match jump.take((&mut solution.space, &mut self.inflow), &mut present, &mut next) {
                Ok(followed) => self.jump_work = (followed + present.len() + JUMP_OVERHEAD) as f64,
                Err(needed) => {
                    self.least_rate = 1.15 * needed;
                    self.jumps = (self.jumps / 2.0).max(*JUMPS.start());
                    return Ok(Advance::Abandoned);
                }
            }
            solution.work += self.jump_work;
            std::mem::swap(&mut present, &mut next);
            if self.jump_work > 1e4 {
                reporter.report(solution.space.states(), solution.work)?;
            }
            if solution.is_over_budget() {
                return Ok(Advance::Abandoned);
            }
        }
        // The weights that were left out add up to less than twice the threshold. Each product of
        // a jump may also underflow, after a division by the rate.
        let can_move = rate > 0.0 || solution.space.edge_count() > 0;
        let underflow = UNDERFLOW * rate.max(1.0) * self.jump_work * readings.len() as f64;
        let lost = if can_move { 2.0 * negligible + underflow } else { 0.0 };
        at_end[BEYOND as usize] += lost;
        // Every jump rounds the same rates in the same way, so those errors add up.
        solution.drift += 0.5 * f64::EPSILON * readings.len() as f64;
        (solution.chances, solution.elapsed) = (at_end, end);
        (self.least_rate, self.taken) = (0.0, self.taken + rate * (end - now));
        self.jumps = (3.0 * self.jumps).min(*JUMPS.end());

        let goes_on = inner.iter().all(|Weights { first, weights }| {
            let parts = weights.iter().copied().zip(readings[*first..].iter().flatten());
            sampler.sample(&parts.collect::<Vec<_>>(), solution.accuracy(lost))
        });
        Ok(if goes_on { Advance::Sampled(inner.len()) } else { Advance::Stopped })
    }
}

/// Returns the highest exit rate among the states whose probability is not negligible, and expands
/// those states.
fn fastest(Solution { space, chances, negligible, .. }: &mut Solution) -> f64 {
    let mut fastest = 0.0_f64;
    for state in (1..chances.len()).filter(|&state| chances[state] >= *negligible) {
        if space.kinds[state] == Kind::Unexpanded {
            space.expand(state);
        }
        let exit = space.outflows[state].exit;
        fastest = fastest.max(if exit.is_finite() { exit } else { 0.0 });
    }
    fastest
}
