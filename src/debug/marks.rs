//! Named states. Each keeps its own line of history, so no intervention can destroy it.

use std::sync::Arc;

use super::command::{Target, target};
use super::history::{Floor, History};
use super::{Debugger, Line, Page};
use crate::error::{Error, Result, fail};
use crate::number::brief;
use crate::sim::Trajectory;
use crate::text::{quoted, with_suggestion};

pub struct Mark {
    pub state: Arc<Trajectory>,
    floor: Floor,
}

impl Mark {
    pub fn stored(state: &Trajectory) -> Self {
        let floor = Floor::at(state);
        Self { state: floor.state.clone(), floor }
    }
}

impl Debugger {
    pub fn mark_count(&self) -> usize {
        self.marks.len()
    }

    /// The name and step of each mark that the present line of history passes through.
    pub fn marks_on_this_line(&self) -> impl Iterator<Item = (&str, u64)> {
        let marks = self.marks.iter().filter(|(_, mark)| self.passes_through(mark));
        marks.map(|(name, mark)| (name.as_str(), mark.state.steps()))
    }

    fn passes_through(&self, mark: &Mark) -> bool {
        let script = &self.present.script;
        let is_changed_there = script.get(mark.state.applied).is_some_and(|next| {
            next.step == mark.state.steps() && !matches!(next.act, crate::sim::Act::Fire(_))
        });
        mark.state.lies_on(script) && !is_changed_there
    }

    pub(super) fn mark(&mut self, name: String) -> Result<String> {
        let is_free = |name: &String| !self.marks.contains_key(name);
        let unused = || (1..).map(|number| format!("m{number}")).find(is_free).unwrap_or_default();
        let name = if name.is_empty() { unused() } else { name };
        if !matches!(target(&name), Ok(Target::Named(_))) {
            fail!(
                "{} would read as a step or a time; start a mark's name with a letter",
                quoted(&name)
            );
        }
        if let Some(mark) = self.marks.get(&name) {
            fail!("{} already marks step {}; `unmark` it first", quoted(&name), mark.state.steps());
        }
        let said = format!("Marked step {} as {}.", self.present.steps(), quoted(&name));
        self.marks.insert(
            name,
            Mark { state: Arc::new(self.present.clone()), floor: self.history.floor.clone() },
        );
        self.has_unsaved_marks = true;
        Ok(said)
    }

    pub(super) fn find_mark(&self, name: &str) -> Result<&Mark> {
        self.marks.get(name).ok_or_else(|| {
            let unknown = format!("there is no mark {}", quoted(name));
            Error::new(with_suggestion(unknown, name, self.marks.keys().map(String::as_str)))
        })
    }

    pub(super) fn goto_mark(&mut self, name: &str) -> Result<Option<String>> {
        let mark = self.find_mark(name)?;
        let (mut state, floor) = (Trajectory::clone(&mark.state), mark.floor.clone());
        let (is_same_line, frontier) = (self.passes_through(mark), self.frontier());
        if is_same_line {
            state.follow(self.present.script.clone());
        }
        if !Arc::ptr_eq(&floor.state, &self.history.floor.state) {
            self.history = History::new(floor, self.history.budget);
        } else if !is_same_line {
            let (old, new) = (&self.present.script, &state.script);
            let shared = old.iter().zip(new.iter()).take_while(|(old, new)| old == new).count();
            let fork = old.get(shared).into_iter().chain(new.get(shared)).map(|it| it.step).min();
            self.history.branch(new, fork.unwrap_or(0));
        }
        self.history.frontier = state.steps().max(if is_same_line { frontier } else { 0 });
        self.history.keep(&state);
        self.present = state;
        self.leave_walk();
        Ok((!is_same_line).then(|| format!("Switched to the history of {}.", quoted(name))))
    }

    pub(super) fn marks_page(&self) -> Option<Page> {
        let row = |(name, mark): (&String, &Mark)| {
            let line = if self.passes_through(mark) { "" } else { "on another line of history" };
            let time = format!("t = {}", brief(mark.state.machine.time()));
            [name.clone(), format!("step {}", mark.state.steps()), time, line.to_owned()]
        };
        let rows = crate::text::columns(&self.marks.iter().map(row).collect::<Vec<_>>());
        let lines = rows.into_iter().zip(self.marks.keys());
        let lines = lines.map(|(row, name)| Line::from(row).with_command(format!("goto {name}")));
        (!self.marks.is_empty()).then(|| Page::new("Marks", lines))
    }
}
