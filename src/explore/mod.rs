//! Questions about every run at once. A state is a congruence class, and the states are a Markov
//! chain. Nothing here knows a queue or a name.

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
