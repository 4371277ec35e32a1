//! Watching a step phase by phase.

use super::journal::Phase;
use super::reaction::Reaction;
use super::state::Machine;

/// An observer is shown the machine after each phase of a step. Pass `&mut ()` to observe nothing.
pub trait Observer<C> {
    /// Whether to call [`Self::after`], and to keep a journal of the step in the tree.
    fn is_watching(&self) -> bool {
        true
    }

    fn after(&mut self, phase: Phase, machine: &Machine<C>, reaction: &Reaction);
}

impl<C> Observer<C> for () {
    fn is_watching(&self) -> bool {
        false
    }

    fn after(&mut self, _: Phase, _: &Machine<C>, _: &Reaction) {}
}
