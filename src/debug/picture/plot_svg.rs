//! Draws a plot as SVG. It uses our own [`Axis`] instead of the library's, so that the ticks match
//! those in the terminal.

use indexmap::IndexSet;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{self, COLOURS, Canvas, DrawResult, LETTER, LINE, Panel, RIGHT, WIDTH, font};
use super::{Axis, Curve, Horizontal, Plot};
use crate::error::Result;
use crate::text::{elide, width};

/// A colour ramp from dark to light, for a sweep with more points than the palette has colours.
const RAMP: [[f64; 3]; 3] = [[68.0, 1.0, 84.0], [33.0, 145.0, 140.0], [220.0, 200.0, 30.0]];
const EVENT: RGBColor = RGBColor(110, 110, 110);

const MAX_PANELS_BY_SIZE: usize = 6;
/// The legend of a larger sweep lists only about this many of its points.
const MAX_LEGEND_ENTRIES: usize = 30;

/// A panel's curves and axis, and its position in the picture.
struct Frame<'a> {
    curves: Vec<(&'a Curve, RGBColor)>,
    values: Axis,
    panel: Panel,
}

/// An entry of a legend. An entry without a colour is a heading.
struct LegendEntry {
    text: String,
    colour: Option<RGBColor>,
    at: (i32, i32),
}

struct Layout<'a> {
    plot: &'a Plot,
    times: Axis,
    frames: Vec<Frame<'a>>,
    keys: Vec<LegendEntry>,
    left: i32,
    /// The y coordinate at which the parts that have been laid out so far end.
    bottom: i32,
}

impl Plot {
    pub fn to_svg(&self) -> Result<String> {
        let layout = Layout::new(self);
        canvas::svg(&self.title, layout.bottom, |canvas| layout.draw(canvas))
    }
}

fn room_for(text: &str) -> i32 {
    width(text) as i32 * LETTER
}

/// Returns the colour of one of `count` points of a sweep.
fn shade(index: usize, count: usize) -> RGBColor {
    if count <= COLOURS.len() {
        return COLOURS[index];
    }
    let along = 2.0 * index as f64 / (count - 1) as f64;
    let (from, share) = if along < 1.0 { (0, along) } else { (1, along - 1.0) };
    let mix = |part: usize| (RAMP[from][part] * (1.0 - share) + RAMP[from + 1][part] * share) as u8;
    RGBColor(mix(0), mix(1), mix(2))
}

impl<'a> Layout<'a> {
    fn new(plot: &'a Plot) -> Self {
        let variants: IndexSet<_> =
            plot.curves.iter().filter_map(|it| it.variant.as_deref()).collect();
        let mut panels = plot.panels(MAX_PANELS_BY_SIZE);
        if variants.is_empty() {
            // Split large panels, so that no two curves in a panel have the same colour.
            panels = panels.iter().flat_map(|it| it.chunks(COLOURS.len())).map(Vec::from).collect();
        }
        let (height, ticks) = canvas::panel_size(panels.len());
        let axes: Vec<_> = panels.iter().map(|panel| plot.value_axis(panel, ticks)).collect();
        let left = canvas::left_margin(axes.iter().map(Axis::widest_label).max().unwrap_or(0));
        let (frames, keys) = (Vec::new(), Vec::new());
        let mut layout =
            Self { plot, times: plot.time_axis(10), frames, keys, left, bottom: 2 * LINE };

        let stride = variants.len().div_ceil(MAX_LEGEND_ENTRIES).max(1);
        let shown = variants
            .iter()
            .enumerate()
            .filter(|(at, _)| at % stride == 0 || at + 1 == variants.len());
        layout.legend(shown.map(|(at, &text)| (text, Some(shade(at, variants.len())))));
        for (panel, values) in panels.iter().zip(axes) {
            let colour = |(place, &at): (usize, &usize)| {
                let curve = &plot.curves[at];
                match curve.variant.as_deref().and_then(|it| variants.get_index_of(it)) {
                    Some(variant) => (curve, shade(variant, variants.len())),
                    None if plot.curves.len() <= COLOURS.len() => (curve, COLOURS[at]),
                    None => (curve, COLOURS[place]),
                }
            };
            let curves: Vec<_> = panel.iter().enumerate().map(colour).collect();
            if variants.is_empty() {
                layout.legend(curves.iter().map(|&(curve, colour)| (&*curve.name, Some(colour))));
            } else {
                layout.legend(curves.iter().take(1).map(|(curve, _)| (&*curve.name, None)));
            }
            let has_event_names = layout.frames.is_empty() && !plot.events.is_empty();
            let top = layout.bottom + if has_event_names { LINE } else { 4 };
            layout.bottom = top + height;
            let panel = Panel { left, top, bottom: layout.bottom };
            layout.frames.push(Frame { curves, values, panel });
        }
        layout
    }

    /// Lays out a legend below everything so far, on as many lines as its entries need.
    fn legend<'k>(&mut self, keys: impl Iterator<Item = (&'k str, Option<RGBColor>)>) {
        let mut across = RIGHT;
        self.bottom += LINE / 2;
        for (text, colour) in keys {
            let text = elide(text, 70).into_owned();
            let room = room_for(&text) + 46;
            if across + room > RIGHT {
                (across, self.bottom) = (self.left, self.bottom + LINE);
            }
            self.keys.push(LegendEntry { text, colour, at: (across, self.bottom - LINE / 2) });
            across += room;
        }
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, &str)> {
        self.times.ticks().filter(|_| !matches!(self.plot.horizontal, Horizontal::Nothing))
    }

    fn draw(&self, canvas: &Canvas<'_>) -> DrawResult {
        let Layout { plot, left, bottom, .. } = *self;
        for LegendEntry { text, colour, at: (x, y) } in &self.keys {
            let Some(colour) = colour else {
                canvas.text(text, (*x, *y), HPos::Left, font(16).style(FontStyle::Bold))?;
                continue;
            };
            canvas.line([(*x, *y), (x + 20, *y)], colour.stroke_width(3))?;
            canvas.text(text, (x + 26, *y), HPos::Left, font(16))?;
        }
        for frame in &self.frames {
            canvas.grid(frame.panel, self.ticks().map(|(place, _)| place), &frame.values)?;
            canvas.axes(frame.panel)?;
            self.curves(canvas, frame)?;
        }
        self.events(canvas)?;
        let top = self.frames.first().map_or(bottom, |first| first.panel.top);
        for (place, label) in self.ticks() {
            canvas.label_below(Panel { left, top, bottom }, place, label)?;
        }
        let scale = canvas::scale_note(plot.is_log);
        let caption = match &plot.horizontal {
            Horizontal::Time => "time".to_owned(),
            Horizontal::Swept(name) => format!("{name}, in the long run"),
            Horizontal::Nothing => "in the long run".to_owned(),
        };
        canvas.captions([&caption, &format!("{}{scale}", plot.value_label)], left, top..bottom)
    }

    fn curves(&self, canvas: &Canvas<'_>, frame: &Frame<'_>) -> DrawResult {
        let pixels = |stretch: &[[f64; 4]], part: usize| {
            let pixel =
                |places: &[f64; 4]| (frame.panel.across(places[0]), frame.panel.up(places[part]));
            let mut pixels: Vec<_> = stretch.iter().map(pixel).collect();
            pixels.dedup();
            pixels
        };
        // The more bands overlap, the fainter each must be, or they would hide the curves.
        let opacity = (1.0 / frame.curves.len() as f64).min(0.2);
        let mut lines = Vec::new();
        for (curve, colour) in &frame.curves {
            for stretch in curve.segments(&self.times, &frame.values) {
                if stretch.iter().any(|[.., low, high]| low < high) {
                    let edges = pixels(&stretch, 3)
                        .into_iter()
                        .chain(pixels(&stretch, 2).into_iter().rev());
                    canvas
                        .area
                        .draw(&Polygon::new(edges.collect::<Vec<_>>(), colour.mix(opacity)))?;
                }
                lines.push((pixels(&stretch, 1), colour));
            }
        }
        lines.into_iter().try_for_each(|(line, colour)| match line[..] {
            [alone] => Ok(canvas.area.draw(&Circle::new(alone, 2, colour.filled()))?),
            _ => canvas.line(line, colour.stroke_width(2)),
        })
    }

    fn events(&self, canvas: &Canvas<'_>) -> DrawResult {
        let marks = self.plot.marks(&self.times, (RIGHT - self.left + 1) as usize);
        let (mut last_line, mut free_from) = (0, 0);
        for (column, name) in marks {
            let across = self.left + column as i32;
            // Where events are close together, full lines would hide the curves, so short ticks are
            // drawn.
            let is_crowded = across - std::mem::replace(&mut last_line, across) < LETTER;
            for Panel { top, bottom, .. } in self.frames.iter().map(|it| it.panel) {
                let ends = [(across, top), (across, if is_crowded { top + 4 } else { bottom })];
                canvas.area.draw(&DashedPathElement::new(ends, 6, 6, EVENT))?;
            }
            let name = elide(name, 24);
            let half = room_for(&name) / 2;
            let middle = across.min(WIDTH - half);
            if let Some(first) = self.frames.first().filter(|_| middle - half >= free_from) {
                canvas.text(
                    &name,
                    (middle, first.panel.top - 9),
                    HPos::Center,
                    font(14).color(&EVENT),
                )?;
                free_from = middle + half + LETTER;
            }
        }
        Ok(())
    }
}
