//! Takes the many runs of an ensemble, a sweep or a shard.

use std::ops::Range;
use std::sync::Mutex;

use super::{Job, Outcome, Report};
use crate::error::{Error, Result};
use crate::limits::Limit;
use crate::machine::fast::PathCounts;
use crate::sim::{
    self, Ending, Ensemble, Forecast, ListedRun, Probe, Shard, ShardFile, Summary, Sweep,
};
use crate::snapshot::Snapshot;
use crate::text::counted;

/// An estimate of how many numbers one row of a histogram or of cells has, for limiting memory.
const NUMBERS_OF_CELLS: usize = 200;

/// How the caller follows the progress of the runs.
pub struct Watch<'a> {
    pub forecast: Option<Forecast>,
    /// This is called when a run ends, on the thread of that run.
    pub tick: &'a (dyn Fn() + Sync),
}

/// How far the runs got.
#[derive(Default)]
pub struct Progress {
    pub(super) finished: u64,
    /// The point, the index and the ending of the first run that did not finish.
    pub unfinished: Option<(u64, u64, Ending)>,
    /// The number of later runs that did finish. They are not used.
    unused: usize,
    is_out_of_steps: bool,
    /// How many runs met a limit before their condition, and the last such limit.
    limited: Option<(u64, Limit)>,
}

/// What the runs of one point have done, added up.
#[derive(Default)]
pub struct Coverage {
    /// How often each channel fired.
    pub fired: Vec<u64>,
    pub paths: PathCounts,
}

impl Job<'_> {
    /// Takes one shard's runs. There is no file unless all of them finish.
    pub fn shard(
        &self,
        first: Snapshot,
        shard: Shard,
        watch: &Watch<'_>,
    ) -> Outcome<(Option<ShardFile>, Progress)> {
        let (jobs, mut summaries) = (shard.jobs(self.runs()), Vec::<Summary>::new());
        let progress = self.simulate(first, jobs.clone(), watch, &mut |outcome| {
            if outcome.run == 0 || summaries.is_empty() {
                summaries.push(Summary::default());
            }
            let summary = summaries.last_mut().expect("there is one by now");
            let counted = if self.experiment.has_statistics() { &outcome.rows[..] } else { &[] };
            summary.add_run(counted, &outcome.events);
            if self.experiment.lists_runs() {
                summary.listed.push(ListedRun::new(&outcome.rows, outcome.ending == Ending::Met));
            }
            Ok(())
        })?;
        let is_whole = progress.finished == jobs.end - jobs.start;
        Ok((is_whole.then(|| ShardFile::new(shard, self.experiment.clone(), summaries)), progress))
    }

    /// Takes all the runs, and ends the report. The second result is that of its last rows, which
    /// are written even if a run fails.
    pub fn ensemble(
        &self,
        first: Snapshot,
        watch: &Watch<'_>,
        report: &mut Report<'_>,
    ) -> (Outcome<Progress>, Outcome) {
        let (mut summary, mut coverage, mut point) = (Summary::default(), Coverage::default(), 0);
        let close = |point, summary: Summary, coverage: Coverage, report: &mut Report<'_>| {
            if summary.runs == 0 {
                return Ok(());
            }
            report.point(&summary).and_then(|()| report.sink.coverage(point, &coverage))
        };
        let progress = self.simulate(first, 0..self.runs(), watch, &mut |outcome| {
            // A single run shows the rows that it reached even if it did not finish, with or
            // without a sweep.
            if outcome.is_finished() || self.experiment.runs == 1 {
                let run = self.experiment.run.unwrap_or(outcome.run);
                report.run((outcome.point, run), outcome.ending == Ending::Met, &outcome.rows)?;
            }
            if outcome.is_finished() {
                point = outcome.point;
                summary.add_run(
                    if report.needs_moments() { &outcome.rows } else { &[] },
                    &outcome.events,
                );
                coverage.paths += outcome.paths;
                coverage.fired.resize(outcome.fired.len(), 0);
                coverage.fired.iter_mut().zip(&outcome.fired).for_each(|(sum, more)| *sum += more);
            }
            if summary.runs == self.experiment.runs {
                close(point, std::mem::take(&mut summary), std::mem::take(&mut coverage), report)?;
            }
            Ok(())
        });
        (progress, close(point, summary, coverage, report).and_then(|()| report.end()))
    }

    /// Passes the runs to `take` in order. Each includes the rows from before a snapshot's clock.
    fn simulate(
        &self,
        first: Snapshot,
        jobs: Range<u64>,
        watch: &Watch<'_>,
        take: &mut (dyn FnMut(&sim::Outcome) -> Outcome + Send),
    ) -> Outcome<Progress> {
        let (experiment, first) = (&self.experiment, Mutex::new(Some(first)));
        let prepare = |point| {
            let first = first.lock().ok().filter(|_| point == 0).and_then(|mut it| it.take());
            let snapshot = first.map_or_else(|| self.point(point), Ok)?;
            Ok((self.probe(&snapshot)?, snapshot))
        };
        let begin = |(probe, Snapshot { start, present, .. }): &(Probe, Snapshot), run: u64| {
            let mut trajectory = match experiment.run {
                None if !self.origin.is_snapshot => {
                    start.begin_run(present, experiment.seed, start.run.wrapping_add(run))?
                }
                _ => present.clone(),
            };
            if experiment.run.is_none() && self.origin.is_snapshot {
                trajectory.fork(start, experiment.seed, run);
            }
            Ok((trajectory, Probe { forecast: watch.forecast.clone(), ..probe.clone() }))
        };
        let is_of_cells = experiment.histogram.is_some() || experiment.cells.is_some();
        let ensemble = Ensemble {
            prepare: &prepare,
            begin: &begin,
            plan: &experiment.plan,
            runs: experiment.runs,
            jobs,
            columns: experiment.observables.len().max(1)
                * if is_of_cells { NUMBERS_OF_CELLS } else { 1 },
            threads: self.request.threads,
            stop: self.interrupt,
            tick: watch.tick,
        };
        let mut progress = Progress::default();
        progress.unused = ensemble.simulate(|mut outcome| {
            progress.is_out_of_steps |= outcome.ending == Ending::OutOfSteps;
            if let Ending::Limited(limit) = outcome.ending {
                progress.limited = Some((progress.limited.map_or(1, |(runs, _)| runs + 1), limit));
            }
            if outcome.is_finished() {
                progress.finished += 1;
            } else {
                progress.unfinished = Some((outcome.point, outcome.run, outcome.ending.clone()));
            }
            outcome.rows.splice(..0, self.earlier_rows.iter().cloned());
            take(&outcome)
        })?;
        Ok(progress)
    }

    /// Tells of the limits that ended some runs early.
    pub fn limit_notes(&self, progress: &Progress) -> impl Iterator<Item = String> {
        let limited = progress.limited.map(|(runs, limit)| {
            format!(
                "note: {} ended before the condition held, where the next step would need {limit}",
                counted(runs, "run")
            )
        });
        self.step_limit_note().filter(|_| progress.is_out_of_steps).into_iter().chain(limited)
    }

    /// Describes the run that was stopped by a limit or a fault, if there is one, and says how to
    /// open it.
    pub fn failure(&self, progress: &Progress) -> Option<String> {
        let Some((point, run, Ending::Stopped(halt))) = &progress.unfinished else { return None };
        let run = self.experiment.run.unwrap_or(self.first_run.wrapping_add(*run));
        let settings = Sweep::point(&self.experiment.sweeps, *point);
        let settings: String = settings.iter().map(|setting| format!("--set {setting} ")).collect();
        Some(format!("run {run} stopped: {halt}; `{settings}--run-index {run}` opens it"))
    }

    /// Says how many runs the result is based on, if they are fewer than were asked for. That is an
    /// error if a run failed, and otherwise some notes.
    pub fn shortfall(&self, progress: &Progress) -> Result<Vec<String>> {
        let (runs, sweeps) = (self.experiment.runs, &self.experiment.sweeps);
        let mut basis = counted(progress.finished, "finished run");
        if !sweeps.is_empty() {
            let (whole, rest) = (progress.finished / runs, progress.finished % runs);
            basis += &format!(": {whole} of {} in full", counted(self.runs() / runs, "point"));
            if rest > 0 {
                basis += &format!(
                    ", and {} at {}",
                    counted(rest, "run"),
                    Sweep::describe(sweeps, whole)
                );
            }
        }
        if let Some(failure) = self.failure(progress) {
            return Err(Error::new(format!("{failure}. The result is that of {basis}")));
        }
        let interrupted = (progress.finished < self.runs())
            .then(|| format!("interrupted; the result is that of {basis}"));
        let unused = (progress.unused > 0).then(|| format!(
            "note: {} more finished after an unfinished one; to use them would favour short runs",
            progress.unused
        ));
        Ok(interrupted.into_iter().chain(unused).collect())
    }
}
