//! A sum of weights from which any one can be taken out again without a trace.
//!
//! Weights of about one size share a bin, in which they add up as integers. So the sum depends only
//! on the weights that are in it, and not on those that have come and gone.

use smallvec::SmallVec;

/// A bin takes so many powers of two. With a weight's 53 bits, that leaves room for 2^43 of them.
const SPAN: u64 = 32;
/// With it, the sizes around 1 share a bin.
const OFFSET: u64 = SPAN / 2;
/// The bin that counts the weights that are not finite.
const FAULTS: u8 = u8::MAX;

#[derive(Clone, Debug, Default)]
pub struct Ledger {
    /// In order.
    bins: SmallVec<[(u8, u128); 2]>,
}

impl Ledger {
    /// The weight is not negative.
    #[inline]
    pub fn add(&mut self, weight: f64) {
        if let Some((sum, units)) = self.bin_of(weight) {
            *sum += units;
        }
    }

    /// One that has been added.
    #[inline]
    pub fn remove(&mut self, weight: f64) {
        if let Some((sum, units)) = self.bin_of(weight) {
            *sum -= units;
        }
    }

    /// With the weight in the bin's units. None for 0.
    #[inline(always)]
    fn bin_of(&mut self, weight: f64) -> Option<(&mut u128, u128)> {
        let (exponent, fraction) = (weight.to_bits() >> 52, weight.to_bits() & ((1 << 52) - 1));
        let (bin, units) = match exponent {
            _ if weight == 0.0 => return None,
            _ if !weight.is_finite() => (FAULTS, 1),
            0 => (0, u128::from(fraction) << (OFFSET + 1)),
            _ => {
                let place = exponent + OFFSET;
                ((place / SPAN) as u8, u128::from(fraction | 1 << 52) << (place % SPAN))
            }
        };
        let at = self.bins.iter().take_while(|it| it.0 < bin).count();
        if self.bins.get(at).is_none_or(|it| it.0 != bin) {
            self.bins.insert(at, (bin, 0));
        }
        Some((&mut self.bins[at].1, units))
    }

    /// NaN while it has a weight that is not finite.
    #[inline]
    pub fn total(&self) -> f64 {
        self.bins.iter().fold(0.0, |total, &(bin, sum)| {
            if bin == FAULTS {
                return if sum > 0 { f64::NAN } else { total };
            }
            // Each half is below 2^63, where a conversion is a single instruction.
            let [high, low] = [sum >> 63, sum & ((1 << 63) - 1)].map(|it| it as i64 as f64);
            let power = (u64::from(bin) * SPAN) as i32 - (OFFSET + 1023 + 52) as i32;
            total + libm::scalbn(high * (1_u64 << 63) as f64 + low, power)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chance::Generator;

    fn sum(weights: &[f64]) -> Ledger {
        let mut ledger = Ledger::default();
        weights.iter().for_each(|&weight| ledger.add(weight));
        ledger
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
        let mut ledger = sum(&passing);
        staying.iter().rev().for_each(|&weight| ledger.add(weight));
        for weight in passing {
            assert!(ledger.total().is_nan());
            ledger.remove(weight);
        }
        assert_eq!((ledger.total(), sum(&staying).total()), (100_007.1, 100_007.1));
        staying[2..].iter().chain(&[0.1]).for_each(|&weight| ledger.remove(weight));
        assert_eq!(ledger.total(), 3e-40);
    }
}
