//! Uses the time in which the user reads the screen to compute the states that the next key may ask
//! for. This only affects speed: every move gives the same result without it.

use std::borrow::Cow;

use super::history::OnProgress;
use super::phases::PhaseState;
use super::threads::is_large;
use super::timeline::Timeline;
use crate::machine::Phase;
use crate::sim::Trajectory;

/// Above this many species, speculative copies of the state would take too much memory.
const MAX_PREPARED_SPECIES: usize = 500_000;
/// A checkpoint within this many steps is close enough to replay from in a few milliseconds.
const NEAR: u64 = 4096;
/// This many presses of `back` in a row should all find a close checkpoint.
const LEAD: u64 = 32;

impl Timeline {
    /// Starts computing the next phase on another thread, if the user is walking through the phases
    /// of a large state. It also frees prefetched states that are no longer useful. It returns at
    /// once.
    pub fn prefetch_next_phase(&mut self) {
        if !self.is_worth_preparing() {
            self.previous_step.free();
        }
        if self.walk.is_none() {
            self.previous_phase.free();
        }
        let next = self.walk.as_ref().and_then(|walk| Some((&walk.before, walk.next_phase()?)));
        match next.filter(|(before, _)| is_large(before.machine.tree())) {
            Some((before, phase)) if self.next_phase.has(before, phase) => {}
            Some((before, phase)) => {
                PhaseState::prepare(before.clone(), phase, &mut self.next_phase)
            }
            None if !self.is_worth_preparing() => self.next_phase.free(),
            None if self.walk.is_some() => self.prepare_reaction(),
            None => {}
        }
    }

    /// Starts computing the previous phase or step, and between steps also the first phase of the
    /// next one. This blocks for as long as it takes to copy the state once.
    pub fn prefetch_adjacent_states(&mut self) {
        let previous = self.walk.as_ref().and_then(|it| Some((&it.before, it.previous_phase()?)));
        if let Some((before, phase)) = previous.filter(|_| self.has_copies_to_spare())
            && !self.previous_phase.has(before, phase)
        {
            PhaseState::prepare(before.clone(), phase, &mut self.previous_phase);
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
        is_large(tree) && tree.species() <= MAX_PREPARED_SPECIES
    }

    fn is_worth_preparing(&self) -> bool {
        self.has_copies_to_spare() && !self.scene().is_under_way()
    }

    /// Starts computing the first phase of the next reaction.
    fn prepare_reaction(&mut self) {
        if !self.next_phase.has(&self.present, Phase::Next) {
            PhaseState::prepare(self.present.clone().into(), Phase::Next, &mut self.next_phase);
        }
    }

    /// Starts computing the state one step back, unless the nearest checkpoint is too far away.
    fn prepare_last_step(&mut self) {
        let Some(before) = self.present.steps().checked_sub(2) else { return };
        let (kept, script) =
            (self.history.at_or_before(before).clone(), self.present.script.clone());
        let Some(steps) = before.checked_sub(kept.steps()) else { return };
        if !self.is_back_slow() && !self.previous_step.has(&self.present, ()) {
            self.previous_step.prepare(&self.present, (), move || {
                let mut state = Trajectory::clone(&kept);
                state.follow(script);
                state.run(steps, None).and_then(|_| state.step_witnessed()).ok().map(|_| state)
            });
        }
    }

    /// Returns whether `back` would need a long replay, which [`Self::prepare_back`] can do in
    /// advance.
    pub fn is_back_slow(&self) -> bool {
        let step = self.present.steps().saturating_sub(LEAD);
        step.saturating_sub(self.history.at_or_before(step).steps()) > NEAR
    }

    /// Adds a checkpoint shortly before the current step. If it is interrupted, it keeps a
    /// checkpoint as far as it got, so the next call continues from there.
    pub fn prepare_back(&mut self, on_progress: OnProgress<'_>) {
        let step = self.present.steps().saturating_sub(NEAR / 2);
        let mut state = self.history.copy_for_replay(&self.present.script, step);
        self.history.run(&mut state, step, on_progress);
        // Replaying a small state fills its cache of steps. A copy leaves that cache out, so it
        // makes a smaller checkpoint.
        let is_lean = is_large(state.machine.tree());
        self.history.keep(if is_lean { Cow::Owned(state) } else { Cow::Borrowed(&state) });
    }
}
