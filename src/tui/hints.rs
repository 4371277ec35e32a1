//! The hints that say what the most useful keys do at the moment.

use ratatui::text::{Line, Span};

use super::panes::{Pane, Panes};
use super::views::Overlay;
use super::{App, look};
use crate::debug::tour;
use crate::machine::Phase;
use crate::text::width;

/// Returns the hints for the bottom line of the screen.
pub fn for_keys(app: &App, columns: u16) -> Line<'static> {
    if let Some(index) = app.lesson.filter(|_| app.views.overlay.is_none()) {
        let (lesson, place) =
            (&tour::LESSONS[index], format!("{}/{}", index + 1, tour::LESSONS.len()));
        let (key, next) = (format!("Press {}", lesson.key), format!("for `{}`", lesson.command));
        return hints(
            &[("Tour", &place), (&key, &next), ("Esc", "leave the tour"), ("q", "quit")],
            columns,
        );
    }
    let keys: &[_] = match &app.views.overlay {
        _ if app.pace.run.is_some() => &[("any key", "pauses"), ("+ -", "pause and change speed")],
        _ if app.dialog.question.is_some() => &[("y", "yes"), ("any other key", "no")],
        Some(Overlay::Page(pager)) if pager.is_log() => {
            &[("↑ ↓", "choose"), ("Enter", "jump"), ("/", "search"), ("Esc", "close")]
        }
        Some(Overlay::Page(pager)) if pager.command().is_some() => {
            &[("↑ ↓", "choose"), ("Enter", "go there"), ("Esc", "close")]
        }
        Some(_) => &[("↑ ↓", "scroll"), ("Esc", "close")],
        None => return default_hints(app, columns),
    };
    hints(keys, columns)
}

/// Returns the hints for when no run, question or overlay is active.
fn default_hints(app: &App, columns: u16) -> Line<'static> {
    let mut keys = match app.debugger.scene().phase() {
        Some(phase) if phase < Phase::Norm => {
            vec![("s", "next phase"), ("b", "phase back"), ("n", "finish")]
        }
        _ => vec![("n", "step"), ("s", "phase"), ("b", "back"), ("c", "run")],
    };
    if app.views.side.as_ref().is_some_and(|side| side.has_focus && side.pager.command().is_some())
    {
        keys.push(("Enter", "go to birth"));
    } else if app.debugger.is_following() {
        keys.push(("[ ]", "its steps"));
    }
    let is_open = app.views.side.is_some() || app.views.is_zoomed;
    keys.extend(if is_open { vec![("Esc", "close")] } else { vec![("p", "plot"), ("w", "why")] });
    keys.extend([("z", "zoom"), (":", if columns < 90 { "cmd" } else { "command" })]);
    keys.extend([("?", "help"), ("q", "quit")]);
    // The way to the help and the way out must stay in sight, so other hints make room for them.
    let spare =
        if is_open { ["phase", "run", "finish", "zoom"] } else { ["zoom", "why", "plot", "run"] };
    for meaning in spare {
        if hints(&keys, u16::MAX).width() > columns.into() {
            keys.retain(|it| it.1 != meaning);
        }
    }
    keys.extend([("m", "mark"), ("r", "reverse"), ("+ -", "speed")]);
    hints(&keys, columns)
}

/// Returns the hints for the focused pane, which are drawn on the border below the panes.
pub fn for_pane(panes: &Panes, has_cells: bool, columns: u16) -> Line<'static> {
    let mut keys = vec![("Tab", "pane"), ("Enter", "details"), ("/", "filter")];
    keys.extend(match panes.focus {
        Pane::Compartments => vec![("← →", "fold"), ("F", "follow")],
        Pane::Species if panes.shows_cells() => {
            vec![
                ("o", "sort"),
                ("F", "follow"),
                ("← →", "columns"),
                ("C", "species"),
                ("g", "group"),
            ]
        }
        Pane::Species => vec![("g", "group"), ("C", "cells"), ("o", "sort")],
        Pane::Reactions => vec![("f", "force")],
        Pane::Environment => Vec::new(),
    });
    keys.extend([("L", "log"), ("d", "draw"), ("v", "source")]);
    keys.extend(has_cells.then_some(("T", "tree")));
    hints(&keys, columns)
}

/// Returns a line with as many of the keys and their meanings as fit in `columns`.
pub fn hints(keys: &[(&str, &str)], columns: u16) -> Line<'static> {
    let mut line = Line::default();
    for (key, meaning) in keys {
        if line.width() + width(key) + width(meaning) + 2 > columns.into() {
            break;
        }
        line.extend([
            Span::styled(format!(" {key}"), look::BOLD.not_dim()),
            Span::styled(format!(" {meaning} "), look::FAINT),
        ]);
    }
    line
}
