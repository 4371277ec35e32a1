//! The command `branescope verify`, which checks a run against the reference semantics at each
//! step.

use super::args::{Options, Verify};
use super::console::{Outcome, print, progress};
use super::open::open;
use crate::error::Error;
use crate::machine::Halt;
use crate::sim::{Verdict, verify};
use crate::text::counted;

const DEFAULT_STEPS: u64 = 1000;
/// Without `--steps`, the check ends once the reactions times the species of all its states add up
/// to this. That takes a few seconds.
const DEFAULT_WORK: u64 = 5_000_000;

pub fn main(arguments: &Verify, options: &Options) -> Outcome {
    let mut trajectory = open(&arguments.subject.file, options)?.announce().snapshot.present;
    let most_steps = arguments.steps.unwrap_or(DEFAULT_STEPS);
    let bar = progress(most_steps, "steps");
    let (mut allowed, mut steps, mut classes, mut work) = (None, 0, 0, 0_u64);
    let ending = loop {
        let machine = &trajectory.machine;
        match verify(machine, allowed.as_ref()) {
            Verdict::Agrees(successors) => classes += allowed.insert(successors).classes.len(),
            Verdict::Mismatch(report) => {
                return Err(Error::report(format!("error: {report}")).into());
            }
            Verdict::Unchecked(reason) => {
                return Err(Error::new(format!(
                    "cannot verify step {}: {reason}",
                    machine.steps()
                ))
                .into());
            }
        }
        let outcomes = allowed.as_ref().map_or(0, |it| it.classes.len() as u64);
        work = work.saturating_add(
            machine.reaction_count().max(outcomes) * machine.tree().species() as u64,
        );
        if steps == most_steps {
            break "";
        }
        if arguments.steps.is_none() && work > DEFAULT_WORK {
            break "; the states are large, so use --steps to go further";
        }
        // After an intervention, the state need not be a successor of the previous one.
        let applied = trajectory.applied;
        match trajectory.step() {
            Ok(_) => steps += 1,
            Err(Halt::NoReaction) => break "; no reaction is left",
            Err(halt) => return Err(Error::stopped(trajectory.steps(), &halt).into()),
        }
        allowed = allowed.filter(|_| trajectory.applied == applied);
        bar.inc(1);
    };
    drop(bar);
    let (steps, rates) = (counted(steps, "step"), counted(classes, "rate"));
    print(format!("ok: the machine agrees with the SOS over {steps} ({rates} compared){ending}"))
}
