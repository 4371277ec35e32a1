//! A scrolling page of text. The user can choose among the lines that have a command.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;

use crate::debug::{Command, Page};
use crate::tui::look::{self, view_border};
use crate::tui::motion::Motion;
use crate::tui::wrap::{cut, wrap};

pub struct Pager {
    page: Page,
    /// The page wrapped to `width`. Each screen line comes with the index of its line in the page.
    wrapped: Vec<(usize, Line<'static>)>,
    width: usize,
    height: usize,
    /// The index in `wrapped` of the first visible line.
    top: usize,
    /// Whether the page's focus line has moved, and has yet to be scrolled into view.
    is_refocused: bool,
}

impl Pager {
    pub fn new(mut page: Page) -> Self {
        let is_choice = |&at: &usize| page.lines[at].command.is_some();
        page.focus = (page.focus..page.lines.len()).find(is_choice).unwrap_or(page.focus);
        Self { page, wrapped: Vec::new(), width: 0, height: 0, top: 0, is_refocused: true }
    }

    /// Replaces the page. The scroll position stays, unless the new page has another focus line.
    pub fn replace(&mut self, page: Page) {
        self.is_refocused |= page.focus != self.page.focus;
        (self.page, self.width) = (page, 0);
    }

    /// Gives a new page the line with the present command as its focus, or else the nearest choice.
    pub fn with_same_choice(&self, page: Page) -> Page {
        let choices = (0..page.lines.len()).filter(|&at| page.lines[at].command.is_some());
        let distance = |&at: &usize| {
            (page.lines[at].command.as_ref() != self.command(), at.abs_diff(self.page.focus))
        };
        Page { focus: choices.min_by_key(distance).unwrap_or(0), ..page }
    }

    /// Returns the command of the chosen line, if it has one.
    pub fn command(&self) -> Option<&Command> {
        self.page.lines.get(self.page.focus)?.command.as_ref()
    }

    pub fn is_log(&self) -> bool {
        self.page.is_log
    }

    /// Wraps the page to `width`, and returns how many screen lines it takes.
    pub fn height_at(&mut self, width: usize) -> usize {
        if std::mem::replace(&mut self.width, width) != width {
            let lines = self.page.lines.iter().enumerate();
            let fit =
                |line| if self.page.is_log { vec![cut(line, width)] } else { wrap(line, width) };
            self.wrapped = lines
                .flat_map(|(at, line)| fit(line).into_iter().map(move |it| (at, it)))
                .collect();
        }
        self.wrapped.len()
    }

    /// Chooses another line if one in that direction has a command, and scrolls otherwise.
    pub fn shift(&mut self, motion: Motion) {
        let (lines, focus) = (&self.page.lines, self.page.focus);
        let goal = motion.from(focus, self.height, lines.len());
        let choices = (0..lines.len()).filter(|&at| lines[at].command.is_some());
        let ahead =
            choices.filter(|&at| at != focus && goal != focus && (at > focus) == (goal > focus));
        match ahead.min_by_key(|at| at.abs_diff(goal)) {
            Some(next) => (self.page.focus, self.is_refocused) = (next, true),
            None => self.top = motion.from(self.top, self.height, self.wrapped.len()),
        }
    }

    /// Chooses the line in that row of the window. If it was already chosen, returns its command.
    pub fn click(&mut self, row: usize) -> Option<Command> {
        let &(line, _) = self.wrapped.get(self.top + row)?;
        let command = self.page.lines[line].command.clone()?;
        (std::mem::replace(&mut self.page.focus, line) == line).then_some(command)
    }

    /// Wraps the page to `area`, and scrolls to its focus line if that has moved.
    pub fn fit(&mut self, area: Rect) {
        let inner = look::inside_border(area);
        let (len, focus) = (self.height_at(inner.width.into()), self.page.focus);
        self.height = inner.height.into();
        if std::mem::take(&mut self.is_refocused) {
            let (start, end) = (
                self.wrapped.partition_point(|it| it.0 < focus),
                self.wrapped.partition_point(|it| it.0 <= focus),
            );
            let margin = self.height / 3;
            self.top = self
                .top
                .max((end + margin).saturating_sub(self.height))
                .min(start.saturating_sub(margin));
        }
        self.top = self.top.min(len.saturating_sub(self.height));
    }

    pub fn render(&self, has_focus: bool, frame: &mut Frame<'_>, area: Rect) {
        let mut block = view_border(&self.page.title, has_focus);
        let (len, focus) = (self.wrapped.len(), self.page.focus);
        if len > self.height {
            let place = format!(" {}-{} of {len} ", self.top + 1, self.top + self.height);
            block = block.title(Line::from(place).right_aligned());
        }
        let is_choice = self.command().is_some();
        let line = |(at, line): &(usize, Line<'static>)| {
            if is_choice && *at == focus {
                Line::styled(line.to_string(), look::SELECTED)
            } else {
                line.clone()
            }
        };
        let lines: Vec<_> =
            self.wrapped.iter().skip(self.top).take(self.height).map(line).collect();
        frame.render_widget(Paragraph::new(lines).block(block), area);
    }
}
