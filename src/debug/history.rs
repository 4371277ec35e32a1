//! Makes every past step reachable, by keeping checkpoints and replaying from the nearest one.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::Series;
use super::threads::{free_elsewhere, is_large};
use crate::error::Error;
use crate::machine::Halt;
use crate::machine::fast::Budget;
use crate::sim::{Replayed, Script, Start, Trajectory};

/// The default memory for checkpoints, which leaves room for the rest of the process within 256 MB.
pub const DEFAULT_HISTORY_MB: u64 = 192;
/// The shortest regular interval between checkpoints, in steps.
const MIN_INTERVAL: u64 = 2048;
/// This many steps of a large state replay in about 50 ms.
const QUICK_INTERVAL: u64 = 32_768;
const STEPS_PER_REPORT: u64 = 32;

/// How far a long command has come, in steps simulated or in states explored.
#[derive(Clone, Copy, Debug)]
pub enum Progress {
    Step(u64),
    /// A step of the run itself, and its time. A time that stands still reveals a runaway `when` rule.
    Running(u64, f64),
    Exploring(crate::explore::Progress),
}

/// A progress callback, which long work calls often. It returns false to interrupt the work.
pub type OnProgress<'a> = &'a mut dyn FnMut(Progress) -> bool;

pub fn interrupted() -> Error {
    Error::new("interrupted")
}

/// Why a stretch of steps ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The run reached the step that it was asked to reach.
    Arrived,
    /// The caller's step function asked to stop.
    Asked,
    Halted(Halt),
    Interrupted,
}

/// The state at which the history begins: the earliest one that is known to lead to the present.
#[derive(Clone)]
pub struct FirstState {
    pub state: Arc<Trajectory>,
    /// True for a state from a file, until a replay from step 0 has been compared with it.
    pub is_untested: bool,
}

impl FirstState {
    pub fn at(state: &Trajectory) -> Self {
        Self { state: Arc::new(state.clone()), is_untested: Self::is_after_start(state) }
    }

    /// Returns whether the state comes after the initial one.
    fn is_after_start(state: &Trajectory) -> bool {
        state.steps() > 0 || state.applied > 0 || state.machine.clock() > 0.0
    }
}

pub struct History {
    pub first: FirstState,
    /// The checkpoints by step, each with its size in bytes.
    checkpoints: BTreeMap<u64, (Arc<Trajectory>, usize)>,
    /// The total size of the checkpoints.
    bytes: usize,
    /// The limit on `bytes`.
    pub budget: usize,
    /// The furthest step that has been reached.
    pub frontier: u64,
    pub series: Series,
}

/// Returns the number of steps between checkpoints. Copying a state takes time in proportion to its
/// species, so the interval grows with them. In a large state it is cut to as little as a third of
/// the number of species, so that `back` stays quick.
pub fn interval(trajectory: &Trajectory) -> u64 {
    let species = trajectory.machine.tree().species() as u64;
    species.clamp(MIN_INTERVAL, QUICK_INTERVAL).max(species / 3)
}

impl History {
    pub fn new(first: FirstState, budget: usize) -> Self {
        let mut series = Series::default();
        series.record(&first.state.machine);
        series.events.look_from(&first.state.machine);
        Self {
            frontier: first.state.steps(),
            first,
            checkpoints: BTreeMap::new(),
            bytes: 0,
            budget,
            series,
        }
    }

    pub fn first_step(&self) -> u64 {
        self.first.state.steps()
    }

    #[cfg(test)]
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Returns the latest checkpoint that `is_early` accepts, or else the first state of the
    /// history.
    pub fn latest(&self, is_early: impl Fn(&Trajectory) -> bool) -> &Trajectory {
        let mut states = self.checkpoints.values().rev().map(|(state, _)| state);
        states.find(|state| is_early(state)).unwrap_or(&self.first.state)
    }

    /// Returns the latest checkpoint at or before `step`, or else the first state of the history.
    pub fn at_or_before(&self, step: u64) -> &Arc<Trajectory> {
        let latest = self.checkpoints.range(..=step).next_back();
        latest.map_or(&self.first.state, |(_, (state, _))| state)
    }

    /// Returns a copy of [`Self::at_or_before`] that is ready to replay `script`.
    pub fn copy_for_replay(&self, script: &Script, step: u64) -> Trajectory {
        let mut trajectory = Trajectory::clone(self.at_or_before(step));
        trajectory.follow(script.clone());
        trajectory
    }

    /// Returns the state at `step`, or the first state of the history if that is later. Returns
    /// `None` if the replay is interrupted.
    pub fn replay(
        &mut self,
        script: &Script,
        step: u64,
        on_progress: OnProgress<'_>,
    ) -> Option<Trajectory> {
        let mut trajectory = self.copy_for_replay(script, step);
        (self.run(&mut trajectory, step, on_progress) != Stop::Interrupted).then_some(trajectory)
    }

    /// Advances `trajectory` to step `until`, and keeps checkpoints on the way.
    pub fn run(
        &mut self,
        trajectory: &mut Trajectory,
        until: u64,
        on_progress: OnProgress<'_>,
    ) -> Stop {
        self.run_with(trajectory, until, on_progress, |trajectory, spare| {
            trajectory.step_batch(Budget::new(spare, None));
            trajectory.step().map(|_| false)
        })
    }

    /// Calls `step` until the trajectory reaches step `until` or `step` returns true, and keeps
    /// checkpoints on the way. `step` must take one step. Its second argument says how many more it
    /// may take in a batch before that one.
    pub fn run_with(
        &mut self,
        trajectory: &mut Trajectory,
        until: u64,
        on_progress: OnProgress<'_>,
        mut step: impl FnMut(&mut Trajectory, u64) -> Result<bool, Halt>,
    ) -> Stop {
        let (mut due, mut work) = (0, 0);
        self.series.events.look_from(&trajectory.machine);
        let stop = 'run: loop {
            if trajectory.steps() >= due || trajectory.machine.extra_work() != work {
                (due, work) = (self.record(trajectory), trajectory.machine.extra_work());
            }
            if trajectory.steps() >= until {
                break Stop::Arrived;
            }
            let (end, next_report) = (due.min(until), trajectory.steps() + STEPS_PER_REPORT);
            while trajectory.steps() < end.min(next_report)
                && trajectory.machine.extra_work() == work
            {
                let stepped = step(trajectory, end - trajectory.steps() - 1);
                self.series.events.note(&trajectory.machine);
                match stepped {
                    Ok(false) => {}
                    Ok(true) => break 'run Stop::Asked,
                    Err(halt) => break 'run Stop::Halted(halt),
                }
            }
            let progress = Progress::Running(trajectory.steps(), trajectory.machine.clock());
            if trajectory.steps() < until && !on_progress(progress) {
                break Stop::Interrupted;
            }
        };
        self.frontier = self.frontier.max(trajectory.steps());
        stop
    }

    /// Keeps a checkpoint and samples the series if either is due, and returns the next step at
    /// which one is. Unusually slow steps count as extra work, which brings the next checkpoint
    /// forward.
    fn record(&mut self, trajectory: &Trajectory) -> u64 {
        let (step, interval) = (trajectory.steps(), interval(trajectory));
        let last = &self.at_or_before(step).machine;
        let mut due = last.steps() + interval;
        if step + trajectory.machine.extra_work().saturating_sub(last.extra_work()) >= due {
            self.keep(Cow::Borrowed(trajectory));
            due = step + interval;
        }
        due.min(self.series.record(&trajectory.machine))
    }

    /// Adds a checkpoint, and drops others if that is needed to stay within the budget.
    pub fn keep(&mut self, trajectory: Cow<'_, Trajectory>) {
        let (step, bytes) = (trajectory.steps(), trajectory.machine.bytes());
        if bytes > self.budget || self.checkpoints.contains_key(&step) {
            return;
        }
        let mut dropped = Vec::new();
        while self.bytes + bytes > self.budget {
            dropped.extend(self.thin(step));
        }
        self.bytes += bytes;
        let mut state = trajectory.into_owned();
        state.forget_wait();
        if is_large(state.machine.tree()) && !dropped.is_empty() {
            free_elsewhere(dropped);
        }
        self.checkpoints.insert(step, (state.into(), bytes));
    }

    /// Removes and returns some checkpoints, so that the rest stay dense near the step `cursor` and
    /// become sparse far from it. It removes those that leave the smallest gap relative to their
    /// distance from the cursor.
    fn thin(&mut self, cursor: u64) -> Vec<Arc<Trajectory>> {
        let steps: Vec<_> = self.checkpoints.keys().copied().collect();
        let loss = |at: usize| {
            let before = at.checked_sub(1).map_or(self.first_step(), |before| steps[before]);
            let after = steps.get(at + 1).copied().unwrap_or(self.frontier.max(cursor));
            after.saturating_sub(before) as f64 / (1.0 + steps[at].abs_diff(cursor) as f64).sqrt()
        };
        let mut order: Vec<_> = (0..steps.len()).map(|at| (loss(at), at)).collect();
        order.sort_unstable_by(|left, right| left.0.total_cmp(&right.0));
        // Two neighbours are never dropped together, because each one's gap was computed with the
        // other still in place.
        let (mut is_dropped, mut dropped) = (vec![false; steps.len() + 2], Vec::new());
        for (_, at) in order.into_iter().take(steps.len() / 8 + 1) {
            if !is_dropped[at]
                && !is_dropped[at + 2]
                && let Some((state, bytes)) = self.checkpoints.remove(&steps[at])
            {
                is_dropped[at + 1] = true;
                self.bytes -= bytes;
                dropped.push(state);
            }
        }
        dropped
    }

    /// Changes from the script `old` to `new`, and forgets everything after the point where they
    /// differ.
    pub fn switch(&mut self, old: &Script, new: &Script) {
        let shared = old.iter().zip(new.iter()).take_while(|(old, new)| old == new).count();
        if let Some(fork) =
            old.get(shared).into_iter().chain(new.get(shared)).map(|it| it.step).min()
        {
            self.branch(new, fork);
        }
    }

    /// Returns whether the history reaches back to the initial state.
    pub fn is_whole(&self) -> bool {
        !FirstState::is_after_start(&self.first.state)
    }

    /// Forgets everything that does not belong to `script`, which departs from the old script at
    /// `step`.
    pub fn branch(&mut self, script: &Script, step: u64) {
        self.checkpoints.retain(|_, (state, _)| state.lies_on(script));
        self.bytes = self.checkpoints.values().map(|(_, bytes)| bytes).sum();
        self.series.forget_from(step + 1);
        self.frontier = step.max(self.first_step());
    }

    /// Checks a first state that came from a file, by replaying the model up to it. If the replay
    /// arrives at the same state, the history is extended back to step 0.
    ///
    /// The replay resumes from `earlier_history` if that holds a history from step 0. If it does not
    /// arrive, it leaves its own history there for the next attempt.
    pub fn verify_first_state(
        &mut self,
        start: &Start,
        earlier_history: &mut Option<(Self, Script)>,
        on_progress: OnProgress<'_>,
    ) -> Replayed {
        let stored = self.first.state.clone();
        let fresh = || {
            Some((Self::new(FirstState::at(&start.begin().ok()?), self.budget), Script::default()))
        };
        let Some((mut whole, script)) = earlier_history.take().or_else(fresh) else {
            self.first.is_untested = false;
            return Replayed::Astray;
        };
        whole.switch(&script, &stored.script);
        let mut replay = Trajectory::clone(whole.at_or_before(stored.steps().saturating_sub(1)));
        let (mut due, mut work) = (0, 0);
        whole.series.events.look_from(&replay.machine);
        let replayed = replay.replay_to(&stored, |state| {
            whole.series.events.note(&state.machine);
            if state.steps() >= due || state.machine.extra_work() != work {
                (due, work) = (whole.record(state), state.machine.extra_work());
            }
            state.steps() % STEPS_PER_REPORT != 1 || on_progress(Progress::Step(state.steps()))
        });
        if replayed == Replayed::Arrived {
            whole.series.join(std::mem::take(&mut self.series));
            whole.frontier = self.frontier;
            *self = whole;
        } else {
            self.first.is_untested = replayed == Replayed::Interrupted;
            *earlier_history = Some((whole, stored.script.clone()));
        }
        replayed
    }
}
