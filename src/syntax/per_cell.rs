//! The query `[E, … per] S`, which asks for some values of each cell that matches a selector.

use super::{Expr, Selector};

#[derive(Clone, Debug)]
pub struct PerCell {
    pub columns: Vec<CellColumn>,
    /// Whether the query names no values. The columns are then the traits, the `let`s that read
    /// them, and the molecules.
    pub has_default_columns: bool,
    /// This is `None` for `top`.
    pub cells: Option<Selector>,
    /// The source text of S.
    pub cells_text: String,
}

/// One E of a query.
#[derive(Clone, Debug)]
pub struct CellColumn {
    /// This is read with each of the cells as the top. Its text heads the column.
    pub expr: Expr,
    /// Whether E is a bare selector that names a place other than `top`, such as `X in @cell`. That
    /// place may be the cell itself or lie around it, so the selector is matched in the whole system.
    pub looks_outside: bool,
}

impl CellColumn {
    pub fn text(&self) -> &str {
        &self.expr.text
    }
}

impl PerCell {
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(CellColumn::text)
    }
}
