//! Walking through one reaction.
//!
//! The reaction is fired again from the state before it, and the machine is copied at the wanted
//! phase. So what is shown is what the engine does, and looking changes nothing.

use super::Debugger;
use super::history::{Pulse, Stop};
use super::travel::AT_START;
use crate::encoding::{Brane, BraneMachine};
use crate::machine::{Event, Observer, Phase, Tree};
use crate::sim::Trajectory;

pub struct Walk {
    pub before: Trajectory,
    pub phase: Phase,
    pub shot: Shot,
}

/// The machine after one phase.
pub struct Shot {
    /// Its reactions are up to date.
    pub machine: BraneMachine,
    /// After `cow`, the tree whose remainders still share their contents. The reactions of
    /// `machine` then count those contents as the copies that they are about to become.
    pub shared_tree: Option<Tree>,
    pub event: Event,
    /// Where this phase's records start in the journal.
    pub journal_start: usize,
}

struct Camera {
    phase: Phase,
    journal_start: usize,
    shot: Option<Shot>,
}

impl Observer<Brane> for Camera {
    fn after(&mut self, phase: Phase, machine: &BraneMachine, event: &Event) {
        if phase < self.phase {
            self.journal_start = machine.tree().journal().len();
        } else if phase == self.phase {
            self.shot = Some(Shot {
                machine: if phase == Phase::Norm {
                    machine.clone()
                } else {
                    machine.clone().into_preview()
                },
                shared_tree: (phase == Phase::Cow).then(|| machine.tree().clone()),
                event: *event,
                journal_start: self.journal_start,
            });
        }
    }
}

impl Walk {
    fn new(before: Trajectory, phase: Phase) -> Option<Self> {
        let mut camera = Camera { phase, journal_start: 0, shot: None };
        before.clone().step_observed(&mut camera).ok()?;
        Some(Self { shot: camera.shot?, before, phase })
    }
}

impl Debugger {
    pub(super) fn next_phase(&mut self) -> Option<String> {
        if let Some(walk) = self.walk.take_if(|walk| walk.phase < Phase::Norm) {
            self.walk = Walk::new(walk.before, Phase::ALL[walk.phase as usize + 1]);
            return None;
        }
        self.leave_walk();
        let before = self.present.clone();
        let stop = self.witnessed_steps_to(before.steps() + 1);
        if stop == Stop::Arrived {
            self.walk = Walk::new(before, Phase::Next);
        }
        self.finish(stop)
    }

    pub(super) fn step(&mut self, steps: u64, pulse: Pulse<'_>) -> Option<String> {
        // Finishing the reaction under way is the first step.
        match steps.saturating_sub(self.scene().is_under_way().into()) {
            0 if steps == 0 => None,
            0 => {
                self.leave_walk();
                None
            }
            steps => self.seek(self.present.steps().saturating_add(steps), pulse),
        }
    }

    pub(super) fn back(&mut self, steps: u64, pulse: Pulse<'_>) -> Option<String> {
        match self.walk.take_if(|_| steps == 1) {
            Some(Walk { before, phase: Phase::Next, .. }) => self.present = before,
            Some(walk) => self.walk = Walk::new(walk.before, Phase::ALL[walk.phase as usize - 1]),
            None if steps == 0 => {}
            None => {
                let wanted = self.present.steps().checked_sub(steps);
                let stopped = self.seek(wanted.unwrap_or(0), pulse);
                let fell_short = wanted != Some(self.present.steps());
                return stopped.or(fell_short.then(|| AT_START.to_owned()));
            }
        }
        None
    }
}
