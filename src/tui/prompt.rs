//! The command line, and the species filter.

use crossterm::event::{Event, KeyCode, KeyEvent};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

use super::{App, keys};
use crate::debug::Pulse;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Command,
    Filter,
}

pub struct Prompt {
    pub purpose: Purpose,
    input: Input,
    /// How many commands back the one on show is.
    recalled: usize,
    /// What Tab could not choose between.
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

    fn recall(&mut self, past: &[String], by: isize) {
        self.recalled = self.recalled.saturating_add_signed(by).min(past.len());
        self.input = Input::new(past.get(past.len() - self.recalled).cloned().unwrap_or_default());
    }

    fn complete(&mut self, (start, candidates): (usize, Vec<String>)) {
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
}

impl App {
    pub(super) fn type_key(&mut self, key: KeyEvent, pulse: Pulse<'_>) {
        let Some(mut prompt) = self.prompt.take() else { return };
        let is_command = prompt.purpose == Purpose::Command;
        prompt.candidates.clear();
        let is_cancelled =
            keys::is_interrupt(key) || (key.code == KeyCode::Backspace && prompt.text().is_empty());
        match key.code {
            _ if is_cancelled => prompt.input.reset(),
            KeyCode::Up if is_command => prompt.recall(&self.past_commands, 1),
            KeyCode::Down if is_command => prompt.recall(&self.past_commands, -1),
            KeyCode::Tab if is_command => prompt.complete(self.debugger.complete(prompt.text())),
            _ => drop(prompt.input.handle_event(&Event::Key(key))),
        }
        let line = prompt.text().trim().to_owned();
        if !is_command {
            self.panes.set_filter(&self.debugger, &line);
        }
        if key.code != KeyCode::Enter && !is_cancelled {
            self.prompt = Some(prompt);
        } else if is_command && !line.is_empty() {
            self.past_commands.retain(|past| *past != line);
            self.past_commands.push(line.clone());
            self.enter(&line, pulse);
        }
    }

    /// Pasted text is text: outside a prompt its letters are not keys.
    pub(super) fn paste(&mut self, text: &str) {
        if let Some(prompt) = &mut self.prompt {
            for c in text.chars().take(4096).map(|c| if c.is_control() { ' ' } else { c }) {
                prompt.input.handle(InputRequest::InsertChar(c));
            }
        }
    }
}
