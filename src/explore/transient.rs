//! Solves the master equation by uniformisation.
//!
//! Time is cut into slices. Each slice has its own jump rate, which must be at least the exit rate
//! of every state that has a significant probability then. A state is expanded when probability
//! reaches it. Negligible probabilities are moved to [`BEYOND`], so the probability there bounds
//! the error of leaving them out.

use super::jump::{Inflow, Jump};
use super::space::{BEYOND, Goal, Kind, Pulse, Search, Space, UNDERFLOW, add_chance};
use crate::error::{Result, fail};
use crate::number::brief;

/// Work is counted in transitions followed. The solver always spends about a second, and after that
/// gives up as soon as it foresees more than about ten minutes.
const LEAST_WORK: f64 = 1e9;
const MOST_WORK: f64 = 4e11;
/// The range for the mean number of jumps in a slice. A longer slice wastes less work on the tail
/// of its Poisson weights, but wastes more if its rate proves too low and it must be redone.
const JUMPS: std::ops::RangeInclusive<f64> = 16.0..=2048.0;
/// Expanding a state costs about this much work for each of its transitions.
const EXPANSION_WORK: f64 = 200.0;
/// The tail of a draw is cut at this multiple of the threshold for states, and at 1e-12 at most.
const TAIL_FACTOR: f64 = 1e6;

/// What limits the accuracy of a solution.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The probability that was left out. It may belong to any state.
    pub lost: f64,
    /// An estimate of the relative error of each probability that was kept.
    pub rounding: f64,
    /// Whether every reachable state is known.
    pub is_complete: bool,
}

/// Receives the solution at the requested times.
///
/// The solution at a time is a weighted average of the probabilities after each number of jumps.
/// Those vectors are too large to keep, so the sampler reduces each to a small reading.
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

pub struct Transient {
    pub space: Space,
    now: f64,
    /// The solver gives up when its [cost](Self::cost) exceeds this. There is no limit by default.
    pub budget: f64,
    /// The number of jumps and events that `chances` has been through.
    steps: f64,
    /// The probability of each state at the time `now`.
    pub chances: Vec<f64>,
    inflow: Inflow,
    negligible: f64,
    /// The mean number of jumps in the next slice.
    jumps: f64,
    /// The least rate for the next slice. It is raised when a slice fails because its rate was too
    /// low.
    least_rate: f64,
    /// The time at which the highest exit rate was last measured, and its value then.
    last_fastest: (f64, f64),
    /// How fast the highest exit rate has been growing, per unit of time.
    growth: f64,
    work: f64,
    /// The work that the last jump took.
    jump_work: f64,
}

/// How a slice of time ended.
enum Slice {
    Done,
    /// The rate proved too low or the budget ran out, so the solver is still at the slice's start.
    Abandoned,
    /// The sampler asked to stop.
    Stopped,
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

    fn of(&self, jumps: usize) -> Option<f64> {
        self.weights.get(jumps.checked_sub(self.first)?).copied()
    }

    /// The probability of more than `jumps` jumps.
    fn beyond(&self, jumps: usize) -> f64 {
        self.weights.iter().skip((jumps + 1).saturating_sub(self.first)).sum()
    }
}

fn add_scaled(sum: &mut Vec<f64>, weight: f64, more: &[f64]) {
    sum.resize(sum.len().max(more.len()), 0.0);
    sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += weight * more);
}

impl Transient {
    /// States whose probability is below `negligible` will be left out.
    pub fn new(search: Search<'_>, goal: Option<Goal>, negligible: f64) -> Result<Self> {
        let space = Space::new(search, goal, Some((TAIL_FACTOR * negligible).min(1e-12)))?;
        let (chances, now, jumps) = (space.first_chances(), search.machine.clock(), *JUMPS.start());
        Ok(Self {
            space,
            now,
            budget: f64::INFINITY,
            steps: 0.0,
            chances,
            negligible,
            jumps,
            inflow: Inflow::default(),
            least_rate: 0.0,
            last_fastest: (now, 0.0),
            growth: 0.0,
            work: 0.0,
            jump_work: 0.0,
        })
    }

    /// The work done so far, including that of finding the states.
    pub fn cost(&self) -> f64 {
        self.work + EXPANSION_WORK * self.space.edge_count() as f64
    }

    /// Estimates the relative error that rounding has left in a sum of probabilities. Every jump
    /// rounds the same rates in the same way, so those errors add up. The errors of the terms of a
    /// sum are independent.
    pub fn rounding(&self) -> f64 {
        0.5 * f64::EPSILON * (self.steps + (self.space.states() as f64).sqrt())
    }

    fn accuracy(&self, lost: f64) -> Accuracy {
        Accuracy { lost, rounding: self.rounding(), is_complete: self.space.is_complete() }
    }

    /// Gives `sampler` the solution at each of the `times`, until it asks to stop. The times must be
    /// in order and not in the past. Returns the reason if the rest would take too long.
    pub fn run(
        &mut self,
        mut times: &[f64],
        sampler: &mut impl Sampler,
        pulse: Pulse<'_>,
    ) -> Result<Option<String>> {
        while let Some(&until) = times.last() {
            let rate = self.foreseen_rate(until).max(self.least_rate);
            let event = self.space.events.next().map_or(f64::INFINITY, |(_, time)| time);
            let left = rate * (until - self.now);
            if !pulse(self.space.states()) {
                fail!("interrupted");
            } else if self.cost() > self.budget {
                return Ok(Some("more digits would take too long".to_owned()));
            } else if self.work > MOST_WORK
                || (self.work > LEAST_WORK && left * self.jump_work > MOST_WORK)
            {
                return Ok(Some(format!(
                    "the chain is stiff: at time {} it has rates of {}, so getting to {} would take too long",
                    brief(self.now),
                    brief(rate),
                    brief(until)
                )));
            } else if event <= self.now {
                self.follow_events();
            } else if times[0] <= self.now {
                let reading = sampler.read(&mut self.space, &self.chances);
                let goes_on = sampler.sample(&[(1.0, &reading)], self.accuracy(0.0));
                times = if goes_on { &times[1..] } else { &[] };
            } else {
                let end = until.min(event).min(self.now + self.jumps / rate);
                let within = &times[..times.partition_point(|&time| time < end)];
                match self.slice((rate, end), within, sampler, pulse)? {
                    Slice::Done => times = &times[within.len()..],
                    Slice::Abandoned => {}
                    Slice::Stopped => break,
                }
            }
        }
        Ok(None)
    }

    /// Chooses the jump rate for the next slice. It allows for the rates to keep growing, because
    /// redoing a slice is costly.
    fn foreseen_rate(&mut self, until: f64) -> f64 {
        let fastest = self.fastest();
        let (then, before) = std::mem::replace(&mut self.last_fastest, (self.now, fastest));
        if then < self.now {
            self.growth = ((fastest - before) / (self.now - then)).max(0.0);
        }
        let span = (self.jumps / fastest).min(until - self.now);
        1.05 * fastest + (self.growth * span).min(0.25 * fastest)
    }

    /// Returns the highest exit rate among the states whose probability is not negligible, and
    /// expands those states.
    fn fastest(&mut self) -> f64 {
        let mut fastest = 0.0_f64;
        for state in (1..self.chances.len()).filter(|&state| self.chances[state] >= self.negligible)
        {
            if self.space.kinds[state] == Kind::Unexpanded {
                self.space.expand(state);
            }
            fastest = fastest.max(
                Some(self.space.outflows[state].exit).filter(|it| it.is_finite()).unwrap_or(0.0),
            );
        }
        fastest
    }

    /// Applies the timed events that are due now to every state.
    fn follow_events(&mut self) {
        let pending = self.space.events.take_due(&self.space.mover, self.now);
        let mut after = vec![0.0; self.chances.len()];
        for (state, &chance) in self.chances.iter().enumerate().filter(|(_, chance)| **chance > 0.0)
        {
            let moves = match self.space.kinds[state] {
                Kind::Goal => Ok(vec![(state as u32, 1.0)]),
                Kind::Cut | Kind::Unexpanded => Ok(vec![(BEYOND, 1.0)]),
                _ => self.space.after_events(self.space.term(state as u32), &pending, self.now),
            };
            let moves = moves.inspect_err(|halt| self.space.note_obstacle(halt));
            after.resize(self.space.outflows.len(), 0.0);
            for (to, share) in moves.unwrap_or(vec![(BEYOND, 1.0)]) {
                add_chance(&mut after, to, chance * share);
            }
            self.work += 1e3;
        }
        (self.chances, self.jumps) = (after, *JUMPS.start());
        self.steps += 1.0;
        // An event counts as work even if it changes nothing, so that an endless series of them
        // reaches the limit too.
        (self.work, self.jump_work) = (self.work + 1e4, self.jump_work.max(1.0));
    }

    /// Moves on to `end` with jumps at `rate`, and samples the times `within` the slice.
    fn slice(
        &mut self,
        (rate, end): (f64, f64),
        within: &[f64],
        sampler: &mut impl Sampler,
        pulse: Pulse<'_>,
    ) -> Result<Slice> {
        let weights_at = |time: f64| Weights::new(rate * (time - self.now), self.negligible);
        let whole = weights_at(end);
        let inner: Vec<_> = within.iter().map(|&time| weights_at(time)).collect();
        let (mut present, mut next) = (self.chances.clone(), Vec::new());
        // `readings` has an entry for each number of jumps, which is `None` if no sample needs it.
        let (mut at_end, mut readings) = (Vec::new(), Vec::new());
        for jumps in 0.. {
            whole
                .of(jumps)
                .into_iter()
                .for_each(|weight| add_scaled(&mut at_end, weight, &present));
            let is_needed = inner.iter().any(|weights| weights.of(jumps).is_some());
            readings.push(is_needed.then(|| sampler.read(&mut self.space, &present)));
            let ahead = whole.beyond(jumps);
            if ahead == 0.0 {
                break;
            }
            let jump = Jump { rate, negligible: self.negligible / ahead };
            match jump.take((&mut self.space, &mut self.inflow), &mut present, &mut next) {
                Ok(followed) => self.jump_work = (followed + present.len() + 50) as f64,
                Err(needed) => {
                    self.least_rate = 1.15 * needed;
                    self.jumps = (self.jumps / 2.0).max(*JUMPS.start());
                    return Ok(Slice::Abandoned);
                }
            }
            self.work += self.jump_work;
            std::mem::swap(&mut present, &mut next);
            if self.jump_work > 1e4 && !pulse(self.space.states()) {
                fail!("interrupted");
            } else if self.cost() > self.budget {
                return Ok(Slice::Abandoned);
            }
        }
        // The weights that were left out add up to less than twice the threshold. Each product of
        // a jump may also underflow, after a division by the rate.
        let can_move = rate > 0.0 || self.space.edge_count() > 0;
        let underflow = UNDERFLOW * rate.max(1.0) * self.jump_work * readings.len() as f64;
        let lost = if can_move { 2.0 * self.negligible + underflow } else { 0.0 };
        at_end[BEYOND as usize] += lost;
        self.steps += readings.len() as f64;
        (self.chances, self.now, self.least_rate) = (at_end, end, 0.0);
        self.jumps = (3.0 * self.jumps).min(*JUMPS.end());

        let goes_on = inner.iter().all(|Weights { first, weights }| {
            let parts = weights.iter().copied().zip(readings[*first..].iter().flatten());
            sampler.sample(&parts.collect::<Vec<_>>(), self.accuracy(lost))
        });
        Ok(if goes_on { Slice::Done } else { Slice::Stopped })
    }
}
