//! Steps through the phases of one reaction.
//!
//! To show a phase, the reaction is fired again on a copy of the state before it, and stopped after
//! that phase. So the screen shows what the engine really does, and looking changes nothing.

use std::sync::Arc;

use super::in_parallel;
use super::prefetched::Prefetched;
use crate::encoding::BraneMachine;
use crate::machine::{Phase, Reaction, Tree};
use crate::sim::Trajectory;

/// A prefetched phase, together with the state before its reaction.
pub type PrefetchedPhase = Prefetched<Phase, (Arc<Trajectory>, PhaseState)>;

/// The user's position within the phases of one reaction.
pub struct Walk {
    /// The state before the reaction.
    pub before: Arc<Trajectory>,
    pub phase: Phase,
    pub state: PhaseState,
}

/// A copy of the machine that was stopped after one phase.
pub struct PhaseState {
    /// The machine, with its reactions brought up to date for display.
    pub machine: BraneMachine,
    /// In the `cow` phase, the tree in which the remainders still share their contents. `machine`
    /// already counts those contents as the copies that they are about to become.
    pub shared_tree: Option<Tree>,
    pub reaction: Reaction,
    /// The index in the journal of this phase's first record.
    pub journal_start: usize,
}

impl PhaseState {
    /// Fires the next reaction of `before` on a copy, as far as `phase`. Returns `None` if no step
    /// can be taken.
    pub fn take(before: &Trajectory, phase: Phase) -> Option<Self> {
        let (machine, reaction, journal_start) = before.clone().step_up_to(phase).ok()?;
        let shared_tree = (phase == Phase::Cow).then(|| machine.tree().clone());
        let machine = if phase == Phase::Norm { machine } else { machine.into_preview() };
        Some(Self { machine, shared_tree, reaction, journal_start })
    }

    /// Starts computing [`Self::take`] on another thread.
    pub fn prepare(before: Arc<Trajectory>, phase: Phase, ahead: &mut PrefetchedPhase) {
        let source = before.clone();
        ahead.prepare(&before, phase, move || {
            Self::take(&source, phase).map(|state| (source, state))
        });
    }
}

impl Walk {
    /// Starts at the first phase of the reaction that follows `before`. Returns `None` if no step
    /// can be taken.
    pub fn begin(before: &Trajectory, ahead: &mut PrefetchedPhase) -> Option<Self> {
        let phase = Phase::Next;
        let (before, state) = ahead.take(before, phase).or_else(|| {
            let compute = || PhaseState::take(before, phase);
            let (state, copy) = in_parallel(before.machine.tree(), compute, || before.clone());
            Some((copy.into(), state?))
        })?;
        Some(Self { before, phase, state })
    }

    pub fn next_phase(&self) -> Option<Phase> {
        Phase::ALL.get(self.phase as usize + 1).copied()
    }

    pub fn previous_phase(&self) -> Option<Phase> {
        (self.phase as usize).checked_sub(1).map(|earlier| Phase::ALL[earlier])
    }

    fn state_at(&self, phase: Phase, prepared: &mut PrefetchedPhase) -> Option<PhaseState> {
        let state = prepared.take(&self.before, phase).map(|(_, state)| state);
        state.or_else(|| PhaseState::take(&self.before, phase))
    }

    fn turn_to(mut self, phase: Phase, state: PhaseState, ahead: &mut PrefetchedPhase) -> Self {
        ahead.discard(std::mem::replace(&mut self.state, state));
        Self { phase, ..self }
    }

    /// Moves to the next phase. Returns `None` after the last one.
    pub fn forward(self, ahead: &mut PrefetchedPhase) -> Option<Self> {
        let phase = self.next_phase()?;
        let state = self.state_at(phase, ahead)?;
        Some(self.turn_to(phase, state, ahead))
    }

    /// Moves to the previous phase. From the first phase, it returns the state before the reaction
    /// as `Err`.
    pub fn back(self, [ahead, behind]: [&mut PrefetchedPhase; 2]) -> Result<Self, Box<Trajectory>> {
        match self.previous_phase().and_then(|phase| Some((phase, self.state_at(phase, behind)?))) {
            Some((phase, state)) => Ok(self.turn_to(phase, state, behind)),
            None => {
                // A prefetched next phase also holds `before`. Release it, or `before` would have
                // to be copied.
                let next = self.next_phase().and_then(|phase| ahead.take(&self.before, phase));
                behind.discard((self.state, next.map(|(_, state)| state)));
                Err(Arc::unwrap_or_clone(self.before).into())
            }
        }
    }
}
