//! What is taken down along the history, thinned evenly as it grows.

use super::sorts::{Sort, totals};
use crate::encoding::BraneMachine;
use crate::sim::{Census, EventLog};

const MOST_POINTS: usize = 2048;
const MOST_TALLIES: usize = 256;
const MOST_SORTS: usize = 1000;
const FREE_WORK: usize = 512;
/// Adding up one species by sort may take as long as so many steps.
const TALLY_COST: usize = 16;

#[derive(Clone, Debug)]
pub struct Point {
    pub time: f64,
    pub values: Vec<f64>,
}

impl Point {
    pub fn of(machine: &BraneMachine) -> Self {
        let values = Census::new(machine).observables().into_iter().map(|value| value.to_f64());
        Self { time: machine.clock(), values: values.collect() }
    }
}

/// Something at evenly spaced steps.
#[derive(Clone, Debug)]
struct Thinned<T> {
    by_step: Vec<(u64, T)>,
    /// Steps between two, as a power of two.
    thinnings: u32,
}

impl<T> Default for Thinned<T> {
    fn default() -> Self {
        Self { by_step: Vec::new(), thinnings: 0 }
    }
}

impl<T> Thinned<T> {
    /// Adds one if it is due, and gives the step of the next.
    fn record(
        &mut self,
        step: u64,
        least_gap: usize,
        most: usize,
        take: impl FnOnce() -> T,
    ) -> u64 {
        let due = |it: &Self| {
            it.by_step.last().map_or(0, |last| last.0 + (least_gap as u64).max(1 << it.thinnings))
        };
        if step >= due(self) {
            if self.by_step.len() >= most {
                self.by_step = std::mem::take(&mut self.by_step).into_iter().step_by(2).collect();
                let span = self.by_step.last().map_or(0, |last| last.0 - self.by_step[0].0);
                self.thinnings = (span / self.by_step.len() as u64 + 1).next_power_of_two().ilog2();
            }
            self.by_step.push((step, take()));
        }
        due(self)
    }

    fn forget_from(&mut self, step: u64, most: usize) {
        self.by_step.retain(|it| it.0 < step);
        if self.by_step.len() < most / 8 {
            self.thinnings = 0;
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
    /// How many there are of each sort, in their order.
    tallies: Thinned<Vec<(Sort, f64)>>,
    pub events: EventLog,
}

impl Series {
    /// The observables, by step.
    pub fn points(&self) -> &[(u64, Point)] {
        &self.points.by_step
    }

    /// The totals of a sort at up to `most` steps, evenly from the start to before `end`.
    pub fn trend(&self, sort: &Sort, end: u64, most: usize) -> Vec<f64> {
        let tallies = &self.tallies.by_step;
        let latest = |place| {
            let step = (u128::from(end) * place / most as u128) as u64;
            tallies.partition_point(|it| it.0 <= step && it.0 < end).checked_sub(1)
        };
        let mut places: Vec<_> = (0..most as u128).filter_map(latest).collect();
        places.dedup();
        let total = |tally: &[(Sort, f64)]| {
            tally.binary_search_by(|it| it.0.cmp(sort)).map_or(0.0, |at| tally[at].1)
        };
        places.into_iter().map(|at| total(&tallies[at].1)).collect()
    }

    /// Takes down what is due, and gives the step at which the next thing is.
    pub(super) fn record(&mut self, machine: &BraneMachine) -> u64 {
        let (model, species) = (machine.calculus().model(), machine.tree().species());
        // A point costs a walk of the tree for each count, which must stay small beside the steps
        // between two. Small models get a point at every step.
        let counts: usize = model.observables.values().map(|expr| expr.selectors.len()).sum();
        let gap = (species * counts).saturating_sub(FREE_WORK) / 3;
        let most = MOST_POINTS.min(4 + (1 << 20) / (1 + model.observables.len()));
        let point = self.points.record(machine.steps(), gap, most, || Point::of(machine));
        let gap = species.saturating_sub(FREE_WORK) * TALLY_COST;
        point.min(self.tallies.record(machine.steps(), gap, MOST_TALLIES, || {
            let totals = totals(machine, &machine.tree().preorder()).into_iter().take(MOST_SORTS);
            totals.map(|it| (it.sort, it.total.to_f64())).collect()
        }))
    }

    pub(super) fn forget_from(&mut self, step: u64) {
        self.points.forget_from(step, MOST_POINTS);
        self.tallies.forget_from(step, MOST_TALLIES);
        self.events.forget_from(step);
    }

    /// Adds what was taken down of a later part of the same run.
    pub(super) fn join(&mut self, later: Self) {
        self.points.join(later.points);
        self.tallies.join(later.tallies);
        self.events.join(&later.events);
    }
}
