//! Builds the state that the runs start from at each point of a sweep. Without a sweep there is one
//! point.

use std::hash::Hasher;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::cli::args::{Options, Run};
use crate::cli::console::warn;
use crate::cli::open::{self, Opened};
use crate::error::{Error, Result};
use crate::files::Input;
use crate::sim::{Experiment, Plan, SavedState, Sweep};
use crate::snapshot::{Notes, Snapshot};
use crate::syntax::{Setting, Spread};
use crate::text::quoted;

pub struct Grid<'a> {
    arguments: &'a Run,
    input: Input,
    /// The options, with the seed that all the points share and without the settings that a sweep
    /// replaces.
    options: Options,
    /// Setting this flag interrupts the replay that is needed when `--until` is before a snapshot's
    /// clock.
    pub stop: Arc<AtomicBool>,
}

impl<'a> Grid<'a> {
    /// Opens the input, and returns the grid together with its first point.
    pub fn open(arguments: &'a Run, options: &Options) -> Result<(Self, Opened)> {
        let mut options = options.clone();
        for name in arguments.sweeps.iter().map(Sweep::name) {
            if options.settings.extract_if(.., |setting| setting.name == name).count() > 0 {
                warn(format!("--set has no effect on {}, which is swept", quoted(name)));
            }
        }
        let input = Input::open(&arguments.subject.file, &options.input.reading())?;
        let mut grid = Self { arguments, input, options, stop: Arc::default() };
        let mut opened = grid.open_point(0)?;
        // A sweep may include the model's own value, so that gets no warning.
        let swept = Sweep::point(&arguments.sweeps, 0);
        opened
            .remarks
            .retain(|remark| swept.iter().all(|it| !remark.contains(&format!("--set {it} "))));
        if !opened.is_snapshot {
            grid.options.seed = Some(opened.snapshot.start.seed);
        }
        // Each value is tried once now, so that a bad one is not refused only after hours of runs.
        let mut stride = 1;
        for sweep in arguments.sweeps.iter().rev() {
            let values = sweep.settings().len() as u64;
            (1..values).try_for_each(|value| grid.point(value * stride).map(drop))?;
            stride *= values;
        }
        Ok((grid, opened))
    }

    pub fn is_snapshot(&self) -> bool {
        self.input.is_snapshot
    }

    /// Returns the starting state at a point. It is exactly what `--set` gives for the point's
    /// values.
    pub fn point(&self, point: u64) -> Result<Snapshot> {
        self.open_point(point).map(|opened| opened.snapshot)
    }

    fn open_point(&self, point: u64) -> Result<Opened> {
        let (sweeps, mut options) = (&self.arguments.sweeps, self.options.clone());
        options.settings.extend(Sweep::point(sweeps, point));
        let opened = open::open_input(&self.input, &options, self.arguments.runs > 1).and_then(
            |mut opened| {
                opened
                    .snapshot
                    .rewind_to(self.arguments.until.unwrap_or(f64::INFINITY), &self.stop)?;
                Ok(opened)
            },
        );
        opened.map_err(|error| match point {
            0 => error,
            _ => Error::report(format!(
                "{}\nnote: this is at {} of the sweep",
                error.with_heading(),
                Sweep::describe(sweeps, point)
            )),
        })
    }

    /// Reads `--histogram`, whose selectors may take numbers from the point's params.
    pub fn spread(&self, point: &Snapshot) -> Result<Option<Arc<Spread>>> {
        let spread = self.arguments.histogram.as_ref().map(|it| point.start.model.parse_spread(it));
        let spread =
            spread.transpose().map_err(|error| Error::new(format!("--histogram: {error}")))?;
        Ok(spread.map(Arc::new))
    }

    pub fn experiment(&self, first: &Snapshot) -> Experiment {
        let (Snapshot { start, present, .. }, arguments) = (first, self.arguments);
        let (model, (seed, run)) = (&start.model, present.stream(start));
        let snapshot = self.is_snapshot().then(|| SavedState {
            step: present.steps(),
            digest: digest(first),
            resume: arguments.resume,
        });
        Experiment {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            name: model.source.name.clone(),
            model: model.source.text.clone(),
            settings: self.options.settings.iter().map(Setting::to_string).collect(),
            values: model.values.iter().map(|(name, value)| format!("{name}={value}")).collect(),
            sweeps: arguments.sweeps.clone(),
            snapshot,
            sharing: start.sharing.word().to_owned(),
            seed,
            run: (arguments.runs == 1).then_some(run),
            runs: arguments.runs,
            plan: Plan {
                until: arguments.until,
                samples: arguments.samples,
                steps: arguments.steps,
            },
            observables: model
                .observables
                .keys()
                .filter(|_| arguments.histogram.is_none())
                .cloned()
                .collect(),
            histogram: arguments
                .histogram
                .as_ref()
                .map(|text| text.split_whitespace().collect::<Vec<_>>().join(" ")),
        }
    }
}

/// Hashes the state as a snapshot would store it. Marks and breakpoints do not change a run, so
/// they are left out.
fn digest(Snapshot { start, present, .. }: &Snapshot) -> String {
    let bare = Snapshot { start: start.clone(), present: present.clone(), notes: Notes::default() };
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(bare.to_ron().as_bytes());
    format!("{:016x}", hasher.finish())
}
