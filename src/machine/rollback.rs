//! Undoing a change that turns out to pass a limit.
//!
//! What `norm` will merge cannot be foreseen, so near a limit a change is simply made, and an
//! earlier copy of the machine is kept to roll back to. A copy for every step would be slow. But
//! steps are deterministic, so one copy serves for many: it is replayed up to the refused step.

use super::calculus::Calculus;
use super::journal::Phase;
use super::limits::Risk;
use super::next::Choice;
use super::state::{Machine, Version};
use crate::limits::Limit;

/// A copy serves for this many steps for each node, so that making it is a small part of their cost.
const STEPS_PER_NODE: u64 = 16;
/// Copying also has a fixed cost, which is about that of this many nodes.
const FIXED_COST_IN_NODES: u64 = 256;

impl<C: Calculus> Machine<C> {
    /// Makes a change, and undoes it if it passes a limit. `can_replay` says that the change is an
    /// unwatched step of the earliest reaction, which an earlier copy would take by itself.
    #[inline]
    pub(super) fn within_limits(
        &mut self,
        risk: Risk,
        can_replay: bool,
        change: impl FnOnce(&mut Self),
    ) -> Result<(), Limit> {
        self.rollback.0.take_if(|earlier| !can_replay || is_too_old(earlier, self.tree.step));
        if risk == Risk::Unknown && self.rollback.0.is_none() {
            self.keep_copy();
        }
        let before = (self.tree.step, self.waited_until);
        change(self);
        if risk == Risk::Unknown {
            if let Some(limit) = self.passed_limit() {
                self.roll_back(before);
                return Err(limit);
            }
            self.rollback.0.take_if(|_| !can_replay);
        }
        Ok(())
    }

    #[cold]
    fn keep_copy(&mut self) {
        // The bound on the counts only ever rises. Making it exact may show that the risk is over.
        self.tree.measure_highest();
        self.rollback.0 = Some(Box::new(self.clone()));
    }

    #[cold]
    fn roll_back(&mut self, (step, waited_until): (u64, f64)) {
        let Version { state, labels } = self.version;
        *self = *self.rollback.0.take().expect("a risky change keeps a copy");
        while self.tree.step < step {
            let next = self.next(Choice::Earliest).expect("this step has been taken before");
            self.fire(next, Phase::Norm, &mut ());
        }
        self.waited_until = waited_until;
        // The replay may have numbered nodes and labels differently.
        self.version = Version { state: state + 1, labels: labels.max(self.version.labels) + 1 };
    }
}

fn is_too_old<C>(earlier: &Machine<C>, step: u64) -> bool {
    let nodes = earlier.tree.capacity() as u64 + FIXED_COST_IN_NODES;
    step - earlier.tree.step > STEPS_PER_NODE * nodes
}
