//! The lineage behind the `lineage` view. It is recorded by a run of its own, which goes as far as the
//! history does, so that moving through the history leaves it alone.

use std::cell::RefCell;
use std::sync::Arc;

use super::history::interrupted;
use super::picture::{Branches, FamilyTree};
use super::timeline::Timeline;
use super::{Debugger, OnProgress, Progress};
use crate::error::{Error, Result, fail};
use crate::sim::Trajectory;

pub struct Family {
    /// The selector, as the user typed it.
    subject: String,
    run: Trajectory,
    /// The branches that were last drawn, with the numbers of all cells, of living cells and of lines
    /// for which they were chosen. Choosing them takes a pass over the lineage.
    branches: RefCell<Option<([usize; 3], Arc<Branches>)>>,
}

impl Family {
    fn new(timeline: &mut Timeline, subject: &str, on_progress: OnProgress<'_>) -> Result<Self> {
        let query = timeline.start.model.parse_per_cell(subject).map_err(Error::new)?;
        if !query.has_default_columns {
            fail!("a family tree shows no values; write `lineage {}`", query.cells_text);
        }
        if !timeline.open_history_to(0, on_progress) {
            return Err(interrupted());
        }
        let mut run = Trajectory::clone(&timeline.history.first.state);
        run.record_lineage(&timeline.start, &query)?;
        run.follow(timeline.present.script.clone());
        Ok(Self { subject: subject.to_owned(), run, branches: RefCell::default() })
    }

    /// Records up to the end of the history, or as far as it gets before it is interrupted.
    pub(super) fn catch_up(
        &mut self,
        timeline: &mut Timeline,
        on_progress: OnProgress<'_>,
    ) -> Result<()> {
        let (script, frontier) = (timeline.present.script.clone(), timeline.frontier());
        if self.run.steps() > frontier
            || !(Arc::ptr_eq(&self.run.script, &script) || self.run.lies_on(&script))
        {
            *self = Self::new(timeline, &self.subject, on_progress)?;
        }
        self.run.follow(script);
        while self.run.steps() < frontier && self.run.step().is_ok() {
            if self.run.steps().is_multiple_of(32) && !on_progress(Progress::Step(self.run.steps()))
            {
                return Err(interrupted());
            }
        }
        if timeline.present.moment() > self.run.moment() {
            _ = self.run.apply_until(timeline.present.machine.clock());
        }
        Ok(())
    }
}

impl Debugger {
    /// Records the lineage of these cells over the whole history, unless that is being done already.
    pub(super) fn record_family(
        &mut self,
        subject: &str,
        on_progress: OnProgress<'_>,
    ) -> Result<()> {
        let family = match self.family.take_if(|it| it.subject == subject) {
            Some(family) => family,
            None => Family::new(&mut self.timeline, subject, on_progress)?,
        };
        self.family.insert(family).catch_up(&mut self.timeline, on_progress)
    }

    /// The tree of the lineage that is being recorded, thinned to at most this many lines.
    pub fn family_tree(&self, lines: usize) -> Option<FamilyTree<'_>> {
        let Family { subject, run, branches } = self.family.as_ref()?;
        let (lineage, mut kept) = (run.lineage()?, branches.borrow_mut());
        let sizes = [lineage.cells().len(), lineage.living(), lines];
        kept.take_if(|it| it.0 != sizes);
        let (_, branches) =
            kept.get_or_insert_with(|| (sizes, Branches::new(lineage, lines).into()));
        let remark = match lineage.overflow() {
            Some(halt) => Some(format!("It ends at step {}: {halt}.", run.steps())),
            None => (run.steps() < self.timeline.frontier())
                .then(|| format!("It is recorded up to step {}.", run.steps())),
        };
        Some(FamilyTree {
            title: format!("Lineage of {}", if subject == "any" { "all cells" } else { subject }),
            lineage,
            branches: branches.clone(),
            now: Some(self.scene().machine.clock()),
            remark,
        })
    }
}
