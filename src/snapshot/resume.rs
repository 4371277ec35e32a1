//! Resumes a saved run. Its past is fixed, so options take effect as interventions at its clock.

use std::sync::atomic::{AtomicBool, Ordering};

use super::Snapshot;
use crate::error::{Error, Result, fail};
use crate::machine::Sharing;
use crate::number::Number;
use crate::sim::{Act, Replayed};
use crate::syntax::{Setting, ValueId};
use crate::text::{counted, quoted, with_suggestion};

/// The options with which the user resumes a saved run.
#[derive(Clone, Copy, Default)]
pub struct Resumption<'a> {
    pub sharing: Option<Sharing>,
    pub settings: &'a [Setting],
    pub seed: Option<u64>,
    pub run: Option<u64>,
    /// Whether the run is to be one of an ensemble.
    pub is_ensemble: bool,
}

/// What the user should be told about a resumed run.
#[derive(Default)]
pub struct Resumed {
    /// The names whose settings change nothing.
    pub idle_settings: Vec<String>,
    /// A note on what becomes of the interventions that lay ahead of the saved state.
    pub future: Option<String>,
}

impl Snapshot {
    /// Applies the options to the saved run.
    ///
    /// A run that was rewound has interventions ahead of it. They were made at the steps of one
    /// particular future, so they are kept only for a single run with no option that could change
    /// that future.
    pub fn resume(&mut self, asked: Resumption<'_>) -> Result<Resumed> {
        if asked.sharing.is_some_and(|sharing| sharing != self.start.sharing) {
            fail!("it was saved with --sharing {}, which cannot change", self.start.sharing.word());
        }
        let (script, moment) = (self.present.script.clone(), self.present.moment());
        let ahead = script[self.present.applied..]
            .iter()
            .filter(|it| !matches!(it.act, Act::Wait(_)))
            .count();
        let mut resumed = Resumed::default();
        for (at, setting) in asked.settings.iter().enumerate() {
            let is_last = asked.settings[at + 1..].iter().all(|later| later.name != setting.name);
            if is_last && !self.set(setting)? {
                resumed.idle_settings.push(setting.name.clone());
            }
        }
        let (seed, run) = self.present.stream(&self.start);
        let other_seed = asked.seed.filter(|&other| other != seed);
        if other_seed.is_some()
            || asked.run.is_some()
            || asked.is_ensemble
            || !asked.settings.is_empty()
        {
            let own_run = if other_seed.is_some() { 0 } else { run };
            let (seed, run) = (other_seed.unwrap_or(seed), asked.run.unwrap_or(own_run));
            self.present.fork(&self.start, seed, run);
        }
        let is_changed = self.present.script != script;
        if is_changed {
            self.notes.frontier = self.present.steps();
            self.notes.followed = self.notes.followed.take().and_then(|it| it.until(moment));
        }
        let interventions = counted(ahead, "later intervention");
        resumed.future = match is_changed {
            _ if ahead == 0 => None,
            true => Some(format!(
                "note: the snapshot was rewound; its {interventions} will be left out of every run"
            )),
            false => Some(format!(
                "note: the snapshot was rewound; its {interventions} will be made again"
            )),
        };
        Ok(resumed)
    }

    /// Sets a param or a rate at the clock. Returns false if it has that value already.
    fn set(&mut self, setting: &Setting) -> Result<bool> {
        let (model, name) = (&self.start.model, setting.name.as_str());
        let Some(id) = model.values.get_index_of(name) else {
            let unknown =
                format!("cannot set {}: the model has no such param or rate", quoted(name));
            return Err(Error::new(with_suggestion(
                unknown,
                name,
                model.values.keys().map(String::as_str),
            )));
        };
        let (value, refusal) =
            (self.present.machine.calculus().values()[id], format!("cannot set {setting}"));
        if value == setting.value {
            return Ok(false);
        }
        if let Err(reason) = model.check_settable(id as ValueId) {
            fail!("{refusal}: {reason}, and in this snapshot it is {value}");
        }
        if !setting.value.to_f64().is_finite()
            || (model.is_rate(id as ValueId) && setting.value < Number::ZERO)
        {
            fail!("{refusal}: a param must be finite, and a rate finite and not negative");
        }
        let effect =
            model.parse_effect(&format!("set {name} = {}", setting.value)).map_err(Error::new)?;
        self.present
            .intervene(Act::Effect(effect.into()))
            .map_err(|halt| Error::new(format!("{refusal}: {halt}")))?;
        Ok(true)
    }

    /// Goes back to the state in force at `time`, if that is before the clock. The saved state and
    /// its interventions then lie in the run's future.
    pub fn rewind_to(&mut self, time: f64, stop: &AtomicBool) -> Result<()> {
        if time >= self.present.machine.clock() {
            return Ok(());
        }
        let mut earlier = None;
        let replayed = self.start.begin()?.replay_to(&self.present, |replay| {
            if earlier.is_none() && replay.wait_until(time) {
                earlier = Some(replay.clone());
            }
            !stop.load(Ordering::Relaxed)
        });
        match (replayed, earlier) {
            (Replayed::Interrupted, _) => fail!("interrupted"),
            (Replayed::Arrived, Some(mut earlier)) => {
                earlier.follow(self.present.script.clone());
                self.notes.frontier = self.notes.frontier.max(self.present.steps());
                self.present = earlier;
            }
            _ => fail!(
                "time {} is before the snapshot's clock, {}, and replaying the model does not lead to the saved state",
                Number::Real(time),
                Number::Real(self.present.machine.clock())
            ),
        }
        Ok(())
    }
}
