//! Reads shards in format 1, which had no sweeps and stored its moments as floats.

use serde::Deserialize;

use super::{Shard, ShardFile};
use crate::sim::{self, Plan, moments};

/// The only release that wrote this format.
const RELEASE: &str = "0.1.0";
/// From this size on, a float cannot hold every whole number.
const EXACT_SUMS: f64 = (1_u64 << 53) as f64;

#[derive(Deserialize)]
pub struct File {
    format: String,
    shard: Shard,
    experiment: Experiment,
    summary: Summary,
}

#[derive(Deserialize)]
struct Experiment {
    name: String,
    /// The model's text, followed by a line about the snapshot if the runs started from one.
    model: String,
    /// The value of every param and rate.
    settings: Vec<String>,
    sharing: String,
    seed: u64,
    runs: u64,
    plan: Plan,
    observables: Vec<String>,
}

#[derive(Deserialize)]
struct Summary {
    runs: u64,
    rows: Vec<Vec<Moments>>,
}

/// A number that was not finite was written as null.
#[derive(Deserialize)]
struct Moments {
    mean: Option<f64>,
    sum: Option<f64>,
    /// The sum of the squared deviations from the mean.
    squares: Option<f64>,
}

impl File {
    pub fn migrate(self) -> ShardFile {
        let Experiment { name, model, settings, sharing, seed, runs, plan, observables } =
            self.experiment;
        let experiment = sim::Experiment {
            version: RELEASE.to_owned(),
            name,
            model,
            values: settings.clone(),
            settings,
            sweeps: Vec::new(),
            snapshot: None,
            sharing,
            seed,
            run: None,
            runs,
            plan,
            observables,
            ..Default::default()
        };
        let Summary { runs, rows } = self.summary;
        let mut sums = rows.iter().flat_map(|row| row.iter().skip(1)).filter_map(|it| it.sum);
        let is_rounded = sums.any(|sum| sum.abs() >= EXACT_SUMS);
        let exact = |it: &Moments| {
            let [mean, sum, squares] =
                [it.mean, it.sum, it.squares].map(|real| real.unwrap_or(f64::NAN));
            moments::Moments::from_floats(runs, mean, sum, squares)
        };
        let rows = rows.iter().map(|row| row.iter().map(exact).collect()).collect();
        let summaries = (runs > 0)
            .then_some(sim::Summary { runs, rows, ..Default::default() })
            .into_iter()
            .collect();
        ShardFile {
            format: self.format,
            is_rounded,
            ..ShardFile::new(self.shard, experiment, summaries)
        }
    }
}
