//! Answers in words and tables, one question to a file.

mod compare;
mod coverage;
mod details;
mod diff;
mod help;
mod log;
mod narrate;
mod origin;
mod source;
mod why;

pub use compare::{Comparison, compare};
pub use coverage::coverage;
pub use details::{due, ghost, molecule, queue, reaction, species};
pub use diff::diff;
pub use help::help;
pub use narrate::narrate;
pub use source::source;
pub use why::{waiting, why};
