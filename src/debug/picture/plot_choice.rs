//! The arguments of the debugger's `plot` command, and the plot of the history that they select.

use std::path::PathBuf;

use super::{Curve, Plot, Sample};
use crate::debug::Debugger;
use crate::debug::command::path;
use crate::debug::series::Point;
use crate::encoding::BraneMachine;
use crate::error::{Error, Result, fail};
use crate::sim::{Act, Script};
use crate::syntax::{Expr, Model, normalise};
use crate::text::{nearest, quoted, with_suggestion};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PlotChoice {
    /// The observables to plot. An empty list means all of them.
    names: Vec<String>,
    /// The values of the followed cell to plot. Only one of the two lists has names.
    cell_values: Vec<String>,
    is_log: bool,
}

impl PlotChoice {
    /// Parses the arguments. `log` and the names of values come first, and whatever follows them
    /// is the name of a file.
    pub fn parse(debugger: &Debugger, mut text: &str) -> Result<(Self, Option<PathBuf>)> {
        let model = debugger.model();
        if model.observables.is_empty() && !debugger.is_following() {
            fail!("there is nothing to plot: the model has no `observe`");
        }
        let (mut choice, mut file) = (Self::default(), None);
        while !text.is_empty() && file.is_none() {
            let (word, rest) = text.split_once([' ', ',']).unwrap_or((text, ""));
            let word = normalise(word);
            let is_misspelt =
                || choice != Self::default() || nearest(&word, model.observable_names()).is_some();
            if model.observables.contains_key(&word) {
                choice.names.push(word);
            } else if word == "log" {
                choice.is_log = true;
            } else if debugger.plottable_values().any(|it| it == word) {
                choice.cell_values.push(word);
            } else if is_value_of_cells(model, &word) {
                let how = if debugger.is_following() {
                    ""
                } else {
                    "`follow` a cell to plot its own, or "
                };
                fail!(
                    "{} is not an observable; {how}add `observe` for it to the model",
                    quoted(&word)
                );
            } else if !text.contains(['.', '/', '"', '\'']) && text != "-" && is_misspelt() {
                let unknown = format!("there is no observable {}", quoted(&word));
                return Err(Error::new(with_suggestion(unknown, &word, model.observable_names())));
            } else {
                file = Some(path(text));
            }
            text = rest.trim_start_matches([' ', ',']);
        }
        if !choice.names.is_empty() && !choice.cell_values.is_empty() {
            fail!("a plot shows either observables or values of the followed cell, but not both");
        }
        Ok((choice, file))
    }

    /// Whether it shows the followed cell while there is one, as it names no observables.
    pub fn shows_followed(&self) -> bool {
        self.names.is_empty()
    }

    /// Plots the debugger's history, with the displayed state as one of the points.
    pub fn plot(&self, debugger: &Debugger) -> Plot {
        if let Some(life) =
            self.shows_followed().then(|| debugger.plot_of_life(&self.cell_values)).flatten()
        {
            return Plot { is_log: self.is_log, ..life };
        }
        let (model, series, machine) =
            (debugger.model(), debugger.series(), debugger.scene().machine);
        let (points, present) = (series.points(), (machine.steps(), Point::of(machine)));
        // A recorded point at the present step is kept as well, because the clock may have advanced
        // or the user may have changed the state since it was recorded.
        let (earlier, later) =
            points.split_at(points.partition_point(|point| point.0 <= present.0));
        let all: Vec<_> = earlier.iter().chain([&present]).chain(later).collect();
        let script = &debugger.present().script;
        let waits = waits(script, &all, (earlier.len(), machine));
        let curve = |(index, (name, expr)): (usize, (&String, &Expr))| {
            let sample = |time, source: &Point| Sample::exact(time, source.values[index]);
            let (mut samples, moves) = (Vec::new(), expr.reads_time());
            for (at, (step, point)) in all.iter().enumerate() {
                // Between consecutive steps a value that does not read the time is known to be
                // constant, so it is drawn as a stair.
                match at.checked_sub(1) {
                    Some(last) if moves => {
                        samples.extend(waits[last].iter().map(|it| sample(it.time, it)))
                    }
                    Some(last) if all[last].0 + 1 >= *step => {
                        samples.push(sample(point.time, &all[last].1))
                    }
                    _ => {}
                }
                samples.push(sample(point.time, point));
            }
            Curve { samples, ..Curve::new(name, None) }
        };
        // After `load`, the names may belong to another model, and then all observables are
        // plotted.
        let is_chosen = |name: &str| self.names.iter().any(|it| it == name);
        let is_all = !model.observable_names().any(is_chosen);
        let chosen =
            model.observables.iter().enumerate().filter(|(_, (name, _))| is_all || is_chosen(name));
        Plot {
            title: format!("{}, seed {}", model.source.name, debugger.start().seed),
            value_label: "value",
            curves: chosen.map(curve).collect(),
            events: series.events.times(model),
            is_log: self.is_log,
            ..Plot::default()
        }
    }
}

/// Whether a word names a trait or a `let` of traits. Such a word is not meant as a file. A molecule's
/// name has always been taken as one.
fn is_value_of_cells(model: &Model, word: &str) -> bool {
    let lets = model.trait_uses.lets.iter().map(|it| &it.0);
    model.signature.traits.iter().chain(lets).any(|name| name == word)
}

/// Returns the samples that lie between each of the `points` and the next. The point with the index
/// `present` is the state of the `machine`.
fn waits(
    script: &Script,
    points: &[&(u64, Point)],
    (present, machine): (usize, &BraneMachine),
) -> Vec<Vec<Point>> {
    // The times of the changes that the user has made after a step, which was taken at `start`.
    let changes = |step: u64, start: f64| {
        let acts = script[script.partition_point(|it| it.step < step)..].iter();
        let acts = acts.take_while(move |it| it.step == step).filter(|it| !it.act.is_step());
        acts.map(move |it| if let Act::Wait(time) = it.act { time } else { start })
    };
    let wait = |at: usize| {
        let ((step, from), (_, to)) = (points[at], points[at + 1]);
        // The present has no samples of its own, but the point before it may have those of its wait.
        let (recorded_step, recorded) =
            points[if at == present { at.saturating_sub(1) } else { at }];
        let mut end = changes(*recorded_step, recorded.time).next().unwrap_or(to.time).min(to.time);
        let mut fresh = Vec::new();
        if at + 1 == present {
            let made = changes(machine.steps(), machine.time()).filter(|&time| time <= to.time);
            let since = made.fold(machine.time(), f64::max);
            (end, fresh) = (end.min(since), Point::between(machine, since, to.time));
        }
        let is_within = |it: &&Point| recorded_step == step && from.time < it.time && it.time < end;
        recorded.waiting.iter().filter(is_within).cloned().chain(fresh).collect()
    };
    (0..points.len() - 1).map(wait).collect()
}
