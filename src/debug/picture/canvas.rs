//! The SVG drawing code that plots and histograms share. All lengths are in pixels.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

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
