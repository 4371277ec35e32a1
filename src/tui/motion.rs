//! A movement through a list or a page, by rows or by screenfuls.

#[derive(Clone, Copy)]
pub enum Motion {
    Rows(isize),
    Pages(isize),
}

impl Motion {
    /// Returns the row reached from `row`, in a list of `len` rows of which `height` are visible.
    pub fn from(self, row: usize, height: usize, len: usize) -> usize {
        let rows = match self {
            Self::Rows(rows) => rows,
            Self::Pages(pages) => pages * height.max(1) as isize,
        };
        row.saturating_add_signed(rows).min(len.saturating_sub(1))
    }
}
