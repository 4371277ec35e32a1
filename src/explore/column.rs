//! One column of `run --exact`, which is an observable or a bar of a histogram: its value in each
//! state, and its mean and deviation with the digits that are right.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::digits::{DIGITS, last_place, right_digits, rounded};
use super::double::Double;
use super::moments::Moments;
use super::space::StateId;
use crate::number::Number;
use crate::sim::Statistic;

/// From this size on, ten digits would hide small changes of a count. Such a mean has all its whole
/// digits and up to [`LONG_DECIMALS`] decimals.
const LONG_MEAN: f64 = 1e6;
const LONG_DECIMALS: f64 = 4.0;
/// A variance below the square of this number may have lost digits to underflow.
const LEAST_DEVIATION: f64 = 1e-150;

/// What limits the accuracy of a solution.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The probability that was left out. It may belong to any state.
    pub lost: f64,
    /// An estimate of the relative error of each probability that was kept.
    pub rounding: f64,
    /// Whether every reachable state is known.
    pub is_complete: bool,
}

#[derive(Default)]
pub struct ExactColumn {
    /// Whether the digits of the deviation do not matter.
    is_mean_only: bool,
    /// Whether the value is 1 or 0, for true or false.
    is_condition: bool,
    /// The distinct values, as the bits of a [`Double`].
    values: IndexSet<[u64; 2], FxBuildHasher>,
    /// The states in order, each with the index of its value. A state that is missing has the value
    /// 0, as most states do for a bar of a histogram.
    states: Vec<(StateId, u32)>,
    /// The least and the greatest finite value, if there is one.
    range: Option<[Double; 2]>,
    /// Whether some value has a fraction, and so carries the rounding error of its expression.
    has_fraction: bool,
    has_negative: bool,
}

/// The distribution of a column's value.
#[derive(Clone, Copy, Default)]
pub struct Distribution {
    finite: Moments,
    /// The sum of the infinite values that have a positive probability, or 0 if there are none.
    infinite: f64,
    /// The probability that the value is undefined.
    undefined: f64,
}

/// The result for one column at one time.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub statistic: Statistic,
    /// The probability that the value is undefined. The statistic leaves that case out.
    pub undefined: f64,
    /// If the mean or the deviation has fewer than ten digits, this is how far off it may be.
    pub error: Option<f64>,
    /// Whether a solution that loses less probability would give more digits.
    pub(super) can_improve: bool,
}

/// A computed number and its two sources of error.
struct Computed {
    value: f64,
    truncation: f64,
    rounding: f64,
}

impl Computed {
    fn error(&self) -> f64 {
        self.truncation + self.rounding
    }

    fn digits(&self) -> i32 {
        if self.value.is_finite() { right_digits(self.value, self.error()) } else { 0 }
    }

    /// A number without any right digit is shown as 0 if it is small, and otherwise as NaN.
    fn shown(&self) -> f64 {
        match self.digits() {
            0 if !self.value.is_finite() || last_place(self.error()) > 0.0 => f64::NAN,
            digits => rounded(self.value, digits),
        }
    }

    /// How far off the shown number may be, if it has fewer digits than usual.
    fn shortfall(&self) -> Option<f64> {
        let error = self.error() + (self.shown() - self.value).abs();
        (self.digits() < DIGITS).then_some(if error.is_nan() { f64::INFINITY } else { error })
    }

    fn can_improve(&self) -> bool {
        self.digits() < DIGITS && self.truncation > self.rounding
    }
}

impl Distribution {
    /// The mean of the finite values, with all its digits.
    pub fn mean(&self) -> f64 {
        self.finite.mean()
    }

    /// The value is 0 wherever the probability `kept` is.
    pub fn zero(kept: f64) -> Self {
        Self { finite: Moments::point(Double::default(), kept), ..Self::default() }
    }

    /// The weighted average of several distributions.
    pub fn mix(parts: impl Iterator<Item = (f64, Self)> + Clone) -> Self {
        let weighted = |(weight, part): (f64, Self)| Moments {
            weight: weight * part.finite.weight,
            ..part.finite
        };
        Self {
            finite: Moments::mix(parts.clone().map(weighted)),
            infinite: parts.clone().map(|(_, part)| part.infinite).sum(),
            undefined: parts.map(|(weight, part)| weight * part.undefined).sum(),
        }
    }
}

impl ExactColumn {
    pub fn new(is_condition: bool) -> Self {
        Self { is_condition, ..Self::default() }
    }

    pub fn for_mean_only(self) -> Self {
        Self { is_mean_only: true, ..self }
    }

    /// Records the value in a state. States must be recorded in order.
    pub fn push(&mut self, state: StateId, number: Number) {
        let value = Double::from(number);
        let (index, is_new) = self.values.insert_full([value.high, value.low].map(f64::to_bits));
        self.states.push((state, index as u32));
        self.has_negative |= value.high < 0.0;
        if is_new && value.high.is_finite() {
            self.has_fraction |= value.whole().is_none();
            self.range = Some(widened(self.range, value));
        }
    }

    /// `chances` has the probability of each state, and `kept` is their sum.
    pub fn distribution(&self, chances: &[f64], kept: f64) -> Distribution {
        let mut weights = vec![0.0; self.values.len()];
        for &(state, value) in &self.states {
            weights[value as usize] += chances[state as usize];
        }
        let mut distribution = Distribution::zero(self.missing(chances, kept, &weights));
        let values = self.values.iter().map(|bits| bits.map(f64::from_bits));
        let points = (values.zip(&weights).filter(|(_, weight)| **weight > 0.0))
            .map(|([high, low], &weight)| Moments::point(Double { high, low }, weight));
        for Moments { origin, weight, .. } in points.clone() {
            if origin.high.is_nan() {
                distribution.undefined += weight;
            } else if origin.high.is_infinite() {
                distribution.infinite += origin.high;
            }
        }
        let finite = points.filter(|point| point.origin.high.is_finite());
        distribution.finite = Moments::mix(finite.chain([distribution.finite]));
        distribution
    }

    /// The probability of the states that have no recorded value.
    fn missing(&self, chances: &[f64], kept: f64, weights: &[f64]) -> f64 {
        let difference = kept - weights.iter().sum::<f64>();
        if difference > 0.1 * kept {
            return difference;
        }
        // A small difference has lost its digits, so add up the missing states themselves.
        let (mut sum, mut next) = (0.0, 0);
        for state in self.states.iter().map(|&(state, _)| state as usize).chain([chances.len()]) {
            sum += chances[next..state].iter().sum::<f64>();
            next = state + 1;
        }
        sum
    }

    /// How far from `mean` the value may be where the probability was lost. The known states stand
    /// in for the unknown ones, because they include the edge at which the search stopped.
    fn farthest(&self, mean: &Moments, states: usize, is_complete: bool) -> f64 {
        let mut range = self.range;
        if self.states.len() < states {
            range = Some(widened(range, Double::default()));
        }
        let Some([least, greatest]) = range else { return 0.0 };
        // A condition or an absent species may well change in a state that is too rare to be known.
        if least == greatest && !is_complete && (self.is_condition || least.high == 0.0) {
            return 1.0;
        }
        let distance = |value: Double| ((value - mean.origin) - mean.offset).abs();
        distance(least).max(distance(greatest))
    }

    /// `states` is the number of states whose values have been recorded.
    pub fn estimate(&self, of: Distribution, states: usize, accuracy: Accuracy) -> Estimate {
        let (Distribution { finite, infinite, undefined }, Accuracy { lost, rounding, .. }) =
            (of, accuracy);
        let estimate = |mean, deviation| Estimate {
            statistic: Statistic {
                mean,
                deviation,
                has_negative: self.has_negative,
                ..Statistic::default()
            },
            undefined,
            error: None,
            can_improve: false,
        };
        if infinite != 0.0 {
            return estimate(infinite, f64::NAN);
        } else if finite.weight == 0.0 {
            let can_improve = lost > 0.0 && self.range.is_some();
            return Estimate { can_improve, ..estimate(f64::NAN, f64::NAN) };
        }

        let share = lost / (lost + finite.weight);
        let farthest = self.farthest(&finite, states, accuracy.is_complete);
        let (sd, varies) = (finite.variance.sqrt(), finite.distance > 0.0);
        let noise = match self.has_fraction && varies {
            true => 2.0 * f64::EPSILON * finite.origin.high.abs(),
            false => 0.0,
        };
        let underflow = if varies && sd < LEAST_DEVIATION { LEAST_DEVIATION } else { 0.0 };
        let mean = Computed {
            value: finite.mean(),
            truncation: share * farthest,
            rounding: 2.0 * rounding * finite.distance + noise,
        };
        // The lost probability changes the variance by at most the square of `spread`.
        let spread = share.sqrt() * farthest;
        let deviation = Computed {
            value: sd,
            truncation: spread * (spread / sd).min(1.0),
            rounding: rounding * (sd + finite.distance) + noise + underflow,
        };
        let wanted = &[&mean, &deviation][..if self.is_mean_only { 1 } else { 2 }];
        let mut estimate = Estimate {
            error: wanted.iter().filter_map(|it| it.shortfall()).reduce(f64::max),
            can_improve: wanted.iter().any(|it| it.can_improve()),
            ..estimate(mean.shown(), deviation.shown())
        };
        if let Some(digits) = long_mean(&finite, mean.error()) {
            estimate.statistic.mean = mean.value;
            estimate.statistic.digits = Some(digits);
        }
        estimate
    }
}

fn widened(range: Option<[Double; 2]>, value: Double) -> [Double; 2] {
    match range {
        None => [value; 2],
        Some([least, greatest]) if value < least => [value, greatest],
        Some([least, greatest]) if value > greatest => [least, value],
        Some(range) => range,
    }
}

/// Writes out a large mean of counts, which can have more right digits than a float holds. Returns
/// `None` if the mean is small, or if not even its whole digits are right.
fn long_mean(moments: &Moments, error: f64) -> Option<String> {
    let decimals = (-last_place(error)).min(LONG_DECIMALS);
    if moments.mean().abs() < LONG_MEAN || decimals < 0.0 {
        return None;
    }
    let (unit, width) = (10_i128.pow(decimals as u32), decimals as usize);
    let scaled = moments.origin.whole()? * unit + (moments.offset * unit as f64).round() as i128;
    let text = format!("{}.{:0width$}", scaled / unit, scaled.abs() % unit);
    Some(text.trim_end_matches('0').trim_end_matches('.').to_owned())
}
