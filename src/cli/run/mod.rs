//! `branescope run`

mod ensemble;

use super::args::{Options, Run};
use super::console::{Exit, Interrupt, Outcome, note};
use super::open::{Opened, open};
use super::table::{Table, plot, value_columns};
use super::{misuse, trace};
use crate::debug::explain::coverage;
use crate::error::Error;
use crate::files::{Guard, Output};
use crate::limits::Limit;
use crate::number::Number;
use crate::sim::{
    DEFAULT_STEPS, Ending, Experiment, Plan, Row, Summary, Trajectory, rows_before, sample,
};
use crate::snapshot::Snapshot;
use crate::text::counted;

pub fn stopped(step: u64, limit: Limit) -> Error {
    Error::new(format!("stopped at step {step}: the next step would need {limit}"))
}

pub fn main(arguments: &Run, options: &Options) -> Outcome {
    check_usage(arguments, options)?;
    let opened = open(&arguments.subject.file, options)?.announce();
    if opened.snapshot.start.model.observables.is_empty() {
        if arguments.results.plot.is_some() {
            return Err(Error::new("there is nothing to plot: the model has no `observe`").into());
        }
        note("note: the model has no `observe`, so the rows have only the time");
    }
    let interrupt = Interrupt::catch()?;
    // A name that cannot be written should not wait for the end of a long run to be refused.
    let guard = Guard { protected: opened.path.clone() };
    let plot_file = arguments.results.plot.as_ref().map(|path| guard.create(path)).transpose()?;
    let trace = arguments.trace.as_ref().map(|path| guard.create(path)).transpose()?;
    let save_guard = Guard { protected: opened.model_path() };
    let save = arguments.save.as_ref().map(|path| save_guard.create(path)).transpose()?;

    let plan = Plan { until: arguments.until, samples: arguments.samples, steps: arguments.steps };
    let mut job = Job {
        experiment: experiment(&opened, plan, arguments),
        earlier_rows: earlier_rows(&opened.snapshot, &plan, arguments.resume, &interrupt)?,
        fired: vec![0; opened.snapshot.start.model.rates.len()],
        summary: Summary::default(),
        is_snapshot: opened.is_snapshot,
        snapshot: opened.snapshot,
        arguments,
        interrupt: &interrupt,
    };
    let outcome = if arguments.runs == 1 { job.single(trace) } else { job.ensemble() };
    if let Some(save) = save {
        save.finish_with(&job.snapshot.to_ron())?;
        note(format!("saved step {}", job.snapshot.present.steps()));
    }
    if let Some(file) = plot_file.filter(|_| job.summary.runs > 0) {
        file.finish_with(&plot(&job.experiment, &job.summary).to_svg()?)?;
    }
    if arguments.coverage {
        let rates = job.snapshot.present.machine.rates();
        coverage(&job.snapshot.start.model, rates, &job.fired).lines.iter().for_each(note);
    }
    outcome.and_then(|()| interrupt.check())
}

fn check_usage(arguments: &Run, options: &Options) -> Outcome {
    let is_single =
        arguments.save.is_some() || arguments.trace.is_some() || options.run_index.is_some();
    if arguments.runs > 1 && is_single {
        return Err(misuse(
            "--save, --trace and --run-index are for one run; choose it with --run-index, without --runs",
        ));
    }
    if arguments.shard.is_some() && (arguments.runs < 2 || options.seed.is_none()) {
        return Err(misuse(
            "--shard needs --runs above 1, and a --seed that all the shards have in common",
        ));
    }
    let outputs: Vec<_> = [&arguments.save, &arguments.trace, &arguments.results.plot]
        .into_iter()
        .flatten()
        .collect();
    if (1..outputs.len()).any(|at| outputs[..at].contains(&outputs[at])) {
        return Err(misuse("--save, --trace and --plot each need a file of their own"));
    }
    Ok(())
}

fn experiment(opened: &Opened, plan: Plan, arguments: &Run) -> Experiment {
    let Snapshot { start, present, .. } = &opened.snapshot;
    let model = &start.model;
    let mut text = model.source.text.clone();
    if opened.is_snapshot {
        let (step, script, resume) = (present.steps(), &present.script, arguments.resume);
        text += &format!(
            "\n# from step {step} of seed {}, run {}, with {script:?}; resume {resume}",
            start.seed, start.run
        );
    }
    Experiment {
        name: model.source.name.clone(),
        model: text,
        settings: model.values.iter().map(|(name, value)| format!("{name}={value}")).collect(),
        sharing: start.sharing.word().to_owned(),
        seed: present.stream(start).0,
        runs: arguments.runs,
        plan,
        observables: model.observables.keys().cloned().collect(),
    }
}

/// The rows from before a snapshot's time.
fn earlier_rows(
    snapshot: &Snapshot,
    plan: &Plan,
    is_skipped: bool,
    interrupt: &Interrupt,
) -> Outcome<Vec<Row>> {
    if is_skipped || plan.until.is_none() || snapshot.present.steps() == 0 {
        return Ok(Vec::new());
    }
    let rows = rows_before(&snapshot.start, &snapshot.present, plan, &interrupt.requested);
    interrupt.check()?;
    if rows.is_none() {
        note(
            "note: replaying the model does not lead to the saved state, so the rows start at its time",
        );
    }
    Ok(rows.unwrap_or_default())
}

struct Job<'a> {
    arguments: &'a Run,
    interrupt: &'a Interrupt,
    snapshot: Snapshot,
    is_snapshot: bool,
    experiment: Experiment,
    earlier_rows: Vec<Row>,
    summary: Summary,
    /// By channel, over all the runs.
    fired: Vec<u64>,
}

impl Job<'_> {
    fn table(&self) -> Outcome<Table> {
        let run = self.arguments.each_run.then(|| "run".to_owned());
        let columns = run.into_iter().chain(value_columns(&self.experiment)).collect();
        Table::begin(self.arguments.results.format, &self.experiment, columns)
    }

    fn single(&mut self, mut trace: Option<Output>) -> Outcome {
        let mut table = self.table()?;
        let (_, run) = self.snapshot.present.stream(&self.snapshot.start);
        let mut plotted = Vec::new();
        let mut emit = |row: Row| {
            let run = self.arguments.each_run.then(|| Number::from(run));
            table.row(&[run.as_slice(), &row].concat())?;
            plotted.extend(self.arguments.results.plot.is_some().then_some(row));
            table.flush()
        };
        std::mem::take(&mut self.earlier_rows).into_iter().try_for_each(&mut emit)?;
        let step = |trajectory: &mut Trajectory| match &mut trace {
            None => Ok(trajectory.step().err()),
            Some(trace) => match trajectory.step_witnessed() {
                Ok(_) => trace
                    .write(&trace::line(trajectory).unwrap_or_default())
                    .map(|()| None)
                    .map_err(Exit::from),
                Err(halt) => Ok(Some(halt)),
            },
        };
        let trajectory = &mut self.snapshot.present;
        let ending =
            sample(trajectory, &self.experiment.plan, &self.interrupt.requested, step, emit);
        self.fired = trajectory.machine.fired().to_vec();
        self.summary = Summary::of_run(&plotted);
        trace.map(|trace| trace.finish_with("")).transpose()?;
        let ending = ending?;
        table.end()?;
        let place = format!(
            "at step {}, time {}",
            trajectory.steps(),
            Number::Real(trajectory.machine.time())
        );
        match ending {
            Ending::Complete => {}
            Ending::NoReaction => note(format!("no reaction is left {place}")),
            Ending::OutOfSteps => self.note_step_limit(),
            Ending::Interrupted => note(format!("interrupted {place}")),
            Ending::Limit(limit) => return Err(stopped(trajectory.steps(), limit).into()),
        }
        Ok(())
    }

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
