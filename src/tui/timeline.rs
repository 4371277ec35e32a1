//! The bar that shows the current position in the history, or the current phase of a step.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::look;
use crate::debug::{Debugger, Target};
use crate::machine::Phase;
use crate::sim::Act;
use crate::text::{elide, printable, width};

/// Returns the part of the timeline's row that the bar takes. Inside a step there is no bar.
pub fn bar(debugger: &Debugger, row: Rect) -> Rect {
    if debugger.scene().phase().is_some() {
        return Rect::ZERO;
    }
    let labels = 3 + end_label(debugger).len() as u16;
    Rect { x: row.x + 3, width: row.width.saturating_sub(labels), ..row }
}

fn end_label(debugger: &Debugger) -> String {
    format!(" {} ", last_step(debugger))
}

/// Draws the bar, or the list of phases while the user is inside a step.
pub fn render(debugger: &Debugger, frame: &mut Frame<'_>, area: Rect) {
    if let Some(current) = debugger.scene().phase() {
        return frame.render_widget(phases(current), area);
    }
    let (bar, end) = (bar(debugger, area), end_label(debugger));
    let (present, buffer) = (debugger.present(), frame.buffer_mut());
    let column = |step| column_of(debugger, bar, step);
    let cursor = column(present.steps());
    buffer.set_string(area.x, area.y, " 0", look::FAINT);
    buffer.set_string(bar.x, area.y, "─".repeat(bar.width.into()) + &end, look::FAINT);
    buffer.set_string(bar.x, area.y, "━".repeat((cursor - bar.x).into()), look::ACCENT.not_dim());
    for (_, event) in debugger.series().events.occasions(debugger.model()) {
        buffer.set_string(column(event.step), area.y, "▾", Style::reset());
    }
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
            Act::Fire(_) | Act::Take(_) => (it.step + 1, "!"),
            Act::Wait(_) | Act::Effect(_) | Act::Reseed { .. } => (it.step, "$"),
        }));
    for (step, sign) in signs {
        // A sign in the cursor's column moves over by one, so that both are visible.
        let at = match column(step) {
            at if at != cursor => at,
            at if at + 1 < bar.right() => at + 1,
            at => at - 1,
        };
        buffer.set_string(at, area.y, sign, Style::reset().patch(look::BOLD));
    }
    buffer.set_string(cursor, area.y, "●", Style::reset().patch(look::ACCENT));
}

/// Returns the step at the right end of the bar.
fn last_step(debugger: &Debugger) -> u64 {
    let marks = debugger.marks_on_this_line();
    marks.map(|(_, step)| step).fold(debugger.timeline.frontier(), u64::max)
}

fn column_of(debugger: &Debugger, bar: Rect, step: u64) -> u16 {
    let fraction = (step as f64 / last_step(debugger).max(1) as f64).min(1.0);
    bar.x + (fraction * f64::from(bar.width.saturating_sub(1))).round() as u16
}

/// Returns where a click on the bar leads: to the mark in that column, or else to the step there.
pub fn target_at(debugger: &Debugger, bar: Rect, column: u16) -> Target {
    let mut marks = debugger.marks_on_this_line();
    let mark = marks.find(|&(_, step)| column_of(debugger, bar, step) == column);
    let fraction = f64::from(column - bar.x) / f64::from(bar.width.max(2) - 1);
    mark.map_or(
        Target::Step((fraction * last_step(debugger) as f64).round() as u64),
        |(name, _)| Target::Named(name.to_owned()),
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
