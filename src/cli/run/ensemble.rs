//! `run --runs`

use std::ops::Range;

use super::Job;
use crate::cli::console::{Outcome, json, note, print, progress};
use crate::cli::open::fork;
use crate::cli::table::{Table, print_summary};
use crate::error::Error;
use crate::sim::{Ending, Ensemble, ShardFile, Summary};
use crate::snapshot::Snapshot;
use crate::text::counted;

impl Job<'_> {
    pub(super) fn ensemble(&mut self) -> Outcome {
        let arguments = self.arguments;
        let runs = arguments.shard.map_or(0..arguments.runs, |shard| shard.runs(arguments.runs));
        let mut table = arguments.each_run.then(|| self.table()).transpose()?;
        let ending = self.simulate(runs, table.as_mut())?;
        match (table, arguments.shard) {
            (Some(table), _) => table.end()?,
            (_, None) => print_summary(arguments.results.format, &self.experiment, &self.summary)?,
            (_, Some(_)) if ending.is_some() => {
                note("the shard is unfinished, so nothing is written")
            }
            (_, Some(shard)) => {
                print(json(&ShardFile::new(shard, self.experiment.clone(), self.summary.clone())))?
            }
        }
        let done = counted(self.summary.runs, "finished run");
        match ending {
            Some((run, Ending::Limit(limit))) => Err(Error::new(format!(
                "run {run} stopped: its next step would need {limit}; `--run-index {run}` opens it. \
                 The result is that of {done}"
            ))
            .into()),
            Some(_) => {
                note(format!("interrupted; the result is that of {done}"));
                Ok(())
            }
            None => Ok(()),
        }
    }

    /// Gives the run that could not be finished, if there is one.
    fn simulate(
        &mut self,
        runs: Range<u64>,
        mut table: Option<&mut Table>,
    ) -> Outcome<Option<(u64, Ending)>> {
        let Snapshot { start, present, .. } = &self.snapshot;
        let (seed, is_snapshot) = (self.experiment.seed, self.is_snapshot);
        let begin = |run| {
            let mut trajectory = present.clone();
            if is_snapshot {
                fork(&mut trajectory, start, seed, run);
            } else {
                trajectory.restart(seed, run);
            }
            trajectory
        };
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let bar = progress(runs.end - runs.start, "runs");
        let ensemble = Ensemble {
            begin: &begin,
            plan: self.experiment.plan,
            columns: self.experiment.observables.len(),
            threads: self.arguments.threads.map_or_else(cores, |threads| threads as usize),
            stop: &self.interrupt.requested,
            tick: &|| bar.inc(1),
            runs,
        };
        let (mut unfinished, mut is_cut_short) = (None, false);
        ensemble.simulate(|outcome| -> Outcome<bool> {
            if matches!(outcome.ending, Ending::Limit(_) | Ending::Interrupted) {
                unfinished = Some((outcome.run, outcome.ending));
                return Ok(false);
            }
            is_cut_short |= outcome.ending == Ending::OutOfSteps;
            let rows: Vec<_> = self.earlier_rows.iter().cloned().chain(outcome.rows).collect();
            self.summary.add(&Summary::of_run(&rows));
            self.fired.iter_mut().zip(outcome.fired).for_each(|(sum, more)| *sum += more);
            if let Some(table) = &mut table {
                rows.iter()
                    .try_for_each(|row| table.row(&[&[outcome.run.into()], &row[..]].concat()))?;
            }
            Ok(true)
        })?;
        drop(bar);
        if is_cut_short {
            self.note_step_limit();
        }
        Ok(unfinished)
    }
}
