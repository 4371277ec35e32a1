//! Moving through the history.
//!
//! Each move gives the reason why it stopped short, if it did.

use super::Debugger;
use super::history::{Pulse, Stop, interval};
use crate::error::{Error, Result};
use crate::machine::Halt;
use crate::sim::{Act, Trajectory};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// So many steps replay in a few milliseconds.
const NEAR: u64 = 4096;
/// So many presses of `back` should find a checkpoint near.
const LEAD: u64 = 32;

const INTERRUPTED: &str = "Interrupted.";
pub(super) const AT_START: &str = "This is the start of the history.";

pub(super) fn interrupted() -> Error {
    Error::new("interrupted")
}

fn reason(stop: Stop) -> Option<String> {
    match stop {
        Stop::Arrived | Stop::Asked => None,
        Stop::Halted(Halt::NoReaction) => Some("No reaction is left.".to_owned()),
        Stop::Halted(halt) => Some(format!("Stopped: {halt}.")),
        Stop::Interrupted => Some(INTERRUPTED.to_owned()),
    }
}

impl Debugger {
    pub(super) fn seek(&mut self, step: u64, pulse: Pulse<'_>) -> Option<String> {
        if !self.open_history_to(step, pulse) {
            return Some(INTERRUPTED.to_owned());
        }
        self.leave_walk();
        let step = step.max(self.history.first_step());
        let before = step.saturating_sub(1);
        let kept = self.history.at_or_before(before).steps();
        if !(kept..step).contains(&self.present.steps()) {
            let is_back = step <= self.present.steps();
            let from = if is_back { before } else { kept };
            match self.history.replay(&self.present.script, from, pulse) {
                Some(earlier) => self.present = earlier,
                None => return Some(INTERRUPTED.to_owned()),
            }
        }
        let stop = match self.history.run(&mut self.present, before, pulse) {
            Stop::Arrived => self.witnessed_steps_to(step),
            stop => stop,
        };
        self.finish(stop)
    }

    /// To the state in force at `time`.
    pub(super) fn seek_time(&mut self, time: f64, pulse: Pulse<'_>) -> Option<String> {
        if time < self.history.floor.state.machine.time() && !self.open_history_to(0, pulse) {
            return Some(INTERRUPTED.to_owned());
        }
        self.leave_walk();
        let kept = self.history.latest(|state| state.machine.time() <= time);
        if self.present.machine.time() > time || self.present.steps() < kept.steps() {
            let script = self.present.script.clone();
            self.present = kept.clone();
            self.present.follow(script);
        }
        let stop = self.history.run_with(&mut self.present, u64::MAX, pulse, |trajectory| {
            let next = trajectory.machine.next_time();
            if next > time && next.is_finite() {
                Ok(true)
            } else {
                trajectory.step().map(|_| false)
            }
        });
        self.finish(stop)
    }

    /// Runs at most `steps`, and stops at a breakpoint. A pulse that returns false ends the run
    /// without a reason, so that a screen can run in slices.
    pub fn run(&mut self, direction: Direction, steps: u64, pulse: Pulse<'_>) -> Option<String> {
        self.walk = None;
        match direction {
            Direction::Forward => self.run_forward(steps, pulse),
            Direction::Backward => self.run_backward(steps, pulse),
        }
    }

    fn run_forward(&mut self, steps: u64, pulse: Pulse<'_>) -> Option<String> {
        let until = self.present.steps().saturating_add(steps);
        let mut armed = self.breakpoints.arm(&self.present.machine);
        let mut hit = None;
        let (history, present) = (&mut self.history, &mut self.present);
        let mut step = |trajectory: &mut Trajectory, is_witnessed: bool| {
            let link =
                if is_witnessed { trajectory.step_witnessed()? } else { trajectory.step()? };
            hit = armed.after_step(&trajectory.machine, link);
            Ok(hit.is_some())
        };
        let mut stop =
            history.run_with(present, until.saturating_sub(1), pulse, |it| step(it, false));
        if matches!(stop, Stop::Arrived | Stop::Interrupted) {
            // The user may stop here and go back, so a checkpoint is left a little way behind.
            let is_far = present.steps() - history.at_or_before(present.steps()).steps() > NEAR;
            if is_far {
                history.keep(present);
            }
            let until = until.min(present.steps() + if is_far { 2 * LEAD } else { 1 });
            stop = history
                .run_with(present, until, &mut |_| true, |it| step(it, it.steps() + 1 == until));
        }
        let reason = self.finish(stop);
        if stop == Stop::Arrived {
            self.breakpoints.keep_armed(armed);
        }
        hit.map(|number| self.breakpoints.announce(number)).or(reason)
    }

    /// Stops where a forward run would have.
    fn run_backward(&mut self, steps: u64, pulse: Pulse<'_>) -> Option<String> {
        let goal = self.present.steps().saturating_sub(steps);
        if !self.open_history_to(goal.saturating_sub(1), pulse) {
            return None;
        }
        let first = self.history.first_step();
        let goal = goal.max(first);
        let mut end = self.present.steps().saturating_sub(1);
        let mut hit = None;
        let mut reached = if self.has_breakpoints() { self.present.steps() } else { goal };
        while reached > goal && hit.is_none() {
            let from =
                end.saturating_sub(interval(&self.present)).max(goal.saturating_sub(1)).max(first);
            let Some(mut trajectory) = self.history.replay(&self.present.script, from, pulse)
            else {
                break;
            };
            let mut armed = self.breakpoints.arm_afresh(&trajectory.machine);
            self.history.run_with(&mut trajectory, end, &mut |_| true, |trajectory| {
                let link = trajectory.step()?;
                let number = armed.after_step(&trajectory.machine, link);
                hit = number.map(|number| (trajectory.steps(), number)).or(hit);
                Ok(false)
            });
            (end, reached) = (from, if from == first { goal } else { from + 1 });
        }
        let landing = hit.map_or(reached, |(step, _)| step);
        let stopped = self.seek(landing, &mut |_| true);
        let at_start = (landing == first).then(|| AT_START.to_owned());
        hit.map(|(_, number)| self.breakpoints.announce(number)).or(stopped).or(at_start)
    }

    /// Replaces the future with one that starts with `act`. Marks keep the old one.
    pub(super) fn intervene(&mut self, act: Act) {
        self.leave_walk();
        self.present.intervene(act);
        self.history.branch(&self.present.script, self.present.steps());
    }

    /// Hands `visit` the steps up to `end`, witnessed, in stretches from the latest to the earliest,
    /// until it returns false. Within a stretch `describe` is called in order of time.
    pub(super) fn scan_back<T>(
        &mut self,
        mut end: u64,
        pulse: Pulse<'_>,
        mut describe: impl FnMut(&Trajectory) -> Option<T>,
        mut visit: impl FnMut(T) -> bool,
    ) -> Result<()> {
        const LONGEST_STRETCH: u64 = 1 << 15;
        let mut stretch = 1024;
        while end > 0 {
            if end <= self.history.first_step() && !self.open_history_to(0, pulse) {
                return Err(interrupted());
            }
            let from = end.saturating_sub(stretch).max(self.history.first_step());
            if from >= end {
                break;
            }
            let mut trajectory =
                self.history.replay(&self.present.script, from, pulse).ok_or_else(interrupted)?;
            let mut described = Vec::new();
            let stop = self.history.run_with(&mut trajectory, end, pulse, |trajectory| {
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

    /// Whether `back` would take long. [`Self::prepare_back`] mends that while the user reads.
    pub fn is_back_slow(&self) -> bool {
        let step = self.present.steps().saturating_sub(LEAD);
        step.saturating_sub(self.history.at_or_before(step).steps()) > NEAR
    }

    pub fn prepare_back(&mut self, pulse: Pulse<'_>) {
        let step = self.present.steps().saturating_sub(NEAR / 2);
        if let Some(state) = self.history.replay(&self.present.script, step, pulse) {
            self.history.keep(&state);
        }
    }

    /// False if interrupted.
    pub fn open_history_to(&mut self, step: u64, pulse: Pulse<'_>) -> bool {
        let first = self.history.first_step();
        if step >= first || !self.history.floor.is_untested {
            return true;
        }
        let outcome = self.history.test_floor(&self.start, pulse);
        if outcome == Some(false) {
            self.notices.push(format!(
                "Replaying the model does not lead to the saved state, as when another version of \
                 branescope saved it. History starts at step {first}; marks still open."
            ));
        }
        outcome.is_some()
    }

    pub(super) fn leave_walk(&mut self) {
        self.walk = None;
        self.breakpoints.disarm();
    }

    pub(super) fn witnessed_steps_to(&mut self, step: u64) -> Stop {
        let witnessed = |trajectory: &mut Trajectory| trajectory.step_witnessed().map(|_| false);
        self.history.run_with(&mut self.present, step, &mut |_| true, witnessed)
    }

    /// A run that stops unexpectedly has not witnessed its last step, so that is taken again.
    pub(super) fn finish(&mut self, stop: Stop) -> Option<String> {
        let step = self.present.steps();
        if self.present.last.is_none()
            && step > self.history.first_step()
            && let Some(before) = self.history.replay(&self.present.script, step - 1, &mut |_| true)
        {
            self.present = before;
            self.witnessed_steps_to(step);
        }
        reason(stop)
    }
}
