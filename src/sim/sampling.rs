//! Runs a trajectory, and takes rows at the times or the steps that a plan asks for.

use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::stop::{Found, Stop};
use super::{Probe, Replayed, Row, Start, Trajectory, Work};
use crate::decimal;
use crate::limits::Limit;
use crate::machine::Halt;
use crate::machine::fast::Budget;

/// The number of steps after which a run stops if it was given no limit.
pub const DEFAULT_STEPS: u64 = 1_000_000;
pub const MOST_SAMPLES: u64 = 10_000_000;

/// How long a run goes on, and when it is sampled.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The time of the last sample. Without one, only the first and the last state are sampled.
    pub until: Option<f64>,
    /// The number of equal intervals between time 0 and `until`.
    pub samples: u64,
    /// The most steps to take, counted from the state at which the run starts.
    pub steps: Option<u64>,
    /// Increasing times that take the place of the equal intervals. The last is `until`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub listed_times: Vec<f64>,
    /// Whether there is a row at the start and after every step, and no other.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_each_step: bool,
}

/// Why a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The last time of the grid was reached.
    Complete,
    /// The condition of `--stop` holds.
    Met,
    NoReaction,
    OutOfSteps,
    /// A run of which only the end is wanted has met a limit before its condition. That is a result.
    Limited(Limit),
    /// The next step or the next row cannot be made.
    Stopped(Halt),
    Interrupted,
}

impl Plan {
    /// Samples at these times, which may come in any order, in place of equal intervals.
    pub fn at_times(self, mut times: Vec<f64>) -> Self {
        times.sort_unstable_by(f64::total_cmp);
        times.dedup();
        let samples = times.len().saturating_sub(1) as u64;
        Self { until: times.last().copied(), samples, listed_times: times, ..self }
    }

    /// Whether the only row is that of the long run, which no simulation can give.
    pub fn is_long_run(&self) -> bool {
        self.until == Some(f64::INFINITY)
    }

    /// The most rows that a run can have, apart from the one that `--stop` adds.
    pub fn rows(&self) -> u64 {
        match self.until {
            _ if self.is_each_step => self.step_limit().saturating_add(1),
            Some(_) => self.samples + 1,
            None => 2,
        }
    }

    pub fn times(&self) -> impl Iterator<Item = f64> {
        let time = |until: f64, index: u64| {
            let listed = self.listed_times.get(index as usize).copied();
            listed.unwrap_or_else(|| decimal::fraction(until, index, self.samples))
        };
        self.until
            .into_iter()
            .flat_map(move |until| (0..=self.samples).map(move |index| time(until, index)))
    }

    /// Describes this many runs on this many threads, for a forecast.
    pub fn work(&self, runs: u64, threads: usize) -> Work {
        Work { until: self.until, steps: self.step_limit(), runs, threads: threads as u64 }
    }

    fn step_limit(&self) -> u64 {
        self.steps.unwrap_or(if self.until.is_some() { u64::MAX } else { DEFAULT_STEPS })
    }
}

/// Runs `trajectory` as `plan` says, and passes each row from its clock on to `emit`.
///
/// `step` takes one step, or a batch of them within the budget that it is given. An error from either
/// callback ends the run.
pub fn sample<E>(
    trajectory: &mut Trajectory,
    plan: &Plan,
    probe: &mut Probe,
    interrupt: &AtomicBool,
    step: impl FnMut(&mut Trajectory, Budget) -> Result<Option<Halt>, E>,
    mut emit: impl FnMut(Row) -> Result<(), E>,
) -> Result<Ending, E> {
    probe.look_from(trajectory);
    let mut run = SampledRun {
        stop: probe.stop.as_ref().map(|condition| Stop::new(condition, trajectory)),
        last_step: trajectory.steps().saturating_add(plan.step_limit()),
        last_row: None,
        trajectory,
        plan,
        probe,
        interrupt,
        step,
        emit: &mut emit,
    };
    match run.finish() {
        Ok(ending) | Err(Early::Ended(ending)) => Ok(ending),
        Err(Early::Failed(error)) => Err(error),
    }
}

/// The ways in which a run ends without another row.
enum Early<E> {
    Ended(Ending),
    Failed(E),
}

struct SampledRun<'a, Step, E> {
    trajectory: &'a mut Trajectory,
    plan: &'a Plan,
    probe: &'a mut Probe,
    interrupt: &'a AtomicBool,
    step: Step,
    emit: &'a mut dyn FnMut(Row) -> Result<(), E>,
    stop: Option<Stop>,
    last_step: u64,
    /// The step and the time of the latest row.
    last_row: Option<(u64, f64)>,
}

impl<Step, E> SampledRun<'_, Step, E>
where
    Step: FnMut(&mut Trajectory, Budget) -> Result<Option<Halt>, E>,
{
    fn finish(&mut self) -> Result<Ending, Early<E>> {
        let (plan, start) = (self.plan, self.trajectory.machine.clock());
        if self.probe.is_end_only {
            let ending = match self.advance(plan.until)? {
                Ending::Stopped(Halt::Limit(limit)) => Ending::Limited(limit),
                ending @ (Ending::Stopped(_) | Ending::Interrupted) => return Ok(ending),
                ending => ending,
            };
            return self.row().map(|()| ending);
        }
        let ending = if plan.is_each_step || plan.until.is_none() {
            if !self.probe.has_first_row {
                self.row()?;
            }
            let ending = self.advance(plan.until)?;
            if !plan.is_each_step && ending != Ending::Met {
                self.row()?;
            }
            ending
        } else {
            let mut times = plan.times().filter(|&time| time >= start);
            loop {
                let Some(time) = times.next() else { break Ending::Complete };
                match self.advance(Some(time))? {
                    Ending::Complete | Ending::NoReaction => self.row_at(time)?,
                    ending => break ending,
                }
            }
        };
        let now = (self.trajectory.steps(), self.trajectory.machine.clock());
        if ending == Ending::Met && self.last_row != Some(now) {
            self.row()?;
        }
        Ok(ending)
    }

    fn row(&mut self) -> Result<(), Early<E>> {
        self.row_at(self.trajectory.machine.clock())
    }

    fn row_at(&mut self, time: f64) -> Result<(), Early<E>> {
        self.last_row = Some((self.trajectory.steps(), time));
        let row = self.probe.row(self.trajectory, time);
        (self.emit)(row.map_err(|halt| Early::Ended(Ending::Stopped(halt)))?).map_err(Early::Failed)
    }

    /// Takes steps up to a time, or until something else ends the run.
    fn advance(&mut self, until: Option<f64>) -> Result<Ending, Early<E>> {
        let is_stepwise = self.plan.is_each_step || self.stop.is_some();
        loop {
            if self.interrupt.load(Ordering::Relaxed) {
                return Ok(Ending::Interrupted);
            }
            let left = self.last_step - self.trajectory.steps();
            if let Some(stop) = &mut self.stop {
                match stop.search(self.trajectory, until.unwrap_or(f64::INFINITY)) {
                    Found::Holds => {
                        for _ in 0..stop.steps_to_settle(self.trajectory, left) {
                            self.take(Budget::new(1, None))?;
                        }
                        return Ok(Ending::Met);
                    }
                    Found::Moved => continue,
                    Found::Nothing => {}
                    Found::GaveUp(halt) => return Ok(Ending::Stopped(halt)),
                }
            }
            if until.is_some_and(|until| self.trajectory.wait_until(until)) {
                return Ok(Ending::Complete);
            }
            if left == 0 {
                let is_over = self.trajectory.machine.queue_len() == 0;
                return Ok(if is_over { Ending::NoReaction } else { Ending::OutOfSteps });
            }
            match self.take(Budget::new(if is_stepwise { 1 } else { left }, until))? {
                None => {}
                Some(Halt::NoReaction) => return Ok(Ending::NoReaction),
                Some(halt) => return Ok(Ending::Stopped(halt)),
            }
        }
    }

    #[inline]
    fn take(&mut self, budget: Budget) -> Result<Option<Halt>, Early<E>> {
        let halt = (self.step)(self.trajectory, budget).map_err(Early::Failed)?;
        if halt.is_none() {
            self.probe.after_step(self.trajectory);
            self.stop.iter_mut().for_each(|stop| stop.after_step(self.trajectory));
            if self.plan.is_each_step {
                self.row()?;
            }
        }
        Ok(halt)
    }
}

/// Replays a run to get the rows from before the clock of its saved state. Returns `None` if the
/// replay is interrupted, or does not lead to that state.
pub fn rows_before(
    start: &Start,
    saved: &Trajectory,
    plan: &Plan,
    probe: &mut Probe,
    interrupt: &AtomicBool,
) -> Option<Result<Vec<Row>, Halt>> {
    let mut times = plan.times().take_while(|&time| time < saved.machine.clock()).peekable();
    let (mut rows, mut first) = (Vec::new(), start.begin().ok()?);
    probe.look_from(&first);
    let replayed = first.replay_to(saved, |replay| {
        probe.after_step(replay);
        if plan.is_each_step {
            rows.push(probe.row(replay, replay.machine.clock()));
        } else {
            while let Some(time) = times.next_if(|&time| replay.wait_until(time)) {
                rows.push(probe.row(replay, time));
            }
        }
        !interrupt.load(Ordering::Relaxed)
    });
    (replayed == Replayed::Arrived).then(|| rows.into_iter().collect())
}
