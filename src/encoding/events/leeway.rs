//! How far the molecules can move before an event's condition has to be looked at again.

use crate::encoding::Brane;
use crate::encoding::counter::Listed;
use crate::machine::{ROOT, Tree};
use crate::number::Number;
use crate::syntax::{Expr, Instruction, Operator, Trigger};

/// Far more than any rounding, as a share of the terms that a value is made from.
const ROUNDING: f64 = 1e-9;

/// A term of a condition.
#[derive(Clone, Copy)]
struct Drift {
    /// NaN where it depends on the time.
    value: Number,
    /// At least what one molecule more or less adds to it. Infinite if there is no such bound.
    slope: f64,
    /// Of the terms that it is made from.
    size: f64,
}

impl Drift {
    fn new(value: Number, slope: f64) -> Self {
        Self { value, slope, size: value.to_f64().abs() }
    }

    fn is_steady(self) -> bool {
        self.slope == 0.0
    }

    fn scaled(self, value: Number, factor: f64) -> Self {
        let slope = self.slope * factor.abs() + f64::MIN_POSITIVE;
        Self { value, slope, size: self.size * factor.abs() }
    }

    /// How many molecules may come or go before it could meet the other.
    fn leeway(self, other: Self) -> f64 {
        let gap = (self.value.to_f64() - other.value.to_f64()).abs();
        // NaN gives 0.
        ((gap - ROUNDING * (self.size + other.size)) / (2.0 * (self.slope + other.slope))).max(0.0)
    }
}

impl Brane {
    /// None if a condition counts the steps.
    pub(in crate::encoding) fn leeway_of_agenda(&self, tree: &Tree) -> Option<u64> {
        self.model().events.iter().try_fold(u64::MAX, |least, event| match &event.trigger {
            Trigger::At { .. } => Some(least),
            Trigger::When(condition) if condition.reads_step() => None,
            Trigger::When(condition) => Some(least.min(self.leeway_of(tree, condition) as u64)),
        })
    }

    fn leeway_of(&self, tree: &Tree, condition: &Expr) -> f64 {
        let operand = |instruction| match instruction {
            Instruction::Constant(number) => Drift::new(number, 0.0),
            Instruction::Value(id) => Drift::new(self.values()[id as usize], 0.0),
            Instruction::Count(at) => {
                let selector = &condition.selectors[at];
                let slope = match selector.molecules().count() {
                    0 => 0.0,
                    1 if selector.molecule.is_some() => 1.0,
                    _ => f64::INFINITY,
                };
                Drift::new(self.count_from(tree, selector, (ROOT, Listed::default())), slope)
            }
            _ => Drift::new(Number::Real(f64::NAN), 0.0),
        };
        let mut least = f64::INFINITY;
        let whole = condition.fold(operand, |operator, operands @ [x, y, _]| {
            let values = operands.map(|it| it.value);
            let unknown = values.into_iter().find(|it| it.to_f64().is_nan());
            let value = unknown.unwrap_or_else(|| operator.apply(values));
            match operator {
                _ if operands.iter().all(|it| it.is_steady()) => Drift::new(value, 0.0),
                _ if operator.compares() => {
                    least = least.min(x.leeway(y));
                    Drift::new(value, 0.0)
                }
                Operator::Add | Operator::Subtract | Operator::Min | Operator::Max => {
                    Drift { value, slope: x.slope + y.slope, size: x.size + y.size }
                }
                Operator::Negate | Operator::Abs => Drift { value, ..x },
                Operator::Multiply if x.is_steady() => y.scaled(value, x.value.to_f64()),
                Operator::Multiply if y.is_steady() => x.scaled(value, y.value.to_f64()),
                Operator::Divide if y.is_steady() => x.scaled(value, y.value.to_f64().recip()),
                _ => Drift::new(value, f64::INFINITY),
            }
        });
        if whole.is_steady() {
            least
        } else {
            least.min(whole.leeway(Drift::new(Number::ZERO, 0.0)))
        }
    }
}
