//! A histogram of how many cells have each value of an expression. Values are gathered into as many
//! bins as there is room for.

use crate::debug::{Line, Page, Tone};
use crate::encoding::{BraneMachine, Census};
use crate::error::{Error, Result};
use crate::number::{Number, brief};
use crate::sim::{BinWidth, Spread};
use crate::sorting::Sorting;
use crate::text::{counted, width};

/// A table of values that are not all whole has at most this many bins.
const BINS_IN_A_TABLE: usize = 20;

/// The characters that end a bar, for each remainder in eighths of a column.
const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

pub struct Histogram {
    pub title: String,
    /// What is measured, in the form `E per S`.
    pub subject: String,
    pub cells_label: &'static str,
    /// One distribution for each point of a sweep, with its heading. Its bars are in no order, and
    /// several may have the same value.
    pub spreads: Vec<(String, Vec<Bar>)>,
    /// The width of the bars, if their values are the lower edges of bins.
    pub bin: Option<BinWidth>,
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
    first: i128,
    pub width: BinWidth,
    pub count: usize,
    /// Whether the values are whole, so that a bin of width 1 stands for a single one.
    pub is_whole: bool,
}

/// Returns 1, 2, 5, 10, 20, 50 and so on, times `unit`.
pub(super) fn round_multiples(unit: BinWidth) -> impl Iterator<Item = BinWidth> {
    let powers = std::iter::successors(Some(unit), |power| Some(BinWidth(power.edge(10))));
    powers.flat_map(|power| [1, 2, 5].map(|digit| BinWidth(power.edge(digit))))
}

/// Whether a bar has a place on an axis.
fn is_drawn(bar: &&Bar) -> bool {
    matches!(bar.value, Number::Whole(_)) || bar.value.to_f64().abs() < 1e300
}

impl Bins {
    /// Returns the lowest value of a bin.
    pub fn start(&self, bin: usize) -> Number {
        self.width.edge(self.first.saturating_add(bin as i128))
    }

    pub fn are_single_values(&self) -> bool {
        self.is_whole && self.width.0 == Number::ONE
    }

    fn of(&self, value: Number) -> usize {
        usize::try_from(self.width.index(value).saturating_sub(self.first)).unwrap_or(usize::MAX)
    }

    /// Names the values of a bin. A range of real values leaves out its end.
    fn range(&self, bin: usize) -> String {
        let (low, next) = (self.start(bin), self.start(bin + 1));
        match self.is_whole {
            _ if self.are_single_values() => low.to_string(),
            true if self.first >= 0 => format!("{low}-{}", next - Number::ONE),
            true => format!("{low} to {}", next - Number::ONE),
            false => format!("[{low}, {next})"),
        }
    }

    /// Returns one bar for each bin. Standard deviations cannot be added, so a bin that holds
    /// several values has no band.
    pub fn gather(&self, bars: &[Bar]) -> Vec<Bar> {
        let empty = |bin| Bar { value: self.start(bin), cells: Number::ZERO, band: None };
        let mut bins: Vec<_> = (0..self.count).map(empty).collect();
        for bar in bars.iter().filter(is_drawn) {
            // Searching the edges is quicker than working one out for each value that lies on it.
            let at = bins[1..].partition_point(|bin| bin.value <= bar.value);
            let bin = &mut bins[at];
            bin.band = bar.band.filter(|_| bin.cells.is_zero());
            bin.cells = bin.cells + bar.cells;
        }
        bins
    }
}

impl Histogram {
    /// Returns the histogram of one state, for a subject of the form `E per S`.
    pub fn of(machine: &BraneMachine, subject: &str) -> Result<Self> {
        Self::with_census(machine, &Census::new(machine), subject)
    }

    /// This saves a walk of the tree for a caller that has its census already.
    pub fn with_census(machine: &BraneMachine, census: &Census<'_>, subject: &str) -> Result<Self> {
        let model = machine.calculus().model();
        let spread = Spread::parse(model, subject, None).map_err(Error::new)?;
        // A trait is a float even where the model uses it as a counter.
        let bars = spread.values(census).into_iter().map(|(value, cells)| match value {
            Number::Real(real) if real == real as i64 as f64 && real.abs() < 1e18 => {
                (Number::Whole((real as i64).into()), cells)
            }
            _ => (value, cells),
        });
        let bars = bars.map(|(value, cells)| Bar { value, cells, band: None });
        Ok(Self {
            title: format!("{}, step {}", model.source.name, machine.steps()),
            subject: subject.to_owned(),
            cells_label: "cells",
            spreads: vec![(format!("t = {}", brief(machine.clock())), bars.collect())],
            bin: None,
            is_log: false,
        })
    }

    /// Chooses at most `most` bins. For values that are not negative, they start at 0, unless more
    /// than half of them would then lie below the lowest value.
    pub(super) fn bins(&self, most: usize) -> Bins {
        let mut values = self
            .spreads
            .iter()
            .flat_map(|it| &it.1)
            .filter(is_drawn)
            .map(|bar| bar.value)
            .peekable();
        let first = values.peek().copied().unwrap_or(Number::ZERO);
        let (mut low, mut high, mut is_whole) = (first, first, self.bin.is_none());
        for value in values {
            (low, high) =
                (if value < low { value } else { low }, if value > high { value } else { high });
            is_whole &= matches!(value, Number::Whole(_));
        }
        let low = if low > Number::ZERO && low <= high - low { Number::ZERO } else { low };
        let unit = self.bin.unwrap_or_else(|| {
            let (span, size) = ((high - low).to_f64(), low.to_f64().abs().max(high.to_f64().abs()));
            let least =
                if span > 0.0 { (span / most as f64).max(size * 1e-13) } else { size / 10.0 };
            let power = format!("1e{}", least.max(1e-300).log10().floor()).parse().ok();
            power.filter(|_| !is_whole).unwrap_or(BinWidth(Number::ONE))
        });
        let bins = |width: BinWidth| {
            let bins = Bins { first: width.index(low), width, count: 0, is_whole };
            Bins { count: bins.of(high).saturating_add(1), ..bins }
        };
        let fits = |bins: &Bins| {
            bins.count <= most.max(2) && bins.first.unsigned_abs() < i128::MAX.unsigned_abs()
        };
        round_multiples(unit).map(bins).find(fits).expect("the widths grow without end")
    }

    fn bars(&self) -> &[Bar] {
        self.spreads.first().map_or(&[], |(_, bars)| bars)
    }

    /// Returns a table of each value that occurs and its number of cells. Where the values are not all
    /// whole, it has the lower edges of bins in their place.
    pub fn table(&self) -> Page {
        let (bins, mut bars) = (self.bins(BINS_IN_A_TABLE), self.bars().to_vec());
        if !bins.is_whole {
            bars.retain(|bar| !is_drawn(&bar));
            bars.extend(bins.gather(self.bars()).into_iter().filter(|bar| !bar.cells.is_zero()));
        }
        bars.order_by(|one, other| one.value.order(&other.value));
        let row = |bars: &[Bar]| [bars[0].value, total(bars.iter())].map(|it| it.to_string());
        let rows = bars.chunk_by(|one, other| one.value.order(&other.value).is_eq()).map(row);
        let rows: Vec<_> =
            [["value", "cells"].map(str::to_owned)].into_iter().chain(rows).collect();
        let mut page = Page::table(&self.subject, &rows);
        let remark = || {
            Line::from(format!("Each value is the lower edge of a bin of width {}.", bins.width.0))
        };
        page.lines.splice(..0, (!bins.is_whole).then(remark));
        page
    }

    /// Says how many cells have a value that cannot be drawn, if any do.
    pub(super) fn left_out(&self) -> Option<String> {
        let cells = total(self.spreads.iter().flat_map(|it| &it.1).filter(|bar| !is_drawn(bar)));
        (!cells.is_zero())
            .then(|| format!("{} left out: undefined or infinite", brief(cells.to_f64())))
    }

    /// Returns a bar chart in text, which fits the given numbers of columns and lines.
    pub fn page(&self, columns: usize, lines: usize) -> Page {
        let title = format!("Histogram of {}", self.subject);
        if self.bars().is_empty() {
            return Page::new(title, ["No cell matches."]);
        }
        let left_out = self.left_out().map(|text| Line::toned(text, Tone::Faint));
        if !self.bars().iter().any(|bar| is_drawn(&bar)) {
            return Page::new(title, left_out);
        }
        let bins = self.bins(lines.saturating_sub(2 + usize::from(left_out.is_some())));
        let bars = bins.gather(self.bars());
        let rows =
            bars.iter().enumerate().map(|(bin, bar)| [bins.range(bin), bar.cells.to_string()]);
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
        page.lines.extend(left_out);
        page
    }

    /// Returns a line with the number of cells, their mean and their standard deviation.
    fn moments(&self) -> String {
        let bars = || self.bars().iter().filter(is_drawn);
        let (origin, cells) = (bars().next().map_or(Number::ZERO, |bar| bar.value), total(bars()));
        let terms: Vec<_> =
            bars().map(|bar| ((bar.value - origin).to_f64(), bar.cells.to_f64())).collect();
        let average = |of: &dyn Fn(f64) -> f64| {
            terms.iter().map(|&(offset, cells)| of(offset) * cells).sum::<f64>() / cells.to_f64()
        };
        let shift = average(&|offset| offset);
        let deviation = average(&|offset| (offset - shift).powi(2)).sqrt();
        let (mean, cells) = (brief(origin.to_f64() + shift), counted(cells, "cell"));
        format!("{cells}, with mean {mean} and deviation {}", brief(deviation))
    }
}

fn total<'a>(bars: impl Iterator<Item = &'a Bar>) -> Number {
    bars.fold(Number::ZERO, |sum, bar| sum + bar.cells)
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
            bin: None,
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
    fn real_values_get_round_bins_and_undefined_ones_are_counted() {
        let model = "trait a init @c{a = -0.3}[], 2 * @c{a = 0.3}[], 4 * @c{a = 0.29}[], @c[]";
        let trajectory = crate::testing::start(model, Default::default(), 1).begin().unwrap();
        let histogram = Histogram::of(&trajectory.machine, "a * (a / a) per @c").unwrap();
        let words = |line: &Line| line.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
        let lines: Vec<_> = histogram.page(0, 10).lines.iter().map(words).collect();
        assert_eq!(lines[0], "7 cells, with mean 0.2086 and deviation 0.2077");
        assert_eq!(lines[2], "[-0.3, -0.2) 1");
        assert_eq!(
            lines[7..],
            ["[0.2, 0.3) 4", "[0.3, 0.4) 2", "1 left out: undefined or infinite"]
        );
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
