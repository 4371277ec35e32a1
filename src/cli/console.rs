//! Standard output, standard error, Ctrl-C, and the ways in which a command ends.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::error::Error;
use crate::run::Abort;
use crate::syntax::Model;
use crate::text::{printable, printable_lines};

pub type Outcome<T = ()> = Result<T, Exit>;

/// Why a command ended early.
pub enum Exit {
    Failed(Error),
    Usage(clap::Error),
    /// The reader of standard output has closed it, as `head` does.
    ClosedPipe,
    Signal(u8),
}

impl From<Error> for Exit {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Abort> for Exit {
    fn from(abort: Abort) -> Self {
        match abort {
            Abort::Failed(error) => Self::Failed(error),
            Abort::Closed => Self::ClosedPipe,
        }
    }
}

impl From<Exit> for Abort {
    fn from(exit: Exit) -> Self {
        if let Exit::Failed(error) = exit { Self::Failed(error) } else { Self::Closed }
    }
}

impl From<io::Error> for Exit {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Failed(Error::new(format!("cannot write the output: {error}"))),
        }
    }
}

/// Prints a message on standard error. A failure is ignored, because there is nowhere left to
/// report it.
pub fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{}", printable_lines(&message.to_string()));
}

pub fn warn(message: impl Display) {
    note(format!("warning: {}", printable(&message.to_string())));
}

/// Prints the model's warnings, for a command that goes on in spite of them.
pub fn show_warnings(model: &Model) {
    if model.warnings.count > 0 {
        note(format!("{}\n", model.warnings));
    }
}

pub fn print(message: impl Display) -> Outcome {
    print_lines([message])
}

pub fn print_lines<T: Display>(lines: impl IntoIterator<Item = T>) -> Outcome {
    let mut out = io::BufWriter::new(io::stdout().lock());
    for line in lines {
        writeln!(out, "{}", printable_lines(&line.to_string()))?;
    }
    Ok(out.flush()?)
}

pub fn print_bytes(bytes: &[u8]) -> Outcome {
    let mut out = io::stdout().lock();
    out.write_all(bytes)?;
    Ok(out.flush()?)
}

/// Serialises a value as JSON that is safe to print. JSON itself escapes only the ASCII control
/// characters, so the others that a terminal obeys are escaped here.
pub fn json(value: &impl serde::Serialize) -> String {
    let text = serde_json::to_string(value).expect("the output is plain data");
    if text.bytes().all(|byte| byte < 0x7f) {
        return text;
    }
    let escape = |c: char| {
        if crate::text::is_printable(c) { c.to_string() } else { format!("\\u{:04x}", c as u32) }
    };
    text.chars().map(escape).collect()
}

/// Makes a progress bar, which is shown only if standard error is a terminal.
pub fn progress(total: u64, unit: &str) -> ProgressBar {
    let template = format!("{{bar:40}} {{pos}}/{{len}} {unit}, {{eta}} left");
    let style =
        ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(total)
        .with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear)
}

/// Turns Ctrl-C, SIGTERM and SIGHUP into a request to stop. A second signal has no further effect,
/// because wrappers such as `timeout` deliver one signal twice, and that must not cut a save short.
pub struct Interrupt {
    /// The flag that long computations poll. An ensemble may also set it, to stop all its threads.
    pub requested: Arc<AtomicBool>,
    /// The number of the signal that has arrived, or 0.
    signal: Arc<AtomicUsize>,
}

impl Interrupt {
    pub fn catch() -> Outcome<Self> {
        let interrupt = Self { requested: Arc::default(), signal: Arc::default() };
        for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up()) {
            signal_hook::flag::register_usize(signal, interrupt.signal.clone(), signal as usize)?;
            signal_hook::flag::register(signal, interrupt.requested.clone())?;
        }
        Ok(interrupt)
    }

    pub fn is_requested(&self) -> bool {
        self.signal.load(Ordering::SeqCst) != 0
    }

    pub fn check(&self) -> Outcome {
        if self.is_requested() {
            Err(Exit::Signal(self.signal.load(Ordering::Relaxed) as u8))
        } else {
            Ok(())
        }
    }
}

/// Returns SIGHUP unless the process ignores that signal, because catching it would defeat `nohup`.
#[cfg(unix)]
fn hang_up() -> Option<i32> {
    use std::io::IsTerminal;

    use signal_hook::consts::SIGHUP;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let is_ignored = match ignored.map(|mask| u128::from_str_radix(mask.trim(), 16)) {
        Some(Ok(mask)) => mask >> (SIGHUP - 1) & 1 == 1,
        // Without `/proc`, the streams are the only hint: `nohup` leaves neither on a terminal.
        _ => !io::stdout().is_terminal() && !io::stderr().is_terminal(),
    };
    (!is_ignored).then_some(SIGHUP)
}

#[cfg(not(unix))]
fn hang_up() -> Option<i32> {
    None
}
