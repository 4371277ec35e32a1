//! Streaming means and standard deviations.

use serde::{Deserialize, Deserializer, Serialize};

use super::Row;
use crate::number::Number;

/// Sums of squared deviations rather than of squares: a spread of 1 around 10^12 must survive.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Moments {
    #[serde(deserialize_with = "null_as_nan")]
    mean: f64,
    /// Exact for counts, unlike the running mean.
    #[serde(deserialize_with = "null_as_nan")]
    sum: f64,
    #[serde(deserialize_with = "null_as_nan")]
    squares: f64,
}

/// JSON writes what is not finite as null.
fn null_as_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

/// The moments of each column in each row, over the runs so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Summary {
    pub runs: u64,
    /// Only the rows that every run reached.
    pub rows: Vec<Vec<Moments>>,
}

impl Summary {
    pub fn of_run(rows: &[Row]) -> Self {
        let moments =
            |value: &Number| Moments { mean: value.to_f64(), sum: value.to_f64(), squares: 0.0 };
        Self { runs: 1, rows: rows.iter().map(|row| row.iter().map(moments).collect()).collect() }
    }

    /// The pairwise update of Chan, Golub and LeVeque.
    pub fn add(&mut self, other: &Self) {
        if self.runs == 0 {
            self.clone_from(other);
        } else if other.runs > 0 {
            let (ours, theirs) = (self.runs as f64, other.runs as f64);
            self.rows.truncate(other.rows.len());
            for (all, more) in self.rows.iter_mut().flatten().zip(other.rows.iter().flatten()) {
                let shift = more.mean - all.mean;
                all.sum += more.sum;
                all.mean += shift * theirs / (ours + theirs);
                all.squares += more.squares + shift * shift * ours * theirs / (ours + theirs);
            }
            self.runs += other.runs;
        }
    }

    /// Where all the runs agree, as on the time, it is exactly their value.
    pub fn mean(&self, moments: &Moments) -> f64 {
        if moments.squares == 0.0 { moments.mean } else { moments.sum / self.runs as f64 }
    }

    /// The sample standard deviation, which divides by one less than the number of runs.
    pub fn deviation(&self, moments: &Moments) -> f64 {
        (moments.squares / (self.runs.max(2) - 1) as f64).sqrt()
    }

    /// The mean time, then each observable's mean and deviation.
    pub fn table(&self) -> impl Iterator<Item = Row> {
        self.rows.iter().map(|row| {
            let pairs = row
                .iter()
                .skip(1)
                .flat_map(|moments| [self.mean(moments), self.deviation(moments)]);
            row.first()
                .map(|time| self.mean(time))
                .into_iter()
                .chain(pairs)
                .map(Number::Real)
                .collect()
        })
    }
}
