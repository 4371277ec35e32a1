//! Runs a model again up to a saved state, to recover the history before that state.

use super::Trajectory;
use crate::machine::Image;

/// The relative tolerance for times and values. A snapshot from another release may differ in their
/// last digits, because of another maths library or another order of factors.
const LAST_DIGITS: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Replayed {
    Arrived,
    /// The replay led to a state other than the saved one.
    Astray,
    Interrupted,
}

impl Trajectory {
    /// Steps forward to `saved`. It calls `visit` in each state on the way, and stops if that
    /// returns false.
    pub fn replay_to(
        &mut self,
        saved: &Self,
        mut visit: impl FnMut(&mut Self) -> bool,
    ) -> Replayed {
        self.follow(saved.past());
        let latest = saved.machine.time() * (1.0 + LAST_DIGITS) + f64::MIN_POSITIVE;
        while visit(self) {
            if self.steps() >= saved.steps() {
                let has_arrived =
                    self.apply_until(f64::INFINITY).is_ok() && self.resembles(saved, LAST_DIGITS);
                return if has_arrived { Replayed::Arrived } else { Replayed::Astray };
            }
            // A replay that has passed the saved time has diverged, however many steps remain.
            if self.step().is_err() || self.machine.time() > latest {
                return Replayed::Astray;
            }
        }
        Replayed::Interrupted
    }

    /// Whether the two states have exactly the same future, including the names of compartments.
    #[cfg(test)]
    pub fn is_same_state(&self, other: &Self) -> bool {
        self.resembles(other, 0.0)
    }

    fn resembles(&self, other: &Self, tolerance: f64) -> bool {
        let (ours, theirs) = (self.machine.calculus(), other.machine.calculus());
        let (mut one, mut two) = (self.machine.image(), other.machine.image());
        // Label ids depend on the order in which membranes were first seen, and the user may change
        // the limit on species. Neither is compared.
        let mut same = one.species.len() == two.species.len();
        for (left, right) in one.species.iter_mut().zip(&mut two.species) {
            same &= ours.membrane(left.label) == theirs.membrane(right.label);
            left.label = right.label;
        }
        one.setup.max_species = two.setup.max_species;
        let is_close = |one: f64, other: f64| {
            one == other || (one - other).abs() <= tolerance * (one.abs() + f64::MIN_POSITIVE)
        };
        let mut times = take_times(&mut one).into_iter().zip(take_times(&mut two));
        let mut values = ours.values().iter().zip(theirs.values());
        same && one == two
            && times.all(|(one, other)| is_close(one, other))
            && values.all(|(one, other)| is_close(one.to_f64(), other.to_f64()))
    }
}

/// Clears the times in an image and returns them, so that they can be compared with a tolerance.
fn take_times(image: &mut Image) -> Vec<f64> {
    let (epoch, time) = (std::mem::take(&mut image.epoch), std::mem::take(&mut image.time));
    (image.now, image.clock) = (0.0, 0.0);
    let due = image.reactions.iter_mut().map(|reaction| epoch + std::mem::take(&mut reaction.time));
    due.chain([time]).collect()
}
