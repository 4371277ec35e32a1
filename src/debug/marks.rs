//! Marks, which are named states. Each keeps its own line of history, so that no intervention can
//! destroy it.

use std::sync::Arc;

use indexmap::IndexMap;

use super::command::{Target, target};
use super::history::FirstState;
use super::timeline::Timeline;
use super::{Command, Line, Page, Reason};
use crate::error::{Error, Result, fail};
use crate::number::brief;
use crate::sim::Trajectory;
use crate::text::{quoted, with_suggestion};

struct Mark {
    state: Arc<Trajectory>,
    /// The state at which this mark's history begins.
    first: FirstState,
}

pub struct Marks {
    by_name: IndexMap<String, Mark>,
    /// Whether no mark has been added since the run was opened or last saved.
    pub is_saved: bool,
}

impl Marks {
    pub fn restore(stored: &[(String, Trajectory)]) -> Self {
        let mark = |(name, state): &(String, Trajectory)| {
            let first = FirstState::at(state);
            (name.clone(), Mark { state: first.state.clone(), first })
        };
        Self { by_name: stored.iter().map(mark).collect(), is_saved: true }
    }

    pub fn stored(&self) -> Vec<(String, Trajectory)> {
        self.states().map(|(name, state)| (name.to_owned(), state.clone())).collect()
    }

    pub fn states(&self) -> impl ExactSizeIterator<Item = (&str, &Trajectory)> {
        self.by_name.iter().map(|(name, mark)| (name.as_str(), &*mark.state))
    }

    pub fn has(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    pub fn state(&self, name: &str) -> Result<&Trajectory> {
        self.find(name).map(|mark| &*mark.state)
    }

    /// Marks the present state. An empty name is replaced by the first unused one of `m1`, `m2` and
    /// so on.
    pub fn add(&mut self, name: String, timeline: &Timeline) -> Result<String> {
        let is_free = |name: &String| !self.by_name.contains_key(name);
        let unused = || (1..).map(|number| format!("m{number}")).find(is_free).unwrap_or_default();
        let name = if name.is_empty() { unused() } else { name };
        if !matches!(target(&name), Ok(Target::Named(_))) {
            fail!(
                "{} would read as a step or a time; start a mark's name with a letter",
                quoted(&name)
            );
        }
        if let Some(mark) = self.by_name.get(&name) {
            fail!("{} already marks step {}; `unmark` it first", quoted(&name), mark.state.steps());
        }
        let said = format!("Marked step {} as {}.", timeline.present.steps(), quoted(&name));
        self.by_name.insert(
            name,
            Mark {
                state: Arc::new(timeline.present.clone()),
                first: timeline.history.first.clone(),
            },
        );
        self.is_saved = false;
        Ok(said)
    }

    fn find(&self, name: &str) -> Result<&Mark> {
        self.by_name.get(name).ok_or_else(|| {
            let unknown = format!("there is no mark {}", quoted(name));
            Error::new(with_suggestion(unknown, name, self.by_name.keys().map(String::as_str)))
        })
    }

    pub fn remove(&mut self, name: &str) -> Result<String> {
        self.find(name)?;
        self.by_name.shift_remove(name);
        Ok(format!("Forgot the mark {}.", quoted(name)))
    }

    /// Jumps to a mark. Returns a reason if that switched to another line of history.
    pub fn visit(&self, name: &str, timeline: &mut Timeline) -> Result<Option<Reason>> {
        let Mark { state, first } = self.find(name)?;
        Ok((!timeline.jump(state, first)).then(|| Reason::Switched(name.to_owned())))
    }

    /// Returns the list of marks, or `None` if there are none.
    pub fn page(&self, timeline: &Timeline) -> Option<Page> {
        let row = |(name, state): (&str, &Trajectory)| {
            let line =
                if timeline.passes_through(state) { "" } else { "on another line of history" };
            let time = format!("t = {}", brief(state.machine.clock()));
            [name.to_owned(), format!("step {}", state.steps()), time, line.to_owned()]
        };
        let rows = crate::text::columns(&self.states().map(row).collect::<Vec<_>>());
        let line = |(row, name): (String, &String)| {
            Line::from(row).with_command(Command::Goto(Target::Named(name.clone())))
        };
        let lines = rows.into_iter().zip(self.by_name.keys()).map(line);
        (!self.by_name.is_empty()).then(|| Page::new("Marks", lines))
    }
}
