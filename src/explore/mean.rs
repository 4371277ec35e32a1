//! The answer of `steady` or `wait`, and what the user should know about it.

use std::fmt;

use crate::number::{Number, brief};
use crate::text::counted;

#[derive(Clone, Debug, Default)]
pub struct Mean {
    /// The mean, rounded to its right digits.
    pub value: f64,
    /// The mean in decimal, if a float has too few digits for it.
    pub digits: Option<String>,
    /// If the mean has fewer than ten digits, this is how far off it may be.
    pub error: Option<f64>,
    /// The number of states at which the chain was cut, if it was.
    pub cut_at: Option<usize>,
    /// The share of the time for which the value is undefined. The mean leaves that out.
    pub undefined: f64,
}

impl Mean {
    pub fn notes(&self) -> Vec<String> {
        let cut = self.cut_at.map(|states| {
            let states = counted(states, "state");
            format!("The chain was cut at {states}, where the answer had settled.")
        });
        let short = self.error.map(|error| {
            format!("Fewer than ten digits are known; the answer may be off by {}.", brief(error))
        });
        let undefined = (self.undefined > 0.0).then(|| {
            format!(
                "The value is undefined for a share of {} of the time, which its mean leaves out.",
                brief(self.undefined)
            )
        });
        [cut, short, undefined].into_iter().flatten().collect()
    }
}

impl fmt::Display for Mean {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.digits {
            Some(digits) => digits.fmt(f),
            None => Number::Real(self.value).fmt(f),
        }
    }
}
