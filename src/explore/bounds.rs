//! Bounds on a probability, and how they are printed.

use std::fmt;

use super::digits::{DIGITS, right_digits, rounded};
use crate::number::Number;

/// Bounds that differ by at most this share of the lower one are printed as one number.
pub const CLOSE: f64 = 2e-10;
/// Below this number, a float starts to lose digits.
const LEAST_PRINTED: f64 = f64::MIN_POSITIVE;

/// A lower and an upper bound on a probability. Both are 0 only if it is exactly 0.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub least: f64,
    pub most: f64,
    /// Why the bounds are too far apart to be printed as one number, if they are.
    pub gap: Option<String>,
}

impl Bounds {
    pub const IMPOSSIBLE: Self = Self { least: 0.0, most: 0.0, gap: None };
    pub const CERTAIN: Self = Self { least: 1.0, most: 1.0, gap: None };

    /// `unknown` is the probability that is not accounted for, and `reason` says why there is any.
    pub fn new(least: f64, unknown: f64, reason: &str) -> Self {
        let most = least + unknown;
        if most > 0.0 && most < LEAST_PRINTED {
            return Self { least: 0.0, most: LEAST_PRINTED, gap: None };
        }
        let gap = (unknown > CLOSE * least).then(|| reason.to_owned());
        Self { least: least.min(1.0), most: most.min(1.0), gap }
    }

    /// Allows for a relative error in both bounds.
    pub fn widened(self, error: f64) -> Self {
        let most = (self.most * (1.0 + error)).min(1.0);
        if self.is_too_small() {
            self
        } else {
            Self { least: self.least * (1.0 - error), most, ..self }
        }
    }

    /// Whether the probability is only known to be below the least number that can be printed.
    fn is_too_small(&self) -> bool {
        (self.least, self.most) == (0.0, LEAST_PRINTED)
    }

    /// The middle of the bounds. If they are close, it is rounded to its right digits.
    pub fn estimate(&self) -> f64 {
        let (middle, error) = (self.least.midpoint(self.most), (self.most - self.least) / 2.0);
        match self.gap {
            _ if self.is_too_small() => 0.0,
            None => rounded(middle, right_digits(middle, error)),
            Some(_) => middle,
        }
    }

    /// Says why the probability is not printed as one number, if it is not.
    pub fn note(&self) -> Option<String> {
        match &self.gap {
            _ if self.is_too_small() => {
                Some("That is the least number that can be printed.".into())
            }
            gap => gap.as_ref().map(|gap| format!("These are bounds: {gap}.")),
        }
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_too_small() {
            return f.write_str("below 2.3e-308");
        } else if self.gap.is_none() {
            return Number::Real(self.estimate()).fmt(f);
        }
        // Rounding must not make the bounds any closer.
        let outward = |number: f64, sign: f64| match rounded(number, DIGITS) {
            near if (near - number) * sign >= 0.0 => Number::Real(near),
            _ => Number::Real(rounded((number * (1.0 + sign * 1e-9)).min(1.0), DIGITS)),
        };
        write!(f, "between {} and {}", outward(self.least, -1.0), outward(self.most, 1.0))
    }
}
