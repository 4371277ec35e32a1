//! The values of the followed cell and of its mothers over time, for the plot.

use super::trail::{STRETCH, Trail, replay};
use crate::debug::OnProgress;
use crate::debug::history::interrupted;
use crate::debug::picture::{self, Plot, Sample};
use crate::debug::timeline::Timeline;
use crate::encoding::{BraneMachine, CellAt};
use crate::error::Result;
use crate::machine::KindId;
use crate::sim::{Moment, Trajectory};
use crate::syntax::{CellColumn, Curve};

/// With more periods or divisions than this, every second one is dropped.
const MOST_KEPT: usize = 1024;
pub const MOST_CURVES: usize = 32;
/// A value that changes with time alone is drawn through about this many points.
const POINTS: f64 = 400.0;

/// The time from one change of the cell to the next.
struct Period {
    step: u64,
    start: f64,
    /// Each column as a function of the time, or nothing if the cell does not exist.
    curves: Vec<Curve>,
}

#[derive(Default)]
pub struct Life {
    periods: Vec<Period>,
    /// The step, the time and the kind of each division.
    divisions: Vec<(u64, f64, KindId)>,
    /// The last moment that has been looked at, with its time.
    end: Option<(Moment, f64)>,
    /// How often the periods have been thinned. Only one in two to this power is kept.
    halvings: u32,
    changes: u64,
}

fn halve<T>(items: &mut Vec<T>) {
    *items = std::mem::take(items).into_iter().step_by(2).collect();
}

impl Life {
    pub fn forget_from(&mut self, step: u64) {
        self.periods.retain(|it| it.step < step);
        self.divisions.retain(|it| it.0 < step);
        if self.end.is_some_and(|(end, _)| end.step >= step) {
            self.end =
                self.periods.last().map(|it| (Moment { step: step - 1, applied: 0 }, it.start));
        }
    }

    /// Looks at a state, if that is the one after those that have been looked at.
    pub fn observe(&mut self, trail: &Trail, columns: &[CellColumn], state: &Trajectory) {
        let (now, time) = (state.moment(), state.machine.clock());
        let Some((end, _)) = self.end.filter(|&(end, _)| end < now && now.step <= end.step + 1)
        else {
            return;
        };
        if trail.at(now).is_none() {
            return;
        }
        let (mut is_changed, mut is_needed) = (false, false);
        for (_, story) in trail.stories(end, now) {
            self.divisions.extend(
                story.kind.filter(|_| story.is_daughter).map(|kind| (now.step, time, kind)),
            );
            // An intervention or an event may set a param that a value reads.
            is_changed |= story.is_touched
                || story.kind.is_none_or(|it| it >= state.machine.calculus().first_event());
            is_needed |= story.before.name().is_some() != story.after.name().is_some();
        }
        self.end = Some((now, time));
        self.changes += u64::from(is_changed);
        if is_needed || (is_changed && self.changes.trailing_zeros() >= self.halvings) {
            if self.periods.len() >= MOST_KEPT {
                halve(&mut self.periods);
                self.halvings += 1;
            }
            self.begin_period(trail, columns, state);
        }
        if self.divisions.len() > MOST_KEPT {
            halve(&mut self.divisions);
        }
    }

    fn begin_period(&mut self, trail: &Trail, columns: &[CellColumn], state: &Trajectory) {
        let (tree, time) = (state.machine.tree(), state.machine.clock());
        let name = trail.at(state.moment()).and_then(|(place, _)| place.name());
        let touched = tree.touched().iter().chain(tree.changed_particles().iter().map(|it| &it.0));
        let is_it = |&id: &u32| Some(tree[id].name()) == name && !tree[id].is_dead;
        let cell = touched.copied().find(is_it).or_else(|| tree.find(name?));
        let curves = cell.into_iter().flat_map(|cell| {
            columns
                .iter()
                .take(MOST_CURVES)
                .map(move |it| CellAt::new(&state.machine, cell).curve(&it.expr))
        });
        self.periods.push(Period { step: state.steps(), start: time, curves: curves.collect() });
    }

    /// Looks at every step of the history that has not been looked at yet.
    pub fn catch_up(
        &mut self,
        trail: &mut Trail,
        columns: &[CellColumn],
        timeline: &mut Timeline,
        on_progress: OnProgress<'_>,
    ) -> Result<()> {
        if self.end.is_none() {
            if !timeline.open_history_to(0, on_progress) {
                return Err(interrupted());
            }
            let first = timeline.history.first.state.clone();
            trail.learn(
                timeline,
                first.steps()..=timeline.frontier().min(first.steps() + 1),
                on_progress,
            )?;
            *self = Self { end: Some((first.moment(), first.machine.clock())), ..Self::default() };
            self.begin_period(trail, columns, &first);
        }
        self.observe(trail, columns, &timeline.present);
        let frontier = timeline.frontier();
        while let Some((end, _)) = self.end.filter(|it| it.0.step < frontier) {
            let steps = end.step..=frontier.min(end.step + STRETCH);
            trail.learn(timeline, steps.clone(), on_progress)?;
            replay(timeline, steps, on_progress, |state| {
                state.stop_tracking();
                self.observe(trail, columns, state);
            })?;
            if self.end.is_some_and(|it| it.0 == end) {
                break;
            }
        }
        trail.reach_present(timeline, on_progress)
    }

    pub fn plot(&self, columns: &[CellColumn], names: &[String], machine: &BraneMachine) -> Plot {
        let (model, end) =
            (machine.calculus().model(), self.end.map_or(0.0, |it| it.1).max(machine.clock()));
        let curve = |(index, column): (usize, &CellColumn)| {
            let (mut curve, varies) =
                (picture::Curve::new(column.text(), None), column.expr.reads_time());
            let stops = self.periods.iter().skip(1).map(|it| it.start).chain([end]);
            for (Period { start, curves, .. }, stop) in self.periods.iter().zip(stops) {
                let parts =
                    if varies { (POINTS * (stop - start) / end).ceil().max(1.0) } else { 1.0 };
                let times =
                    (0..=parts as u32).map(|part| start + (stop - start) * f64::from(part) / parts);
                let value = |time| curves.get(index).map_or(f64::NAN, |it| it.at(time));
                curve.samples.extend(times.map(|time| Sample::exact(time, value(time))));
            }
            curve
        };
        // A trait such as a time of birth only serves a value such as an age, which is drawn instead.
        let moving = model.trait_uses.lets.iter().filter(|it| it.1.reads_time());
        let serving: Vec<_> = moving
            .flat_map(|it| it.1.traits())
            .map(|it| model.signature.trait_name(it.0))
            .collect();
        let is_chosen = |text: &str| match names {
            [] => !serving.contains(&text),
            _ => names.iter().any(|name| name == text),
        };
        let mut curves: Vec<_> = columns
            .iter()
            .take(MOST_CURVES)
            .enumerate()
            .filter(|it| is_chosen(it.1.text()))
            .map(curve)
            .collect();
        // Most cells never hold most of a model's molecules.
        let is_used = |curve: &picture::Curve| curve.samples.iter().any(|it| it.value.abs() > 0.0);
        if names.is_empty() && curves.iter().any(is_used) {
            curves.retain(is_used);
        }
        let name = |kind| model.channel(machine.calculus().channel(kind)).name().to_owned();
        Plot {
            title: "The followed cell and its mothers".to_owned(),
            value_label: "value",
            curves,
            events: self.divisions.iter().map(|&(_, time, kind)| (time, name(kind))).collect(),
            ..Plot::default()
        }
    }
}
