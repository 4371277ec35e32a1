//! The SVG drawing code that plots, histograms and lineages share. All lengths are in pixels.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Axis;
use crate::error::{Error, Result};
use crate::text::{elide, printable};

/// Okabe and Ito's palette, whose colours colour-blind readers can tell apart.
pub const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
pub const GRID: RGBColor = RGBColor(225, 225, 225);

pub const WIDTH: i32 = 900;
/// The right edge of the panels.
pub const RIGHT: i32 = WIDTH - 40;
/// The height of a line of text.
pub const LINE: i32 = 22;
/// The width of one letter in the widest of the common fonts.
pub const LETTER: i32 = 8;

pub type DrawResult = std::result::Result<(), Box<dyn std::error::Error>>;

pub struct Canvas<'a> {
    pub area: DrawingArea<SVGBackend<'a>, Shift>,
}

/// The position of one panel. All panels end at [`RIGHT`].
#[derive(Clone, Copy)]
pub struct Panel {
    pub left: i32,
    pub top: i32,
    pub bottom: i32,
}

impl Panel {
    /// Places one of a column of equal panels, each of which has room for a heading.
    pub fn stacked(index: usize, left: i32, height: i32) -> Self {
        let top = 3 * LINE + index as i32 * (height + 2 * LINE);
        Self { left, top, bottom: top + height }
    }

    /// Returns the x coordinate of a position on the horizontal axis, from 0 to 1.
    pub fn across(self, place: f64) -> i32 {
        self.left + (place * f64::from(RIGHT - self.left)).round() as i32
    }

    /// Returns the y coordinate of a position on the vertical axis, from 0 to 1.
    pub fn up(self, place: f64) -> i32 {
        self.bottom - (place * f64::from(self.bottom - self.top)).round() as i32
    }
}

/// Returns the left edge of panels whose vertical axes have labels of up to this many letters.
pub fn left_margin(letters: usize) -> i32 {
    60 + letters as i32 * LETTER
}

/// Returns what a caption must add to say that its axis is logarithmic.
pub fn scale_note(is_log: bool) -> &'static str {
    if is_log { " (log scale)" } else { "" }
}

/// Returns an SVG document with a title and whatever `draw` adds. Its panels must end at `bottom`.
pub fn svg(
    title: &str,
    bottom: i32,
    draw: impl FnOnce(&Canvas<'_>) -> DrawResult,
) -> Result<String> {
    let mut svg = String::new();
    let paint = |canvas: Canvas<'_>| -> DrawResult {
        canvas.area.fill(&WHITE)?;
        canvas.text(&elide(title, 80), (WIDTH / 2, LINE + 4), HPos::Center, font(22))?;
        draw(&canvas)?;
        Ok(canvas.area.present()?)
    };
    let size = (WIDTH as u32, (bottom + 3 * LINE) as u32);
    let drawn = paint(Canvas { area: SVGBackend::with_string(&mut svg, size).into_drawing_area() });
    drawn.map_err(|error| Error::new(format!("cannot draw the plot: {error}")))?;
    Ok(svg)
}

/// Returns the height of each panel in a picture with this many, and how many ticks fit in it.
pub fn panel_size(panels: usize) -> (i32, usize) {
    match panels {
        ..=1 => (380, 10),
        2 => (220, 7),
        _ => (160, 6),
    }
}

pub fn font(size: u32) -> FontDesc<'static> {
    ("sans-serif", size).into_font()
}

impl Canvas<'_> {
    /// Draws a panel's grid, with upright lines at the positions `across`, and labels its vertical axis.
    pub fn grid(
        &self,
        panel: Panel,
        across: impl IntoIterator<Item = f64>,
        up: &Axis,
    ) -> DrawResult {
        for x in across.into_iter().map(|place| panel.across(place)) {
            self.line([(x, panel.top), (x, panel.bottom)], GRID)?;
        }
        up.ticks().try_for_each(|(place, label)| {
            let y = panel.up(place);
            self.line([(panel.left, y), (RIGHT, y)], GRID)?;
            self.text(label, (panel.left - 8, y), HPos::Right, font(16))
        })
    }

    pub fn axes(&self, Panel { left, top, bottom }: Panel) -> DrawResult {
        self.line([(left, top), (left, bottom), (RIGHT, bottom)], BLACK)
    }

    /// Labels a position on the horizontal axis.
    pub fn label_below(&self, panel: Panel, place: f64, label: &str) -> DrawResult {
        self.text(label, (panel.across(place), panel.bottom + 16), HPos::Center, font(16))
    }

    pub fn heading(&self, panel: Panel, text: &str) -> DrawResult {
        self.text(text, (panel.left, panel.top - 15), HPos::Left, font(16).style(FontStyle::Bold))
    }

    /// Writes a remark to the right of a panel's heading.
    pub fn remark(&self, panel: Panel, text: &str) -> DrawResult {
        self.text(text, (RIGHT, panel.top - 15), HPos::Right, font(14))
    }

    /// Draws the captions of the horizontal and the vertical axis, for panels that span `rows`.
    pub fn captions(&self, [across, up]: [&str; 2], left: i32, rows: Range<i32>) -> DrawResult {
        let below = (left.midpoint(RIGHT), rows.end + 2 * LINE);
        self.text(&elide(across, 90), below, HPos::Center, font(16))?;
        let upright = font(16).transform(FontTransform::Rotate270);
        self.text(up, (LINE, rows.start.midpoint(rows.end)), HPos::Center, upright)
    }

    pub fn line(
        &self,
        points: impl Into<Vec<(i32, i32)>>,
        style: impl Into<ShapeStyle>,
    ) -> DrawResult {
        Ok(self.area.draw(&PathElement::new(points, style))?)
    }

    pub fn text<'s>(
        &self,
        text: &str,
        at: (i32, i32),
        side: HPos,
        style: impl Into<TextStyle<'s>>,
    ) -> DrawResult {
        Ok(self.area.draw_text(
            &printable(text),
            &style.into().pos(Pos::new(side, VPos::Center)),
            at,
        )?)
    }
}
