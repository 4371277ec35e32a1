//! A large state takes a while to copy, and to free. For a phase or a step either way, another
//! thread does both while the user reads.

use std::sync::Arc;
use std::thread::JoinHandle;

use super::beside::{free_elsewhere, helper};
use crate::sim::{Script, Trajectory};

/// One result, which is made from a state and a wish.
pub struct Ahead<Wish, T> {
    prepared: Option<Prepared<Wish, T>>,
    unused: Option<Box<dyn Send>>,
}

struct Prepared<Wish, T> {
    script: Script,
    place: Place,
    wish: Wish,
    result: JoinHandle<Option<T>>,
}

/// One script leads to only one state at each place on it.
type Place = (u64, usize, f64, f64);

fn place(state: &Trajectory) -> Place {
    (state.steps(), state.applied, state.machine.clock(), state.machine.next_time())
}

impl<Wish, T> Default for Ahead<Wish, T> {
    fn default() -> Self {
        Self { prepared: None, unused: None }
    }
}

impl<Wish: PartialEq + Send + 'static, T: Send + 'static> Ahead<Wish, T> {
    pub fn has(&self, state: &Trajectory, wish: Wish) -> bool {
        self.prepared.as_ref().is_some_and(|it| {
            it.wish == wish && Arc::ptr_eq(&it.script, &state.script) && it.place == place(state)
        })
    }

    pub fn prepare(
        &mut self,
        state: &Trajectory,
        wish: Wish,
        work: impl FnOnce() -> Option<T> + Send + 'static,
    ) {
        let (unused, script, place) = (std::mem::take(self), state.script.clone(), place(state));
        let result = helper().spawn(move || {
            drop(unused);
            work()
        });
        self.prepared = result.ok().map(|result| Prepared { script, place, wish, result });
    }

    /// The result, if it is the one that was prepared.
    pub fn take(&mut self, state: &Trajectory, wish: Wish) -> Option<T> {
        let is_meant = self.has(state, wish);
        self.prepared.take_if(|_| is_meant)?.result.join().ok()?
    }

    /// It waits for [`Self::prepare`] or [`Self::free`], or for the next such thing.
    pub fn discard(&mut self, unused: impl Send + 'static) {
        self.unused = Some(Box::new(unused));
    }

    pub fn free(&mut self) {
        if self.prepared.is_some() || self.unused.is_some() {
            free_elsewhere(std::mem::take(self));
        }
    }
}
