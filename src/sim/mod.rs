//! Runs of a model: single trajectories, what is observed of them, and ensembles.

mod ensemble;
mod event_log;
mod exact;
mod experiment;
mod forecast;
mod list;
mod moments;
mod outlook;
mod probe;
mod replay;
mod sampling;
mod shard;
mod spread;
mod start;
mod statistic;
mod stop;
mod tally;
#[cfg(test)]
mod tests;
mod tracking;
mod trajectory;
mod verify;
mod witness;

pub use ensemble::{Ensemble, Outcome, thread_count};
pub use event_log::{EventLog, keep_common};
pub use experiment::{Experiment, MOST_POINTS, SavedState, Sweep};
pub use forecast::{Forecast, Work};
pub use list::parse_list;
pub use moments::Summary;
pub use probe::{CellRow, Measure, Probe, Row};
pub use replay::Replayed;
pub use sampling::{DEFAULT_STEPS, Ending, MOST_SAMPLES, Plan, rows_before, sample};
pub use shard::{ListedRun, Shard, ShardFile, merge};
pub use spread::{BinWidth, Spread};
pub use start::Start;
pub use statistic::{Figure, Statistic};
pub use tally::Tracked;
pub use tracking::{Daughters, Lineage, Moment, Passage, Place, Story, made_cells};
pub use trajectory::{Act, Forced, Intervention, Script, Trajectory};
pub use verify::{Verdict, successors, verify};
pub use witness::{Actor, Fired};

pub use crate::encoding::Census;
