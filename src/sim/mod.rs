//! Runs of a model: single trajectories, what is observed of them, and ensembles.
//!
//! - `start` begins a `trajectory`, which is a machine with a `script` of interventions. `replay`
//!   takes one to a saved state again.
//! - `sampling` runs a trajectory and takes the rows that a `probe` asks for. `stop` ends it at a
//!   condition, by way of `incremental` and `waiting`.
//! - `ensemble` takes the runs of an `experiment`, `moments` sums them, and `shard` stores the sums.
//! - `tracking` tells the copies of a species apart, and `verify` checks a state against the
//!   reference semantics.

mod ensemble;
mod event_log;
mod exact_sum;
mod experiment;
mod forecast;
mod incremental;
mod list;
mod moments;
mod probe;
mod replay;
mod sampling;
mod script;
mod shard;
mod spread;
mod start;
mod statistic;
mod stop;
#[cfg(test)]
mod tests;
mod tracking;
mod trajectory;
mod verify;
mod waiting;
mod witness;

pub use ensemble::{Ensemble, Outcome, thread_count};
pub use event_log::{EventLog, keep_common};
pub use experiment::{Experiment, MOST_POINTS, SavedState, Sweep};
pub use forecast::{Forecast, Work};
pub use incremental::IncrementalExpr;
pub use list::parse_list;
pub use moments::Summary;
pub use probe::{CellRow, Measure, Probe, Row};
pub use replay::Replayed;
pub use sampling::{DEFAULT_STEPS, Ending, MOST_SAMPLES, Plan, rows_before, sample};
pub use script::{Act, Forced, Intervention, Script};
pub use shard::{ListedRun, Shard, ShardFile, merge};
pub use spread::{BinWidth, Spread};
pub use start::Start;
pub use statistic::{Figure, Statistic};
pub use tracking::{Daughters, Lineage, Moment, Place, Story, TransferLog, made_cells};
pub use trajectory::Trajectory;
pub use verify::{Verdict, successors, verify};
pub use waiting::{Waited, Waiting};
pub use witness::{Actor, Fired};

pub use crate::encoding::Census;
