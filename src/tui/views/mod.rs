//! What opens over or beside the panes.

mod chart;
mod pager;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Span;
use ratatui::widgets::{Block, Padding, Paragraph};

pub use self::pager::{Pager, wrap};
use super::look::{self, Look};
use crate::debug::explain::{self, Comparison};
use crate::debug::picture::{Drawing, series_plot};
use crate::debug::{Debugger, Page, View};
use crate::machine::Queued;
use crate::text::printable;

fn frame_for(title: &str, has_focus: bool) -> Block<'static> {
    let style = if has_focus { look::SELECTED.patch(look::BOLD) } else { look::BOLD };
    let title = Span::styled(format!(" {} ", printable(title)), style);
    Block::bordered().border_style(look::ACCENT).padding(Padding::horizontal(1)).title(title)
}

/// An answer about one moment.
pub enum Overlay {
    Page(Pager),
    Comparison(Comparison),
}

impl Overlay {
    /// A short page leaves the top of the panes in sight.
    pub fn area_within(&mut self, body: Rect) -> Rect {
        let Self::Page(pager) = self else { return body };
        let height = (pager.height_at(body.width.saturating_sub(4).into()) + 2)
            .min(body.height.into()) as u16;
        Rect { y: body.bottom() - height, height, ..body }
    }

    pub fn render(&mut self, look: Look, frame: &mut Frame<'_>, area: Rect) {
        let comparison = match self {
            Self::Page(pager) => return pager.render(true, frame, area),
            Self::Comparison(comparison) => comparison,
        };
        let (block, page) = (frame_for("Compare", true), comparison.page());
        let inner = block.inner(area);
        let lines: Vec<_> =
            page.lines.iter().flat_map(|line| wrap(line, inner.width.into())).collect();
        let [charts, table] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(lines.len() as u16)])
                .areas(inner);
        frame.render_widget(block, area);
        chart::comparison(comparison, look, frame, charts);
        frame.render_widget(Paragraph::new(lines), table);
    }
}

/// A view that is drawn anew as the run moves.
pub struct Side {
    pub view: View,
    pub has_focus: bool,
    pub pager: Pager,
}

impl Side {
    pub fn new(view: View) -> Self {
        Self { view, has_focus: false, pager: Pager::new(Page::default()) }
    }

    pub fn render(
        &mut self,
        debugger: &Debugger,
        reaction: Option<&Queued>,
        look: Look,
        frame: &mut Frame<'_>,
        area: Rect,
    ) {
        let scene = debugger.scene();
        match self.view {
            View::Source => self.pager.replace(explain::source(&scene, reaction)),
            View::Drawing => {
                self.pager.replace(Drawing::new(&scene, area.width.saturating_sub(4).into()).page())
            }
            View::Plot => {
                let block = frame_for("Plot", self.has_focus);
                chart::observables(
                    &series_plot(debugger),
                    scene.machine.time(),
                    look,
                    frame,
                    block.inner(area),
                );
                return frame.render_widget(block, area);
            }
        }
        self.pager.render(self.has_focus, frame, area);
    }
}
