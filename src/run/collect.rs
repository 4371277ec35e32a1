//! Does a whole job for a caller that wants the result in memory. Unlike the command line, such a
//! caller gets no partial result: it is an error if any run does not finish.

use super::ensemble::Progress;
use super::table::Collector;
use super::{Abort, Job, Listing, Monitor, Outcome, Report, Sink, Table, Watch};
use crate::error::{Error, Result};
use crate::machine::Halt;
use crate::machine::fast::Budget;
use crate::sim::{
    Ending, Experiment, Lineage, Shard, ShardFile, Summary, Trajectory, thread_count,
};
use crate::snapshot::Snapshot;

fn failure(abort: Abort) -> Error {
    match abort {
        Abort::Failed(error) => error,
        Abort::Closed => Error::new("interrupted"),
    }
}

fn stepper(monitor: &Monitor) -> impl FnMut(&mut Trajectory, Budget) -> Outcome<Option<Halt>> {
    |trajectory, budget| {
        monitor.reach_step(trajectory.steps());
        Ok(trajectory.advance(budget).err())
    }
}

impl Job<'_> {
    pub fn table(mut self, mut first: Snapshot, monitor: &Monitor) -> Result<Table> {
        if self.request.lineage.is_some() {
            return self.lineage_table(first, monitor);
        }
        self.replay_past(&first)?.into_iter().for_each(|note| monitor.warn(note));
        let (experiment, listing) = (&self.experiment, self.listing());
        let mut collector = Collector::new(experiment, listing.headings(experiment), monitor);
        let mut report = Report::new(experiment, listing, &mut collector);
        if self.request.is_exact {
            self.exact(first, &mut report).and_then(|()| report.end()).map_err(failure)?;
        } else if self.is_ensemble() {
            let (progress, ended) = self
                .monitored(self.runs(), monitor, |watch| self.ensemble(first, watch, &mut report));
            self.require_all(&ended.and(progress).map_err(failure)?, self.runs(), monitor)?;
        } else {
            let forecast = monitor.forecast(experiment.plan.work(1, 1));
            let ending = self.single(&mut first, Some(forecast), stepper(monitor), &mut report);
            let ending = ending.and_then(|it| report.end().map(|()| it)).map_err(failure)?;
            collector.table.notes.extend(self.require_end(&ending, &first.present, monitor)?);
        }
        Ok(collector.table)
    }

    fn lineage_table(&self, first: Snapshot, monitor: &Monitor) -> Result<Table> {
        let (lineage, notes) = self.whole_lineage(first, monitor)?;
        let mut collector = Collector::new(&self.experiment, lineage.headings(), monitor);
        lineage.rows(|row| collector.row(row)).map_err(failure)?;
        collector.end(&lineage.findings()).map_err(failure)?;
        collector.table.about["lineage"] = self.request.lineage.clone().into();
        Ok(Table { notes, ..collector.table })
    }

    /// Returns the lineage, and the notes on how its run ended. A lineage that has passed its limit
    /// keeps what it has, with a warning.
    pub fn whole_lineage(
        &self,
        mut first: Snapshot,
        monitor: &Monitor,
    ) -> Result<(Lineage, Vec<String>)> {
        self.begin_lineage(&mut first)?.into_iter().for_each(|note| monitor.warn(note));
        let forecast = monitor.forecast(self.experiment.plan.work(1, 1));
        let (lineage, ending) =
            self.lineage(&mut first, Some(forecast), stepper(monitor)).map_err(failure)?;
        lineage.remark().into_iter().for_each(|note| monitor.warn(note));
        match self.require_end(&ending, &first.present, monitor) {
            Err(error) if lineage.overflow().is_some() => {
                monitor.warn(error.to_string());
                Ok((lineage, Vec::new()))
            }
            notes => Ok((lineage, notes?)),
        }
    }

    pub fn whole_shard(
        mut self,
        first: Snapshot,
        shard: Shard,
        monitor: &Monitor,
    ) -> Result<ShardFile> {
        self.replay_past(&first)?.into_iter().for_each(|note| monitor.warn(note));
        let jobs = shard.jobs(self.runs());
        let runs = jobs.end - jobs.start;
        let (file, progress) = self
            .monitored(runs, monitor, |watch| self.shard(first, shard, watch))
            .map_err(failure)?;
        self.require_all(&progress, runs, monitor)?;
        file.ok_or_else(|| failure(Abort::Closed))
    }

    fn monitored<T>(&self, runs: u64, monitor: &Monitor, work: impl FnOnce(&Watch<'_>) -> T) -> T {
        monitor.expect_runs(runs);
        let planned = self.experiment.plan.work(runs, thread_count(self.request.threads));
        work(&Watch { forecast: Some(monitor.forecast(planned)), tick: &|| monitor.count_run() })
    }

    fn require_all(&self, progress: &Progress, runs: u64, monitor: &Monitor) -> Result<()> {
        if progress.finished < runs {
            return Err(self.failure(progress).map_or_else(|| failure(Abort::Closed), Error::new));
        }
        self.limit_notes(progress).for_each(|note| monitor.warn(note));
        Ok(())
    }

    /// Returns the notes on how a single run ended. They are warnings if it fell short of its plan.
    fn require_end(
        &self,
        ending: &Ending,
        trajectory: &Trajectory,
        monitor: &Monitor,
    ) -> Result<Vec<String>> {
        let notes = self.conclude(ending, trajectory)?;
        match ending {
            Ending::Interrupted => Err(failure(Abort::Closed)),
            Ending::OutOfSteps => {
                notes.iter().for_each(|note| monitor.warn(note));
                Ok(Vec::new())
            }
            _ => Ok(notes),
        }
    }
}

impl Table {
    /// Lays out merged shards, which have a summary for each point.
    pub(crate) fn of_merged(
        experiment: &Experiment,
        summaries: &[Summary],
        monitor: &Monitor,
    ) -> Result<Self> {
        let listing = Listing::of(experiment);
        let mut collector = Collector::new(experiment, listing.headings(experiment), monitor);
        Report::new(experiment, listing, &mut collector).merged(summaries).map_err(failure)?;
        Ok(collector.table)
    }
}
