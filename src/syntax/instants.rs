//! Evaluating the expressions that read or give a time, which decides what an instant is.
//!
//! Whatever `time` is compared with is computed without rounding error where that is possible (see
//! [`decimal`]). "Just after T" is the next float after T, so that it needs no special case in the
//! clock, the queue, conditions or effects.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use smallvec::SmallVec;

use super::Operator;
use super::curve::{ConditionForecast, Curve, Node};
use super::expr::{Environment, Expr, Instruction, Reading, ValueId, fold};
use crate::decimal;
use crate::number::Number;

/// How a part of an expression depends on the time.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Free,
    /// It is `time` itself.
    Alone,
    Mixed,
}

impl Use {
    fn of_result(operands: [Self; 3]) -> Self {
        if operands == [Self::Free; 3] { Self::Free } else { Self::Mixed }
    }

    /// If the operator compares `time` with something free of it, returns the index of that operand.
    fn threshold_side(operator: Operator, operands: [Self; 3]) -> Option<usize> {
        match operands {
            [Self::Alone, Self::Free, _] if operator.compares() => Some(1),
            [Self::Free, Self::Alone, _] if operator.compares() => Some(0),
            _ => None,
        }
    }
}

impl Expr {
    /// Evaluates an expression that gives a time and reads only params and rates, such as the one
    /// after `at`. Times that are equal as written give the same float.
    pub fn evaluate_time(&self, value: impl Fn(ValueId) -> Number) -> f64 {
        time_of(&self.postfix, |instruction| match instruction {
            Instruction::Value(id) => value(id),
            _ => Environment::of_values(&[]).operand(instruction),
        })
    }

    /// Returns whether `time` is compared with anything, so that the expression cannot be evaluated
    /// one operator at a time.
    pub fn compares_time(&self) -> bool {
        !self.threshold_ranges().is_empty()
    }

    /// Returns whether the param or rate is part of something that `time` is compared with.
    pub fn compares_time_with(&self, value: ValueId) -> bool {
        let mut ranges = self.threshold_ranges().into_iter();
        ranges.any(|range| self.postfix[range].contains(&Instruction::Value(value)))
    }

    /// Works out what the passing of time does to this condition, from the environment's time on. No
    /// aggregate in it may read the time.
    pub fn forecast(&self, environment: &Environment<'_>) -> ConditionForecast {
        if !self.reads_time() {
            return ConditionForecast::steady(!self.evaluate(environment).is_zero());
        }
        self.curve(environment).forecast(environment.time)
    }

    /// Fills in all but the time. No aggregate in the expression may read the time.
    pub fn curve(&self, environment: &Environment<'_>) -> Curve {
        self.curve_with(environment, &|at| {
            Curve::constant((environment.read)(Reading::Aggregate(at)).to_f64())
        })
    }

    /// Fills in all but the time. `of_aggregate` gives the curve of an aggregate that reads it.
    pub fn curve_with(
        &self,
        environment: &Environment<'_>,
        of_aggregate: &dyn Fn(usize) -> Curve,
    ) -> Curve {
        let (nodes, mut thresholds) = (RefCell::new(SmallVec::new()), self.thresholds(environment));
        // Each operand is represented by where its nodes start, by its use of time and by its value.
        let operand = |instruction| {
            let (mut nodes, usage) = (nodes.borrow_mut(), self.use_of(instruction));
            let (start, mut value) = (nodes.len(), Number::ZERO);
            match (usage, instruction) {
                (Use::Alone, _) => nodes.push(Node::Time),
                (Use::Mixed, Instruction::Read(Reading::Aggregate(at))) => {
                    nodes.extend(of_aggregate(at).0)
                }
                _ => {
                    value = environment.operand(instruction);
                    nodes.push(Node::Constant(value.to_f64()));
                }
            }
            (start, usage, value)
        };
        self.fold(operand, |operator, operands| {
            let (mut nodes, uses) = (nodes.borrow_mut(), operands.map(|it| it.1));
            let (start, usage) = (operands[0].0, Use::of_result(uses));
            if usage == Use::Free {
                let value = operator.apply(operands.map(|it| it.2));
                nodes.truncate(start);
                nodes.push(Node::Constant(value.to_f64()));
                return (start, usage, value);
            }
            if let Some(side) = Use::threshold_side(operator, uses)
                && let Some(threshold) = thresholds.next()
            {
                nodes[operands[side].0] = Node::Constant(threshold);
            }
            nodes.push(Node::Apply(operator));
            (start, usage, Number::ZERO)
        });
        Curve(nodes.into_inner())
    }

    /// Evaluates the expression with exact thresholds in place of what `time` is compared with.
    pub(super) fn evaluate_at_instant(&self, environment: &Environment<'_>) -> Number {
        let mut thresholds = self.thresholds(environment);
        let operand = |it| (environment.operand(it), self.use_of(it));
        let (value, _) = self.fold(operand, |operator, operands| {
            let (mut values, uses) = (operands.map(|it| it.0), operands.map(|it| it.1));
            if let Some(side) = Use::threshold_side(operator, uses)
                && let Some(threshold) = thresholds.next()
            {
                values[side] = Number::Real(threshold);
            }
            (operator.apply(values), Use::of_result(uses))
        });
        value
    }

    fn use_of(&self, instruction: Instruction) -> Use {
        match instruction {
            Instruction::Time => Use::Alone,
            Instruction::Read(Reading::Aggregate(at)) if self.aggregates[at].value.reads_time() => {
                Use::Mixed
            }
            _ => Use::Free,
        }
    }

    /// The times that `time` is compared with, in the order in which the comparisons are evaluated.
    fn thresholds(&self, environment: &Environment<'_>) -> impl Iterator<Item = f64> {
        let ranges = self.threshold_ranges().into_iter();
        ranges.map(|range| time_of(&self.postfix[range], |it| environment.operand(it)))
    }

    /// Returns the instructions of each operand that `time` is compared with.
    fn threshold_ranges(&self) -> SmallVec<[Range<usize>; 4]> {
        let (mut ranges, position) = (SmallVec::new(), Cell::new(0));
        let advance = || position.replace(position.get() + 1);
        // Each operand is represented by where it starts, and by its use of time.
        let operand = |instruction| (advance(), self.use_of(instruction));
        self.fold(operand, |operator, operands| {
            let (bounds, uses) =
                ([operands[0].0, operands[1].0, advance()], operands.map(|it| it.1));
            ranges.extend(
                Use::threshold_side(operator, uses).map(|side| bounds[side]..bounds[side + 1]),
            );
            (bounds[0], Use::of_result(uses))
        });
        ranges
    }
}

/// Evaluates instructions that give a time, and removes the rounding error after each operation.
fn time_of(postfix: &[Instruction], operand: impl Fn(Instruction) -> Number) -> f64 {
    let time = fold(postfix, operand, |operator, operands| {
        let result = operator.apply(operands);
        let Number::Real(time) = result else { return result };
        Number::Real(match (operator, operands) {
            (Operator::Add | Operator::Subtract, [left, right, _]) => {
                decimal::snap_sum(time, left.to_f64().abs().max(right.to_f64().abs()))
            }
            _ => decimal::snap(time),
        })
    });
    match (postfix, time) {
        // A param or a trait may have been computed with rounding, unlike a literal.
        ([Instruction::Value(_) | Instruction::Read(_)], Number::Real(time)) => decimal::snap(time),
        _ => time.to_f64(),
    }
}
