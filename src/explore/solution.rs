//! A solution of the master equation in the making, and what both methods of moving it on share.

use super::column::Accuracy;
use super::progress::{OnProgress, Stage, Stopwatch};
use super::space::{BEYOND, Kind, Space, add_chance};
use crate::error::Result;

/// Expanding a state costs about this much work for each of its transitions.
const EXPANSION_WORK: f64 = 200.0;

/// Receives the solution at the requested times.
///
/// The solution at a time may be a weighted average of the probabilities after each number of
/// jumps. Those vectors are too large to keep, so the sampler reduces each to a small reading.
pub trait Sampler {
    type Reading;

    fn read(&mut self, space: &mut Space, chances: &[f64]) -> Self::Reading;

    /// Takes the readings for the next time, with their weights, and returns whether to go on.
    /// `accuracy.lost` is in addition to the probability that the readings found in cut states.
    fn sample(&mut self, readings: &[(f64, &Self::Reading)], accuracy: Accuracy) -> bool;
}

/// Takes no samples, for a caller that only needs the probabilities at the end.
impl Sampler for () {
    type Reading = ();

    fn read(&mut self, _: &mut Space, _: &[f64]) {}

    fn sample(&mut self, _: &[(f64, &())], _: Accuracy) -> bool {
        true
    }
}

/// The probabilities at one time, with their errors and what they have cost.
pub struct Solution {
    pub space: Space,
    pub chances: Vec<f64>,
    /// The time of the start or of the last event, and the time since then. They are kept apart so
    /// that a short step after a late event keeps its digits.
    pub epoch: f64,
    pub elapsed: f64,
    /// States whose probability is below this may be left out.
    pub negligible: f64,
    /// The relative error that the steps have left in each probability.
    pub drift: f64,
    /// The sum of their other errors. Unlike lost probability, these may have either sign.
    pub misplaced: f64,
    pub work: f64,
    /// The solver gives up when its [cost](Self::cost) exceeds this. There is no limit by default.
    pub budget: f64,
}

impl Solution {
    pub fn new(space: Space, start: f64, negligible: f64) -> Self {
        Self {
            chances: space.first_chances(),
            space,
            epoch: start,
            elapsed: 0.0,
            negligible,
            drift: 0.0,
            misplaced: 0.0,
            work: 0.0,
            budget: f64::INFINITY,
        }
    }

    /// The work done so far, including that of finding the states.
    pub fn cost(&self) -> f64 {
        self.work + EXPANSION_WORK * self.space.edge_count() as f64
    }

    pub fn is_over_budget(&self) -> bool {
        self.cost() > self.budget
    }

    /// Estimates the relative error of a sum of probabilities. The rounding errors of its terms are
    /// independent.
    pub fn rounding(&self) -> f64 {
        self.drift + 0.5 * f64::EPSILON * (self.space.states() as f64).sqrt()
    }

    pub fn accuracy(&self, lost: f64) -> Accuracy {
        let (lost, is_complete) = (lost + self.misplaced, self.space.is_complete());
        Accuracy { lost, rounding: self.rounding(), is_complete }
    }

    /// Counts the `times` from the epoch, and returns those before `end`.
    pub fn within<'a>(&self, times: &'a [f64], end: f64) -> impl Iterator<Item = f64> + use<'a> {
        let epoch = self.epoch;
        times.iter().map(move |time| time - epoch).take_while(move |&time| time < end)
    }

    /// Applies the timed events that are due `now` to every state.
    pub fn follow_events(&mut self, now: f64) {
        let pending = self.space.events.take_due(&self.space.mover, now);
        let mut after = vec![0.0; self.chances.len()];
        for (state, &chance) in self.chances.iter().enumerate().filter(|(_, chance)| **chance > 0.0)
        {
            let moves = match self.space.kinds[state] {
                Kind::Goal => Ok(vec![(state as u32, 1.0)]),
                Kind::Cut | Kind::Unexpanded => Ok(vec![(BEYOND, 1.0)]),
                _ => self.space.after_events(self.space.term(state as u32), &pending, now),
            };
            let moves = moves.inspect_err(|halt| self.space.note_obstacle(halt));
            after.resize(self.space.outflows.len(), 0.0);
            for (to, share) in moves.unwrap_or(vec![(BEYOND, 1.0)]) {
                add_chance(&mut after, to, chance * share);
            }
            self.work += 1e3;
        }
        (self.chances, self.epoch, self.elapsed) = (after, now, 0.0);
        self.drift += 0.5 * f64::EPSILON;
        // An event counts as work even if it changes nothing, so that an endless series of them
        // reaches the limit too.
        self.work += 1e4;
    }
}

/// How an attempt to move on in time ended.
pub enum Advance {
    /// The solution has moved on, and this many times were sampled on the way.
    Sampled(usize),
    /// The solution is where it was, because the attempt failed or the budget ran out.
    Abandoned,
    /// The sampler asked to stop.
    Stopped,
}

/// Reports the progress of a solution.
pub struct Reporter<'a> {
    on_progress: OnProgress<'a>,
    stopwatch: Stopwatch,
    /// The work that the whole solution is expected to take.
    pub foreseen: f64,
}

impl<'a> Reporter<'a> {
    pub fn new(on_progress: OnProgress<'a>) -> Self {
        Self { on_progress, stopwatch: Stopwatch::start(Stage::Solving), foreseen: 0.0 }
    }

    pub fn report(&mut self, states: usize, work: f64) -> Result<()> {
        self.stopwatch.report(states, work / self.foreseen, self.on_progress)
    }
}
