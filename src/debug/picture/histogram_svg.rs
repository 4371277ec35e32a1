//! Draws a histogram as SVG, with a panel for each point of a sweep.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{self, COLOURS, Canvas, DrawResult, GRID, LETTER, LINE, RIGHT, font};
use super::histogram::{Bar, Bins, round_multiples};
use super::{Axis, Histogram};
use crate::error::Result;
use crate::number::Number;
use crate::sim::BinWidth;
use crate::text::elide;

const MAX_BINS: usize = 120;

/// The position of a panel in the picture.
#[derive(Clone, Copy)]
struct Frame {
    left: i32,
    top: i32,
    bottom: i32,
    bins: Bins,
}

impl Frame {
    /// Returns the x coordinate of a position that is measured in bins.
    fn across(&self, place: f64) -> i32 {
        self.left + (place / self.bins.count as f64 * f64::from(RIGHT - self.left)).round() as i32
    }

    /// Returns the y coordinate of a position on the vertical axis, from 0 to 1.
    fn up(&self, place: f64) -> i32 {
        self.bottom - (place * f64::from(self.bottom - self.top)).round() as i32
    }
}

impl Histogram {
    pub fn to_svg(&self) -> Result<String> {
        let bins = self.bins(MAX_BINS);
        let panels: Vec<_> =
            self.spreads.iter().map(|(name, bars)| (name, bins.gather(bars))).collect();
        let (height, ticks) = canvas::panel_size(panels.len());
        let heights = panels
            .iter()
            .flat_map(|it| &it.1)
            .flat_map(|bar| [bar.cells.to_f64(), bar.band.map_or(0.0, |it| it[1])]);
        // The axis must start below the lowest bar, or that bar would have no height on a
        // logarithmic scale.
        let floor =
            heights.clone().filter(|&it| it > 0.0).fold(f64::INFINITY, f64::min).min(1.0) / 2.0;
        let cells = Axis::values(heights.chain([floor]), self.is_log, ticks);
        let left = 60 + cells.widest_label() as i32 * LETTER;
        let frame = |index: usize| {
            let top = 3 * LINE + index as i32 * (height + 2 * LINE);
            Frame { left, top, bottom: top + height, bins }
        };
        let last = frame(panels.len().saturating_sub(1));
        canvas::svg(&self.title, last.bottom, |canvas| {
            for (index, (name, bars)) in panels.iter().enumerate() {
                let (frame, name) = (frame(index), elide(name, 70));
                canvas.text(
                    &name,
                    (left, frame.top - 15),
                    HPos::Left,
                    font(16).style(FontStyle::Bold),
                )?;
                panel(canvas, frame, &cells, bars)?;
            }
            if let Some(text) = self.left_out() {
                canvas.text(&text, (RIGHT, frame(0).top - 15), HPos::Right, font(14))?;
            }
            value_labels(canvas, last)?;
            let scale = if self.is_log { " (log scale)" } else { "" };
            canvas.captions(
                [&self.subject, &format!("{}{scale}", self.cells_label)],
                left,
                frame(0).top..last.bottom,
            )
        })
    }
}

fn panel(canvas: &Canvas<'_>, frame: Frame, cells: &Axis, bars: &[Bar]) -> DrawResult {
    let Frame { left, top, bottom, .. } = frame;
    let up = |count: f64| frame.up(cells.place(count).unwrap_or(0.0));
    for (place, label) in cells.ticks() {
        canvas.line([(left, frame.up(place)), (RIGHT, frame.up(place))], GRID)?;
        canvas.text(label, (left - 8, frame.up(place)), HPos::Right, font(16))?;
    }
    for (bin, bar) in bars.iter().enumerate().filter(|(_, bar)| !bar.cells.is_zero()) {
        let [from, middle, to] = [0.1, 0.5, 0.9].map(|part| frame.across(bin as f64 + part));
        let corners = [(from, up(bar.cells.to_f64()).min(bottom - 1)), (to, bottom)];
        canvas.area.draw(&Rectangle::new(corners, COLOURS[0].mix(0.7).filled()))?;
        if let Some([low, high]) = bar.band {
            canvas.line([(middle, up(low)), (middle, up(high))], BLACK)?;
        }
    }
    canvas.line([(left, top), (left, bottom), (RIGHT, bottom)], BLACK)
}

/// Labels the horizontal axis with as many round values as fit. A label is centred under a bar for
/// a single value, and stands at the left edge of a bar for a range.
fn value_labels(canvas: &Canvas<'_>, frame: Frame) -> DrawResult {
    let Frame { bins, bottom, .. } = frame;
    let widest = (0..=bins.count).map(|bin| bins.start(bin).to_string().len()).max().unwrap_or(0);
    let room = (widest as i32 + 3) * LETTER;
    let is_multiple = |value: Number, of: BinWidth| of.edge(of.index(value)) == value;
    let bins_apart = |stride: BinWidth| (stride.0 / bins.width.0).to_f64().min(1e3);
    let power =
        format!("1e{}", bins.width.0.to_f64().log10().floor()).parse().unwrap_or(bins.width);
    let mut strides = round_multiples(power).take(12).chain(round_multiples(bins.width).take(12));
    let stride = strides.find(|&stride| {
        is_multiple(stride.0, bins.width) && frame.across(bins_apart(stride)) - frame.left >= room
    });
    let inset = if bins.are_single_values() { 0.5 } else { 0.0 };
    let mut labelled: Vec<_> = (0..bins.count)
        .filter(|&bin| stride.is_some_and(|it| is_multiple(bins.start(bin), it)))
        .collect();
    labelled.extend(labelled.is_empty().then_some(0));
    labelled.into_iter().try_for_each(|bin| {
        let across = frame.across(bin as f64 + inset);
        canvas.line([(across, bottom), (across, bottom + 4)], BLACK)?;
        canvas.text(&bins.start(bin).to_string(), (across, bottom + 16), HPos::Center, font(16))
    })
}
