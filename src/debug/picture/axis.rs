//! Maps values to positions along an axis, and chooses the axis's ticks.

use crate::number::{Number, brief};

/// If values vary by less than this fraction of their size, their axis does not have to include 0.
const FLAT: f64 = 0.05;
/// If values vary by less than this fraction, floats are too coarse to fill an axis, so it includes
/// 0 after all.
const ROUNDING: f64 = 4e-15;
/// A length or value below this is treated as 0.
const SHORTEST: f64 = 1e-300;

#[derive(Clone, Debug)]
pub struct Axis {
    /// The low end. On a logarithmic axis, both ends are exponents of ten.
    low: f64,
    high: f64,
    is_log: bool,
    /// The value and the label of each tick.
    ticks: Vec<(f64, String)>,
}

/// Returns the least and the greatest value, or `None` if there are no values.
pub fn extent(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values.map(|value| [value; 2]).reduce(|[low, high], [it, _]| [low.min(it), high.max(it)])
}

/// Returns `digits` times ten to the `exponent`. It parses text instead of multiplying, so that
/// three tenths is the float nearest to 0.3.
fn decimal(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap_or_default()
}

/// Formats a tick's value briefly, but without losing a digit.
fn label(value: f64) -> String {
    let (short, full) = (brief(value), Number::Real(value).to_string());
    match short.parse() == Ok(value) {
        true if short.len() > 7 && format!("{value:e}").len() < 7 => format!("{value:e}"),
        true => short,
        false => full,
    }
}

impl Axis {
    /// Returns an axis from 0 to `end`, with about `most` ticks at most.
    pub fn time(end: f64, most: usize) -> Self {
        let high = if end > SHORTEST { end } else { 1.0 };
        let mut axis = Self::linear(0.0, high, most + 1);
        axis.ticks.retain(|&(time, _)| time <= high);
        Self { high, ..axis }
    }

    /// Returns an axis that covers the values, with round ends and at most `most` ticks.
    pub fn values(values: impl Iterator<Item = f64>, is_log: bool, most: usize) -> Self {
        if is_log {
            let [low, high] = extent(values.filter(|&it| it > SHORTEST)).unwrap_or([1.0; 2]);
            return Self::logarithmic(low, high, most);
        }
        let [low, high] = extent(values).unwrap_or_default();
        let (span, size) = (high - low, high.abs().max(low.abs()));
        match size {
            ..SHORTEST => Self::linear(0.0, 1.0, most),
            _ if span > SHORTEST && (ROUNDING..FLAT).contains(&(span / size)) => {
                Self::linear(low, high, most)
            }
            _ => Self::linear(low.min(0.0), high.max(0.0), most),
        }
    }

    fn linear(low: f64, high: f64, most: usize) -> Self {
        let gaps = most.max(3) as i64 - 1;
        let mut exponent = ((high - low) / gaps as f64).log10().floor() as i32;
        loop {
            for digit in [1, 2, 5] {
                let (step, at) =
                    (decimal(digit, exponent), |index| decimal(index * digit, exponent));
                let [mut first, mut last] = [low, high].map(|end| (end / step).round() as i64);
                first -= i64::from(at(first) > low);
                last += i64::from(at(last) < high);
                if last - first <= gaps {
                    let ticks = (first..=last).map(|index| (at(index), label(at(index)))).collect();
                    return Self { low: at(first), high: at(last), is_log: false, ticks };
                }
            }
            exponent += 1;
        }
    }

    fn logarithmic(low: f64, high: f64, most: usize) -> Self {
        let first = low.log10().floor() as i32;
        let decades = (high.log10().ceil() as i32 - first).max(1) as usize;
        let stride = decades.div_ceil(most.max(2) - 1);
        let last = first + decades as i32;
        let tick = |power| (decimal(1, power), label(decimal(1, power)));
        let ticks = (first..=last).step_by(stride).map(tick).collect();
        Self { low: first.into(), high: last.into(), is_log: true, ticks }
    }

    /// Returns a value's position, from 0 at the low end to 1 at the high end. Returns `None` for a
    /// value that the axis cannot show.
    pub fn place(&self, value: f64) -> Option<f64> {
        let value = if self.is_log { value.log10() } else { value };
        let place = (value - self.low) / (self.high - self.low);
        place.is_finite().then(|| place.clamp(0.0, 1.0))
    }

    pub fn covers(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&if self.is_log { value.log10() } else { value })
    }

    /// Returns the position and the label of each tick.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, &str)> {
        self.ticks.iter().filter_map(|(value, label)| Some((self.place(*value)?, label.as_str())))
    }

    pub fn widest_label(&self) -> usize {
        self.ticks().map(|(_, label)| label.len()).max().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> String {
        axis.ticks().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_at_any_size() {
        let linear = |low, high| labels(&Axis::values([low, high].into_iter(), false, 5));
        assert_eq!(linear(3.0, 160.0), "0 50 100 150 200");
        assert_eq!(linear(-0.1, 0.3), "-0.1 0 0.1 0.2 0.3");
        assert_eq!(linear(1e-21, 3e-20), "0 1e-20 2e-20 3e-20");
        assert_eq!(linear(0.0, 2e9), "0 5e8 1e9 1.5e9 2e9");
        assert_eq!(linear(0.0, 0.0), "0 0.5 1");
        assert_eq!(labels(&Axis::time(2.5e-18, 4)), "0 1e-18 2e-18");
    }

    #[test]
    fn a_small_change_in_a_large_count_fills_the_axis() {
        let linear = |low, high| labels(&Axis::values([low, high].into_iter(), false, 3));
        assert_eq!(linear(9900.0, 10_000.0), "9900 9950 10000");
        assert_eq!(linear(1e15 - 10.0, 1e15), "999999999999990 999999999999995 1e15");
        assert_eq!(linear(1e18, 1e18), "0 5e17 1e18");
    }

    #[test]
    fn a_logarithmic_axis_has_decades_and_no_place_for_zero() {
        let axis = Axis::values([0.0, 2.0, 160.0].into_iter(), true, 5);
        assert_eq!(labels(&axis), "1 10 100 1000");
        assert_eq!([axis.place(0.0), axis.place(10.0)], [None, Some(1.0 / 3.0)]);
    }
}
