//! What `run` and `merge` compute, as results in memory.

use std::convert::Infallible;

use super::{Failure, Monitor, Result, Source, Table, options, warnings_of};
use crate::error::{self, Error};
use crate::run::{Job, Origin};
use crate::sim::{self, Shard, ShardFile};
use crate::snapshot::Snapshot;

/// Checks the options against the source, and passes the job and its first state to `work`.
fn with_job<T>(
    source: Source,
    words: &[String],
    monitor: &Monitor,
    work: impl FnOnce(Job<'_>, Snapshot, Option<Shard>) -> error::Result<T>,
) -> Result<T> {
    let (options, input) = (options(words, monitor)?, source.into_input());
    let (origin, mut opened) =
        Origin::of_input(&input, options.setup, &options.request).map_err(Failure::Model)?;
    let job = Job::new(&options.request, origin, &mut opened.snapshot, &monitor.interrupt)
        .map_err(|it| if it.is_report() { Failure::Model(it) } else { Failure::Usage(it) })?;
    let remarks = opened.remarks.into_iter().chain(warnings_of(&opened.snapshot.start.model));
    remarks.chain(job.remarks()).for_each(|remark| monitor.warn(remark));
    work(job, opened.snapshot, options.shard).map_err(Failure::Run)
}

/// Returns the table that `run` would print.
pub fn run(source: Source, words: &[String], monitor: &Monitor) -> Result<Table> {
    with_job(source, words, monitor, |job, first, _| job.table(first, monitor))
}

/// Returns the trees of `--lineage` in Newick format.
pub fn newick(source: Source, words: &[String], monitor: &Monitor) -> Result<String> {
    with_job(source, words, monitor, |job, first, _| {
        let (mut trees, (lineage, _)) = (String::new(), job.whole_lineage(first, monitor)?);
        let Ok(()) = lineage.write_newick::<Infallible>(|text| {
            trees.push_str(text);
            Ok(())
        });
        Ok(trees)
    })
}

/// Checks a job, and returns the seed that its shards must have in common and the number of runs
/// that they divide. Returns `None` if the job is no ensemble, and so cannot be divided.
pub fn divide(source: Source, words: &[String], monitor: &Monitor) -> Result<Option<(u64, u64)>> {
    with_job(source, words, monitor, |job, _, _| {
        Ok(job.is_ensemble().then(|| (job.experiment.seed, job.runs())))
    })
}

/// Returns what `run --shard` would print.
pub fn shard(source: Source, words: &[String], monitor: &Monitor) -> Result<String> {
    with_job(source, words, monitor, |job, first, shard| {
        let shard = shard.ok_or_else(|| Error::new("--shard is missing"))?;
        serde_json::to_string(&job.whole_shard(first, shard, monitor)?).map_err(Error::new)
    })
}

/// Returns the table that `merge` would print.
pub fn merge(shards: &[String], monitor: &Monitor) -> Result<Table> {
    let parse = |(number, text): (u64, &String)| {
        let name = format!("shard {number}");
        ShardFile::parse(&name, text).map(|file| (name, file))
    };
    let files = (1..).zip(shards).map(parse).collect::<error::Result<_>>();
    let (experiment, summaries) = files.and_then(sim::merge).map_err(Failure::Run)?;
    Table::of_merged(&experiment, &summaries, monitor).map_err(Failure::Run)
}
