//! Computes the rows of `--exact`, which come from the master equation.

use std::cell::RefCell;
use std::sync::atomic::Ordering;

use super::{Abort, Job, Outcome, Report};
use crate::error::Error;
use crate::explore::{Caveats, DEFAULT_STATES, Measured, Sample, Search, Solved, exact};
use crate::number::{Number, brief};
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

impl Job<'_> {
    /// Solves the points of a sweep one after another, because each may take all the memory that
    /// `--max-states` allows. The caller ends the report.
    pub fn exact(&self, first: Snapshot, report: &mut Report<'_>) -> Outcome {
        let mut first = Some(first);
        (0..Sweep::points(&self.experiment.sweeps).unwrap_or(1)).try_for_each(|point| {
            self.solve((point, &first.take().map_or_else(|| self.point(point), Ok)?), report)
        })
    }

    fn solve(&self, (point, start): (u64, &Snapshot), report: &mut Report<'_>) -> Outcome {
        self.earlier_rows.iter().try_for_each(|row| report.statistics_row(point, &certain(row)))?;
        let (machine, measure) = (&start.present.machine, self.probe(start)?.measure);
        let measured = match &measure {
            Measure::Histogram(spread) => Measured::Histogram(spread),
            _ => Measured::Observables,
        };
        let names: Vec<_> = match measured {
            Measured::Histogram(_) => vec!["the histogram".to_owned()],
            _ => self.experiment.observables.iter().map(|it| quoted(it)).collect(),
        };
        let plan = &self.experiment.plan;
        let times: Vec<_> = match plan.is_long_run() {
            true => vec![f64::INFINITY],
            false => plan.times().filter(|&it| it >= machine.clock()).collect(),
        };
        let (shared, mut ahead) = (RefCell::new(&mut *report), times.iter());
        let (mut printed, mut lost) = (Ok(()), 0.0);
        let mut caveats = Caveats::new(names);
        let most_states = self.request.most_states.unwrap_or(DEFAULT_STATES);
        let search =
            Search { machine, redraws_init: self.experiment.snapshot.is_none(), most_states };
        let take = &mut |sample: Sample| {
            let row = row(ahead.next().copied().unwrap_or_default(), &sample, measured);
            caveats.add(&sample);
            (lost, printed) = (sample.lost, shared.borrow_mut().statistics_row(point, &row));
            printed.is_ok()
        };
        let pulse = &mut |progress| {
            shared.borrow_mut().sink.solving(Some(progress));
            !self.interrupt.load(Ordering::Relaxed)
        };
        let solved = exact(search, measured, &times, take, pulse);
        report.sink.solving(None);
        printed.and_then(|()| report.sink.flush())?;
        caveats.notes().iter().for_each(|text| report.sink.note(&format!("note: {text}")));
        if self.interrupt.load(Ordering::Relaxed) {
            return Err(Abort::Closed);
        }
        let place = match Sweep::describe(&self.experiment.sweeps, point) {
            none if none.is_empty() => none,
            values => format!("at {values}: "),
        };
        let Solved { states, is_cut } =
            solved.map_err(|error| Error::new(format!("{place}{error}")))?;
        let cut = if is_cut { ", cut where the answer had settled" } else { "" };
        let until = times.last().copied().unwrap_or_default();
        report.solved(states, lost, &machine.calculus().timed_events(until, MOST_MARKED));
        report.sink.note(&format!(
            "{place}{}{cut}; the probability lost is {}",
            counted(states, "state"),
            brief(lost)
        ));
        Ok(())
    }
}
