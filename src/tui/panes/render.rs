//! A pane's frame, title and chosen row, around the lines that the pane itself makes.

use std::ops::Range;

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::symbols::merge::MergeStrategy;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Paragraph};

use super::{Pane, Panes, compartments, environment, kinds, reactions, species};
use crate::debug::{Debugger, Scene, Series};
use crate::text::{elide, width};
use crate::tui::look;

/// What a pane needs to draw its rows.
pub struct Sight<'a> {
    pub scene: Scene<'a>,
    pub series: &'a Series,
    pub panes: &'a Panes,
    pub has_cells: bool,
    /// The rows in sight.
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
        let sight = Sight {
            scene: debugger.scene(),
            series: debugger.series(),
            panes: self,
            has_cells: Self::has_cells(debugger),
            range,
            height,
            width: usize::from(area.width).saturating_sub(2),
        };
        let (note, mut lines) = match pane {
            Pane::Compartments => (String::new(), compartments::render(&sight)),
            Pane::Species if self.is_grouped => {
                (self.order.note().to_owned(), kinds::render(&sight))
            }
            Pane::Species => (self.order.note().to_owned(), species::render(&sight)),
            Pane::Reactions => reactions::render(&sight),
            Pane::Environment => (String::new(), environment::render(&sight)),
        };
        if is_focused && sight.range.contains(&chosen) {
            let line = &mut lines[chosen - sight.range.start + pane.lines_above_rows() - 1];
            line.spans.iter_mut().for_each(|span| span.style = look::SELECTED);
        }
        let place = if len > height {
            format!("{}-{} of {len}", sight.range.start + 1, sight.range.end)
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
            if title.width() + width(&remark) + 3 <= sight.width {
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
