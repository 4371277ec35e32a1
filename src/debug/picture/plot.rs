//! Observables against time.

use std::ops::Range;

use plotters::prelude::*;

use crate::debug::Debugger;
use crate::debug::series::Point;
use crate::error::{Error, Result};
use crate::number::brief;
use crate::text::{elide, printable};

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
/// Axes cannot be laid out for values near the largest there are.
const LARGEST: f64 = 1e300;

pub struct Plot {
    pub title: String,
    pub value_label: &'static str,
    pub curves: Vec<Curve>,
}

pub struct Curve {
    pub name: String,
    /// Time, value and spread.
    points: Vec<[f64; 3]>,
}

impl Curve {
    pub fn new(name: &str, points: impl Iterator<Item = [f64; 3]>) -> Self {
        let points = points.filter(|point| point.iter().all(|number| number.abs() < LARGEST));
        Self { name: name.to_owned(), points: points.collect() }
    }

    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.points.iter().map(|&[time, value, _]| (time, value))
    }
}

/// The debugger's history, with the state on show as one of its points.
pub fn series_plot(debugger: &Debugger) -> Plot {
    let (model, points) = (debugger.model(), &debugger.series().points);
    let present = Point::of(debugger.scene().machine);
    let (earlier, later) =
        points.split_at(points.partition_point(|point| point.step < present.step));
    let curve = |(index, name)| {
        let all = earlier
            .iter()
            .chain([&present])
            .chain(later.iter().filter(|it| it.step > present.step));
        // A value holds until the next step, where that step is known.
        let mut previous: Option<&Point> = None;
        let stairs = all.flat_map(|point| {
            let held = previous.replace(point).filter(|previous| previous.step + 1 == point.step);
            held.into_iter()
                .chain([point])
                .map(move |source| [point.time, source.values[index], 0.0])
        });
        Curve::new(name, stairs)
    };
    Plot {
        title: format!("{}, seed {}", model.source.name, debugger.start().seed),
        value_label: "value",
        curves: model.observable_names().enumerate().map(curve).collect(),
    }
}

impl Plot {
    /// The ranges of time and value. Both include 0, and neither is empty.
    pub fn ranges(&self) -> [Range<f64>; 2] {
        let range = |ends: &dyn Fn(&[f64; 3]) -> [f64; 2]| {
            let ends = self.curves.iter().flat_map(|curve| &curve.points).flat_map(ends);
            let (low, high) =
                ends.fold((0.0, 0.0), |(low, high), end| (end.min(low), end.max(high)));
            low..if high - low > 1e-300 { high } else { 1.0 }
        };
        [
            range(&|&[time, ..]| [time; 2]),
            range(&|&[_, value, spread]| [value - spread, value + spread]),
        ]
    }

    pub fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&mut svg)
            .map_err(|error| Error::new(format!("cannot draw the plot: {error}")))?;
        Ok(svg)
    }

    /// Where the legend hides the least.
    fn emptiest_corner(&self) -> SeriesLabelPosition {
        use SeriesLabelPosition::{LowerLeft, LowerRight, MiddleRight, UpperLeft, UpperRight};
        let [times, values] = self.ranges();
        let is_near = |value: f64, range: &Range<f64>, fraction: f64| {
            ((value - range.start) / (range.end - range.start) - fraction).abs() < 0.2
        };
        let hidden = |&(_, across, up): &(SeriesLabelPosition, f64, f64)| {
            let points = self.curves.iter().flat_map(Curve::points);
            points
                .filter(|&(time, value)| {
                    is_near(time, &times, across) && is_near(value, &values, up)
                })
                .count()
        };
        let corners = [
            (UpperRight, 1.0, 1.0),
            (UpperLeft, 0.0, 1.0),
            (MiddleRight, 1.0, 0.5),
            (LowerRight, 1.0, 0.0),
            (LowerLeft, 0.0, 0.0),
        ];
        corners.into_iter().min_by_key(hidden).map_or(UpperRight, |(corner, ..)| corner)
    }

    fn draw(&self, svg: &mut String) -> std::result::Result<(), Box<dyn std::error::Error>> {
        let canvas = SVGBackend::with_string(svg, (900, 540)).into_drawing_area();
        canvas.fill(&WHITE)?;
        let [times, values] = self.ranges();
        let headroom = (values.end - values.start) * 0.05;
        let mut chart = ChartBuilder::on(&canvas)
            .caption(printable(&elide(&self.title, 80)), ("sans-serif", 22))
            .margin(20)
            .x_label_area_size(50)
            .y_label_area_size(100)
            .build_cartesian_2d(times, values.start..values.end + headroom)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_desc("time")
            .y_desc(self.value_label)
            .x_label_formatter(&|time| brief(*time))
            .y_label_formatter(&|value| brief(*value))
            .label_style(("sans-serif", 16))
            .draw()?;
        for (curve, colour) in self.curves.iter().zip(COLOURS.into_iter().cycle()) {
            if curve.points.iter().any(|&[.., spread]| spread > 0.0) {
                let upper =
                    curve.points.iter().map(|&[time, value, spread]| (time, value + spread));
                let lower =
                    curve.points.iter().rev().map(|&[time, value, spread]| (time, value - spread));
                chart.draw_series([Polygon::new(
                    upper.chain(lower).collect::<Vec<_>>(),
                    colour.mix(0.2),
                )])?;
            }
            chart
                .draw_series(LineSeries::new(curve.points(), colour.stroke_width(2)))?
                .label(printable(&elide(&curve.name, 40)))
                .legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2))
                });
        }
        chart
            .configure_series_labels()
            .position(self.emptiest_corner())
            .label_font(("sans-serif", 16))
            .background_style(WHITE.mix(0.85))
            .border_style(BLACK)
            .draw()?;
        Ok(canvas.present()?)
    }
}
