//! Clicks and the wheel.

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::App;
use super::panes::{Motion, Pane};
use super::views::Overlay;
use crate::debug::Pulse;

const WHEEL_ROWS: isize = 3;

impl App {
    pub(super) fn point(&mut self, mouse: MouseEvent, pulse: Pulse<'_>) {
        let at = Position::new(mouse.column, mouse.row);
        let on_timeline = self.areas.timeline.contains(at);
        if self.question.is_some() || self.prompt.is_some() {
            return;
        }
        match mouse.kind {
            MouseEventKind::ScrollUp => self.scroll(at, Motion::Rows(-WHEEL_ROWS)),
            MouseEventKind::ScrollDown => self.scroll(at, Motion::Rows(WHEEL_ROWS)),
            MouseEventKind::Down(_) if self.run.is_some() => self.pause(),
            MouseEventKind::Down(_) | MouseEventKind::Drag(_)
                if on_timeline && self.lesson.is_none() =>
            {
                let target = super::footer::target_at(&self.debugger, self.areas.timeline, at.x);
                self.enter(&format!("goto {target}"), pulse);
            }
            MouseEventKind::Down(MouseButton::Left) => self.click(at, pulse),
            _ => {}
        }
    }

    /// Neighbours share a border, which belongs to the one whose title is on it.
    fn pane_at(&self, at: Position) -> Option<Pane> {
        Pane::ALL.into_iter().rfind(|&pane| self.areas.panes[pane as usize].contains(at))
    }

    fn scroll(&mut self, at: Position, motion: Motion) {
        match (self.pane_at(at), &mut self.overlay, &mut self.side) {
            (_, Some(Overlay::Page(pager)), _) => pager.shift(motion),
            (_, Some(_), _) => {}
            (_, _, Some(side)) if self.areas.side.contains(at) => side.pager.shift(motion),
            (Some(pane), ..) => self.panes.shift(&self.debugger, pane, motion),
            _ => {}
        }
    }

    fn click(&mut self, at: Position, pulse: Pulse<'_>) {
        if let Some(overlay) = &mut self.overlay {
            match overlay {
                Overlay::Page(pager) if self.areas.overlay.contains(at) => {
                    if let Some(command) =
                        pager.click(at.y.saturating_sub(self.areas.overlay.y + 1).into())
                    {
                        self.enter(&command, pulse);
                    }
                }
                _ => self.overlay = None,
            }
            return;
        }
        let on_side = self.areas.side.contains(at);
        self.side.iter_mut().for_each(|side| side.has_focus = on_side);
        if let Some(pane) = self.pane_at(at).filter(|_| !on_side) {
            let line = at.y - self.areas.panes[pane as usize].y;
            if self.panes.click(&self.debugger, pane, line.into()) {
                self.open_details();
            }
        }
    }
}
