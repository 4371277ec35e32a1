//! Means and deviations from the master equation, for `run --exact`.
//!
//! The solver leaves out states whose probability is negligible. That can spoil a result which is
//! itself tiny, so the equation is solved again with a lower threshold until every result has ten
//! digits or a budget is spent. What is still uncertain then is rounded away.

use std::collections::VecDeque;

use super::column::Accuracy;
use super::measure::{ColumnReading, Columns, MOST_LOST, Measured, Sample};
use super::progress::OnProgress;
use super::search::Search;
use super::solution::Sampler;
use super::space::{Space, StateId};
use super::steady::long_run;
use super::transient::Transient;
use crate::error::{Result, fail};
use crate::number::brief;

/// The probability below which a state is left out, in the first pass and in each later one.
const NEGLIGIBLE: f64 = 1e-18;
const REFINEMENTS: [f64; 5] = [1e-26, 1e-45, 1e-90, 1e-180, 1e-290];
/// The work that all the later passes may take together. It is a few seconds' worth.
const REFINEMENT_BUDGET: f64 = 3e9;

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
    columns: Columns<'a>,
    output: &'a mut Output<'o>,
    /// The index of the next sample's time.
    next: usize,
    /// The lost probability of the sample at which the pass gave up, if it did.
    excess: Option<f64>,
}

impl<'a, 'o> Pass<'a, 'o> {
    fn new(measured: Measured<'a>, output: &'a mut Output<'o>) -> Self {
        Self { columns: Columns::new(measured), next: output.given, output, excess: None }
    }
}

impl Sampler for Pass<'_, '_> {
    type Reading = ColumnReading;

    fn read(&mut self, space: &mut Space, chances: &[f64]) -> ColumnReading {
        // The states that have no probability yet are included, to show where the values may go.
        while self.columns.states < space.states() {
            self.columns.record(space, self.columns.states as StateId + 1);
        }
        self.columns.read(space, chances)
    }

    fn sample(&mut self, readings: &[(f64, &ColumnReading)], accuracy: Accuracy) -> bool {
        let sample = self.columns.sample(readings, accuracy);
        let lost = sample.lost;
        if lost > MOST_LOST || !self.output.offer(self.next, sample) {
            self.excess = Some(lost);
            return false;
        }
        self.next += 1;
        !self.output.is_closed
    }
}

pub struct Solved {
    /// The number of states that were looked at.
    pub states: usize,
    /// Whether the long run is that of a chain which has more states.
    pub is_cut: bool,
}

/// Passes `take` a sample for each of the `times`, until it returns false. The times must be in
/// order, and an infinite one at the end stands for the long run. After an error, the samples that
/// were passed on are still valid.
pub fn exact(
    search: Search<'_>,
    measured: Measured<'_>,
    times: &[f64],
    take: &mut dyn FnMut(Sample) -> bool,
    on_progress: OnProgress<'_>,
) -> Result<Solved> {
    measured.check(search.machine)?;
    let finite = times.strip_suffix(&[f64::INFINITY]).unwrap_or(times);
    let mut output = Output { take, given: 0, held: VecDeque::new(), is_closed: false };
    let solved = solve(search, measured, finite, &mut output, on_progress);
    let refined = refine(search, measured, finite, &mut output, on_progress);
    output.release(|_| true);
    let states = solved?.max(refined?);
    if finite.len() == times.len() || output.is_closed {
        return Ok(Solved { states, is_cut: false });
    }
    let found = long_run(search, measured, on_progress)?;
    (output.take)(found.sample);
    Ok(Solved { states: states.max(found.states), is_cut: found.is_cut })
}

/// Makes the first pass over all the times, and returns the number of states.
fn solve(
    search: Search<'_>,
    measured: Measured<'_>,
    times: &[f64],
    output: &mut Output<'_>,
    on_progress: OnProgress<'_>,
) -> Result<usize> {
    let mut pass = Pass::new(measured, output);
    let mut transient = Transient::new(search, None, NEGLIGIBLE)?;
    if let Some(reason) = transient.run(times, &mut pass, on_progress)? {
        fail!("{reason}");
    } else if let Some(lost) = pass.excess {
        fail!(
            "by time {}, a probability of {} is lost, above the limit of 1e-6: {}",
            brief(times[pass.next]),
            brief(lost),
            transient
                .solution
                .space
                .gap()
                .unwrap_or("the probability is spread over too many states")
        );
    }
    Ok(transient.solution.space.states())
}

/// Solves again for the samples that are held back, and returns the largest number of states that
/// improved one. A pass that runs out of states or of budget leaves the later samples as they are.
fn refine(
    search: Search<'_>,
    measured: Measured<'_>,
    times: &[f64],
    output: &mut Output<'_>,
    on_progress: OnProgress<'_>,
) -> Result<usize> {
    let (mut budget, mut states) = (REFINEMENT_BUDGET, 0);
    for negligible in REFINEMENTS {
        let last = output.held.iter().rposition(Sample::can_improve);
        let Some(last) = last.filter(|_| !output.is_closed) else { break };
        let (first, times) = (output.given, &times[output.given..][..=last]);
        let mut pass = Pass::new(measured, output);
        // The draws at the start have more outcomes in a later pass, and perhaps too many.
        let Ok(mut transient) = Transient::new(search, None, negligible) else { break };
        transient.solution.budget = budget;
        let is_abandoned = transient.run(times, &mut pass, on_progress)?.is_some();
        if pass.next > first {
            states = transient.solution.space.states();
        }
        if is_abandoned || pass.excess.is_some() {
            break;
        }
        budget -= transient.solution.cost();
    }
    Ok(states)
}
