//! Numbers that stay exact for as long as they are whole.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::text::quoted;

/// An integer or a float. Counts reach 10^18 and beyond, where an `f64` can no longer tell
/// neighbouring integers apart.
#[derive(Clone, Copy, Debug)]
pub enum Number {
    Whole(i128),
    Real(f64),
}

impl Number {
    pub const ZERO: Self = Self::Whole(0);
    pub const ONE: Self = Self::Whole(1);

    /// Reads a decimal literal. `1e12` and `2.50e1` are whole.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.replace(['−', '–'], "-");
        let real: f64 = text.parse().ok()?;
        Some(exact_literal(&text).map_or(Self::Real(real), Self::Whole))
    }

    /// Parses a number that a user has typed, and says how to write one if that fails.
    pub fn typed(text: &str) -> Result<Self, String> {
        Self::parse(text).ok_or_else(|| {
            format!("{} is not a number; write it like 0.5, 10000 or 1e12", quoted(text))
        })
    }

    #[inline]
    pub fn to_f64(self) -> f64 {
        /// Converting 128 bits is slow, and inlined it would be done for small numbers too.
        #[inline(never)]
        fn of_large(whole: i128) -> f64 {
            whole as f64
        }
        match self {
            Self::Whole(whole) => {
                i64::try_from(whole).map_or_else(|_| of_large(whole), |it| it as f64)
            }
            Self::Real(real) => real,
        }
    }

    /// Returns the nearest whole number, if this number differs from it by no more than rounding
    /// error.
    pub fn nearly_whole(self) -> Option<i128> {
        match self {
            Self::Whole(whole) => Some(whole),
            Self::Real(real) => {
                let tolerance = (4.0 * f64::EPSILON * real.abs()).max(1e-11);
                ((real - real.round()).abs() <= tolerance).then_some(real.round() as i128)
            }
        }
    }

    /// Returns the number that this one's printed form parses to, so that saving and loading it
    /// changes nothing.
    pub fn canonical(self) -> Self {
        match self {
            Self::Real(real) if real.fract() == 0.0 => {
                Self::parse(&self.to_string()).unwrap_or(self)
            }
            _ => self,
        }
    }

    /// Orders numbers by size, with NaN last.
    pub fn order(&self, other: &Self) -> Ordering {
        let is_nan = |it: &Self| it.to_f64().is_nan();
        self.partial_cmp(other).unwrap_or_else(|| is_nan(self).cmp(&is_nan(other)))
    }

    pub fn is_zero(self) -> bool {
        self == Self::ZERO
    }

    /// Applies `exact` if both numbers are whole and it has a result, and `rounded` otherwise.
    #[inline(always)]
    fn combine(
        self,
        other: Self,
        exact: fn(i128, i128) -> Option<i128>,
        rounded: fn(f64, f64) -> f64,
    ) -> Self {
        if let (Self::Whole(left), Self::Whole(right)) = (self, other)
            && let Some(whole) = exact(left, right)
        {
            return Self::Whole(whole);
        }
        Self::Real(rounded(self.to_f64(), other.to_f64()))
    }
}

/// Returns the value of a decimal literal if it is a whole number that fits an `i128`.
fn exact_literal(text: &str) -> Option<i128> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
    let shift = i64::from(exponent.parse::<i32>().ok()?) - fraction.len() as i64;
    let scale = 10_i128.checked_pow(shift.unsigned_abs().try_into().ok()?)?;
    if shift >= 0 {
        digits.checked_mul(scale)
    } else {
        (digits % scale == 0).then_some(digits / scale)
    }
}

impl From<u64> for Number {
    fn from(whole: u64) -> Self {
        Self::Whole(whole.into())
    }
}

impl From<bool> for Number {
    fn from(truth: bool) -> Self {
        Self::Whole(truth.into())
    }
}

impl Add for Number {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        self.combine(other, i128::checked_add, f64::add)
    }
}

impl Sub for Number {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.combine(other, i128::checked_sub, f64::sub)
    }
}

impl Mul for Number {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        self.combine(other, i128::checked_mul, f64::mul)
    }
}

impl Div for Number {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        let evenly = |left: i128, right| (left.checked_rem(right)? == 0).then(|| left / right);
        self.combine(other, evenly, f64::div)
    }
}

impl Neg for Number {
    type Output = Self;
    fn neg(self) -> Self {
        Self::ZERO - self
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Number {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Whole(left), Self::Whole(right)) => left.partial_cmp(right),
            _ => self.to_f64().partial_cmp(&other.to_f64()),
        }
    }
}

/// Prints as many digits as are needed to read the same number back.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Whole(whole) => whole.fmt(f),
            Self::Real(real) if real == 0.0 || (1e-5..1e16).contains(&real.abs()) => real.fmt(f),
            Self::Real(real) => fmt::LowerExp::fmt(&real, f),
        }
    }
}

impl serde::Serialize for Number {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Whole(whole) => serializer.serialize_i128(whole),
            Self::Real(real) => serializer.serialize_f64(real),
        }
    }
}

/// Reads a count that may be written like `1e6`.
pub fn parse_whole(text: &str) -> Result<u64, String> {
    let whole = match Number::parse(text.trim()) {
        Some(Number::Whole(whole)) => u64::try_from(whole).ok(),
        _ => None,
    };
    whole.ok_or_else(|| format!("{} is not a whole number from 0 to 1.8e19", quoted(text)))
}

/// Formats `part` as a percentage of `total`. Only all and nothing are shown as 100% and 0%.
pub fn percent(part: f64, total: f64) -> String {
    match 100.0 * (part / total) {
        share if part >= total || share.is_nan() => "100%".to_owned(),
        share if share > 99.9 => ">99.9%".to_owned(),
        share if share >= 0.995 => format!("{share:.1}%"),
        share if share >= 0.005 => format!("{share:.2}%"),
        share if share > 0.0 => format!("{share:.0e}%"),
        _ => "0%".to_owned(),
    }
}

/// Returns a time as people should read it. The instants just after 0 are the least floats, such as
/// 5e-324, and are shown as 0.
pub fn shown_time(time: f64) -> f64 {
    if (1..=16).contains(&time.to_bits()) { 0.0 } else { time }
}

/// Formats a number to be read at a glance. A whole number below 10^12 is printed in full, and so
/// are the whole digits of any number below 10^9. Otherwise it has four significant digits.
pub fn brief(real: f64) -> String {
    let real = shown_time(real);
    let size = real.abs();
    if !real.is_finite() || (real.fract() == 0.0 && size < 1e12) {
        real.to_string()
    } else if (1e3..1e9).contains(&size) {
        format!("{real:.0}")
    } else {
        let rounded: f64 = format!("{real:.3e}").parse().unwrap_or(real);
        if (1e-3..1e9).contains(&size) { rounded.to_string() } else { format!("{rounded:e}") }
    }
}

/// Formats an estimate, with two significant digits.
pub fn rough(real: f64) -> String {
    let rounded: f64 = format!("{real:.1e}").parse().unwrap_or(real);
    let is_short = rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs());
    if is_short { (rounded + 0.0).to_string() } else { format!("{rounded:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn literal(text: &str) -> Number {
        Number::parse(text).unwrap()
    }

    #[test]
    fn whole_literals_are_exact() {
        assert_eq!((literal("1e18") - Number::ONE).to_string(), "999999999999999999");
        assert_eq!(literal("9007199254740993").to_string(), "9007199254740993");
        assert!(matches!(literal("2.50e1"), Number::Whole(25)));
        assert_eq!(literal("1e−3").to_string(), "0.001");
    }

    #[test]
    fn rounding_error_is_forgiven_but_a_fraction_is_not() {
        assert_eq!((literal("0.29") * literal("100")).nearly_whole(), Some(29));
        assert_eq!(literal("2.5").nearly_whole(), None);
        assert_eq!(literal("1000000000000.5").nearly_whole(), None);
        assert_eq!((Number::ONE / Number::ZERO).nearly_whole(), None);
    }

    #[test]
    fn brief_numbers_keep_whole_ones_whole() {
        let printed = [9_899_010.0, 1.312_34e-7, 0.123_456, 1e22, 1234.56].map(brief);
        assert_eq!(printed, ["9899010", "1.312e-7", "0.1235", "1e22", "1235"]);
    }
}
