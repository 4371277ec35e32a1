//! The `log` command. The log is not stored, so its lines are made by replaying the steps.

use super::narrate;
use crate::debug::timeline::Timeline;
use crate::debug::{Command, Line, OnProgress, Page, Scene, Target, Tone};
use crate::error::Result;
use crate::number::brief;
use crate::sim::{Act, Trajectory};
use crate::text::quoted;

const MOST_LINES: usize = 1000;

pub(super) fn step_line(step: u64, time: f64, text: &str) -> Line {
    let place = (format!("step {step:<5} t {:<9} ", brief(time)), Tone::Faint);
    Line {
        spans: vec![place, (text.to_owned(), Tone::Plain)],
        command: Some(Command::Goto(Target::Step(step))),
    }
}

fn describe(trajectory: &Trajectory) -> Option<String> {
    let scene = Scene::of(trajectory);
    let mut text = narrate::describe_briefly(&scene, &trajectory.last?);
    for (count, word) in [(scene.tree.splits, "cow"), (scene.tree.merges, "norm")] {
        text.extend((count > 0).then(|| format!(" [{word}]")));
    }
    for intervention in trajectory.script.iter().filter(|it| it.step == trajectory.steps()) {
        match &intervention.act {
            Act::Wait(time) => text += &format!("; at t = {}", brief(*time)),
            Act::Effect(effect) => text += &format!("; then {}", effect.text),
            Act::Fire(_) | Act::Take(_) | Act::Reseed { .. } => {}
        }
    }
    Some(text)
}

/// Whether a line contains `text`, other than as the start of a longer number. So `x12` does not
/// mention `x1`.
fn mentions(line: &str, text: &str) -> bool {
    let goes_on = |at: usize| line[at + text.len()..].starts_with(|c: char| c.is_ascii_digit());
    line.match_indices(text)
        .any(|(at, _)| !text.ends_with(|c: char| c.is_ascii_digit()) || !goes_on(at))
}

/// Lists the latest steps that mention `text`, up to step `to`. Without `to`, a search goes up to
/// the last known step, and a plain log shows the steps around the present one.
pub fn log(
    timeline: &mut Timeline,
    text: &str,
    to: Option<u64>,
    on_progress: OnProgress<'_>,
) -> Result<Page> {
    let (cursor, frontier) = (timeline.present.steps(), timeline.frontier());
    let nearby = if text.is_empty() { cursor + MOST_LINES as u64 / 2 } else { frontier };
    let end = to.unwrap_or(nearby).min(frontier);
    let mut found = Vec::new();
    let matching = |trajectory: &Trajectory| {
        let line = describe(trajectory).filter(|line| mentions(line, text))?;
        Some((trajectory.steps(), step_line(trajectory.steps(), trajectory.machine.time(), &line)))
    };
    timeline.scan_back(end, on_progress, matching, |line| {
        found.push(line);
        found.len() < MOST_LINES
    })?;
    let more = |what: &str, to: u64| {
        let command = ["log", text, "to", &to.to_string()].join(" ").replace("  ", " ");
        Line::toned(format!("… {what} steps: {command}"), Tone::Faint)
            .with_command(Command::Log { text: text.to_owned(), to: Some(to) })
    };
    let earliest =
        found.last().map(|&(step, _)| step).filter(|&step| found.len() == MOST_LINES && step > 1);
    let mut lines: Vec<_> = earliest.map(|step| more("earlier", step - 1)).into_iter().collect();
    let focus =
        (lines.len() + found.iter().filter(|(step, _)| *step <= cursor).count()).saturating_sub(1);
    lines.extend(found.into_iter().rev().map(|(_, line)| line));
    if lines.is_empty() {
        lines.push(if text.is_empty() {
            "No step has been taken.".into()
        } else {
            format!("No step mentions {}.", quoted(text)).into()
        });
    }
    lines.extend(
        (end < frontier).then(|| {
            more("later", if text.is_empty() { end + MOST_LINES as u64 } else { frontier })
        }),
    );
    let title = if text.is_empty() { "Log".to_owned() } else { format!("Log of {text}") };
    Ok(Page { title, lines, focus, is_log: true })
}
