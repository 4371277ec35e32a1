//! Reads the inputs that the user names, and writes outputs without ever destroying an existing
//! file by accident.

mod archive;
pub mod builtin;
mod guard;
mod input;
mod output;
mod pipe;
mod place;

pub use guard::Guard;
pub use input::{Input, Reading, read_file};
pub use output::Output;
pub use place::is_same_output;
