//! The table of `cells` as a page, for a batch.

use crate::debug::{Line, Page, Scene};
use crate::sim::{CellRow, Census};
use crate::syntax::PerCell;
use crate::text::width;

/// Lists every species that matches, with all the digits of its values.
pub fn cells(scene: &Scene<'_>, query: &PerCell) -> Page {
    let row = |CellRow { name, copies, values }| {
        let values =
            query.columns.iter().zip(values).map(|(column, value)| column.expr.show(value));
        [name.to_string(), copies.to_string()].into_iter().chain(values).collect()
    };
    let headings = ["name", "copies"].into_iter().chain(query.texts()).map(str::to_owned).collect();
    let mut rows: Vec<Vec<String>> = vec![headings];
    rows.extend(CellRow::all(&Census::new(scene.machine), query).into_iter().map(row));
    let widest = |column: usize| rows.iter().map(|row| width(&row[column])).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows[0].len()).map(widest).collect();
    let line = |row: &Vec<String>| {
        let pad =
            |(text, room): (&String, &usize)| text.clone() + &" ".repeat(room + 2 - width(text));
        Line::from(row.iter().zip(&widths).map(pad).collect::<String>())
    };
    Page::new("Cells", rows.iter().map(line))
}
