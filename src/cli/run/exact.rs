//! Prints the rows of `run --exact`, which come from the master equation.

use super::worst;
use crate::cli::args::Run;
use crate::cli::console::{Exit, Interrupt, Outcome, note};
use crate::cli::status::Status;
use crate::error::Error;
use crate::explore::{Caveats, Measured, Sample, Search, Solved, exact};
use crate::number::{Number, brief};
use crate::run::{Job, Report};
use crate::sim::{Measure, Row, Statistic, Sweep};
use crate::snapshot::Snapshot;
use crate::text::{counted, quoted};

/// A plot marks each event at most this many times.
const MOST_MARKED: usize = 200;

fn row(time: f64, sample: &Sample, measured: Measured<'_>) -> Row<Statistic> {
    let columns = sample.columns.iter().map(|(key, it)| (*key, it.statistic.clone()));
    match measured {
        Measured::Histogram(spread) => Row {
            bars: columns.map(|(key, it)| (spread.value_of(key), it)).collect(),
            ..Row::at(time)
        },
        _ => Row { values: columns.map(|it| it.1).collect(), ..Row::at(time) },
    }
}

/// Refuses what the master equation cannot give, and says what can.
pub fn check_usage(arguments: &Run) -> Result<(), &'static str> {
    Err(match arguments {
        Run { stop: Some(_), .. } => {
            "--exact has no runs to stop; the debugger's `chance C by T` and `wait C` give first passages exactly"
        }
        Run { cells: Some(_), .. } => {
            "--exact has no single cells to list; --histogram gives the distribution of a value over cells"
        }
        Run { each_step: true, .. } => "--exact takes no steps; --times chooses its rows",
        Run { until: None, times: None, .. } => "--exact needs --until or --times",
        _ => return Ok(()),
    })
}

/// Converts a row from a snapshot's past. Its values are certain, so their deviations are 0.
fn certain(row: &Row) -> Row<Statistic> {
    let of = |value: &Number| Statistic {
        mean: value.to_f64(),
        digits: matches!(value, Number::Whole(_)).then(|| value.to_string()),
        ..Statistic::default()
    };
    let bars = row.bars.iter().map(|(value, cells)| (*value, of(cells))).collect();
    Row { time: row.time, values: row.values.iter().map(of).collect(), bars, cells: Vec::new() }
}

pub struct Solver<'a> {
    pub job: &'a Job<'a>,
    pub arguments: &'a Run,
    pub interrupt: &'a Interrupt,
}

impl Solver<'_> {
    /// Solves the points of a sweep one after another, because each may take all the memory that
    /// `--max-states` allows.
    pub fn solve_all(&self, first: Snapshot, report: &mut Report<'_>) -> Outcome {
        let mut first = Some(first);
        let solved =
            (0..Sweep::points(&self.job.experiment.sweeps).unwrap_or(1)).try_for_each(|point| {
                self.solve(
                    (point, &first.take().map_or_else(|| self.job.point(point), Ok)?),
                    report,
                )
            });
        worst([solved, report.end().map_err(Exit::from)])
    }

    fn solve(&self, (point, start): (u64, &Snapshot), report: &mut Report<'_>) -> Outcome {
        self.job
            .earlier_rows
            .iter()
            .try_for_each(|row| report.statistics_row(point, &certain(row)))?;
        let (machine, measure) = (&start.present.machine, self.job.probe(start)?.measure);
        let measured = match &measure {
            Measure::Histogram(spread) => Measured::Histogram(spread),
            _ => Measured::Observables,
        };
        let names: Vec<_> = match measured {
            Measured::Histogram(_) => vec!["the histogram".to_owned()],
            _ => self.job.experiment.observables.iter().map(|it| quoted(it)).collect(),
        };
        let plan = &self.job.experiment.plan;
        let times: Vec<_> = match plan.is_long_run() {
            true => vec![f64::INFINITY],
            false => plan.times().filter(|&it| it >= machine.clock()).collect(),
        };
        let (status, mut ahead) = (Status::new(), times.iter());
        let (mut printed, mut lost) = (Ok(()), 0.0);
        let mut caveats = Caveats::new(names);
        let most_states = self.arguments.state_limit.most_states();
        let search =
            Search { machine, redraws_init: self.job.experiment.snapshot.is_none(), most_states };
        let take = &mut |sample: Sample| {
            let row = row(ahead.next().copied().unwrap_or_default(), &sample, measured);
            caveats.add(&sample);
            (lost, printed) = (sample.lost, status.suspend(|| report.statistics_row(point, &row)));
            printed.is_ok()
        };
        let pulse = &mut |progress| {
            status.show(progress);
            !self.interrupt.is_requested()
        };
        let solved = exact(search, measured, &times, take, pulse);
        drop(status);
        printed.and_then(|()| report.sink.flush())?;
        caveats.notes().iter().for_each(|text| note(format!("note: {text}")));
        self.interrupt.check()?;
        let place = match Sweep::describe(&self.job.experiment.sweeps, point) {
            none if none.is_empty() => none,
            values => format!("at {values}: "),
        };
        let Solved { states, is_cut } =
            solved.map_err(|error| Error::new(format!("{place}{error}")))?;
        let cut = if is_cut { ", cut where the answer had settled" } else { "" };
        let until = times.last().copied().unwrap_or_default();
        report.solved(states, lost, &machine.calculus().timed_events(until, MOST_MARKED));
        note(format!(
            "{place}{}{cut}; the probability lost is {}",
            counted(states, "state"),
            brief(lost)
        ));
        Ok(())
    }
}
