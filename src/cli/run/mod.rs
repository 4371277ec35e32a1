//! The command `branescope run`. This module checks the options and opens the outputs, and then
//! `single`, `ensemble` or `exact` computes the rows.

mod ensemble;
mod exact;
mod grid;
mod single;

use self::grid::Grid;

use super::args::{Options, Run};
use super::chart::{self, Chart};
use super::console::{Exit, Interrupt, Outcome, note, show_warnings, warn};
use super::misuse;
use super::open::Opened;
use super::report::{Listing, Report, role};
use super::table::Role;
use crate::error::Error;
use crate::files::{Guard, is_same_output};
use crate::machine::Halt;
use crate::machine::fast::PathCounts;
use crate::number::percent;
use crate::sim::{
    DEFAULT_STEPS, EventLog, Experiment, MOST_POINTS, Plan, Probe, Row, Sweep, rows_before,
};
use crate::snapshot::Snapshot;
use crate::text::{counted, quoted};

pub fn stopped(step: u64, halt: &Halt) -> Error {
    Error::new(format!("stopped at step {step}: {halt}"))
}

pub fn main(arguments: &Run, options: &Options) -> Outcome {
    check_usage(arguments, options)?;
    let (mut grid, opened) = Grid::open(arguments, options)?;
    let opened = if arguments.exact { opened.remark() } else { opened.announce() };
    show_warnings(&opened.snapshot.start.model);
    if arguments.resume && arguments.until.is_some() && !opened.is_snapshot {
        warn("--resume has no effect on a model, only on a snapshot");
    }
    let interrupt = Interrupt::catch()?;
    grid.stop = interrupt.requested.clone();
    match (run(arguments, &grid, opened, &interrupt), interrupt.check()) {
        (outcome, Ok(())) => outcome,
        (Err(Exit::Failed(error)), signal) => {
            note(error.with_heading());
            signal
        }
        (_, signal) => signal,
    }
}

fn run(arguments: &Run, grid: &Grid<'_>, opened: Opened, interrupt: &Interrupt) -> Outcome {
    let experiment = grid.experiment(&opened.snapshot);
    let chart = Chart::new(&arguments.results, &experiment)?;
    let is_drawn = chart.is_some() || arguments.shard.is_some();
    let mut probe = Probe {
        spread: grid.spread(&opened.snapshot)?,
        events: is_drawn.then(EventLog::default),
        forecast: None,
    };
    if experiment.observables.is_empty() && probe.spread.is_none() {
        note("note: the model has no `observe`, so the rows have only the time");
    }
    // The outputs are opened first, so that a bad file name is refused before a long run and not
    // after it.
    let goes_on = || !interrupt.is_requested();
    let guard = Guard { protected: opened.path.clone(), is_for_snapshot: false };
    let plot = chart::create(&arguments.results, &guard, goes_on)?;
    let trace = arguments.trace.as_ref().map(|path| guard.create(path, goes_on)).transpose()?;
    let guard = Guard { protected: opened.model_path(), is_for_snapshot: true };
    let save = arguments.save.as_ref().map(|path| guard.create(path, goes_on)).transpose()?;

    let mut snapshot = opened.snapshot;
    let earlier_rows =
        earlier_rows(&snapshot, &experiment.plan, &mut probe, arguments.resume, interrupt)?;
    let job = Job { arguments, interrupt, experiment: &experiment, earlier_rows, probe };
    if let Some(shard) = arguments.shard {
        return job.shard(grid, snapshot, shard);
    }
    let role = match role(&[&plot, &save], trace.as_ref()) {
        Role::Only if arguments.coverage => Role::BesideFiles,
        role => role,
    };
    let listing = match arguments {
        Run { exact: true, .. } => Listing::Statistics,
        Run { each_run: true, .. } => Listing::EachRun,
        _ => Listing::of(&experiment),
    };
    let mut report = Report::begin(&experiment, arguments.results.format, role, chart, listing);
    let (outcome, saved) = if arguments.exact {
        (job.exact(grid, snapshot, &mut report), Ok(()))
    } else if arguments.runs == 1 && arguments.sweeps.is_empty() {
        let outcome = job.single(&mut snapshot, trace, &mut report);
        let saved = save.map_or(Ok(()), |save| {
            save.finish_with(&snapshot.to_ron())?;
            note(format!("saved step {}", snapshot.present.steps()));
            Ok(())
        });
        (outcome, saved)
    } else {
        (job.ensemble(grid, snapshot, &mut report), Ok(()))
    };
    worst([outcome, saved, report.write_plot(plot)])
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

fn check_usage(arguments: &Run, options: &Options) -> Outcome {
    let Run { sweeps, runs, save, trace, .. } = arguments;
    if arguments.until == Some(f64::INFINITY) && !arguments.exact {
        return Err(misuse("a run must end at a finite time; `--until inf` needs --exact"));
    }
    if *runs > 1 && (save.is_some() || trace.is_some() || options.run_index.is_some()) {
        return Err(misuse(
            "--save, --trace and --run-index are for one run; choose it with --run-index, without --runs",
        ));
    }
    if arguments.shard.is_some() && ((*runs < 2 && sweeps.is_empty()) || options.seed.is_none()) {
        return Err(misuse(
            "--shard needs --runs above 1 or a --sweep, and a --seed that all the shards have in common",
        ));
    }
    let names: Vec<_> = sweeps.iter().map(Sweep::name).collect();
    if let Some(at) = (1..names.len()).find(|&at| names[..at].contains(&names[at])) {
        return Err(misuse(&format!("{} is swept twice; list its values once", quoted(names[at]))));
    }
    if Sweep::points(sweeps).and_then(|points| points.checked_mul(*runs)).is_none() {
        return Err(misuse(&format!(
            "the sweep is above the limit of {MOST_POINTS} points, or of 1.8e19 runs in all"
        )));
    }
    let outputs: Vec<_> = [save, trace, &arguments.results.plot].into_iter().flatten().collect();
    if (1..outputs.len()).any(|at| outputs[..at].iter().any(|it| is_same_output(it, outputs[at]))) {
        return Err(misuse("--save, --trace and --plot each need a file of their own"));
    }
    Ok(())
}

/// Replays a snapshot's past to get the rows before its clock.
fn earlier_rows(
    snapshot: &Snapshot,
    plan: &Plan,
    probe: &mut Probe,
    is_skipped: bool,
    interrupt: &Interrupt,
) -> Outcome<Vec<Row>> {
    let has_grid = plan.until.is_some() && !plan.is_long_run();
    if is_skipped || !has_grid || snapshot.present.machine.clock() == 0.0 {
        return Ok(Vec::new());
    }
    let rows = rows_before(&snapshot.start, &snapshot.present, plan, probe, &interrupt.requested);
    interrupt.check()?;
    if rows.is_none() {
        probe.events = probe.events.take().map(|_| EventLog::default());
        note(
            "note: replaying the model does not lead to the saved state, so the rows start at its time",
        );
    }
    Ok(rows.unwrap_or_default())
}

/// What a single run, an ensemble and an exact solution all need.
struct Job<'a> {
    arguments: &'a Run,
    interrupt: &'a Interrupt,
    experiment: &'a Experiment,
    /// The rows before a snapshot's clock, which all the runs from that snapshot share.
    earlier_rows: Vec<Row>,
    /// What to record of each run. It already holds the events of the earlier rows.
    probe: Probe,
}

impl Job<'_> {
    fn note_step_limit(&self) {
        match (self.arguments.steps, self.arguments.until) {
            (None, _) => note(format!(
                "stopped after a million ({DEFAULT_STEPS}) steps; --until or --steps sets another limit"
            )),
            (Some(steps), Some(_)) => note(format!(
                "stopped after {}, before --until; later rows are left out",
                counted(steps, "step")
            )),
            (Some(_), None) => {}
        }
    }
}

/// Says what share of the steps each of the engine's paths took.
fn describe_paths(PathCounts { plain, local, cached }: PathCounts) -> String {
    let total = (plain + local + cached) as f64;
    let [plain, local, cached] =
        [plain, local, cached].map(|steps| percent(steps as f64, total.max(1.0)));
    format!("Steps by path: plain {plain}, local {local}, cached {cached}.")
}
