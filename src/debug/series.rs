//! The samples that are recorded along the history for plots and trends. They are thinned evenly as
//! the history grows.

use super::totals::{SpeciesKind, totals};
use crate::encoding::BraneMachine;
use crate::sim::{Census, EventLog};
use crate::syntax::Expr;

/// The greatest number of samples of the observables.
const MAX_POINTS: usize = 2048;
/// The greatest number of samples of the totals by kind.
const MAX_TOTALS: usize = 256;
/// The greatest number of kinds in one sample of the totals.
const MAX_KINDS: usize = 1000;
/// A sample that visits no more species than this is cheap enough to take at every step.
const FREE_WORK: usize = 512;
/// Adding one species to the totals by kind can take as long as this many steps.
const TOTALS_COST: usize = 16;
/// An aggregate takes about as long as this many counts.
const AGGREGATE_COST: usize = 8;
/// The greatest number of samples during the wait for one step.
const MAX_WAITING: usize = 256;
/// The samples of one wait visit at most about this many species in all.
const WAITING_WORK: usize = 200_000;

/// The values of all observables at one time.
#[derive(Clone, Debug)]
pub struct Point {
    pub time: f64,
    pub values: Vec<f64>,
    /// The values at some times during the wait for the next step, if any observable moves with time.
    pub waiting: Vec<Self>,
}

impl Point {
    pub fn of(machine: &BraneMachine) -> Self {
        Self::at(machine, machine.clock())
    }

    fn at(machine: &BraneMachine, time: f64) -> Self {
        let census = Census::of(machine.calculus(), machine.tree(), time);
        let values = census.observables().into_iter().map(|value| value.to_f64());
        Self { time, values: values.collect(), waiting: Vec::new() }
    }

    /// Samples a state after the time `from` and before `to`, if any observable moves with time. The
    /// samples are as dense as a plot that ends at `to` needs, so most waits get none.
    pub fn between(machine: &BraneMachine, from: f64, to: f64) -> Vec<Self> {
        let observables = &machine.calculus().model().observables;
        let work = (1 + machine.tree().species()) * observables.len().max(1);
        let most = MAX_WAITING.min(WAITING_WORK / work);
        let count = ((to - from) / to * MAX_WAITING as f64) as usize;
        if count == 0 || !observables.values().any(Expr::reads_time) {
            return Vec::new();
        }
        let count = count.min(most).max(1);
        let time =
            |at: usize| (from + (to - from) * (at as f64 / count as f64)).min(to.next_down());
        (1..=count).map(|at| Self::at(machine, time(at))).collect()
    }
}

/// Samples at evenly spaced steps. Whenever there are too many, every second one is dropped.
#[derive(Clone, Debug)]
struct Thinned<T> {
    by_step: Vec<(u64, T)>,
    /// The base-2 logarithm of the number of steps between two samples.
    log_gap: u32,
}

impl<T> Default for Thinned<T> {
    fn default() -> Self {
        Self { by_step: Vec::new(), log_gap: 0 }
    }
}

impl<T> Thinned<T> {
    /// Takes a sample if one is due, and returns the step at which the next one is. Samples are at
    /// least `least_gap` steps apart, and at most `most` are kept.
    fn record(
        &mut self,
        step: u64,
        least_gap: usize,
        most: usize,
        take: impl FnOnce() -> T,
    ) -> u64 {
        let due = |it: &Self| {
            it.by_step.last().map_or(0, |last| last.0 + (least_gap as u64).max(1 << it.log_gap))
        };
        if step >= due(self) {
            if self.by_step.len() >= most {
                self.by_step = std::mem::take(&mut self.by_step).into_iter().step_by(2).collect();
                let span = self.by_step.last().map_or(0, |last| last.0 - self.by_step[0].0);
                self.log_gap = (span / self.by_step.len() as u64 + 1).next_power_of_two().ilog2();
            }
            self.by_step.push((step, take()));
        }
        due(self)
    }

    fn forget_from(&mut self, step: u64, most: usize) {
        self.by_step.retain(|it| it.0 < step);
        if self.by_step.len() < most / 8 {
            self.log_gap = 0;
        }
    }

    fn join(&mut self, later: Self) {
        let known = self.by_step.last().map_or(0, |last| last.0);
        self.by_step.extend(later.by_step.into_iter().filter(|it| it.0 > known));
    }
}

#[derive(Clone, Debug, Default)]
pub struct Series {
    points: Thinned<Point>,
    /// The total of each kind of species, sorted by kind.
    totals: Thinned<Vec<(SpeciesKind, f64)>>,
    pub events: EventLog,
}

impl Series {
    /// Returns the samples of the observables, each with its step.
    pub fn points(&self) -> &[(u64, Point)] {
        &self.points.by_step
    }

    /// Returns the total of one kind at up to `most` evenly spaced steps before step `end`.
    pub fn trend(&self, kind: &SpeciesKind, end: u64, most: usize) -> Vec<f64> {
        let samples = &self.totals.by_step;
        let latest = |place| {
            let step = (u128::from(end) * place / most as u128) as u64;
            samples.partition_point(|it| it.0 <= step && it.0 < end).checked_sub(1)
        };
        let mut places: Vec<_> = (0..most as u128).filter_map(latest).collect();
        places.dedup();
        let total = |sample: &[(SpeciesKind, f64)]| {
            sample.binary_search_by(|it| it.0.cmp(kind)).map_or(0.0, |at| sample[at].1)
        };
        places.into_iter().map(|at| total(&samples[at].1)).collect()
    }

    /// Takes the samples that are due, and returns the step at which the next one is.
    pub(super) fn record(&mut self, machine: &BraneMachine) -> u64 {
        let (model, species) = (machine.calculus().model(), machine.tree().species());
        // A sample costs a pass over the tree for each `count`, which must stay small compared with
        // the steps between two samples. Small models get a sample at every step.
        let passes = |expr: &Expr| expr.selectors.len() + AGGREGATE_COST * expr.aggregates.len();
        let counts: usize = model.observables.values().map(passes).sum();
        let gap = (species * counts).saturating_sub(FREE_WORK) / 3;
        let most = MAX_POINTS.min(4 + (1 << 20) / (1 + model.observables.len()));
        let point = self.points.record(machine.steps(), gap, most, || Point {
            waiting: Point::between(machine, machine.clock(), machine.next_time()),
            ..Point::of(machine)
        });
        let gap = species.saturating_sub(FREE_WORK) * TOTALS_COST;
        point.min(self.totals.record(machine.steps(), gap, MAX_TOTALS, || {
            let totals = totals(machine, &machine.tree().preorder()).into_iter().take(MAX_KINDS);
            totals.map(|it| (it.kind, it.total.to_f64())).collect()
        }))
    }

    pub(super) fn forget_from(&mut self, step: u64) {
        self.points.forget_from(step, MAX_POINTS);
        self.totals.forget_from(step, MAX_TOTALS);
        self.events.forget_from(step);
    }

    /// Appends the samples from a later part of the same run.
    pub(super) fn join(&mut self, later: Self) {
        self.points.join(later.points);
        self.totals.join(later.totals);
        self.events.join(&later.events);
    }
}
