//! The debugger: commands over one run and its history. It knows no terminal.

mod breakpoints;
mod changes;
mod command;
mod complete;
mod execute;
pub mod explain;
mod history;
mod marks;
mod phases;
pub mod picture;
mod reply;
mod scene;
mod series;
mod session;
#[cfg(test)]
mod tests;
pub mod tour;
mod travel;

use std::path::PathBuf;
use std::sync::Arc;

use indexmap::IndexMap;

use self::breakpoints::Breakpoints;
pub use self::changes::{Changes, Ghost, Status};
pub use self::command::{COMMANDS, Command, usages};
use self::history::History;
pub use self::history::{DEFAULT_HISTORY_MB, Pulse};
use self::marks::Mark;
use self::phases::Walk;
pub use self::reply::{Line, Page, Reply, Tone, View};
pub use self::scene::Scene;
pub use self::series::Series;
pub use self::travel::Direction;
use crate::files::Guard;
use crate::sim::{Start, Trajectory};
use crate::syntax::{Expr, Model};

pub struct Debugger {
    start: Start,
    /// During a walk through a reaction's phases, the state after that reaction.
    present: Trajectory,
    walk: Option<Walk>,
    history: History,
    marks: IndexMap<String, Mark>,
    has_unsaved_marks: bool,
    breakpoints: Breakpoints,
    watches: Vec<(String, Expr)>,
    /// The model's file, if the run was started from one.
    model_path: Option<PathBuf>,
    /// Things that the user should hear with the next reply.
    notices: Vec<String>,
}

impl Debugger {
    pub fn start(&self) -> &Start {
        &self.start
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.start.model
    }

    pub fn present(&self) -> &Trajectory {
        &self.present
    }

    /// The furthest step that this line of history has reached.
    pub fn frontier(&self) -> u64 {
        self.history.frontier.max(self.present.steps())
    }

    pub fn series(&self) -> &Series {
        &self.history.series
    }

    pub fn watches(&self) -> &[(String, Expr)] {
        &self.watches
    }

    pub fn has_unsaved_marks(&self) -> bool {
        self.has_unsaved_marks && !self.marks.is_empty()
    }

    pub fn has_breakpoints(&self) -> bool {
        self.breakpoints.any_enabled()
    }

    pub fn model_path(&self) -> Option<&PathBuf> {
        self.model_path.as_ref()
    }

    pub fn take_notices(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notices)
    }

    fn guard(&self) -> Guard {
        Guard { protected: self.model_path.clone() }
    }
}
