//! Observables on a grid of times.

use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use super::{Census, Start, Trajectory};
use crate::limits::Limit;
use crate::machine::Halt;
use crate::number::Number;

/// Where a run stops when nothing else says.
pub const DEFAULT_STEPS: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub until: Option<f64>,
    pub samples: u64,
    /// More steps, counted from where the run starts.
    pub steps: Option<u64>,
}

/// The time, then the observables.
pub type Row = Vec<Number>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The last time of the grid was reached.
    Complete,
    NoReaction,
    OutOfSteps,
    Limit(Limit),
    Interrupted,
}

impl Plan {
    pub fn rows(&self) -> u64 {
        self.until.map_or(2, |_| self.samples + 1)
    }

    /// Each is computed afresh, so that no error adds up, and the last is the end itself.
    pub fn times(&self) -> impl Iterator<Item = f64> + use<> {
        let Self { until, samples, .. } = *self;
        let time = move |until: f64, index: u64| match index as f64 * until / samples as f64 {
            _ if index == samples => until,
            time if time.is_finite() => time,
            _ => until / samples as f64 * index as f64,
        };
        until.into_iter().flat_map(move |until| (0..=samples).map(move |index| time(until, index)))
    }

    fn step_limit(&self) -> u64 {
        self.steps.unwrap_or(if self.until.is_some() { u64::MAX } else { DEFAULT_STEPS })
    }
}

/// Runs `trajectory` by `plan`, and hands over each row from its present time on. `step` takes one
/// step. An error from either ends the run.
pub fn sample<E>(
    trajectory: &mut Trajectory,
    plan: &Plan,
    stop: &AtomicBool,
    mut step: impl FnMut(&mut Trajectory) -> Result<Option<Halt>, E>,
    mut emit: impl FnMut(Row) -> Result<(), E>,
) -> Result<Ending, E> {
    let last_step = trajectory.steps().saturating_add(plan.step_limit());
    let mut advance = |trajectory: &mut Trajectory, until: Option<f64>| loop {
        if stop.load(Ordering::Relaxed) {
            return Ok(Ending::Interrupted);
        }
        if until.is_some_and(|until| trajectory.machine.next_time() > until) {
            return Ok(Ending::Complete);
        }
        if trajectory.steps() >= last_step {
            let is_over = trajectory.machine.queue_len() == 0;
            return Ok(if is_over { Ending::NoReaction } else { Ending::OutOfSteps });
        }
        match step(trajectory)? {
            None => {}
            Some(Halt::NoReaction) => return Ok(Ending::NoReaction),
            Some(Halt::Limit(limit)) => return Ok(Ending::Limit(limit)),
        }
    };
    let start = trajectory.machine.time();
    if plan.until.is_none() {
        emit(row(trajectory, start))?;
        let ending = advance(trajectory, None)?;
        emit(row(trajectory, trajectory.machine.time()))?;
        return Ok(ending);
    }
    for time in plan.times().filter(|&time| time >= start) {
        match advance(trajectory, Some(time))? {
            Ending::Complete | Ending::NoReaction => emit(row(trajectory, time))?,
            ending => return Ok(ending),
        }
    }
    Ok(Ending::Complete)
}

fn row(trajectory: &Trajectory, time: f64) -> Row {
    [Number::Real(time)].into_iter().chain(Census::new(&trajectory.machine).observables()).collect()
}

/// The rows from before the time of a saved state, by replay. None if the replay is stopped, or
/// does not lead to that state.
pub fn rows_before(
    start: &Start,
    saved: &Trajectory,
    plan: &Plan,
    stop: &AtomicBool,
) -> Option<Vec<Row>> {
    let mut replay = start.begin().ok()?;
    replay.follow(saved.past());
    let mut times = plan.times().take_while(|&time| time < saved.machine.time()).peekable();
    let mut rows = Vec::new();
    while replay.steps() < saved.steps() && !stop.load(Ordering::Relaxed) {
        while let Some(time) = times.next_if(|&time| time < replay.machine.next_time()) {
            rows.push(row(&replay, time));
        }
        replay.step().ok().filter(|_| replay.machine.time() <= saved.machine.time())?;
    }
    replay.is_same_state(saved).then_some(rows)
}
