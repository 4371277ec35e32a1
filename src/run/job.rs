//! A request that has been checked against its model, with the state at each point of its sweep.

use std::hash::Hasher;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Listing, Origin, Request};
use crate::error::{Error, Result, fail};
use crate::sim::{
    DEFAULT_STEPS, EventLog, Experiment, Measure, Probe, Row, SavedState, Sweep, rows_before,
};
use crate::snapshot::{Notes, Snapshot};
use crate::syntax::Setting;
use crate::text::counted;

pub struct Job<'a> {
    pub request: &'a Request,
    pub experiment: Experiment,
    pub(super) origin: Origin<'a>,
    /// Setting this flag ends the job. An ensemble also sets it when it ends early.
    pub(super) interrupt: &'a AtomicBool,
    /// The index of an ensemble's first run.
    pub(super) first_run: u64,
    /// The rows before a snapshot's clock, which all the runs from that snapshot share.
    pub(super) earlier_rows: Vec<Row>,
    /// The events of those rows, if events are recorded.
    earlier_events: Option<EventLog>,
}

impl<'a> Job<'a> {
    /// Checks all that can be checked before a run. `first` is the state at the first point, and is
    /// rewound if the runs end before its clock.
    pub fn new(
        request: &'a Request,
        origin: Origin<'a>,
        first: &mut Snapshot,
        interrupt: &'a AtomicBool,
    ) -> Result<Self> {
        request.check()?;
        first.rewind_to(request.plan.until.unwrap_or(f64::INFINITY), interrupt)?;
        let probe = request.probe(&first.start.model)?;
        let is_start_sampled =
            !probe.is_end_only && request.plan.times().next().is_none_or(|it| it == 0.0);
        if request.histogram.is_some() && is_start_sampled && !origin.is_snapshot {
            probe
                .row(&first.present, 0.0)
                .map_err(|halt| Error::new(format!("--histogram: {halt}")))?;
        }
        let job = Self {
            experiment: describe(request, &origin, first, &probe.measure),
            first_run: if origin.is_snapshot { 0 } else { first.start.run },
            request,
            origin,
            interrupt,
            earlier_rows: Vec::new(),
            earlier_events: request.has_events.then(EventLog::default),
        };
        // Each value is tried once now, so that a bad one is not refused only after hours of runs.
        let mut stride = 1;
        for sweep in request.sweeps.iter().rev() {
            let values = sweep.settings().len() as u64;
            let mut untried = (1..values).take_while(|_| !interrupt.load(Ordering::Relaxed));
            untried.try_for_each(|value| job.point(value * stride).map(drop))?;
            stride *= values;
        }
        Ok(job)
    }

    pub fn listing(&self) -> Listing {
        if self.request.is_exact { Listing::Statistics } else { Listing::of(&self.experiment) }
    }

    /// Whether the job takes several runs, which threads and shards can divide.
    pub fn is_ensemble(&self) -> bool {
        !self.request.is_exact && (self.request.runs > 1 || !self.request.sweeps.is_empty())
    }

    /// What to tell the user before the runs begin.
    pub fn remarks(&self) -> impl Iterator<Item = String> + use<> {
        let Request { plan, histogram, cells, lineage, stop, is_resumed, .. } = self.request;
        let has_past = plan.until.is_some() || lineage.is_some();
        let has_own_columns = [histogram, cells, lineage, stop].iter().any(|it| it.is_some());
        let remarks = [
            (*is_resumed && has_past && !self.origin.is_snapshot)
                .then_some("warning: --resume has no effect on a model, only on a snapshot"),
            (self.experiment.observables.is_empty() && !has_own_columns)
                .then_some("note: the model has no `observe`, so the rows have only the time"),
        ];
        remarks.into_iter().flatten().map(str::to_owned)
    }

    /// The number of runs at all the points together.
    pub fn runs(&self) -> u64 {
        self.experiment.jobs().expect("the request's check refuses more runs than can be numbered")
    }

    /// Returns the starting state at a point.
    pub fn point(&self, point: u64) -> Result<Snapshot> {
        let Request { sweeps, plan, .. } = self.request;
        let opened = (self.origin.open)(&Sweep::point(sweeps, point)).and_then(|mut snapshot| {
            snapshot
                .rewind_to(plan.until.unwrap_or(f64::INFINITY), self.interrupt)
                .map(|()| snapshot)
        });
        opened.map_err(|error| match point {
            0 => error,
            _ => Error::report(format!(
                "{}\nnote: this is at {} of the sweep",
                error.with_heading(),
                Sweep::describe(sweeps, point)
            )),
        })
    }

    /// Returns what to record of the runs that start from `point`.
    pub fn probe(&self, point: &Snapshot) -> Result<Probe> {
        Ok(Probe {
            events: self.earlier_events.clone(),
            has_first_row: self.request.plan.is_each_step && !self.earlier_rows.is_empty(),
            ..self.request.probe(&point.start.model)?
        })
    }

    /// Replays a snapshot's past to get the rows before its clock. Returns a note for the user if that
    /// does not work out.
    pub fn replay_past(&mut self, first: &Snapshot) -> Result<Option<&'static str>> {
        let (request, plan) = (self.request, &self.request.plan);
        let has_grid = plan.until.is_some() && !plan.is_long_run() && !request.is_end_only();
        if request.is_resumed || !has_grid || first.present.machine.clock() == 0.0 {
            return Ok(None);
        }
        let mut probe = self.probe(first)?;
        match rows_before(&first.start, &first.present, plan, &mut probe, self.interrupt) {
            Some(Ok(rows)) => (self.earlier_rows, self.earlier_events) = (rows, probe.events),
            Some(Err(halt)) => fail!("before the snapshot's clock, {halt}"),
            None => {
                return Ok(Some(
                    "note: replaying the model does not lead to the saved state, so the rows start at its time",
                ));
            }
        }
        Ok(None)
    }

    /// What to tell the user when a run has used up its steps.
    pub(super) fn step_limit_note(&self) -> Option<String> {
        let plan = &self.request.plan;
        match (plan.steps, plan.until) {
            (None, _) => Some(format!(
                "stopped after a million ({DEFAULT_STEPS}) steps; --until or --steps sets another limit"
            )),
            (Some(_), None) => None,
            (Some(_), Some(_)) if self.request.is_end_only() => None,
            (Some(steps), Some(_)) if self.request.lineage.is_some() => {
                Some(format!("stopped after {}, before --until", counted(steps, "step")))
            }
            (Some(steps), Some(_)) => Some(format!(
                "stopped after {}, before --until; later rows are left out",
                counted(steps, "step")
            )),
        }
    }
}

fn describe(
    request: &Request,
    origin: &Origin<'_>,
    first: &Snapshot,
    measure: &Measure,
) -> Experiment {
    let Snapshot { start, present, .. } = first;
    let (model, (seed, run)) = (&start.model, present.stream(start));
    let snapshot = origin.is_snapshot.then(|| SavedState {
        step: present.steps(),
        digest: digest(first),
        resume: request.is_resumed,
    });
    let tidy = |text: &Option<String>| {
        text.as_ref().map(|text| text.split_whitespace().collect::<Vec<_>>().join(" "))
    };
    Experiment {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        name: model.source.name.clone(),
        model: model.source.text.clone(),
        settings: origin.settings.iter().map(Setting::to_string).collect(),
        values: model.values.iter().map(|(name, value)| format!("{name}={value}")).collect(),
        sweeps: request.sweeps.clone(),
        snapshot,
        sharing: start.sharing.word().to_owned(),
        seed,
        run: (request.runs == 1).then_some(run),
        runs: request.runs,
        plan: request.plan.clone(),
        observables: match measure {
            Measure::Observables => model.observables.keys().cloned().collect(),
            Measure::Histogram(_) => Vec::new(),
            Measure::Cells(query) => query.texts().map(str::to_owned).collect(),
        },
        histogram: tidy(&request.histogram),
        bin: request.bin.map(|it| it.0.to_string()),
        cells: tidy(&request.cells),
        stop: tidy(&request.stop),
        is_each_run: request.is_each_run,
    }
}

/// Hashes the state as a snapshot would store it. Marks and breakpoints do not change a run, so
/// they are left out.
fn digest(Snapshot { start, present, .. }: &Snapshot) -> String {
    let bare = Snapshot { start: start.clone(), present: present.clone(), notes: Notes::default() };
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(bare.to_ron().as_bytes());
    format!("{:016x}", hasher.finish())
}
