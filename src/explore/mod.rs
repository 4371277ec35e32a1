//! Answers questions about all the runs of a model at once. A state is a congruence class of terms,
//! and the states form a continuous-time Markov chain. Unlike the machine, this module has no queue
//! and gives compartments no names.
//!
//! `terms`, `moves`, `events` and `space` build the chain. `absorb` and `eliminate` find where runs
//! end, and `transient` and `jump` solve the master equation. `find`, `chance`, `survey`, `exact` and
//! `export` each answer one command.

mod absorb;
mod bounds;
mod chance;
mod column;
mod digits;
mod eliminate;
mod events;
mod exact;
mod export;
mod find;
mod jump;
mod moments;
mod moves;
mod space;
mod survey;
mod terms;
#[cfg(test)]
mod tests;
mod transient;

pub use self::chance::chance;
pub use self::column::Estimate;
pub use self::exact::{Measured, Sample, exact};
pub use self::export::Export;
pub use self::find::{Found, find};
pub use self::space::{DEFAULT_STATES, Goal, MOST_STATES, Search};
pub use self::survey::Survey;
