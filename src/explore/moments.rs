//! The mean and variance of a distribution, computed without cancellation.
//!
//! A mean is kept as its offset from the likeliest value, and a variance is summed from distances
//! to the mean. So a tiny mean keeps its relative accuracy, and so does a small deviation beside a
//! huge mean.

use super::double::Double;

/// The moments of one part of a distribution.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    /// The probability of this part. The other fields are conditional on it.
    pub weight: f64,
    /// A likely value. The mean is `origin + offset`.
    pub origin: Double,
    pub offset: f64,
    /// An upper bound on the mean distance from `origin`. The rounding error of `offset` is
    /// proportional to it.
    pub distance: f64,
    pub variance: f64,
}

impl Moments {
    /// The part of a distribution that has the single value `origin`.
    pub fn point(origin: Double, weight: f64) -> Self {
        Self { weight, origin, ..Self::default() }
    }

    /// Combines disjoint parts of a distribution, by the law of total variance.
    pub fn mix(parts: impl Iterator<Item = Self> + Clone) -> Self {
        let parts = parts.filter(|part| part.weight > 0.0);
        let (mut all, mut heaviest) = (Self::default(), 0.0);
        for part in parts.clone() {
            all.weight += part.weight;
            if part.weight > heaviest {
                (heaviest, all.origin) = (part.weight, part.origin);
            }
        }
        for part in parts.clone() {
            let (share, shift) = (part.weight / all.weight, part.origin - all.origin);
            all.offset += share * (shift + part.offset);
            all.distance += share * (shift.abs() + part.distance);
        }
        for part in parts {
            let share = part.weight / all.weight;
            let deviation = (part.origin - all.origin) + (part.offset - all.offset);
            all.variance += share * part.variance + share * deviation * deviation;
        }
        all
    }

    pub fn mean(&self) -> f64 {
        self.origin.high + (self.origin.low + self.offset)
    }
}
