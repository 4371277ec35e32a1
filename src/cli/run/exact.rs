//! Prints the rows of `run --exact`, which come from the master equation.

use super::{Grid, Job, worst};
use crate::cli::console::{Outcome, note};
use crate::cli::report::Report;
use crate::cli::status::Status;
use crate::error::Error;
use crate::explore::{Caveats, Measured, Sample, Search, Solved, exact};
use crate::number::{Number, brief};
use crate::sim::{Row, Statistic, Sweep};
use crate::snapshot::Snapshot;
use crate::text::{counted, quoted};

/// A plot marks each event at most this many times.
const MOST_MARKED: usize = 200;

fn row(time: f64, sample: &Sample, measured: Measured<'_>) -> Row<Statistic> {
    let columns =
        sample.columns.iter().map(|(key, it)| (Number::Whole(*key), it.statistic.clone()));
    match measured {
        Measured::Histogram(_) => Row { time, values: Vec::new(), bars: columns.collect() },
        _ => Row { time, values: columns.map(|it| it.1).collect(), bars: Vec::new() },
    }
}

/// Converts a row from a snapshot's past. Its values are certain, so their deviations are 0.
fn certain(row: &Row) -> Row<Statistic> {
    let of = |value: &Number| Statistic {
        mean: value.to_f64(),
        digits: matches!(value, Number::Whole(_)).then(|| value.to_string()),
        ..Statistic::default()
    };
    let bars = row.bars.iter().map(|(value, cells)| (*value, of(cells))).collect();
    Row { time: row.time, values: row.values.iter().map(of).collect(), bars }
}

impl Job<'_> {
    /// Solves the points of a sweep one after another, because each may take all the memory that
    /// `--max-states` allows.
    pub(super) fn exact(
        &self,
        grid: &Grid<'_>,
        first: Snapshot,
        report: &mut Report<'_>,
    ) -> Outcome {
        let mut first = Some(first);
        let solved =
            (0..Sweep::points(&self.experiment.sweeps).unwrap_or(1)).try_for_each(|point| {
                self.solve(
                    grid,
                    (point, &first.take().map_or_else(|| grid.point(point), Ok)?),
                    report,
                )
            });
        worst([solved, report.end()])
    }

    fn solve(
        &self,
        grid: &Grid<'_>,
        (point, start): (u64, &Snapshot),
        report: &mut Report<'_>,
    ) -> Outcome {
        self.earlier_rows.iter().try_for_each(|row| report.statistics_row(point, &certain(row)))?;
        let (machine, spread) = (&start.present.machine, grid.spread(start)?);
        let measured = spread.as_deref().map_or(Measured::Observables, Measured::Histogram);
        let names: Vec<_> = match measured {
            Measured::Histogram(_) => vec!["the histogram".to_owned()],
            _ => self.experiment.observables.iter().map(|it| quoted(it)).collect(),
        };
        let plan = &self.experiment.plan;
        let times: Vec<_> = match plan.is_long_run() {
            true => vec![f64::INFINITY],
            false => plan.times().filter(|&it| it >= machine.clock()).collect(),
        };
        let (status, mut ahead) = (Status::new(), times.iter());
        let (mut printed, mut lost) = (Ok(()), 0.0);
        let mut caveats = Caveats::new(names);
        let most_states = self.arguments.state_limit.most_states();
        let search = Search { machine, redraws_init: !grid.is_snapshot(), most_states };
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
        printed.and_then(|()| report.flush())?;
        caveats.notes().iter().for_each(|text| note(format!("note: {text}")));
        self.interrupt.check()?;
        let place = match Sweep::describe(&self.experiment.sweeps, point) {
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
