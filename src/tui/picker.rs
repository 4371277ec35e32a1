//! The list of built-in models that opens when no file is given.

use std::io;

use crossterm::event::{Event, KeyCode, MouseEventKind};
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, List, ListState, Padding, Paragraph, Wrap};

use super::motion::Motion;
use super::screen::{Incoming, terminal_error};
use super::{Screen, hints, input, look};
use crate::error::Result;
use crate::files::builtin::MODELS;

/// Returns the rows of the list. A model's row has its index, and a group's heading has `None`.
fn rows() -> Vec<(&'static str, Option<usize>)> {
    let row = |at: usize| {
        let model = &MODELS[at];
        let heading =
            (at == 0 || MODELS[at - 1].group != model.group).then_some((model.group, None));
        heading.into_iter().chain([(model.name, Some(at))])
    };
    (0..MODELS.len()).flat_map(row).collect()
}

impl Screen {
    /// Returns the name of the model that the user picks, or `None` if the user quits.
    pub fn pick_model(&mut self) -> Result<Option<&'static str>> {
        self.pick().map_err(terminal_error)
    }

    fn pick(&mut self) -> io::Result<Option<&'static str>> {
        let (mut chosen, mut state) = (0, ListState::default());
        loop {
            let mut list = Rect::ZERO;
            self.draw(&mut |frame| list = render(frame, chosen, &mut state))?;
            let Ok(input) = self.inputs.recv() else { return Ok(None) };
            let motion = match self.preprocess(input)? {
                Some(Incoming::End(_)) => return Ok(None),
                Some(Incoming::Event(Event::Key(key))) if !key.is_release() => match key.code {
                    KeyCode::Enter => return Ok(Some(MODELS[chosen].name)),
                    code if code == KeyCode::Char('q') || input::is_interrupt(key) => {
                        return Ok(None);
                    }
                    _ => input::motion(key),
                },
                Some(Incoming::Event(Event::Mouse(mouse))) => match mouse.kind {
                    MouseEventKind::ScrollUp => Some(Motion::Rows(-1)),
                    MouseEventKind::ScrollDown => Some(Motion::Rows(1)),
                    MouseEventKind::Down(_) if list.contains((mouse.column, mouse.row).into()) => {
                        match rows().get(state.offset() + usize::from(mouse.row - list.y)) {
                            Some(&(name, Some(_))) => return Ok(Some(name)),
                            _ => None,
                        }
                    }
                    _ => None,
                },
                _ => None,
            };
            chosen = motion.map_or(chosen, |it| it.from(chosen, list.height.into(), MODELS.len()));
        }
    }
}

/// Draws the picker, and returns the area that the rows of the list take.
pub fn render(frame: &mut Frame<'_>, chosen: usize, state: &mut ListState) -> Rect {
    let [title, body, keys] =
        Layout::vertical([Constraint::Length(1), Constraint::Fill(1), Constraint::Length(1)])
            .areas(frame.area());
    let [names, text] =
        Layout::horizontal([Constraint::Length(19), Constraint::Fill(1)]).areas(body);
    let welcome = "  Choose a built-in model. New here? Try `branescope tour`.";
    frame.render_widget(
        Line::from(vec![Span::styled(" branescope", look::BOLD), Span::raw(welcome)]),
        title,
    );

    let block = Block::bordered().title(" Models ").padding(Padding::horizontal(1));
    let (area, rows) = (block.inner(names), rows());
    state.select(rows.iter().position(|row| row.1 == Some(chosen)));
    let row = |(text, model): (&'static str, Option<usize>)| match model {
        Some(_) => Line::raw(format!("  {text}")),
        None => Line::styled(text, look::BOLD),
    };
    let list =
        List::new(rows.into_iter().map(row)).highlight_style(look::SELECTED).scroll_padding(1);
    frame.render_stateful_widget(list.block(block), names, state);

    let model = &MODELS[chosen];
    let about: Vec<_> = model.text.lines().map_while(|line| line.strip_prefix("# ")).collect();
    let mut lines =
        vec![Line::styled(about[0], look::BOLD), Line::raw(about[1..].join(" ")), Line::default()];
    lines.extend(model.text.lines().skip(about.len()).map(|line| Line::styled(line, look::FAINT)));
    let block =
        Block::bordered().title(format!(" {} ", model.name)).padding(Padding::horizontal(1));
    frame.render_widget(Paragraph::new(lines).wrap(Wrap { trim: false }).block(block), text);
    frame.render_widget(
        hints::hints(&[("↑ ↓", "choose"), ("Enter", "open"), ("q", "quit")], keys.width),
        keys,
    );
    area
}
