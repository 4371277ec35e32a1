//! Finds the first moment at which the condition of `--stop` holds. It follows the condition in the
//! same way as a breakpoint does.

use super::{Census, Tracked, Trajectory};
use crate::machine::Halt;
use crate::number::Number;
use crate::syntax::Expr;

/// A crossing is found with floats, and the condition may round otherwise. It then holds once the
/// clock is later by this share.
const ROUNDING: f64 = 1e-13;
/// The wait for one step is given up after this many searches for a crossing have led nowhere.
const MOST_SEARCHES: u32 = 200;

pub struct Stop {
    tracked: Tracked,
    reads_time: bool,
    /// How many of the script's interventions the counts have taken in.
    applied: usize,
    /// How often the clock has been moved since the last step.
    searches: u32,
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
        let tracked = Tracked::new(condition, &trajectory.machine);
        Self {
            tracked,
            reads_time: condition.reads_time(),
            applied: trajectory.applied,
            searches: 0,
        }
    }

    /// Must be called after every step.
    #[inline]
    pub fn after_step(&mut self, trajectory: &Trajectory) {
        self.searches = 0;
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
        let change = trajectory.next_change();
        if self.reads_time {
            let horizon = change.unwrap_or(trajectory.machine.next_time()).min(until);
            if self.searches >= MOST_SEARCHES {
                let text = format!(
                    "the condition does not hold before time {}, and the search for a later time was \
                     given up. Its bounds stay far from its value, as they do when terms that read `time` cancel",
                    Number::Real(trajectory.machine.clock())
                );
                return Found::GaveUp(Halt::Fault(text.into()));
            }
            let time = self.tracked.next_change(&trajectory.machine, horizon);
            if time <= horizon && time.is_finite() && time > trajectory.machine.clock() {
                self.searches += 1;
                trajectory.machine.set_clock(time);
                if !self.holds(trajectory) {
                    trajectory.machine.set_clock((time * (1.0 + ROUNDING)).min(horizon));
                }
                return Found::Moved;
            }
        }
        if let Some(time) = change.filter(|&time| time <= until)
            && trajectory.apply_until(time).is_ok()
        {
            self.after_step(trajectory);
            return Found::Moved;
        }
        Found::Nothing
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
