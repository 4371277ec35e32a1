//! The chosen row of a list, and the part of the list that is visible.

use std::ops::Range;

use crate::tui::motion::Motion;

#[derive(Clone, Default)]
pub struct Cursor {
    pub row: usize,
    /// The first visible row.
    top: usize,
    /// How many rows fit in the pane.
    pub height: usize,
    /// The next layout scrolls to show the rows before this one, as far as it can while the chosen
    /// row stays visible.
    wanted_end: usize,
}

impl Cursor {
    pub fn shift(&mut self, motion: Motion, len: usize) {
        self.row = motion.from(self.row, self.height, len);
    }

    /// Chooses the first of `rows`, and asks for the rest to be scrolled into view. With `None`,
    /// the cursor only moves if the list has become too short for it.
    pub fn move_to(&mut self, rows: Option<Range<usize>>, len: usize) {
        let rows = rows.unwrap_or(self.row..0);
        (self.row, self.wanted_end) = (rows.start.min(len.saturating_sub(1)), rows.end);
    }

    /// Returns the row on a line of the window, if there is one.
    pub fn row_at(&self, line: usize, len: usize) -> Option<usize> {
        Some(self.top + line).filter(|&row| line < self.height && row < len)
    }

    /// Scrolls a window of `height` rows just far enough to show the chosen row.
    pub fn fit(&mut self, height: usize, len: usize) {
        let end = std::mem::take(&mut self.wanted_end).max(self.row + 1);
        self.height = height;
        self.top =
            self.top.max(end.saturating_sub(height)).min(self.row).min(len.saturating_sub(height));
    }

    /// Returns the visible rows of a list of `len` rows.
    pub fn window(&self, len: usize) -> Range<usize> {
        self.top..len.min(self.top + self.height)
    }
}
