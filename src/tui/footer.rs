//! The lines below the panes: what happened, the timeline, and what the keys do.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::panes::Pane;
use super::prompt::{Prompt, Purpose};
use super::views::Overlay;
use super::{App, look};
use crate::debug::{Debugger, Direction, explain, tour, usages};
use crate::machine::Phase;
use crate::sim::Act;
use crate::text::{counted, elide, printable, width};

/// The words on the last step, a reply, or a question.
pub fn story(app: &App, area: Rect) -> Vec<Line<'static>> {
    let scene = app.debugger.scene();
    let columns = usize::from(area.width) - 2;
    let mut lines = Vec::new();
    for (text, style) in paragraphs(app) {
        let text = printable(&elide(&text, 8 * columns)).into_owned();
        lines.extend(
            textwrap::wrap(&text, columns)
                .into_iter()
                .map(|line| Line::styled(format!(" {line}"), style)),
        );
    }
    // A steady height keeps the panes from jumping about.
    let is_wordy = scene.phase().is_some() || app.lesson.is_some();
    let least = if is_wordy && columns < 120 { 3 } else { 2 };
    lines.resize(lines.len().clamp(least, (usize::from(area.height) / 5).max(3)), Line::default());
    lines
}

fn paragraphs(app: &App) -> Vec<(String, Style)> {
    if let Some(question) = &app.question {
        return vec![(format!("{} (y/n)", question.text), look::ALARM)];
    }
    if let Some(advice) = app.prompt.as_ref().and_then(advice) {
        return vec![(advice, look::FAINT)];
    }
    if let Some(lesson) = app.lesson {
        return vec![(tour::LESSONS[lesson].text.to_owned(), look::BOLD)];
    }
    let message = app
        .message
        .as_ref()
        .map(|it| (it.text.clone(), if it.is_error { look::ALARM } else { look::BOLD }));
    let running = app.run.map(|run| {
        let way = if run.direction == Direction::Forward {
            "▶ Running"
        } else {
            "◀ Running backward"
        };
        (format!("{way} at {}.", app.speed()), look::BOLD)
    });
    let narration = explain::narrate(&app.debugger.scene())
        .or_else(|| message.is_none().then(|| welcome(&app.debugger)));
    let narration =
        narration.filter(|_| app.message.as_ref().is_none_or(|message| !message.is_error));
    running.or(message).into_iter().chain(narration.map(|text| (text, look::PLAIN))).collect()
}

fn welcome(debugger: &Debugger) -> String {
    let state = if debugger.present().steps() == 0 { "initial" } else { "saved" };
    match debugger.model().warnings.count {
        0 if debugger.present().machine.queue_len() == 0 => format!(
            "This is the {state} state, and no reaction can fire. `:why` says what is missing."
        ),
        0 => format!(
            "This is the {state} state. `s` walks through the next reaction, phase by phase; `n` takes it whole."
        ),
        count => format!(
            "This is the {state} state. The model has {}: see `:check`.",
            counted(count, "warning")
        ),
    }
}

/// What could be typed next.
fn advice(prompt: &Prompt) -> Option<String> {
    if prompt.purpose == Purpose::Filter {
        return Some("Species shows the rows that have this text, or that are in the compartment of this name.".to_owned());
    }
    if !prompt.candidates.is_empty() {
        return Some(prompt.candidates[..prompt.candidates.len().min(100)].join("  "));
    }
    let word = prompt.text().split_whitespace().next()?;
    let usages = usages().filter(|usage| usage.name == word);
    let usages: Vec<_> = usages
        .map(|it| format!("{}: {}.", [it.name, it.arguments].join(" ").trim_end(), it.meaning))
        .collect();
    Some(usages.join(" ")).filter(|text| !text.is_empty())
}

/// Gives the area of the bar. Inside a step, the phases take its place.
pub fn timeline(debugger: &Debugger, frame: &mut Frame<'_>, area: Rect) -> Rect {
    if let Some(current) = debugger.scene().phase() {
        frame.render_widget(phases(current), area);
        return Rect::ZERO;
    }
    let end = format!(" {} ", last_step(debugger));
    let bar =
        Rect { x: area.x + 3, width: area.width.saturating_sub(3 + end.len() as u16), ..area };
    let (present, buffer) = (debugger.present(), frame.buffer_mut());
    let column = |step| column_of(debugger, bar, step);
    let cursor = column(present.steps());
    buffer.set_string(area.x, area.y, " 0", look::FAINT);
    buffer.set_string(bar.x, area.y, "─".repeat(bar.width.into()) + &end, look::FAINT);
    buffer.set_string(bar.x, area.y, "━".repeat((cursor - bar.x).into()), look::ACCENT.not_dim());
    let marks = || debugger.marks_on_this_line();
    for (name, step) in marks() {
        let name = printable(&elide(name, 12)).into_owned();
        let (at, room) = (column(step), width(&name) as u16 + 1);
        let start =
            if at + 1 + room < bar.right() { at + 2 } else { at.saturating_sub(room).max(bar.x) };
        buffer.set_stringn(start, area.y, name, (bar.right() - start).into(), Style::reset());
    }
    let signs =
        marks().map(|(_, step)| (step, "◆")).chain(present.script.iter().map(|it| match it.act {
            Act::Fire(_) => (it.step + 1, "!"),
            Act::Set { .. } | Act::Reseed { .. } => (it.step, "$"),
        }));
    for (step, sign) in signs {
        // A sign under the cursor steps aside, so that both show.
        let at = match column(step) {
            at if at != cursor => at,
            at if at + 1 < bar.right() => at + 1,
            at => at - 1,
        };
        buffer.set_string(at, area.y, sign, Style::reset().patch(look::BOLD));
    }
    buffer.set_string(cursor, area.y, "●", Style::reset().patch(look::ACCENT));
    bar
}

fn last_step(debugger: &Debugger) -> u64 {
    let marks = debugger.marks_on_this_line();
    marks.map(|(_, step)| step).fold(debugger.frontier(), u64::max)
}

fn column_of(debugger: &Debugger, bar: Rect, step: u64) -> u16 {
    let fraction = (step as f64 / last_step(debugger).max(1) as f64).min(1.0);
    bar.x + (fraction * f64::from(bar.width.saturating_sub(1))).round() as u16
}

/// Where a click on the timeline goes: to the mark there, or else to the step.
pub fn target_at(debugger: &Debugger, bar: Rect, column: u16) -> String {
    let mut marks = debugger.marks_on_this_line();
    let mark = marks.find(|&(_, step)| column_of(debugger, bar, step) == column);
    let fraction = f64::from(column - bar.x) / f64::from(bar.width.max(2) - 1);
    mark.map_or(
        ((fraction * last_step(debugger) as f64).round() as u64).to_string(),
        |(name, _)| name.to_owned(),
    )
}

fn phases(current: Phase) -> Line<'static> {
    let phase = |phase: Phase| {
        let word = match phase.cmp(&current) {
            std::cmp::Ordering::Less => Span::raw(phase.word()),
            std::cmp::Ordering::Equal => {
                Span::styled(format!("[{}]", phase.word()), look::SELECTED.patch(look::ACCENT))
            }
            std::cmp::Ordering::Greater => Span::styled(phase.word(), look::FAINT),
        };
        [Span::styled(if phase == Phase::Next { " " } else { " › " }, look::FAINT), word]
    };
    Phase::ALL.into_iter().flat_map(phase).collect()
}

pub fn key_hints(app: &App, columns: u16) -> Line<'static> {
    if let Some(index) = app.lesson.filter(|_| app.overlay.is_none()) {
        let (lesson, place) =
            (&tour::LESSONS[index], format!("{}/{}", index + 1, tour::LESSONS.len()));
        let (key, next) = (format!("Press {}", lesson.key), format!("for `{}`", lesson.command));
        return hints(
            &[("Tour", &place), (&key, &next), ("Esc", "leave the tour"), ("q", "quit")],
            columns,
        );
    }
    let keys: &[_] = match &app.overlay {
        _ if app.run.is_some() => &[("any key", "pauses"), ("+ -", "pause and change speed")],
        _ if app.question.is_some() => &[("y", "yes"), ("any other key", "no")],
        Some(_) if app.is_log_open => {
            &[("↑ ↓", "choose"), ("Enter", "jump"), ("/", "search"), ("Esc", "close")]
        }
        Some(Overlay::Page(pager)) if pager.command().is_some() => {
            &[("↑ ↓", "choose"), ("Enter", "go there"), ("Esc", "close")]
        }
        Some(_) => &[("↑ ↓", "scroll"), ("Esc", "close")],
        None => return home_hints(app, columns),
    };
    hints(keys, columns)
}

fn home_hints(app: &App, columns: u16) -> Line<'static> {
    let mut keys = match app.debugger.scene().phase() {
        Some(phase) if phase < Phase::Norm => {
            vec![("s", "next phase"), ("b", "phase back"), ("n", "finish")]
        }
        _ => vec![("n", "step"), ("s", "phase"), ("b", "back"), ("c", "run")],
    };
    keys.extend(app.side.is_some().then_some(("Esc", "close")));
    keys.extend([(":", "command"), ("?", "help"), ("q", "quit"), ("Tab", "pane")]);
    keys.extend(match app.panes.focus {
        Pane::Compartments => vec![("← →", "fold")],
        Pane::Species => vec![("o", "sort"), ("/", "filter")],
        Pane::Reactions => vec![("f", "force")],
        Pane::Environment => Vec::new(),
    });
    keys.extend([("Enter", "details"), ("m", "mark"), ("r", "reverse"), ("+ -", "speed")]);
    hints(&keys, columns)
}

/// As many as fit.
pub fn hints(keys: &[(&str, &str)], columns: u16) -> Line<'static> {
    let mut line = Line::default();
    for (key, meaning) in keys {
        if line.width() + width(key) + width(meaning) + 2 > columns.into() {
            break;
        }
        line.extend([
            Span::styled(format!(" {key}"), look::BOLD),
            Span::styled(format!(" {meaning} "), look::FAINT),
        ]);
    }
    line
}
