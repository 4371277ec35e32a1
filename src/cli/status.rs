//! Shows the progress of a search or of an exact solution on standard error.

use std::cell::{Cell, OnceCell};
use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::console::note;
use crate::explore::Progress;

/// Work that ends sooner than this shows nothing.
const DELAY: Duration = Duration::from_millis(1500);
/// A report that has no forecast yet is put off for up to this long.
const FORECAST_DELAY: Duration = Duration::from_millis(400);
const REDRAW_INTERVAL: Duration = Duration::from_millis(200);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

/// On a terminal, the status is one line that is redrawn and at last erased. Elsewhere it is a new
/// line each time that the work has doubled in length, so that a log stays short.
pub struct Status {
    began: Instant,
    next: Cell<Duration>,
    line: OnceCell<ProgressBar>,
}

impl Status {
    pub fn new() -> Self {
        Self { began: Instant::now(), next: Cell::new(DELAY), line: OnceCell::new() }
    }

    pub fn show(&self, progress: Progress) {
        let elapsed = self.began.elapsed();
        let delay = if progress.seconds_left.is_some() { Duration::ZERO } else { FORECAST_DELAY };
        if elapsed < self.next.get() + delay {
            return;
        }
        let text = format!("working: {progress}");
        if stderr().is_terminal() {
            self.line.get_or_init(line).set_message(text);
            self.next.set(elapsed + REDRAW_INTERVAL);
        } else {
            note(text);
            self.next.set(elapsed + elapsed.min(LONGEST_SILENCE));
        }
    }

    /// Takes the line off the terminal while `print` runs.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        match self.line.get() {
            Some(line) => line.suspend(print),
            None => print(),
        }
    }
}

fn line() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg}");
    ProgressBar::no_length()
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()))
        .with_finish(ProgressFinish::AndClear)
}
