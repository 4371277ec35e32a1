//! Cells plotted against two of their values.

use super::Axis;
use crate::debug::{Line, Page, Tone};
use crate::encoding::{BraneMachine, Census};
use crate::error::{Error, Result, fail};
use crate::number::{Number, brief};
use crate::syntax::{Model, PerCell};
use crate::text::{counted, elide, quoted, width};

/// Values of this size or more are not drawn, because laying out an axis for them would overflow.
const LARGEST: f64 = 1e300;
/// The signs for a place with few, more and the most cells.
const SIGNS: [char; 3] = ['·', '•', '■'];

pub struct Scatter {
    pub title: String,
    /// The texts of the horizontal and the vertical value.
    pub labels: [String; 2],
    /// The species at each point of a sweep, with its heading.
    pub groups: Vec<(String, Vec<Point>)>,
    pub is_log: bool,
}

/// One species.
#[derive(Clone, Copy)]
pub struct Point {
    values: [f64; 2],
    copies: f64,
}

impl Point {
    pub fn new(values: [Number; 2], copies: Number) -> Self {
        Self { values: values.map(Number::to_f64), copies: copies.to_f64() }
    }
}

impl Scatter {
    /// Reads `E, E per S`. With a selector alone, its first two default columns are taken.
    pub fn parse(model: &Model, subject: &str) -> Result<PerCell> {
        let mut query = model.parse_per_cell(subject).map_err(Error::new)?;
        query.columns.truncate(if query.has_default_columns { 2 } else { usize::MAX });
        if query.columns.len() != 2 {
            fail!(
                "a scatter plot takes two values, as in {}",
                quoted(&format!("scatter A, B per {}", query.cells_text))
            );
        }
        Ok(query)
    }

    pub fn of(machine: &BraneMachine, subject: &str) -> Result<Self> {
        Self::with_census(machine, &Census::new(machine), subject)
    }

    /// This saves a walk of the tree for a caller that has its census already.
    pub fn with_census(machine: &BraneMachine, census: &Census<'_>, subject: &str) -> Result<Self> {
        let model = machine.calculus().model();
        let query = Self::parse(model, subject)?;
        let cells = census.cells(query.cells.as_ref());
        let [across, up] = [0, 1].map(|at| census.values(&query.columns[at], &cells));
        let points = (0..cells.len()).map(|at| Point::new([across[at], up[at]], cells[at].copies));
        Ok(Self {
            title: format!("{}, step {}", model.source.name, machine.steps()),
            labels: [0, 1].map(|at| query.columns[at].text().to_owned()),
            groups: vec![(
                format!("{} at t = {}", query.cells_text, brief(machine.clock())),
                points.collect(),
            )],
            is_log: false,
        })
    }

    fn is_drawn(&self, point: &Point) -> bool {
        point.values.iter().all(|it| it.abs() < LARGEST && (!self.is_log || *it > 0.0))
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.groups.iter().flat_map(|it| &it.1)
    }

    /// The horizontal and the vertical axis, with at most so many ticks.
    pub(super) fn axes(&self, ticks: [usize; 2]) -> [Axis; 2] {
        [0, 1].map(|at| {
            let values = self.points().filter(|it| self.is_drawn(it)).map(|it| it.values[at]);
            Axis::values(values, self.is_log, ticks[at])
        })
    }

    /// Counts the cells at each place of a grid with these numbers of columns and rows. The rows follow
    /// each other from the top.
    pub(super) fn density(&self, points: &[Point], axes: &[Axis; 2], size: [usize; 2]) -> Vec<f64> {
        let mut grid = vec![0.0; size[0] * size[1]];
        for point in points.iter().filter(|it| self.is_drawn(it)) {
            let [across, up] =
                [0, 1].map(|at| slot(axes[at].place(point.values[at]).unwrap_or(0.0), size[at]));
            grid[(size[1] - 1 - up) * size[0] + across] += point.copies;
        }
        grid
    }

    /// Says how many cells have a value that cannot be drawn, if any do.
    pub(super) fn left_out(&self) -> Option<String> {
        let cells: f64 = self.points().filter(|it| !self.is_drawn(it)).map(|it| it.copies).sum();
        let reason =
            if self.is_log { "not positive or not finite" } else { "undefined or infinite" };
        (cells > 0.0).then(|| format!("{} left out: {reason}", brief(cells)))
    }

    /// Returns the plot as text, which fits the given numbers of columns and lines.
    pub fn page(&self, columns: usize, lines: usize) -> Page {
        let [across_label, up_label] = &self.labels;
        let title = format!("Scatter of {up_label} against {across_label}");
        let Some((_, points)) = self.groups.first().filter(|it| !it.1.is_empty()) else {
            return Page::new(title, ["No cell matches."]);
        };
        let rows = lines.saturating_sub(3).max(2);
        let axes = self.axes([(columns / 10).min(11), (rows / 2 + 1).min(7)]);
        let margin = axes[1].widest_label();
        let room = columns.saturating_sub(margin + 1).max(2);
        let grid = self.density(points, &axes, [room, rows]);
        // The signs divide the range of the counts into thirds, on a logarithmic scale.
        let most = grid.iter().copied().fold(1.0, f64::max);
        let few = most.cbrt().floor();
        let more = most.cbrt().powi(2).floor().max(few + 1.0);
        let sign = |cells: f64| match cells {
            0.0 => ' ',
            _ => SIGNS[usize::from(cells > few) + usize::from(cells > more)],
        };

        let all = counted(brief(points.iter().map(|it| it.copies).sum()), "cell");
        let mut key = format!("  {all}:");
        for (sign, (below, top)) in
            SIGNS.iter().zip([(0.0, few), (few, more.min(most)), (more, most)])
        {
            if top > below {
                key +=
                    &format!(" {sign} {}{}", if top > below + 1.0 { "≤" } else { "" }, brief(top));
            }
        }
        key.extend(self.left_out().map(|text| format!("  {text}")));
        let label = format!("↑ {}", elide(up_label, columns / 3));
        let key = elide(&key, columns.saturating_sub(width(&label))).into_owned();
        let mut page = Page::new(title, [toned([(label, Tone::Heading), (key, Tone::Faint)])]);
        for (row, cells) in grid.chunks(room).enumerate() {
            let tick = axes[1].ticks().find(|&(place, _)| slot(place, rows) == rows - 1 - row);
            let side = tick
                .map_or_else(|| format!("{:margin$}│", ""), |(_, it)| format!("{it:>margin$}┤"));
            let signs: String = cells.iter().map(|&it| sign(it)).collect();
            page.lines
                .push(toned([(side, Tone::Faint), (signs.trim_end().to_owned(), Tone::Accent)]));
        }
        let (mut rule, mut numbers) = (vec!['─'; room], String::new());
        for (place, label) in axes[0].ticks() {
            rule[slot(place, room)] = '┬';
            let middle = margin + 1 + slot(place, room);
            let start =
                middle.saturating_sub(label.len() / 2).min(columns.saturating_sub(label.len()));
            if numbers.is_empty() || start > numbers.len() {
                numbers = format!("{numbers:start$}{label}");
            }
        }
        let label = format!(" {} →", elide(across_label, room / 2));
        rule.truncate(room.saturating_sub(width(&label)));
        let rule = format!("{:margin$}└{}", "", String::from_iter(rule));
        page.lines.extend([
            toned([(rule, Tone::Faint), (label, Tone::Heading)]),
            Line::toned(numbers, Tone::Faint),
        ]);
        page
    }
}

/// Converts a position on an axis, from 0 to 1, into the index of the nearest of `slots` places.
fn slot(place: f64, slots: usize) -> usize {
    (place * (slots - 1) as f64 + 0.5) as usize
}

fn toned(spans: [(String, Tone); 2]) -> Line {
    Line { spans: spans.into(), command: None }
}
