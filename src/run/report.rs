//! Lays out runs, statistics and exact results as the rows of a table, and passes them to a sink.

use serde_json::{Map, Value, json};

use super::{Coverage, Outcome};
use crate::explore::Progress;
use crate::number::{Number, brief};
use crate::sim::{Experiment, Figure, Row, Statistic, Summary, Sweep};
use crate::text::{counted, quoted};

/// What the rows of the table contain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    /// The values of the single run at each point.
    OneRun,
    /// The values of every run, after a `run` column.
    EachRun,
    /// The moment at which each run ends, after the columns `run` and `stopped`.
    Passages,
    /// Means and standard deviations.
    Statistics,
}

/// The head of a column.
pub struct Heading {
    pub name: String,
    pub is_text: bool,
}

/// Takes a table while it is being computed.
pub trait Sink: Send {
    fn row(&mut self, row: &mut dyn Iterator<Item = Figure>) -> Outcome;

    /// Takes a remark for the user, which is no part of the table.
    fn note(&mut self, text: &str);

    /// Says that the next row may be a while.
    fn flush(&mut self) -> Outcome {
        Ok(())
    }

    /// Ends the table. `findings` is a JSON object of what was not known at its start.
    fn end(&mut self, _findings: &Value) -> Outcome {
        Ok(())
    }

    /// Takes what the runs of a point have done, after their rows.
    fn coverage(&mut self, _point: u64, _coverage: &Coverage) -> Outcome {
        Ok(())
    }

    /// Takes the progress of the solver for `--exact`, and `None` once it has finished a point.
    fn solving(&mut self, _progress: Option<Progress>) {}

    /// Whether the sink draws a plot. It then gets the calls below, and statistics even where the
    /// table lists each run.
    fn is_drawing(&self) -> bool {
        false
    }

    /// Takes a row of the run with this point and index.
    fn draw_run(&mut self, _run: (u64, u64), _row: &Row) {}

    fn draw_statistics(&mut self, _point: u64, _row: &Row<Statistic>) {}

    /// Takes the time at which the condition of `--stop` came to hold in a run, if it did.
    fn draw_passage(&mut self, _point: u64, _time: Option<f64>) {}

    /// Takes the events that all the runs of the next point have in common.
    fn draw_events(&mut self, _events: &[(f64, String)]) {}
}

impl Listing {
    pub fn of(experiment: &Experiment) -> Self {
        match experiment {
            Experiment { is_each_run: true, .. } => Self::EachRun,
            Experiment { runs: 1, .. } => Self::OneRun,
            Experiment { stop: Some(_), plan, .. } if !plan.is_each_step => Self::Passages,
            _ if experiment.has_statistics() => Self::Statistics,
            _ => Self::EachRun,
        }
    }

    pub fn headings(self, experiment: &Experiment) -> Vec<Heading> {
        let Experiment { sweeps, observables, histogram, cells, .. } = experiment;
        let number = |name: &str| Heading { name: name.to_owned(), is_text: false };
        let mut headings: Vec<_> = sweeps.iter().map(|sweep| number(sweep.name())).collect();
        let leading: &[_] = match self {
            Self::OneRun | Self::Statistics => &["time"],
            Self::EachRun => &["run", "time"],
            Self::Passages => &["run", "stopped", "time"],
        };
        headings
            .extend(leading.iter().copied().chain(histogram.as_ref().map(|_| "value")).map(number));
        if cells.is_some() {
            headings.extend([Heading { is_text: true, ..number("name") }, number("copies")]);
        }
        let suffixes: &[_] = if self == Self::Statistics { &["-mean", "-sd"] } else { &[""] };
        for name in
            observables.iter().map(String::as_str).chain(histogram.as_ref().map(|_| "cells"))
        {
            headings.extend(suffixes.iter().map(|suffix| number(&format!("{name}{suffix}"))));
        }
        headings
    }
}

pub struct Report<'a> {
    experiment: &'a Experiment,
    listing: Listing,
    pub(super) sink: &'a mut dyn Sink,
    /// The number of finished runs at each point so far.
    runs: Vec<u64>,
    /// At each point so far, in how many runs the condition of `--stop` held, and the sum of their times.
    passages: Vec<(u64, f64)>,
    /// For each observable, how many runs each row of statistics leaves out.
    undefined: Vec<Vec<u64>>,
    /// The number of states and the lost probability, for each point that `--exact` has solved.
    solved: Vec<Value>,
}

impl<'a> Report<'a> {
    pub fn new(experiment: &'a Experiment, listing: Listing, sink: &'a mut dyn Sink) -> Self {
        let (headings, sweeps) = (listing.headings(experiment), &experiment.sweeps);
        for name in sweeps.iter().map(Sweep::name) {
            if headings[sweeps.len()..].iter().any(|heading| heading.name == name) {
                sink.note(&format!(
                    "warning: two columns are named {}; the first is the swept value",
                    quoted(name)
                ));
            }
        }
        let undefined = vec![Vec::new(); experiment.observables.len()];
        let (runs, passages, solved) = Default::default();
        Self { experiment, listing, sink, runs, passages, undefined, solved }
    }

    /// Whether [`Self::point`] needs the sums in a summary, and not only its number of runs.
    pub(super) fn needs_moments(&self) -> bool {
        let is_wanted = self.sink.is_drawing() || self.listing == Listing::Statistics;
        self.experiment.runs > 1 && self.experiment.has_statistics() && is_wanted
    }

    /// Adds all the rows of the run with this point and index.
    pub(super) fn run(&mut self, run: (u64, u64), has_stopped: bool, rows: &[Row]) -> Outcome {
        if self.listing == Listing::Statistics {
            return Ok(());
        }
        rows.iter().try_for_each(|row| self.run_row(run, has_stopped, row))?;
        self.run_ended(run.0, rows.last().filter(|_| has_stopped).map(|row| row.time));
        self.sink.flush()
    }

    pub(super) fn run_row(
        &mut self,
        (point, run): (u64, u64),
        has_stopped: bool,
        row: &Row,
    ) -> Outcome {
        self.sink.draw_run((point, run), row);
        let leading = [run.into(), has_stopped.into()];
        let leading = match self.listing {
            Listing::OneRun | Listing::Statistics => &[],
            Listing::EachRun => &leading[..1],
            Listing::Passages => &leading[..],
        };
        self.print(point, leading, row, |&value| [Figure::Number(value)])
    }

    /// Takes the time at which the condition of `--stop` came to hold in a run, if it did.
    pub(super) fn run_ended(&mut self, point: u64, passage: Option<f64>) {
        if self.experiment.stop.is_some() {
            self.passages.resize(point as usize + 1, (0, 0.0));
            let (runs, sum) = &mut self.passages[point as usize];
            passage.into_iter().for_each(|time| (*runs, *sum) = (*runs + 1, *sum + time));
            self.sink.draw_passage(point, passage);
        }
    }

    pub(super) fn statistics_row(&mut self, point: u64, row: &Row<Statistic>) -> Outcome {
        self.sink.draw_statistics(point, row);
        if self.listing != Listing::Statistics {
            return Ok(());
        }
        self.undefined.iter_mut().zip(&row.values).for_each(|(all, it)| all.push(it.undefined));
        self.print(point, &[], row, Statistic::figures)
    }

    /// Passes on one row. That is a line for each bar of a histogram, or for each species of `--cells`.
    fn print<T, const N: usize>(
        &mut self,
        point: u64,
        run: &[Number],
        row: &Row<T>,
        figures: impl Fn(&T) -> [Figure; N],
    ) -> Outcome {
        let Self { experiment, sink, .. } = self;
        let swept = Sweep::point(&experiment.sweeps, point);
        let leading = || {
            let swept = swept.iter().map(|setting| setting.value);
            swept.chain(run.iter().copied()).chain([Number::Real(row.time)]).map(Figure::Number)
        };
        if experiment.histogram.is_some() {
            row.bars.iter().try_for_each(|(value, cells)| {
                sink.row(&mut leading().chain([Figure::Number(*value)]).chain(figures(cells)))
            })
        } else if experiment.cells.is_some() {
            row.cells.iter().try_for_each(|cell| {
                let numbers =
                    [&cell.copies].into_iter().chain(&cell.values).copied().map(Figure::Number);
                sink.row(&mut leading().chain([Figure::Text(cell.name.to_string())]).chain(numbers))
            })
        } else {
            sink.row(&mut leading().chain(row.values.iter().flat_map(figures)))
        }
    }

    /// Adds the summary of the runs at the next point.
    pub(super) fn point(&mut self, summary: &Summary) -> Outcome {
        let point = self.runs.len() as u64;
        self.runs.push(summary.runs);
        self.sink.draw_events(&summary.events);
        if self.needs_moments() {
            summary.statistics().try_for_each(|row| self.statistics_row(point, &row))?;
        }
        self.sink.flush()
    }

    /// Reports on merged shards, which have a summary for each point, and ends the table.
    pub fn merged(&mut self, summaries: &[Summary]) -> Outcome {
        for (point, summary) in (0..).zip(summaries) {
            if self.listing == Listing::OneRun && self.experiment.has_statistics() {
                self.run(
                    (point, self.experiment.run.unwrap_or(0)),
                    false,
                    &summary.only_run().collect::<Vec<_>>(),
                )?;
            }
            for (run, listed) in (0..).zip(&summary.listed) {
                self.run(
                    (point, self.experiment.run.unwrap_or(run)),
                    listed.has_stopped,
                    &listed.rows(),
                )?;
            }
            self.point(summary)?;
        }
        self.end()
    }

    /// Records that the master equation has been solved at the next point.
    pub(super) fn solved(&mut self, states: usize, lost: f64, events: &[(f64, String)]) {
        self.solved.push(json!({"states": states, "lost": lost}));
        self.sink.draw_events(events);
    }

    fn is_exact(&self) -> bool {
        self.listing == Listing::Statistics && self.experiment.runs == 1
    }

    /// Ends the table, and gives the notes about undefined values and first passages.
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
        if let Some(stop) = &self.experiment.stop {
            findings["stopped"] = self.passages.iter().map(|it| it.0).collect();
            let is_ensemble = self.experiment.runs > 1 && self.experiment.sweeps.is_empty();
            notes.extend(self.passages.first().filter(|_| is_ensemble).map(|&(stopped, sum)| {
                let mean = (stopped > 0)
                    .then(|| format!(", whose mean time is {}", brief(sum / stopped as f64)));
                let runs = counted(self.most_runs(), "run");
                format!(
                    "{} came to hold in {stopped} of {runs}{}",
                    quoted(stop),
                    mean.unwrap_or_default()
                )
            }));
        }
        let ended = self.sink.end(&findings);
        notes.iter().for_each(|note| self.sink.note(note));
        ended
    }

    /// A title for a plot of the results.
    pub fn title(&self) -> String {
        let Experiment { name, seed, .. } = self.experiment;
        match self.is_exact() {
            true => format!("{name}, exact"),
            false => format!("{name}, {}, seed {seed}", counted(self.most_runs().max(1), "run")),
        }
    }

    fn most_runs(&self) -> u64 {
        self.runs.first().copied().unwrap_or(0)
    }
}
