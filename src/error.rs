//! The only error type in the crate's public interface.

use std::fmt;

use crate::text::printable;

/// Why a model, a snapshot or a step was refused.
///
/// Its text names the cause and the place, and is safe to print on a terminal. The wording may
/// improve from release to release.
#[derive(Clone, Debug)]
pub struct Error {
    text: String,
    /// Whether the text is a full diagnostic, which has its own "error:" headings and line breaks.
    is_report: bool,
}

impl Error {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self { text: printable(&message.to_string()).into_owned(), is_report: false }
    }

    /// The error for a run that could not go on from this step.
    pub(crate) fn stopped(step: u64, reason: &dyn fmt::Display) -> Self {
        Self::new(format!("stopped at step {step}: {reason}"))
    }

    pub(crate) fn report(report: impl fmt::Display) -> Self {
        Self { text: crate::text::printable_lines(&report.to_string()), is_report: true }
    }

    /// Whether this is a diagnostic of a model's text.
    pub(crate) fn is_report(&self) -> bool {
        self.is_report
    }

    /// The text as the command line prints it, starting with "error:".
    pub(crate) fn with_heading(&self) -> String {
        if self.is_report { self.text.clone() } else { format!("error: {}", self.text) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Error {}

pub type Result<T> = std::result::Result<T, Error>;

/// Returns an [`Error`] with a formatted message.
macro_rules! fail {
    ($($message:tt)*) => {
        return Err($crate::error::Error::new(format_args!($($message)*)))
    };
}
pub(crate) use fail;
