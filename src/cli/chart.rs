//! Collects the curves or bars for `--plot` from the rows, and draws them at the end.

use super::args::Results;
use super::console::{Outcome, note, warn};
use crate::debug::picture::{Bar, Curve, Histogram, Horizontal, Plot, Sample};
use crate::error::{Error, Result, fail};
use crate::files::{Guard, Output};
use crate::number::{Number, brief};
use crate::sim::{Experiment, Row, Sweep, keep_common};
use crate::sorting::Sorting;
use crate::syntax::normalise;
use crate::text::{quoted, with_suggestion};

pub struct Chart {
    /// The observables to draw, by their indices.
    chosen: Vec<usize>,
    is_log: bool,
    /// For each point of the sweep so far, a curve for each chosen observable.
    curves: Vec<Curve>,
    /// For a histogram, the time and bars of the latest row at each point so far.
    last_bars: Vec<(f64, Vec<Bar>)>,
    /// The events that all the points so far have in common.
    events: Option<Vec<(f64, String)>>,
}

/// Opens the file for `--plot`, if that option was given.
pub fn create<'a>(
    results: &Results,
    guard: &Guard,
    goes_on: impl FnMut() -> bool + 'a,
) -> Result<Option<Output<'a>>> {
    let file = results.plot.as_ref().map(|path| guard.create(path, goes_on)).transpose()?;
    if let Some(remark) = file.as_ref().and_then(Output::svg_remark) {
        warn(remark);
    }
    Ok(file)
}

impl Chart {
    /// Returns `None` if `--plot` was not given.
    pub fn new(results: &Results, experiment: &Experiment) -> Result<Option<Self>> {
        let names = &experiment.observables;
        if results.plot.is_none() {
            return Ok(None);
        }
        if experiment.histogram.is_some() && !results.plot_only.is_empty() {
            fail!("--plot-only chooses among observables, and a histogram has none");
        }
        if names.is_empty() && experiment.histogram.is_none() {
            fail!("there is nothing to plot: the model has no `observe`");
        }
        let only: Vec<_> = results.plot_only.iter().map(|it| normalise(it.trim())).collect();
        if let Some(name) = only.iter().find(|name| !names.contains(name)) {
            let unknown = format!("cannot plot {}: the model has no such observable", quoted(name));
            return Err(Error::new(with_suggestion(
                unknown,
                name,
                names.iter().map(String::as_str),
            )));
        }
        let chosen = (0..names.len()).filter(|&at| only.is_empty() || only.contains(&names[at]));
        Ok(Some(Self {
            chosen: chosen.collect(),
            is_log: results.plot_log,
            curves: Vec::new(),
            last_bars: Vec::new(),
            events: None,
        }))
    }

    /// Adds a row. `read` returns a column's value, and its band if it has one. The points must be
    /// added in order.
    pub fn add<T>(
        &mut self,
        experiment: &Experiment,
        point: u64,
        row: &Row<T>,
        read: impl Fn(&T) -> (Number, Option<[f64; 2]>),
    ) {
        if experiment.histogram.is_some() {
            let bar = |(value, cells): &(Number, T)| {
                let (cells, band) = read(cells);
                Bar { value: *value, cells, band }
            };
            self.last_bars.resize_with(point as usize, Default::default);
            return self.last_bars.push((row.time, row.bars.iter().map(bar).collect()));
        }
        // In the long run, the last sweep takes the place of time.
        let (sweeps, point, times) = match experiment.sweeps.split_last() {
            _ if !experiment.plan.is_long_run() => (&experiment.sweeps[..], point, vec![row.time]),
            None => (&[][..], point, vec![0.0, 1.0]),
            Some((last, others)) => {
                let count = last.settings().len() as u64;
                let value = last.settings()[(point % count) as usize].value;
                (others, point / count, vec![value.to_f64()])
            }
        };
        while self.curves.len() <= point as usize * self.chosen.len() {
            let variant = variant(sweeps, self.curves.len() / self.chosen.len());
            let curve = |&at: &usize| Curve::new(&experiment.observables[at], variant.clone());
            self.curves.extend(self.chosen.iter().map(curve));
        }
        let first = self.curves.len() - self.chosen.len();
        for (curve, &at) in self.curves[first..].iter_mut().zip(&self.chosen) {
            let (value, band) = read(&row.values[at]);
            let value = value.to_f64();
            let band = band.unwrap_or([value; 2]);
            curve.samples.extend(times.iter().map(|&time| Sample { time, value, band }));
        }
    }

    /// Takes the events of one more point, and keeps those that all the points have.
    pub fn add_events(&mut self, events: &[(f64, String)]) {
        keep_common(self.events.get_or_insert_with(|| events.to_vec()), events);
    }

    /// Draws the plot. If there are no rows, an existing file is left unchanged.
    pub fn write(
        self,
        experiment: &Experiment,
        title: String,
        has_bands: bool,
        file: Output<'_>,
    ) -> Outcome {
        let Self { mut curves, last_bars, is_log, events, .. } = self;
        if curves.is_empty() && last_bars.is_empty() {
            note("note: there are no rows, so there is no plot");
            return Ok(());
        }
        let svg = match experiment.histogram.clone() {
            Some(subject) => {
                let spread = |(point, (time, bars)): (usize, (f64, _))| {
                    let variant =
                        variant(&experiment.sweeps, point).map(|it| it + ", ").unwrap_or_default();
                    (format!("{variant}t = {}", brief(time)), bars)
                };
                let spreads = last_bars.into_iter().enumerate().map(spread).collect();
                let cells_label =
                    if has_bands { "cells: mean ± standard deviation" } else { "cells" };
                Histogram { title, subject, cells_label, spreads, is_log }.to_svg()
            }
            None => {
                let value_label = if has_bands { "mean ± standard deviation" } else { "value" };
                let horizontal = match experiment.sweeps.last() {
                    _ if !experiment.plan.is_long_run() => Horizontal::Time,
                    None => Horizontal::Nothing,
                    Some(sweep) => {
                        for curve in &mut curves {
                            curve.samples.order_by(|one, other| one.time.total_cmp(&other.time));
                        }
                        Horizontal::Swept(sweep.name().to_owned())
                    }
                };
                let events = events.unwrap_or_default();
                Plot { title, value_label, curves, events, is_log, horizontal }.to_svg()
            }
        };
        Ok(file.finish_with(&svg?)?)
    }
}

/// Describes a point for the legend. Returns `None` if there is no sweep.
fn variant(sweeps: &[Sweep], point: usize) -> Option<String> {
    (!sweeps.is_empty()).then(|| Sweep::describe(sweeps, point as u64))
}
