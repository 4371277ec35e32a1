//! `chance`, `wait` and `steady`. From a model they are about all its runs, whatever its `init` draws.

use super::{Failure, Monitor, Result, Source, warnings_of};
use crate::cli::RunOptions;
use crate::error::{self, Error};
use crate::explore::{self, DEFAULT_STATES, Goal, Mean, OnProgress, Search};
use crate::syntax::Model;

/// Opens the source, reads the question with `read`, and answers it with `answer`.
fn ask<Question, Answer>(
    source: Source,
    words: &[String],
    monitor: &Monitor,
    read: impl FnOnce(&Model) -> error::Result<Question>,
    answer: impl FnOnce(Search<'_>, Question, OnProgress<'_>) -> error::Result<Answer>,
) -> Result<Answer> {
    // The parser's warnings are about `run`, which has no use for --max-states without --exact.
    let options = RunOptions::parse(words).map_err(Failure::Usage)?;
    let opened = options.setup.open(&source.into_input(), false).map_err(Failure::Model)?;
    let model = &opened.snapshot.start.model;
    opened.remarks.iter().chain(&warnings_of(model)).for_each(|remark| monitor.warn(remark));
    let search = Search {
        machine: &opened.snapshot.present.machine,
        redraws_init: !opened.is_snapshot,
        most_states: options.request.most_states.unwrap_or(DEFAULT_STATES),
    };
    let on_progress = &mut |progress| {
        monitor.explore(Some(progress));
        monitor.goes_on()
    };
    answer(search, read(model).map_err(Failure::Usage)?, on_progress).map_err(Failure::Run)
}

/// Returns the probability of reaching a condition, and a lower and an upper bound on it.
pub fn chance(
    source: Source,
    words: &[String],
    (condition, by): (&str, Option<f64>),
    monitor: &Monitor,
) -> Result<(f64, f64, f64)> {
    let read = |model: &_| Goal::parse(model, condition);
    let bounds = ask(source, words, monitor, read, |search, goal, on_progress| {
        explore::chance(search, goal, by, on_progress)
    })?;
    if let Some(note) = bounds.note() {
        monitor.warn(format!("The chance is {bounds}. {note}"));
    }
    Ok((bounds.estimate(), bounds.least, bounds.most))
}

/// Returns the mean time until a condition first holds.
pub fn wait(source: Source, words: &[String], condition: &str, monitor: &Monitor) -> Result<f64> {
    let read = |model: &_| Goal::parse(model, condition);
    ask(source, words, monitor, read, explore::wait).map(|mean| value_of(mean, monitor))
}

/// Returns the mean of an expression in the long run.
pub fn steady(source: Source, words: &[String], text: &str, monitor: &Monitor) -> Result<f64> {
    let read = |model: &Model| match text {
        "stuck" => Ok(text),
        _ => model.parse_expr(text).map(|_| text).map_err(Error::new),
    };
    ask(source, words, monitor, read, explore::steady).map(|mean| value_of(mean, monitor))
}

fn value_of(mean: Mean, monitor: &Monitor) -> f64 {
    // A cut that has cost no digit deserves no warning.
    let mean = Mean { cut_at: None, ..mean };
    mean.notes().iter().for_each(|note| monitor.warn(note));
    mean.value
}
