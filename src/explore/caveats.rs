//! What the user should know about the rows of an exact solution.

use super::measure::Sample;
use crate::number::brief;
use crate::text::counted;

/// The caveats of one observable, or of all the bars of a histogram.
#[derive(Clone, Default)]
struct Caveat {
    /// The greatest probability that the value is undefined.
    undefined: f64,
    /// How many rows have fewer than ten digits, and the greatest error among them.
    short_rows: usize,
    error: f64,
}

pub struct Caveats(Vec<(String, Caveat)>);

impl Caveats {
    /// The last of the `names` also stands for any further columns, such as the bars of a histogram.
    pub fn new(names: Vec<String>) -> Self {
        Self(names.into_iter().map(|name| (name, Caveat::default())).collect())
    }

    pub fn add(&mut self, sample: &Sample) {
        let last = self.0.len().saturating_sub(1);
        for (at, (_, estimate)) in sample.columns.iter().enumerate() {
            let (_, caveat) = &mut self.0[at.min(last)];
            caveat.undefined = caveat.undefined.max(estimate.undefined);
            caveat.short_rows += usize::from(estimate.error.is_some());
            caveat.error = caveat.error.max(estimate.error.unwrap_or(0.0));
        }
    }

    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        for (name, Caveat { undefined, short_rows, error }) in &self.0 {
            if *undefined > 0.0 {
                notes.push(format!(
                    "{name} is undefined with a probability of up to {}; its mean and deviation leave that out",
                    brief(*undefined)
                ));
            }
            if *short_rows > 0 {
                notes.push(format!(
                    "in {}, fewer than ten digits of {name} are known; a figure there, even a 0, may be off by {}",
                    counted(*short_rows, "row"),
                    brief(*error)
                ));
            }
        }
        notes
    }
}
