//! A sum of floats from which any one can be removed again without a rounding error.
//!
//! Weights of about one size share a bin, in which they add up as integers. So the sum depends only
//! on the weights that are in it, and not on those that have come and gone.

use crate::arrays::MapInline;

/// Each bin covers this many powers of two. A weight has 53 bits, so a bin has room for 2^43 weights.
const SPAN: u64 = 32;
/// The bins are shifted by this many powers of two, so that the weights around 1 share one bin.
const OFFSET: u64 = SPAN / 2;
/// The bin that counts the weights that are not finite.
const FAULTS: u8 = u8::MAX;

#[derive(Clone, Debug, Default)]
pub struct ExactSum {
    /// The number and the sum of the first bin that was used. Most sums never need another.
    first: Option<(u8, u128)>,
    others: Vec<(u8, u128)>,
}

/// The bin of a positive weight, and the weight in that bin's units.
#[inline]
fn split(weight: f64) -> (u8, u128) {
    let (exponent, fraction) = (weight.to_bits() >> 52, weight.to_bits() & ((1 << 52) - 1));
    match exponent {
        1..2047 => {
            let place = exponent + OFFSET;
            (
                (place / SPAN) as u8,
                u128::from(fraction | 1 << 52) * u128::from(1_u64 << (place % SPAN)),
            )
        }
        0 => (0, u128::from(fraction) << (OFFSET + 1)),
        _ => (FAULTS, 1),
    }
}

/// What a bin adds to the total.
#[inline]
fn value((bin, sum): (u8, u128)) -> f64 {
    if bin == FAULTS {
        return if sum > 0 { f64::NAN } else { 0.0 };
    }
    // Each half is below 2^63, where a conversion is a single instruction.
    let [high, low] = [sum >> 63, sum & ((1 << 63) - 1)].map_inline(|it| it as i64 as f64);
    let power = (u64::from(bin) * SPAN) as i32 - (OFFSET + 1023 + 52) as i32;
    times_power_of_two(high * (1_u64 << 63) as f64 + low, power)
}

impl ExactSum {
    /// Adds a weight, which must not be negative.
    #[inline(always)]
    pub fn add(&mut self, weight: f64) {
        if weight != 0.0 {
            let (bin, units) = split(weight);
            *self.sum_of(bin) += units;
        }
    }

    /// Removes a weight that was added earlier.
    #[inline(always)]
    pub fn remove(&mut self, weight: f64) {
        if weight != 0.0 {
            let (bin, units) = split(weight);
            *self.sum_of(bin) -= units;
        }
    }

    #[inline(always)]
    fn sum_of(&mut self, bin: u8) -> &mut u128 {
        match self.first.get_or_insert((bin, 0)) {
            (first, sum) if *first == bin => sum,
            _ => sum_among(&mut self.others, bin),
        }
    }

    /// The sum as a float. It is NaN while any weight in it is not finite.
    #[inline]
    pub fn total(&self) -> f64 {
        let Some(first) = self.first else { return 0.0 };
        if self.others.is_empty() {
            return value(first);
        }
        // The bins are added in order, so that the rounding does not depend on which came first.
        let (lower, higher) =
            self.others.split_at(self.others.partition_point(|it| it.0 < first.0));
        lower.iter().chain([&first]).chain(higher).fold(0.0, |total, &bin| total + value(bin))
    }
}

/// The sum of a bin in a sorted list, to which it is added if it is new.
fn sum_among(bins: &mut Vec<(u8, u128)>, bin: u8) -> &mut u128 {
    let at = bins.iter().take_while(|it| it.0 < bin).count();
    if bins.get(at).is_none_or(|it| it.0 != bin) {
        bins.insert(at, (bin, 0));
    }
    &mut bins[at].1
}

/// Gives the same as `scalbn`, with a single multiplication where the power is a normal float.
#[inline]
fn times_power_of_two(value: f64, power: i32) -> f64 {
    match power {
        -1022..=1023 => value * f64::from_bits(((1023 + power) as u64) << 52),
        _ => libm::scalbn(value, power),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chance::Generator;

    fn sum(weights: &[f64]) -> ExactSum {
        let mut kept = ExactSum::default();
        weights.iter().for_each(|&weight| kept.add(weight));
        kept
    }

    #[test]
    fn one_weight_of_any_size_is_its_own_sum() {
        let mut generator = Generator::new(1, 0, 0);
        let drawn = (0..10_000).map(|_| f64::from_bits(generator.bits() >> 1));
        for weight in drawn.chain([0.0, 5e-324, 1e-310, f64::MIN_POSITIVE, f64::MAX]) {
            assert!(sum(&[weight]).total() == weight || !weight.is_finite(), "{weight:e}");
        }
    }

    #[test]
    fn weights_that_have_gone_leave_no_trace() {
        let (staying, passing) = ([0.1, 3e-40, 7.0, 1e5], [1e300, 0.3, f64::NAN, f64::INFINITY]);
        let mut kept = sum(&passing);
        staying.iter().rev().for_each(|&weight| kept.add(weight));
        for weight in passing {
            assert!(kept.total().is_nan());
            kept.remove(weight);
        }
        assert_eq!((kept.total(), sum(&staying).total()), (100_007.1, 100_007.1));
        staying[2..].iter().chain(&[0.1]).for_each(|&weight| kept.remove(weight));
        assert_eq!(kept.total(), 3e-40);
    }
}
