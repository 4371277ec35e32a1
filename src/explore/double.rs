//! Numbers of twice the precision of a float, by sums and products that keep their errors.

use std::ops::{Add, Mul, Sub};

use crate::number::Number;

/// The sum of two floats, of which `low` is within about a unit of the last digit of `high`.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Double {
    pub high: f64,
    pub low: f64,
}

impl Double {
    /// Returns `None` if the value has a fraction or is too large to be a count.
    pub fn whole(self) -> Option<i128> {
        (self.high.fract() == 0.0 && self.high.abs() < 1e30)
            .then(|| self.high as i128 + self.low as i128)
    }

    fn sum(one: f64, other: f64) -> Self {
        let high = one + other;
        let taken = high - one;
        Self { high, low: (one - (high - taken)) + (other - taken) }
    }
}

impl From<f64> for Double {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for Double {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let Self { high, low } = Self::sum(self.high, other.high);
        Self::sum(high, low + self.low + other.low)
    }
}

impl Mul<f64> for Double {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        let high = self.high * factor;
        Self { high, low: self.high.mul_add(factor, -high) + self.low * factor }
    }
}

impl From<Number> for Double {
    /// The number must be finite. A count above 2^53 keeps its last digits.
    fn from(number: Number) -> Self {
        let high = number.to_f64();
        match number {
            Number::Whole(whole) => Self { high, low: (whole - high as i128) as f64 },
            Number::Real(_) => Self { high, low: 0.0 },
        }
    }
}

impl Sub for Double {
    /// Only the difference is rounded, so large numbers that are close lose no digits.
    type Output = f64;

    fn sub(self, other: Self) -> f64 {
        (self.high - other.high) + (self.low - other.low)
    }
}
