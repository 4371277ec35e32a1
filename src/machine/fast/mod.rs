//! Fast paths: optional ways to take the same steps as [`Machine::step`], with less work.
//!
//! Every fast path keeps the contract of [`FastPath`]. It accepts only the kinds whose declared reads
//! and writes it knows, so a new feature of the machine is slow at first, and never wrong. The
//! property tests compare each path with the plain engine, down to every name and random number.

mod batch;
mod cached;
mod interface;
mod local;

use self::cached::CachedPath;
use self::interface::FastPath;
pub use self::interface::{Budget, PathCounts};
use self::local::LocalPath;
use super::calculus::Calculus;
use super::state::Machine;

/// No call takes more steps than this, so that a run can be interrupted promptly.
const LONGEST_BATCH: u64 = 1024;

/// Which ways of taking a step a run may use. The trajectory is the same with either.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    /// Every step goes through the paper's reaction rule.
    Plain,
    /// A fast path takes each step that it can.
    #[default]
    Auto,
}

/// The fast paths of one machine. They notice by themselves when anything else has changed it.
#[derive(Debug, Default)]
pub struct FastPaths {
    pub engine: Engine,
    /// Whoever takes a plain step instead must count it here.
    pub counts: PathCounts,
    cached: Box<CachedPath>,
    local: LocalPath,
    /// The version of the state whose next step both paths have declined, so they are not asked twice.
    declined: Option<u64>,
}

/// A clone starts with empty caches, because checkpoints are many and the caches refill quickly.
impl Clone for FastPaths {
    fn clone(&self) -> Self {
        Self { engine: self.engine, counts: self.counts, ..Self::default() }
    }
}

impl FastPaths {
    /// Takes steps within the budget, and returns how many. If it returns 0, the machine is untouched.
    #[inline]
    pub fn try_steps<C: Calculus>(&mut self, machine: &mut Machine<C>, budget: Budget) -> u64 {
        let state = Some(machine.version.state);
        if self.engine == Engine::Plain || budget.steps == 0 || self.declined == state {
            return 0;
        }
        let budget = Budget { steps: budget.steps.min(LONGEST_BATCH), ..budget };
        let mut steps = self.cached.try_steps(machine, budget, &mut self.counts);
        if steps == 0 {
            // The cached path is the quicker one, so the local path only runs until that is due again.
            let most = budget.steps.min(self.cached.steps_to_wait(machine).max(1));
            steps =
                self.local.try_steps(machine, Budget { steps: most, ..budget }, &mut self.counts);
        }
        if steps == 0 && (budget.until == f64::INFINITY || machine.next_time() <= budget.until) {
            self.declined = state;
        }
        steps
    }
}
