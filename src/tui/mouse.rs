//! Handles mouse clicks, drags on the timeline, and the wheel.

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::motion::Motion;
use super::views::Overlay;
use super::{App, timeline};
use crate::debug::{Command, OnProgress};

const WHEEL_ROWS: isize = 3;

pub fn handle(app: &mut App, mouse: MouseEvent, on_progress: OnProgress<'_>) {
    let at = Position::new(mouse.column, mouse.row);
    let bar = timeline::bar(&app.debugger, app.areas.timeline);
    match mouse.kind {
        _ if app.dialog.is_busy() => {}
        MouseEventKind::ScrollUp => scroll(app, at, Motion::Rows(-WHEEL_ROWS)),
        MouseEventKind::ScrollDown => scroll(app, at, Motion::Rows(WHEEL_ROWS)),
        MouseEventKind::Down(_) if app.pace.run.is_some() => app.pause(),
        MouseEventKind::Down(_) | MouseEventKind::Drag(_)
            if bar.contains(at) && app.lesson.is_none() =>
        {
            let target = timeline::target_at(&app.debugger, bar, at.x);
            app.request(Command::Goto(target), on_progress);
        }
        MouseEventKind::Down(MouseButton::Left) => click(app, at, on_progress),
        _ => {}
    }
}

fn scroll(App { debugger, panes, views, areas, .. }: &mut App, at: Position, motion: Motion) {
    match (areas.pane_at(at), &mut views.overlay, &mut views.side) {
        (_, Some(Overlay::Page(pager)), _) => pager.shift(motion),
        (_, Some(_), _) => {}
        (_, _, Some(side)) if areas.side.contains(at) => side.pager.shift(motion),
        (Some(pane), ..) => panes.shift(debugger, pane, motion),
        _ => {}
    }
}

fn click(app: &mut App, at: Position, on_progress: OnProgress<'_>) {
    let App { debugger, panes, views, areas, .. } = app;
    match &mut views.overlay {
        Some(Overlay::Page(pager)) if areas.overlay.contains(at) => {
            if let Some(command) = pager.click(at.y.saturating_sub(areas.overlay.y + 1).into()) {
                app.request(command, on_progress);
            }
        }
        Some(_) => views.overlay = None,
        None if areas.side.contains(at) => views.focus_side(true),
        None => {
            let Some(pane) = areas.pane_at(at) else { return };
            views.focus_side(false);
            if panes.click(debugger, pane, (at.y - areas.panes[pane as usize].y).into()) {
                panes.details(debugger).into_iter().for_each(|page| views.show(page));
            }
        }
    }
}
