//! From FILE and the shared options to a run.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::args::Options;
use super::console::note;
use crate::error::{Error, Result, fail};
use crate::files::Input;
use crate::limits::DEFAULT_SPECIES;
use crate::sim::{Act, Start, Trajectory};
use crate::snapshot::Snapshot;
use crate::syntax::Model;
use crate::text::{quoted, with_suggestion};

pub struct Opened {
    pub snapshot: Snapshot,
    pub path: Option<PathBuf>,
    pub is_snapshot: bool,
}

impl Opened {
    pub fn model_path(&self) -> Option<PathBuf> {
        self.path.clone().filter(|_| !self.is_snapshot)
    }

    /// The seed is always shown, so that any run can be had again.
    pub fn announce(self) -> Self {
        note(describe_seed(&self.snapshot));
        self
    }
}

pub fn describe_seed(snapshot: &Snapshot) -> String {
    match snapshot.present.stream(&snapshot.start) {
        (seed, 0) => format!("seed {seed}"),
        (seed, run) => format!("seed {seed}, run {run}"),
    }
}

pub fn open(file: &Path, options: &Options) -> Result<Opened> {
    let input = Input::open(file)?;
    let snapshot = if input.is_snapshot {
        resume(&input, options)?
    } else {
        Snapshot::fresh(start(&input, options)?)?
    };
    Ok(Opened { snapshot, path: input.path, is_snapshot: input.is_snapshot })
}

pub fn start(input: &Input, options: &Options) -> Result<Start> {
    let model = Model::parse(&input.name, &input.text, &options.settings).map_err(Error::report)?;
    Ok(Start {
        model: Arc::new(model),
        sharing: options.sharing.unwrap_or_default(),
        max_species: options.max_species.map_or(DEFAULT_SPECIES, |most| most as usize),
        // Short enough to type again.
        seed: options.seed.unwrap_or_else(|| rand::random_range(0..1_000_000_000)),
        run: options.run_index.unwrap_or(0),
    })
}

/// A snapshot's past is fixed, so options can only intervene from its step on.
pub fn resume(input: &Input, options: &Options) -> Result<Snapshot> {
    let mut snapshot = Snapshot::from_ron(
        &input.name,
        &input.text,
        options.max_species.map(|most| most as usize),
    )?;
    let Snapshot { start, present, notes } = &mut snapshot;
    if options.sharing.is_some_and(|sharing| sharing != start.sharing) {
        fail!(
            "`{}` was saved with --sharing {}, which cannot change",
            input.name,
            start.sharing.word()
        );
    }
    let script = present.script.clone();
    for setting in &options.settings {
        let (model, name, rate) = (&start.model, setting.name.as_str(), setting.value.to_f64());
        match (model.signature.channel_named(name), model.values.get(name)) {
            (Some(_), _) if !rate.is_finite() || rate < 0.0 => {
                fail!("cannot set {setting}: a rate must be finite and not negative")
            }
            (Some(channel), _) if present.machine.rates()[channel as usize] != rate => {
                present.intervene(Act::Set { channel, rate });
            }
            (None, Some(value)) if *value != setting.value => {
                fail!(
                    "cannot set {setting}: in a snapshot params are fixed, and this one is {value}"
                )
            }
            (None, None) => {
                let unknown =
                    format!("cannot set {}: the model has no such param or rate", quoted(name));
                return Err(Error::new(with_suggestion(
                    unknown,
                    name,
                    model.values.keys().map(String::as_str),
                )));
            }
            _ => {}
        }
    }
    let (seed, run) = present.stream(start);
    let run = options.run_index.unwrap_or(if options.seed.is_some_and(|it| it != seed) {
        0
    } else {
        run
    });
    fork(present, start, options.seed.unwrap_or(seed), run);
    if present.script != script {
        notes.frontier = present.steps();
    }
    Ok(snapshot)
}

/// Lets `trajectory` go on with these random numbers, unless it has them already.
pub fn fork(trajectory: &mut Trajectory, start: &Start, seed: u64, run: u64) {
    if trajectory.stream(start) != (seed, run) {
        trajectory.intervene(Act::Reseed { seed, run });
    }
}
