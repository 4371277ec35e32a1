//! The command `branescope merge`, which combines the shards of an ensemble.

use std::path::PathBuf;

use super::args::Merge;
use super::chart::{self, Chart};
use super::console::{Outcome, note, warn};
use super::printer::{Printer, role};
use crate::error::{Error, Result};
use crate::files::{Guard, is_same_output};
use crate::run::{Listing, Report};
use crate::sim::{ShardFile, merge};
use crate::syntax::decode;

pub fn main(arguments: &Merge) -> Outcome {
    if arguments.results.format == super::args::TableFormat::Newick {
        return Err(super::misuse("--format newick is for `run --lineage`"));
    }
    let shards: Vec<_> = arguments.shards.iter().map(read).collect::<Result<_>>()?;
    let is_rounded = shards.iter().any(|(_, shard)| shard.is_rounded);
    let (experiment, summaries) = merge(shards)?;
    note(format!("seed {}", experiment.seed));
    if is_rounded {
        warn("shards in format 1 round counts of this size; run them again for exact results");
    }
    let (results, listing) = (&arguments.results, Listing::of(&experiment));
    let chart = Chart::new(results, &experiment)?;
    let shard = arguments
        .shards
        .iter()
        .find(|it| results.plot.as_ref().is_some_and(|plot| is_same_output(it, plot)));
    let guard = Guard { protected: shard.cloned(), ..Guard::default() };
    let plot = chart::create(results, &guard, || true)?;
    let mut printer =
        Printer::begin(&experiment, listing, results.format, role(&[&plot], None), chart);
    let mut report = Report::new(&experiment, listing, &mut printer);
    let (printed, title) = (report.merged(&summaries), report.title());
    printer.write_plot(title, plot).and(printed.map_err(Into::into))
}

fn read(path: &PathBuf) -> Result<(String, ShardFile)> {
    let name = path.display().to_string();
    let bytes = std::fs::read(path).map_err(|error| error.to_string());
    let text = bytes.and_then(|bytes| Ok(decode(&bytes)?));
    let text = text.map_err(|reason| Error::new(format!("cannot read `{name}`: {reason}")))?;
    ShardFile::parse(&name, &text).map(|file| (name, file))
}
