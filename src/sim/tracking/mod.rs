//! Tells the copies of a species apart, for lineages and for following one cell.
//!
//! The machine only counts copies, and logs where they go as [`Transfer`]s. The copies are
//! exchangeable, so which of them takes a transfer is a uniform choice. A [`Chooser`] makes it, outside
//! the step and with a generator of its own, so that the trajectory stays the same. `individuals`
//! carries out the transfers for every cell of a lineage, and `transfer_log` for one cell among any number.
//!
//! [`Transfer`]: crate::machine::Transfer

mod chooser;
mod individuals;
mod lineage;
mod made;
mod matches;
mod newick;
mod notes;
mod recorder;
mod runs;
mod transfer_log;
mod values;

use self::chooser::Chooser;
pub use self::chooser::Moment;
pub use self::lineage::{Daughters, Lineage};
pub use self::made::made_cells;
use self::recorder::Recorder;
pub use self::transfer_log::{Place, Story, TransferLog};
use super::Act;
use crate::encoding::{Brane, BraneMachine};
use crate::machine::{Choice, Halt, KindId, Observer, Phase, Reaction};

/// Records each step and intervention of a trajectory, if it is on. All steps are then plain.
#[derive(Debug, Default)]
pub struct Tracking(Option<Box<Tracker>>);

/// A copy of a trajectory is a checkpoint or a trial, whose steps are not to be recorded.
impl Clone for Tracking {
    fn clone(&self) -> Self {
        Self(None)
    }
}

#[derive(Debug)]
enum Tracker {
    Lineage(Box<Recorder>),
    /// The transfer logs that have yet to be collected. Tracking ends when there are `most` of them.
    Logs {
        waiting: Vec<TransferLog>,
        most: usize,
    },
}

impl Tracking {
    #[inline]
    pub fn is_on(&self) -> bool {
        match self.0.as_deref() {
            None => false,
            Some(Tracker::Lineage(_)) => true,
            Some(Tracker::Logs { waiting, most }) => waiting.len() < *most,
        }
    }

    /// Takes a step of the machine, and tracks it. `applied` is the number of interventions so far.
    pub fn step(
        &mut self,
        machine: &mut BraneMachine,
        applied: usize,
        choice: Choice<'_>,
        other: &mut dyn Observer<Brane>,
    ) -> Result<KindId, Halt> {
        let (from, recorder) = (Moment { step: machine.steps(), applied }, self.recorder());
        if let Some(halt) = recorder.as_ref().and_then(|it| it.lineage.overflow()) {
            return Err(halt);
        }
        let kind = machine.step(choice, &mut Relay { recorder, other })?;
        let applied = applied + usize::from(!matches!(choice, Choice::Earliest));
        self.after_change(machine, [from, Moment { step: machine.steps(), applied }], Some(kind));
        Ok(kind)
    }

    pub fn before_act(&mut self, machine: &mut BraneMachine, act: &Act) {
        if self.is_on() && matches!(act, Act::Effect(_)) {
            machine.watch_changes();
            self.recorder().into_iter().for_each(|it| it.before_intervention(machine));
        }
    }

    /// `applied` is the number of interventions before this one.
    pub fn after_act(&mut self, machine: &BraneMachine, act: &Act, applied: usize) {
        let [from, to] = [0, 1].map(|it| Moment { step: machine.steps(), applied: applied + it });
        match (act, self.recorder()) {
            (Act::Effect(_), _) => self.after_change(machine, [from, to], None),
            (&Act::Reseed { seed, run, .. }, Some(recorder)) => recorder.stream = (seed, run),
            _ => self.push(|| TransferLog::idle(from, to)),
        }
    }

    /// `kind` is that of the step, or `None` after an intervention.
    fn after_change(&mut self, machine: &BraneMachine, span: [Moment; 2], kind: Option<KindId>) {
        match self.recorder() {
            Some(recorder) => recorder.after_change(machine, span[1], kind),
            None => self.push(|| TransferLog::of(machine, span, kind)),
        }
    }

    fn push(&mut self, log: impl FnOnce() -> TransferLog) {
        if self.is_on()
            && let Some(Tracker::Logs { waiting, .. }) = self.0.as_deref_mut()
        {
            waiting.push(log());
        }
    }

    fn recorder(&mut self) -> Option<&mut Recorder> {
        match self.0.as_deref_mut()? {
            Tracker::Lineage(recorder) => Some(recorder),
            Tracker::Logs { .. } => None,
        }
    }
}

/// Shows a step to a lineage's recorder, and to whoever else observes it.
struct Relay<'a> {
    recorder: Option<&'a mut Recorder>,
    other: &'a mut dyn Observer<Brane>,
}

impl Observer<Brane> for Relay<'_> {
    fn after(&mut self, phase: Phase, machine: &BraneMachine, reaction: &Reaction) {
        if let (Phase::Dup, Some(recorder)) = (phase, &mut self.recorder) {
            recorder.before_reaction(machine, reaction);
        }
        self.other.after(phase, machine, reaction);
    }
}
