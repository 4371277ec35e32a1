//! What a search is asked to do: where it starts, where it stops, and how large it may grow.

use crate::encoding::BraneMachine;
use crate::error::{Error, Result, fail};
use crate::syntax::{Expr, Model};
use crate::text::quoted;

/// The default of `--max-states`.
pub const DEFAULT_STATES: usize = 5_000_000;
/// The greatest `--max-states`, because states and transitions are numbered in 32 bits.
pub const MOST_STATES: usize = 200_000_000;

/// The state at which a search starts, and how many states it may hold.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub machine: &'a BraneMachine,
    /// Whether the machine is a run that has just begun and stands for all the runs of its model.
    /// The search then starts from every outcome of the draws of `init`, not only from the machine's.
    pub redraws_init: bool,
    pub most_states: usize,
}

/// The states at which a search stops.
#[derive(Clone, Debug)]
pub enum Goal {
    Condition(Expr),
    /// The states that have no enabled reaction.
    Stuck,
}

impl Goal {
    /// Reads a condition, or the word `stuck` if the model has no other use for it.
    pub fn parse(model: &Model, text: &str) -> Result<Self> {
        match model.parse_expr(text) {
            Err(_) if text == "stuck" => Ok(Self::Stuck),
            Ok(expr) if expr.is_condition() => Ok(Self::Condition(expr)),
            Ok(_) => {
                fail!("{} is a number; compare it with something, as in `{text} > 0`", quoted(text))
            }
            Err(error) => Err(Error::new(error)),
        }
    }
}
