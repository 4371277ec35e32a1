//! What is asked of some runs. The fields are the options of `run`, whose names the messages use.

use crate::error::{Error, Result, fail};
use crate::sim::{BinWidth, MOST_POINTS, Measure, Plan, Probe, Spread, Sweep};
use crate::syntax::Model;
use crate::text::quoted;

#[derive(Clone, Default)]
pub struct Request {
    pub plan: Plan,
    /// The number of runs at each point of the sweeps.
    pub runs: u64,
    pub sweeps: Vec<Sweep>,
    /// `E per S`.
    pub histogram: Option<String>,
    pub bin: Option<BinWidth>,
    /// `[E, … per] S`.
    pub cells: Option<String>,
    /// `[E, … per] S`.
    pub lineage: Option<String>,
    /// The condition at which a run ends.
    pub stop: Option<String>,
    /// Whether to solve the master equation in place of taking runs.
    pub is_exact: bool,
    /// The most states that this may take, or `None` for the default.
    pub most_states: Option<usize>,
    /// Whether to list the rows of every run, in place of their statistics.
    pub is_each_run: bool,
    /// Whether to skip the rows before a snapshot's clock, instead of replaying them.
    pub is_resumed: bool,
    /// Whether to record the times of events, for a plot.
    pub has_events: bool,
    /// The number of threads, or `None` for one on each core.
    pub threads: Option<usize>,
}

impl Request {
    /// Refuses the combinations that have no meaning, whatever the model is.
    pub fn check(&self) -> Result<()> {
        let names: Vec<_> = self.sweeps.iter().map(Sweep::name).collect();
        if let Some(at) = (1..names.len()).find(|&at| names[..at].contains(&names[at])) {
            fail!("{} is swept twice; list its values once", quoted(names[at]));
        }
        if Sweep::points(&self.sweeps).and_then(|points| points.checked_mul(self.runs)).is_none() {
            fail!("the sweep is above the limit of {MOST_POINTS} points, or of 1.8e19 runs in all");
        }
        if self.histogram.is_some() && self.cells.is_some() {
            fail!("--histogram and --cells each take the place of the observables; choose one");
        }
        if self.lineage.is_some() {
            self.check_lineage()?;
        }
        if self.bin.is_some() && self.histogram.is_none() {
            fail!("--bin is the width of the bins of --histogram, which is not given");
        }
        if self.plan.is_each_step && !self.plan.listed_times.is_empty() {
            fail!("--each-step and --times each say when there is a row; choose one");
        }
        if self.plan.is_long_run() && !self.is_exact {
            fail!("a run must end at a finite time; `--until inf` needs --exact");
        }
        if self.is_exact { self.check_exact() } else { Ok(()) }
    }

    /// Refuses what the master equation cannot give, and says what can.
    fn check_exact(&self) -> Result<()> {
        Err(Error::new(match self {
            Self { stop: Some(_), .. } => {
                "--exact has no runs to stop; the debugger's `chance C by T` and `wait C` give first passages exactly"
            }
            Self { cells: Some(_), .. } => {
                "--exact has no single cells to list; --histogram gives the distribution of a value over cells"
            }
            Self { plan, .. } if plan.is_each_step || plan.steps.is_some() => {
                "--exact takes no steps; --until or --times chooses its rows"
            }
            Self { runs: 2.., .. } | Self { is_each_run: true, .. } => "--exact takes no runs",
            Self { plan, .. } if plan.until.is_none() => "--exact needs --until or --times",
            _ => return Ok(()),
        }))
    }

    fn check_lineage(&self) -> Result<()> {
        if self.is_exact {
            fail!("--lineage is the history of one run, and --exact takes none");
        }
        if self.histogram.is_some() || self.cells.is_some() {
            fail!(
                "--lineage, --histogram and --cells each take the place of the observables; choose one"
            );
        }
        if self.runs > 1 || !self.sweeps.is_empty() || self.is_each_run {
            fail!(
                "--lineage is for one run; choose it with --run-index and --set, without --runs, --each-run or --sweep"
            );
        }
        if self.plan.is_each_step || !self.plan.listed_times.is_empty() {
            fail!(
                "--lineage has a row for each cell, so --times and --each-step do not apply; --until ends it"
            );
        }
        Ok(())
    }

    /// Whether each run has a single row, for the moment at which it ends.
    pub(super) fn is_end_only(&self) -> bool {
        self.stop.is_some() && self.runs > 1 && !self.is_each_run && !self.plan.is_each_step
    }

    /// Reads the expressions. That is done at each point, because a selector may take a number from a
    /// param.
    pub(super) fn probe(&self, model: &Model) -> Result<Probe> {
        let blame = |option: &'static str| move |error| Error::new(format!("--{option}: {error}"));
        let measure = match (&self.histogram, &self.cells) {
            (Some(text), _) => Measure::Histogram(
                Spread::parse(model, text, self.bin).map_err(blame("histogram"))?.into(),
            ),
            (_, Some(text)) => {
                Measure::Cells(model.parse_per_cell(text).map_err(blame("cells"))?.into())
            }
            (None, None) => Measure::Observables,
        };
        let stop =
            self.stop.as_ref().map(|it| model.parse_expr(it).map_err(blame("stop"))).transpose()?;
        if let Some(stop) = stop.as_ref().filter(|it| !it.is_condition()) {
            fail!("--stop needs a condition, such as {}", quoted(&format!("{} > 0", stop.text)));
        }
        Ok(Probe {
            measure,
            stop: stop.map(Into::into),
            is_end_only: self.is_end_only(),
            ..Probe::default()
        })
    }
}
