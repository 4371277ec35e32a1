//! Plots in characters. Each curve has a sign of its own, so they differ without colour too.

use std::ops::Range;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Axis, Chart, Dataset, GraphType};

use crate::debug::explain::Comparison;
use crate::debug::picture::Plot;
use crate::number::brief;
use crate::text::elide;
use crate::tui::look::{self, Look};

const SIGNS: [char; 8] = ['*', 'o', 'x', '#', '+', '%', '@', '='];

struct Trace {
    name: String,
    points: Vec<(f64, f64)>,
}

/// The ends and the middle.
fn axis(range: &Range<f64>, label: impl Fn(f64) -> String) -> Axis<'static> {
    let labels = [range.start, range.start.midpoint(range.end), range.end].map(label);
    Axis::default().bounds([range.start, range.end]).labels(labels).style(look::FAINT)
}

struct Figure<'a> {
    title: &'a str,
    traces: &'a [Trace],
    axes: [Axis<'static>; 2],
    cursor: &'a [(f64, f64)],
}

fn render(figure: Figure<'_>, look: Look, frame: &mut Frame<'_>, area: Rect) {
    let Figure { title, traces, axes, cursor } = figure;
    // Braille is four times as fine, but then only colour tells the curves apart.
    let is_fine = look.has_colour && !look.is_ascii;
    let style = |index: usize| Style::new().fg(look::CURVES[index % look::CURVES.len()]);
    let sign = |index: usize| if is_fine { '━' } else { SIGNS[index % SIGNS.len()] };
    let [legend, body] = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area);
    let keys = traces.iter().enumerate().map(|(at, trace)| {
        Span::styled(format!("  {} {}", sign(at), elide(&trace.name, 20)), style(at))
    });
    frame.render_widget(
        [Span::styled(title.to_owned(), look::BOLD)].into_iter().chain(keys).collect::<Line<'_>>(),
        legend,
    );

    let line = |points| Dataset::default().graph_type(GraphType::Line).data(points);
    let curves = traces.iter().enumerate().map(|(at, trace)| {
        line(&trace.points).style(style(at)).marker(if is_fine {
            Marker::Braille
        } else {
            Marker::Custom(sign(at))
        })
    });
    let datasets = [line(cursor).marker(Marker::Custom('┊'))].into_iter().chain(curves).collect();
    let [across, up] = axes;
    frame.render_widget(Chart::new(datasets).x_axis(across).y_axis(up).legend_position(None), body);
}

pub fn observables(plot: &Plot, now: f64, look: Look, frame: &mut Frame<'_>, area: Rect) {
    let curves = plot.curves.iter().take(SIGNS.len());
    let traces: Vec<_> = curves
        .map(|curve| Trace { name: curve.name.clone(), points: curve.points().collect() })
        .collect();
    let [times, values] = plot.ranges();
    let cursor = [(now, values.start), (now, values.end)];
    let axes = [axis(&times, |time| format!("t {}", brief(time))), axis(&values, brief)];
    render(Figure { title: "┊ now", traces: &traces, axes, cursor: &cursor }, look, frame, area);
}

/// The modes differ by orders of magnitude, so the counts are on a logarithmic scale.
pub fn comparison(comparison: &Comparison, look: Look, frame: &mut Frame<'_>, area: Rect) {
    let halves: [Rect; 2] = Layout::horizontal([Constraint::Fill(1); 2]).spacing(2).areas(area);
    for ((title, column), half) in [("species", 1), ("reactions", 2)].into_iter().zip(halves) {
        let point = |point: &[u64; 3]| (point[0] as f64, (point[column].max(1) as f64).log10());
        let traces: Vec<_> = (comparison.0.iter())
            .map(|course| Trace {
                name: course.sharing.word().to_owned(),
                points: course.points.iter().map(point).collect(),
            })
            .collect();
        let points = traces.iter().flat_map(|trace| &trace.points);
        let (steps, decades) =
            points.fold((2.0, 1.0), |most, point| (point.0.max(most.0), point.1.max(most.1)));
        let axes = [
            axis(&(0.0..steps), |step| {
                if step == 0.0 { "step 0".to_owned() } else { brief(step.round()) }
            }),
            axis(&(0.0..2.0 * (decades / 2.0).ceil()), |decade| {
                if decade < 4.0 { brief(10_f64.powf(decade)) } else { format!("1e{decade}") }
            }),
        ];
        render(Figure { title, traces: &traces, axes, cursor: &[] }, look, frame, half);
    }
}
