//! Draws a histogram as SVG, with a panel for each point of a sweep.

use plotters::prelude::*;

use super::canvas::{self, COLOURS, Canvas, DrawResult, LETTER, Panel};
use super::histogram::{Bar, Bins, round_multiples};
use super::{Axis, Histogram};
use crate::error::Result;
use crate::number::Number;
use crate::sim::BinWidth;
use crate::text::elide;

const MIN_BINS: usize = 12;
const MAX_BINS: usize = 120;

impl Histogram {
    /// Fine bins would show a few real values as lone lines, so their number grows with the cube root
    /// of the number of values, as in Rice's rule. Whole values and the user's own bins are kept.
    fn picture_bins(&self) -> Bins {
        let finest = self.bins(MAX_BINS);
        if finest.is_whole || self.bin.is_some() {
            return finest;
        }
        let values = self.spreads.iter().map(|it| it.1.len()).max().unwrap_or(0);
        self.bins(((5.0 * (values as f64).cbrt()) as usize).clamp(MIN_BINS, MAX_BINS))
    }

    pub fn to_svg(&self) -> Result<String> {
        let bins = self.picture_bins();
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
        // Whole numbers of cells get no ticks between them.
        let highest = heights.clone().fold(0.0, f64::max);
        let are_whole = !self.is_log && heights.clone().all(|it| it.fract() == 0.0);
        let ticks = if are_whole { ticks.min((highest as usize).saturating_add(1)) } else { ticks };
        let cells = Axis::values(heights.chain([floor]), self.is_log, ticks);
        let left = canvas::left_margin(cells.widest_label());
        let panel = |index| Panel::stacked(index, left, height);
        let (first, last) = (panel(0), panel(panels.len().saturating_sub(1)));
        canvas::svg(&self.title, last.bottom, |canvas| {
            for (index, (name, bars)) in panels.iter().enumerate() {
                canvas.heading(panel(index), &elide(name, 70))?;
                draw_bars(canvas, panel(index), bins, &cells, bars)?;
            }
            if let Some(text) = self.left_out() {
                canvas.remark(first, &text)?;
            }
            value_labels(canvas, last, bins)?;
            let up = format!("{}{}", self.cells_label, canvas::scale_note(self.is_log));
            canvas.captions([&self.subject, &up], left, first.top..last.bottom)
        })
    }
}

fn draw_bars(
    canvas: &Canvas<'_>,
    panel: Panel,
    bins: Bins,
    cells: &Axis,
    bars: &[Bar],
) -> DrawResult {
    let across = |bin: f64| panel.across(bin / bins.count as f64);
    let up = |count: f64| panel.up(cells.place(count).unwrap_or(0.0));
    canvas.grid(panel, [], cells)?;
    for (bin, bar) in bars.iter().enumerate().filter(|(_, bar)| !bar.cells.is_zero()) {
        let [from, middle, to] = [0.1, 0.5, 0.9].map(|part| across(bin as f64 + part));
        let corners = [(from, up(bar.cells.to_f64()).min(panel.bottom - 1)), (to, panel.bottom)];
        canvas.area.draw(&Rectangle::new(corners, COLOURS[0].mix(0.7).filled()))?;
        if let Some([low, high]) = bar.band {
            canvas.line([(middle, up(low)), (middle, up(high))], BLACK)?;
        }
    }
    canvas.axes(panel)
}

/// Labels the horizontal axis with as many round values as fit. A label is centred under a bar for
/// a single value, and stands at the left edge of a bar for a range.
fn value_labels(canvas: &Canvas<'_>, panel: Panel, bins: Bins) -> DrawResult {
    let place = |bin: f64| bin / bins.count as f64;
    let widest = (0..=bins.count).map(|bin| bins.start(bin).to_string().len()).max().unwrap_or(0);
    let room = (widest as i32 + 3) * LETTER;
    let is_multiple = |value: Number, of: BinWidth| of.edge(of.index(value)) == value;
    let bins_apart = |stride: BinWidth| (stride.0 / bins.width.0).to_f64().min(1e3);
    let power =
        format!("1e{}", bins.width.0.to_f64().log10().floor()).parse().unwrap_or(bins.width);
    let mut strides = round_multiples(power).take(12).chain(round_multiples(bins.width).take(12));
    let stride = strides.find(|&stride| {
        is_multiple(stride.0, bins.width)
            && panel.across(place(bins_apart(stride))) - panel.left >= room
    });
    let inset = if bins.are_single_values() { 0.5 } else { 0.0 };
    let mut labelled: Vec<_> = (0..bins.count)
        .filter(|&bin| stride.is_some_and(|it| is_multiple(bins.start(bin), it)))
        .collect();
    labelled.extend(labelled.is_empty().then_some(0));
    labelled.into_iter().try_for_each(|bin| {
        let place = place(bin as f64 + inset);
        let across = panel.across(place);
        canvas.line([(across, panel.bottom), (across, panel.bottom + 4)], BLACK)?;
        canvas.label_below(panel, place, &bins.start(bin).to_string())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_cells_get_wide_bins_and_whole_ticks() {
        let model = "trait a init 4 * @c{a = 1.01}[], @c{a = 1.23}[], @c{a = 1.44}[]";
        let trajectory = crate::testing::start(model, Default::default(), 1).begin().unwrap();
        let histogram = Histogram::of(&trajectory.machine, "a per @c").unwrap();
        assert_eq!(histogram.picture_bins().count, 9);
        let svg = histogram.to_svg().unwrap();
        assert!(svg.contains("\n3\n") && !svg.contains("\n2.5\n"), "{svg}");
    }
}
