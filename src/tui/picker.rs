//! The list of built-in models, for a start without a file.

use std::io;

use crossterm::event::{Event, KeyCode, MouseEventKind};
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, List, ListState, Padding, Paragraph, Wrap};

use super::panes::Motion;
use super::screen::{Input, terminal_error};
use super::{Screen, footer, keys, look};
use crate::error::Result;
use crate::files::builtin::MODELS;

impl Screen {
    /// None if the user leaves instead.
    pub fn pick_model(&mut self) -> Result<Option<&'static str>> {
        self.pick().map_err(terminal_error)
    }

    fn pick(&mut self) -> io::Result<Option<&'static str>> {
        let mut state = ListState::default().with_selected(Some(0));
        loop {
            let mut list = Rect::ZERO;
            self.draw(|frame| list = render(frame, &mut state))?;
            let chosen = state.selected().unwrap_or(0);
            let mut motion = None;
            match self.inputs.recv() {
                Ok(Input::Terminal(Event::Key(key))) if !key.is_release() => match key.code {
                    KeyCode::Enter => return Ok(Some(MODELS[chosen].name)),
                    code if code == KeyCode::Char('q') || keys::is_interrupt(key) => {
                        return Ok(None);
                    }
                    _ if keys::is_suspend(key) => self.suspend()?,
                    _ => motion = keys::motion(key),
                },
                Ok(Input::Terminal(Event::Mouse(mouse))) => match mouse.kind {
                    MouseEventKind::ScrollUp => motion = Some(Motion::Rows(-1)),
                    MouseEventKind::ScrollDown => motion = Some(Motion::Rows(1)),
                    MouseEventKind::Down(_) if list.contains((mouse.column, mouse.row).into()) => {
                        if let Some(model) =
                            MODELS.get(state.offset() + usize::from(mouse.row - list.y))
                        {
                            return Ok(Some(model.name));
                        }
                    }
                    _ => {}
                },
                Ok(Input::Terminal(_)) => {}
                Ok(Input::Suspend) => self.suspend()?,
                Ok(Input::Resumed) => self.resume()?,
                Ok(Input::Lost(error)) => return Err(error),
                Ok(Input::Signal(_)) | Err(_) => return Ok(None),
            }
            state
                .select(Some(motion.map_or(chosen, |motion| {
                    motion.from(chosen, list.height.into(), MODELS.len())
                })));
        }
    }
}

/// Gives the area of the list's rows.
pub fn render(frame: &mut Frame<'_>, state: &mut ListState) -> Rect {
    let [title, body, hints] =
        Layout::vertical([Constraint::Length(1), Constraint::Fill(1), Constraint::Length(1)])
            .areas(frame.area());
    let [names, text] =
        Layout::horizontal([Constraint::Length(14), Constraint::Fill(1)]).areas(body);
    let welcome = "  Choose a built-in model. New here? Try `branescope tour`.";
    frame.render_widget(
        Line::from(vec![Span::styled(" branescope", look::BOLD), Span::raw(welcome)]),
        title,
    );

    let block = Block::bordered().title(" Models ").padding(Padding::horizontal(1));
    let rows = block.inner(names);
    let list = List::new(MODELS.iter().map(|model| model.name)).highlight_style(look::SELECTED);
    frame.render_stateful_widget(list.block(block), names, state);

    let model = &MODELS[state.selected().unwrap_or(0)];
    let about: Vec<_> = model.text.lines().map_while(|line| line.strip_prefix("# ")).collect();
    let mut lines =
        vec![Line::styled(about[0], look::BOLD), Line::raw(about[1..].join(" ")), Line::default()];
    lines.extend(model.text.lines().skip(about.len()).map(|line| Line::styled(line, look::FAINT)));
    let block =
        Block::bordered().title(format!(" {} ", model.name)).padding(Padding::horizontal(1));
    frame.render_widget(Paragraph::new(lines).wrap(Wrap { trim: false }).block(block), text);
    frame.render_widget(
        footer::hints(&[("↑ ↓", "choose"), ("Enter", "open"), ("q", "quit")], hints.width),
        hints,
    );
    rows
}
