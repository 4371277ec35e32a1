//! The margin of a condition is the number of molecules that may come or go before its value could
//! change. A batch of steps that stays within the margin need not check the condition.

use crate::number::Number;
use crate::syntax::{Expr, Instruction, Operator, Reading, Selector};

/// A generous bound on the rounding error of a term, relative to its magnitude.
const ROUNDING: f64 = 1e-9;

/// A part of a condition, with a bound on how fast its value changes with the molecules.
#[derive(Clone, Copy)]
struct Term {
    /// The present value, or NaN if it depends on the time.
    value: Number,
    /// The most that one molecule more or less changes the value. It is infinite if unknown.
    slope: f64,
    /// The total size of the numbers that the value is computed from, which bounds its rounding.
    magnitude: f64,
}

impl Term {
    fn new(value: Number, slope: f64) -> Self {
        Self { value, slope, magnitude: value.to_f64().abs() }
    }

    fn is_constant(self) -> bool {
        self.slope == 0.0
    }

    /// Returns this term times a constant `factor`. The product's present value is `value`.
    fn scaled(self, value: Number, factor: f64) -> Self {
        // The slope must not underflow to 0, which would mean a constant.
        let slope = self.slope * factor.abs() + f64::MIN_POSITIVE;
        Self { value, slope, magnitude: self.magnitude * factor.abs() }
    }

    /// Returns how many molecules may come or go before the two terms could be equal.
    fn margin_to(self, other: Self) -> f64 {
        let gap = (self.value.to_f64() - other.value.to_f64()).abs();
        let sure_gap = gap - ROUNDING * (self.magnitude + other.magnitude);
        // `max` turns NaN into 0, so a term that depends on the time has no margin.
        (sure_gap / (2.0 * (self.slope + other.slope))).max(0.0)
    }
}

/// Returns the margin of `condition` in the present state, or `None` if any step can change it.
pub fn of_condition(
    condition: &Expr,
    values: &[Number],
    count: impl Fn(&Selector) -> Number,
) -> Option<u64> {
    if condition.reads_step() || !condition.aggregates.is_empty() {
        return None;
    }
    let operand = |instruction| match instruction {
        Instruction::Constant(number) => Term::new(number, 0.0),
        Instruction::Value(id) => Term::new(values[id as usize], 0.0),
        Instruction::Read(Reading::Count(at)) => {
            let selector = &condition.selectors[at];
            let slope = match selector.molecules().count() {
                0 => 0.0,
                1 if selector.molecule.is_some() => 1.0,
                _ => f64::INFINITY,
            };
            Term::new(count(selector), slope)
        }
        _ => Term::new(Number::Real(f64::NAN), 0.0),
    };
    let mut margin = f64::INFINITY;
    let whole = condition.fold(operand, |operator, operands @ [x, y, _]| {
        let values = operands.map(|it| it.value);
        let unknown = values.into_iter().find(|it| it.to_f64().is_nan());
        let value = unknown.unwrap_or_else(|| operator.apply(values));
        match operator {
            _ if operands.iter().all(|it| it.is_constant()) => Term::new(value, 0.0),
            // Within the margin, the result of a comparison is a constant.
            _ if operator.compares() => {
                margin = margin.min(x.margin_to(y));
                Term::new(value, 0.0)
            }
            Operator::Add | Operator::Subtract | Operator::Min | Operator::Max => {
                Term { value, slope: x.slope + y.slope, magnitude: x.magnitude + y.magnitude }
            }
            Operator::Negate | Operator::Abs => Term { value, ..x },
            Operator::Multiply if x.is_constant() => y.scaled(value, x.value.to_f64()),
            Operator::Multiply if y.is_constant() => x.scaled(value, y.value.to_f64()),
            Operator::Divide if y.is_constant() => x.scaled(value, y.value.to_f64().recip()),
            _ => Term::new(value, f64::INFINITY),
        }
    });
    // A condition that is a plain number holds while it is not 0.
    if !whole.is_constant() {
        margin = margin.min(whole.margin_to(Term::new(Number::ZERO, 0.0)));
    }
    Some(margin as u64)
}
