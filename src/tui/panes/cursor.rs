//! The chosen row of a list, and the part of the list that is in sight.

use std::ops::Range;

use crate::tui::motion::Motion;

#[derive(Clone, Default)]
pub struct Cursor {
    pub row: usize,
    top: usize,
    pub height: usize,
    /// One past the last row that should come into sight, as far as the chosen one allows.
    wanted_end: usize,
}

impl Cursor {
    pub fn shift(&mut self, motion: Motion, len: usize) {
        self.row = motion.from(self.row, self.height, len);
    }

    /// Goes to the start of `rows`, or without them stays where it is.
    pub fn follow(&mut self, rows: Option<Range<usize>>, len: usize) {
        let rows = rows.unwrap_or(self.row..0);
        (self.row, self.wanted_end) = (rows.start.min(len.saturating_sub(1)), rows.end);
    }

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
