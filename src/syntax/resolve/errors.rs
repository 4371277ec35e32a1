//! How resolving fails. It goes on after an error, so that the user sees several at once.

use crate::syntax::diagnostic::{Diagnostic, MOST_ERRORS};

pub type Resolved<T> = Result<T, Diagnostic>;

/// The errors found so far.
#[derive(Default)]
pub struct Errors(pub Vec<Diagnostic>);

impl Errors {
    /// Runs `attempt` and keeps its error, unless there are enough errors already.
    pub fn keep<T>(&mut self, attempt: impl FnOnce() -> Resolved<T>) -> Option<T> {
        if self.0.len() >= MOST_ERRORS {
            return None;
        }
        attempt().map_err(|error| self.0.push(error)).ok()
    }
}
