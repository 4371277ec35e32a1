//! Lays out the lines of the converted model. All free text from the SBML file goes through here,
//! and ends up in comments.

use crate::text::{elide, printable};

const LINE_WIDTH: usize = 100;
/// A cell that is longer than this does not widen its column.
const WIDEST_COLUMN: usize = 48;

/// One statement, divided into cells that are aligned with those of the neighbouring lines.
pub struct TableLine {
    cells: Vec<String>,
}

impl TableLine {
    pub fn new(cells: impl Into<Vec<String>>, comment: &str) -> Self {
        let mut cells = cells.into();
        let comment = one_line(comment);
        if !comment.is_empty() {
            cells.push(format!(" # {}", elide(&comment, 2 * LINE_WIDTH)));
        }
        Self { cells }
    }
}

fn one_line(text: &str) -> String {
    printable(&text.split_whitespace().collect::<Vec<_>>().join(" ")).into_owned()
}

pub fn comment(paragraph: &str) -> String {
    let options =
        textwrap::Options::new(LINE_WIDTH - 2).word_splitter(textwrap::WordSplitter::NoHyphenation);
    let paragraph = one_line(paragraph);
    let lines = textwrap::wrap(&paragraph, options.break_words(false));
    lines.iter().filter(|line| !line.is_empty()).map(|line| format!("# {line}\n")).collect()
}

pub fn table(rows: &[TableLine]) -> String {
    let mut widths = Vec::<usize>::new();
    for (column, cell) in rows.iter().flat_map(|row| row.cells.iter().enumerate()) {
        widths.resize(widths.len().max(column + 1), 0);
        if cell.len() <= WIDEST_COLUMN {
            widths[column] = widths[column].max(cell.len());
        }
    }
    let line = |row: &TableLine| {
        let cells = row.cells.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$} "));
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

/// Returns `lead` followed by the items, wrapped over as many lines as they need.
pub fn wrapped_list(lead: &str, items: &[String], separator: &str) -> String {
    let mut text = lead.to_owned();
    let mut column = lead.len();
    for (index, item) in items.iter().enumerate() {
        if index > 0 {
            text += separator;
        }
        if index > 0 && column + item.len() + 2 > LINE_WIDTH {
            text += "\n   ";
            column = 3;
        }
        text += " ";
        text += item;
        column += item.len() + 2;
    }
    text
}
