//! A histogram of how many cells hold each number of something. Values are gathered into as many
//! bins as there is room for.

use crate::debug::{Line, Page, Tone};
use crate::encoding::{BraneMachine, Census};
use crate::error::{Error, Result};
use crate::number::{Number, brief};
use crate::text::width;

/// The characters that end a bar, for each remainder in eighths of a column.
const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

pub struct Histogram {
    pub title: String,
    /// What is counted, in the form `S per T`.
    pub subject: String,
    pub cells_label: &'static str,
    /// One distribution for each point of a sweep, with its heading.
    pub spreads: Vec<(String, Vec<Bar>)>,
    pub is_log: bool,
}

#[derive(Clone, Copy)]
pub struct Bar {
    pub value: Number,
    pub cells: Number,
    /// The lower and upper edge of the variation over runs, if that is known.
    pub band: Option<[f64; 2]>,
}

/// Consecutive ranges of values, which all have the same round width.
#[derive(Clone, Copy)]
pub(super) struct Bins {
    first: Number,
    pub width: Number,
    pub count: usize,
}

/// Returns 1, 2, 5, 10, 20, 50 and so on.
pub(super) fn round_numbers() -> impl Iterator<Item = Number> {
    let powers = std::iter::successors(Some(Number::ONE), |&power| Some(power * 10.into()));
    powers.flat_map(|power| [1, 2, 5].map(|digit| power * digit.into()))
}

impl Bins {
    /// Returns the lowest value of a bin.
    pub fn start(&self, bin: usize) -> Number {
        self.first + self.width * (bin as u64).into()
    }

    fn of(&self, value: Number) -> usize {
        match (value - self.first, self.width) {
            (Number::Whole(offset), Number::Whole(width)) => {
                usize::try_from(offset / width).unwrap_or(usize::MAX)
            }
            (offset, width) => (offset.to_f64() / width.to_f64()) as usize,
        }
    }

    /// Returns one bar for each bin. Standard deviations cannot be added, so a bin that holds
    /// several values has no band.
    pub fn gather(&self, bars: &[Bar]) -> Vec<Bar> {
        let empty = |bin| Bar { value: self.start(bin), cells: Number::ZERO, band: None };
        let mut bins: Vec<_> = (0..self.count).map(empty).collect();
        for bar in bars {
            let bin = &mut bins[self.of(bar.value).min(self.count - 1)];
            bin.band = bar.band.filter(|_| bin.cells.is_zero());
            bin.cells = bin.cells + bar.cells;
        }
        bins
    }
}

impl Histogram {
    /// Returns the histogram of one state, for a subject of the form `S per T`.
    pub fn of(machine: &BraneMachine, subject: &str) -> Result<Self> {
        let model = machine.calculus().model();
        let spread = Census::new(machine).spread(&model.parse_spread(subject).map_err(Error::new)?);
        let bars = spread.into_iter().map(|(value, cells)| Bar { value, cells, band: None });
        Ok(Self {
            title: format!("{}, step {}", model.source.name, machine.steps()),
            subject: subject.to_owned(),
            cells_label: "cells",
            spreads: vec![(format!("t = {}", brief(machine.clock())), bars.collect())],
            is_log: false,
        })
    }

    /// Chooses at most `most` bins. They start at 0, unless more than half of them would then lie
    /// below the lowest value.
    pub(super) fn bins(&self, most: usize) -> Bins {
        let values = || self.spreads.iter().flat_map(|it| &it.1).map(|bar| bar.value);
        let pick = |one: Number, other: Number, is_higher| {
            if (other > one) == is_higher { other } else { one }
        };
        let [low, high] = [false, true].map(|is_higher| {
            values().reduce(|one, other| pick(one, other, is_higher)).unwrap_or(Number::ZERO)
        });
        let bins = |width: Number| {
            let first = match (low, width) {
                _ if low <= high - low => Number::ZERO,
                (Number::Whole(low), Number::Whole(width)) => Number::Whole(low - low % width),
                _ => low,
            };
            let bins = Bins { first, width, count: 0 };
            Bins { count: bins.of(high).saturating_add(1), ..bins }
        };
        let fits = |bins: &Bins| bins.count <= most.max(2);
        round_numbers().map(bins).find(fits).expect("the widths grow without end")
    }

    fn bars(&self) -> &[Bar] {
        self.spreads.first().map_or(&[], |(_, bars)| bars)
    }

    /// Returns a table of each value that occurs and its number of cells.
    pub fn table(&self) -> Page {
        let rows = self.bars().iter().map(|bar| [bar.value, bar.cells].map(|it| it.to_string()));
        let rows: Vec<_> =
            [["value", "cells"].map(str::to_owned)].into_iter().chain(rows).collect();
        Page::table(&self.subject, &rows)
    }

    /// Returns a bar chart in text, which fits the given numbers of columns and lines.
    pub fn page(&self, columns: usize, lines: usize) -> Page {
        let title = format!("Histogram of {}", self.subject);
        if self.bars().is_empty() {
            return Page::new(title, ["No cell matches."]);
        }
        let bins = self.bins(lines.saturating_sub(2));
        let bars = bins.gather(self.bars());
        let range = |bar: &Bar| match bins.width {
            Number::Whole(1) => bar.value.to_string(),
            width => format!("{}-{}", bar.value, bar.value + width - Number::ONE),
        };
        let rows = bars.iter().map(|bar| [range(bar), bar.cells.to_string()]);
        let rows: Vec<_> =
            [["value", "cells"].map(str::to_owned)].into_iter().chain(rows).collect();
        let [left, right] =
            [0, 1].map(|at| rows.iter().map(|row| width(&row[at])).max().unwrap_or(0));
        let numbers = |[value, cells]: &[String; 2]| format!("{value:>left$}  {cells:>right$} ");
        let room = columns.saturating_sub(left + right + 3) as f64;
        let highest = bars.iter().map(|bar| bar.cells.to_f64()).fold(1.0, f64::max);
        let mut page = Page::new(
            title,
            [Line::heading(self.moments()), Line::toned(numbers(&rows[0]), Tone::Faint)],
        );
        page.lines.extend(bars.iter().zip(&rows[1..]).map(|(bar, row)| {
            let eighths = (bar.cells.to_f64() / highest * room * 8.0).ceil() as usize;
            let drawn = "█".repeat(eighths / 8) + EIGHTHS[eighths % 8];
            Line { spans: vec![(numbers(row), Tone::Plain), (drawn, Tone::Accent)], command: None }
        }));
        page
    }

    /// Returns a line with the number of cells, their mean and their standard deviation.
    fn moments(&self) -> String {
        let (bars, origin) = (self.bars(), self.bars()[0].value);
        let cells = bars.iter().fold(Number::ZERO, |sum, bar| sum + bar.cells);
        let average = |of: &dyn Fn(f64) -> f64| {
            let terms =
                bars.iter().map(|bar| of((bar.value - origin).to_f64()) * bar.cells.to_f64());
            terms.sum::<f64>() / cells.to_f64()
        };
        let shift = average(&|offset| offset);
        let deviation = average(&|offset| (offset - shift).powi(2)).sqrt();
        let (mean, cells) = (brief(origin.to_f64() + shift), crate::text::counted(cells, "cell"));
        format!("{cells}, with mean {mean} and deviation {}", brief(deviation))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(bars: &[(i128, u64)], lines: usize) -> Vec<String> {
        let bar = |&(value, cells): &(_, u64)| Bar {
            value: Number::Whole(value),
            cells: cells.into(),
            band: None,
        };
        let spreads = vec![(String::new(), bars.iter().map(bar).collect())];
        let histogram = Histogram {
            title: String::new(),
            subject: String::new(),
            cells_label: "",
            spreads,
            is_log: false,
        };
        histogram
            .page(17, lines)
            .lines
            .iter()
            .map(|line| line.to_string().trim().to_owned())
            .collect()
    }

    #[test]
    fn values_are_gathered_into_round_ranges_and_no_cell_is_lost() {
        let lines = drawn(&[(1, 1), (4, 3), (5, 1), (14, 3)], 6);
        assert_eq!(lines[0], "8 cells, with mean 7.5 and deviation 5.148");
        assert_eq!(lines[2..], ["0-4      4 ████", "5-9      1 █", "10-14      3 ███"]);
    }

    #[test]
    fn large_values_keep_every_digit() {
        let top = 10_i128.pow(18);
        let lines = drawn(&[(top - 2, 5), (top, 1)], 9);
        assert_eq!(
            lines[2..],
            [
                "999999999999999998      5",
                "999999999999999999      0",
                "1000000000000000000      1"
            ]
        );
    }
}
