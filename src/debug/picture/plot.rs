//! A plot of observables against time, in panels that share the time axis.

use indexmap::IndexMap;

use super::axis::{Axis, extent};
use crate::sorting::Sorting;

/// Values of this size or more are not drawn, because laying out an axis for them would overflow.
const LARGEST: f64 = 1e300;
/// A curve that is this many times smaller than another gets its own panel, since it would look
/// flat beside the other.
const MAX_SIZE_RATIO: f64 = 6.0;

#[derive(Default)]
pub struct Plot {
    pub title: String,
    pub value_label: &'static str,
    pub curves: Vec<Curve>,
    /// The time and the name of each event that happened, in order of time.
    pub events: Vec<(f64, String)>,
    pub is_log: bool,
    pub horizontal: Horizontal,
}

/// What the `time` of a sample stands for. A plot of the long run has no time.
#[derive(Default)]
pub enum Horizontal {
    #[default]
    Time,
    /// The value of the param with this name.
    Swept(String),
    /// Nothing, so each curve is level from 0 to 1.
    Nothing,
}

pub struct Curve {
    pub name: String,
    /// The point of a sweep to which the curve belongs.
    pub variant: Option<String>,
    pub samples: Vec<Sample>,
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub time: f64,
    pub value: f64,
    /// The lower and upper edge of the band that shows the variation around the value.
    pub band: [f64; 2],
}

/// The indices of the curves that share a panel.
pub type Panel = Vec<usize>;

impl Sample {
    /// Returns a sample without a band.
    pub fn exact(time: f64, value: f64) -> Self {
        Self { time, value, band: [value; 2] }
    }

    fn can_be_drawn(&self) -> bool {
        [self.time, self.value, self.band[0], self.band[1]].iter().all(|it| it.abs() < LARGEST)
    }
}

impl Curve {
    pub fn new(name: &str, variant: Option<String>) -> Self {
        Self { name: name.to_owned(), variant, samples: Vec::new() }
    }

    fn drawn(&self) -> impl Iterator<Item = &Sample> {
        self.samples.iter().filter(|sample| sample.can_be_drawn())
    }

    fn size(&self) -> f64 {
        self.drawn().flat_map(|sample| sample.band).map(f64::abs).fold(0.0, f64::max)
    }

    /// Splits the curve wherever a value is undefined or has no logarithm. Each point consists of
    /// four positions on the axes: the time, the value, and the band's lower and upper edge.
    pub fn segments(&self, times: &Axis, values: &Axis) -> Vec<Vec<[f64; 4]>> {
        let place = |sample: &Sample| {
            let [low, high] = sample.band.map(|edge| values.place(edge).unwrap_or(0.0));
            Some([times.place(sample.time)?, values.place(sample.value)?, low, high])
        };
        let segments = self.samples.split(|it| !it.can_be_drawn() || place(it).is_none());
        segments
            .filter(|it| !it.is_empty())
            .map(|it| it.iter().filter_map(place).collect())
            .collect()
    }
}

impl Plot {
    fn is_sweep(&self) -> bool {
        self.curves.iter().any(|curve| curve.variant.is_some())
    }

    /// Groups curves of similar size into at most `most` panels. In a sweep, each observable gets
    /// one panel instead.
    pub fn panels(&self, most: usize) -> Vec<Panel> {
        if self.is_sweep() {
            let mut panels: IndexMap<&str, Panel> = IndexMap::new();
            for (at, curve) in self.curves.iter().enumerate() {
                panels.entry(&curve.name).or_default().push(at);
            }
            return panels.into_values().collect();
        }
        let mut sizes: Vec<_> = self.curves.iter().map(Curve::size).enumerate().collect();
        sizes.order_by(|one, other| other.1.total_cmp(&one.1));
        let mut ratio = if self.is_log { f64::INFINITY } else { MAX_SIZE_RATIO };
        loop {
            let mut panels: Vec<(f64, Panel)> = Vec::new();
            for &(at, size) in &sizes {
                match panels.last_mut() {
                    Some((largest, panel)) if size == 0.0 || *largest / size <= ratio => {
                        panel.push(at)
                    }
                    _ => panels.push((size, vec![at])),
                }
            }
            if panels.len() <= most.max(1) {
                panels.iter_mut().for_each(|(_, panel)| panel.sort_unstable());
                return panels.into_iter().map(|(_, panel)| panel).collect();
            }
            ratio *= 2.0;
        }
    }

    pub fn time_axis(&self, most_ticks: usize) -> Axis {
        let times = self.curves.iter().flat_map(|curve| &curve.samples).map(|sample| sample.time);
        let [low, end] = extent(times.filter(|&time| time.abs() < LARGEST)).unwrap_or_default();
        match self.horizontal {
            Horizontal::Time | Horizontal::Nothing => Axis::time(end, most_ticks),
            Horizontal::Swept(_) => {
                Axis::values([low, end].into_iter(), low > 0.0 && end >= 100.0 * low, most_ticks)
            }
        }
    }

    pub fn value_axis(&self, panel: &[usize], most_ticks: usize) -> Axis {
        let samples = panel.iter().flat_map(|&at| self.curves[at].drawn());
        // A band that nearly reaches 0 would stretch a logarithmic axis over empty decades.
        let ends =
            samples.flat_map(|it| [if self.is_log { it.value } else { it.band[0] }, it.band[1]]);
        Axis::values(ends, self.is_log, most_ticks)
    }

    /// Returns the column and the name of the events within a plot that is `columns` wide. Only the
    /// first event in each column is kept.
    pub fn marks(&self, times: &Axis, columns: usize) -> Vec<(usize, &str)> {
        let column =
            |time| Some((times.place(time)? * columns.saturating_sub(1) as f64).round() as usize);
        let mut marks: Vec<_> = (self.events.iter())
            .filter(|(time, _)| times.covers(*time))
            .filter_map(|(time, name)| Some((column(*time)?, name.as_str())))
            .collect();
        marks.dedup_by_key(|mark| mark.0);
        marks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plot(curves: &[&[f64]]) -> Plot {
        let curve = |values: &&[f64]| Curve {
            samples: (0..).zip(*values).map(|(time, &it)| Sample::exact(time.into(), it)).collect(),
            ..Curve::new("x", None)
        };
        Plot { curves: curves.iter().map(curve).collect(), ..Plot::default() }
    }

    #[test]
    fn curves_of_like_size_share_a_panel() {
        let plot = plot(&[&[40.0], &[5.0], &[160.0], &[0.0], &[1e-9]]);
        assert_eq!(plot.panels(9), [vec![0, 2], vec![1], vec![3, 4]]);
        assert_eq!(plot.panels(2), [vec![0, 1, 2], vec![3, 4]]);
        assert_eq!(Plot { is_log: true, ..plot }.panels(9), [vec![0, 1, 2, 3, 4]]);
    }

    #[test]
    fn an_undefined_value_leaves_a_gap() {
        let plot = plot(&[&[1.0, 2.0, f64::NAN, f64::INFINITY, 4.0]]);
        let segments = plot.curves[0].segments(&plot.time_axis(5), &plot.value_axis(&[0], 5));
        assert_eq!(
            segments,
            [vec![[0.0, 0.25, 0.25, 0.25], [0.25, 0.5, 0.5, 0.5]], vec![[1.0; 4]]]
        );
    }

    #[test]
    fn events_are_marked_once_to_a_column_and_named_as_text() {
        let events = [(1.0, "<dose>"), (1.0001, "again"), (2.0, "wash"), (2.5, "late")];
        let events = events.map(|(time, name)| (time, name.to_owned())).to_vec();
        let plot = Plot { events, ..plot(&[&[1.0, 2.0, 3.0]]) };
        assert_eq!(plot.marks(&plot.time_axis(5), 11), [(5, "<dose>"), (10, "wash")]);
        let svg = plot.to_svg().unwrap();
        assert!(
            svg.contains("\n&lt;dose&gt;\n") && svg.contains("\nwash\n") && !svg.contains("late")
        );
    }
}
