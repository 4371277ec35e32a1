//! Many runs on many threads, with a result that does not depend on the threads.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::atomic::AtomicBool;

use rayon::prelude::*;

use super::{Ending, Plan, Row, Trajectory, sample};
use crate::error::Error;

/// Runs are simulated in waves and handed over in order. A wave holds at most about this many
/// numbers, so memory does not grow with the number of runs.
const WAVE_NUMBERS: u64 = 1 << 18;
const MOST_RUNS_PER_THREAD: u64 = 256;

pub struct Ensemble<'a> {
    /// The state at which a run starts.
    pub begin: &'a (dyn Fn(u64) -> Trajectory + Sync),
    pub plan: Plan,
    pub runs: Range<u64>,
    pub columns: usize,
    pub threads: usize,
    pub stop: &'a AtomicBool,
    /// Called as each run ends, from its thread.
    pub tick: &'a (dyn Fn() + Sync),
}

pub struct Outcome {
    pub run: u64,
    pub rows: Vec<Row>,
    pub ending: Ending,
    /// How often each channel fired.
    pub fired: Vec<u64>,
}

impl Ensemble<'_> {
    /// Hands each run to `take`, until that returns false.
    pub fn simulate<E: From<Error>>(
        &self,
        mut take: impl FnMut(Outcome) -> Result<bool, E>,
    ) -> Result<(), E> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build();
        let pool =
            pool.map_err(|error| Error::new(format!("cannot start the threads: {error}")))?;
        let numbers = self.plan.rows().saturating_mul(self.columns as u64 + 1);
        let wave = (WAVE_NUMBERS / numbers).clamp(1, MOST_RUNS_PER_THREAD) as usize * self.threads;
        for first in self.runs.clone().step_by(wave) {
            let runs: Vec<_> = (first..self.runs.end).take(wave).collect();
            let outcomes: Vec<_> = pool.install(|| {
                runs.into_par_iter().with_max_len(1).map(|run| self.run(run)).collect()
            });
            for outcome in outcomes {
                if !take(outcome)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn run(&self, run: u64) -> Outcome {
        let mut trajectory = (self.begin)(run);
        let mut rows = Vec::new();
        let step = |trajectory: &mut Trajectory| Ok(trajectory.step().err());
        let Ok(ending) =
            sample::<Infallible>(&mut trajectory, &self.plan, self.stop, step, |row| {
                rows.push(row);
                Ok(())
            });
        (self.tick)();
        Outcome { run, rows, ending, fired: trajectory.machine.fired().to_vec() }
    }
}
