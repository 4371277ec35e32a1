//! Collects what `--plot` draws from the rows, and draws it at the end.

use super::args::Results;
use super::console::{Outcome, note, warn};
use crate::debug::picture::{Bar, Curve, Histogram, Horizontal, Plot, Point, Sample, Scatter};
use crate::error::{Error, Result, fail};
use crate::files::{Guard, Output};
use crate::number::{Number, brief};
use crate::sim::{Experiment, Row, Statistic, Sweep, keep_common};
use crate::sorting::Sorting;
use crate::syntax::normalise;
use crate::text::{quoted, with_suggestion};

pub struct Chart<'a> {
    experiment: &'a Experiment,
    data: Data,
    is_log: bool,
    /// Whether the values are means, which have a deviation.
    has_bands: bool,
    /// The events that all the points so far have in common.
    events: Option<Vec<(f64, String)>>,
    /// The latest time of any run's row.
    end: f64,
}

enum Data {
    /// The indices of the observables to draw, and a curve for each of them at each point so far.
    Curves(Vec<usize>, Vec<Curve>),
    /// The time and the bars of the latest row at each point so far.
    Bars(Vec<(f64, Vec<Bar>)>),
    /// The point and index of each run so far, with the time and the cells of its latest row.
    Cells(Vec<((u64, u64), f64, Vec<Point>)>),
    /// At each point so far, when the condition of `--stop` came to hold in each run.
    Passages(Vec<Vec<Option<f64>>>),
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

impl<'a> Chart<'a> {
    /// Returns `None` if `--plot` was not given.
    pub fn new(results: &Results, experiment: &'a Experiment) -> Result<Option<Self>> {
        if results.plot.is_none() {
            return Ok(None);
        }
        let (names, is_ensemble) = (&experiment.observables, experiment.runs > 1);
        let (data, subject) = match experiment {
            Experiment { stop: Some(_), .. } if is_ensemble => {
                (Data::Passages(Vec::new()), "the share of runs stopped")
            }
            Experiment { cells: Some(_), .. } if names.len() < 2 => {
                fail!(
                    "a plot of --cells needs two values, as in `size, P per @cell`; --histogram draws one"
                )
            }
            Experiment { cells: Some(_), .. } => (Data::Cells(Vec::new()), "a plot of cells"),
            Experiment { plan, .. } if is_ensemble && plan.is_each_step => {
                fail!(
                    "the steps of several runs have no mean to plot; plot one run, or leave out --each-step"
                )
            }
            Experiment { histogram: Some(_), .. } => (Data::Bars(Vec::new()), "a histogram"),
            _ => (Data::Curves(chosen(results, names)?, Vec::new()), ""),
        };
        if !matches!(data, Data::Curves(..)) && !results.plot_only.is_empty() {
            fail!("--plot-only chooses among observables, and {subject} has none");
        }
        Ok(Some(Self {
            experiment,
            data,
            is_log: results.plot_log,
            has_bands: false,
            events: None,
            end: 0.0,
        }))
    }

    /// Adds a row of the run with this point and index. The runs must be added in order.
    pub fn add_run(&mut self, run: (u64, u64), row: &Row) {
        self.end = self.end.max(row.time);
        if let Data::Cells(runs) = &mut self.data {
            runs.pop_if(|last| last.0 == run);
            let points =
                row.cells.iter().map(|it| Point::new([it.values[0], it.values[1]], it.copies));
            runs.push((run, row.time, points.collect()));
        } else if self.experiment.runs == 1 {
            self.add(run.0, row, |&value| (value, None));
        }
    }

    pub fn add_statistics(&mut self, point: u64, row: &Row<Statistic>) {
        self.has_bands = true;
        self.add(point, row, |it| (Number::Real(it.mean), Some(it.band())));
    }

    pub fn add_passage(&mut self, point: u64, time: Option<f64>) {
        if let Data::Passages(points) = &mut self.data {
            points.resize_with(point as usize + 1, Vec::new);
            points[point as usize].push(time);
        }
    }

    /// `read` returns a column's value, and its band if it has one.
    fn add<T>(
        &mut self,
        point: u64,
        row: &Row<T>,
        read: impl Fn(&T) -> (Number, Option<[f64; 2]>),
    ) {
        let experiment = self.experiment;
        let (chosen, curves) = match &mut self.data {
            Data::Curves(chosen, curves) => (&*chosen, curves),
            Data::Bars(points) => {
                let bar = |(value, cells): &(Number, T)| {
                    let (cells, band) = read(cells);
                    Bar { value: *value, cells, band }
                };
                points.resize_with(point as usize, Default::default);
                return points.push((row.time, row.bars.iter().map(bar).collect()));
            }
            Data::Cells(_) | Data::Passages(_) => return,
        };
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
        while curves.len() <= point as usize * chosen.len() {
            let variant = variant(sweeps, curves.len() / chosen.len());
            let curve = |&at: &usize| Curve::new(&experiment.observables[at], variant.clone());
            curves.extend(chosen.iter().map(curve));
        }
        let first = curves.len() - chosen.len();
        for (curve, &at) in curves[first..].iter_mut().zip(chosen) {
            // With a row for every step, the last value is known to hold until this one.
            let held = curve.samples.last().filter(|_| experiment.plan.is_each_step);
            curve.samples.extend(held.map(|&last| Sample { time: row.time, ..last }));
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
    pub fn write(self, title: String, file: Output<'_>) -> Outcome {
        let Self { experiment, data, is_log, has_bands, events, end } = self;
        let (events, sweeps) = (events.unwrap_or_default(), &experiment.sweeps);
        let heading = |point: usize, time: f64| {
            let variant = variant(sweeps, point).map(|it| it + ", ").unwrap_or_default();
            format!("{variant}t = {}", brief(time))
        };
        let svg = match data {
            Data::Bars(points) if !points.is_empty() => {
                let spread = |(point, (time, bars))| (heading(point, time), bars);
                Histogram {
                    title,
                    subject: experiment.histogram.clone().unwrap_or_default(),
                    cells_label: if has_bands {
                        "cells: mean ± standard deviation"
                    } else {
                        "cells"
                    },
                    spreads: points.into_iter().enumerate().map(spread).collect(),
                    bin: experiment.bin.as_ref().and_then(|it| it.parse().ok()),
                    is_log,
                }
                .to_svg()
            }
            Data::Cells(runs) if !runs.is_empty() => {
                let group = |runs: &[((u64, u64), f64, Vec<Point>)]| {
                    let (((point, _), time, _), points) =
                        (&runs[0], runs.iter().flat_map(|it| &it.2));
                    let name = match runs.iter().all(|it| it.1 == *time) {
                        true => heading(*point as usize, *time),
                        false => variant(sweeps, *point as usize)
                            .unwrap_or("at the end of each run".to_owned()),
                    };
                    (name, points.copied().collect())
                };
                let groups = runs.chunk_by(|one, other| one.0.0 == other.0.0).map(group).collect();
                let labels = [0, 1].map(|at| experiment.observables[at].clone());
                Scatter { title, labels, groups, is_log }.to_svg()
            }
            Data::Passages(points) if !points.is_empty() => {
                let name = experiment.stop.as_deref().unwrap_or_default();
                let end = experiment.plan.until.unwrap_or(end);
                let curve = |(point, times): (usize, &Vec<_>)| Curve {
                    samples: share_stopped(times, end),
                    ..Curve::new(name, variant(sweeps, point))
                };
                let curves = points.iter().enumerate().map(curve).collect();
                Plot {
                    title,
                    value_label: "share of runs stopped",
                    curves,
                    events,
                    is_log,
                    horizontal: Horizontal::Time,
                }
                .to_svg()
            }
            Data::Curves(_, mut curves) if !curves.is_empty() => {
                let value_label = if has_bands { "mean ± standard deviation" } else { "value" };
                let horizontal = match sweeps.last() {
                    _ if !experiment.plan.is_long_run() => Horizontal::Time,
                    None => Horizontal::Nothing,
                    Some(sweep) => {
                        for curve in &mut curves {
                            curve.samples.order_by(|one, other| one.time.total_cmp(&other.time));
                        }
                        Horizontal::Swept(sweep.name().to_owned())
                    }
                };
                Plot { title, value_label, curves, events, is_log, horizontal }.to_svg()
            }
            _ => {
                note("note: there are no rows, so there is no plot");
                return Ok(());
            }
        };
        Ok(file.finish_with(&svg?)?)
    }
}

/// The indices of the observables that `--plot-only` names, or of all of them.
fn chosen(results: &Results, names: &[String]) -> Result<Vec<usize>> {
    if names.is_empty() {
        fail!("there is nothing to plot: the model has no `observe`");
    }
    let only: Vec<_> = results.plot_only.iter().map(|it| normalise(it.trim())).collect();
    if let Some(name) = only.iter().find(|name| !names.contains(name)) {
        let unknown = format!("cannot plot {}: the model has no such observable", quoted(name));
        return Err(Error::new(with_suggestion(unknown, name, names.iter().map(String::as_str))));
    }
    Ok((0..names.len()).filter(|&at| only.is_empty() || only.contains(&names[at])).collect())
}

/// The share of the runs that have stopped, as a staircase from time 0 to `end`.
fn share_stopped(runs: &[Option<f64>], end: f64) -> Vec<Sample> {
    let mut times: Vec<_> = runs.iter().copied().flatten().collect();
    times.order_by(f64::total_cmp);
    let at = |time: f64, stopped: usize| Sample::exact(time, stopped as f64 / runs.len() as f64);
    let stairs = times
        .iter()
        .enumerate()
        .flat_map(|(before, &time)| [at(time, before), at(time, before + 1)]);
    [at(0.0, 0)].into_iter().chain(stairs).chain([at(end, times.len())]).collect()
}

/// Describes a point for the legend. Returns `None` if there is no sweep.
fn variant(sweeps: &[Sweep], point: usize) -> Option<String> {
    (!sweeps.is_empty()).then(|| Sweep::describe(sweeps, point as u64))
}
