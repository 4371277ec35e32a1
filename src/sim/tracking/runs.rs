//! Starts and ends the tracking of a trajectory.

use super::recorder::Recorder;
use super::{Lineage, Moment, Tracker, TransferLog};
use crate::error::Result;
use crate::sim::{Replayed, Start, Trajectory};
use crate::syntax::PerCell;

impl Trajectory {
    pub fn moment(&self) -> Moment {
        Moment { step: self.steps(), applied: self.applied }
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
            Tracker::Logs { .. } => None,
        }
    }

    /// Ends the recording, and returns the lineage up to the clock.
    pub fn take_lineage(&mut self) -> Option<Lineage> {
        match *self.tracking.0.take()? {
            Tracker::Lineage(recorder) => Some(recorder.finish(&self.machine)),
            Tracker::Logs { .. } => None,
        }
    }

    /// Keeps the transfer log of each step and intervention from now on, while fewer than `most` wait.
    pub fn keep_transfer_logs(&mut self, most: usize) {
        self.tracking.0 = Some(Tracker::Logs { waiting: Vec::new(), most }.into());
    }

    pub fn take_transfer_logs(&mut self) -> Vec<TransferLog> {
        match self.tracking.0.as_deref_mut() {
            Some(Tracker::Logs { waiting, .. }) => std::mem::take(waiting),
            _ => Vec::new(),
        }
    }

    pub fn stop_tracking(&mut self) {
        self.tracking.0 = None;
    }
}
