//! The observables along the history, thinned evenly as it grows.

use crate::encoding::BraneMachine;
use crate::sim::Census;

const MOST_POINTS: usize = 2048;
const FREE_WORK: usize = 512;

#[derive(Clone, Debug)]
pub struct Point {
    pub step: u64,
    pub time: f64,
    pub values: Vec<f64>,
}

impl Point {
    pub fn of(machine: &BraneMachine) -> Self {
        let values = Census::new(machine).observables().into_iter().map(|value| value.to_f64());
        Self { step: machine.steps(), time: machine.time(), values: values.collect() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Series {
    pub points: Vec<Point>,
    /// Steps between points, as a power of two.
    thinnings: u32,
}

impl Series {
    /// Adds a point if one is due, and gives the step of the next.
    pub(super) fn record(&mut self, machine: &BraneMachine) -> u64 {
        let observables = &machine.calculus().model().observables;
        // A point costs a walk of the tree for each count, which must stay small beside the steps
        // between two. Small models get a point at every step.
        let counts: usize = observables.values().map(|expr| expr.selectors.len()).sum();
        let affordable = (machine.tree().species() * counts).saturating_sub(FREE_WORK) as u64 / 3;
        let observables = observables.len();
        let due = |series: &Self| {
            series.points.last().map_or(0, |last| last.step + affordable.max(1 << series.thinnings))
        };
        if machine.steps() >= due(self) {
            if self.points.len() >= MOST_POINTS.min(4 + (1 << 20) / (1 + observables)) {
                self.points = std::mem::take(&mut self.points).into_iter().step_by(2).collect();
                let span = self.points.last().map_or(0, |last| last.step - self.points[0].step);
                self.thinnings = (span / self.points.len() as u64 + 1).next_power_of_two().ilog2();
            }
            self.points.push(Point::of(machine));
        }
        due(self)
    }

    pub(super) fn forget_from(&mut self, step: u64) {
        self.points.retain(|point| point.step < step);
        if self.points.len() < MOST_POINTS / 8 {
            self.thinnings = 0;
        }
    }
}
