//! Lets time pass between two steps, for a breakpoint or a `--stop` whose condition may turn true then.

use super::Trajectory;
use crate::encoding::BraneMachine;
use crate::machine::Halt;
use crate::number::Number;

/// The wait for one step is given up after this many searches for a crossing have led nowhere.
const MOST_SEARCHES: u32 = 200;

/// The wait for one step.
#[derive(Default)]
pub struct Waiting {
    searches: u32,
}

/// What one move of a wait has done.
pub enum Waited {
    /// The clock has moved to where a condition may have changed. It must not pass `horizon`.
    Crossing { horizon: f64 },
    /// The script's next interventions were due, and have been made unless one was refused.
    Intervention(Result<(), Halt>),
    /// Nothing happens before the next step or the given time.
    Nothing,
    /// Too many searches have led nowhere. The text ends a sentence about what has not happened.
    GaveUp(String),
}

impl Waiting {
    /// Moves on to the next crossing or intervention, but not beyond the next step or `until`.
    /// `crossing` receives the time up to which the state stays as it is, and looks that far.
    #[inline]
    pub fn advance(
        &mut self,
        trajectory: &mut Trajectory,
        until: f64,
        crossing: Option<impl FnOnce(&BraneMachine, f64) -> Option<f64>>,
    ) -> Waited {
        let change = trajectory.next_change();
        if let Some(crossing) = crossing {
            let machine = &mut trajectory.machine;
            if self.searches >= MOST_SEARCHES {
                let clock = Number::Real(machine.clock());
                return Waited::GaveUp(format!(
                    "before time {clock}, and the search for a later time was given up"
                ));
            }
            let horizon = change.unwrap_or(machine.next_time()).min(until);
            if let Some(time) = crossing(machine, horizon) {
                self.searches += 1;
                if time > machine.clock() {
                    machine.set_clock(time);
                }
                return Waited::Crossing { horizon };
            }
        }
        match change.filter(|&time| time <= until) {
            Some(time) => Waited::Intervention(trajectory.apply_until(time)),
            None => Waited::Nothing,
        }
    }
}
