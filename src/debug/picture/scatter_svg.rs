//! Draws a scatter plot as SVG, with a panel for each point of a sweep.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::Scatter;
use super::canvas::{self, COLOURS, GRID, LETTER, LINE, RIGHT, font};
use crate::error::Result;
use crate::text::elide;

/// Cells within a square of this many pixels share a dot, which bounds the size of the file.
const GRAIN: i32 = 3;

impl Scatter {
    pub fn to_svg(&self) -> Result<String> {
        let (height, ticks) = canvas::panel_size(self.groups.len());
        let axes = self.axes([10, ticks]);
        let left = 60 + axes[1].widest_label() as i32 * LETTER;
        let top_of = |panel: usize| 3 * LINE + panel as i32 * (height + 2 * LINE);
        let end = top_of(self.groups.len().saturating_sub(1)) + height;
        let across = |place: f64| left + (place * f64::from(RIGHT - left)).round() as i32;
        let size = [RIGHT - left, height].map(|pixels| (pixels / GRAIN).max(2) as usize);
        canvas::svg(&self.title, end, |canvas| {
            for (panel, (name, points)) in self.groups.iter().enumerate() {
                let (top, bottom) = (top_of(panel), top_of(panel) + height);
                let up = |place: f64| bottom - (place * f64::from(height)).round() as i32;
                canvas.text(
                    &elide(name, 50),
                    (left, top - 15),
                    HPos::Left,
                    font(16).style(FontStyle::Bold),
                )?;
                for (place, _) in axes[0].ticks() {
                    canvas.line([(across(place), top), (across(place), bottom)], GRID)?;
                }
                for (place, label) in axes[1].ticks() {
                    canvas.line([(left, up(place)), (RIGHT, up(place))], GRID)?;
                    canvas.text(label, (left - 8, up(place)), HPos::Right, font(16))?;
                }
                canvas.line([(left, top), (left, bottom), (RIGHT, bottom)], BLACK)?;
                let grid = self.density(points, &axes, size);
                let most = grid.iter().copied().fold(100.0, f64::max);
                for (at, cells) in grid.into_iter().enumerate().filter(|it| it.1 > 0.0) {
                    let [column, row] = [(at % size[0], size[0]), (at / size[0], size[1])]
                        .map(|(slot, slots)| slot as f64 / (slots - 1) as f64);
                    // A dot grows with the logarithm of its number of cells.
                    let radius = 2 + (5.0 * cells.ln() / most.ln()).round() as i32;
                    let dot = Circle::new(
                        (across(column), up(1.0 - row)),
                        radius,
                        COLOURS[0].mix(0.5).filled(),
                    );
                    canvas.area.draw(&dot)?;
                }
            }
            if let Some(text) = self.left_out() {
                canvas.text(&text, (RIGHT, top_of(0) - 15), HPos::Right, font(14))?;
            }
            for (place, label) in axes[0].ticks() {
                canvas.text(label, (across(place), end + 16), HPos::Center, font(16))?;
            }
            let scale = if self.is_log { " (log scale)" } else { "" };
            let [across, up] =
                self.labels.each_ref().map(|label| format!("{}{scale}", elide(label, 36)));
            canvas.captions([&across, &up], left, top_of(0)..end)
        })
    }
}
