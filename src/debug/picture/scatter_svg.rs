//! Draws a scatter plot as SVG, with a panel for each point of a sweep.

use plotters::prelude::*;

use super::Scatter;
use super::canvas::{self, COLOURS, Panel, RIGHT};
use crate::error::Result;
use crate::text::elide;

/// Cells within a square of this many pixels share a dot, which bounds the size of the file.
const GRAIN: i32 = 3;
/// Up to this many dots are drawn larger, because small ones would be lost on the grid.
const FEW_DOTS: usize = 300;

impl Scatter {
    pub fn to_svg(&self) -> Result<String> {
        let (height, ticks) = canvas::panel_size(self.groups.len());
        let axes = self.axes([10, ticks]);
        let left = canvas::left_margin(axes[1].widest_label());
        let panel = |index| Panel::stacked(index, left, height);
        let (first, last) = (panel(0), panel(self.groups.len().saturating_sub(1)));
        let size = [RIGHT - left, height].map(|pixels| (pixels / GRAIN).max(2) as usize);
        canvas::svg(&self.title, last.bottom, |canvas| {
            for (index, (name, points)) in self.groups.iter().enumerate() {
                let panel = panel(index);
                canvas.heading(panel, &elide(name, 50))?;
                canvas.grid(panel, axes[0].ticks().map(|(place, _)| place), &axes[1])?;
                canvas.axes(panel)?;
                let grid = self.density(points, &axes, size);
                let most = grid.iter().copied().fold(100.0, f64::max);
                let dots = grid.iter().filter(|&&cells| cells > 0.0).count();
                let smallest = if dots <= FEW_DOTS { 4 } else { 2 };
                for (at, cells) in grid.into_iter().enumerate().filter(|it| it.1 > 0.0) {
                    let [column, row] = [(at % size[0], size[0]), (at / size[0], size[1])]
                        .map(|(slot, slots)| slot as f64 / (slots - 1) as f64);
                    // A dot grows with the logarithm of its number of cells.
                    let radius = smallest + (5.0 * cells.ln() / most.ln()).round() as i32;
                    let dot = Circle::new(
                        (panel.across(column), panel.up(1.0 - row)),
                        radius,
                        COLOURS[0].mix(0.5).filled(),
                    );
                    canvas.area.draw(&dot)?;
                }
            }
            if let Some(text) = self.left_out() {
                canvas.remark(first, &text)?;
            }
            for (place, label) in axes[0].ticks() {
                canvas.label_below(last, place, label)?;
            }
            let scale = canvas::scale_note(self.is_log);
            let [across, up] =
                self.labels.each_ref().map(|label| format!("{}{scale}", elide(label, 36)));
            canvas.captions([&across, &up], left, first.top..last.bottom)
        })
    }
}
