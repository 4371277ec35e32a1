//! The second generator, which decides which copy of a species a step has taken.

use serde::{Deserialize, Serialize};

use crate::chance::Generator;

/// The rounds of a seed from here on are far beyond those that a trajectory can use.
const FIRST_ROUND: u64 = 1 << 61;

/// A position in a run's history. Each step and each intervention leads to the next one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Moment {
    pub step: u64,
    /// The number of interventions that have been made.
    pub applied: usize,
}

/// Makes the choices of the change that leads to one moment. They depend only on the seed, the run and
/// that moment, so they are the same however often and from wherever the step is replayed.
pub struct Chooser {
    stream: (u64, u64),
    moment: Moment,
    /// Most steps need no choice, so this is seeded by the first.
    generator: Option<Generator>,
}

impl Chooser {
    pub fn new(stream: (u64, u64), moment: Moment) -> Self {
        Self { stream, moment, generator: None }
    }

    /// Chooses one of `count` copies, which are numbered from 0.
    pub fn copy(&mut self, count: u64) -> u64 {
        if count > 1 { self.generator().integer(count - 1) } else { 0 }
    }

    /// Chooses an index in proportion to its weight, where the total may be too large for an integer.
    pub fn weighted(&mut self, weights: impl Iterator<Item = f64> + Clone) -> usize {
        let mut left = self.generator().uniform() * weights.clone().sum::<f64>();
        let mut chosen = 0;
        for (at, weight) in weights.enumerate() {
            chosen = if left >= 0.0 { at } else { chosen };
            left -= weight;
        }
        chosen
    }

    fn generator(&mut self) -> &mut Generator {
        let ((seed, run), Moment { step, applied }) = (self.stream, self.moment);
        let round = FIRST_ROUND + step + applied as u64;
        self.generator.get_or_insert_with(|| Generator::new(seed, run, round))
    }
}
