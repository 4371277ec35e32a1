//! Notices when the model's file changes.

use std::path::Path;
use std::time::SystemTime;

use super::dialog::Question;
use crate::debug::{Command, Debugger};
use crate::files::read_file;
use crate::syntax::normalise;

/// A file's modification time and size. The file is read again only when these change.
type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
    Some((metadata.modified().ok()?, metadata.len()))
}

#[derive(Default)]
pub struct ModelWatch(Stamp);

impl ModelWatch {
    /// Returns the question whether to reload, once for each change to the model's text.
    pub fn poll(&mut self, debugger: &Debugger) -> Option<Question> {
        let path = debugger.files.model_path.as_ref()?;
        let stamp = stamp(path);
        if std::mem::replace(&mut self.0, stamp) == stamp || stamp.is_none() {
            return None;
        }
        if read_file(path, &debugger.files.reading_for(path))
            .is_ok_and(|input| normalise(&input.model_text()) == debugger.model().source.text)
        {
            return None;
        }
        let loss = if debugger.unsaved_marks() > 0 { " Unsaved marks will be lost." } else { "" };
        let text = format!(
            "The model has changed on disk. Reload it with the same seed and breakpoints?{loss}"
        );
        Some(Question { text, command: Command::Reload })
    }
}
