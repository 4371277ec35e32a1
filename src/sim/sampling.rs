//! Runs a trajectory and samples its observables, or a histogram, on a grid of times.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::{Census, EventLog, Forecast, Replayed, Start, Trajectory, Work};
use crate::decimal;
use crate::machine::Halt;
use crate::machine::fast::Budget;
use crate::number::Number;
use crate::syntax::Spread;

/// The number of steps after which a run stops if it was given no limit.
pub const DEFAULT_STEPS: u64 = 1_000_000;
pub const MOST_SAMPLES: u64 = 10_000_000;

/// How long a run goes on, and when it is sampled.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The time of the last sample. Without one, only the first and the last state are sampled.
    pub until: Option<f64>,
    /// The number of equal intervals between time 0 and `until`.
    pub samples: u64,
    /// The most steps to take, counted from the state at which the run starts.
    pub steps: Option<u64>,
}

/// The sample at one time. It holds the numbers of one run, or their statistics over many.
#[derive(Clone, Debug)]
pub struct Row<T = Number> {
    pub time: f64,
    /// The value of each observable, in the model's order.
    pub values: Vec<T>,
    /// The bars of a histogram: each value that occurs, in order, with the number of cells that
    /// have it.
    pub bars: Vec<(Number, T)>,
}

/// What to record of a run.
#[derive(Clone, Default)]
pub struct Probe {
    /// If this is set, the rows hold this histogram in place of the observables.
    pub spread: Option<Arc<Spread>>,
    /// If this is set, the times of the events are logged.
    pub events: Option<EventLog>,
    /// If this is set, it is told of the run's progress.
    pub forecast: Option<Forecast>,
}

impl Probe {
    fn row(&self, trajectory: &Trajectory, time: f64) -> Row {
        let census = Census::new(&trajectory.machine);
        match &self.spread {
            Some(spread) => Row { time, values: Vec::new(), bars: census.spread(spread) },
            None => Row { time, values: census.observables(), bars: Vec::new() },
        }
    }

    fn look_from(&mut self, trajectory: &Trajectory) {
        self.events.iter_mut().for_each(|events| events.look_from(&trajectory.machine));
        self.forecast.iter_mut().for_each(|forecast| forecast.begin_run(trajectory));
    }

    #[inline]
    fn after_step(&mut self, trajectory: &Trajectory) {
        self.events.iter_mut().for_each(|events| events.note(&trajectory.machine));
        self.forecast.iter_mut().for_each(|forecast| forecast.after_step(trajectory));
    }

    pub fn event_times(&self, trajectory: &Trajectory) -> Vec<(f64, String)> {
        self.events.as_ref().map(|events| events.times(trajectory.model())).unwrap_or_default()
    }
}

/// Why a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The last time of the grid was reached.
    Complete,
    NoReaction,
    OutOfSteps,
    /// The next step cannot be taken.
    Stopped(Halt),
    Interrupted,
}

impl Plan {
    /// Whether the only row is that of the long run, which no simulation can give.
    pub fn is_long_run(&self) -> bool {
        self.until == Some(f64::INFINITY)
    }

    pub fn rows(&self) -> u64 {
        self.until.map_or(2, |_| self.samples + 1)
    }

    pub fn times(&self) -> impl Iterator<Item = f64> + use<> {
        let Self { until, samples, .. } = *self;
        let time = move |until: f64, index: u64| decimal::fraction(until, index, samples);
        until.into_iter().flat_map(move |until| (0..=samples).map(move |index| time(until, index)))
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
    stop: &AtomicBool,
    mut step: impl FnMut(&mut Trajectory, Budget) -> Result<Option<Halt>, E>,
    mut emit: impl FnMut(Row) -> Result<(), E>,
) -> Result<Ending, E> {
    let last_step = trajectory.steps().saturating_add(plan.step_limit());
    let mut advance = |trajectory: &mut Trajectory, probe: &mut Probe, until: Option<f64>| loop {
        if stop.load(Ordering::Relaxed) {
            return Ok(Ending::Interrupted);
        }
        if until.is_some_and(|until| trajectory.wait_until(until)) {
            return Ok(Ending::Complete);
        }
        if trajectory.steps() >= last_step {
            let is_over = trajectory.machine.queue_len() == 0;
            return Ok(if is_over { Ending::NoReaction } else { Ending::OutOfSteps });
        }
        match step(trajectory, Budget::new(last_step - trajectory.steps(), until))? {
            None => probe.after_step(trajectory),
            Some(Halt::NoReaction) => return Ok(Ending::NoReaction),
            Some(halt) => return Ok(Ending::Stopped(halt)),
        }
    };
    let start = trajectory.machine.clock();
    probe.look_from(trajectory);
    if plan.until.is_none() {
        emit(probe.row(trajectory, start))?;
        let ending = advance(trajectory, probe, None)?;
        emit(probe.row(trajectory, trajectory.machine.clock()))?;
        return Ok(ending);
    }
    for time in plan.times().filter(|&time| time >= start) {
        match advance(trajectory, probe, Some(time))? {
            Ending::Complete | Ending::NoReaction => emit(probe.row(trajectory, time))?,
            ending => return Ok(ending),
        }
    }
    Ok(Ending::Complete)
}

/// Replays a run to get the rows from before the clock of its saved state. Returns `None` if the
/// replay is interrupted, or does not lead to that state.
pub fn rows_before(
    start: &Start,
    saved: &Trajectory,
    plan: &Plan,
    probe: &mut Probe,
    stop: &AtomicBool,
) -> Option<Vec<Row>> {
    let mut times = plan.times().take_while(|&time| time < saved.machine.clock()).peekable();
    let (mut rows, mut first) = (Vec::new(), start.begin().ok()?);
    probe.look_from(&first);
    let replayed = first.replay_to(saved, |replay| {
        probe.after_step(replay);
        while let Some(time) = times.next_if(|&time| replay.wait_until(time)) {
            rows.push(probe.row(replay, time));
        }
        !stop.load(Ordering::Relaxed)
    });
    (replayed == Replayed::Arrived).then_some(rows)
}
