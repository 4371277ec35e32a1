//! The model's calculi as an instance of the machine: brane actions, rewrite rules and events.
//!
//! A label is an interned membrane, a particle is a molecule, and an offer is an action or a match
//! of a rule's pattern. [`Brane`] holds the state of the encoding, and `calculus.rs` connects it to
//! the machine.

mod actions;
mod aggregates;
mod brane;
mod calculus;
mod census;
mod counter;
mod events;
mod kinds;
mod labels;
mod mixtures;
mod parameters;
mod per_cell;
mod read_back;
mod rewrites;

pub use self::brane::{Brane, BraneMachine, SavedParameters};
pub use self::census::Census;
pub use self::counter::Counting;
pub use self::events::{AgendaState, EventState};
pub use self::kinds::Definition;
pub use self::per_cell::{CellAt, Selected};
pub use self::read_back::{read_back, read_back_cell, read_back_contents};
pub use self::rewrites::{Match, Planner};
