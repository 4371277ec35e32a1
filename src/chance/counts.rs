//! Samples whole numbers, which are right to the last digit up to 10^18.
//!
//! A float cannot tell such large numbers from their neighbours. So the calculations use distances
//! from the mean, with Loader's saddle-point form of the probabilities.

use std::f64::consts::TAU;

use super::Generator;

/// Below this mean, inversion from 0 is faster than rejection.
const SMALL: f64 = 64.0;
/// A mean above this is far past every limit on counts. The number still fits a `u64`.
const HUGE: f64 = 1e19;

impl Generator {
    pub(super) fn geometric(&mut self, mean: f64) -> u64 {
        if mean == 0.0 { 0 } else { (self.exponential() / libm::log1p(1.0 / mean)) as u64 }
    }

    pub(super) fn poisson(&mut self, mean: f64) -> u64 {
        if mean < SMALL {
            return self.count_up(libm::exp(-mean), |count| mean / count as f64);
        }
        if mean > HUGE {
            return u64::MAX;
        }
        self.around(mean as u64, |count| {
            let (count, distance) = (count as f64, distance(count, mean));
            match count {
                0.0 => -mean,
                _ => {
                    -stirling_error(count) - deviance(mean, distance) - 0.5 * libm::log(TAU * count)
                }
            }
        })
    }

    pub(super) fn binomial(&mut self, trials: u64, chance: f64) -> u64 {
        if chance > 0.5 {
            return trials - self.binomial(trials, 1.0 - chance);
        }
        let (all, mean) = (trials as f64, trials as f64 * chance);
        let (none, odds) = (all * libm::log1p(-chance), chance / (1.0 - chance));
        if mean < SMALL {
            let ratio = |count: u64| (trials + 1 - count) as f64 / count as f64 * odds;
            return self.count_up(libm::exp(none), ratio);
        }
        self.around(mean as u64 + (mean.fract() + chance) as u64, |count| {
            log_binomial(count, trials, chance)
        })
    }

    /// Draws uniformly from 0 up to and including `last`.
    pub fn integer(&mut self, last: u64) -> u64 {
        let mask = u64::MAX.unbounded_shr(last.leading_zeros());
        loop {
            let count = self.bits() & mask;
            if count <= last {
                return count;
            }
        }
    }

    pub(super) fn hypergeometric(&mut self, taken: u64, good: u64, total: u64) -> u64 {
        if taken > total / 2 {
            return good - self.hypergeometric(total - taken, good, total);
        }
        if good > total / 2 {
            return taken - self.hypergeometric(taken, total - good, total);
        }
        if taken == 0 || good == 0 {
            return 0;
        }
        let mode = u128::from(taken + 1) * u128::from(good + 1) / u128::from(total + 2);
        // It is the distribution of one binomial number, given its sum with another.
        let chance = taken as f64 / total as f64;
        let of_sum = log_binomial(taken, total, chance);
        self.around(mode as u64, |count| match taken.checked_sub(count) {
            Some(bad) => {
                log_binomial(count, good, chance) + log_binomial(bad, total - good, chance) - of_sum
            }
            None => f64::NEG_INFINITY,
        })
    }

    /// Samples by inversion. `of_zero` is the probability of 0, and `ratio` gives the probability
    /// of a count divided by that of the count before it.
    fn count_up(&mut self, of_zero: f64, ratio: impl Fn(u64) -> f64) -> u64 {
        loop {
            let (mut left, mut probability, mut count) = (self.uniform(), of_zero, 0);
            // The rounded probabilities may add up to slightly less than 1. If the uniform number
            // falls beyond them, it is drawn again.
            while probability > 0.0 {
                if left < probability {
                    return count;
                }
                left -= probability;
                count += 1;
                probability *= ratio(count);
            }
        }
    }

    /// Samples a log-concave distribution by Devroye's rejection method. `logarithm` gives the
    /// logarithm of a count's probability.
    fn around(&mut self, mode: u64, logarithm: impl Fn(u64) -> f64) -> u64 {
        let at_mode = logarithm(mode);
        let peak = libm::exp(at_mode);
        let flat = 1.0 + peak / 2.0;
        loop {
            let is_flat = self.uniform() * (1.0 + flat) < flat;
            let fall = if is_flat { 0.0 } else { self.exponential() };
            let reach = if is_flat { self.uniform() * flat } else { flat + fall };
            let offset = libm::round(reach / peak) as i64;
            let offset = if self.bits() >> 63 == 0 { offset } else { -offset };
            if let Some(count) = mode.checked_add_signed(offset)
                && -self.exponential() - fall <= logarithm(count) - at_mode
            {
                return count;
            }
        }
    }
}

/// The logarithm of the probability of `count` successes.
fn log_binomial(count: u64, trials: u64, chance: f64) -> f64 {
    let (all, mean) = (trials as f64, trials as f64 * chance);
    let (hits, distance) = (count as f64, distance(count, mean));
    match trials.checked_sub(count).map(|misses| misses as f64) {
        None => f64::NEG_INFINITY,
        Some(0.0) => all * libm::log(chance),
        Some(_) if count == 0 => all * libm::log1p(-chance),
        Some(misses) => {
            stirling_error(all)
                - stirling_error(hits)
                - stirling_error(misses)
                - deviance(mean, distance)
                - deviance(all - mean, -distance)
                - 0.5 * libm::log(TAU * hits * (misses / all))
        }
    }
}

/// Computes `count - mean` without rounding the count to a float first.
fn distance(count: u64, mean: f64) -> f64 {
    (i128::from(count) - i128::from(mean as u64)) as f64 - mean.fract()
}

/// The difference between log n! and Stirling's approximation of it.
fn stirling_error(n: f64) -> f64 {
    if n < 32.0 {
        return libm::lgamma(n + 1.0) - (n + 0.5) * libm::log(n) + n - 0.5 * libm::log(TAU);
    }
    let square = 1.0 / (n * n);
    (1.0 / 12.0 - (1.0 / 360.0 - (1.0 / 1260.0 - square / 1680.0) * square) * square) / n
}

/// Computes x log(x / mean) + mean - x for x = mean + distance, without cancellation.
fn deviance(mean: f64, distance: f64) -> f64 {
    let (x, ratio) = (mean + distance, distance / (2.0 * mean + distance));
    if ratio.abs() >= 0.1 {
        return x * libm::log(x / mean) - distance;
    }
    let square = ratio * ratio;
    let series =
        (1..=8).rev().fold(0.0, |sum, term| (sum + 1.0 / f64::from(2 * term + 1)) * square);
    distance * ratio + 2.0 * x * ratio * series
}
