//! The files that the debugger reads and writes.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Result, fail};
use crate::files::{Guard, Input, Reading, read_file};
use crate::sim::Start;
use crate::snapshot::Snapshot;
use crate::syntax::Setting;

#[derive(Default)]
pub struct Files {
    /// The model's file, if the run was started from one.
    pub model_path: Option<PathBuf>,
    /// The file that the debugger was started with, and the options for reading it.
    pub first_path: Option<PathBuf>,
    pub reading: Reading,
    /// Whether a file may be written to standard output, which is so when there is no screen.
    pub may_print: bool,
    /// The file to which the screen saves the run when the user quits.
    pub write_back: Option<PathBuf>,
    /// Notes about files that have yet to be shown to the user.
    pub notices: Vec<String>,
}

impl Files {
    /// Returns the options for reading a file. Those for SBML hold for every file, but an entry and
    /// added observables belong to the file that they were given with.
    pub fn reading_for(&self, path: &Path) -> Reading {
        let Reading { scale, is_two_way, .. } = self.reading;
        match self.first_path.as_deref() == Some(path) {
            true => self.reading.clone(),
            false => Reading { scale, is_two_way, ..Reading::default() },
        }
    }

    /// Writes a file and returns the message `done`. The message is empty if the file went to
    /// standard output, where it would get mixed into the file's text.
    pub(super) fn write(
        &mut self,
        path: &Path,
        text: &str,
        done: String,
        goes_on: impl FnMut() -> bool,
    ) -> Result<String> {
        let is_for_snapshot = text.starts_with("Snapshot(");
        let file =
            Guard { protected: self.model_path.clone(), is_for_snapshot }.create(path, goes_on)?;
        if file.is_standard_output() && !self.may_print {
            fail!("standard output is the screen; name a file, or use --batch");
        }
        let said = if file.claims_standard_output() { String::new() } else { done };
        let remark = file.svg_remark().filter(|_| text.starts_with("<svg"));
        file.finish_with(text)?;
        self.notices.extend(remark.map(|remark| format!("Note: {remark}.")));
        Ok(said)
    }

    /// Opens a snapshot or a model, and returns it with the file's name. A model starts with the
    /// seed and the options of `start`.
    pub(super) fn load(&mut self, path: &Path, start: &Start) -> Result<(Snapshot, String)> {
        if path == Path::new("-") {
            fail!("`load` needs a file; standard input can only be read at the start");
        }
        let input = Input::open(path, &self.reading_for(path))?;
        let mut snapshot = match input.is_snapshot {
            true => {
                Snapshot::from_ron_observing(&input.name, &input.text, None, &input.observables)?
            }
            false => restart(&input, &[], start)?,
        };
        snapshot.set_engine(start.engine);
        let remarks = input.warnings.iter().chain(&input.note);
        self.notices.extend(remarks.map(|remark| format!("Note: {remark}.")));
        self.model_path = input.path.filter(|_| !input.is_snapshot);
        Ok((snapshot, input.name))
    }

    pub(super) fn reload(&self, start: &Start) -> Result<Snapshot> {
        let Some(path) = &self.model_path else {
            fail!("this run was not started from a model file; `load FILE` opens one");
        };
        restart(&read_file(path, &self.reading_for(path))?, &start.model.settings, start)
    }
}

fn restart(input: &Input, settings: &[Setting], start: &Start) -> Result<Snapshot> {
    let model = input.model(settings)?;
    Snapshot::fresh(Start { model: Arc::new(model), ..start.clone() })
}
