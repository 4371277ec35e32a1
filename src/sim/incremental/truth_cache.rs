//! Remembers for how long a condition with an aggregate keeps its truth value.
//!
//! Reading `sum(size per @cell) >= 200` takes a pass over the cells, but most steps change nothing
//! that it reads. So the condition is bounded over a stretch of time ahead, and is not read again
//! until that stretch ends or one of its inputs changes.

use crate::encoding::BraneMachine;
use crate::machine::{Interval, Particle};
use crate::number::Number;
use crate::syntax::{Curve, Expr, Selector, ValueId};

#[derive(Clone)]
pub struct TruthCache {
    /// The molecules that the condition reads, in order.
    molecules: Vec<Particle>,
    /// The params and rates that it reads, with their values after the last step.
    values: Vec<(ValueId, Number)>,
    /// The truth value, and the last time up to which it is known to stay.
    known: Option<(bool, f64)>,
    /// How far beyond the next step to look. It grows whenever a stretch is used up, and shrinks
    /// whenever the bounds are too wide to tell.
    reach: f64,
}

impl TruthCache {
    /// Returns `None` for an expression that would gain nothing.
    pub fn new(expr: &Expr, machine: &BraneMachine) -> Option<Self> {
        if expr.aggregates.is_empty() || !expr.is_condition() || expr.reads_step() {
            return None;
        }
        let selectors = expr.with_inner().flat_map(|expr| {
            expr.selectors.iter().chain(expr.aggregates.iter().filter_map(|it| it.cells.as_ref()))
        });
        let mut molecules: Vec<_> = selectors.flat_map(Selector::molecules).collect();
        molecules.sort_unstable();
        let value = |id: ValueId| (id, machine.calculus().values()[id as usize]);
        let values = expr.values().into_iter().map(value).collect();
        Some(Self { molecules, values, known: None, reach: 0.0 })
    }

    /// The condition's truth value, if that is known to stay from the clock up to `time`.
    pub fn truth_until(&self, time: f64) -> Option<bool> {
        self.known.filter(|&(_, end)| time <= end).map(|(holds, _)| holds)
    }

    /// Takes note of a step, a wait or an intervention. `curve` gives the condition in the new state.
    pub fn after_step(&mut self, machine: &BraneMachine, curve: impl FnOnce() -> Curve) {
        let (clock, next) = (machine.clock(), machine.next_time().max(machine.clock()));
        if self.has_new_inputs(machine) {
            self.known = None;
        } else if self.truth_until(next).is_some() {
            return;
        } else if self.known.is_some() {
            self.reach = (2.0 * (self.reach + (next - clock))).min(f64::MAX);
        }
        let curve = curve();
        let up_to = |end: f64| {
            let truth = curve.truth_over(Interval { low: clock, high: end.min(f64::MAX) });
            truth.map(|holds| (holds, end))
        };
        self.known = up_to(next + self.reach).or_else(|| {
            self.reach = (self.reach / 4.0).min(clock);
            up_to(next)
        });
    }

    fn has_new_inputs(&mut self, machine: &BraneMachine) -> bool {
        let tree = machine.tree();
        let is_read =
            |(_, molecule): &(_, Particle)| self.molecules.binary_search(molecule).is_ok();
        let mut is_new = !tree.touched().is_empty() || tree.changed_particles().iter().any(is_read);
        for (id, old) in &mut self.values {
            let new = machine.calculus().values()[*id as usize];
            is_new |= std::mem::replace(old, new) != new;
        }
        is_new
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Sharing;
    use crate::sim::{Census, IncrementalExpr};
    use crate::testing::start;

    #[test]
    fn a_tracked_aggregate_agrees_with_a_census_at_every_step() {
        const MODEL: &str = "param k = 1  molecule A, B  trait born, mood  let age = time - born
            rule make in @c: 0 -> A at 3        rule lose: A -> 0 at 1
            rule tick in top: 0 -> B at 40      rule die: @c[$x] -> 0 at 0.3
            rule come in top: 0 -> @c{born = time}[] at 2
            rule turn: @c[$x] -> @c{mood = 1 - $x.mood}[$x] at 0.5
            event swap at 0.7 every 0.7: set k = 3 - k      init 5 * @c[]";
        for sharing in Sharing::ALL {
            for text in [
                "sum(age per @c) > 6 * k",
                "mean(A * age per @c) > 3",
                "sum(mood per @c) >= 2",
                "max(age per @c & has(3 A)) > 2 * k",
                "sum(sin(9 * age) per @c) > 0",
            ] {
                let mut run = start(MODEL, sharing, 1).begin().unwrap();
                let expr = run.model().parse_expr(text).unwrap();
                let (mut tracked, mut seen) =
                    (IncrementalExpr::new(&expr, &run.machine), [false; 2]);
                for _ in 0..800 {
                    run.step().unwrap();
                    tracked.after_step(&run.machine);
                    let value = Census::new(&run.machine).evaluate(&expr);
                    assert_eq!(tracked.value(&run.machine), value, "{text} at {}", run.steps());
                    seen[usize::from(value.is_zero())] = true;
                }
                assert_eq!(seen, [true; 2], "{text}");
            }
        }
    }

    #[test]
    fn few_steps_take_a_pass_over_the_cells() {
        let mut run = start("adder", Sharing::Norm, 1).begin().unwrap();
        let expr = run.model().parse_expr("volume >= 200").unwrap();
        let mut cache = TruthCache::new(&expr, &run.machine).unwrap();
        let mut passes = 0;
        while run.machine.next_time() < 0.9 {
            run.step().unwrap();
            let machine = &run.machine;
            cache.after_step(machine, || {
                passes += 1;
                let sum = &|at| Census::new(machine).curve_of_aggregate(&expr.aggregates[at]);
                expr.curve_with(&machine.environment(&|_| Number::ZERO), sum)
            });
            passes += u64::from(cache.truth_until(machine.next_time()).is_none());
        }
        assert!(30 * passes < run.steps(), "{passes} passes in {} steps", run.steps());
    }
}
