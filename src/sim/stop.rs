//! Finds the first moment at which the condition of `--stop` holds. It follows the condition in the
//! same way as a breakpoint does.

use super::{Census, IncrementalExpr, Trajectory, Waited, Waiting};
use crate::encoding::BraneMachine;
use crate::machine::Halt;
use crate::syntax::Expr;

/// A crossing is found with floats, and the condition may round otherwise. It then holds once the
/// clock is later by this share.
const ROUNDING: f64 = 1e-13;

pub struct Stop {
    tracked: IncrementalExpr,
    reads_time: bool,
    /// How many of the script's interventions the counts have taken in.
    applied: usize,
    waiting: Waiting,
}

pub enum Found {
    /// The condition holds now.
    Holds,
    /// The clock or the state has moved on without a step, and the search must go on.
    Moved,
    /// The condition does not hold before the next step or the given time.
    Nothing,
    GaveUp(Halt),
}

impl Stop {
    pub fn new(condition: &Expr, trajectory: &Trajectory) -> Self {
        let tracked = IncrementalExpr::new(condition, &trajectory.machine);
        Self {
            tracked,
            reads_time: condition.reads_time(),
            applied: trajectory.applied,
            waiting: Waiting::default(),
        }
    }

    /// Must be called after every step.
    #[inline]
    pub fn after_step(&mut self, trajectory: &Trajectory) {
        self.waiting = Waiting::default();
        if self.applied == trajectory.applied {
            self.tracked.after_step(&trajectory.machine);
        } else {
            *self = Self::new(self.tracked.expr(), trajectory);
        }
    }

    fn holds(&self, trajectory: &Trajectory) -> bool {
        !self.tracked.value(&trajectory.machine).is_zero()
    }

    /// Looks for the moment from the clock on, up to the next step and no later than `until`.
    #[inline]
    pub fn search(&mut self, trajectory: &mut Trajectory, until: f64) -> Found {
        if self.holds(trajectory) {
            return Found::Holds;
        }
        let crossing = |machine: &BraneMachine, horizon: f64| {
            let time = self.tracked.next_change(machine, horizon);
            (time <= horizon && time.is_finite() && time > machine.clock()).then_some(time)
        };
        match self.waiting.advance(trajectory, until, self.reads_time.then_some(crossing)) {
            Waited::Crossing { horizon } => {
                if !self.holds(trajectory) {
                    let later = trajectory.machine.clock() * (1.0 + ROUNDING);
                    trajectory.machine.set_clock(later.min(horizon));
                }
                Found::Moved
            }
            Waited::Intervention(Ok(())) => {
                self.after_step(trajectory);
                Found::Moved
            }
            // An intervention that is refused stays due, and the next step reports why.
            Waited::Intervention(Err(_)) | Waited::Nothing => Found::Nothing,
            Waited::GaveUp(when) => {
                let text = format!(
                    "the condition does not hold {when}. Its bounds stay far from its value, as they \
                     do when terms that read `time` cancel"
                );
                Found::GaveUp(Halt::Fault(text.into()))
            }
        }
    }

    /// How many more steps belong to the moment at which the condition has come to hold, up to `most`.
    ///
    /// A sample shows the state after all the steps of an instant, and so does the last row. The
    /// exception is where those steps would undo the condition, as an event that resets a count does.
    pub fn steps_to_settle(&self, trajectory: &Trajectory, most: u64) -> u64 {
        let now = trajectory.machine.clock();
        if trajectory.machine.next_time() > now {
            return 0;
        }
        let mut later = trajectory.clone();
        let has_settled = later.run(most, Some(now)) == Ok(true);
        let holds = || !Census::new(&later.machine).evaluate(self.tracked.expr()).is_zero();
        if has_settled && holds() { later.steps() - trajectory.steps() } else { 0 }
    }
}
