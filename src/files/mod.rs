//! Reading what the user names, and writing without ever losing what was there.

pub mod builtin;
mod input;
mod output;

pub use input::{Input, read_file};
pub use output::{Guard, Output};
