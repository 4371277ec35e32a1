//! Takes the many runs of `run --runs`, `--sweep` and `--shard`.

use std::io::{IsTerminal, stdout};
use std::ops::Range;
use std::sync::Mutex;

use super::describe_paths;
use super::{Grid, Job, worst};
use crate::cli::console::{Outcome, json, note, print, progress, warn};
use crate::cli::report::Report;
use crate::debug::explain::coverage;
use crate::error::Error;
use crate::machine::fast::PathCounts;
use crate::sim::{self, Ending, Ensemble, Forecast, Probe, Shard, ShardFile, Summary, Sweep};
use crate::snapshot::Snapshot;
use crate::text::counted;

/// An estimate of how many numbers one row of a histogram has, for limiting memory.
const HISTOGRAM_NUMBERS: usize = 200;

/// How far the runs got.
#[derive(Default)]
struct Progress {
    finished: u64,
    /// The point, the index and the ending of the first run that did not finish.
    unfinished: Option<(u64, u64, Ending)>,
    /// The number of later runs that did finish. They are not used.
    unused: usize,
}

/// What `--coverage` reports, added up over the runs of one point.
#[derive(Default)]
struct Counts {
    /// How often each channel fired.
    fired: Vec<u64>,
    paths: PathCounts,
}

impl Job<'_> {
    pub(super) fn shard(&self, grid: &Grid<'_>, first: Snapshot, shard: Shard) -> Outcome {
        let (jobs, mut summaries) = (shard.jobs(self.jobs()), Vec::<Summary>::new());
        let progress = self.simulate(grid, first, jobs.clone(), |outcome| {
            if outcome.run == 0 || summaries.is_empty() {
                summaries.push(Summary::default());
            }
            summaries
                .last_mut()
                .into_iter()
                .for_each(|summary| summary.add_run(&outcome.rows, &outcome.events));
            Ok(())
        })?;
        if progress.finished == jobs.end - jobs.start {
            return print(json(&ShardFile::new(shard, self.experiment.clone(), summaries)));
        }
        note("the shard is unfinished, so nothing is written");
        self.failure(&progress).map_or(Ok(()), |failure| Err(Error::new(failure).into()))
    }

    pub(super) fn ensemble(
        &self,
        grid: &Grid<'_>,
        first: Snapshot,
        report: &mut Report<'_>,
    ) -> Outcome {
        let (mut summary, mut counts, mut point) = (Summary::default(), Counts::default(), 0);
        let close = |point, summary: Summary, counts: Counts, report: &mut Report<'_>| -> Outcome {
            if summary.runs > 0 {
                report.point(&summary)?;
                self.note_coverage(grid, point, &counts)?;
            }
            Ok(())
        };
        let progress = self.simulate(grid, first, 0..self.jobs(), |outcome| {
            // A single run shows the rows that it reached even if it did not finish, with or
            // without a sweep.
            if report.lists_runs() && (outcome.is_finished() || self.experiment.runs == 1) {
                let run = self.experiment.run.unwrap_or(outcome.run);
                outcome.rows.iter().try_for_each(|row| report.run_row(outcome.point, run, row))?;
                report.flush()?;
            }
            if outcome.is_finished() {
                point = outcome.point;
                summary.add_run(
                    if report.needs_moments() { &outcome.rows } else { &[] },
                    &outcome.events,
                );
                counts.paths += outcome.paths;
                counts.fired.resize(outcome.fired.len(), 0);
                counts.fired.iter_mut().zip(&outcome.fired).for_each(|(sum, more)| *sum += more);
            }
            if summary.runs == self.experiment.runs {
                close(point, std::mem::take(&mut summary), std::mem::take(&mut counts), report)?;
            }
            Ok(())
        });
        let printed = close(point, summary, counts, report).and_then(|()| report.end());
        worst([progress.and_then(|progress| self.report_shortfall(&progress)), printed])
    }

    fn jobs(&self) -> u64 {
        self.experiment.jobs().expect("the usage check refuses more runs than can be numbered")
    }

    /// Passes the runs to `take` in order. Each includes the rows from before a snapshot's clock.
    fn simulate(
        &self,
        grid: &Grid<'_>,
        first: Snapshot,
        jobs: Range<u64>,
        mut take: impl FnMut(&sim::Outcome) -> Outcome + Send,
    ) -> Outcome<Progress> {
        let (experiment, first) = (self.experiment, Mutex::new(Some(first)));
        let threads = self.arguments.threads.map(|threads| threads as usize);
        let bar = progress(jobs.end - jobs.start, "runs");
        let work = experiment.plan.work(jobs.end - jobs.start, sim::thread_count(threads));
        let shown = bar.downgrade();
        let forecast = Forecast::new(work, move |warning| {
            shown.upgrade().inspect(|bar| bar.suspend(|| warn(warning)));
        });
        let prepare = |point| {
            let first = first.lock().ok().filter(|_| point == 0).and_then(|mut it| it.take());
            let snapshot = first.map_or_else(|| grid.point(point), Ok)?;
            Ok((Probe { spread: grid.spread(&snapshot)?, ..self.probe.clone() }, snapshot))
        };
        let begin = |(probe, Snapshot { start, present, .. }): &(Probe, Snapshot), run| {
            let mut trajectory = match experiment.run {
                None if !grid.is_snapshot() => start.begin_run(present, experiment.seed, run)?,
                _ => present.clone(),
            };
            if experiment.run.is_none() && grid.is_snapshot() {
                trajectory.fork(start, experiment.seed, run);
            }
            Ok((trajectory, Probe { forecast: Some(forecast.clone()), ..probe.clone() }))
        };
        let ensemble = Ensemble {
            prepare: &prepare,
            begin: &begin,
            plan: experiment.plan,
            runs: experiment.runs,
            jobs,
            columns: experiment
                .histogram
                .as_ref()
                .map_or(experiment.observables.len(), |_| HISTOGRAM_NUMBERS),
            threads,
            stop: &self.interrupt.requested,
            tick: &|| bar.inc(1),
        };
        let (mut progress, mut is_cut_short) = (Progress::default(), false);
        let is_on_screen = stdout().is_terminal();
        progress.unused = ensemble.simulate(|mut outcome| {
            is_cut_short |= outcome.ending == Ending::OutOfSteps;
            if outcome.is_finished() {
                progress.finished += 1;
            } else {
                progress.unfinished = Some((outcome.point, outcome.run, outcome.ending.clone()));
            }
            outcome.rows.splice(..0, self.earlier_rows.iter().cloned());
            // The progress bar is hidden while printing, so that the output does not land in the
            // middle of it.
            let is_last = outcome.run + 1 == experiment.runs;
            if (is_last && self.arguments.coverage)
                || (is_on_screen && (is_last || self.arguments.each_run))
            {
                bar.suspend(|| take(&outcome))
            } else {
                take(&outcome)
            }
        })?;
        drop(bar);
        if is_cut_short {
            self.note_step_limit();
        }
        Ok(progress)
    }

    fn note_coverage(&self, grid: &Grid<'_>, point: u64, counts: &Counts) -> Outcome {
        if self.arguments.coverage {
            if !self.experiment.sweeps.is_empty() {
                note(format!("at {}:", Sweep::describe(&self.experiment.sweeps, point)));
            }
            coverage(&grid.point(point)?.present.machine, &counts.fired)
                .lines
                .iter()
                .for_each(note);
            note(describe_paths(counts.paths));
        }
        Ok(())
    }

    /// Describes the run that was stopped by a limit or a fault, if there is one, and says how to
    /// open it.
    fn failure(&self, progress: &Progress) -> Option<String> {
        let Some((point, run, Ending::Stopped(halt))) = &progress.unfinished else { return None };
        let run = self.experiment.run.unwrap_or(*run);
        let settings = Sweep::point(&self.experiment.sweeps, *point);
        let settings: String = settings.iter().map(|setting| format!("--set {setting} ")).collect();
        Some(format!("run {run} stopped: {halt}; `{settings}--run-index {run}` opens it"))
    }

    /// Says how many runs the result is based on, if they are fewer than were asked for.
    fn report_shortfall(&self, progress: &Progress) -> Outcome {
        let (runs, sweeps) = (self.experiment.runs, &self.experiment.sweeps);
        let mut basis = counted(progress.finished, "finished run");
        if !sweeps.is_empty() {
            let (whole, rest) = (progress.finished / runs, progress.finished % runs);
            basis += &format!(": {whole} of {} in full", counted(self.jobs() / runs, "point"));
            if rest > 0 {
                basis += &format!(
                    ", and {} at {}",
                    counted(rest, "run"),
                    Sweep::describe(sweeps, whole)
                );
            }
        }
        if let Some(failure) = self.failure(progress) {
            return Err(Error::new(format!("{failure}. The result is that of {basis}")).into());
        }
        if progress.finished < self.jobs() {
            note(format!("interrupted; the result is that of {basis}"));
        }
        if progress.unused > 0 {
            note(format!(
                "note: {} more finished after an unfinished one; to use them would favour short runs",
                progress.unused
            ));
        }
        Ok(())
    }
}
