//! Sums and products without rounding. They are possible because every finite `Number` is an
//! integer divided by a power of two.

use std::ops::{AddAssign, Mul, Neg};

use num_bigint::{BigInt, BigUint, Sign};
use serde::{Deserialize, Serialize};

use crate::number::Number;

/// The limit on the digits and on the binary places of a number that is read from a file. No real
/// sum of squares comes near it.
const LONGEST: usize = 4096;

/// The number `numerator / 2^places`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Exact {
    numerator: BigInt,
    places: u32,
}

impl Exact {
    /// Returns `None` if the number is not finite.
    pub fn new(number: Number) -> Option<Self> {
        let real = match number {
            Number::Whole(whole) => return Some(Self { numerator: whole.into(), places: 0 }),
            Number::Real(0.0) => return Some(Self::default()),
            Number::Real(real) => real.is_finite().then_some(real)?,
        };
        let (field, fraction) = (real.abs().to_bits() >> 52, real.to_bits() & ((1 << 52) - 1));
        let mantissa = if field == 0 { fraction << 1 } else { fraction | 1 << 52 };
        let exponent = field as i32 - 1075 + mantissa.trailing_zeros() as i32;
        let odd = (mantissa >> mantissa.trailing_zeros()) as i64 * real.signum() as i64;
        Some(Self {
            numerator: BigInt::from(odd) << exponent.max(0),
            places: exponent.min(0).unsigned_abs(),
        })
    }

    pub fn is_positive(&self) -> bool {
        self.numerator.sign() == Sign::Plus
    }

    /// Returns the number as an integer, if all the terms that it was summed from were whole and it
    /// fits.
    pub fn whole(&self) -> Option<i128> {
        i128::try_from(&self.numerator).ok().filter(|_| self.places == 0)
    }

    /// Divides by `divisor`, and keeps 128 more binary places.
    pub fn over(&self, divisor: u64) -> Self {
        Self { numerator: (&self.numerator << 128) / divisor, places: self.places + 128 }
    }

    /// Divides by `divisor`, and rounds to the nearest float.
    pub fn ratio(&self, divisor: u128) -> f64 {
        let (quotient, is_exact, places) = self.divide(divisor);
        let size = nearest(&quotient, is_exact, places);
        if self.numerator.sign() == Sign::Minus { -size } else { size }
    }

    /// Divides the absolute value by `divisor`, and rounds the square root of that to the nearest
    /// float.
    pub fn root_of_ratio(&self, divisor: u128) -> f64 {
        let (quotient, is_exact, places) = self.divide(divisor);
        let root = quotient.sqrt();
        nearest(&root, is_exact && &root * &root == quotient, places / 2)
    }

    /// Divides by `divisor`, and prints the result with at most `decimals` decimals and no trailing
    /// zeros.
    pub fn decimal(&self, divisor: u64, decimals: u32) -> String {
        let (unit, divisor) = (10_u64.pow(decimals), BigUint::from(divisor) << self.places);
        let rounded = (self.numerator.magnitude() * unit + (&divisor >> 1_u8)) / divisor;
        let sign = if self.numerator.sign() == Sign::Minus { "-" } else { "" };
        let (whole, fraction, width) = (&rounded / unit, &rounded % unit, decimals as usize);
        let text = format!("{sign}{whole}.{fraction:0width$}");
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    }

    /// Divides the absolute value by `divisor`. Returns a quotient of at least 128 bits, whether it
    /// is exact, and its number of binary places. That number is even, so that a square root can
    /// halve it.
    fn divide(&self, divisor: u128) -> (BigUint, bool, u32) {
        let more = 128 + (divisor.ilog2() + 1).next_multiple_of(2) + self.places % 2;
        let dividend = self.numerator.magnitude() << more;
        let quotient = &dividend / divisor;
        let is_exact = &quotient * divisor == dividend;
        (quotient, is_exact, self.places + more)
    }
}

/// Rounds `size / 2^places` to the nearest float. Unless `is_exact`, the true value is slightly
/// larger.
fn nearest(size: &BigUint, is_exact: bool, places: u32) -> f64 {
    let cut = size.bits().saturating_sub(64);
    // The lowest bit is set if anything was cut off, so that a near tie is not rounded as a tie.
    let has_more = !is_exact || size.trailing_zeros().is_some_and(|zeros| zeros < cut);
    let top = (size >> cut).iter_u64_digits().next().unwrap_or(0) | u64::from(has_more);
    let exponent = cut as i32 - places as i32;
    top as f64 * 2_f64.powi(exponent / 2) * 2_f64.powi(exponent - exponent / 2)
}

impl From<u64> for Exact {
    fn from(whole: u64) -> Self {
        Self { numerator: whole.into(), places: 0 }
    }
}

impl AddAssign<&Self> for Exact {
    fn add_assign(&mut self, other: &Self) {
        if self.places < other.places {
            self.numerator <<= other.places - self.places;
            self.places = other.places;
        }
        match self.places - other.places {
            0 => self.numerator += &other.numerator,
            shift => self.numerator += &other.numerator << shift,
        }
    }
}

impl Mul for &Exact {
    type Output = Exact;
    fn mul(self, other: Self) -> Exact {
        Exact { numerator: &self.numerator * &other.numerator, places: self.places + other.places }
    }
}

impl Neg for Exact {
    type Output = Self;
    fn neg(self) -> Self {
        Self { numerator: -self.numerator, ..self }
    }
}

impl From<Exact> for String {
    fn from(Exact { numerator, places }: Exact) -> Self {
        if places == 0 { numerator.to_string() } else { format!("{numerator}/2^{places}") }
    }
}

impl TryFrom<String> for Exact {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let (numerator, places) = text.split_once("/2^").unwrap_or((&text, "0"));
        let places = places.parse().ok().filter(|&it| text.len().max(it as usize) <= LONGEST);
        let exact =
            places.and_then(|places| Some(Self { numerator: numerator.parse().ok()?, places }));
        exact.ok_or("a sum is not of the form N or N/2^K")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        /// Floating-point division and square roots are correctly rounded, so they serve as the
        /// reference.
        #[test]
        fn quotients_and_roots_are_the_nearest_floats(real: f64, divisor in 1..1_u64 << 53) {
            let text = String::from(Exact::new(Number::Real(real)).unwrap());
            let exact = Exact::try_from(text).unwrap();
            prop_assert_eq!(exact.ratio(1), real);
            prop_assert_eq!(exact.root_of_ratio(1), real.abs().sqrt());
            prop_assert_eq!((&exact * &exact).root_of_ratio(1), real.abs());
            if (real / divisor as f64).is_normal() {
                prop_assert_eq!(exact.ratio(divisor.into()), real / divisor as f64);
            }
        }
    }

    #[test]
    fn decimals_are_rounded_and_keep_every_whole_digit() {
        let decimal =
            |whole, divisor| Exact::new(Number::Whole(whole)).unwrap().decimal(divisor, 3);
        assert_eq!(decimal(3 * 10_i128.pow(18) - 1, 3), "999999999999999999.667");
        assert_eq!(decimal(-2001, 20), "-100.05");
        assert_eq!(decimal(999_999, 10_000), "100");
    }
}
