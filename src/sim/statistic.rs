//! A mean and a standard deviation as they are printed, whether they come from runs or from the
//! master equation.

use std::fmt;

use crate::number::Number;

#[derive(Clone, Debug, Default)]
pub struct Statistic {
    pub mean: f64,
    /// The mean in decimal, if a float has too few digits for it.
    pub digits: Option<String>,
    pub deviation: f64,
    /// Whether any value is below 0.
    pub has_negative: bool,
    /// The number of runs that are left out because their value is undefined.
    pub undefined: u64,
}

impl Statistic {
    /// The band that a plot draws, from one deviation below the mean to one above. It goes below 0
    /// only if some value does.
    pub fn band(&self) -> [f64; 2] {
        let floor = if self.has_negative { f64::NEG_INFINITY } else { 0.0 };
        let spread = self.deviation.max(0.0);
        [(self.mean - spread).max(floor), self.mean + spread]
    }

    /// The mean and the deviation, as two cells of a table.
    pub fn figures(&self) -> [Figure; 2] {
        let real = |real| Figure::Number(Number::Real(real));
        [
            self.digits.clone().map_or(real(self.mean), |digits| Figure::Long(digits, self.mean)),
            real(self.deviation),
        ]
    }
}

/// One entry in a table of results.
#[derive(Clone, Debug)]
pub enum Figure {
    Number(Number),
    /// A decimal number with more digits than a float holds, and the nearest float.
    Long(String, f64),
    Text(String),
    /// There is no value, as for the end of a living cell.
    Missing,
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Long(text, _) | Self::Text(text) => text.fmt(f),
            Self::Missing => Ok(()),
        }
    }
}
