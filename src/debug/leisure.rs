//! What the timeline does while the user reads, so that the next key finds its work done.

use std::borrow::Cow;

use super::beside::is_large;
use super::history::Pulse;
use super::phases::Shot;
use super::timeline::Timeline;
use crate::machine::Phase;
use crate::sim::Trajectory;

/// Several copies of a larger state are too much to keep on the chance that they are wanted.
const MOST_PREPARED_SPECIES: usize = 500_000;
/// So many steps replay in a few milliseconds.
const NEAR: u64 = 4096;
/// So many presses of `back` should find a checkpoint near.
const LEAD: u64 = 32;

impl Timeline {
    /// During a walk, starts on the next phase, so that it is ready when it is asked for.
    pub fn look_ahead(&mut self) {
        if !self.is_worth_preparing() {
            self.behind.free();
        }
        if self.walk.is_none() {
            self.phase_behind.free();
        }
        let next = self.walk.as_ref().and_then(|walk| Some((&walk.before, walk.next_phase()?)));
        match next.filter(|(before, _)| is_large(before.machine.tree())) {
            Some((before, phase)) if self.ahead.has(before, phase) => {}
            Some((before, phase)) => Shot::prepare(before.clone(), phase, &mut self.ahead),
            None if !self.is_worth_preparing() => self.ahead.free(),
            None if self.walk.is_some() => self.prepare_reaction(),
            None => {}
        }
    }

    /// Starts on the way back, and between steps on the way on. That keeps this thread for the time
    /// of one copy.
    pub fn look_around(&mut self) {
        let previous = self.walk.as_ref().and_then(|it| Some((&it.before, it.previous_phase()?)));
        if let Some((before, phase)) = previous.filter(|_| self.has_copies_to_spare())
            && !self.phase_behind.has(before, phase)
        {
            Shot::prepare(before.clone(), phase, &mut self.phase_behind);
        }
        if self.is_worth_preparing() {
            if self.walk.is_none() {
                self.prepare_last_step();
            }
            self.prepare_reaction();
        }
    }

    fn has_copies_to_spare(&self) -> bool {
        let tree = self.present.machine.tree();
        is_large(tree) && tree.species() <= MOST_PREPARED_SPECIES
    }

    fn is_worth_preparing(&self) -> bool {
        self.has_copies_to_spare() && !self.scene().is_under_way()
    }

    fn prepare_reaction(&mut self) {
        if !self.ahead.has(&self.present, Phase::Next) {
            Shot::prepare(self.present.clone().into(), Phase::Next, &mut self.ahead);
        }
    }

    fn prepare_last_step(&mut self) {
        let Some(before) = self.present.steps().checked_sub(2) else { return };
        let (kept, script) =
            (self.history.at_or_before(before).clone(), self.present.script.clone());
        let Some(steps) = before.checked_sub(kept.steps()) else { return };
        if !self.is_back_slow() && !self.behind.has(&self.present, ()) {
            self.behind.prepare(&self.present, (), move || {
                let mut state = Trajectory::clone(&kept);
                state.follow(script);
                state.run(steps, None).and_then(|_| state.step_witnessed()).ok().map(|_| state)
            });
        }
    }

    /// Whether `back` would take long. [`Self::prepare_back`] mends that.
    pub fn is_back_slow(&self) -> bool {
        let step = self.present.steps().saturating_sub(LEAD);
        step.saturating_sub(self.history.at_or_before(step).steps()) > NEAR
    }

    /// If it is interrupted, it keeps the way that it has made.
    pub fn prepare_back(&mut self, pulse: Pulse<'_>) {
        let step = self.present.steps().saturating_sub(NEAR / 2);
        let mut state = self.history.set_out(&self.present.script, step);
        self.history.run(&mut state, step, pulse);
        // A small state has remembered steps by now, which a copy leaves out.
        let is_lean = is_large(state.machine.tree());
        self.history.keep(if is_lean { Cow::Owned(state) } else { Cow::Borrowed(&state) });
    }
}
