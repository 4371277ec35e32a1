//! Solves the master equation, with whichever of two methods is cheaper at the time.
//!
//! Uniformisation pays for every jump at the fastest rate. An implicit step costs an elimination,
//! but may be about as long as the time since the last disturbance. So the solver starts with
//! uniformisation, and again after each timed event, and changes over once the steps would be long
//! enough to pay.

use super::column::Accuracy;
use super::draws::Tails;
use super::implicit::{Attempt, Implicit, TOLERANCE};
use super::progress::{Pulse, Stage, Stopwatch};
use super::space::{BEYOND, Goal, Kind, Search, Space, add_chance};
use super::uniform::Uniformisation;
use crate::error::Result;
use crate::number::brief;
use crate::text::counted;

/// Work is counted in transitions followed. The solver always spends about a second, and after that
/// gives up as soon as it foresees more than about ten minutes.
const LEAST_WORK: f64 = 1e9;
const MOST_WORK: f64 = 4e11;
/// Expanding a state costs about this much work for each of its transitions.
pub const EXPANSION_WORK: f64 = 200.0;
/// The tail of a draw is cut at this multiple of the threshold for states, and at 1e-12 at most.
const TAIL_FACTOR: f64 = 1e6;
/// A stretch of time is stiff if it holds more jumps than the first number. Implicit steps are
/// first considered after the second number of jumps.
const STIFF_JUMPS: f64 = 2e4;
const FIRST_TRY: f64 = 1000.0;
/// In a stiff stretch, uniformisation lowers its threshold by this factor. What it leaves out is a
/// small disturbance, which an implicit step would otherwise have to follow.
const STIFF_THRESHOLD: f64 = 1e-6;
/// The first implicit step is this share of the time that uniformisation has covered.
const FIRST_SPAN: f64 = 0.25;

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
    epoch: f64,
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
    fn follow_events(&mut self, now: f64) {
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
    /// The solution has moved on, and so many times were sampled on the way.
    Sampled(usize),
    /// The solution is where it was, because the attempt failed or the budget ran out.
    Abandoned,
    /// The sampler asked to stop.
    Stopped,
}

/// Reports the progress of a solution.
pub struct Watch<'a> {
    pulse: Pulse<'a>,
    stopwatch: Stopwatch,
    /// The work that the whole solution is expected to take.
    foreseen: f64,
}

impl Watch<'_> {
    pub fn report(&mut self, states: usize, work: f64) -> Result<()> {
        self.stopwatch.report(states, work / self.foreseen, self.pulse)
    }
}

/// What is known about implicit steps.
#[derive(Clone, Copy, PartialEq)]
enum Outlook {
    Untried,
    /// Too many states matter to eliminate them.
    TooLarge,
    /// The work that it takes for the time since the epoch to grow by a factor of e.
    Costs(f64),
}

pub struct Transient {
    pub solution: Solution,
    start: f64,
    uniform: Uniformisation,
    /// The work of uniformisation for each unit of time, when it was last in use.
    uniform_pace: f64,
    /// The implicit solver, while it is in use.
    implicit: Option<Implicit>,
    outlook: Outlook,
    /// The number of jumps after which implicit steps are next considered.
    next_try: f64,
}

impl Transient {
    /// States whose probability is below `negligible` will be left out.
    pub fn new(search: Search<'_>, goal: Option<Goal>, negligible: f64) -> Result<Self> {
        let space = Space::new(search, goal, Tails::At((TAIL_FACTOR * negligible).min(1e-12)))?;
        let start = search.machine.clock();
        let solution = Solution {
            chances: space.first_chances(),
            space,
            epoch: start,
            elapsed: 0.0,
            negligible,
            drift: 0.0,
            misplaced: 0.0,
            work: 0.0,
            budget: f64::INFINITY,
        };
        Ok(Self {
            solution,
            start,
            uniform: Uniformisation::new(),
            uniform_pace: 0.0,
            implicit: None,
            outlook: Outlook::Untried,
            next_try: FIRST_TRY,
        })
    }

    /// Gives `sampler` the solution at each of the `times`, until it asks to stop. The times must be
    /// in order and not in the past. Returns the reason if the rest would take too long.
    pub fn run(
        &mut self,
        mut times: &[f64],
        sampler: &mut impl Sampler,
        pulse: Pulse<'_>,
    ) -> Result<Option<String>> {
        let watch =
            &mut Watch { pulse, stopwatch: Stopwatch::start(Stage::Solving), foreseen: 0.0 };
        while let Some(&until) = times.last() {
            let Self { solution, uniform, .. } = self;
            let event = solution.space.events.next().map_or(f64::INFINITY, |(_, time)| time);
            let end = until.min(event) - solution.epoch;
            let rate = uniform.foreseen_rate(solution, end);
            let is_stiff = rate * end > STIFF_JUMPS;
            if self.implicit.is_none() {
                self.uniform_pace = rate * uniform.jump_work;
            }
            let (work, left) = (self.solution.work, self.work_left(end, until));
            let is_hopeless = work > MOST_WORK || (work > LEAST_WORK && left > MOST_WORK);
            let is_time_to_try = self.uniform.taken >= self.next_try
                || (is_hopeless && self.outlook == Outlook::Untried);
            let solution = &mut self.solution;
            // Until implicit steps have been planned, they are taken to cost what they would have to
            // beat. The cost of uniformisation would forecast hours for work of seconds.
            let likely = match self.outlook {
                Outlook::Untried if is_stiff => left * STIFF_JUMPS / (rate * end),
                _ => left,
            };
            watch.foreseen = work + likely.min(solution.budget - solution.cost());
            watch.report(solution.space.states(), work)?;

            let advance = if solution.is_over_budget() {
                return Ok(Some("more digits would take too long".to_owned()));
            } else if is_stiff && is_time_to_try && self.implicit.is_none() {
                self.consider_implicit(rate, end, watch)?;
                Advance::Abandoned
            } else if is_hopeless {
                return Ok(Some(self.refusal(rate, until)));
            } else if event - solution.epoch <= solution.elapsed {
                solution.follow_events(event);
                self.uniform.restart();
                (self.implicit, self.next_try) = (None, FIRST_TRY);
                Advance::Abandoned
            } else if times[0] - solution.epoch <= solution.elapsed {
                let reading = sampler.read(&mut solution.space, &solution.chances);
                let goes_on = sampler.sample(&[(1.0, &reading)], solution.accuracy(0.0));
                if goes_on { Advance::Sampled(1) } else { Advance::Stopped }
            } else if let Some(implicit) = self.implicit.take() {
                self.implicit_step(implicit, (times, end), sampler, watch)?
            } else {
                let negligible = solution.negligible * if is_stiff { STIFF_THRESHOLD } else { 1.0 };
                self.uniform.slice(solution, (rate, negligible), (times, end), sampler, watch)?
            };
            match advance {
                Advance::Sampled(count) => times = &times[count..],
                Advance::Abandoned => {}
                Advance::Stopped => break,
            }
        }
        Ok(None)
    }

    /// Foresees the work up to the time `until`. The present stretch ends at `end` from the epoch.
    fn work_left(&self, end: f64, until: f64) -> f64 {
        let Solution { epoch, elapsed, work, .. } = self.solution;
        let by_jumps = self.uniform_pace * (end - elapsed);
        let until_next_try = match self.implicit {
            Some(_) => 0.0,
            None => (self.next_try - self.uniform.taken).max(0.0) * self.uniform.jump_work,
        };
        let stretch = match self.outlook {
            Outlook::Costs(work) => by_jumps.min(until_next_try + work * (end / elapsed).ln()),
            _ => by_jumps,
        };
        // The later stretches are taken to cost as much for their length as all up to them.
        let later = (until - epoch - end) / (epoch - self.start + end);
        stretch + if later > 0.0 { later * (work + stretch) } else { 0.0 }
    }

    fn refusal(&self, rate: f64, until: f64) -> String {
        let Solution { space, epoch, elapsed, .. } = &self.solution;
        let (now, rate, until) = (brief(epoch + elapsed), brief(rate), brief(until));
        let states = counted(space.states(), "state");
        let cause = match self.outlook {
            Outlook::TooLarge => {
                format!("the chain is stiff, with rates of {rate}, and too large to eliminate")
            }
            _ if space.events.next().is_some() => "each timed event restarts the solver".to_owned(),
            _ => format!("the chain has rates of {rate}, and does not come to rest"),
        };
        format!("getting from time {now} to {until} would take too long with {states}: {cause}")
    }

    /// Changes over to implicit steps if they would pay, and otherwise decides when to look again.
    fn consider_implicit(&mut self, rate: f64, end: f64, watch: &mut Watch<'_>) -> Result<()> {
        let Self { solution, uniform, .. } = self;
        let (states, work) = (solution.space.states(), solution.work);
        let tick = &mut |_| watch.report(states, work);
        let planned =
            Implicit::new(&mut solution.space, &solution.chances, solution.negligible, tick)?;
        self.next_try = 2.0 * uniform.taken.max(FIRST_TRY);
        let Some(mut implicit) = planned else {
            self.outlook = Outlook::TooLarge;
            return Ok(());
        };
        solution.work += std::mem::take(&mut implicit.work);
        self.outlook = Outlook::Costs(implicit.usual_work());
        let done = uniform.taken * uniform.jump_work;
        let left = self.uniform_pace * (end - solution.elapsed);
        if 2.0 * done.min(left) >= implicit.usual_work() {
            implicit.span = FIRST_SPAN * uniform.taken / rate;
            self.implicit = Some(implicit);
        }
        Ok(())
    }

    /// Tries one implicit step towards `end`, and samples the `times` within it. The implicit
    /// solver is kept only while it is the better one.
    fn implicit_step(
        &mut self,
        mut implicit: Implicit,
        (times, end): (&[f64], f64),
        sampler: &mut impl Sampler,
        watch: &mut Watch<'_>,
    ) -> Result<Advance> {
        let solution = &mut self.solution;
        let (now, states, work) = (solution.elapsed, solution.space.states(), solution.work);
        let stop = end.min(now + implicit.span);
        let tick = &mut |_| watch.report(states, work);
        let attempt = implicit.attempt(&mut solution.space, &solution.chances, stop - now, tick)?;
        solution.work += std::mem::take(&mut implicit.work);
        self.outlook = Outlook::Costs(implicit.usual_work());
        let step = match attempt {
            Attempt::Taken(step) => step,
            Attempt::Failed if 2.0 * self.uniform_pace * implicit.span > implicit.step_work() => {
                self.implicit = Some(implicit);
                return Ok(Advance::Abandoned);
            }
            Attempt::Failed | Attempt::TooLarge => {
                if let Attempt::TooLarge = attempt {
                    self.outlook = Outlook::TooLarge;
                }
                self.uniform.restart();
                return Ok(Advance::Abandoned);
            }
        };
        solution.drift += TOLERANCE;
        solution.misplaced += step.misplaced;
        let mut sampled = 0;
        for time in solution.within(times, stop) {
            tick(0.0)?;
            let chances =
                implicit.chances_at(&solution.space, &solution.chances, &step, time - now);
            let reading = sampler.read(&mut solution.space, &chances);
            if !sampler.sample(&[(1.0, &reading)], solution.accuracy(0.0)) {
                return Ok(Advance::Stopped);
            }
            sampled += 1;
        }
        solution.chances =
            implicit.chances_at(&solution.space, &solution.chances, &step, stop - now);
        solution.elapsed = stop;
        implicit.adapt(&step, end - stop);
        self.implicit = Some(implicit);
        Ok(Advance::Sampled(sampled))
    }
}
