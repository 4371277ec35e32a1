//! The interventions that a user makes in a run.

use std::sync::Arc;

use crate::syntax::Effect;

/// Something that the user does to a run.
#[derive(Clone, Debug, PartialEq)]
pub enum Act {
    /// Forces the entry at this place in the queue, counting from 0.
    Fire(usize),
    /// Forces one reaction of an entry, with given outcomes for its draws.
    Take(Arc<Forced>),
    /// Lets the clock run on to this time, at which the acts after it are made.
    Wait(f64),
    Effect(Arc<Effect>),
    /// Goes on with the random numbers of another seed or run. `round` says how often this trajectory
    /// has used that seed and run before.
    Reseed {
        seed: u64,
        run: u64,
        round: u64,
    },
}

/// One reaction with one outcome of its draws.
#[derive(Clone, Debug, PartialEq)]
pub struct Forced {
    /// The place of its entry in the queue, and its own place in that entry, both counting from 0.
    pub place: usize,
    pub reaction: usize,
    pub draws: Vec<u64>,
}

impl Act {
    /// Whether it is the next step, rather than something done before it.
    pub fn is_step(&self) -> bool {
        matches!(self, Self::Fire(_) | Self::Take(_))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Intervention {
    /// The number of steps that had been taken when it was made.
    pub step: u64,
    pub act: Act,
}

/// The interventions of a run, in order. A replay makes them again, so a script and a start are a
/// whole history.
pub type Script = Arc<Vec<Intervention>>;
