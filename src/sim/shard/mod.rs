//! Shards, which are the parts of an ensemble that is split over several processes.

mod format_1;
mod listed;

use std::collections::BTreeSet;
use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

pub use self::listed::ListedRun;
use super::{Experiment, Summary};
use crate::error::{Error, Result, fail};
use crate::sorting::Sorting;
use crate::text::listed;

const FORMAT: &str = "branescope shard";
/// The version of the shard format. A new version needs a migration, and a fixture in
/// `tests/fixtures`.
const VERSION: u32 = 3;

/// Part `index` of `count` parts, counting from 1.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        let shard = numbers.map(|(index, count)| Self { index, count });
        shard.filter(Self::is_valid).ok_or("write I/N with I from 1 to N, as in 2/8")
    }
}

impl Shard {
    fn is_valid(&self) -> bool {
        (1..=self.count).contains(&self.index)
    }

    /// Returns which of the `total` jobs belong to this shard.
    pub fn jobs(self, total: u64) -> Range<u64> {
        let boundary =
            |index: u64| (u128::from(total) * u128::from(index) / u128::from(self.count)) as u64;
        boundary(self.index - 1)..boundary(self.index)
    }
}

#[derive(Serialize, Deserialize)]
pub struct ShardFile {
    format: String,
    version: u32,
    shard: Shard,
    experiment: Experiment,
    /// A summary for each point of the sweep at which this shard has runs.
    summaries: Vec<Summary>,
    /// Whether the file is in format 1 and has counts that are too large for that format's floats.
    #[serde(skip)]
    pub is_rounded: bool,
}

impl ShardFile {
    pub fn new(shard: Shard, experiment: Experiment, summaries: Vec<Summary>) -> Self {
        let format = FORMAT.to_owned();
        // A shard that needs nothing of format 3 stays readable for the release that wrote format 2.
        let is_new = experiment.lists_runs()
            || experiment.bin.is_some()
            || !experiment.plan.listed_times.is_empty();
        let version = if is_new { VERSION } else { 2 };
        Self { format, version, shard, experiment, summaries, is_rounded: false }
    }

    pub fn parse(name: &str, text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            version: u32,
        }
        let unreadable =
            |error| Error::new(format!("`{name}` is not a whole result of `run --shard`: {error}"));
        let Header { version } = serde_json::from_str(text).map_err(unreadable)?;
        let file = match version {
            ..2 => serde_json::from_str(text).map(format_1::File::migrate),
            // Format 3 only adds fields to format 2.
            2..=VERSION => serde_json::from_str(text),
            _ => fail!(
                "`{name}` is from a newer branescope (shard format {version}); upgrade to read it"
            ),
        };
        let file = file.map_err(unreadable)?;
        if !file.adds_up() {
            fail!("`{name}` is inconsistent: its numbers of runs or columns do not add up");
        }
        Ok(file)
    }

    /// Checks that the summaries have the runs and columns that this shard of the experiment should
    /// have.
    fn adds_up(&self) -> bool {
        let Experiment { runs, observables, .. } = &self.experiment;
        let total = self.experiment.jobs().filter(|&total| total > 0 && self.shard.is_valid());
        let Some(mut jobs) = total.map(|total| self.shard.jobs(total)) else { return false };
        let is_next = |summary: &Summary| {
            let share = (runs - jobs.start % runs).min(jobs.end - jobs.start);
            jobs.start += share;
            share > 0
                && summary.runs == share
                && summary.is_sound(observables.len())
                && summary.listed.len() as u64
                    == if self.experiment.lists_runs() { share } else { 0 }
                && summary.listed.iter().all(|run| run.fits(&self.experiment))
        };
        self.format == FORMAT && self.summaries.iter().all(is_next) && jobs.is_empty()
    }

    /// Names the first difference between the ensembles of two shards.
    fn difference(&self, other: &Self) -> Option<String> {
        let (ours, theirs) = (self.shard.count, other.shard.count);
        let counts = (ours != theirs).then(|| format!("number of shards ({ours}, not {theirs})"));
        self.experiment.difference(&other.experiment).or(counts)
    }
}

/// Combines all the shards of an ensemble into a summary for each point. Each shard comes with its
/// file's name, for error messages.
pub fn merge(mut files: Vec<(String, ShardFile)>) -> Result<(Experiment, Vec<Summary>)> {
    files.order_by_key(|(_, file)| file.shard.index);
    let Some((first_name, first)) = files.first() else { fail!("there are no shards to merge") };
    let count = first.shard.count;
    for (name, file) in &files {
        if let Some(difference) = file.difference(first) {
            fail!("`{name}` is from another {difference} than `{first_name}`");
        }
    }
    for [(one, earlier), (other, later)] in files.array_windows() {
        if earlier.shard.index == later.shard.index {
            fail!("shard {}/{count} is repeated, in `{one}` and `{other}`", later.shard.index);
        }
    }
    if let missing @ 1.. = count - files.len() as u64 {
        let is_absent =
            |index: &u64| files.binary_search_by_key(index, |(_, file)| file.shard.index).is_err();
        let some = (1..=count).filter(is_absent).take(8).map(|index| format!("{index}/{count}"));
        let others = (missing > 8).then(|| format!("{} more", missing - 8));
        fail!("missing from the shards: {}", listed(some.chain(others), 9));
    }
    let versions: BTreeSet<_> = files.iter().map(|(_, file)| &file.experiment.version).collect();
    let experiment = Experiment { version: listed(versions, 9), ..first.experiment.clone() };
    let mut points: Vec<Summary> = Vec::new();
    for summary in files.into_iter().flat_map(|(_, file)| file.summaries) {
        match points.last_mut() {
            Some(last) if last.runs < experiment.runs => last.add(summary),
            _ => points.push(summary),
        }
    }
    Ok((experiment, points))
}
