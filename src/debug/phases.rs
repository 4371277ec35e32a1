//! Walking through one reaction.
//!
//! The reaction is fired again on a copy of the state before it, as far as the wanted phase. So what
//! is shown is what the engine does, and looking changes nothing.

use std::sync::Arc;

use super::ahead::Ahead;
use super::beside;
use crate::encoding::BraneMachine;
use crate::machine::{Phase, Reaction, Tree};
use crate::sim::Trajectory;

/// With the state before its reaction.
pub type PreparedShot = Ahead<Phase, (Arc<Trajectory>, Shot)>;

pub struct Walk {
    pub before: Arc<Trajectory>,
    pub phase: Phase,
    pub shot: Shot,
}

/// The machine after one phase.
pub struct Shot {
    /// Its reactions are up to date.
    pub machine: BraneMachine,
    /// After `cow`, the tree whose remainders still share their contents. The reactions of
    /// `machine` then count those contents as the copies that they are about to become.
    pub shared_tree: Option<Tree>,
    pub reaction: Reaction,
    /// Where this phase's records start in the journal.
    pub journal_start: usize,
}

impl Shot {
    pub fn take(before: &Trajectory, phase: Phase) -> Option<Self> {
        let (machine, reaction, journal_start) = before.clone().step_up_to(phase).ok()?;
        let shared_tree = (phase == Phase::Cow).then(|| machine.tree().clone());
        let machine = if phase == Phase::Norm { machine } else { machine.into_preview() };
        Some(Self { machine, shared_tree, reaction, journal_start })
    }

    pub fn prepare(before: Arc<Trajectory>, phase: Phase, ahead: &mut PreparedShot) {
        let source = before.clone();
        ahead
            .prepare(&before, phase, move || Self::take(&source, phase).map(|shot| (source, shot)));
    }
}

impl Walk {
    /// At the first phase of the reaction after `before`. None if there is none.
    pub fn begin(before: &Trajectory, ahead: &mut PreparedShot) -> Option<Self> {
        let phase = Phase::Next;
        let (before, shot) = ahead.take(before, phase).or_else(|| {
            let shoot = || Shot::take(before, phase);
            let (shot, copy) = beside(before.machine.tree(), shoot, || before.clone());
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

    /// None after the last phase.
    pub fn forward(self, ahead: &mut PreparedShot) -> Option<Self> {
        let phase = self.next_phase()?;
        let shot = self.shot_at(phase, ahead)?;
        Some(self.turn_to(phase, shot, ahead))
    }

    /// From the first phase, that is the state before the reaction.
    pub fn back(self, [ahead, behind]: [&mut PreparedShot; 2]) -> Result<Self, Box<Trajectory>> {
        match self.previous_phase().and_then(|phase| Some((phase, self.shot_at(phase, behind)?))) {
            Some((phase, shot)) => Ok(self.turn_to(phase, shot, behind)),
            None => {
                // The next phase shares that state, which would then have to be copied.
                let next = self.next_phase().and_then(|phase| ahead.take(&self.before, phase));
                behind.discard((self.shot, next.map(|(_, shot)| shot)));
                Err(Arc::unwrap_or_clone(self.before).into())
            }
        }
    }
}
