//! The debugger, which runs commands on one simulation and its history. It does not depend on a
//! terminal: the screen and `--batch` both pass it a [`Command`] and present its [`Reply`].

mod breakpoints;
mod cell_values;
mod changes;
mod command;
mod complete;
mod execute;
pub mod explain;
mod explore;
mod family;
mod files;
mod follow;
mod history;
mod intervene;
mod kinds;
mod marks;
mod phases;
pub mod picture;
mod prefetch;
mod prefetched;
mod reason;
mod reply;
mod running;
mod scene;
mod series;
#[cfg(test)]
mod tests;
mod threads;
mod timeline;
mod totals;
pub mod tour;
mod transcript;
mod watches;

use std::path::PathBuf;
use std::sync::Arc;

use self::breakpoints::Breakpoints;
pub use self::changes::{Changes, Ghost, Status};
pub use self::command::{COMMANDS, Command, Target, usages};
pub use self::complete::complete;
use self::explore::Explorer;
pub use self::explore::survey_page;
use self::family::Family;
use self::files::Files;
use self::follow::Follower;
pub use self::history::{DEFAULT_HISTORY_MB, OnProgress, Progress};
use self::marks::Marks;
pub use self::reason::Reason;
pub use self::reply::{Line, Page, Reply, Tone, View};
pub use self::running::Direction;
pub use self::scene::Scene;
pub use self::series::Series;
pub use self::threads::in_parallel;
use self::timeline::Timeline;
pub use self::totals::{SpeciesKind, Total, totals};
pub use self::transcript::plain;
use self::watches::Watches;
use crate::explore::DEFAULT_STATES;
use crate::sim::{Moment, Place, Script, Start, Trajectory};
use crate::snapshot::{Breakpoint, Notes, Snapshot};
use crate::syntax::Model;
use crate::text::quoted;

pub struct Debugger {
    pub timeline: Timeline,
    pub breakpoints: Breakpoints,
    pub watches: Watches,
    pub files: Files,
    pub explorer: Explorer,
    marks: Marks,
    follower: Option<Follower>,
    /// The lineage, while its view is open.
    family: Option<Family>,
    /// The fingerprint from when the run was opened or last saved.
    saved: Option<Fingerprint>,
    /// Messages to show the user together with the next reply.
    notices: Vec<String>,
}

/// A summary of everything that a snapshot would save, except the marks. Comparing two of these
/// tells whether there are unsaved changes.
#[derive(PartialEq)]
struct Fingerprint {
    step: u64,
    clock: f64,
    frontier: u64,
    script: Script,
    breakpoints: Vec<(String, bool)>,
    watches: Vec<String>,
    followed: Option<(Moment, Place)>,
}

impl Debugger {
    /// Opens a snapshot. Checkpoints may take up to `history_bytes` of memory.
    pub fn new(snapshot: Snapshot, model_path: Option<PathBuf>, history_bytes: usize) -> Self {
        let Snapshot { start, present, notes } = snapshot;
        let (mut breakpoints, mut watches) = (Breakpoints::default(), Watches::default());
        let mut notices = Vec::new();
        let dropped =
            |what, text: &str, error| format!("Dropped the {what} {}: {error}.", quoted(text));
        for breakpoint in notes.breakpoints {
            let error = breakpoints.restore(&start.model, breakpoint.clone()).err();
            notices.extend(error.map(|error| dropped("breakpoint", &breakpoint.text, error)));
        }
        for text in notes.watches {
            let error = watches.add(&present.machine, &text).err();
            notices.extend(error.map(|error| dropped("watch", &text, error)));
        }
        let timeline = Timeline::new(start, present, notes.frontier, history_bytes);
        let debugger = Self {
            follower: notes.followed.map(|it| Follower::new(&timeline, &it)),
            family: None,
            timeline,
            breakpoints,
            watches,
            files: Files { model_path, ..Files::default() },
            explorer: Explorer::new(DEFAULT_STATES),
            marks: Marks::restore(&notes.marks),
            saved: None,
            notices,
        };
        Self { saved: Some(debugger.fingerprint()), ..debugger }
    }

    pub fn snapshot(&self) -> Snapshot {
        let (marks, frontier) = (self.marks.stored(), self.timeline.frontier());
        let followed = self.follower.as_ref().map(|it| it.stored(&self.timeline));
        let notes = Notes { marks, frontier, followed, ..self.model_notes() };
        Snapshot { start: self.start().clone(), present: self.present().clone(), notes }
    }

    /// Returns the notes that also apply to another run of the model: the breakpoints and watches.
    fn model_notes(&self) -> Notes {
        let (breakpoints, watches) = (self.breakpoints.stored(), self.watches.stored());
        Notes { breakpoints, watches, ..Notes::default() }
    }

    fn fingerprint(&self) -> Fingerprint {
        let (present, breakpoints) = (self.present(), self.breakpoints.stored().into_iter());
        Fingerprint {
            step: present.steps(),
            clock: present.machine.clock(),
            frontier: self.timeline.frontier(),
            script: present.script.clone(),
            breakpoints: breakpoints
                .map(|Breakpoint { text, enabled, .. }| (text, enabled))
                .collect(),
            watches: self.watches.stored(),
            followed: self.follower.as_ref().map(|it| it.stored(&self.timeline).picked),
        }
    }

    pub fn has_unsaved_work(&self) -> bool {
        self.unsaved_marks() > 0 || self.saved != Some(self.fingerprint())
    }

    pub fn unsaved_marks(&self) -> usize {
        if self.marks.is_saved { 0 } else { self.marks.states().len() }
    }

    /// Returns the name and step of each mark that the current line of history passes through.
    pub fn marks_on_this_line(&self) -> impl Iterator<Item = (&str, u64)> {
        let marks = self.marks.states().filter(|(_, state)| self.timeline.passes_through(state));
        marks.map(|(name, state)| (name, state.steps()))
    }

    /// Takes at most `steps` steps, and stops early at a breakpoint. If the progress callback
    /// returns false, the run ends without a reason, which lets a screen run in slices.
    pub fn run(
        &mut self,
        direction: Direction,
        steps: u64,
        on_progress: OnProgress<'_>,
    ) -> Option<Reason> {
        self.timeline.end_walk();
        if self.follower.is_none() && (self.family.is_none() || direction == Direction::Backward) {
            return self.run_once(direction, steps, on_progress);
        }
        // The followed cell and the lineage catch up after each short part, so they never lag far.
        const PART: u64 = 8192;
        let mut left = steps;
        loop {
            let (from, part) = (self.present().steps(), left.min(PART));
            let reason = self.run_once(direction, part, on_progress);
            let is_cut_short = self.present().steps().abs_diff(from) < part;
            if self.present().steps() != from {
                // They must catch up even when the slice is over, but not with a whole history that an
                // interruption has left untraced.
                let mut reports = 0..PART;
                let goes_on = &mut |_| reports.next().is_some();
                self.catch_up_with_followed(goes_on);
                self.family.iter_mut().for_each(|it| _ = it.catch_up(&mut self.timeline, goes_on));
            }
            left -= part;
            if reason.is_some()
                || is_cut_short
                || left == 0
                || !on_progress(Progress::Step(self.present().steps()))
            {
                return reason;
            }
        }
    }

    fn run_once(
        &mut self,
        direction: Direction,
        steps: u64,
        on_progress: OnProgress<'_>,
    ) -> Option<Reason> {
        let Self { timeline, breakpoints, follower, .. } = self;
        match (follower, direction) {
            (Some(follower), _) => {
                let number = breakpoints.on_followed();
                let (reason, is_touched) = follower.run(
                    (timeline, breakpoints),
                    (direction, steps),
                    number.is_some(),
                    on_progress,
                );
                reason.or(number.filter(|_| is_touched).map(|it| breakpoints.announce(it)))
            }
            (None, Direction::Forward) => {
                running::forward(timeline, breakpoints, steps, None, on_progress)
            }
            (None, Direction::Backward) => {
                running::backward(timeline, breakpoints, steps, on_progress)
            }
        }
    }

    /// Brings what a view needs of the history up to date. Pass `None` if no view is open.
    pub fn prepare_view(
        &mut self,
        view: Option<&View>,
        on_progress: OnProgress<'_>,
    ) -> crate::error::Result<()> {
        if let Some(View::Lineage(subject)) = view {
            return self.record_family(subject, on_progress);
        }
        self.family = None;
        if matches!(view, Some(View::Plot(choice)) if choice.shows_followed()) {
            self.record_life();
            self.catch_up_with_followed(on_progress);
        }
        Ok(())
    }

    pub fn start(&self) -> &Start {
        &self.timeline.start
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.start().model
    }

    pub fn present(&self) -> &Trajectory {
        &self.timeline.present
    }

    pub fn scene(&self) -> Scene<'_> {
        self.timeline.scene()
    }

    pub fn series(&self) -> &Series {
        &self.timeline.history.series
    }

    pub fn take_notices(&mut self) -> Vec<String> {
        let all = [&mut self.notices, &mut self.timeline.notices, &mut self.files.notices];
        all.map(std::mem::take).concat()
    }
}
