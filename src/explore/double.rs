//! Numbers of twice the precision of a float, by sums and products that keep their errors.

use std::ops::{Add, Mul};

/// The sum of two floats, of which `low` is within about a unit of the last digit of `high`.
#[derive(Clone, Copy)]
pub struct Double {
    pub high: f64,
    low: f64,
}

impl Double {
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
