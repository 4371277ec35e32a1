//! Measures how near an expression is to being true, which for a rate means other than 0.
//!
//! This is the branch distance of search-based testing. A comparison that fails is as far from
//! holding as its two sides are apart. Where all operands are needed their distances add up, and
//! where any one will do the least distance counts.

use crate::number::Number;
use crate::syntax::{Environment, Expr, Instruction, Operator};

/// Returns 0 if the expression is true, and infinity if no change of the state can make it true.
pub fn distance_to_true(expr: &Expr, environment: &Environment<'_>) -> f64 {
    let operand = |instruction| match instruction {
        Instruction::Constant(number) => Measured::constant(number),
        Instruction::Value(value) => Measured::constant(environment.values[value as usize]),
        _ => Measured::variable(environment.operand(instruction)),
    };
    expr.fold(operand, apply).distance_to(true)
}

/// The value of a subexpression, and how far it is from changing between true and false.
#[derive(Clone, Copy)]
struct Measured {
    value: Number,
    margin: f64,
    is_constant: bool,
}

impl Measured {
    fn constant(value: Number) -> Self {
        Self { value, margin: f64::INFINITY, is_constant: true }
    }

    fn variable(value: Number) -> Self {
        let margin = if value.is_zero() { 1.0 } else { value.to_f64().abs() };
        Self { value, margin, is_constant: false }
    }

    fn distance_to(self, truth: bool) -> f64 {
        if self.value.is_zero() == truth { self.margin } else { 0.0 }
    }
}

fn apply(operator: Operator, operands: [Measured; 3]) -> Measured {
    let value = operator.apply(operands.map(|operand| operand.value));
    if operands.iter().all(|operand| operand.is_constant) {
        return Measured::constant(value);
    }
    let [first, second, third] = operands;
    // The margin is the distance to the truth value that the result does not have.
    let goal = value.is_zero();
    let both = first.distance_to(goal) + second.distance_to(goal);
    let either = first.distance_to(goal).min(second.distance_to(goal));
    let gap = (first.value - second.value).to_f64().abs();
    let margin = match (operator, goal) {
        _ if operator.compares() => gap,
        (Operator::And | Operator::Multiply | Operator::Min, true) => both,
        (Operator::Or, false) => both,
        (Operator::And | Operator::Multiply, false) | (Operator::Or | Operator::Add, true) => {
            either
        }
        // `max(0, X - 20)` rises from 0 when its other operand takes over.
        (Operator::Max, true) if gap > 0.0 => gap,
        (Operator::Max, true) => either,
        (Operator::Floor, true) => 1.0 - first.value.to_f64(),
        (Operator::Round, true) => 0.5 - first.value.to_f64().abs(),
        (Operator::If, _) => f64::min(
            first.distance_to(true) + second.distance_to(goal),
            first.distance_to(false) + third.distance_to(goal),
        ),
        (Operator::Not, _) => first.margin,
        (_, true) if first.value.is_zero() => first.margin,
        _ => Measured::variable(value).margin,
    };
    // A strict comparison of equal sides has no gap, and still does not hold.
    let margin = if margin.is_nan() { f64::INFINITY } else { margin.max(f64::MIN_POSITIVE) };
    Measured { value, margin, is_constant: false }
}
