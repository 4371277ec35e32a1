//! Interval arithmetic: bounds on a floating-point result, given bounds on the operands.

/// Inclusive bounds on a value. Both ends are NaN if the value may be NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const UNKNOWN: Self = Self::point(f64::NAN);
    /// The interval that holds nothing, from which [`Self::include`] can start.
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    pub const fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// All times from this one on.
    pub const fn starting_at(low: f64) -> Self {
        Self { low, high: f64::INFINITY }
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

    /// The smallest interval that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        if !(self.is_known() && other.is_known()) {
            return Self::UNKNOWN;
        }
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Widens the interval to hold a value. Once it is unknown, it stays so.
    #[inline]
    pub fn include(&mut self, value: f64) {
        if value.is_nan() {
            *self = Self::UNKNOWN;
        }
        self.low = if value < self.low { value } else { self.low };
        self.high = if value > self.high { value } else { self.high };
    }

    /// Bounds a function that is monotone in each operand on either side of 0. Rounding preserves
    /// monotony, so the extremes lie at the ends of the operands or at 0.
    #[inline]
    pub fn combine(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        if !(self.is_known() && other.is_known()) {
            return Self::UNKNOWN;
        }
        let (mut bounds, (these, our_count), (those, their_count)) =
            (Self::EMPTY, self.turning_points(), other.turning_points());
        for &x in &these[..our_count] {
            those[..their_count].iter().for_each(|&y| bounds.include(function(x, y)));
        }
        bounds
    }

    /// The ends and 0, and how many of those three matter.
    #[inline]
    fn turning_points(self) -> ([f64; 3], usize) {
        let has_both_signs = self.low < 0.0 && self.high > 0.0;
        (
            [self.low, self.high, 0.0],
            1 + usize::from(!self.is_point()) + usize::from(has_both_signs),
        )
    }
}

impl std::ops::Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        self.combine(other, |x, y| x * y)
    }
}
