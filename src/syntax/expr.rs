//! Expressions with their names looked up and their `let`s expanded, ready to evaluate.
//!
//! This module also decides what an instant is. Whatever `time` is compared with is computed
//! without rounding error where that is possible (see [`decimal`]). "Just after T" is the next float
//! after T, so that it needs no special case in the clock, the queue, conditions or effects.

use std::cell::Cell;
use std::ops::Range;

use smallvec::SmallVec;

use super::{Operator, Selector};
use crate::decimal;
use crate::number::Number;
use crate::sorting::Sorting;

/// An index into the model's params and rates.
pub type ValueId = u32;

/// Whether a value is shown as a number, or as `true` or `false`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Number,
    Condition,
}

/// One element of an expression in postfix order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instruction {
    Constant(Number),
    /// A param or a rate, which can change during a run.
    Value(ValueId),
    /// The count of the selector that has this index in the expression.
    Count(usize),
    Time,
    Step,
    Apply(Operator),
}

/// The parts of a running simulation that an expression can read.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    pub values: &'a [Number],
    pub time: f64,
    pub step: u64,
    /// Returns the count of the selector that has this index in the expression.
    pub count: &'a dyn Fn(usize) -> Number,
}

impl<'a> Environment<'a> {
    /// Returns the environment for an expression that reads only params and rates.
    pub fn of_values(values: &'a [Number]) -> Self {
        Self { values, time: 0.0, step: 0, count: &|_| Number::ZERO }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Expr {
    pub(super) postfix: Vec<Instruction>,
    pub selectors: Vec<Selector>,
    /// The source text of each selector, such as `P` or `count(X in $x)`.
    pub spellings: Vec<String>,
    pub kind: Kind,
    /// The source text, on one line.
    pub text: String,
}

/// What the passing of time alone does to a condition, while the state stays as it is.
#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    /// Whether the condition holds at the start of the forecast.
    pub holds: bool,
    /// When the condition turns false, if that comes before `turns_true`. Otherwise it is infinite.
    pub turns_false: f64,
    /// When the condition next turns true. It is infinite if that never happens.
    pub turns_true: f64,
    /// Whether `turns_true` is just after a time, as it is for `time > 5`.
    pub is_just_after: bool,
}

impl Forecast {
    /// Returns the forecast for a condition that time does not change.
    pub fn steady(holds: bool) -> Self {
        Self { holds, turns_false: f64::INFINITY, turns_true: f64::INFINITY, is_just_after: false }
    }

    /// Returns the first time at which the condition changes in either direction.
    pub fn next_change(&self) -> f64 {
        self.turns_false.min(self.turns_true)
    }
}

/// The times that `time` is compared with, in the order in which the comparisons are evaluated.
type Thresholds = SmallVec<[f64; 4]>;

impl Expr {
    pub fn evaluate(&self, environment: &Environment<'_>) -> Number {
        if self.reads_time() {
            return self.evaluate_with(environment, &self.thresholds(environment));
        }
        self.fold(|instruction| operand(instruction, environment), Operator::apply)
    }

    /// Evaluates an expression that gives a time and reads only params and rates, such as the one
    /// after `at`. Times that are equal as written give the same float.
    pub fn evaluate_time(&self, value: impl Fn(ValueId) -> Number) -> f64 {
        time_of(&self.postfix, |instruction| match instruction {
            Instruction::Value(id) => value(id),
            _ => operand(instruction, &Environment::of_values(&[])),
        })
    }

    /// Evaluates the expression over any type of value. `apply` always gets three operands, so an
    /// operator that has fewer gets its last one repeated.
    pub fn fold<T: Copy>(
        &self,
        operand: impl FnMut(Instruction) -> T,
        apply: impl FnMut(Operator, [T; 3]) -> T,
    ) -> T {
        fold(&self.postfix, operand, apply)
    }

    /// Returns the params and rates that the expression reads, each once.
    pub fn values(&self) -> Vec<ValueId> {
        let read = self.postfix.iter().filter_map(|instruction| match *instruction {
            Instruction::Value(value) => Some(value),
            _ => None,
        });
        read.collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }

    pub fn reads_time(&self) -> bool {
        self.postfix.iter().any(|instruction| matches!(instruction, Instruction::Time))
    }

    pub fn reads_step(&self) -> bool {
        self.postfix.contains(&Instruction::Step)
    }

    /// Returns whether a step can change the value other than through a param or a rate.
    pub fn reads_state(&self) -> bool {
        !self.selectors.is_empty() || self.reads_step()
    }

    /// Returns whether the param or rate is part of something that `time` is compared with.
    pub fn compares_time_with(&self, value: ValueId) -> bool {
        let mut ranges = self.threshold_ranges().into_iter();
        ranges.any(|range| self.postfix[range].contains(&Instruction::Value(value)))
    }

    /// Returns whether the outermost operator is a comparison, `and`, `or` or `not`.
    pub fn is_condition(&self) -> bool {
        matches!(self.postfix.last(), Some(Instruction::Apply(operator)) if operator.gives_truth())
    }

    /// Returns whether `time` only ever stands alone in a comparison with something free of time.
    /// Only then does [`Self::forecast`] find every change between two steps.
    pub fn only_compares_time(&self) -> bool {
        #[derive(Clone, Copy, PartialEq)]
        enum Use {
            Free,
            Alone,
            Compared,
            Mixed,
        }
        let operand = |it| if it == Instruction::Time { Use::Alone } else { Use::Free };
        let usage = self.fold(operand, |operator, operands| match operands {
            [Use::Free, Use::Free, Use::Free] => Use::Free,
            [Use::Alone, Use::Free, _] | [Use::Free, Use::Alone, _] if operator.compares() => {
                Use::Compared
            }
            _ if operands.contains(&Use::Alone) || operands.contains(&Use::Mixed) => Use::Mixed,
            _ => Use::Compared,
        });
        matches!(usage, Use::Free | Use::Compared)
    }

    /// Works out what the passing of time does to this condition, from the environment's time on.
    pub fn forecast(&self, environment: &Environment<'_>) -> Forecast {
        if !self.reads_time() {
            return Forecast::steady(!self.evaluate(environment).is_zero());
        }
        let thresholds = self.thresholds(environment);
        let holds_at = |time| {
            !self.evaluate_with(&Environment { time, ..*environment }, &thresholds).is_zero()
        };
        let mut forecast = Forecast::steady(holds_at(environment.time));

        // The value can change only at a threshold, or just after one.
        let mut finite: Thresholds =
            thresholds.iter().copied().filter(|it| it.is_finite()).collect();
        finite.order_by(f64::total_cmp);
        finite.dedup();
        let candidates = finite.into_iter().flat_map(|it| [(it, false), (it.next_up(), true)]);
        let mut holds = forecast.holds;
        for (time, is_just_after) in candidates.filter(|&(time, _)| time > environment.time) {
            match (holds, holds_at(time)) {
                (true, false) => (forecast.turns_false, holds) = (time, false),
                (false, true) => return Forecast { turns_true: time, is_just_after, ..forecast },
                _ => {}
            }
        }
        forecast
    }

    /// Evaluates the expression with `thresholds` in place of what `time` is compared with.
    fn evaluate_with(&self, environment: &Environment<'_>, thresholds: &[f64]) -> Number {
        let mut thresholds = thresholds.iter();
        let operand = |it| (operand(it, environment), it == Instruction::Time);
        let (value, _) = self.fold(operand, |operator, operands| {
            let mut values = operands.map(|(value, _)| value);
            if let Some(side) = threshold_side(operator, operands.map(|(_, is_time)| is_time))
                && let Some(&threshold) = thresholds.next()
            {
                values[side] = Number::Real(threshold);
            }
            (operator.apply(values), false)
        });
        value
    }

    fn thresholds(&self, environment: &Environment<'_>) -> Thresholds {
        let ranges = self.threshold_ranges().into_iter();
        ranges.map(|range| time_of(&self.postfix[range], |it| operand(it, environment))).collect()
    }

    /// Returns the instructions of each operand that `time` is compared with.
    fn threshold_ranges(&self) -> SmallVec<[Range<usize>; 4]> {
        let (mut ranges, position) = (SmallVec::new(), Cell::new(0));
        let advance = || position.replace(position.get() + 1);
        // Each operand is represented by where it starts, and by whether it is `time`.
        let operand = |instruction| (advance(), instruction == Instruction::Time);
        self.fold(operand, |operator, operands| {
            let bounds = [operands[0].0, operands[1].0, advance()];
            let side = threshold_side(operator, operands.map(|(_, is_time)| is_time));
            ranges.extend(side.map(|side| bounds[side]..bounds[side + 1]));
            (bounds[0], false)
        });
        ranges
    }

    /// Formats a value of this expression for the user.
    pub fn show(&self, value: Number) -> String {
        match self.kind {
            Kind::Number => value.to_string(),
            Kind::Condition => (!value.is_zero()).to_string(),
        }
    }
}

fn fold<T: Copy>(
    postfix: &[Instruction],
    mut operand: impl FnMut(Instruction) -> T,
    mut apply: impl FnMut(Operator, [T; 3]) -> T,
) -> T {
    let mut stack = SmallVec::<[T; 8]>::new();
    for &instruction in postfix {
        let value = match instruction {
            Instruction::Apply(operator) => {
                let (first, last) = (stack.len() - operator.arity(), stack.len() - 1);
                let operands = std::array::from_fn(|at| stack[last.min(first + at)]);
                stack.truncate(first);
                apply(operator, operands)
            }
            _ => operand(instruction),
        };
        stack.push(value);
    }
    stack[0]
}

/// If the operator compares `time` with something else, returns the index of that other operand.
fn threshold_side(operator: Operator, is_time: [bool; 3]) -> Option<usize> {
    (operator.compares() && is_time[0] != is_time[1]).then_some(usize::from(is_time[0]))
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
        // A param may have been computed with rounding, unlike a literal.
        ([Instruction::Value(_)], Number::Real(time)) => decimal::snap(time),
        _ => time.to_f64(),
    }
}

fn operand(instruction: Instruction, environment: &Environment<'_>) -> Number {
    match instruction {
        Instruction::Constant(number) => number,
        Instruction::Value(value) => environment.values[value as usize],
        Instruction::Count(selector) => (environment.count)(selector),
        Instruction::Time => Number::Real(environment.time),
        Instruction::Step | Instruction::Apply(_) => environment.step.into(),
    }
}
