//! Tests of branescope as its users meet it: the binary, the library, the models and the manual.

mod archives;
mod cells;
mod clock;
mod command_line;
mod engines;
mod ensembles;
mod events;
mod exactness;
mod explore;
mod files;
mod forecast;
mod harness;
mod histograms;
mod limits;
mod lineages;
#[cfg(unix)]
mod manual;
mod mistakes;
mod models;
mod observe;
mod outputs;
mod passages;
mod plots;
mod sbml;
#[cfg(unix)]
mod screen;
mod shared;
mod sweeps;
#[cfg(unix)]
#[path = "../support/terminal.rs"]
mod terminal;
mod traits;
