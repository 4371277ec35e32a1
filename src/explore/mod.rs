//! Answers questions about all the runs of a model at once. A state is a congruence class of terms,
//! and the states form a continuous-time Markov chain. Unlike the machine, this module has no queue
//! and gives compartments no names.
//!
//! - `terms`, `draws`, `initial`, `moves`, `events` and `space` build the chain for a `search`,
//!   and `horizon` decides how much of it.
//! - `sojourn` finds the time spent in each state of a `subchain`, by `dissect` and `eliminate` or
//!   else by `krylov`. `absorb` follows the runs through the chain's `components`.
//! - `transient` moves a `solution` of the master equation on, by `uniform` and `jump` or else by
//!   `implicit` and `region`.
//! - `measure`, `column`, `moments`, `digits`, `bounds`, `mean` and `caveats` turn probabilities
//!   into results.
//! - `find`, `chance`, `steady`, `wait`, `survey`, `exact` and `export` each answer one command.

mod absorb;
mod bounds;
mod caveats;
mod chance;
mod column;
mod components;
mod digits;
mod dissect;
mod double;
mod draws;
mod eliminate;
mod events;
mod exact;
mod export;
mod find;
mod horizon;
mod implicit;
mod initial;
mod jump;
mod krylov;
mod mean;
mod measure;
mod moments;
mod moves;
mod progress;
mod region;
mod search;
mod sojourn;
mod solution;
mod space;
mod steady;
mod subchain;
mod survey;
mod terms;
#[cfg(test)]
mod tests;
mod transient;
mod uniform;
mod wait;

pub use self::caveats::Caveats;
pub use self::chance::chance;
pub use self::exact::{Solved, exact};
pub use self::export::Export;
pub use self::find::{Found, find};
pub use self::mean::Mean;
pub use self::measure::{Measured, Sample};
pub use self::progress::{OnProgress, Progress};
pub use self::search::{DEFAULT_STATES, Goal, MOST_STATES, Search};
pub use self::steady::steady;
pub use self::survey::Survey;
pub use self::wait::wait;
