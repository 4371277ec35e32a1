//! Opens FILE and applies the simulation options, which gives a run that is ready to step.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::args::{InputOptions, Options};
use super::console::note;
use crate::error::{Error, Result};
use crate::files::Input;
use crate::limits::DEFAULT_SPECIES;
use crate::sim::Start;
use crate::snapshot::{Resumption, Snapshot};
use crate::syntax::Setting;
use crate::text::printable;

pub struct Opened {
    pub snapshot: Snapshot,
    pub path: Option<PathBuf>,
    pub is_snapshot: bool,
    /// Warnings and notes about effects of the options that the user may not expect.
    pub remarks: Vec<String>,
    /// The one of those that the debugger repeats on its screen, which hides the others.
    pub note: Option<String>,
}

impl Opened {
    pub fn model_path(&self) -> Option<PathBuf> {
        self.path.clone().filter(|_| !self.is_snapshot)
    }

    /// Prints the seed and the remarks. The seed is always shown, so that any run can be repeated.
    pub fn announce(self) -> Self {
        note(describe_seed(&self.snapshot));
        self.remark()
    }

    /// Prints only the remarks, for a command that draws no random numbers.
    pub fn remark(self) -> Self {
        self.remarks.iter().for_each(note);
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
    open_input(&Input::open(file, &options.input.reading())?, options, false)
}

pub fn open_input(input: &Input, options: &Options, is_ensemble: bool) -> Result<Opened> {
    let (snapshot, remarks) = if input.is_snapshot {
        resume(input, options, is_ensemble)?
    } else {
        let start = start(input, options)?;
        let remarks = remarks_on_settings(&options.settings, &start.model.idle_settings);
        (Snapshot::fresh(start)?, remarks)
    };
    let remarks = [remarks_on_input(input, &options.input), remarks].concat();
    let (note, path) = (input.note.clone(), input.path.clone());
    Ok(Opened { snapshot, remarks, note, path, is_snapshot: input.is_snapshot })
}

pub fn start(input: &Input, options: &Options) -> Result<Start> {
    let model = input.model(&options.settings)?;
    Ok(Start {
        model: Arc::new(model),
        sharing: options.sharing.unwrap_or_default(),
        max_species: options.max_species.map_or(DEFAULT_SPECIES, |most| most as usize),
        engine: options.engine.unwrap_or_default(),
        // A random seed is kept short enough to type again.
        seed: options.seed.unwrap_or_else(|| rand::random_range(0..1_000_000_000)),
        run: options.run_index.unwrap_or(0),
    })
}

fn resume(input: &Input, options: &Options, is_ensemble: bool) -> Result<(Snapshot, Vec<String>)> {
    let max_species = options.max_species.map(|most| most as usize);
    let mut snapshot =
        Snapshot::from_ron_observing(&input.name, &input.text, max_species, &input.observables)?;
    snapshot.set_engine(options.engine.unwrap_or_default());
    let Options { sharing, settings, seed, run_index: run, .. } = options;
    let asked = Resumption { sharing: *sharing, settings, seed: *seed, run: *run, is_ensemble };
    let resumed =
        snapshot.resume(asked).map_err(|error| Error::new(format!("`{}`: {error}", input.name)))?;
    let mut remarks = remarks_on_settings(settings, &resumed.idle_settings);
    remarks.extend(resumed.future);
    Ok((snapshot, remarks))
}

pub fn remarks_on_input(input: &Input, options: &InputOptions) -> Vec<String> {
    let reading = options.reading();
    let warnings = input.warnings.iter().cloned().chain(input.idle_options(&reading));
    let warnings = warnings.map(|warning| format!("warning: {}", printable(&warning)));
    warnings.chain(input.note.iter().map(|note| format!("note: {}", printable(note)))).collect()
}

/// Warns about each `--set` that has no effect. `idle` names the settings that equal the value in
/// the model.
pub fn remarks_on_settings(settings: &[Setting], idle: &[String]) -> Vec<String> {
    let remark = |(at, setting): (usize, &Setting)| match settings[at + 1..]
        .iter()
        .rfind(|later| later.name == setting.name)
    {
        Some(later) => Some(format!(
            "warning: --set {} is given twice; {later} replaces {setting}",
            setting.name
        )),
        None => idle.contains(&setting.name).then(|| {
            format!("warning: --set {setting} changes nothing: that is its value already")
        }),
    };
    settings.iter().enumerate().filter_map(remark).collect()
}
