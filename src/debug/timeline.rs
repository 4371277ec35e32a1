//! The debugger's present state, and the history that it moves through.
//!
//! Each method that moves returns the reason why it stopped early, or `None` if it arrived.

use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Weak};

use super::history::{FirstState, History, OnProgress, Stop, interrupted};
use super::phases::{PrefetchedPhase, Walk};
use super::prefetched::Prefetched;
use super::threads::{free_elsewhere, is_large};
use super::{Reason, Scene};
use crate::error::{Error, Result, fail};
use crate::machine::fast::Budget;
use crate::machine::{Halt, Phase};
use crate::sim::{Act, Forced, Replayed, Script, Start, Trajectory};

pub struct Timeline {
    pub(super) start: Start,
    /// The state at the cursor. During a walk through a reaction's phases, it is already the state
    /// after that reaction.
    pub(super) present: Trajectory,
    /// The walk through a reaction's phases, while one is under way.
    pub(super) walk: Option<Walk>,
    /// The next phase, computed in advance.
    pub(super) next_phase: PrefetchedPhase,
    /// The previous phase, computed in advance.
    pub(super) previous_phase: PrefetchedPhase,
    /// The state one step back, computed in advance.
    pub(super) previous_step: Prefetched<(), Trajectory>,
    pub(super) history: History,
    /// The history from step 0, with its script. It is set aside here while the present belongs to
    /// a history that starts at a state from a file.
    set_aside: Option<(History, Script)>,
    /// The result of the replay to each state from a file, so that no such replay is made twice.
    replayed_floors: Vec<(Weak<Trajectory>, FirstState)>,
    /// Messages for the user about those replays.
    pub(super) notices: Vec<String>,
}

impl Timeline {
    /// `budget` is the number of bytes that checkpoints may take.
    pub fn new(start: Start, present: Trajectory, frontier: u64, budget: usize) -> Self {
        let mut history = History::new(FirstState::at(&present), budget);
        history.frontier = frontier.max(present.steps());
        let (walk, set_aside, replayed_floors, notices, next_phase, previous_phase, previous_step) =
            Default::default();
        Self {
            start,
            present,
            walk,
            next_phase,
            previous_phase,
            previous_step,
            history,
            set_aside,
            replayed_floors,
            notices,
        }
    }

    pub fn scene(&self) -> Scene<'_> {
        let between_steps = || Scene::of(&self.present);
        self.walk.as_ref().map_or_else(between_steps, |walk| Scene::within(walk, self.present.last))
    }

    /// Returns the furthest step that this line of history has reached.
    pub fn frontier(&self) -> u64 {
        self.history.frontier.max(self.present.steps())
    }

    pub fn next_phase(&mut self) -> Option<Reason> {
        if let Some(walk) = self.walk.take_if(|walk| walk.phase < Phase::Norm) {
            self.walk = walk.forward(&mut self.next_phase);
            return None;
        }
        self.end_walk();
        // If an intervention is refused, the step below reports it.
        _ = self.present.apply_until(f64::INFINITY);
        let walk = Walk::begin(&self.present, &mut self.next_phase);
        let stop = self.witnessed_steps_to(self.present.steps() + 1);
        self.walk = walk.filter(|_| stop == Stop::Arrived);
        self.finish(stop)
    }

    pub(super) fn end_walk(&mut self) {
        self.walk.take().into_iter().for_each(|walk| self.next_phase.discard(walk));
    }

    pub fn step(&mut self, steps: u64, on_progress: OnProgress<'_>) -> Option<Reason> {
        // Finishing the reaction under way is the first step.
        match steps.saturating_sub(self.scene().is_under_way().into()) {
            0 => {
                if steps > 0 {
                    self.end_walk();
                }
                None
            }
            steps => self.seek(self.present.steps().saturating_add(steps), on_progress),
        }
    }

    pub fn back(&mut self, steps: u64, on_progress: OnProgress<'_>) -> Option<Reason> {
        let prepared = [&mut self.next_phase, &mut self.previous_phase];
        match self.walk.take_if(|_| steps == 1).map(|walk| walk.back(prepared)) {
            Some(Ok(walk)) => self.walk = Some(walk),
            Some(Err(before)) => self.replace_present(*before),
            None if steps == 0 => {}
            None => {
                let wanted = self.present.steps().checked_sub(steps);
                let stopped = self.seek(wanted.unwrap_or(0), on_progress);
                let fell_short = wanted != Some(self.present.steps());
                return stopped.or(fell_short.then_some(Reason::AtStart));
            }
        }
        None
    }

    /// Moves to the state after this many steps.
    pub fn seek(&mut self, step: u64, on_progress: OnProgress<'_>) -> Option<Reason> {
        if !self.open_history_to(step, on_progress) {
            return Some(Reason::Interrupted);
        }
        self.end_walk();
        let step = step.max(self.history.first_step());
        if self.present.steps().checked_sub(1) == Some(step)
            && let Some(earlier) = self.previous_step.take(&self.present, ())
        {
            self.previous_step.discard(std::mem::replace(&mut self.present, earlier));
            return None;
        }
        let before = step.saturating_sub(1);
        let kept = self.history.at_or_before(before).steps();
        if !(kept..step).contains(&self.present.steps()) {
            let is_back = step <= self.present.steps();
            let from = if is_back { before } else { kept };
            match self.history.replay(&self.present.script, from, on_progress) {
                Some(earlier) => self.replace_present(earlier),
                None => return Some(Reason::Interrupted),
            }
        }
        let stop = match self.history.run(&mut self.present, before, on_progress) {
            Stop::Arrived => self.witnessed_steps_to(step),
            stop => stop,
        };
        self.finish(stop)
    }

    fn replace_present(&mut self, state: Trajectory) {
        let left = std::mem::replace(&mut self.present, state);
        if is_large(left.machine.tree()) {
            free_elsewhere(left);
        }
    }

    /// Moves to the state in force at `time`.
    pub fn seek_time(&mut self, time: f64, on_progress: OnProgress<'_>) -> Option<Reason> {
        if time < self.history.first.state.machine.clock() && !self.open_history_to(0, on_progress)
        {
            return Some(Reason::Interrupted);
        }
        self.end_walk();
        let kept = self.history.latest(|state| state.machine.clock() <= time);
        if self.present.machine.clock() > time || self.present.steps() < kept.steps() {
            let script = self.present.script.clone();
            self.present = kept.clone();
            self.present.follow(script);
        }
        let stop =
            self.history.run_with(&mut self.present, u64::MAX, on_progress, |trajectory, spare| {
                trajectory.step_batch(Budget::new(spare, Some(time)));
                if trajectory.wait_until(time) {
                    Ok(true)
                } else {
                    trajectory.step().map(|_| false)
                }
            });
        let is_over = self.present.machine.queue_len() == 0 && self.present.next_change().is_none();
        let stop =
            if stop == Stop::Asked && is_over { Stop::Halted(Halt::NoReaction) } else { stop };
        self.finish(stop)
    }

    /// Moves to the frontier, and past the interventions that were made there.
    pub fn seek_end(&mut self, on_progress: OnProgress<'_>) -> Option<Reason> {
        let stopped = self.seek(self.frontier(), on_progress);
        stopped.or_else(|| self.present.apply_until(f64::INFINITY).err().map(Reason::Halted))
    }

    /// Returns whether the present line of history leads through `state`.
    pub fn passes_through(&self, state: &Trajectory) -> bool {
        let script = &self.present.script;
        let is_changed_there = script.get(state.applied).is_some_and(|next| {
            let is_later = matches!(next.act, Act::Wait(time) if time > state.machine.clock());
            next.step == state.steps() && !next.act.is_step() && !is_later
        });
        state.lies_on(script) && !is_changed_there
    }

    /// Moves to a stored state, whose history starts at `first`. Returns false if that state lies
    /// on another line of history.
    pub fn jump(&mut self, state: &Trajectory, first: &FirstState) -> bool {
        let (is_same_line, frontier) = (self.passes_through(state), self.frontier());
        let replayed =
            self.replayed_floors.iter().find(|it| it.0.as_ptr() == Arc::as_ptr(&first.state));
        let (mut state, first) = (state.clone(), replayed.map_or(first, |it| &it.1).clone());
        if is_same_line {
            state.follow(self.present.script.clone());
        }
        let mut script = self.present.script.clone();
        if !Arc::ptr_eq(&first.state, &self.history.first.state) {
            let set_aside =
                self.set_aside.take_if(|(it, _)| Arc::ptr_eq(&first.state, &it.first.state));
            let fresh = || (History::new(first, self.history.budget), state.script.clone());
            let (history, its_script) = set_aside.unwrap_or_else(fresh);
            let left = (
                std::mem::replace(&mut self.history, history),
                std::mem::replace(&mut script, its_script),
            );
            self.set_aside =
                Some(left).filter(|(left, _)| left.is_whole()).or(self.set_aside.take());
        }
        self.history.switch(&script, &state.script);
        self.history.frontier = state.steps().max(if is_same_line { frontier } else { 0 });
        self.history.keep(Cow::Borrowed(&state));
        self.present = state;
        self.end_walk();
        is_same_line
    }

    /// Restores a sound present after a panic, which may have struck in the middle of a step. A
    /// damaged present is replayed from a checkpoint. If that fails too, the checkpoint becomes the
    /// present.
    pub fn recover(&mut self) {
        if !catch_unwind(AssertUnwindSafe(|| self.present.machine.fault().is_none()))
            .unwrap_or(false)
        {
            let (step, script) =
                (self.present.steps().saturating_sub(1), self.present.script.clone());
            let replay = catch_unwind(AssertUnwindSafe(|| {
                self.history.replay(&script, step, &mut |_| true)
            }));
            self.present = replay
                .ok()
                .flatten()
                .unwrap_or_else(|| Trajectory::clone(self.history.at_or_before(step)));
        }
    }

    /// Replaces the future with one that starts with `act`. Marks keep the old one.
    pub fn intervene(&mut self, act: Act) -> Result<()> {
        self.present.intervene(act).map_err(Error::new)?;
        self.end_walk();
        self.history.branch(&self.present.script, self.present.steps());
        Ok(())
    }

    /// Replaces the future with one that starts with these steps.
    pub fn force(&mut self, way: Vec<Forced>) {
        self.present.force(way);
        self.end_walk();
        self.history.branch(&self.present.script, self.present.steps());
    }

    pub fn require_whole_step(&self) -> Result<()> {
        if self.scene().is_under_way() {
            fail!("a reaction is under way; finish it with `step`, or undo it with `back`");
        }
        Ok(())
    }

    /// Searches the history backwards from the step `end`.
    ///
    /// The steps are replayed in stretches, and within a stretch `describe` sees each witnessed
    /// step in order of time. `visit` gets those descriptions from the latest to the earliest,
    /// until it returns false.
    pub fn scan_back<T>(
        &mut self,
        mut end: u64,
        on_progress: OnProgress<'_>,
        mut describe: impl FnMut(&Trajectory) -> Option<T>,
        mut visit: impl FnMut(T) -> bool,
    ) -> Result<()> {
        const LONGEST_STRETCH: u64 = 1 << 15;
        let mut stretch = 1024;
        while end > 0 {
            if end <= self.history.first_step() && !self.open_history_to(0, on_progress) {
                return Err(interrupted());
            }
            let from = end.saturating_sub(stretch).max(self.history.first_step());
            if from >= end {
                break;
            }
            let mut trajectory = self
                .history
                .replay(&self.present.script, from, on_progress)
                .ok_or_else(interrupted)?;
            let mut described = Vec::new();
            let stop = self.history.run_with(&mut trajectory, end, on_progress, |trajectory, _| {
                trajectory.step_witnessed()?;
                described.extend(describe(trajectory));
                Ok(false)
            });
            if stop == Stop::Interrupted {
                return Err(interrupted());
            }
            if !described.into_iter().rev().all(&mut visit) {
                break;
            }
            (end, stretch) = (from, LONGEST_STRETCH.min(2 * stretch));
        }
        Ok(())
    }

    /// Makes the history reach back to `step` if it can. For a state from a file, that takes a
    /// replay from the start. Returns false if the replay is interrupted.
    pub fn open_history_to(&mut self, step: u64, on_progress: OnProgress<'_>) -> bool {
        let FirstState { state: stored, is_untested } = self.history.first.clone();
        let has_waited = stored.machine.clock() > stored.machine.time() || stored.applied > 0;
        if !is_untested || step >= stored.steps() + u64::from(has_waited && step == 0) {
            return true;
        }
        match self.history.verify_first_state(&self.start, &mut self.set_aside, on_progress) {
            Replayed::Interrupted => return false,
            Replayed::Arrived => {}
            Replayed::Astray => self.notices.push(format!(
                "Replaying the model does not lead to the saved state, as when another version of \
                 branescope saved it. History starts at step {}; marks still open.",
                stored.steps()
            )),
        }
        self.replayed_floors.push((Arc::downgrade(&stored), self.history.first.clone()));
        true
    }

    fn witnessed_steps_to(&mut self, step: u64) -> Stop {
        let witnessed = |trajectory: &mut Trajectory, _| trajectory.step_witnessed().map(|_| false);
        self.history.run_with(&mut self.present, step, &mut |_| true, witnessed)
    }

    /// Ends a move, and returns why it stopped early. A run that stops unexpectedly has not
    /// witnessed its last step, so that step is taken again for the screen to show.
    pub fn finish(&mut self, stop: Stop) -> Option<Reason> {
        let (step, clock) = (self.present.steps(), self.present.machine.clock());
        if self.present.last.is_none()
            && step > self.history.first_step()
            && let Some(before) = self.history.replay(&self.present.script, step - 1, &mut |_| true)
        {
            self.present = before;
            self.witnessed_steps_to(step);
            self.present.wait_until(clock);
        }
        match stop {
            Stop::Arrived | Stop::Asked => None,
            Stop::Halted(halt) => Some(Reason::Halted(halt)),
            Stop::Interrupted => Some(Reason::Interrupted),
        }
    }
}
