//! Rows of cells fitted to a width. Words may be cut, but a number never is: when there is no room
//! for it, a whole column goes.

use ratatui::text::{Line, Span};

use super::Sight;
use super::rows::Row;
use crate::debug::Status;
use crate::text::{elide, width};
use crate::tui::look;

pub struct Column {
    pub heading: &'static str,
    pub fit: Fit,
    /// Columns go from the highest of these down. Those with 0 never do.
    pub dispensability: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    /// Words, which may be cut down to this width.
    Elastic(usize),
    Left,
    Right,
}

pub const fn column(heading: &'static str, fit: Fit, dispensability: u8) -> Column {
    Column { heading, fit, dispensability }
}

pub struct Cells<const N: usize> {
    pub texts: [String; N],
    pub status: Status,
    pub is_tied: bool,
}

impl Sight<'_> {
    pub fn cells<const N: usize>(&self, row: Row, texts: [String; N]) -> Cells<N> {
        let (scene, changes) = (&self.scene, &self.panes.changes);
        Cells {
            texts,
            status: row.status(scene, changes),
            is_tied: self.panes.ties.has_row(scene, changes, row),
        }
    }
}

/// The sign of a tie and the sign of a change.
const GUTTER: usize = 2;

/// The headings, then the rows.
pub fn lines<const N: usize>(
    columns: &[Column; N],
    rows: Vec<Cells<N>>,
    room: usize,
) -> Vec<Line<'static>> {
    let widths = widths(columns, &rows, room.saturating_sub(GUTTER));
    let text = |texts: [&str; N]| {
        let mut line = String::new();
        for ((text, column), room) in
            texts.into_iter().zip(columns).zip(widths).filter(|&(_, room)| room > 0)
        {
            let text = elide(text, room);
            let padding = " ".repeat(room.saturating_sub(width(&text)));
            line += &if column.fit == Fit::Right {
                format!("{padding}{text} ")
            } else {
                format!("{text}{padding} ")
            };
        }
        format!("{line}{}", " ".repeat(room.saturating_sub(GUTTER + width(&line))))
    };
    let heading = Line::styled(
        format!("  {}", text(columns.each_ref().map(|column| column.heading))),
        look::FAINT,
    );
    let line = |row: &Cells<N>| {
        let style = look::status_style(row.status).patch(if row.is_tied {
            look::BOLD
        } else {
            look::PLAIN
        });
        let body =
            format!("{}{}", row.status.glyph(), text(row.texts.each_ref().map(String::as_str)));
        Line::from(vec![
            Span::styled(if row.is_tied { "▌" } else { " " }, look::ACCENT),
            Span::styled(body, style),
        ])
    };
    [heading].into_iter().chain(rows.iter().map(line)).collect()
}

fn widths<const N: usize>(columns: &[Column; N], rows: &[Cells<N>], room: usize) -> [usize; N] {
    let natural: [usize; N] = std::array::from_fn(|at| {
        rows.iter().map(|row| width(&row.texts[at])).fold(width(columns[at].heading), usize::max)
    });
    let mut widths: [usize; N] = std::array::from_fn(|at| match columns[at].fit {
        Fit::Elastic(least) => least.min(natural[at]),
        Fit::Left | Fit::Right => natural[at],
    });
    let used = |widths: &[usize; N]| {
        widths.iter().filter(|&&it| it > 0).map(|it| it + 1).sum::<usize>().saturating_sub(1)
    };
    while used(&widths) > room {
        let dispensable = (0..N).filter(|&at| widths[at] > 0 && columns[at].dispensability > 0);
        match dispensable.max_by_key(|&at| columns[at].dispensability) {
            Some(at) => widths[at] = 0,
            None => break,
        }
    }
    for at in (0..N).filter(|&at| matches!(columns[at].fit, Fit::Elastic(_))) {
        if widths[at] > 0 {
            let others = used(&widths) - widths[at];
            widths[at] = natural[at].min(room.saturating_sub(others));
        }
    }
    // What is still spare sets the columns apart.
    let gaps = widths.iter().filter(|&&it| it > 0).count().max(1);
    let extra = (room.saturating_sub(used(&widths) + 1) / gaps).min(2);
    widths.map(|it| if it > 0 { it + extra } else { 0 })
}
