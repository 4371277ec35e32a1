//! Why a step could not be taken.

use crate::limits::Limit;

/// The reason why a step was refused. A refusal leaves the machine as it was.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    #[error("no reaction is left")]
    NoReaction,
    #[error("the next step would need {0}")]
    Limit(#[from] Limit),
    /// The model asks for something that has no meaning, such as a negative rate. The calculus
    /// writes the message.
    #[error("{0}")]
    Fault(Box<str>),
}
