//! Solves the master equation, with whichever of two methods is cheaper at the time.
//!
//! Uniformisation pays for every jump at the fastest rate. An implicit step costs an elimination,
//! but may be about as long as the time since the last disturbance. So the solver starts with
//! uniformisation, and again after each timed event, and changes over once the steps would be long
//! enough to pay.

use super::draws::Tails;
use super::implicit::{Attempt, Implicit, TOLERANCE};
use super::progress::OnProgress;
use super::search::{Goal, Search};
use super::solution::{Advance, Reporter, Sampler, Solution};
use super::space::Space;
use super::uniform::Uniformisation;
use crate::error::Result;
use crate::number::brief;
use crate::text::counted;

/// Work is counted in transitions followed. The solver always spends about a second, and after that
/// gives up as soon as it foresees more than about ten minutes.
const LEAST_WORK: f64 = 1e9;
const MOST_WORK: f64 = 4e11;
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

/// What is known about the cost of implicit steps.
#[derive(Clone, Copy, PartialEq)]
enum ImplicitCost {
    Untried,
    /// Too many states matter to eliminate them.
    TooLarge,
    /// The work that it takes for the time since the epoch to grow by a factor of e.
    Known(f64),
}

pub struct Transient {
    pub solution: Solution,
    start: f64,
    uniform: Uniformisation,
    /// The work of uniformisation for each unit of time, when it was last in use.
    uniform_pace: f64,
    /// The implicit solver, while it is in use.
    implicit: Option<Implicit>,
    implicit_cost: ImplicitCost,
    /// The number of jumps after which implicit steps are next considered.
    next_try: f64,
}

impl Transient {
    /// States whose probability is below `negligible` will be left out.
    pub fn new(search: Search<'_>, goal: Option<Goal>, negligible: f64) -> Result<Self> {
        let space = Space::new(search, goal, Tails::At((TAIL_FACTOR * negligible).min(1e-12)))?;
        let start = search.machine.clock();
        Ok(Self {
            solution: Solution::new(space, start, negligible),
            start,
            uniform: Uniformisation::new(),
            uniform_pace: 0.0,
            implicit: None,
            implicit_cost: ImplicitCost::Untried,
            next_try: FIRST_TRY,
        })
    }

    /// Gives `sampler` the solution at each of the `times`, until it asks to stop. The times must be
    /// in order and not in the past. Returns the reason if the rest would take too long.
    pub fn run(
        &mut self,
        mut times: &[f64],
        sampler: &mut impl Sampler,
        on_progress: OnProgress<'_>,
    ) -> Result<Option<String>> {
        let reporter = &mut Reporter::new(on_progress);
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
                || (is_hopeless && self.implicit_cost == ImplicitCost::Untried);
            let solution = &mut self.solution;
            // Until implicit steps have been planned, they are taken to cost what they would have to
            // beat. The cost of uniformisation would forecast hours for work of seconds.
            let likely = match self.implicit_cost {
                ImplicitCost::Untried if is_stiff => left * STIFF_JUMPS / (rate * end),
                _ => left,
            };
            reporter.foreseen = work + likely.min(solution.budget - solution.cost());
            reporter.report(solution.space.states(), work)?;

            let advance = if solution.is_over_budget() {
                return Ok(Some("more digits would take too long".to_owned()));
            } else if is_stiff && is_time_to_try && self.implicit.is_none() {
                self.consider_implicit(rate, end, reporter)?;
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
                self.implicit_step(implicit, (times, end), sampler, reporter)?
            } else {
                let negligible = solution.negligible * if is_stiff { STIFF_THRESHOLD } else { 1.0 };
                self.uniform.slice(solution, (rate, negligible), (times, end), sampler, reporter)?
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
        let stretch = match self.implicit_cost {
            ImplicitCost::Known(work) => by_jumps.min(until_next_try + work * (end / elapsed).ln()),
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
        let cause = match self.implicit_cost {
            ImplicitCost::TooLarge => {
                format!("the chain is stiff, with rates of {rate}, and too large to eliminate")
            }
            _ if space.events.next().is_some() => "each timed event restarts the solver".to_owned(),
            _ => format!("the chain has rates of {rate}, and does not come to rest"),
        };
        format!("getting from time {now} to {until} would take too long with {states}: {cause}")
    }

    /// Changes over to implicit steps if they would pay, and otherwise decides when to look again.
    fn consider_implicit(
        &mut self,
        rate: f64,
        end: f64,
        reporter: &mut Reporter<'_>,
    ) -> Result<()> {
        let Self { solution, uniform, .. } = self;
        let (states, work) = (solution.space.states(), solution.work);
        let on_share = &mut |_| reporter.report(states, work);
        let planned =
            Implicit::new(&mut solution.space, &solution.chances, solution.negligible, on_share)?;
        self.next_try = 2.0 * uniform.taken.max(FIRST_TRY);
        let Some(mut implicit) = planned else {
            self.implicit_cost = ImplicitCost::TooLarge;
            return Ok(());
        };
        solution.work += std::mem::take(&mut implicit.work);
        self.implicit_cost = ImplicitCost::Known(implicit.usual_work());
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
        reporter: &mut Reporter<'_>,
    ) -> Result<Advance> {
        let solution = &mut self.solution;
        let (now, states, work) = (solution.elapsed, solution.space.states(), solution.work);
        let stop = end.min(now + implicit.span);
        let on_share = &mut |_| reporter.report(states, work);
        let attempt =
            implicit.attempt(&mut solution.space, &solution.chances, stop - now, on_share)?;
        solution.work += std::mem::take(&mut implicit.work);
        self.implicit_cost = ImplicitCost::Known(implicit.usual_work());
        let step = match attempt {
            Attempt::Taken(step) => step,
            Attempt::Failed if 2.0 * self.uniform_pace * implicit.span > implicit.step_work() => {
                self.implicit = Some(implicit);
                return Ok(Advance::Abandoned);
            }
            Attempt::Failed | Attempt::TooLarge => {
                if let Attempt::TooLarge = attempt {
                    self.implicit_cost = ImplicitCost::TooLarge;
                }
                self.uniform.restart();
                return Ok(Advance::Abandoned);
            }
        };
        solution.drift += TOLERANCE;
        solution.misplaced += step.misplaced;
        let mut sampled = 0;
        for time in solution.within(times, stop) {
            on_share(0.0)?;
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
