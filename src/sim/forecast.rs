//! Forecasts how long some runs will take, so that a wait of hours is announced in its first seconds.
//! A forecast reads the wall clock, but never touches a trajectory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use super::Trajectory;
use crate::number::{brief, rough};
use crate::text::counted;

const HOUR: f64 = 3600.0;
/// The pace is measured over this many seconds.
const WINDOW: f64 = 2.0;
/// The wall clock is read once in this many steps or batches, so that reading it costs next to
/// nothing.
const STRIDE: u32 = 32;

/// The work that is forecast.
#[derive(Clone, Copy)]
pub struct Work {
    /// Each run ends at this time or after this many steps, whichever comes first.
    pub until: Option<f64>,
    pub steps: u64,
    pub runs: u64,
    pub threads: u64,
}

/// A forecast. Each run has a clone of its own, and the clones give one warning between them.
#[derive(Clone)]
pub struct Forecast {
    shared: Arc<Shared>,
    /// Where this run started, and where its present window did.
    first: RunProgress,
    latest: RunProgress,
    calls: u32,
}

struct Shared {
    work: Work,
    began: Instant,
    runs_begun: AtomicU64,
    has_warned: AtomicBool,
    warn: Box<dyn Fn(&str) + Send + Sync>,
}

/// How far a run has come, at some seconds after the work began.
#[derive(Clone, Copy, Default)]
struct RunProgress {
    seconds: f64,
    clock: f64,
    steps: u64,
}

impl Forecast {
    pub fn new(work: Work, warn: impl Fn(&str) + Send + Sync + 'static) -> Self {
        let (runs_begun, has_warned, first, latest) = Default::default();
        let shared =
            Shared { work, began: Instant::now(), runs_begun, has_warned, warn: Box::new(warn) };
        Self { shared: Arc::new(shared), first, latest, calls: 0 }
    }

    pub fn begin_run(&mut self, trajectory: &Trajectory) {
        self.first = self.read(trajectory);
        self.latest = self.first;
        let begun = self.shared.runs_begun.fetch_add(1, Ordering::Relaxed) + 1;
        if let Some(seconds) = self.shared.work.left_by_runs(begun, self.first.seconds) {
            self.announce(seconds, trajectory);
        }
    }

    #[inline]
    pub fn after_step(&mut self, trajectory: &Trajectory) {
        self.calls = self.calls.wrapping_add(1);
        if self.calls.is_multiple_of(STRIDE) {
            self.look(trajectory);
        }
    }

    /// Takes the steps that [`Trajectory::run`] would, for the work of a single run.
    pub fn run(mut self, trajectory: &mut Trajectory) -> Result<bool, crate::machine::Halt> {
        const SLICE: u64 = 1024;
        let Work { until, steps: mut left, .. } = self.shared.work;
        self.begin_run(trajectory);
        while left > SLICE {
            if trajectory.run(SLICE, until)? {
                return Ok(true);
            }
            left -= SLICE;
            self.look(trajectory);
        }
        trajectory.run(left, until)
    }

    fn read(&self, trajectory: &Trajectory) -> RunProgress {
        let seconds = self.shared.began.elapsed().as_secs_f64();
        RunProgress { seconds, clock: trajectory.machine.clock(), steps: trajectory.steps() }
    }

    /// Forecasts anew after each window, because a model that grows slows down as it goes.
    #[inline(never)]
    fn look(&mut self, trajectory: &Trajectory) {
        let now = self.read(trajectory);
        if now.seconds - self.latest.seconds >= WINDOW {
            let readings = [self.first, std::mem::replace(&mut self.latest, now), now];
            let begun = self.shared.runs_begun.load(Ordering::Relaxed);
            let seconds = self.shared.work.left_by_pace(begun, readings);
            let [_, earlier, _] = readings;
            match standstill([earlier.clock, now.clock], now.steps - earlier.steps)
                .filter(|_| seconds >= HOUR)
            {
                Some(warning) => self.warn_once(|| warning),
                None => self.announce(seconds, trajectory),
            }
        }
    }

    fn announce(&self, seconds: f64, trajectory: &Trajectory) {
        if seconds >= HOUR {
            self.warn_once(|| self.shared.work.warning(seconds, trajectory));
        }
    }

    fn warn_once(&self, warning: impl FnOnce() -> String) {
        if !self.shared.has_warned.swap(true, Ordering::Relaxed) {
            (self.shared.warn)(&warning());
        }
    }
}

impl Work {
    /// The seconds that are left, judging by the runs that have finished.
    fn left_by_runs(&self, begun: u64, seconds: f64) -> Option<f64> {
        let finished = begun.saturating_sub(self.threads);
        (finished > 0 && seconds >= WINDOW)
            .then(|| seconds / finished as f64 * self.runs.saturating_sub(begun) as f64)
    }

    /// The seconds that are left, judging by one run's pace between its last two readings.
    fn left_by_pace(&self, begun: u64, [first, earlier, now]: [RunProgress; 3]) -> f64 {
        let by_time = self.until.map(|until| (until - now.clock) / (now.clock - earlier.clock));
        let steps_left = self.steps.saturating_sub(now.steps - first.steps);
        let by_steps = steps_left as f64 / (now.steps - earlier.steps) as f64;
        let windows = by_time.map_or(by_steps, |by_time| by_time.min(by_steps));
        let left = windows * (now.seconds - earlier.seconds);
        // Once some runs have finished, they tell more about the others than this one does.
        let waiting = if begun > self.threads { 0 } else { self.runs.saturating_sub(self.threads) };
        left + (now.seconds - first.seconds + left) * waiting.div_ceil(self.threads) as f64
    }

    fn warning(&self, seconds: f64, trajectory: &Trajectory) -> String {
        let (clock, steps) = (trajectory.machine.clock(), counted(trajectory.steps(), "step"));
        let (subject, progress) = match self.runs {
            1 => ("the run".to_owned(), format!(": it is at time {} after {steps}", brief(clock))),
            runs => (format!("the {runs} runs"), String::new()),
        };
        let changes = [
            (
                trajectory.model().is_from_sbml(),
                "a smaller --scale (steps grow in proportion to it)",
            ),
            (self.runs > 1, "fewer --runs"),
            (self.runs > 1, "--shard on several machines"),
            (self.until.is_some(), "an earlier --until"),
            (self.until.is_none(), "fewer --steps"),
            (self.until.is_some(), "a limit on --steps"),
        ];
        let changes: Vec<_> = changes.iter().filter(|it| it.0).map(|it| it.1).collect();
        let changes = match changes.split_last() {
            Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
            _ => changes.concat(),
        };
        format!(
            "at this pace {subject} will take {}{progress}; to finish sooner, use {changes}",
            duration(seconds)
        )
    }
}

/// The warning for a run whose steps take no time. That is a fault of the model, which no option mends.
fn standstill([clock, later]: [f64; 2], steps: u64) -> Option<String> {
    (clock == later).then(|| {
        format!(
            "the time has stood still at {} for {}; a `when` rule may be firing without end, which the debugger's `why` can show",
            brief(clock),
            counted(steps, "step")
        )
    })
}

fn duration(seconds: f64) -> String {
    let hours = seconds / HOUR;
    let (count, unit) = match hours / 24.0 {
        days if days < 2.0 => (hours, "hour"),
        days if days < 730.0 => (days, "day"),
        days if days < 365e6 => (days / 365.0, "year"),
        _ => return "more than a million years".to_owned(),
    };
    format!("about {}", counted(rough(count), unit))
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONE_RUN: Work = Work { until: Some(100.0), steps: u64::MAX, runs: 1, threads: 1 };

    /// A run that got to time 10 in its first two seconds, and only to 10.001 in the next two.
    fn slowing() -> [RunProgress; 3] {
        [(0.0, 0.0, 0), (2.0, 10.0, 1000), (4.0, 10.001, 2000)]
            .map(|(seconds, clock, steps)| RunProgress { seconds, clock, steps })
    }

    #[test]
    fn a_run_is_forecast_by_its_latest_pace_and_its_nearer_limit() {
        assert_eq!(ONE_RUN.left_by_pace(1, slowing()).round(), 179_998.0);
        assert_eq!(Work { steps: 5000, ..ONE_RUN }.left_by_pace(1, slowing()), 6.0);
    }

    #[test]
    fn an_ensemble_is_forecast_by_its_first_run_until_some_have_finished() {
        let work = Work { steps: 5000, runs: 1000, threads: 4, ..ONE_RUN };
        assert_eq!(work.left_by_pace(4, slowing()), 6.0 + 249.0 * 10.0);
        assert_eq!(work.left_by_pace(5, slowing()), 6.0);
        assert_eq!(work.left_by_runs(4, 10.0), None);
        assert_eq!(work.left_by_runs(8, 10.0), Some(2480.0));
    }

    #[test]
    fn a_clock_that_stands_still_is_blamed_on_the_model() {
        assert_eq!(standstill([10.0, 10.001], 1000), None);
        let warning = standstill([10.0; 2], 1000).unwrap();
        assert!(warning.starts_with("the time has stood still at 10 for 1000 steps;"), "{warning}");
    }

    #[test]
    fn a_duration_has_a_unit_that_suits_it() {
        let durations = [3600.0, 1e5, 1e6, 1e9, f64::INFINITY].map(duration).join(", ");
        let expected = "about 1 hour, about 28 hours, about 12 days, about 32 years, more than a million years";
        assert_eq!(durations, expected);
    }
}
