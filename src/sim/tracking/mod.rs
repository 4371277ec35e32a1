//! Tells the copies of a species apart, for lineages and for following one cell.
//!
//! The machine only counts copies, and logs where they go as [`Transfer`]s. The copies are
//! exchangeable, so which of them takes a transfer is a uniform choice. A [`Chooser`] makes it, outside
//! the step and with a generator of its own, so that the trajectory stays the same. `individuals`
//! carries out the transfers for every cell of a lineage, and `passage` for one cell among any number.
//!
//! [`Transfer`]: crate::machine::Transfer

mod chooser;
mod individuals;
mod lineage;
mod made;
mod matches;
mod newick;
mod notes;
mod passage;
mod recorder;
mod values;

use self::chooser::Chooser;
pub use self::chooser::Moment;
pub use self::lineage::{Daughters, Lineage};
pub use self::made::made_cells;
pub use self::passage::{Passage, Place, Story};
use self::recorder::Recorder;
use super::{Act, Replayed, Start, Trajectory};
use crate::encoding::{Brane, BraneMachine};
use crate::error::Result;
use crate::machine::{Choice, Halt, KindId, Observer, Phase, Reaction};
use crate::syntax::PerCell;

/// Whoever is told of every step and intervention of a trajectory. All steps are then plain.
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
    /// The passages that have yet to be collected. Tracking ends when there are `most` of them.
    Passages {
        waiting: Vec<Passage>,
        most: usize,
    },
}

impl Tracking {
    #[inline]
    pub fn is_on(&self) -> bool {
        match self.0.as_deref() {
            None => false,
            Some(Tracker::Lineage(_)) => true,
            Some(Tracker::Passages { waiting, most }) => waiting.len() < *most,
        }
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
            _ => self.push(|| Passage::idle(from, to)),
        }
    }

    /// `kind` is that of the step, or `None` after an intervention.
    fn after_change(&mut self, machine: &BraneMachine, span: [Moment; 2], kind: Option<KindId>) {
        match self.recorder() {
            Some(recorder) => recorder.after_change(machine, span[1], kind),
            None => self.push(|| Passage::of(machine, span, kind)),
        }
    }

    fn push(&mut self, passage: impl FnOnce() -> Passage) {
        if self.is_on()
            && let Some(Tracker::Passages { waiting, .. }) = self.0.as_deref_mut()
        {
            waiting.push(passage());
        }
    }

    fn recorder(&mut self) -> Option<&mut Recorder> {
        match self.0.as_deref_mut()? {
            Tracker::Lineage(recorder) => Some(recorder),
            Tracker::Passages { .. } => None,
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

impl Trajectory {
    pub fn moment(&self) -> Moment {
        Moment { step: self.steps(), applied: self.applied }
    }

    pub(super) fn step_tracked(
        &mut self,
        choice: Choice<'_>,
        other: &mut dyn Observer<Brane>,
    ) -> std::result::Result<KindId, Halt> {
        let (from, recorder) = (self.moment(), self.tracking.recorder());
        if let Some(halt) = recorder.as_ref().and_then(|it| it.lineage.overflow()) {
            return Err(halt);
        }
        let kind = self.machine.step(choice, &mut Relay { recorder, other })?;
        let applied = self.applied + usize::from(!matches!(choice, Choice::Earliest));
        let to = Moment { step: self.steps(), applied };
        self.tracking.after_change(&self.machine, [from, to], Some(kind));
        Ok(kind)
    }

    /// Records the lineage of the query's cells from now on. Those that there are now have no mothers.
    pub fn record_lineage(&mut self, start: &Start, query: &PerCell) -> Result<()> {
        let recorder = Recorder::new(&self.machine, query, self.stream(start))?;
        self.tracking.0 = Some(Tracker::Lineage(recorder.into()).into());
        Ok(())
    }

    /// Does the same from step 0, by replaying the run up to now. Unless that arrives, nothing is
    /// recorded. If it passes the lineage's limits first, the run is left at that point.
    pub fn record_whole_lineage(
        &mut self,
        start: &Start,
        query: &PerCell,
        mut goes_on: impl FnMut() -> bool,
    ) -> Result<Replayed> {
        if self.moment() == Moment::default() && self.machine.clock() == 0.0 {
            return self.record_lineage(start, query).map(|()| Replayed::Arrived);
        }
        let mut replay = start.begin()?;
        replay.record_lineage(start, query)?;
        let replayed = replay.replay_to(self, |_| goes_on());
        if replayed == Replayed::Arrived {
            replay.machine.set_clock(self.machine.clock());
        } else if replay.lineage().is_none_or(|it| it.overflow().is_none()) {
            return Ok(replayed);
        }
        replay.script = self.script.clone();
        *self = replay;
        Ok(Replayed::Arrived)
    }

    /// The lineage so far, in which living cells have no last values yet.
    pub fn lineage(&self) -> Option<&Lineage> {
        match self.tracking.0.as_deref()? {
            Tracker::Lineage(recorder) => Some(&recorder.lineage),
            Tracker::Passages { .. } => None,
        }
    }

    /// Ends the recording, and returns the lineage up to the clock.
    pub fn take_lineage(&mut self) -> Option<Lineage> {
        match *self.tracking.0.take()? {
            Tracker::Lineage(recorder) => Some(recorder.finish(&self.machine)),
            Tracker::Passages { .. } => None,
        }
    }

    /// Keeps the passage of each step and intervention from now on, while fewer than `most` wait.
    pub fn keep_passages(&mut self, most: usize) {
        self.tracking.0 = Some(Tracker::Passages { waiting: Vec::new(), most }.into());
    }

    pub fn take_passages(&mut self) -> Vec<Passage> {
        match self.tracking.0.as_deref_mut() {
            Some(Tracker::Passages { waiting, .. }) => std::mem::take(waiting),
            _ => Vec::new(),
        }
    }

    pub fn stop_tracking(&mut self) {
        self.tracking.0 = None;
    }
}
