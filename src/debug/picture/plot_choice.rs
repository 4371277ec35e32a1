//! The arguments of the debugger's `plot` command, and the plot of the history that they select.

use std::path::PathBuf;

use super::{Curve, Plot, Sample};
use crate::debug::Debugger;
use crate::debug::command::path;
use crate::debug::series::Point;
use crate::error::{Error, Result, fail};
use crate::syntax::{Model, normalise};
use crate::text::{nearest, quoted, with_suggestion};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PlotChoice {
    /// The observables to plot. An empty list means all of them.
    names: Vec<String>,
    is_log: bool,
}

impl PlotChoice {
    /// Parses the arguments. `log` and the names of observables come first, and whatever follows
    /// them is the name of a file.
    pub fn parse(model: &Model, mut text: &str) -> Result<(Self, Option<PathBuf>)> {
        if model.observables.is_empty() {
            fail!("there is nothing to plot: the model has no `observe`");
        }
        let mut choice = Self::default();
        while !text.is_empty() {
            let (word, rest) = text.split_once([' ', ',']).unwrap_or((text, ""));
            let word = normalise(word);
            let is_misspelt =
                || choice != Self::default() || nearest(&word, model.observable_names()).is_some();
            if model.observables.contains_key(&word) {
                choice.names.push(word);
            } else if word == "log" {
                choice.is_log = true;
            } else if !text.contains(['.', '/', '"', '\'']) && text != "-" && is_misspelt() {
                let unknown = format!("there is no observable {}", quoted(&word));
                return Err(Error::new(with_suggestion(unknown, &word, model.observable_names())));
            } else {
                return Ok((choice, Some(path(text))));
            }
            text = rest.trim_start_matches([' ', ',']);
        }
        Ok((choice, None))
    }

    /// Plots the debugger's history, with the displayed state as one of the points.
    pub fn plot(&self, debugger: &Debugger) -> Plot {
        let (model, series, machine) =
            (debugger.model(), debugger.series(), debugger.scene().machine);
        let (points, present) = (series.points(), (machine.steps(), Point::of(machine)));
        // A recorded point at the present step is kept as well, because the clock may have advanced
        // or the user may have changed the state since it was recorded.
        let (earlier, later) =
            points.split_at(points.partition_point(|point| point.0 <= present.0));
        let curve = |(index, name)| {
            // Between consecutive steps the value is known to be constant, so it is drawn as a
            // stair.
            let mut previous: Option<&(u64, Point)> = None;
            let stairs = earlier.iter().chain([&present]).chain(later).flat_map(|point| {
                let held = previous.replace(point).filter(|previous| previous.0 + 1 >= point.0);
                let sample = move |source: &(u64, Point)| {
                    Sample::exact(point.1.time, source.1.values[index])
                };
                held.into_iter().chain([point]).map(sample)
            });
            Curve { samples: stairs.collect(), ..Curve::new(name, None) }
        };
        // After `load`, the names may belong to another model, and then all observables are
        // plotted.
        let is_chosen = |name: &str| self.names.iter().any(|it| it == name);
        let is_all = !model.observable_names().any(is_chosen);
        let chosen =
            model.observable_names().enumerate().filter(|(_, name)| is_all || is_chosen(name));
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
