//! Bounds on what floating-point arithmetic gives, for operands that lie within bounds.

use smallvec::SmallVec;

/// Both ends are NaN if the value may be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const UNKNOWN: Self = Self::point(f64::NAN);

    pub const fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    pub fn is_known(self) -> bool {
        !self.low.is_nan()
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    pub fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    #[inline]
    pub fn hull(self, other: Self) -> Self {
        if !(self.is_known() && other.is_known()) {
            return Self::UNKNOWN;
        }
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Of a function that is monotone in each operand on either side of 0. Rounding keeps it so.
    #[inline]
    pub fn combine(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        if !(self.is_known() && other.is_known()) {
            return Self::UNKNOWN;
        }
        let (these, those) = (self.turning_points(), other.turning_points());
        let pairs = these.iter().flat_map(|&x| those.iter().map(move |&y| (x, y)));
        pairs.map(|(x, y)| Self::point(function(x, y))).reduce(Self::hull).unwrap_or(Self::UNKNOWN)
    }

    #[inline]
    fn turning_points(self) -> SmallVec<[f64; 3]> {
        let has_both_signs = self.low < 0.0 && self.high > 0.0;
        let count = 1 + usize::from(!self.is_point()) + usize::from(has_both_signs);
        SmallVec::from_buf_and_len([self.low, self.high, 0.0], count)
    }
}

impl std::ops::Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        self.combine(other, |x, y| x * y)
    }
}
