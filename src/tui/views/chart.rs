//! Draws plots in the terminal. Without colour, each curve is drawn with its own character.

use std::ops::Range;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::{self, Chart, Dataset, GraphType};

use crate::debug::explain::Comparison;
use crate::debug::picture::{Axis, Plot};
use crate::number::brief;
use crate::text::{elide, width};
use crate::tui::look::{self, Look};

const SIGNS: [char; 8] = ['*', 'o', 'x', '#', '+', '%', '@', '='];
/// The smallest height of a panel, including its legend.
const MIN_PANEL_ROWS: u16 = 5;

/// The colour and the character with which one curve is drawn.
#[derive(Clone, Copy)]
struct Pen {
    style: Style,
    sign: char,
    marker: Marker,
}

impl Pen {
    fn new(index: usize, look: Look) -> Self {
        let style = Style::new().fg(look::CURVES[index % look::CURVES.len()]);
        let sign = SIGNS[index % SIGNS.len()];
        // Braille dots have four times the resolution, but then only colour tells the curves apart.
        if look.has_colour && !look.is_ascii {
            Self { style, sign: '━', marker: Marker::Braille }
        } else {
            Self { style, sign, marker: Marker::Custom(sign) }
        }
    }

    /// Returns the curve's entry in the legend.
    fn key(self, name: &str) -> Span<'static> {
        Span::styled(format!("  {} {}", self.sign, elide(name, 20)), self.style)
    }

    fn line(self, points: &[(f64, f64)]) -> Dataset<'_> {
        let line = Dataset::default().graph_type(GraphType::Line).data(points);
        line.style(self.style).marker(self.marker)
    }
}

/// Draws the observables against time, with vertical lines at the events and at the time `now`.
pub fn observables(plot: &Plot, now: f64, look: Look, frame: &mut Frame<'_>, area: Rect) {
    let [heading, body, foot] = Layout::vertical([
        Constraint::Length(u16::from(!plot.events.is_empty())),
        Constraint::Fill(1),
        Constraint::Length(2),
    ])
    .areas(area);
    let panels = plot.panels((body.height / MIN_PANEL_ROWS).into());
    let rows = Layout::vertical(panels.iter().map(|_| Constraint::Fill(1))).split(body);
    let axes: Vec<_> = (panels.iter().zip(rows.iter()))
        .map(|(panel, row)| {
            plot.value_axis(
                &panel[..panel.len().min(SIGNS.len())],
                (row.height / 2 + 1).min(7).into(),
            )
        })
        .collect();
    let margin = axes.iter().map(Axis::widest_label).max().unwrap_or(0).max(4) as u16 + 1;
    let inner = |row: Rect| {
        Layout::horizontal([Constraint::Length(margin), Constraint::Fill(1)]).areas::<2>(row)[1]
    };
    let columns = inner(body).width;
    if columns == 0 || body.height < 2 {
        return;
    }
    let times = plot.time_axis((columns / 12).into());
    let marks = plot.marks(&times, columns.into());
    let cursor = cell(times.place(now).unwrap_or(0.0), columns);
    for ((panel, values), &row) in panels.iter().zip(&axes).zip(rows.iter()) {
        let [legend, graph] =
            Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(row);
        value_labels(values, margin, frame, graph);
        let graph = inner(graph);
        for &(column, _) in &marks {
            vertical_line("╎", look::FAINT, graph.x + column as u16, frame, graph);
        }
        vertical_line("┊", look::PLAIN, graph.x + cursor, frame, graph);
        let index =
            |place: usize| if plot.curves.len() <= SIGNS.len() { panel[place] } else { place };
        let pens = (0..panel.len().min(SIGNS.len()))
            .map(|place| (Pen::new(index(place), look), &plot.curves[panel[place]]));
        let (mut keys, mut lines) = (Line::default(), Vec::new());
        for (shown, (pen, curve)) in pens.enumerate() {
            let (key, more) = (pen.key(&curve.name), if shown + 1 < panel.len() { 10 } else { 0 });
            if shown > 0 && keys.width() + key.width() + more > legend.width.into() {
                break;
            }
            keys.push_span(key);
            let points = |stretch: Vec<[f64; 4]>| {
                stretch.iter().map(|it| (it[0], it[1])).collect::<Vec<_>>()
            };
            lines.extend(curve.segments(&times, values).into_iter().map(|it| (pen, points(it))));
        }
        if let hidden @ 1.. = panel.len() - keys.spans.len() {
            keys.push_span(Span::styled(format!("  {hidden} hidden"), look::FAINT));
        }
        frame.render_widget(keys, legend);
        let unit = widgets::Axis::default().bounds([0.0, 1.0]);
        let chart = Chart::new(lines.iter().map(|(pen, points)| pen.line(points)).collect());
        frame.render_widget(chart.x_axis(unit.clone()).y_axis(unit), graph);
    }
    labels(marks.iter().map(|&(column, name)| (column as u16, name)), frame, inner(heading));
    time_axis(&times, cursor, margin, frame, foot);
}

/// Converts a position on an axis, from 0 to 1, into the index of one of `cells` character cells.
fn cell(place: f64, cells: u16) -> u16 {
    (place * f64::from(cells.saturating_sub(1))).round() as u16
}

/// Draws text at a position, clipped to `within`.
fn put(text: &str, style: Style, (x, y): (u16, u16), frame: &mut Frame<'_>, within: Rect) {
    let area = Rect::new(x, y, width(text) as u16, 1).intersection(within);
    frame.render_widget(Span::styled(text, style), area);
}

fn vertical_line(sign: &str, style: Style, x: u16, frame: &mut Frame<'_>, area: Rect) {
    area.rows().for_each(|row| put(sign, style, (x, row.y), frame, area));
}

fn value_labels(values: &Axis, margin: u16, frame: &mut Frame<'_>, area: Rect) {
    vertical_line("│", look::FAINT, area.x + margin - 1, frame, area);
    for (place, label) in values.ticks() {
        let text = format!("{label:>0$}┤", usize::from(margin) - 1);
        put(&text, look::FAINT, (area.x, area.y + cell(1.0 - place, area.height)), frame, area);
    }
}

fn time_axis(times: &Axis, cursor: u16, margin: u16, frame: &mut Frame<'_>, area: Rect) {
    let row = Rect::new(area.x + margin, area.y + 1, area.width - margin, 1).intersection(area);
    let rule = format!("└{}", "─".repeat(row.width.into()));
    put(&rule, look::FAINT, (row.x - 1, area.y), frame, area);
    let ticks = || times.ticks().map(|(place, label)| (cell(place, row.width), label));
    ticks().for_each(|(column, _)| put("┬", look::FAINT, (row.x + column, area.y), frame, area));
    put(
        "now",
        look::BOLD,
        ((row.x + cursor).saturating_sub(1).min(area.right().saturating_sub(3)), area.y),
        frame,
        area,
    );
    put("time", look::FAINT, (area.x, row.y), frame, area);
    labels(ticks(), frame, row);
}

/// Draws each label centred on its column, and skips those that would overlap the previous one.
fn labels<'a>(labels: impl Iterator<Item = (u16, &'a str)>, frame: &mut Frame<'_>, row: Rect) {
    let mut free_from = 0;
    for (column, label) in labels {
        let label = elide(label, 20);
        let length = width(&label) as u16;
        let start = column.saturating_sub(length / 2).min(row.width.saturating_sub(length));
        if start >= free_from {
            put(&label, look::FAINT, (row.x + start, row.y), frame, row);
            free_from = start + length + 1;
        }
    }
}

/// Returns an axis with labels at both ends and in the middle.
fn axis(range: &Range<f64>, label: impl Fn(f64) -> String) -> widgets::Axis<'static> {
    let labels = [range.start, range.start.midpoint(range.end), range.end].map(label);
    widgets::Axis::default().bounds([range.start, range.end]).labels(labels).style(look::FAINT)
}

/// Draws the numbers of species and reactions in each sharing mode. They differ by orders of
/// magnitude, so the scale is logarithmic.
pub fn comparison(comparison: &Comparison, look: Look, frame: &mut Frame<'_>, area: Rect) {
    let halves: [Rect; 2] = Layout::horizontal([Constraint::Fill(1); 2]).spacing(2).areas(area);
    for ((title, column), half) in [("species", 1), ("reactions", 2)].into_iter().zip(halves) {
        let point = |point: &[u64; 3]| (point[0] as f64, (point[column].max(1) as f64).log10());
        let traces: Vec<Vec<_>> =
            comparison.0.iter().map(|course| course.points.iter().map(point).collect()).collect();
        let (steps, decades) = (traces.iter().flatten())
            .fold((2.0, 1.0), |most, point| (point.0.max(most.0), point.1.max(most.1)));
        let across = axis(&(0.0..steps), |step| {
            if step == 0.0 { "step 0".to_owned() } else { brief(step.round()) }
        });
        let up = axis(&(0.0..2.0 * (decades / 2.0).ceil()), |decade| {
            if decade < 4.0 { brief(10_f64.powf(decade)) } else { format!("1e{decade}") }
        });
        let pens = || (0..).map(|index| Pen::new(index, look));
        let keys = pens().zip(&comparison.0).map(|(pen, course)| pen.key(course.sharing.word()));
        let lines = pens().zip(&traces).map(|(pen, points)| pen.line(points)).collect();
        let [legend, body] =
            Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(half);
        let title = Span::styled(title, look::BOLD);
        frame.render_widget([title].into_iter().chain(keys).collect::<Line<'_>>(), legend);
        frame.render_widget(Chart::new(lines).x_axis(across).y_axis(up), body);
    }
}
