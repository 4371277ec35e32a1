//! Steps through the phases of one reaction.
//!
//! To show a phase, the reaction is fired again on a copy of the state before it, and stopped after
//! that phase. So the screen shows what the engine really does, and looking changes nothing.

use std::sync::Arc;

use super::ahead::Ahead;
use super::in_parallel;
use crate::encoding::BraneMachine;
use crate::machine::{Phase, Reaction, Tree};
use crate::sim::Trajectory;

/// A prefetched phase, together with the state before its reaction.
pub type PreparedShot = Ahead<Phase, (Arc<Trajectory>, Shot)>;

/// The user's position within the phases of one reaction.
pub struct Walk {
    /// The state before the reaction.
    pub before: Arc<Trajectory>,
    pub phase: Phase,
    pub shot: Shot,
}

/// A copy of the machine that was stopped after one phase.
pub struct Shot {
    /// The machine, with its reactions brought up to date for display.
    pub machine: BraneMachine,
    /// In the `cow` phase, the tree in which the remainders still share their contents. `machine`
    /// already counts those contents as the copies that they are about to become.
    pub shared_tree: Option<Tree>,
    pub reaction: Reaction,
    /// The index in the journal of this phase's first record.
    pub journal_start: usize,
}

impl Shot {
    /// Fires the next reaction of `before` on a copy, as far as `phase`. Returns `None` if no step
    /// can be taken.
    pub fn take(before: &Trajectory, phase: Phase) -> Option<Self> {
        let (machine, reaction, journal_start) = before.clone().step_up_to(phase).ok()?;
        let shared_tree = (phase == Phase::Cow).then(|| machine.tree().clone());
        let machine = if phase == Phase::Norm { machine } else { machine.into_preview() };
        Some(Self { machine, shared_tree, reaction, journal_start })
    }

    /// Starts computing [`Self::take`] on another thread.
    pub fn prepare(before: Arc<Trajectory>, phase: Phase, ahead: &mut PreparedShot) {
        let source = before.clone();
        ahead
            .prepare(&before, phase, move || Self::take(&source, phase).map(|shot| (source, shot)));
    }
}

impl Walk {
    /// Starts at the first phase of the reaction that follows `before`. Returns `None` if no step
    /// can be taken.
    pub fn begin(before: &Trajectory, ahead: &mut PreparedShot) -> Option<Self> {
        let phase = Phase::Next;
        let (before, shot) = ahead.take(before, phase).or_else(|| {
            let shoot = || Shot::take(before, phase);
            let (shot, copy) = in_parallel(before.machine.tree(), shoot, || before.clone());
            Some((copy.into(), shot?))
        })?;
        Some(Self { before, phase, shot })
    }

    pub fn next_phase(&self) -> Option<Phase> {
        Phase::ALL.get(self.phase as usize + 1).copied()
    }

    pub fn previous_phase(&self) -> Option<Phase> {
        (self.phase as usize).checked_sub(1).map(|earlier| Phase::ALL[earlier])
    }

    fn shot_at(&self, phase: Phase, prepared: &mut PreparedShot) -> Option<Shot> {
        let shot = prepared.take(&self.before, phase).map(|(_, shot)| shot);
        shot.or_else(|| Shot::take(&self.before, phase))
    }

    fn turn_to(mut self, phase: Phase, shot: Shot, ahead: &mut PreparedShot) -> Self {
        ahead.discard(std::mem::replace(&mut self.shot, shot));
        Self { phase, ..self }
    }

    /// Moves to the next phase. Returns `None` after the last one.
    pub fn forward(self, ahead: &mut PreparedShot) -> Option<Self> {
        let phase = self.next_phase()?;
        let shot = self.shot_at(phase, ahead)?;
        Some(self.turn_to(phase, shot, ahead))
    }

    /// Moves to the previous phase. From the first phase, it returns the state before the reaction
    /// as `Err`.
    pub fn back(self, [ahead, behind]: [&mut PreparedShot; 2]) -> Result<Self, Box<Trajectory>> {
        match self.previous_phase().and_then(|phase| Some((phase, self.shot_at(phase, behind)?))) {
            Some((phase, shot)) => Ok(self.turn_to(phase, shot, behind)),
            None => {
                // A prefetched next phase also holds `before`. Release it, or `before` would have
                // to be copied.
                let next = self.next_phase().and_then(|phase| ahead.take(&self.before, phase));
                behind.discard((self.shot, next.map(|(_, shot)| shot)));
                Err(Arc::unwrap_or_clone(self.before).into())
            }
        }
    }
}
