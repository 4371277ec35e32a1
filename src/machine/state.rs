//! The state of the machine.

use super::ids::KindId;
use super::reactions::{Context, Reactions};
use super::tree::Tree;
use super::windows::Windows;

/// The paper's E ⊢ (t, S, R), for the calculus `C`.
#[derive(Clone, Debug)]
pub struct Machine<C> {
    pub(super) calculus: C,
    /// The paper's E and S: the names and the species.
    pub(super) tree: Tree,
    /// The paper's R: the reactions, with their propensities and times.
    pub(super) reactions: Reactions,
    pub(super) windows: Windows,
    /// The kind for which looking ahead gave up, if it did.
    pub(super) stalled: Option<KindId>,
    /// The earliest time at which an instant reaction is due or a window ends. Before it, only the
    /// queue and the scheduled kinds need to be looked at.
    pub(super) alarm: f64,
    /// The time of the latest instant reaction, and how many have fired in a row at that time.
    pub(super) firings_at_once: (f64, u32),
    /// The paper's t: the time of the last step.
    pub(super) time: f64,
    /// The time up to which the run has waited without a step. It is ignored once `time` is later.
    pub(super) waited_until: f64,
    /// How often each channel has fired.
    pub(super) fired: Vec<u64>,
    /// The kind of the last step. It means nothing before this machine has taken one.
    pub(super) last_kind: KindId,
    pub(super) version: Version,
    pub(super) rollback: RollbackCopy<C>,
}

/// Counters that tell whoever keeps data about a machine when that data is out of date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Version {
    /// Grows with every step and every change from outside.
    pub state: u64,
    /// Grows whenever a label that is not in the tree may have come to mean another boundary.
    pub labels: u64,
}

/// An earlier copy of the machine, kept while a step might pass a limit. See `rollback.rs`.
#[derive(Debug)]
pub(super) struct RollbackCopy<C>(pub Option<Box<Machine<C>>>);

/// A clone goes without the copy, which would double the size of every checkpoint.
impl<C> Clone for RollbackCopy<C> {
    fn clone(&self) -> Self {
        Self(None)
    }
}

impl<C> Machine<C> {
    #[inline]
    pub(super) fn context(&self) -> Context<'_, C> {
        Context { tree: &self.tree, calculus: &self.calculus }
    }
}
