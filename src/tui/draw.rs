//! Where everything goes.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect, Spacing};
use ratatui::widgets::{Clear, Paragraph, Wrap};

use super::panes::Pane;
use super::{App, Look, footer, header};
use crate::debug::View;

const SMALLEST: (u16, u16) = (40, 14);
/// From this width on, a view opens beside the panes rather than over them.
const ROOM_FOR_A_SIDE: u16 = 140;

/// Where things were last drawn, for the mouse.
#[derive(Default)]
pub struct Areas {
    pub panes: [Rect; 4],
    pub side: Rect,
    pub overlay: Rect,
    /// The bar alone.
    pub timeline: Rect,
}

impl Areas {
    pub fn is_covered(&self, pane: Pane) -> bool {
        let area = self.panes[pane as usize];
        !area.is_empty() && self.side.union(area) == self.side
    }
}

impl App {
    pub(super) fn draw(&mut self, look: Look, frame: &mut Frame<'_>) {
        let area = frame.area();
        self.areas = Areas::default();
        if area.width < SMALLEST.0 || area.height < SMALLEST.1 {
            let step = self.debugger.scene().machine.steps();
            let question =
                self.question.as_ref().map_or(String::new(), |it| format!("{} (y/n) ", it.text));
            let text = format!(
                "{question}step {step}. The window is too small: 80x24 shows everything. q quits."
            );
            return frame.render_widget(Paragraph::new(text).wrap(Wrap { trim: true }), area);
        }
        let header = header::lines(self, area.width);
        let story = footer::story(self, area);
        let heights = [header.len() as u16, 0, story.len() as u16, 1, 1];
        let constraints =
            heights.map(
                |height| if height == 0 { Constraint::Fill(1) } else { Constraint::Length(height) },
            );
        let [top, body, words, timeline, bottom] = Layout::vertical(constraints).areas(area);
        frame.render_widget(Paragraph::new(header), top);
        self.draw_body(look, frame, body);
        frame.render_widget(Paragraph::new(story), words);
        self.areas.timeline = footer::timeline(&self.debugger, frame, timeline);
        match &self.prompt {
            Some(prompt) => prompt.render(frame, bottom),
            None => frame.render_widget(footer::key_hints(self, bottom.width), bottom),
        }
    }

    fn draw_body(&mut self, look: Look, frame: &mut Frame<'_>, body: Rect) {
        let is_beside = self.side.is_some() && body.width >= ROOM_FOR_A_SIDE;
        let side_width = if is_beside { body.width * 2 / 5 } else { 0 };
        let [home, beside] =
            Layout::horizontal([Constraint::Fill(1), Constraint::Length(side_width)]).areas(body);
        let overlap = Spacing::Overlap(1);
        let bottom_height = (home.height * 2).div_ceil(5);
        let [top, bottom] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(bottom_height)])
                .spacing(overlap.clone())
                .areas(home);
        let halves = |row: Rect, left: u16| -> [Rect; 2] {
            Layout::horizontal([Constraint::Length(left), Constraint::Fill(1)])
                .spacing(overlap.clone())
                .areas(row)
        };
        let half = home.width / 2;
        let [compartments, species] = halves(top, half);
        // The queue has six columns, and the names need little.
        let [reactions, environment] = halves(bottom, half.max(54.min(home.width * 7 / 10)));
        self.areas.panes = [compartments, species, reactions, environment];
        self.areas.side = match self.side.as_ref().map(|side| side.view) {
            None => Rect::ZERO,
            Some(_) if is_beside => beside,
            Some(View::Source) => top,
            Some(_) => body,
        };
        if self.areas.is_covered(self.panes.focus) && !self.areas.is_covered(Pane::Reactions) {
            self.panes.set_focus(&self.debugger, Pane::Reactions);
        }
        let is_all_covered = self.areas.is_covered(Pane::Reactions);
        self.side.iter_mut().for_each(|side| side.has_focus |= is_all_covered);

        let has_focus = !self.side.as_ref().is_some_and(|side| side.has_focus);
        if let Some(side) = &mut self.side {
            side.render(
                &self.debugger,
                self.panes.chosen_reaction().as_ref(),
                look,
                frame,
                self.areas.side,
            );
        }
        for pane in Pane::ALL.into_iter().filter(|&pane| !self.areas.is_covered(pane)) {
            self.panes.render(
                &self.debugger,
                pane,
                has_focus,
                frame,
                self.areas.panes[pane as usize],
            );
        }
        if let Some(overlay) = &mut self.overlay {
            self.areas.overlay = overlay.area_within(body);
            frame.render_widget(Clear, self.areas.overlay);
            overlay.render(look, frame, self.areas.overlay);
        }
    }
}
