//! The reasons why a move through the history ended where it did.

use std::fmt;

use crate::machine::Halt;
use crate::text::{counted, quoted};

#[derive(Clone, Debug, PartialEq)]
pub enum Reason {
    Halted(Halt),
    Interrupted,
    AtStart,
    Breakpoint {
        number: u32,
        text: String,
    },
    /// `find` reached its goal by forcing this many `steps`, starting at step `from`.
    Found {
        from: u64,
        steps: u64,
    },
    /// Jumping to this mark switched to another line of history.
    Switched(String),
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Halted(Halt::NoReaction) => f.write_str("No reaction is left."),
            Self::Halted(halt) => write!(f, "Stopped: {halt}."),
            Self::Interrupted => f.write_str("Interrupted."),
            Self::AtStart => f.write_str("This is the start of the history."),
            Self::Breakpoint { number, text } => write!(f, "Breakpoint {number}: {text}."),
            Self::Found { steps: 0, .. } => f.write_str("It holds already."),
            Self::Found { from, steps } => {
                write!(
                    f,
                    "Found in {}; `goto {from}` goes back to walk the way.",
                    counted(steps, "step")
                )
            }
            Self::Switched(mark) => write!(f, "Switched to the history of {}.", quoted(mark)),
        }
    }
}
