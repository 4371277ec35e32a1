//! Takes many runs in parallel, with a result that does not depend on the number of threads.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

use super::{Ending, Plan, Probe, Row, Trajectory, sample};
use crate::error::{Error, Result};
use crate::limits::STACK_BYTES;
use crate::machine::fast::PathCounts;

/// A finished run waits until all the earlier ones have finished. These limits on the numbers and
/// runs that may wait, for each thread, keep memory from growing with the size of the ensemble.
const WAITING_NUMBERS: u64 = 1 << 18;
const MOST_WAITING_RUNS: u64 = 1024;

type Begin<'a, Origin> = dyn Fn(&Origin, u64) -> Result<(Trajectory, Probe)> + Sync + 'a;

/// An ensemble of `runs` runs at each point of a sweep. Without a sweep there is one point. The
/// runs of all the points are numbered consecutively as jobs.
pub struct Ensemble<'a, Origin> {
    /// Makes what the runs of a point start from. It is called once for each point, and its result
    /// is kept only while those runs need it.
    pub prepare: &'a (dyn Fn(u64) -> Result<Origin> + Sync),
    /// Returns the state at which the run with the given index starts, and what to record of it.
    pub begin: &'a Begin<'a, Origin>,
    pub plan: &'a Plan,
    pub runs: u64,
    /// The jobs to do. A shard does only some of them.
    pub jobs: Range<u64>,
    /// The approximate number of values in a row, for estimating memory.
    pub columns: usize,
    /// The number of threads, or `None` for one on each core.
    pub threads: Option<usize>,
    /// Setting this flag interrupts the runs that are under way. The ensemble also sets it when it
    /// ends early.
    pub stop: &'a AtomicBool,
    /// This is called when a run ends, on the thread of that run.
    pub tick: &'a (dyn Fn() + Sync),
}

/// Returns the number of threads that were asked for, or else one for each core.
pub fn thread_count(asked: Option<usize>) -> usize {
    asked.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// The result of one run.
pub struct Outcome {
    pub point: u64,
    pub run: u64,
    pub rows: Vec<Row>,
    pub ending: Ending,
    /// How often each channel fired.
    pub fired: Vec<u64>,
    pub paths: PathCounts,
    /// The time and name of each event that was recorded.
    pub events: Vec<(f64, String)>,
}

impl Outcome {
    pub fn is_finished(&self) -> bool {
        !matches!(self.ending, Ending::Stopped(_) | Ending::Interrupted)
    }
}

/// The state that the threads share.
struct Schedule<Origin, Take, E> {
    next_to_start: u64,
    next_to_take: u64,
    /// What the runs of the current point start from. The first run to need it fills it in.
    origin: Arc<OnceLock<Result<Origin>>>,
    /// The runs that have ended but cannot be passed on yet, keyed by job.
    waiting: BTreeMap<u64, Result<Outcome>>,
    take: Take,
    /// This is set when the ensemble ends early, because a run did not finish or `take` failed.
    early_end: Option<std::result::Result<(), E>>,
}

impl<Origin: Send + Sync> Ensemble<'_, Origin> {
    /// Passes the runs to `take` in order, up to and including the first unfinished one. Returns
    /// how many later runs had finished. Those are not used, because they tend to be the short ones
    /// and would bias the result.
    ///
    /// Runs also start in order, which keeps that number small.
    pub fn simulate<E: From<Error> + Send>(
        &self,
        take: impl FnMut(Outcome) -> std::result::Result<(), E> + Send,
    ) -> std::result::Result<usize, E> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(thread_count(self.threads));
        let pool = (pool.stack_size(STACK_BYTES).build())
            .map_err(|error| Error::new(format!("cannot start the threads: {error}")))?;
        let schedule = Mutex::new(Schedule {
            next_to_start: self.jobs.start,
            next_to_take: self.jobs.start,
            origin: Arc::default(),
            waiting: BTreeMap::new(),
            take,
            early_end: None,
        });
        let moved = Condvar::new();
        pool.broadcast(|context| self.work(context.num_threads(), &schedule, &moved));
        let schedule = schedule.into_inner().unwrap_or_else(PoisonError::into_inner);
        schedule.early_end.transpose()?;
        Ok(schedule.waiting.values().flatten().filter(|outcome| outcome.is_finished()).count())
    }

    fn work<E: From<Error>>(
        &self,
        threads: usize,
        shared: &Mutex<Schedule<Origin, impl FnMut(Outcome) -> std::result::Result<(), E>, E>>,
        moved: &Condvar,
    ) {
        let numbers = self.plan.rows().saturating_mul(self.columns as u64 + 1);
        let room = (WAITING_NUMBERS / numbers).clamp(1, MOST_WAITING_RUNS) * threads as u64;
        let _wake_on_exit = WakeOnExit { shared, moved, stop: self.stop };
        let mut schedule = lock(shared);
        while schedule.next_to_start < self.jobs.end && !self.stop.load(Ordering::Relaxed) {
            let job = schedule.next_to_start;
            if job - schedule.next_to_take >= room {
                schedule = moved.wait(schedule).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            schedule.next_to_start += 1;
            let is_last_of_point = schedule.next_to_start.is_multiple_of(self.runs);
            let origin = if is_last_of_point {
                std::mem::take(&mut schedule.origin)
            } else {
                schedule.origin.clone()
            };
            drop(schedule);
            let outcome = self.run(job, origin);
            schedule = lock(shared);
            schedule.waiting.insert(job, outcome);
            let was_full = schedule.next_to_start - schedule.next_to_take >= room;
            schedule.hand_over();
            if schedule.early_end.is_some() {
                self.stop.store(true, Ordering::Relaxed);
            } else if was_full {
                moved.notify_all();
            }
        }
    }

    fn run(&self, job: u64, origin: Arc<OnceLock<Result<Origin>>>) -> Result<Outcome> {
        let (point, run) = (job / self.runs, job % self.runs);
        let prepared = origin.get_or_init(|| (self.prepare)(point));
        let (mut trajectory, mut probe) =
            (self.begin)(prepared.as_ref().map_err(Error::clone)?, run)?;
        drop(origin);
        let mut rows = Vec::new();
        let step = |trajectory: &mut Trajectory, budget| Ok(trajectory.advance(budget).err());
        let Ok(ending) =
            sample::<Infallible>(&mut trajectory, self.plan, &mut probe, self.stop, step, |row| {
                rows.push(row);
                Ok(())
            });
        (self.tick)();
        let (fired, events) = (trajectory.machine.fired().to_vec(), probe.event_times(&trajectory));
        Ok(Outcome { point, run, rows, ending, fired, paths: trajectory.fast.counts, events })
    }
}

impl<Origin, Take, E: From<Error>> Schedule<Origin, Take, E>
where
    Take: FnMut(Outcome) -> std::result::Result<(), E>,
{
    /// Passes on the waiting runs that are next in order.
    fn hand_over(&mut self) {
        while self.early_end.is_none()
            && let Some(outcome) = self.waiting.remove(&self.next_to_take)
        {
            self.next_to_take += 1;
            let is_finished = outcome.as_ref().is_ok_and(Outcome::is_finished);
            let taken = outcome.map_err(E::from).and_then(&mut self.take);
            self.early_end = (taken.is_err() || !is_finished).then_some(taken);
        }
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Wakes the other threads when a worker ends, even by a panic, so that none is left waiting for
/// it.
struct WakeOnExit<'a, T> {
    shared: &'a Mutex<T>,
    moved: &'a Condvar,
    stop: &'a AtomicBool,
}

impl<T> Drop for WakeOnExit<'_, T> {
    fn drop(&mut self) {
        let _held = lock(self.shared);
        self.stop.fetch_or(std::thread::panicking(), Ordering::Relaxed);
        self.moved.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicU64;

    use super::*;
    use crate::sim::Start;
    use crate::syntax::Model;

    #[test]
    fn an_interruption_keeps_every_run_before_the_first_unfinished_one() {
        let state = |init: &str| {
            let text = format!("rate k = 1 molecule A init {init}");
            let model = Arc::new(Model::parse("m", &text, &[]).unwrap());
            let (sharing, engine) = Default::default();
            let start = Start { model, sharing, engine, max_species: 9, seed: 1, run: 0 };
            start.begin().unwrap()
        };
        let (short, endless) = (state("void"), state("!react_k(out: 0 -> A)[]"));
        let (stop, ended, mut taken) = (AtomicBool::new(false), AtomicU64::new(0), Vec::new());
        // Runs 60 and 68 never end, so they occupy both threads once the 67 other runs before them
        // are done.
        let ensemble = Ensemble {
            prepare: &|_| Ok(()),
            begin: &|(), run| {
                Ok((
                    if [60, 68].contains(&run) { &endless } else { &short }.clone(),
                    Probe::default(),
                ))
            },
            plan: &Plan { steps: Some(u64::MAX), ..Plan::default() },
            runs: 1000,
            jobs: 0..1000,
            columns: 0,
            threads: Some(2),
            stop: &stop,
            tick: &|| {
                _ = stop.fetch_or(ended.fetch_add(1, Ordering::SeqCst) == 66, Ordering::SeqCst)
            },
        };
        let unused = ensemble.simulate::<Error>(|outcome| {
            taken.extend(outcome.is_finished().then_some(outcome.run));
            Ok(())
        });
        assert_eq!((taken, unused.unwrap()), ((0..60).collect(), 7));
    }
}
