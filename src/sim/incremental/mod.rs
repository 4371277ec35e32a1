//! Keeps the value of a condition up to date during a run, for breakpoints and for `--stop`.

mod count;
mod truth_cache;

pub(super) use self::count::{IncrementalCount, changed_for};
use self::truth_cache::TruthCache;
use crate::encoding::{BraneMachine, Census};
use crate::machine::Interval;
use crate::number::Number;
use crate::syntax::{Curve, Expr, Reading};

/// An expression whose counts follow a run. [`Self::after_step`] must be called after every step.
#[derive(Clone)]
pub struct IncrementalExpr {
    expr: Expr,
    /// A counter for each of the expression's selectors.
    counters: Vec<IncrementalCount>,
    /// This is `Some` for a condition with an aggregate, which is too slow to read at every step.
    cache: Option<TruthCache>,
}

impl IncrementalExpr {
    pub fn new(expr: &Expr, machine: &BraneMachine) -> Self {
        let counters = expr.selectors.iter().map(|it| IncrementalCount::new(machine, it)).collect();
        Self { expr: expr.clone(), counters, cache: TruthCache::new(expr, machine) }
    }

    pub fn after_step(&mut self, machine: &BraneMachine) {
        for (counter, selector) in self.counters.iter_mut().zip(&self.expr.selectors) {
            counter.revisit(machine, selector, changed_for(machine.tree(), selector), |_| {});
        }
        if let Some(mut cache) = self.cache.take() {
            cache.after_step(machine, || self.curve(machine));
            self.cache = Some(cache);
        }
    }

    pub fn expr(&self) -> &Expr {
        &self.expr
    }

    pub fn value(&self, machine: &BraneMachine) -> Number {
        match &self.cache {
            Some(cache) if let Some(holds) = cache.truth_until(machine.clock()) => holds.into(),
            // The curve must decide, or rounding could put the value on the wrong side of a crossing
            // that was found on the curve.
            Some(_) if self.expr.reads_time() => {
                (self.curve(machine).at(machine.clock()) != 0.0).into()
            }
            _ => self.expr.evaluate(&machine.environment(&|reading| self.read(machine, reading))),
        }
    }

    /// Returns when the passing of time next makes the condition true or false, if that is by `until`.
    /// Otherwise the result is infinite. It may also be a time up to which nothing changes.
    pub fn next_change(&self, machine: &BraneMachine, until: f64) -> f64 {
        if self.cache.as_ref().is_some_and(|cache| cache.truth_until(until).is_some()) {
            return f64::INFINITY;
        }
        let curve = self.curve(machine);
        let stretch = Interval { low: machine.clock(), high: until.max(machine.clock()) };
        curve.first(curve.at(stretch.low) == 0.0, stretch).time
    }

    /// The expression as a function of the time, if the state stays as it is.
    fn curve(&self, machine: &BraneMachine) -> Curve {
        let of_aggregate = &|at| Census::new(machine).curve_of_aggregate(&self.expr.aggregates[at]);
        let read = &|reading| self.read(machine, reading);
        self.expr.curve_with(&machine.environment(read), of_aggregate)
    }

    fn read(&self, machine: &BraneMachine, reading: Reading) -> Number {
        match reading {
            Reading::Count(at) => self.count(machine, at),
            _ => Census::new(machine).read(&self.expr, reading),
        }
    }

    fn count(&self, machine: &BraneMachine, index: usize) -> Number {
        let by_census = || Census::new(machine).count(&self.expr.selectors[index]);
        self.counters[index].total().unwrap_or_else(by_census)
    }
}
