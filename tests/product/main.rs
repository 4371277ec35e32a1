//! Tests of branescope as its users meet it: the binary, the library, the models and the manual.

mod command_line;
mod ensembles;
mod exactness;
mod files;
mod harness;
mod limits;
#[cfg(unix)]
mod manual;
mod mistakes;
mod models;
#[cfg(unix)]
mod screen;
mod shared;
#[cfg(unix)]
#[path = "../support/terminal.rs"]
mod terminal;
