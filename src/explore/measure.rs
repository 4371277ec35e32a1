//! Turns the probabilities of the states into the means and deviations that were asked for.

use indexmap::IndexMap;

use super::column::{Accuracy, Distribution, Estimate, ExactColumn};
use super::space::{Kind, Space, StateId};
use crate::encoding::BraneMachine;
use crate::error::{Result, fail};
use crate::number::Number;
use crate::sim::Spread;
use crate::sorting::Sorting;
use crate::syntax::{self, Expr};
use crate::text::quoted;

/// If more probability than this is lost, there is no result.
pub const MOST_LOST: f64 = 1e-6;
/// A histogram leaves out the bars whose mean is below this number of cells.
const LEAST_CELLS: f64 = 1e-12;

/// What to measure in each state.
#[derive(Clone, Copy)]
pub enum Measured<'a> {
    Observables,
    Histogram(&'a Spread),
    /// One expression, of which only the mean needs to have all its digits.
    Mean(&'a Expr),
    /// Whether the state is a dead end. That is known only once it has been expanded, so this
    /// suits the long run alone.
    Stuck,
}

impl Measured<'_> {
    /// Refuses what cannot be evaluated in a state.
    pub(super) fn check(self, machine: &BraneMachine) -> Result<()> {
        let is_timed = |expr: &Expr| expr.reads_time() || expr.reads_step();
        let mut observables = machine.calculus().model().observables.iter();
        match (self, observables.find(|(_, it)| is_timed(it))) {
            (Self::Observables, Some((name, _))) => fail!(
                "the observable {} reads `time` or `step`, which a state does not have",
                quoted(name)
            ),
            (
                Self::Mean(expr)
                | Self::Histogram(Spread { column: syntax::CellColumn { expr, .. }, .. }),
                _,
            ) if is_timed(expr) => {
                fail!("a state has no `time` and no `step`, so the expression cannot read them")
            }
            _ => Ok(()),
        }
    }
}

/// The results at one time.
#[derive(Clone, Debug)]
pub struct Sample {
    /// The columns in order, each with its observable's index or its key in the histogram.
    pub columns: Vec<(i128, Estimate)>,
    /// The probability that the solver has left out by this time.
    pub lost: f64,
}

impl Sample {
    pub(super) fn can_improve(&self) -> bool {
        self.columns.iter().any(|(_, estimate)| estimate.can_improve)
    }
}

/// The distribution of each column, for one vector of probabilities.
pub struct ColumnReading {
    lost: f64,
    kept: f64,
    columns: Vec<Distribution>,
}

/// The measured values in some of the states.
pub struct Columns<'a> {
    measured: Measured<'a>,
    columns: IndexMap<i128, ExactColumn>,
    /// How many states have been recorded.
    pub states: usize,
}

impl<'a> Columns<'a> {
    pub fn new(measured: Measured<'a>) -> Self {
        Self { measured, columns: IndexMap::new(), states: 0 }
    }

    /// Evaluates the columns in a state. States must be recorded in order.
    pub fn record(&mut self, space: &mut Space, state: StateId) {
        self.states += 1;
        let is_dead = space.kinds[state as usize] == Kind::Dead;
        let values: Vec<_> = match (space.mover.census(space.term(state)), self.measured) {
            (Err(halt), _) => return space.cut(state as usize, &halt),
            (Ok(census), Measured::Observables) => (0..).zip(census.observables()).collect(),
            (Ok(census), Measured::Histogram(spread)) => match spread.bars(&census) {
                Ok(bars) => {
                    bars.into_iter().map(|(value, cells)| (spread.key_of(value), cells)).collect()
                }
                Err(halt) => return space.cut(state as usize, &halt),
            },
            (Ok(census), Measured::Mean(expr)) => vec![(0, census.evaluate(expr))],
            (Ok(_), Measured::Stuck) => vec![(0, Number::Whole(is_dead.into()))],
        };
        let observables = &space.mover.brane().model().observables;
        for (key, value) in values {
            let column = self.columns.entry(key).or_insert_with(|| match self.measured {
                Measured::Observables => ExactColumn::new(observables[key as usize].is_condition()),
                Measured::Histogram(_) => ExactColumn::new(false),
                Measured::Mean(expr) => ExactColumn::new(expr.is_condition()).for_mean_only(),
                Measured::Stuck => ExactColumn::new(true).for_mean_only(),
            });
            column.push(state, value);
        }
    }

    /// Every state that has a probability must have been recorded.
    pub fn read(&self, space: &Space, chances: &[f64]) -> ColumnReading {
        let (mut chances, mut lost) = (chances.to_vec(), 0.0);
        chances.resize(space.kinds.len(), 0.0);
        for (chance, _) in chances.iter_mut().zip(&space.kinds).filter(|it| *it.1 == Kind::Cut) {
            lost += std::mem::take(chance);
        }
        let kept = chances.iter().sum();
        let columns = self.columns.values().map(|column| column.distribution(&chances, kept));
        ColumnReading { lost, kept, columns: columns.collect() }
    }

    /// Returns the results for a weighted average of readings. `accuracy.lost` is in addition to
    /// the probability that the readings found in cut states.
    pub fn sample(&self, readings: &[(f64, &ColumnReading)], accuracy: Accuracy) -> Sample {
        let lost = readings.iter().fold(accuracy.lost, |sum, (weight, it)| sum + weight * it.lost);
        let is_histogram = matches!(self.measured, Measured::Histogram(_));
        let estimate = |(at, (&key, column)): (usize, (&i128, &ExactColumn))| {
            // A bar that was first seen after a reading had no cells in it.
            let parts = readings.iter().map(|&(weight, ColumnReading { kept, columns, .. })| {
                (weight, columns.get(at).copied().unwrap_or(Distribution::zero(*kept)))
            });
            let (distribution, accuracy) =
                (Distribution::mix(parts), Accuracy { lost, ..accuracy });
            let is_left_out = is_histogram && distribution.mean() < LEAST_CELLS;
            (!is_left_out).then(|| (key, column.estimate(distribution, self.states, accuracy)))
        };
        let mut columns: Vec<_> = self.columns.iter().enumerate().filter_map(estimate).collect();
        columns.order_by_key(|&(key, _)| key);
        Sample { columns, lost }
    }
}
