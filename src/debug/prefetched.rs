//! Computes a result on another thread before it is asked for.
//!
//! Copying or freeing a large state takes long enough to notice. So the states for the neighbouring
//! phases and steps are made, and old ones are freed, while the user is reading the screen.

use std::sync::Arc;
use std::thread::JoinHandle;

use super::threads::{free_elsewhere, thread_builder};
use crate::sim::{Script, Trajectory};

/// Holds at most one prefetched result, which is computed from a state and a request.
pub struct Prefetched<Request, T> {
    prepared: Option<Prepared<Request, T>>,
    /// A value that is waiting to be freed on another thread.
    unused: Option<Box<dyn Send>>,
}

struct Prepared<Request, T> {
    script: Script,
    position: Position,
    request: Request,
    result: JoinHandle<Option<T>>,
}

/// A state's step, number of applied interventions, clock and next reaction time. Together with the
/// script of interventions, these identify the state.
type Position = (u64, usize, f64, f64);

fn position(state: &Trajectory) -> Position {
    (state.steps(), state.applied, state.machine.clock(), state.machine.next_time())
}

impl<Request, T> Default for Prefetched<Request, T> {
    fn default() -> Self {
        Self { prepared: None, unused: None }
    }
}

impl<Request: PartialEq + Send + 'static, T: Send + 'static> Prefetched<Request, T> {
    /// Returns whether the result for this state and request is ready or being computed.
    pub fn has(&self, state: &Trajectory, request: Request) -> bool {
        self.prepared.as_ref().is_some_and(|it| {
            it.request == request
                && Arc::ptr_eq(&it.script, &state.script)
                && it.position == position(state)
        })
    }

    /// Starts `work` on another thread, which first frees whatever was held before.
    pub fn prepare(
        &mut self,
        state: &Trajectory,
        request: Request,
        work: impl FnOnce() -> Option<T> + Send + 'static,
    ) {
        let (unused, script, position) =
            (std::mem::take(self), state.script.clone(), position(state));
        let result = thread_builder().spawn(move || {
            drop(unused);
            work()
        });
        self.prepared = result.ok().map(|result| Prepared { script, position, request, result });
    }

    /// Waits for the result and returns it, or returns `None` if it was not prefetched.
    pub fn take(&mut self, state: &Trajectory, request: Request) -> Option<T> {
        let is_prepared = self.has(state, request);
        self.prepared.take_if(|_| is_prepared)?.result.join().ok()?
    }

    /// Keeps a value for the next [`Self::prepare`] or [`Self::free`] to drop on another thread. If
    /// another value is discarded before then, this one is dropped at that point.
    pub fn discard(&mut self, unused: impl Send + 'static) {
        self.unused = Some(Box::new(unused));
    }

    /// Drops the result and any discarded value on another thread.
    pub fn free(&mut self) {
        if self.prepared.is_some() || self.unused.is_some() {
            free_elsewhere(std::mem::take(self));
        }
    }
}
