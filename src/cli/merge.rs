//! The command `branescope merge`, which combines the shards of an ensemble.

use std::path::PathBuf;

use super::args::Merge;
use super::chart::{self, Chart};
use super::console::{Outcome, note, warn};
use super::report::{Listing, Report, role};
use crate::error::{Error, Result};
use crate::files::{Guard, is_same_output};
use crate::sim::{ShardFile, merge};
use crate::syntax::decode;

pub fn main(arguments: &Merge) -> Outcome {
    let shards: Vec<_> = arguments.shards.iter().map(read).collect::<Result<_>>()?;
    let is_rounded = shards.iter().any(|(_, shard)| shard.is_rounded);
    let (experiment, summaries) = merge(shards)?;
    note(format!("seed {}", experiment.seed));
    if is_rounded {
        warn("shards in format 1 round counts of this size; run them again for exact results");
    }
    let (results, run) = (&arguments.results, experiment.run.unwrap_or(0));
    let chart = Chart::new(results, &experiment)?;
    let shard = arguments
        .shards
        .iter()
        .find(|it| results.plot.as_ref().is_some_and(|plot| is_same_output(it, plot)));
    let guard = Guard { protected: shard.cloned(), ..Guard::default() };
    let plot = chart::create(results, &guard, || true)?;
    let mut report = Report::begin(
        &experiment,
        results.format,
        role(&[&plot], None),
        chart,
        Listing::of(&experiment),
    );
    let printed = (0..).zip(&summaries).try_for_each(|(point, summary)| {
        if report.lists_runs() {
            summary.only_run().try_for_each(|row| report.run_row(point, run, &row))?;
        }
        report.point(summary)
    });
    let printed = printed.and_then(|()| report.end());
    report.write_plot(plot).and(printed)
}

fn read(path: &PathBuf) -> Result<(String, ShardFile)> {
    let name = path.display().to_string();
    let bytes = std::fs::read(path).map_err(|error| error.to_string());
    let text = bytes.and_then(|bytes| Ok(decode(&bytes)?));
    let text = text.map_err(|reason| Error::new(format!("cannot read `{name}`: {reason}")))?;
    ShardFile::parse(&name, &text).map(|file| (name, file))
}
