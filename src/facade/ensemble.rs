//! The library's interface for ensembles of runs.

use std::sync::atomic::AtomicBool;

use super::{Model, Options};
use crate::error::{Error, fail};
use crate::sim::{self, Ending, MOST_SAMPLES, Plan, Probe, Row, Statistic, Summary, Trajectory};
use crate::text::quoted;

/// The observables' means and sample standard deviations over many runs, as `run --runs` gives them.
///
/// ```
/// use branescope::{Ensemble, Model, Options};
///
/// let model = Model::parse("molecule X  init 100 * X  rule decay: X -> 0 at 1  observe x = X")?;
/// let ensemble = Ensemble::run(&model, Options::seeded(1), 500, 1.0, 4)?;
/// assert_eq!(ensemble.times(), [0.0, 0.25, 0.5, 0.75, 1.0]);
/// assert!((ensemble.means("x")?[4] - 36.8).abs() < 1.0);
/// assert!((ensemble.deviations("x")?[4] - 4.8).abs() < 0.6);
/// # Ok::<(), branescope::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ensemble {
    model: Model,
    rows: Vec<Row<Statistic>>,
}

impl Ensemble {
    /// Takes `runs` runs on all cores, starting at the run index in `options`. Each run is sampled
    /// at the times i × `until` / `samples`, for i from 0 to `samples`.
    ///
    /// # Errors
    /// If there is nothing to sample, or a run passes a limit or meets a fault.
    pub fn run(
        model: &Model,
        options: Options,
        runs: u64,
        until: f64,
        samples: u64,
    ) -> Result<Self, Error> {
        if runs == 0
            || !(1..=MOST_SAMPLES).contains(&samples)
            || !(0.0..f64::INFINITY).contains(&until)
        {
            fail!(
                "an ensemble needs a run, from 1 to {MOST_SAMPLES} samples, and a finite time from 0 up"
            );
        }
        let start = options.start(model);
        let begin = |first: &Trajectory, run| {
            Ok((start.begin_run(first, start.seed, start.run.wrapping_add(run))?, Probe::default()))
        };
        let ensemble = sim::Ensemble {
            prepare: &|_| start.begin(),
            begin: &begin,
            plan: Plan { until: Some(until), samples, steps: None },
            runs,
            jobs: 0..runs,
            columns: model.0.observables.len(),
            threads: None,
            stop: &AtomicBool::new(false),
            tick: &|| {},
        };
        let mut summary = Summary::default();
        ensemble.simulate(|outcome| {
            if let Ending::Stopped(halt) = &outcome.ending {
                fail!("run {} stopped: {halt}", start.run.wrapping_add(outcome.run));
            }
            summary.add_run(&outcome.rows, &[]);
            Ok(())
        })?;
        Ok(Self { model: model.clone(), rows: summary.statistics().collect() })
    }

    /// The times of the samples.
    pub fn times(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row.time).collect()
    }

    /// An observable's mean at each time. Runs in which it is undefined are left out.
    ///
    /// # Errors
    /// If the model has no such observable.
    pub fn means(&self, observable: &str) -> Result<Vec<f64>, Error> {
        self.column(observable, |statistic| statistic.mean)
    }

    /// An observable's sample standard deviation at each time.
    ///
    /// # Errors
    /// If the model has no such observable.
    pub fn deviations(&self, observable: &str) -> Result<Vec<f64>, Error> {
        self.column(observable, |statistic| statistic.deviation)
    }

    fn column(&self, name: &str, read: fn(&Statistic) -> f64) -> Result<Vec<f64>, Error> {
        let Some(index) = self.model.0.observables.get_index_of(name) else {
            fail!("the model has no observable {}", quoted(name))
        };
        Ok(self.rows.iter().map(|row| read(&row.values[index])).collect())
    }
}
