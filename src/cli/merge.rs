//! `branescope merge`

use std::path::PathBuf;

use super::args::Merge;
use super::console::{Outcome, note};
use super::table::{plot, print_summary};
use crate::error::{Error, Result};
use crate::files::Guard;
use crate::sim::{ShardFile, merge};
use crate::syntax::decode;

pub fn main(arguments: &Merge) -> Outcome {
    let (experiment, summary) = merge(arguments.shards.iter().map(read).collect::<Result<_>>()?)?;
    note(format!("seed {}", experiment.seed));
    if let Some(path) = &arguments.results.plot {
        let overwritten = arguments
            .shards
            .iter()
            .find(|shard| shard.canonicalize().ok() == path.canonicalize().ok());
        Guard { protected: overwritten.cloned() }
            .write(path, &plot(&experiment, &summary).to_svg()?)?;
    }
    print_summary(arguments.results.format, &experiment, &summary)
}

fn read(path: &PathBuf) -> Result<(String, ShardFile)> {
    let name = path.display().to_string();
    let bytes = std::fs::read(path).map_err(|error| error.to_string());
    let text = bytes.and_then(|bytes| Ok(decode(&bytes)?));
    let text = text.map_err(|reason| Error::new(format!("cannot read `{name}`: {reason}")))?;
    ShardFile::parse(&name, &text).map(|file| (name, file))
}
