//! An expression as a function of time alone, and the search for when such a condition turns.

use smallvec::{SmallVec, smallvec};

use super::Operator;
use super::bounds::bound_over_time;
use crate::machine::{Deadline, Interval};

/// A search gives up after looking at this many stretches of time. A crossing takes about 100.
const MOST_STRETCHES: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Node {
    Constant(f64),
    Time,
    Apply(Operator),
}

/// What is left of an expression when all but the time has been filled in, in postfix order.
#[derive(Clone, Debug)]
pub struct Curve(pub(super) SmallVec<[Node; 12]>);

/// What the passing of time alone does to a condition, while the state stays as it is.
#[derive(Clone, Copy, Debug)]
pub struct ConditionForecast {
    /// Whether the condition holds at the start of the forecast.
    pub holds: bool,
    /// When the condition turns false, if that comes before `turns_true`. Otherwise it is infinite.
    pub turns_false: f64,
    /// When the condition next turns true. It is infinite if that never happens.
    pub turns_true: f64,
    /// Whether `turns_true` is just after a time, as it is for `time > 5`.
    pub is_just_after: bool,
    /// Whether the search gave up. `turns_true` is then only where [`Curve::extend`] must go on.
    pub is_provisional: bool,
}

impl ConditionForecast {
    /// Returns the forecast for a condition that time does not change.
    pub fn steady(holds: bool) -> Self {
        let never = f64::INFINITY;
        Self {
            holds,
            turns_false: never,
            turns_true: never,
            is_just_after: false,
            is_provisional: false,
        }
    }

    /// Returns the first time at which the condition changes in either direction.
    pub fn next_change(&self) -> f64 {
        self.turns_false.min(self.turns_true)
    }
}

impl Curve {
    pub fn constant(value: f64) -> Self {
        Self(smallvec![Node::Constant(value)])
    }

    /// Applies an operator to this curve, and to the `other` one if it takes two operands.
    pub fn apply(mut self, operator: Operator, other: Option<&Self>) -> Self {
        other.into_iter().for_each(|other| self.0.extend_from_slice(&other.0));
        self.0.push(Node::Apply(operator));
        self
    }

    pub fn at(&self, time: f64) -> f64 {
        self.fold(|constant| constant, time, Operator::apply_real)
    }

    /// Bounds the curve over a stretch of time.
    fn over(&self, stretch: Interval) -> Interval {
        let constant = |it: f64| if it.is_nan() { Interval::EMPTY } else { Interval::point(it) };
        self.fold(constant, stretch, bound_over_time)
    }

    /// The truth value that a condition has throughout a stretch of time, if bounds can show one.
    pub fn truth_over(&self, stretch: Interval) -> Option<bool> {
        let bounds = self.over(stretch);
        let may_be_true = bounds != Interval::point(0.0);
        let may_be_false = !bounds.is_known() || bounds.contains(0.0);
        (!(may_be_true && may_be_false)).then_some(may_be_true)
    }

    fn fold<T: Copy>(
        &self,
        constant: impl Fn(f64) -> T,
        time: T,
        apply: impl Fn(Operator, [T; 3]) -> T,
    ) -> T {
        let mut stack = SmallVec::<[T; 8]>::new();
        for &node in &self.0 {
            let value = match node {
                Node::Constant(value) => constant(value),
                Node::Time => time,
                Node::Apply(operator) => apply(operator, operator.pop_operands(&mut stack)),
            };
            stack.push(value);
        }
        stack[0]
    }

    /// The times that `time` is compared with, if the curve reads it in no other way.
    fn thresholds(&self) -> Option<SmallVec<[f64; 4]>> {
        let thresholds: SmallVec<_> = self.compared_times().collect();
        (thresholds.len() == self.0.iter().filter(|&&it| it == Node::Time).count())
            .then_some(thresholds)
    }

    fn compared_times(&self) -> impl Iterator<Item = f64> {
        self.0.array_windows().filter_map(|nodes| match *nodes {
            [Node::Time, Node::Constant(time), Node::Apply(operator)]
            | [Node::Constant(time), Node::Time, Node::Apply(operator)]
                if operator.compares() =>
            {
                Some(time)
            }
            _ => None,
        })
    }

    /// Finds the first float within `stretch` at which the condition has the `wanted` truth value.
    pub fn first(&self, wanted: bool, stretch: Interval) -> Deadline {
        let is_wanted = |time: f64| (self.at(time) != 0.0) == wanted;
        if is_wanted(stretch.low) {
            return Deadline::at(stretch.low);
        }
        let Some(thresholds) = self.thresholds() else { return self.bisect(wanted, stretch) };
        // The value can change only at a threshold, or just after one.
        let times = thresholds.into_iter().flat_map(|time| [time, time.next_up()]);
        let found = times.filter(|&time| stretch.contains(time) && is_wanted(time));
        Deadline::at(found.fold(f64::INFINITY, f64::min))
    }

    /// Goes through the floats in order, and skips each block over which bounds rule the value out.
    /// The blocks are those that share their leading bits, so the result does not depend on where
    /// the search starts.
    fn bisect(&self, wanted: bool, stretch: Interval) -> Deadline {
        let (mut low, last) = ((stretch.low + 0.0).to_bits(), stretch.high.min(f64::MAX).to_bits());
        // The block ends where this many of the lowest bits are all set.
        let mut level = u64::BITS - (low ^ last).leading_zeros();
        for _ in 0..MOST_STRETCHES {
            let high = (low | ((1 << level) - 1)).min(last);
            let truth =
                self.truth_over(Interval { low: f64::from_bits(low), high: f64::from_bits(high) });
            if truth.is_none() {
                level = (low ^ high).ilog2();
            } else if truth == Some(wanted) {
                return Deadline::at(f64::from_bits(low));
            } else if high == last {
                return Deadline::NEVER;
            } else {
                low = high + 1;
                level = low.trailing_zeros();
            }
        }
        Deadline { time: f64::from_bits(low), is_provisional: true }
    }

    /// Works out what the passing of time does to this condition, from the time `from` on.
    pub fn forecast(&self, from: f64) -> ConditionForecast {
        self.extend(ConditionForecast {
            turns_true: from,
            ..ConditionForecast::steady(self.at(from) != 0.0)
        })
    }

    /// Goes on with the search of a provisional forecast.
    pub fn extend(&self, forecast: ConditionForecast) -> ConditionForecast {
        let ConditionForecast { holds, mut turns_false, turns_true: mut from, .. } = forecast;
        if holds && turns_false == f64::INFINITY {
            let end = self.first(false, Interval::starting_at(from));
            if end.is_provisional || end == Deadline::NEVER {
                return ConditionForecast {
                    turns_true: end.time,
                    is_provisional: end.is_provisional,
                    ..forecast
                };
            }
            (turns_false, from) = (end.time, end.time);
        }
        let Deadline { time, is_provisional } = self.first(true, Interval::starting_at(from));
        let is_just_after =
            time.is_finite() && self.compared_times().any(|it| it.next_up() == time);
        ConditionForecast { holds, turns_false, turns_true: time, is_just_after, is_provisional }
    }
}
