//! Lays out the results of `run` and `merge`, and passes them to the table and the plot.

use serde_json::{Map, Value, json};

use super::args::TableFormat;
use super::chart::Chart;
use super::console::{Outcome, note, warn};
use super::table::{Role, Table};
use crate::files::Output;
use crate::number::Number;
use crate::sim::{Experiment, Figure, Row, Statistic, Summary, Sweep};
use crate::text::{counted, quoted};

/// What the rows of the table contain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    /// The values of the single run at each point.
    OneRun,
    /// The values of every run, after a `run` column.
    EachRun,
    /// Means and standard deviations.
    Statistics,
}

impl Listing {
    pub fn of(experiment: &Experiment) -> Self {
        if experiment.runs == 1 { Self::OneRun } else { Self::Statistics }
    }
}

pub struct Report<'a> {
    experiment: &'a Experiment,
    table: Table,
    chart: Option<Chart>,
    listing: Listing,
    /// The number of finished runs at each point so far.
    runs: Vec<u64>,
    /// For each observable, how many runs each row of statistics leaves out.
    undefined: Vec<Vec<u64>>,
    /// The number of states and the lost probability, for each point that `--exact` has solved.
    solved: Vec<Value>,
}

/// Decides how the rows are printed, given the command's other outputs. `documents` are the plot
/// and the snapshot.
pub fn role(documents: &[&Option<Output<'_>>], trace: Option<&Output<'_>>) -> Role {
    let mut documents = documents.iter().copied().flatten().peekable();
    let has_files = documents.peek().is_some() || trace.is_some();
    if documents.any(Output::claims_standard_output) {
        note("note: the rows are left out, because standard output holds the snapshot or the plot");
        Role::Unwanted
    } else if trace.is_some_and(Output::is_standard_output) {
        Role::Last
    } else if has_files {
        Role::BesideFiles
    } else {
        Role::Only
    }
}

fn swept(experiment: &Experiment, point: u64) -> impl Iterator<Item = Number> {
    Sweep::point(&experiment.sweeps, point).into_iter().map(|setting| setting.value)
}

impl<'a> Report<'a> {
    pub fn begin(
        experiment: &'a Experiment,
        format: TableFormat,
        role: Role,
        chart: Option<Chart>,
        listing: Listing,
    ) -> Self {
        let Experiment { sweeps, observables, plan, .. } = experiment;
        let mut columns: Vec<_> = sweeps.iter().map(|sweep| sweep.name().to_owned()).collect();
        columns.extend((listing == Listing::EachRun).then(|| "run".to_owned()));
        columns.push("time".to_owned());
        columns.extend(experiment.histogram.is_some().then(|| "value".to_owned()));
        let cells = experiment.histogram.is_some().then_some("cells");
        let suffixes: &[_] = if listing == Listing::Statistics { &["-mean", "-sd"] } else { &[""] };
        for name in observables.iter().map(String::as_str).chain(cells) {
            columns.extend(suffixes.iter().map(|suffix| format!("{name}{suffix}")));
        }
        for name in sweeps.iter().map(Sweep::name) {
            if columns[sweeps.len()..].iter().any(|column| column == name) {
                warn(format!(
                    "two columns are named {}; the first is the swept value",
                    quoted(name)
                ));
            }
        }
        let about = json!({
            "model": experiment.name,
            "seed": experiment.seed,
            "sharing": experiment.sharing,
            "version": experiment.version,
            "run": experiment.run,
            "settings": experiment.settings,
            "sweeps": sweeps,
            "histogram": experiment.histogram,
            "snapshot": experiment.snapshot,
            "until": plan.until,
            "samples": plan.samples,
            "steps": plan.steps,
        });
        Self {
            experiment,
            table: Table::begin(format, role, &about, &columns),
            chart,
            listing,
            runs: Vec::new(),
            solved: Vec::new(),
            undefined: vec![Vec::new(); observables.len()],
        }
    }

    /// Whether the report prints the rows of each run, as opposed to their statistics.
    pub fn lists_runs(&self) -> bool {
        self.listing != Listing::Statistics
    }

    /// Whether [`Self::point`] needs the sums in a summary, and not only its number of runs.
    pub fn needs_moments(&self) -> bool {
        self.experiment.runs > 1 && (self.chart.is_some() || !self.lists_runs())
    }

    pub fn run_row(&mut self, point: u64, run: u64, row: &Row) -> Outcome {
        if let Some(chart) = self.chart.as_mut().filter(|_| self.experiment.runs == 1) {
            chart.add(self.experiment, point, row, |&value| (value, None));
        }
        let run = (self.listing == Listing::EachRun).then(|| run.into());
        self.print(point, run, row, |&value| [Figure::Number(value)])
    }

    pub fn statistics_row(&mut self, point: u64, row: &Row<Statistic>) -> Outcome {
        if let Some(chart) = &mut self.chart {
            chart.add(self.experiment, point, row, |it| (Number::Real(it.mean), Some(it.band())));
        }
        if self.listing != Listing::Statistics {
            return Ok(());
        }
        self.undefined.iter_mut().zip(&row.values).for_each(|(all, it)| all.push(it.undefined));
        self.print(point, None, row, Statistic::figures)
    }

    /// Prints one row. For a histogram, that is one line for each bar.
    fn print<T, const N: usize>(
        &mut self,
        point: u64,
        run: Option<Number>,
        row: &Row<T>,
        figures: impl Fn(&T) -> [Figure; N],
    ) -> Outcome {
        let experiment = self.experiment;
        let leading = |value| {
            swept(experiment, point)
                .chain(run)
                .chain([Number::Real(row.time)])
                .chain(value)
                .map(Figure::Number)
        };
        if experiment.histogram.is_none() {
            return self.table.row(leading(None).chain(row.values.iter().flat_map(figures)));
        }
        row.bars.iter().try_for_each(|(value, cells)| {
            self.table.row(leading(Some(*value)).chain(figures(cells)))
        })
    }

    pub fn flush(&mut self) -> Outcome {
        self.table.flush()
    }

    /// Adds the summary of the runs at the next point.
    pub fn point(&mut self, summary: &Summary) -> Outcome {
        let point = self.runs.len() as u64;
        self.runs.push(summary.runs);
        self.chart.iter_mut().for_each(|chart| chart.add_events(&summary.events));
        if self.needs_moments() {
            summary.statistics().try_for_each(|row| self.statistics_row(point, &row))?;
        }
        self.flush()
    }

    /// Records that the master equation has been solved at the next point.
    pub fn solved(&mut self, states: usize, lost: f64, events: &[(f64, String)]) {
        self.solved.push(json!({"states": states, "lost": lost}));
        self.chart.iter_mut().for_each(|chart| chart.add_events(events));
    }

    fn is_exact(&self) -> bool {
        self.listing == Listing::Statistics && self.experiment.runs == 1
    }

    /// Ends the table, and prints the notes about undefined values.
    pub fn end(&mut self) -> Outcome {
        let mut undefined = Map::new();
        let mut notes = Vec::new();
        for (name, counts) in self.experiment.observables.iter().zip(&self.undefined) {
            let Some(most @ 1..) = counts.iter().max() else { continue };
            let rows = counts.iter().filter(|&&count| count > 0).count();
            notes.push(format!(
                "note: {} is undefined in {}{}, in {}; its mean and deviation leave those out",
                quoted(name),
                if counts.iter().all(|count| count == most || *count == 0) { "" } else { "up to " },
                counted(most, "run"),
                counted(rows, "row"),
            ));
            undefined.insert(name.clone(), Value::from(counts.as_slice()));
        }
        let mut findings = json!({"runs": self.most_runs(), "undefined": undefined});
        if self.is_exact() {
            findings["exact"] = json!(self.solved);
        } else if !self.experiment.sweeps.is_empty() {
            findings["runs_by_point"] = json!(self.runs);
        }
        let ended = self.table.end(&findings);
        notes.iter().for_each(note);
        ended
    }

    pub fn write_plot(self, file: Option<Output<'_>>) -> Outcome {
        let Experiment { name, seed, runs, .. } = self.experiment;
        let title = match self.is_exact() {
            true => format!("{name}, exact"),
            false => format!("{name}, {}, seed {seed}", counted(self.most_runs().max(1), "run")),
        };
        let has_bands = self.listing == Listing::Statistics || *runs > 1;
        let Some((chart, file)) = self.chart.zip(file) else { return Ok(()) };
        chart.write(self.experiment, title, has_bands, file)
    }

    fn most_runs(&self) -> u64 {
        self.runs.first().copied().unwrap_or(0)
    }
}
