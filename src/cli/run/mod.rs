//! The command `branescope run`. This module checks the options and opens the input and the outputs.
//! The library's `run` then computes the rows.

mod lineage;

use indicatif::ProgressBar;

use super::args::{Options, Run};
use super::chart::{self, Chart};
use super::console::{Exit, Interrupt, Outcome, json, note, print, progress, show_warnings, warn};
use super::printer::{Printer, role};
use super::table::Role;
use super::{misuse, trace};
use crate::debug::explain;
use crate::encoding::BraneMachine;
use crate::error::{Error, fail};
use crate::files::{Guard, Input, Output, is_same_output};
use crate::machine::Halt;
use crate::machine::fast::{Budget, PathCounts};
use crate::number::percent;
use crate::run::{Abort, Coverage, Job, Opened, Origin, Report, Request, Watch};
use crate::sim::{Forecast, Plan, Shard, Sweep, Trajectory, thread_count};
use crate::snapshot::Snapshot;

pub fn main(arguments: &Run, options: &Options) -> Outcome {
    let request = request(arguments, options).map_err(|error| misuse(&error.to_string()))?;
    let setup = options.setup();
    let input = Input::open(&arguments.subject.file, &setup.reading)?;
    let (origin, mut opened) = Origin::of_input(&input, setup, &request)?;
    let interrupt = Interrupt::catch()?;
    let job = Job::new(&request, origin, &mut opened.snapshot, &interrupt.requested);
    interrupt.check()?;
    match (run(arguments, job?, opened, &interrupt), interrupt.check()) {
        (outcome, Ok(())) => outcome,
        (Err(Exit::Failed(error)), signal) => {
            note(error.with_heading());
            signal
        }
        (_, signal) => signal,
    }
}

/// Refuses the combinations of options that have no meaning, whatever the model is.
pub fn request(arguments: &Run, options: &Options) -> Result<Request, Error> {
    check_usage(arguments, options)?;
    let Run { until, samples, steps, each_step, .. } = *arguments;
    let plan = Plan { until, samples, steps, is_each_step: each_step, ..Plan::default() };
    let request = Request {
        plan: arguments.times.iter().fold(plan, |plan, times| plan.at_times(times.0.clone())),
        runs: arguments.runs,
        sweeps: arguments.sweeps.clone(),
        histogram: arguments.histogram.clone(),
        bin: arguments.bin,
        cells: arguments.cells.clone(),
        lineage: arguments.lineage.clone(),
        stop: arguments.stop.clone(),
        is_exact: arguments.exact,
        most_states: Some(arguments.state_limit.most_states()),
        is_each_run: arguments.each_run,
        is_resumed: arguments.resume,
        has_events: arguments.results.plot.is_some() || arguments.shard.is_some(),
        threads: arguments.threads.map(|threads| threads as usize),
    };
    request.check().map(|()| request)
}

fn run(arguments: &Run, mut job: Job<'_>, opened: Opened, interrupt: &Interrupt) -> Outcome {
    let opened = if arguments.exact { opened.remark() } else { opened.announce() };
    show_warnings(&opened.snapshot.start.model);
    job.remarks().for_each(note);
    let experiment = job.experiment.clone();
    if arguments.lineage.is_some() {
        let outputs = Outputs::create(arguments, &opened, interrupt)?;
        return lineage::run(arguments, &job, opened.snapshot, outputs);
    }
    let chart = Chart::new(&arguments.results, &experiment)?;
    let Outputs { plot, trace, snapshot: file, role } =
        Outputs::create(arguments, &opened, interrupt)?;
    let mut snapshot = opened.snapshot;
    let remark = job.replay_past(&snapshot)?;
    interrupt.check()?;
    remark.into_iter().for_each(note);
    if let Some(part) = arguments.shard {
        return shard(&job, snapshot, part);
    }
    let listing = job.listing();
    let describe = |point, Coverage { fired, paths }: &Coverage| {
        let sweeps = &experiment.sweeps;
        let place = (!sweeps.is_empty()).then(|| format!("at {}:", Sweep::describe(sweeps, point)));
        Ok(place
            .into_iter()
            .chain(coverage(&job.point(point)?.present.machine, fired, *paths))
            .collect())
    };
    let mut printer = Printer::begin(&experiment, listing, arguments.results.format, role, chart);
    printer.describe_coverage = arguments.coverage.then_some(&describe);
    let bar =
        job.is_ensemble().then(|| progress(job.runs(), "runs")).inspect(|bar| printer.beside(bar));
    let mut report = Report::new(&experiment, listing, &mut printer);
    let (outcome, saved) = if arguments.exact {
        (worst([job.exact(snapshot, &mut report), report.end()].map(|it| Ok(it?))), Ok(()))
    } else if let Some(bar) = bar {
        (ensemble(&job, snapshot, &bar, &mut report), Ok(()))
    } else {
        let outcome = single(arguments, &job, &mut snapshot, trace, &mut report);
        (outcome, save(file, &snapshot))
    };
    let title = report.title();
    worst([outcome, saved, printer.write_plot(title, plot)])
}

/// The files that a run writes, and how its rows relate to them.
struct Outputs<'a> {
    plot: Option<Output<'a>>,
    trace: Option<Output<'a>>,
    snapshot: Option<Output<'a>>,
    role: Role,
}

impl<'a> Outputs<'a> {
    /// The outputs are opened first, so that a bad file name is refused before a long run and not
    /// after it.
    fn create(arguments: &Run, opened: &Opened, interrupt: &'a Interrupt) -> Outcome<Self> {
        let goes_on = || !interrupt.is_requested();
        let guard = Guard { protected: opened.path.clone(), is_for_snapshot: false };
        let plot = chart::create(&arguments.results, &guard, goes_on)?;
        let trace = arguments.trace.as_ref().map(|path| guard.create(path, goes_on)).transpose()?;
        let guard = Guard { protected: opened.model_path(), is_for_snapshot: true };
        let save = arguments.save.as_ref().map(|path| guard.create(path, goes_on)).transpose()?;
        let role = match role(&[&plot, &save], trace.as_ref()) {
            Role::Only if arguments.coverage => Role::BesideFiles,
            role => role,
        };
        Ok(Self { plot, trace, snapshot: save, role })
    }
}

fn save(file: Option<Output<'_>>, snapshot: &Snapshot) -> Outcome {
    let Some(file) = file else { return Ok(()) };
    file.finish_with(&snapshot.to_ron())?;
    note(format!("saved step {}", snapshot.present.steps()));
    Ok(())
}

fn forecast(job: &Job<'_>) -> Forecast {
    Forecast::new(job.experiment.plan.work(1, 1), |warning| warn(warning))
}

/// Moves a single run on, by one step at a time while there is a trace to write.
#[inline]
fn step(
    arguments: &Run,
    trace: &mut Option<Output<'_>>,
    trajectory: &mut Trajectory,
    budget: Budget,
) -> Result<Option<Halt>, Abort> {
    let has_more =
        arguments.save.is_some() || arguments.results.plot.is_some() || arguments.coverage;
    match trace {
        Some(trace) if !trace.is_closed() => match trajectory.step_witnessed() {
            Ok(_) => {
                Ok(trace.write(&trace::line(trajectory).unwrap_or_default()).map(|()| None)?)
            }
            Err(halt) => Ok(Some(halt)),
        },
        Some(_) if !has_more => Err(Abort::Closed),
        _ => Ok(trajectory.advance(budget).err()),
    }
}

fn single(
    arguments: &Run,
    job: &Job<'_>,
    snapshot: &mut Snapshot,
    mut trace: Option<Output<'_>>,
    report: &mut Report<'_>,
) -> Outcome {
    let step = |trajectory: &mut _, budget| step(arguments, &mut trace, trajectory, budget);
    let ending = job.single(snapshot, Some(forecast(job)), step, report);
    let traced = trace.map_or(Ok(()), |trace| Ok(trace.finish_with("")?));
    let Trajectory { machine, fast, .. } = &snapshot.present;
    // If printing failed, that has also ended the run, so only one of the two errors is reported.
    let printed = report.end();
    let ended = ending.and_then(|ending| Ok(job.conclude(&ending, &snapshot.present)?));
    let ended = ended.map(|notes| notes.iter().for_each(note));
    if arguments.coverage {
        coverage(machine, machine.fired(), fast.counts).for_each(note);
    }
    worst([traced, ended.and(printed).map_err(Exit::from)])
}

/// Calls `work` with a way to show the progress of this many runs.
fn watched<T>(job: &Job<'_>, bar: &ProgressBar, work: impl FnOnce(&Watch<'_>) -> T) -> T {
    let runs =
        job.experiment.plan.work(bar.length().unwrap_or(0), thread_count(job.request.threads));
    let shown = bar.clone();
    let forecast = Forecast::new(runs, move |warning| shown.suspend(|| warn(warning)));
    let result = work(&Watch { forecast: Some(forecast), tick: &|| bar.inc(1) });
    bar.finish_and_clear();
    result
}

fn ensemble(job: &Job<'_>, first: Snapshot, bar: &ProgressBar, report: &mut Report<'_>) -> Outcome {
    let (progress, printed) = watched(job, bar, |watch| job.ensemble(first, watch, report));
    let ended = progress.map_err(Exit::from).and_then(|progress| {
        job.limit_notes(&progress).for_each(note);
        job.shortfall(&progress)?.iter().for_each(note);
        Ok(())
    });
    worst([ended, printed.map_err(Exit::from)])
}

fn shard(job: &Job<'_>, first: Snapshot, shard: Shard) -> Outcome {
    let jobs = shard.jobs(job.runs());
    let bar = progress(jobs.end - jobs.start, "runs");
    let (file, progress) = watched(job, &bar, |watch| job.shard(first, shard, watch))?;
    job.limit_notes(&progress).for_each(note);
    if let Some(file) = file {
        return print(json(&file));
    }
    note("the shard is unfinished, so nothing is written");
    job.failure(&progress).map_or(Ok(()), |failure| Err(Error::new(failure).into()))
}

/// Combines the outcomes of several outputs. It returns the last failure and prints the earlier
/// ones, so that none goes unreported.
fn worst(outcomes: impl IntoIterator<Item = Outcome>) -> Outcome {
    let worse = |earlier: Outcome, later| match (earlier, later) {
        (Err(Exit::Failed(error)), later @ Err(Exit::Failed(_))) => {
            note(error.with_heading());
            later
        }
        (_, later @ Err(Exit::Failed(_))) => later,
        (earlier, later) => earlier.and(later),
    };
    outcomes.into_iter().reduce(worse).unwrap_or(Ok(()))
}

fn check_usage(arguments: &Run, options: &Options) -> Result<(), Error> {
    let Run { sweeps, runs, save, trace, .. } = arguments;
    lineage::check_usage(arguments).map_err(Error::new)?;
    if *runs > 1 && (save.is_some() || trace.is_some() || options.run_index.is_some()) {
        fail!(
            "--save, --trace and --run-index are for one run; choose it with --run-index, without --runs"
        );
    }
    if arguments.shard.is_some() && ((*runs < 2 && sweeps.is_empty()) || options.seed.is_none()) {
        fail!(
            "--shard needs --runs above 1 or a --sweep, and a --seed that all the shards have in common"
        );
    }
    let outputs: Vec<_> = [save, trace, &arguments.results.plot].into_iter().flatten().collect();
    if (1..outputs.len()).any(|at| outputs[..at].iter().any(|it| is_same_output(it, outputs[at]))) {
        fail!("--save, --trace and --plot each need a file of their own");
    }
    Ok(())
}

/// The lines of `--coverage`: how often each channel fired, and what share of the steps each of the
/// engine's paths took.
fn coverage(
    machine: &BraneMachine,
    fired: &[u64],
    paths: PathCounts,
) -> impl Iterator<Item = String> + use<> {
    let PathCounts { plain, local, cached } = paths;
    let total = (plain + local + cached) as f64;
    let [plain, local, cached] =
        [plain, local, cached].map(|steps| percent(steps as f64, total.max(1.0)));
    let channels = explain::coverage(machine, fired).lines.into_iter().map(|line| line.to_string());
    channels.chain([format!("Steps by path: plain {plain}, local {local}, cached {cached}.")])
}
