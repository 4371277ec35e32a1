//! Lets another thread follow a job whose result is kept in memory, and interrupt it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::explore::Progress;
use crate::sim::{Forecast, Work};
use crate::text::{counted, printable_lines};

/// The work writes to a monitor, and the thread that waits for the work reads it.
#[derive(Default)]
pub struct Monitor {
    pub(crate) interrupt: AtomicBool,
    runs: AtomicU64,
    finished_runs: AtomicU64,
    step: AtomicU64,
    exploring: Mutex<Option<Progress>>,
    warnings: Arc<Mutex<Vec<String>>>,
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Monitor {
    /// Asks the work to end soon.
    pub fn interrupt(&self) {
        self.interrupt.store(true, Relaxed);
    }

    /// Whether the work is still wanted.
    pub fn goes_on(&self) -> bool {
        !self.interrupt.load(Relaxed)
    }

    /// Says how far the work has come, if it has said so.
    pub fn status(&self) -> Option<String> {
        match (*lock(&self.exploring), self.runs.load(Relaxed), self.step.load(Relaxed)) {
            (Some(progress), ..) => Some(progress.to_string()),
            (None, 0, 0) => None,
            (None, 0, step) => Some(format!("at step {step}")),
            (None, runs, _) => {
                Some(format!("{} of {}", self.finished_runs.load(Relaxed), counted(runs, "run")))
            }
        }
    }

    /// Returns the warnings that have come since the last call.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.warnings))
    }

    pub(crate) fn warn(&self, text: impl AsRef<str>) {
        lock(&self.warnings).push(printable_lines(text.as_ref()));
    }

    pub(crate) fn forecast(&self, work: Work) -> Forecast {
        let warnings = self.warnings.clone();
        Forecast::new(work, move |text| lock(&warnings).push(text.to_owned()))
    }

    pub(crate) fn expect_runs(&self, runs: u64) {
        self.runs.store(runs, Relaxed);
    }

    pub(crate) fn count_run(&self) {
        self.finished_runs.fetch_add(1, Relaxed);
    }

    pub(crate) fn reach_step(&self, step: u64) {
        self.step.store(step, Relaxed);
    }

    pub(crate) fn explore(&self, progress: Option<Progress>) {
        *lock(&self.exploring) = progress;
    }
}
