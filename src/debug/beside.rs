//! Two pieces of work at once, where the state is large enough for that to pay.

use std::thread::{Builder, scope};

use crate::limits::STACK_BYTES;
use crate::machine::Tree;

const MANY_SPECIES: usize = 10_000;

pub fn is_large(tree: &Tree) -> bool {
    tree.species() > MANY_SPECIES
}

pub fn helper() -> Builder {
    Builder::new().stack_size(STACK_BYTES)
}

/// Freeing a large state takes as long as copying it.
pub fn free_elsewhere(unused: impl Send + 'static) {
    _ = helper().spawn(move || drop(unused));
}

/// If there is no other thread to be had, this one does both.
pub fn beside<A: Send, B>(
    tree: &Tree,
    other: impl Fn() -> A + Sync,
    own: impl FnOnce() -> B,
) -> (A, B) {
    scope(|scope| {
        let thread = is_large(tree).then(|| helper().spawn_scoped(scope, &other).ok());
        let own = own();
        (thread.flatten().and_then(|thread| thread.join().ok()).unwrap_or_else(&other), own)
    })
}
