//! A large state takes a while to copy, and to free. For a walk through a reaction's phases, another
//! thread does both while the user reads.

use std::sync::Arc;
use std::thread::JoinHandle;

use super::beside::helper;
use super::phases::Shot;
use crate::machine::Phase;
use crate::sim::Trajectory;

#[derive(Default)]
pub struct Ahead {
    prepared: Option<Prepared>,
    unused: Option<Box<dyn Send>>,
}

struct Prepared {
    before: Arc<Trajectory>,
    phase: Phase,
    shot: JoinHandle<Option<Shot>>,
}

impl Prepared {
    /// One script leads to only one state at each place on it.
    fn is_for(&self, before: &Trajectory, phase: Phase) -> bool {
        let place =
            |it: &Trajectory| (it.steps(), it.applied, it.machine.clock(), it.machine.next_time());
        self.phase == phase
            && Arc::ptr_eq(&self.before.script, &before.script)
            && place(&self.before) == place(before)
    }
}

impl Ahead {
    pub fn has(&self, before: &Trajectory, phase: Phase) -> bool {
        self.prepared.as_ref().is_some_and(|it| it.is_for(before, phase))
    }

    pub fn prepare(&mut self, before: Arc<Trajectory>, phase: Phase) {
        let (unused, source) = (std::mem::take(self), before.clone());
        let work = move || {
            drop(unused);
            Shot::take(&source, phase)
        };
        self.prepared = helper().spawn(work).ok().map(|shot| Prepared { before, phase, shot });
    }

    /// The shot, if it is the one that was prepared, with a copy of `before`.
    pub fn take(&mut self, before: &Trajectory, phase: Phase) -> Option<(Arc<Trajectory>, Shot)> {
        let prepared = self.prepared.take_if(|it| it.is_for(before, phase))?;
        Some((prepared.before, prepared.shot.join().ok()??))
    }

    /// It waits for [`Self::prepare`] or [`Self::free`], or for the next such thing.
    pub fn discard(&mut self, unused: impl Send + 'static) {
        self.unused = Some(Box::new(unused));
    }

    pub fn free(&mut self) {
        if self.prepared.is_some() || self.unused.is_some() {
            let unused = std::mem::take(self);
            _ = helper().spawn(move || drop(unused));
        }
    }
}
