//! A snapshot stores a run, and what the user has attached to it, as versioned RON.

mod format;
mod parse;
mod read;
mod resume;
#[cfg(test)]
mod tests;
mod write;

use crate::machine::fast::Engine;
use crate::sim::{Start, Trajectory};

#[derive(Clone)]
pub struct Snapshot {
    pub start: Start,
    pub present: Trajectory,
    pub notes: Notes,
}

/// The parts of a snapshot that only the debugger uses. Other commands pass them on unchanged.
#[derive(Clone, Default)]
pub struct Notes {
    pub marks: Vec<(String, Trajectory)>,
    pub breakpoints: Vec<Breakpoint>,
    pub watches: Vec<String>,
    pub followed: Option<Followed>,
    /// The furthest step that the run has reached.
    pub frontier: u64,
}

pub use format::{Breakpoint, Followed};
pub use resume::Resumption;

impl Snapshot {
    /// Returns the snapshot of a run that has not taken a step.
    pub fn fresh(start: Start) -> crate::error::Result<Self> {
        Ok(Self { present: start.begin()?, start, notes: Notes::default() })
    }

    /// Chooses the engine for every state of the snapshot, and for its replays.
    pub fn set_engine(&mut self, engine: Engine) {
        self.start.engine = engine;
        let marks = self.notes.marks.iter_mut().map(|(_, mark)| mark);
        marks.chain([&mut self.present]).for_each(|state| state.fast.engine = engine);
    }
}
