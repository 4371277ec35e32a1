//! The text below the panes: what just happened, the reply to a command, or a question.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;

use super::prompt::{Prompt, Purpose};
use super::{App, look};
use crate::debug::{Debugger, Direction, explain, tour, usages};
use crate::text::{elide, printable};

/// Returns the footer's lines, wrapped to the width of the window `area`.
pub fn lines(app: &App, area: Rect) -> Vec<Line<'static>> {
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
    // A minimum height keeps the panes from moving whenever the text changes.
    let has_long_text = scene.phase().is_some() || app.lesson.is_some();
    let least = if has_long_text && columns < 120 { 3 } else { 2 };
    lines.resize(lines.len().clamp(least, (usize::from(area.height) / 5).max(3)), Line::default());
    lines
}

/// Chooses what the footer says. A question comes first, then help for the prompt, then the tour,
/// and otherwise the latest message and a description of the last step.
fn paragraphs(app: &App) -> Vec<(String, Style)> {
    if let Some(question) = &app.dialog.question {
        return vec![(format!("{} (y/n)", question.text), look::ALARM)];
    }
    if let Some(advice) = app.dialog.prompt.as_ref().and_then(advice) {
        return vec![(advice, look::FAINT)];
    }
    if let Some(lesson) = app.lesson {
        return vec![(tour::LESSONS[lesson].text.to_owned(), look::BOLD)];
    }
    let message = app
        .dialog
        .message
        .as_ref()
        .map(|it| (it.text.clone(), if it.is_error { look::ALARM } else { look::BOLD }));
    let running = app.pace.run.map(|run| {
        let way = if run.direction == Direction::Forward {
            "▶ Running"
        } else {
            "◀ Running backward"
        };
        (format!("{way} at {}.", app.pace.speed()), look::BOLD)
    });
    let narration = explain::narrate(&app.debugger.scene())
        .or_else(|| message.is_none().then(|| welcome(&app.debugger)));
    let narration =
        narration.filter(|_| app.dialog.message.as_ref().is_none_or(|message| !message.is_error));
    let news = app
        .debugger
        .followed_news()
        .filter(|_| narration.is_some())
        .map(|text| (text, look::ACCENT));
    running
        .or(message)
        .into_iter()
        .chain(news)
        .chain(narration.map(|text| (text, look::PLAIN)))
        .collect()
}

/// Returns the text for a state with no last step to describe.
fn welcome(debugger: &Debugger) -> String {
    let state = if debugger.present().steps() == 0 { "initial" } else { "saved" };
    match debugger.model().warnings.count {
        0 if debugger.present().machine.queue_len() == 0 => format!(
            "This is the {state} state, and no reaction can fire. `:why` says what is missing."
        ),
        0 => format!(
            "This is the {state} state. `s` walks through the next reaction, phase by phase; `n` takes it whole."
        ),
        _ => format!(
            "This is the {state} state. The model has {}: see `:check`.",
            debugger.model().warnings.tally()
        ),
    }
}

/// Returns help for the text at the prompt: its possible completions, or its command's usage.
fn advice(prompt: &Prompt) -> Option<String> {
    if prompt.purpose == Purpose::Filter {
        return Some("The pane shows the rows that have this text, or that are in the compartment of this name.".to_owned());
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
