//! The library's interface for ensembles of runs.

use super::{Model, Options};
use crate::error::{Error, fail};
use crate::run::{Job, Monitor, Origin, Request, Table};
use crate::sim::{MOST_SAMPLES, Plan};
use crate::snapshot::Snapshot;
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
    runs: u64,
    table: Table,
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
        let plan = Plan { until: Some(until), samples, ..Plan::default() };
        let (request, monitor) = (Request { plan, runs, ..Request::default() }, Monitor::default());
        let mut first = Snapshot::fresh(start.clone())?;
        let job = Job::new(&request, Origin::of_start(start), &mut first, &monitor.interrupt)?;
        let table = job.table(first, &monitor)?;
        Ok(Self { model: model.clone(), runs, table })
    }

    /// The times of the samples.
    pub fn times(&self) -> Vec<f64> {
        self.column(0)
    }

    /// An observable's mean at each time. Runs in which it is undefined are left out.
    ///
    /// # Errors
    /// If the model has no such observable.
    pub fn means(&self, observable: &str) -> Result<Vec<f64>, Error> {
        let index = self.index_of(observable)?;
        // The table of a single run has its values in place of statistics.
        Ok(self.column(if self.runs == 1 { 1 + index } else { 1 + 2 * index }))
    }

    /// An observable's sample standard deviation at each time.
    ///
    /// # Errors
    /// If the model has no such observable.
    pub fn deviations(&self, observable: &str) -> Result<Vec<f64>, Error> {
        let index = self.index_of(observable)?;
        Ok(if self.runs == 1 {
            vec![f64::NAN; self.times().len()]
        } else {
            self.column(2 + 2 * index)
        })
    }

    fn index_of(&self, name: &str) -> Result<usize, Error> {
        let Some(index) = self.model.0.observables.get_index_of(name) else {
            fail!("the model has no observable {}", quoted(name))
        };
        Ok(index)
    }

    fn column(&self, index: usize) -> Vec<f64> {
        self.table.columns[index].1.to_reals()
    }
}
