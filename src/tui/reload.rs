//! Notices when the model's file changes.

use std::path::Path;
use std::time::SystemTime;

use super::app::{App, Question};
use crate::debug::Command;
use crate::files::read_file;
use crate::syntax::normalise;

/// Enough to tell that a file is worth reading again.
pub type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
    Some((metadata.modified().ok()?, metadata.len()))
}

impl App {
    /// Whether it has asked.
    pub(super) fn offer_reload(&mut self) -> bool {
        let is_free = self.prompt.is_none() && self.question.is_none();
        let Some(path) = self.debugger.model_path().filter(|_| is_free) else { return false };
        let stamp = stamp(path);
        if std::mem::replace(&mut self.model_stamp, stamp) == stamp || stamp.is_none() {
            return false;
        }
        if read_file(path)
            .is_ok_and(|input| normalise(&input.text) == self.debugger.model().source.text)
        {
            return false;
        }
        let loss =
            if self.debugger.has_unsaved_marks() { " Unsaved marks will be lost." } else { "" };
        let text = format!(
            "The model has changed on disk. Reload it with the same seed and breakpoints?{loss}"
        );
        self.question = Some(Question { text, command: Command::Reload });
        true
    }
}
