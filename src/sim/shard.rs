//! An ensemble split over several processes.

use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Plan, Summary};
use crate::error::{Error, Result, fail};
use crate::text::listed;

const FORMAT: &str = "branescope shard";
const VERSION: u32 = 1;

/// The `index`-th of `count`, counting from 1.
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

    pub fn runs(self, total: u64) -> Range<u64> {
        let boundary =
            |index: u64| (u128::from(total) * u128::from(index) / u128::from(self.count)) as u64;
        boundary(self.index - 1)..boundary(self.index)
    }
}

/// All that the shards of one ensemble must have in common.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Experiment {
    pub name: String,
    /// The model's text, the values set, and the state that the runs start from.
    pub model: String,
    pub settings: Vec<String>,
    pub sharing: String,
    pub seed: u64,
    pub runs: u64,
    pub plan: Plan,
    pub observables: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct ShardFile {
    format: String,
    version: u32,
    shard: Shard,
    experiment: Experiment,
    summary: Summary,
}

impl ShardFile {
    pub fn new(shard: Shard, experiment: Experiment, summary: Summary) -> Self {
        Self { format: FORMAT.to_owned(), version: VERSION, shard, experiment, summary }
    }

    pub fn parse(name: &str, text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            version: u32,
        }
        let unreadable =
            |error| Error::new(format!("`{name}` is not a whole result of `run --shard`: {error}"));
        let Header { version } = serde_json::from_str(text).map_err(unreadable)?;
        if version > VERSION {
            fail!(
                "`{name}` is from a newer branescope (shard format {version}); upgrade to read it"
            );
        }
        let file: Self = serde_json::from_str(text).map_err(unreadable)?;
        let columns = file.experiment.observables.len() + 1;
        let runs = file.shard.is_valid().then(|| file.shard.runs(file.experiment.runs));
        if file.format != FORMAT
            || runs.is_none_or(|runs| runs.end - runs.start != file.summary.runs)
            || file.summary.rows.iter().any(|row| row.len() != columns)
        {
            fail!("`{name}` is inconsistent: its numbers of runs or columns do not add up");
        }
        Ok(file)
    }

    /// What sets this shard's ensemble apart from the other's.
    fn difference(&self, other: &Self) -> Option<String> {
        let (ours, theirs) = (&self.experiment, &other.experiment);
        let differs = |what: &str, ours: u64, theirs: u64| {
            (ours != theirs).then(|| format!("{what} ({ours}, not {theirs})"))
        };
        let is_same_model =
            (&ours.model, &ours.observables) == (&theirs.model, &theirs.observables);
        [
            (!is_same_model).then(|| "model".to_owned()),
            (ours.settings != theirs.settings)
                .then(|| "model (its --set values differ)".to_owned()),
            (ours.sharing != theirs.sharing).then(|| "sharing mode".to_owned()),
            differs("seed", ours.seed, theirs.seed),
            (ours.plan != theirs.plan)
                .then(|| "time grid (--until, --samples or --steps)".to_owned()),
            differs("number of runs", ours.runs, theirs.runs),
            differs("number of shards", self.shard.count, other.shard.count),
        ]
        .into_iter()
        .find_map(|difference| difference)
    }
}

/// The whole ensemble from its shards, each with its file's name.
pub fn merge(mut files: Vec<(String, ShardFile)>) -> Result<(Experiment, Summary)> {
    files.sort_by_key(|(_, file)| file.shard.index);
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
    let mut summary = Summary::default();
    files.iter().for_each(|(_, file)| summary.add(&file.summary));
    Ok((first.experiment.clone(), summary))
}
