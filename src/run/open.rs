//! Applies the simulation options to an input, which gives a run that is ready to step.

use std::path::PathBuf;
use std::sync::Arc;

use super::Request;
use crate::error::{Error, Result};
use crate::files::{Input, Reading};
use crate::limits::DEFAULT_SPECIES;
use crate::machine::Sharing;
use crate::machine::fast::Engine;
use crate::sim::{Start, Sweep};
use crate::snapshot::{Resumption, Snapshot};
use crate::syntax::Setting;
use crate::text::{printable, quoted};

/// The options that every simulation takes. `None` means the default, or what a snapshot has.
#[derive(Clone)]
pub struct Setup {
    pub seed: Option<u64>,
    pub settings: Vec<Setting>,
    pub sharing: Option<Sharing>,
    pub engine: Engine,
    pub run_index: Option<u64>,
    pub max_species: Option<usize>,
    pub reading: Reading,
    /// Whether to warn of a setting that changes nothing. That is a slip when a user types it, but
    /// an optimiser may well start from the model's own values.
    pub warns_of_idle_settings: bool,
}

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
}

impl Setup {
    pub fn open(&self, input: &Input, is_ensemble: bool) -> Result<Opened> {
        let (snapshot, remarks) = if input.is_snapshot {
            self.resume(input, is_ensemble)?
        } else {
            let start = self.start(input)?;
            let remarks = self.remarks_on_settings(&start.model.idle_settings);
            (Snapshot::fresh(start)?, remarks)
        };
        let remarks = [remarks_on_input(input, &self.reading), remarks].concat();
        let (note, path) = (input.note.clone(), input.path.clone());
        Ok(Opened { snapshot, remarks, note, path, is_snapshot: input.is_snapshot })
    }

    pub fn start(&self, input: &Input) -> Result<Start> {
        Ok(Start {
            model: Arc::new(input.model(&self.settings)?),
            sharing: self.sharing.unwrap_or_default(),
            max_species: self.max_species.unwrap_or(DEFAULT_SPECIES),
            engine: self.engine,
            // A random seed is kept short enough to type again.
            seed: self.seed.unwrap_or_else(|| rand::random_range(0..1_000_000_000)),
            run: self.run_index.unwrap_or(0),
        })
    }

    fn resume(&self, input: &Input, is_ensemble: bool) -> Result<(Snapshot, Vec<String>)> {
        let Self { sharing, ref settings, seed, run_index: run, max_species, .. } = *self;
        let Input { name, text, observables, .. } = input;
        let mut snapshot = Snapshot::from_ron_observing(name, text, max_species, observables)?;
        snapshot.set_engine(self.engine);
        let resumed = snapshot
            .resume(Resumption { sharing, settings, seed, run, is_ensemble })
            .map_err(|error| Error::new(format!("`{name}`: {error}")))?;
        let mut remarks = self.remarks_on_settings(&resumed.idle_settings);
        remarks.extend(resumed.future);
        Ok((snapshot, remarks))
    }

    /// Warns about each `--set` that has no effect. `idle` names the settings that equal the value in
    /// the model.
    pub fn remarks_on_settings(&self, idle: &[String]) -> Vec<String> {
        let settings = &self.settings;
        let remark = |(at, setting): (usize, &Setting)| match settings[at + 1..]
            .iter()
            .rfind(|later| later.name == setting.name)
        {
            Some(later) => Some(format!(
                "warning: --set {} is given twice; {later} replaces {setting}",
                setting.name
            )),
            None => (self.warns_of_idle_settings && idle.contains(&setting.name)).then(|| {
                format!("warning: --set {setting} changes nothing: that is its value already")
            }),
        };
        settings.iter().enumerate().filter_map(remark).collect()
    }

    fn with(&self, swept: &[Setting]) -> Self {
        Self { settings: [&self.settings, swept].concat(), ..self.clone() }
    }
}

/// What the runs of a job start from.
pub struct Origin<'a> {
    pub(super) open: Box<OpenPoint<'a>>,
    /// Whether that is a saved run. Its runs then share its past.
    pub(super) is_snapshot: bool,
    /// The settings that all the points have.
    pub(super) settings: Vec<Setting>,
}

/// Gives the first state for the values of one point, exactly as if they had been set.
type OpenPoint<'a> = dyn Fn(&[Setting]) -> Result<Snapshot> + Sync + 'a;

impl<'a> Origin<'a> {
    /// The origin of a job that has no sweep.
    pub fn of_start(start: Start) -> Self {
        let open = Box::new(move |_: &_| Snapshot::fresh(start.clone()));
        Self { open, is_snapshot: false, settings: Vec::new() }
    }

    /// Returns the origin, and the state at the first point of the request's sweep.
    pub fn of_input(
        input: &'a Input,
        mut setup: Setup,
        request: &Request,
    ) -> Result<(Self, Opened)> {
        let (swept, is_ensemble) = (Sweep::point(&request.sweeps, 0), request.runs > 1);
        let is_set =
            |it: &&Setting| setup.settings.extract_if(.., |set| set.name == it.name).count() > 0;
        let overridden: Vec<_> = (swept.iter().filter(is_set))
            .map(|it| {
                format!("warning: --set has no effect on {}, which is swept", quoted(&it.name))
            })
            .collect();
        let mut opened = setup.with(&swept).open(input, is_ensemble)?;
        // A sweep may include the model's own value, so that gets no warning.
        opened
            .remarks
            .retain(|remark| swept.iter().all(|it| !remark.contains(&format!("--set {it} "))));
        opened.remarks.extend(overridden);
        if !input.is_snapshot {
            setup.seed = Some(opened.snapshot.start.seed);
        }
        let settings = setup.settings.clone();
        let open = move |swept: &_| Ok(setup.with(swept).open(input, is_ensemble)?.snapshot);
        Ok((Self { open: Box::new(open), is_snapshot: input.is_snapshot, settings }, opened))
    }
}

pub fn remarks_on_input(input: &Input, reading: &Reading) -> Vec<String> {
    let warnings = input.warnings.iter().cloned().chain(input.idle_options(reading));
    let warnings = warnings.map(|warning| format!("warning: {}", printable(&warning)));
    warnings.chain(input.note.iter().map(|note| format!("note: {}", printable(note)))).collect()
}
