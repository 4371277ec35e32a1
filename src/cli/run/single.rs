//! Takes a single run, and prints its rows while it goes.

use super::{Job, describe_paths, stopped, worst};
use crate::cli::console::{Exit, Outcome, note, warn};
use crate::cli::report::Report;
use crate::cli::trace;
use crate::debug::explain::coverage;
use crate::files::Output;
use crate::number::{Number, shown_time};
use crate::sim::{Ending, Forecast, Probe, Row, Summary, Trajectory, sample};
use crate::snapshot::Snapshot;

impl Job<'_> {
    pub(super) fn single(
        &self,
        snapshot: &mut Snapshot,
        mut trace: Option<Output<'_>>,
        report: &mut Report<'_>,
    ) -> Outcome {
        let (arguments, trajectory) = (self.arguments, &mut snapshot.present);
        let run = self.experiment.run.unwrap_or(0);
        self.earlier_rows.iter().try_for_each(|row| report.run_row(0, run, row))?;
        let has_more =
            arguments.save.is_some() || arguments.results.plot.is_some() || arguments.coverage;
        let step = |trajectory: &mut Trajectory, budget| match &mut trace {
            Some(trace) if !trace.is_closed() => match trajectory.step_witnessed() {
                Ok(_) => {
                    Ok(trace.write(&trace::line(trajectory).unwrap_or_default()).map(|()| None)?)
                }
                Err(halt) => Ok(Some(halt)),
            },
            Some(_) if !has_more => Err(Exit::ClosedPipe),
            _ => Ok(trajectory.advance(budget).err()),
        };
        let emit = |row: Row| report.run_row(0, run, &row).and_then(|()| report.flush());
        let forecast = Forecast::new(self.experiment.plan.work(1, 1), |warning| warn(warning));
        let mut probe = Probe { forecast: Some(forecast), ..self.probe.clone() };
        let ending = sample(
            trajectory,
            &self.experiment.plan,
            &mut probe,
            &self.interrupt.requested,
            step,
            emit,
        );
        let traced = trace.map_or(Ok(()), |trace| Ok(trace.finish_with("")?));
        let mut summary = Summary::default();
        summary.add_run(&[], &probe.event_times(trajectory));
        let printed = report.point(&summary).and_then(|()| report.end());
        let ended = ending.and_then(|ending| self.conclude(ending, trajectory));
        if arguments.coverage {
            coverage(&trajectory.machine, trajectory.machine.fired()).lines.iter().for_each(note);
            note(describe_paths(trajectory.fast.counts));
        }
        // If printing failed, that has also ended the run, so only one of the two errors is
        // reported.
        worst([traced, ended.and(printed)])
    }

    fn conclude(&self, ending: Ending, trajectory: &Trajectory) -> Outcome {
        let (step, time) =
            (trajectory.steps(), Number::Real(shown_time(trajectory.machine.clock())));
        match ending {
            Ending::Complete => {}
            Ending::NoReaction => note(format!("no reaction is left at step {step}, time {time}")),
            Ending::OutOfSteps => self.note_step_limit(),
            Ending::Interrupted => note(format!("interrupted at step {step}, time {time}")),
            Ending::Stopped(halt) => return Err(stopped(step, &halt).into()),
        }
        Ok(())
    }
}
