//! The one interface that every fast path has.

use std::ops::AddAssign;

use crate::machine::calculus::Calculus;
use crate::machine::state::Machine;

pub trait FastPath {
    /// Takes as many of the next steps as this path can within the budget, adds them to `counts`, and
    /// returns how many it took. It never takes the step of a scheduled kind.
    ///
    /// The machine is then exactly as the plain engine would have left it, with nothing deferred. A
    /// path that returns 0 has declined, and has changed nothing. It declines wherever the step
    /// could be refused, so that only the plain engine reports faults and limits.
    fn try_steps<C: Calculus>(
        &mut self,
        machine: &mut Machine<C>,
        budget: Budget,
        counts: &mut PathCounts,
    ) -> u64;
}

/// How far a fast path may go.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub steps: u64,
    /// No step that is due after this time is taken.
    pub until: f64,
}

impl Budget {
    pub fn new(steps: u64, until: Option<f64>) -> Self {
        Self { steps, until: until.unwrap_or(f64::INFINITY) }
    }
}

/// How many steps have been taken in each way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PathCounts {
    pub plain: u64,
    pub local: u64,
    pub cached: u64,
}

impl AddAssign for PathCounts {
    fn add_assign(&mut self, other: Self) {
        self.plain += other.plain;
        self.local += other.local;
        self.cached += other.cached;
    }
}
