//! The one-line editor for a command or for a pane's filter.

use crossterm::event::{Event, KeyEvent};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Command,
    Filter,
}

pub struct Prompt {
    pub purpose: Purpose,
    input: Input,
    /// How far back in the history the displayed command is, or 0 for a new one.
    recalled: usize,
    /// The possible completions, if the last Tab found more than one.
    pub candidates: Vec<String>,
}

impl Prompt {
    pub fn new(purpose: Purpose, text: &str) -> Self {
        Self { purpose, input: Input::new(text.to_owned()), recalled: 0, candidates: Vec::new() }
    }

    pub fn command(text: &str) -> Self {
        Self::new(Purpose::Command, text)
    }

    pub fn text(&self) -> &str {
        self.input.value()
    }

    pub fn render(&self, frame: &mut Frame<'_>, area: Rect) {
        let sign = if self.purpose == Purpose::Command { ":" } else { "/" };
        let scroll = self.input.visual_scroll(area.width.saturating_sub(2).into());
        let line = Line::raw(format!("{sign}{}", crate::text::printable(self.text())));
        frame.render_widget(Paragraph::new(line).scroll((0, scroll as u16)), area);
        frame.set_cursor_position((
            area.x + (self.input.visual_cursor().saturating_sub(scroll) + 1) as u16,
            area.y,
        ));
    }

    /// Replaces the text with the command that lies `by` entries further back in the history.
    pub fn recall(&mut self, past: &[String], by: isize) {
        self.recalled = self.recalled.saturating_add_signed(by).min(past.len());
        self.input = Input::new(past.get(past.len() - self.recalled).cloned().unwrap_or_default());
    }

    /// Replaces the word that begins at `start` with the prefix that all the candidates share.
    pub fn complete(&mut self, (start, candidates): (usize, Vec<String>)) {
        let Some(first) = candidates.first() else { return };
        let is_shared =
            |end: &usize| candidates.iter().all(|other| other.starts_with(&first[..*end]));
        let ends = first.char_indices().map(|(at, c)| at + c.len_utf8());
        let shared = &first[..ends.take_while(is_shared).last().unwrap_or(0)];
        let space = if candidates.len() == 1 && start == 0 { " " } else { "" };
        self.input = Input::new(format!("{}{shared}{space}", &self.text()[..start]));
        if candidates.len() > 1 {
            self.candidates = candidates;
        }
    }

    pub fn edit(&mut self, key: KeyEvent) {
        self.input.handle_event(&Event::Key(key));
    }

    pub fn paste(&mut self, text: &str) {
        for c in text.chars().take(4096).map(|c| if c.is_control() { ' ' } else { c }) {
            self.input.handle(InputRequest::InsertChar(c));
        }
    }
}
