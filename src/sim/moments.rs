//! The means and standard deviations of an ensemble. The sums are exact, so no digit depends on the
//! size of the counts or on the order of the runs.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::exact_sum::Exact;
use super::{ListedRun, Row, Statistic, keep_common};
use crate::number::Number;

/// A mean in this range is printed from the exact sum, with up to `DECIMALS` decimals, because a
/// float has too few digits for it.
const LONG_MEANS: std::ops::Range<f64> = 1e6..1e38;
const DECIMALS: u32 = 9;

/// The sums over all the runs for one column of one row.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Moments {
    /// The sum of the finite values, and below it the sum of their squares.
    sum: Exact,
    squares: Exact,
    /// The number of values that were NaN.
    #[serde(default, skip_serializing_if = "is_default")]
    undefined: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    has_negative: bool,
    /// Whether -inf and inf were among the values.
    #[serde(default, skip_serializing_if = "is_default")]
    infinities: [bool; 2],
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Moments {
    /// Converts the rounded moments of a shard in format 1. `deviations` is the sum of the squared
    /// deviations from the mean.
    pub(super) fn from_floats(runs: u64, mean: f64, sum: f64, deviations: f64) -> Self {
        let [Some(exact_mean), Some(sum), Some(mut squares)] =
            [mean, sum, deviations].map(|real| Exact::new(Number::Real(real)))
        else {
            // Nothing is known about these values. Recording both infinities makes the mean
            // undefined.
            return Self { infinities: [true; 2], ..Self::default() };
        };
        let sum = if deviations == 0.0 { &exact_mean * &runs.into() } else { sum };
        squares += &(&sum * &sum).over(runs.max(1));
        Self { sum, squares, has_negative: mean < 0.0, ..Self::default() }
    }

    fn count(&mut self, value: Number) {
        let is_negative = value < Number::ZERO;
        self.has_negative |= is_negative;
        match Exact::new(value) {
            Some(value) => {
                self.sum += &value;
                self.squares += &(&value * &value);
            }
            None if value.to_f64().is_nan() => self.undefined += 1,
            None => self.infinities[usize::from(!is_negative)] = true,
        }
    }

    fn add(&mut self, other: &Self) {
        self.sum += &other.sum;
        self.squares += &other.squares;
        self.undefined += other.undefined;
        self.has_negative |= other.has_negative;
        self.infinities = [0, 1].map(|side| self.infinities[side] || other.infinities[side]);
    }

    /// Returns the sum of the squared deviations from the mean, multiplied by the number of values.
    fn scatter(&self, values: u64) -> Exact {
        let mut scatter = &self.squares * &values.into();
        scatter += &-(&self.sum * &self.sum);
        scatter
    }
}

/// The value that a bar of a histogram stands for.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct BarValue(Number);

impl PartialEq for BarValue {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for BarValue {}

impl Ord for BarValue {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.order(&other.0)
    }
}

impl PartialOrd for BarValue {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<BarValue> for String {
    fn from(value: BarValue) -> Self {
        value.0.to_string()
    }
}

impl TryFrom<String> for BarValue {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Number::parse(&text).map(Self).ok_or("a histogram's value is not a number")
    }
}

/// The moments of each column in each row, over the runs so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Summary {
    pub runs: u64,
    /// Each row has the time and then the observables. Only the rows that every run reached are
    /// kept.
    pub(super) rows: Vec<Vec<Moments>>,
    /// The bars of the histogram in each row, up to the last row that has any. A run in which a
    /// value does not occur adds 0 to that bar's sums.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) bars: Vec<BTreeMap<BarValue, Moments>>,
    /// The events that happened at the same time in every run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<(f64, String)>,
    /// In a shard whose result lists its runs, these take the place of the sums.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub listed: Vec<ListedRun>,
}

impl Summary {
    pub fn add_run(&mut self, rows: &[Row], events: &[(f64, String)]) {
        if self.runs == 0 {
            self.rows =
                rows.iter().map(|row| vec![Moments::default(); 1 + row.values.len()]).collect();
            self.events = events.to_vec();
        }
        keep_common(&mut self.events, events);
        self.rows.truncate(rows.len());
        for (at, row) in rows.iter().enumerate().take(self.rows.len()) {
            let values = [Number::Real(row.time)].into_iter().chain(row.values.iter().copied());
            self.rows[at].iter_mut().zip(values).for_each(|(moments, value)| moments.count(value));
            row.bars.iter().for_each(|&(value, cells)| self.bar(at, BarValue(value)).count(cells));
        }
        self.runs += 1;
    }

    pub fn add(&mut self, other: Self) {
        if self.runs == 0 {
            *self = other;
        } else if other.runs > 0 {
            keep_common(&mut self.events, &other.events);
            self.rows.truncate(other.rows.len());
            for (all, more) in self.rows.iter_mut().flatten().zip(other.rows.iter().flatten()) {
                all.add(more);
            }
            for (at, bars) in other.bars.iter().enumerate() {
                bars.iter().for_each(|(&value, more)| self.bar(at, value).add(more));
            }
            self.listed.extend(other.listed);
            self.runs += other.runs;
        }
    }

    fn bar(&mut self, row: usize, value: BarValue) -> &mut Moments {
        self.bars.resize_with(self.bars.len().max(row + 1), BTreeMap::new);
        self.bars[row].entry(value).or_default()
    }

    /// Checks that a summary from a file is consistent enough to be used.
    pub(super) fn is_sound(&self, observables: usize) -> bool {
        let mut all = self.rows.iter().flatten().chain(self.bars.iter().flat_map(BTreeMap::values));
        self.rows.iter().all(|row| row.len() == observables + 1)
            && all.all(|moments| moments.undefined <= self.runs)
    }

    pub fn statistics(&self) -> impl Iterator<Item = Row<Statistic>> {
        self.each_row(|moments| self.statistic(moments))
    }

    /// Recovers the original rows from a summary of a single run.
    pub fn only_run(&self) -> impl Iterator<Item = Row> {
        self.each_row(|moments| match (self.mean(moments), moments.sum.whole()) {
            (mean, Some(whole)) if mean.is_finite() => Number::Whole(whole),
            (mean, _) => Number::Real(mean),
        })
    }

    fn each_row<T>(&self, read: impl Fn(&Moments) -> T) -> impl Iterator<Item = Row<T>> {
        self.rows.iter().enumerate().map(move |(at, row)| Row {
            time: self.mean(&row[0]),
            values: row[1..].iter().map(&read).collect(),
            bars: self
                .bars
                .get(at)
                .into_iter()
                .flatten()
                .map(|(value, it)| (value.0, read(it)))
                .collect(),
            cells: Vec::new(),
        })
    }

    /// The mean of the values that are defined.
    fn mean(&self, moments: &Moments) -> f64 {
        match (moments.infinities, self.runs - moments.undefined) {
            ([true, true], _) | (_, 0) => f64::NAN,
            ([true, false], _) => f64::NEG_INFINITY,
            ([false, true], _) => f64::INFINITY,
            (_, values) => moments.sum.ratio(values.into()),
        }
    }

    /// The sample standard deviation, which divides by one less than the number of values.
    fn deviation(&self, moments: &Moments) -> f64 {
        let values = self.runs - moments.undefined;
        if values < 2 || moments.infinities.contains(&true) {
            return f64::NAN;
        }
        let (scatter, values) = (moments.scatter(values), u128::from(values));
        if scatter.is_positive() { scatter.root_of_ratio(values * (values - 1)) } else { 0.0 }
    }

    fn statistic(&self, moments: &Moments) -> Statistic {
        let (mean, deviation) = (self.mean(moments), self.deviation(moments));
        // If all the runs have the same fractional value, it is printed as a single run would print
        // it.
        let is_long =
            LONG_MEANS.contains(&mean.abs()) && (deviation > 0.0 || moments.sum.whole().is_some());
        let Moments { undefined, has_negative, .. } = *moments;
        let digits = is_long.then(|| moments.sum.decimal(self.runs - undefined, DECIMALS));
        Statistic { mean, digits, deviation, has_negative, undefined }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summary(values: &[Number]) -> Summary {
        let mut summary = Summary::default();
        let row = |value| Row { values: vec![value], ..Row::at(0.0) };
        values.iter().for_each(|&value| summary.add_run(&[row(value)], &[]));
        summary
    }

    /// Returns the printed mean and deviation, and checks that every split into two shards prints
    /// the same.
    fn printed(values: &[Number]) -> [String; 2] {
        let print = |summary: &Summary| {
            summary.statistic(&summary.rows[0][1]).figures().map(|it| it.to_string())
        };
        let stored = |values| serde_json::to_string(&summary(values)).unwrap();
        let whole = print(&summary(values));
        for cut in 0..values.len() {
            let mut merged: Summary = serde_json::from_str(&stored(&values[cut..])).unwrap();
            merged.add(serde_json::from_str(&stored(&values[..cut])).unwrap());
            assert_eq!(print(&merged), whole);
        }
        whole
    }

    #[test]
    fn a_small_spread_survives_on_any_mean() {
        for power in [0, 6, 12, 15, 18, 36] {
            let base = 10_i128.pow(power);
            let values = [0, 0, 0, 1].map(|more| Number::Whole(base + more));
            assert_eq!(printed(&values), [format!("{base}.25"), "0.5".to_owned()]);
        }
    }

    #[test]
    fn runs_that_agree_give_their_value() {
        for value in ["0.1", "1234567.0123456789", "999999999999999872", "-1e300", "5e-324"] {
            let value = Number::parse(value).unwrap();
            assert_eq!(printed(&[value; 3]), [value.to_string(), "0".to_owned()]);
        }
    }

    #[test]
    fn undefined_values_are_left_out_and_infinite_ones_are_not() {
        let (nan, inf) = (f64::NAN, f64::INFINITY);
        let printed = |values: [f64; 4]| printed(&values.map(Number::Real));
        assert_eq!(printed([1.0, nan, 2.0, 3.0]), ["2", "1"]);
        assert_eq!(printed([nan, nan, 2.0, nan]), ["2", "NaN"]);
        assert_eq!(printed([nan; 4]), ["NaN", "NaN"]);
        assert_eq!(printed([1.0, inf, nan, inf]), ["inf", "NaN"]);
        assert_eq!(printed([1.0, -inf, 2.0, 3.0]), ["-inf", "NaN"]);
        assert_eq!(printed([1.0, -inf, inf, 3.0]), ["NaN", "NaN"]);
    }

    #[test]
    fn a_band_goes_below_zero_only_if_a_value_does() {
        let band = |values: [i128; 4]| {
            let summary = summary(&values.map(Number::Whole));
            summary.statistic(&summary.rows[0][1]).band()
        };
        assert_eq!(band([0, 0, 0, 8]), [0.0, 6.0]);
        assert_eq!(band([-1, -1, -1, 7]), [-3.0, 5.0]);
    }
}
