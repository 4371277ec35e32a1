//! Takes a single run, and reports its rows while it goes.

use super::{Job, Outcome, Report};
use crate::error::{Error, Result};
use crate::machine::Halt;
use crate::machine::fast::Budget;
use crate::number::{Number, shown_time};
use crate::sim::{Ending, Forecast, Probe, Row, Summary, Trajectory, sample};
use crate::snapshot::Snapshot;
use crate::text::quoted;

impl Job<'_> {
    /// Runs `first` on. The caller ends the report, after any output of its own. `step` takes the steps, as it does for [`sample`], so
    /// that the caller can watch them.
    pub fn single(
        &self,
        first: &mut Snapshot,
        forecast: Option<Forecast>,
        step: impl FnMut(&mut Trajectory, Budget) -> Outcome<Option<Halt>>,
        report: &mut Report<'_>,
    ) -> Outcome<Ending> {
        let (mut probe, run) =
            (Probe { forecast, ..self.probe(first)? }, self.experiment.run.unwrap_or(0));
        self.earlier_rows.iter().try_for_each(|row| report.run_row((0, run), false, row))?;
        // Rows that come with every step are too many to write one by one.
        let (trajectory, plan) = (&mut first.present, &self.experiment.plan);
        let emit = |row: Row| {
            report.run_row((0, run), false, &row)?;
            if plan.is_each_step { Ok(()) } else { report.sink.flush() }
        };
        let ending = sample(trajectory, plan, &mut probe, self.interrupt, step, emit);
        report.run_ended(0, matches!(ending, Ok(Ending::Met)).then(|| trajectory.machine.clock()));
        let mut summary = Summary::default();
        summary.add_run(&[], &probe.event_times(trajectory));
        let reported = report.point(&summary);
        ending.and_then(|ending| reported.map(|()| ending))
    }

    /// Says how a single run has ended. That is an error if it could not go on, and otherwise some notes.
    pub fn conclude(&self, ending: &Ending, trajectory: &Trajectory) -> Result<Vec<String>> {
        let (step, time) =
            (trajectory.steps(), Number::Real(shown_time(trajectory.machine.clock())));
        let stop = self.experiment.stop.as_deref().map(quoted);
        let note = match ending {
            Ending::Complete => None,
            Ending::Met => {
                stop.as_ref().map(|it| format!("{it} holds at step {step}, time {time}"))
            }
            Ending::NoReaction => Some(format!("no reaction is left at step {step}, time {time}")),
            Ending::OutOfSteps => self.step_limit_note(),
            Ending::Interrupted => Some(format!("interrupted at step {step}, time {time}")),
            Ending::Limited(limit) => return Err(Error::stopped(step, &Halt::Limit(*limit))),
            Ending::Stopped(halt) => return Err(Error::stopped(step, halt)),
        };
        let unmet = stop
            .filter(|_| *ending != Ending::Met)
            .map(|it| format!("{it} has not held by time {time}"));
        Ok(note.into_iter().chain(unmet).collect())
    }
}
