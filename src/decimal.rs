//! Arithmetic on times as the user wrote them, so that 3 × 0.1 is 0.3 and 24 × 1/24 is 1.
//!
//! Times are stored as floats. People write short decimals and simple fractions, and those lie so
//! far apart that a float identifies the one that it stands for. This module recovers that number,
//! computes with it exactly, and rounds once. Equal times therefore get equal bits.

/// The relative error that a few floating-point operations can leave.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The most digits of a short decimal, and the largest numerator times denominator of a simple
/// fraction. With these bounds, about one random time in 100,000 is within rounding of either.
const SHORT_DIGITS: i32 = 9;
const SIMPLE_PRODUCT: f64 = 1e10;

/// The number `digits * 10^exponent / divisor`.
#[derive(Clone, Copy)]
struct Exact {
    digits: i128,
    exponent: i32,
    divisor: i128,
}

impl Exact {
    /// Returns the number that the user most likely wrote to get this float.
    fn written(number: f64) -> Option<Self> {
        Self::simple(number, 0.0).or_else(|| Self::shortest_decimal(number))
    }

    /// Returns a short decimal or a simple fraction within `error` of `number`, if there is one.
    fn simple(number: f64, error: f64) -> Option<Self> {
        if number.abs() <= error {
            return Some(Self { digits: 0, exponent: 0, divisor: 1 });
        }
        if !number.is_normal() {
            return None;
        }
        // The platform's `log10` and `powi` only propose candidates, which are checked exactly.
        let magnitude = number.abs().log10().floor() as i32;
        let is_near = |candidate: &Self| (candidate.to_f64() - number).abs() <= error;
        let decimal = Self::rounded(number, magnitude + 1 - SHORT_DIGITS).filter(is_near);
        // In very small or large units, as in 1e-12 / 3, the power of ten is set aside.
        let exponent = if (-4..SHORT_DIGITS).contains(&magnitude) { 0 } else { magnitude };
        decimal.or_else(|| Some(Self::nearest_fraction(number, exponent)).filter(is_near))
    }

    /// Rounds `number` to a multiple of `10^exponent`.
    fn rounded(number: f64, mut exponent: i32) -> Option<Self> {
        let scaled = Some(number / 10_f64.powi(exponent)).filter(|it| it.is_finite())?;
        let mut digits = scaled.round() as i64;
        while digits != 0 && digits % 10 == 0 {
            (digits, exponent) = (digits / 10, exponent + 1);
        }
        Some(Self { digits: digits.into(), exponent, divisor: 1 })
    }

    /// Returns the last simple convergent of the continued fraction of `number / 10^exponent`.
    fn nearest_fraction(number: f64, exponent: i32) -> Self {
        let mut rest = number.abs() / 10_f64.powi(exponent);
        let (mut previous, mut best) = ((1.0, 0.0), (rest.trunc(), 1.0));
        loop {
            rest = rest.fract().recip();
            let next = (rest.trunc() * best.0 + previous.0, rest.trunc() * best.1 + previous.1);
            if !(0.0..=SIMPLE_PRODUCT).contains(&(next.0 * next.1)) {
                let digits = best.0.copysign(number) as i128;
                return Self { digits, exponent, divisor: best.1 as i128 };
            }
            (previous, best) = (best, next);
        }
    }

    /// Returns the decimal with the fewest digits that reads back as `number`.
    fn shortest_decimal(number: f64) -> Option<Self> {
        let text = format!("{number:e}");
        let (mantissa, exponent) = text.split_once('e')?;
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = format!("{whole}{fraction}").parse().ok()?;
        let exponent = exponent.parse::<i32>().ok()? - fraction.len() as i32;
        Some(Self { digits, exponent, divisor: 1 })
    }

    /// Multiplies by `above / below`. Returns `None` on overflow.
    fn times(self, above: u64, below: u64) -> Option<Self> {
        let digits = self.digits.checked_mul(above.into())?;
        Some(Self { digits, divisor: self.divisor.checked_mul(below.into())?, ..self })
    }

    /// Returns `None` on overflow.
    fn plus(self, other: Self) -> Option<Self> {
        if self.digits == 0 || other.digits == 0 {
            return Some(if self.digits == 0 { other } else { self });
        }
        let exponent = self.exponent.min(other.exponent);
        let numerator = |term: Self, factor: i128| {
            let power = 10_i128.checked_pow(term.exponent.abs_diff(exponent))?;
            term.digits.checked_mul(power)?.checked_mul(factor)
        };
        let digits =
            numerator(self, other.divisor)?.checked_add(numerator(other, self.divisor)?)?;
        Some(Self { digits, exponent, divisor: self.divisor.checked_mul(other.divisor)? })
    }

    /// Returns the nearest float.
    fn to_f64(self) -> f64 {
        // A division of two integers that floats hold exactly is rounded correctly.
        let as_float = |integer: i128, exponent: i32| {
            let power = 10_i64.checked_pow(exponent.max(0) as u32)?;
            let scaled = i64::try_from(integer).ok()?.checked_mul(power)?;
            (scaled.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS).then_some(scaled as f64)
        };
        match (as_float(self.digits, self.exponent), as_float(self.divisor, -self.exponent)) {
            (Some(above), Some(below)) => above / below,
            _ => {
                // The quotient keeps so many digits that truncating it cannot matter.
                let shift = 37_u32.saturating_sub(self.digits.unsigned_abs().max(1).ilog10());
                let digits = self.digits * 10_i128.pow(shift) / self.divisor;
                let text = format!("{digits}e{}", self.exponent - shift as i32);
                text.parse().expect("digits with an exponent are a float")
            }
        }
    }
}

/// Removes the rounding error from a computed time, if it stands for a short decimal or a simple
/// fraction. Any other time is returned as it is.
pub fn snap(time: f64) -> f64 {
    snap_sum(time, time.abs())
}

/// Does what [`snap`] does for a sum or a difference. Its rounding error is relative to its
/// `largest_term`, which may be far larger than the result.
pub fn snap_sum(time: f64, largest_term: f64) -> f64 {
    let simple = time.is_finite().then(|| Exact::simple(time, ROUNDING * largest_term));
    simple.flatten().map_or(time, Exact::to_f64)
}

/// Returns `first + times * period`.
pub fn stride(first: f64, period: f64, times: u64) -> f64 {
    let exact = || Exact::written(period)?.times(times, 1)?.plus(Exact::written(first)?);
    exact().map_or(first + times as f64 * period, Exact::to_f64)
}

/// Returns `whole * part / parts`.
pub fn fraction(whole: f64, part: u64, parts: u64) -> f64 {
    let exact = Exact::written(whole).filter(|_| parts > 0).and_then(|it| it.times(part, parts));
    exact.map_or(whole / parts as f64 * part as f64, Exact::to_f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grids_are_decimal() {
        assert_eq!([0, 1, 2, 3].map(|part| fraction(0.3, part, 3)), [0.0, 0.1, 0.2, 0.3]);
        assert_eq!([fraction(1.0, 1, 3), fraction(1.7e308, 9, 10)], [1.0 / 3.0, 1.53e308]);
        assert_eq!(
            [stride(0.0, 0.1, 3), stride(0.7, 0.1, 1), stride(-1.0, 1.1, 3)],
            [0.3, 0.8, 2.3]
        );
        assert_eq!(stride(1e300, 1e-300, 5), 1e300);
        assert_eq!(stride(0.0, 0.123456789012, 3), 0.370370367036);
        assert_eq!([stride(0.0, 7e-310, 3), fraction(5e-324, 1, 1)], [2.1e-309, 5e-324]);
    }

    #[test]
    fn periods_samples_and_products_agree_on_every_fraction() {
        for parts in 1..=400 {
            let period = 1.0 / parts as f64;
            for part in (0..=parts).chain([1000 * parts + 1]) {
                let expected = part as f64 / parts as f64;
                let times = [
                    stride(0.0, period, part),
                    fraction(1.0, part, parts),
                    fraction(period, part, 1),
                    snap(part as f64 * period),
                ];
                assert_eq!(times, [expected; 4], "{part} / {parts}");
            }
        }
        assert_eq!(stride(0.1, 7.0 / 365.0, 365), 7.1);
        assert_eq!(stride(0.0, snap(1e-12 / 7.0), 21), 3e-12);
    }

    #[test]
    fn only_rounding_error_is_removed() {
        assert_eq!([snap(3.0 * 0.1), snap(-3.0 * 0.1), snap(1.1e-20 * 3.0)], [0.3, -0.3, 3.3e-20]);
        assert_eq!([snap_sum(1000.1 - 1000.0, 1000.1), snap_sum(0.3 - 3.0 * 0.1, 0.3)], [0.1, 0.0]);
        let others = [1.0 + 1e-14, 0.333333333333, std::f64::consts::PI, 5e-324, f64::MAX];
        assert_eq!(others.map(snap), others);
        assert!(snap(f64::NAN).is_nan() && snap(f64::INFINITY).is_infinite());
    }
}
