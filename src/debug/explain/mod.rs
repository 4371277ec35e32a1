//! Answers the debugger's questions in words and tables. Each file answers one question.

mod cells;
mod coming_rate;
mod compare;
mod consequences;
mod coverage;
mod details;
mod diff;
mod help;
mod log;
mod narrate;
mod origin;
mod source;
mod traits;
mod why;

pub use cells::cells;
pub use compare::{Comparison, compare};
pub use consequences::consequences;
pub use coverage::coverage;
pub use details::{
    TERM_BYTES_SHOWN, amount, due, ghost, molecule, queue, reaction, species, weight,
};
pub use diff::diff;
pub use help::{help, help_entry};
pub use log::log;
pub use narrate::narrate;
pub use origin::origin;
pub use source::source;
pub use traits::{draws, new_traits};
pub use why::{Topic, waiting, why, why_about};
