//! Opening, saving and reloading.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Debugger;
use super::breakpoints::Breakpoints;
use super::history::{Floor, History};
use super::marks::Mark;
use crate::error::{Error, Result, fail};
use crate::files::{Input, read_file};
use crate::sim::{Start, Trajectory};
use crate::snapshot::{Notes, Snapshot};
use crate::syntax::{Model, Setting};
use crate::text::quoted;

impl Debugger {
    /// `history_bytes` is what checkpoints may take.
    pub fn new(snapshot: Snapshot, model_path: Option<PathBuf>, history_bytes: usize) -> Self {
        let Snapshot { start, present, notes } = snapshot;
        let mut history = History::new(Floor::at(&present), history_bytes);
        history.frontier = notes.frontier.max(present.steps());
        let mut debugger = Self {
            marks: notes
                .marks
                .iter()
                .map(|(name, state)| (name.clone(), Mark::stored(state)))
                .collect(),
            start,
            present,
            walk: None,
            history,
            has_unsaved_marks: false,
            breakpoints: Breakpoints::default(),
            watches: Vec::new(),
            model_path,
            notices: Vec::new(),
        };
        let model = debugger.start.model.clone();
        for breakpoint in notes.breakpoints {
            let text = quoted(&breakpoint.text);
            let error = debugger.breakpoints.restore(&model, breakpoint).err();
            debugger
                .notices
                .extend(error.map(|error| format!("Dropped the breakpoint {text}: {error}.")));
        }
        for text in notes.watches {
            match model.parse_expr(&text) {
                Ok(expr) => debugger.watches.push((text, expr)),
                Err(error) => {
                    debugger.notices.push(format!("Dropped the watch {}: {error}.", quoted(&text)))
                }
            }
        }
        debugger
    }

    pub fn snapshot(&self) -> Snapshot {
        let marks =
            self.marks.iter().map(|(name, mark)| (name.clone(), Trajectory::clone(&mark.state)));
        let notes =
            Notes { marks: marks.collect(), frontier: self.frontier(), ..self.model_notes() };
        Snapshot { start: self.start.clone(), present: self.present.clone(), notes }
    }

    /// A snapshot for after a failure, which may have struck in the middle of a step. The present
    /// is then replayed from a checkpoint, or failing that, the checkpoint stands in for it.
    pub fn recovery_snapshot(&mut self) -> Snapshot {
        use std::panic::{AssertUnwindSafe, catch_unwind};
        if !catch_unwind(AssertUnwindSafe(|| self.present.machine.fault().is_none()))
            .unwrap_or(false)
        {
            let (step, script) =
                (self.present.steps().saturating_sub(1), self.present.script.clone());
            let replay = catch_unwind(AssertUnwindSafe(|| {
                self.history.replay(&script, step, &mut |_| true)
            }));
            self.present =
                replay.ok().flatten().unwrap_or_else(|| self.history.at_or_before(step).clone());
        }
        self.snapshot()
    }

    /// The notes that make sense for another run of the model.
    fn model_notes(&self) -> Notes {
        let watches = self.watches.iter().map(|(text, _)| text.clone()).collect();
        Notes { breakpoints: self.breakpoints.stored(), watches, ..Notes::default() }
    }

    pub(super) fn save(&mut self, path: &Path) -> Result<String> {
        self.guard().write(path, &self.snapshot().to_ron())?;
        self.has_unsaved_marks = false;
        Ok(format!("Saved step {} to `{}`.", self.present.steps(), path.display()))
    }

    pub(super) fn load(&mut self, path: &Path) -> Result<String> {
        if path == Path::new("-") {
            fail!("`load` needs a file; standard input can only be read at the start");
        }
        let input = Input::open(path)?;
        let (snapshot, model_path) = if input.is_snapshot {
            (Snapshot::from_ron(&input.name, &input.text, None)?, None)
        } else {
            (self.restart(&input, &[])?, input.path)
        };
        *self = Self::new(snapshot, model_path, self.history.budget);
        Ok(format!("Opened `{}` at step {}.", input.name, self.present.steps()))
    }

    pub(super) fn reload(&mut self) -> Result<String> {
        let Some(path) = self.model_path.clone() else {
            fail!("this run was not started from a model file; `load FILE` opens one");
        };
        let snapshot = Snapshot {
            notes: self.model_notes(),
            ..self.restart(&read_file(&path)?, &self.model().settings)?
        };
        *self = Self::new(snapshot, Some(path), self.history.budget);
        Ok(format!("Reloaded `{}` with seed {}.", self.model().source.name, self.start.seed))
    }

    fn restart(&self, input: &Input, settings: &[Setting]) -> Result<Snapshot> {
        let model = Model::parse(&input.name, &input.text, settings).map_err(Error::report)?;
        Snapshot::fresh(Start { model: Arc::new(model), ..self.start.clone() })
    }
}
