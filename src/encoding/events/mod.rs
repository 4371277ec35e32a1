//! Events: when each is due, and what it does.

mod agenda;
mod effects;
mod leeway;

pub use self::agenda::{Agenda, Memory, Standing};
pub use self::effects::Outcome;
