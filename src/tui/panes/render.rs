//! Draws what all panes have in common: the border, the title, and the highlight on the chosen row.

use std::ops::Range;

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::symbols::merge::MergeStrategy;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Paragraph};

use super::{Pane, Panes, compartments, environment, grouped, reactions, species};
use crate::debug::{Debugger, Scene, Series};
use crate::text::{elide, width};
use crate::tui::look;

/// What a pane needs to draw its rows.
pub struct PaneContext<'a> {
    pub scene: Scene<'a>,
    pub series: &'a Series,
    pub panes: &'a Panes,
    pub has_cells: bool,
    /// The indices of the visible rows.
    pub range: Range<usize>,
    pub width: usize,
    /// How many rows would fit.
    pub height: usize,
}

impl Panes {
    /// Scrolls a pane so that its chosen row is visible within `area`.
    pub fn fit(&mut self, pane: Pane, area: Rect) {
        let height = usize::from(area.height).saturating_sub(1 + pane.lines_above_rows());
        let len = self.len(pane);
        self.cursors[pane as usize].fit(height, len);
    }

    pub fn render(
        &self,
        debugger: &Debugger,
        pane: Pane,
        has_focus: bool,
        frame: &mut Frame<'_>,
        area: Rect,
    ) {
        let is_focused = has_focus && pane == self.focus;
        let (len, cursor) = (self.len(pane), &self.cursors[pane as usize]);
        let (range, height, chosen) = (cursor.window(len), cursor.height, cursor.row);
        let context = PaneContext {
            scene: debugger.scene(),
            series: debugger.series(),
            panes: self,
            has_cells: Self::has_cells(debugger),
            range,
            height,
            width: usize::from(area.width).saturating_sub(2),
        };
        let (note, mut lines) = match pane {
            Pane::Compartments => (String::new(), compartments::render(&context)),
            Pane::Species if self.is_grouped() => {
                (self.order.note().to_owned(), grouped::render(&context))
            }
            Pane::Species if self.shows_cells() => self.cells.render(&context),
            Pane::Species => (self.order.note().to_owned(), species::render(&context)),
            Pane::Reactions => reactions::render(&context),
            Pane::Environment => (String::new(), environment::render(&context)),
        };
        if is_focused && context.range.contains(&chosen) {
            let line = &mut lines[chosen - context.range.start + pane.lines_above_rows() - 1];
            line.spans.iter_mut().for_each(|span| span.style = look::SELECTED);
        }
        let place = if len > height {
            format!("{}-{} of {len}", context.range.start + 1, context.range.end)
        } else {
            String::new()
        };
        let title = Span::styled(
            format!(" {pane:?} "),
            if is_focused { look::SELECTED.patch(look::BOLD) } else { look::BOLD },
        );
        let mut title = Line::from(title.patch_style(Style::new().not_dim()));
        let filter = Some(&self.filters[pane as usize]).filter(|text| !text.is_empty());
        let filter = filter.map(|text| format!("/{}", elide(text, 12))).unwrap_or_default();
        for remark in [filter, note, place].into_iter().filter(|remark| !remark.is_empty()) {
            if title.width() + width(&remark) + 3 <= context.width {
                title.push_span(Span::raw(format!(" {remark} ")));
            }
        }
        let block = Block::bordered()
            .merge_borders(MergeStrategy::Exact)
            .border_style(look::FAINT)
            .title(title);
        frame.render_widget(Paragraph::new(lines).block(block), area);
    }
}
