//! Means and deviations from the master equation, for `run --exact`.
//!
//! The solver leaves out states whose probability is negligible. That can spoil a result which is
//! itself tiny, so the equation is solved again with a lower threshold until every result has ten
//! digits or a budget is spent. What is still uncertain then is rounded away.

use std::collections::VecDeque;

use indexmap::IndexMap;

use super::column::{Column, Distribution, Estimate};
use super::space::{Kind, Pulse, Search, Space, StateId};
use super::transient::{Accuracy, Sampler, Transient};
use crate::error::{Result, fail};
use crate::number::{Number, brief};
use crate::sorting::Sorting;
use crate::syntax::Spread;
use crate::text::quoted;

/// If more probability than this is lost, the solver stops with an error.
const MOST_LOST: f64 = 1e-6;
/// The probability below which a state is left out, in the first pass and in each later one.
const NEGLIGIBLE: f64 = 1e-18;
const REFINEMENTS: [f64; 5] = [1e-26, 1e-45, 1e-90, 1e-180, 1e-290];
/// The work that all the later passes may take together. It is a few seconds' worth.
const REFINEMENT_BUDGET: f64 = 3e9;
/// A histogram leaves out the bars whose mean is below this number of cells.
const LEAST_CELLS: f64 = 1e-12;

/// What to measure in each state.
#[derive(Clone, Copy)]
pub enum Measured<'a> {
    Observables,
    Histogram(&'a Spread),
}

/// The results at one time.
#[derive(Clone, Debug)]
pub struct Sample {
    /// The columns in order, each with its observable's index or its value in the histogram.
    pub columns: Vec<(i128, Estimate)>,
    /// The probability that the solver has left out by this time.
    pub lost: f64,
}

impl Sample {
    fn can_improve(&self) -> bool {
        self.columns.iter().any(|(_, estimate)| estimate.can_improve)
    }
}

/// Passes the samples on in order, and holds back those that a later pass may improve.
struct Output<'a> {
    take: &'a mut dyn FnMut(Sample) -> bool,
    /// How many samples have been passed on. The held ones follow them.
    given: usize,
    held: VecDeque<Sample>,
    /// Whether `take` has asked to stop.
    is_closed: bool,
}

impl Output<'_> {
    fn release(&mut self, is_ready: impl Fn(&Sample) -> bool) {
        while let Some(sample) = self.held.pop_front_if(|sample| is_ready(sample)) {
            self.given += 1;
            self.is_closed = self.is_closed || !(self.take)(sample);
        }
    }

    /// Stores the sample for the time with this index. Returns false if it has lost much more
    /// than the sample of an earlier pass, as happens when the states reach their limit.
    fn offer(&mut self, index: usize, sample: Sample) -> bool {
        match index.checked_sub(self.given).map(|at| self.held.get_mut(at)) {
            None => {}
            Some(None) => self.held.push_back(sample),
            Some(Some(old)) if !old.can_improve() => {}
            Some(Some(old)) if sample.lost <= old.lost => *old = sample,
            Some(Some(old)) => return sample.lost < 2.0 * old.lost,
        }
        self.release(|sample| !sample.can_improve());
        true
    }
}

/// One solution of the master equation, with one threshold for what is negligible.
struct Pass<'a, 'o> {
    measured: Measured<'a>,
    columns: IndexMap<i128, Column>,
    /// How many states the columns have values for.
    states: usize,
    output: &'a mut Output<'o>,
    /// The index of the next sample's time.
    next: usize,
    /// The lost probability of the sample at which the pass gave up, if it did.
    excess: Option<f64>,
}

/// The distribution of each column, for one vector of probabilities.
struct Reading {
    lost: f64,
    kept: f64,
    columns: Vec<Distribution>,
}

impl<'a, 'o> Pass<'a, 'o> {
    fn new(measured: Measured<'a>, output: &'a mut Output<'o>) -> Self {
        let (columns, next) = (IndexMap::new(), output.given);
        Self { measured, columns, states: 0, output, next, excess: None }
    }

    fn record_values(&mut self, space: &mut Space, state: StateId) {
        let values: Vec<_> = match (space.mover.census(space.term(state)), self.measured) {
            (Err(halt), _) => return space.cut(state as usize, &halt),
            (Ok(census), Measured::Observables) => (0..).zip(census.observables()).collect(),
            (Ok(census), Measured::Histogram(spread)) => {
                let key = |value: Number| value.nearly_whole().unwrap_or(i128::MAX);
                let bars = census.spread(spread).into_iter();
                bars.map(|(value, cells)| (key(value), cells)).collect()
            }
        };
        let observables = &space.mover.brane().model().observables;
        for (key, value) in values {
            let column = self.columns.entry(key).or_insert_with(|| {
                let is_observable = matches!(self.measured, Measured::Observables);
                Column::new(is_observable && observables[key as usize].is_condition())
            });
            column.push(state, value);
        }
    }
}

impl Sampler for Pass<'_, '_> {
    type Reading = Reading;

    fn read(&mut self, space: &mut Space, chances: &[f64]) -> Reading {
        // The states that have no probability yet are included, to show where the values may go.
        while self.states < space.states() {
            self.states += 1;
            self.record_values(space, self.states as StateId);
        }
        let (mut chances, mut lost) = (chances.to_vec(), 0.0);
        chances.resize(self.states + 1, 0.0);
        for (chance, _) in chances.iter_mut().zip(&space.kinds).filter(|it| *it.1 == Kind::Cut) {
            lost += std::mem::take(chance);
        }
        let kept = chances.iter().sum();
        let columns = self.columns.values().map(|column| column.distribution(&chances, kept));
        Reading { lost, kept, columns: columns.collect() }
    }

    fn sample(&mut self, readings: &[(f64, &Reading)], accuracy: Accuracy) -> bool {
        let lost = readings.iter().fold(accuracy.lost, |sum, (weight, it)| sum + weight * it.lost);
        let is_histogram = matches!(self.measured, Measured::Histogram(_));
        let estimate = |(at, (&key, column)): (usize, (&i128, &Column))| {
            // A bar that was first seen after a reading had no cells in it.
            let parts = readings.iter().map(|&(weight, Reading { kept, columns, .. })| {
                (weight, columns.get(at).copied().unwrap_or(Distribution::zero(*kept)))
            });
            let (distribution, accuracy) =
                (Distribution::mix(parts), Accuracy { lost, ..accuracy });
            let is_left_out = is_histogram && distribution.mean() < LEAST_CELLS;
            (!is_left_out).then(|| (key, column.estimate(distribution, self.states, accuracy)))
        };
        let mut columns: Vec<_> = self.columns.iter().enumerate().filter_map(estimate).collect();
        columns.order_by_key(|&(key, _)| key);
        if lost > MOST_LOST || !self.output.offer(self.next, Sample { columns, lost }) {
            self.excess = Some(lost);
            return false;
        }
        self.next += 1;
        !self.output.is_closed
    }
}

/// Passes `take` a sample for each of the `times`, until it returns false. Returns the number of
/// states that were looked at. After an error, the samples that were passed on are still valid.
pub fn exact(
    search: Search<'_>,
    measured: Measured<'_>,
    times: &[f64],
    take: &mut dyn FnMut(Sample) -> bool,
    pulse: Pulse<'_>,
) -> Result<usize> {
    let mut observables = search.machine.calculus().model().observables.iter();
    if let (Measured::Observables, Some((name, _))) =
        (measured, observables.find(|(_, it)| it.reads_time() || it.reads_step()))
    {
        fail!(
            "the observable {} reads `time` or `step`, which a state does not have",
            quoted(name)
        );
    }
    let mut output = Output { take, given: 0, held: VecDeque::new(), is_closed: false };
    let solved = solve(search, measured, times, &mut output, pulse);
    let refined = refine(search, measured, times, &mut output, pulse);
    output.release(|_| true);
    Ok(solved?.max(refined?))
}

/// Makes the first pass over all the times, and returns the number of states.
fn solve(
    search: Search<'_>,
    measured: Measured<'_>,
    times: &[f64],
    output: &mut Output<'_>,
    pulse: Pulse<'_>,
) -> Result<usize> {
    let mut pass = Pass::new(measured, output);
    let mut transient = Transient::new(search, None, NEGLIGIBLE)?;
    if let Some(reason) = transient.run(times, &mut pass, pulse)? {
        fail!("{reason}");
    } else if let Some(lost) = pass.excess {
        fail!(
            "by time {}, a probability of {} is lost, above the limit of 1e-6: {}",
            brief(times[pass.next]),
            brief(lost),
            transient.space.gap().unwrap_or("the probability is spread over too many states")
        );
    }
    Ok(transient.space.states())
}

/// Solves again for the samples that are held back, and returns the largest number of states that
/// improved one. A pass that runs out of states or of budget leaves the later samples as they are.
fn refine(
    search: Search<'_>,
    measured: Measured<'_>,
    times: &[f64],
    output: &mut Output<'_>,
    pulse: Pulse<'_>,
) -> Result<usize> {
    let (mut budget, mut states) = (REFINEMENT_BUDGET, 0);
    for negligible in REFINEMENTS {
        let last = output.held.iter().rposition(Sample::can_improve);
        let Some(last) = last.filter(|_| !output.is_closed) else { break };
        let (first, times) = (output.given, &times[output.given..][..=last]);
        let mut pass = Pass::new(measured, output);
        let mut transient = Transient::new(search, None, negligible)?;
        transient.budget = budget;
        let is_abandoned = transient.run(times, &mut pass, pulse)?.is_some();
        if pass.next > first {
            states = transient.space.states();
        }
        if is_abandoned || pass.excess.is_some() {
            break;
        }
        budget -= transient.cost();
    }
    Ok(states)
}
