//! Moves work to a second thread when the state is large enough for that to pay off.

use std::thread::{Builder, scope};

use crate::limits::STACK_BYTES;
use crate::machine::Tree;

const MANY_SPECIES: usize = 10_000;

/// Returns whether a pass over the tree takes much longer than starting a thread.
pub fn is_large(tree: &Tree) -> bool {
    tree.species() > MANY_SPECIES
}

/// Returns a builder for a thread with enough stack for the most deeply nested state.
pub fn thread_builder() -> Builder {
    Builder::new().stack_size(STACK_BYTES)
}

/// Drops a value on another thread, because freeing a large state takes as long as copying it.
pub fn free_elsewhere(unused: impl Send + 'static) {
    // Spawning is a lot of generic code, so it is compiled once for a box instead of for each type.
    fn spawn(unused: Box<dyn Send>) {
        _ = thread_builder().spawn(move || drop(unused));
    }
    spawn(Box::new(unused));
}

/// Runs both functions and returns their results. `other` runs on a second thread if the tree is
/// large and a thread can be started, and on this thread otherwise.
pub fn in_parallel<A: Send, B>(
    tree: &Tree,
    other: impl Fn() -> A + Sync,
    own: impl FnOnce() -> B,
) -> (A, B) {
    scope(|scope| {
        let thread = is_large(tree).then(|| thread_builder().spawn_scoped(scope, &other).ok());
        let own = own();
        (thread.flatten().and_then(|thread| thread.join().ok()).unwrap_or_else(&other), own)
    })
}
