//! Fits a table to the width of a pane. Words may be cut, but numbers never are: if a number does
//! not fit, a whole column is dropped.

use std::borrow::Cow;

use ratatui::text::{Line, Span};

use super::PaneContext;
use super::rows::TreeRow;
use crate::debug::Status;
use crate::text::{elide, width};
use crate::tui::look;

pub struct Column<'a> {
    pub heading: &'a str,
    pub fit: Fit,
    /// When room runs out, the column with the highest value is dropped first. A column with 0 is
    /// never dropped.
    pub drop_priority: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    /// The column holds words, and may be cut down to this width.
    Elastic(usize),
    /// The column holds items between spaces, and shows as many whole ones as fit.
    Items,
    /// The column is aligned to the left, and is never cut.
    Left,
    /// The column is aligned to the right, and is never cut.
    Right,
}

pub const fn column(heading: &str, fit: Fit, drop_priority: u8) -> Column<'_> {
    Column { heading, fit, drop_priority }
}

/// One row of a table, with a text for each column.
pub struct GridRow {
    pub texts: Vec<String>,
    pub status: Status,
    pub is_related: bool,
    pub is_followed: bool,
}

impl PaneContext<'_> {
    pub fn grid_row(&self, row: TreeRow, texts: Vec<String>) -> GridRow {
        let (scene, changes) = (&self.scene, &self.panes.changes);
        GridRow {
            texts,
            status: row.status(scene, changes),
            is_related: self.panes.related.has_row(scene, changes, row),
            is_followed: self.panes.followed.is_some_and(|id| row == TreeRow::Cell(id)),
        }
    }
}

/// The width of the two signs before each row, which mark it as followed or related, and as changed.
pub const GUTTER: usize = 2;

/// Returns the line of headings, followed by a line for each row.
pub fn lines(columns: &[Column<'_>], rows: Vec<GridRow>, room: usize) -> Vec<Line<'static>> {
    let widths = widths(columns, &rows, room.saturating_sub(GUTTER));
    let text = |texts: &[String]| {
        let mut line = String::new();
        for ((text, column), &room) in
            texts.iter().zip(columns).zip(&widths).filter(|&(_, &room)| room > 0)
        {
            let text = match column.fit {
                Fit::Items => whole_items(text, room),
                _ => elide(text, room),
            };
            let padding = " ".repeat(room.saturating_sub(width(&text)));
            line += &if column.fit == Fit::Right {
                format!("{padding}{text} ")
            } else {
                format!("{text}{padding} ")
            };
        }
        format!("{line}{}", " ".repeat(room.saturating_sub(GUTTER + width(&line))))
    };
    let headings: Vec<_> = columns.iter().map(|column| column.heading.to_owned()).collect();
    let heading = Line::styled(format!("  {}", text(&headings)), look::FAINT);
    let line = |row: &GridRow| {
        let style = look::status_style(row.status).patch(if row.is_related {
            look::BOLD
        } else {
            look::PLAIN
        });
        let body = format!("{}{}", row.status.glyph(), text(&row.texts));
        let sign = match row {
            GridRow { is_followed: true, .. } => "★",
            GridRow { is_related: true, .. } => "▌",
            _ => " ",
        };
        Line::from(vec![Span::styled(sign, look::ACCENT), Span::styled(body, style)])
    };
    [heading].into_iter().chain(rows.iter().map(line)).collect()
}

/// Cuts a list after the last whole item that fits, with room for an ellipsis.
fn whole_items(text: &str, room: usize) -> Cow<'_, str> {
    if width(text) <= room {
        return text.into();
    }
    let mut starts = text.rmatch_indices(' ').map(|(at, _)| &text[..=at]);
    format!("{}…", starts.find(|start| width(start) < room).unwrap_or_default()).into()
}

/// Returns the width of each column, which is 0 for a column that is dropped.
fn widths(columns: &[Column<'_>], rows: &[GridRow], room: usize) -> Vec<usize> {
    let (mut natural, mut widths) = (Vec::new(), Vec::new());
    for (at, column) in columns.iter().enumerate() {
        let texts = rows.iter().map(|row| width(&row.texts[at]));
        let widest = texts.fold(width(column.heading), usize::max);
        natural.push(widest);
        let first_item = |row: &GridRow| row.texts[at].split(' ').next().map_or(0, width) + 2;
        widths.push(match column.fit {
            Fit::Elastic(least) => least.min(widest),
            Fit::Items => {
                rows.iter().map(first_item).fold(width(column.heading), usize::max).min(widest)
            }
            Fit::Left | Fit::Right => widest,
        });
    }
    let used = |widths: &[usize]| {
        widths.iter().filter(|&&it| it > 0).map(|it| it + 1).sum::<usize>().saturating_sub(1)
    };
    while used(&widths) > room {
        let droppable =
            (0..columns.len()).filter(|&at| widths[at] > 0 && columns[at].drop_priority > 0);
        match droppable.max_by_key(|&at| columns[at].drop_priority) {
            Some(at) => widths[at] = 0,
            None => break,
        }
    }
    for at in
        (0..columns.len()).filter(|&at| matches!(columns[at].fit, Fit::Elastic(_) | Fit::Items))
    {
        if widths[at] > 0 {
            let others = used(&widths) - widths[at];
            widths[at] = natural[at].min(room.saturating_sub(others));
        }
    }
    // Any room that is left over widens the gaps between the columns.
    let gaps = widths.iter().filter(|&&it| it > 0).count().max(1);
    let extra = (room.saturating_sub(used(&widths) + 1) / gaps).min(2);
    widths.into_iter().map(|it| if it > 0 { it + extra } else { 0 }).collect()
}
