//! Runs of a model: single trajectories, what is observed of them, and ensembles.

mod census;
mod ensemble;
mod moments;
mod sampling;
mod shard;
mod start;
mod tally;
#[cfg(test)]
mod tests;
mod trajectory;
mod verify;
mod witness;

pub use census::Census;
pub use ensemble::Ensemble;
pub use moments::Summary;
pub use sampling::{DEFAULT_STEPS, Ending, Plan, Row, rows_before, sample};
pub use shard::{Experiment, Shard, ShardFile, merge};
pub use start::Start;
pub use tally::Tracked;
pub use trajectory::{Act, Intervention, Script, Trajectory};
pub use verify::{Verdict, successors, verify};
pub use witness::{Actor, Fired};
