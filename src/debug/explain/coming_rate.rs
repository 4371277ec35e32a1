//! Plots a rate that varies over the coming time. The plot is text, so that a batch can print it.

use crate::debug::{Line, Scene, Tone};
use crate::machine::Queued;
use crate::number::{brief, rough};
use crate::text::width;

const COLUMNS: usize = 60;
const ROWS: usize = 5;
const LEVELS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
/// Each point of a bundle's plot takes a pass over its reactions. Of a larger one, only one is plotted.
const MOST_SUMMED: u64 = 5000;

pub fn coming_rate(scene: &Scene<'_>, queued: &Queued) -> Vec<Line> {
    let (machine, brane, clock) = (scene.machine, scene.brane(), scene.machine.clock());
    let is_large = queued.reaction.is_none() && machine.most_pairs(queued.id) > MOST_SUMMED;
    let one = is_large.then(|| machine.choices(queued.id).next()).flatten();
    let one = one.and_then(|it| Some((it, brane.matched(machine.tree(), &it, clock)?)));
    let (subject, rows) = match one {
        Some((reaction, matched)) => {
            let curve = brane.curve(machine.tree(), matched, &matched.rewrite.rate);
            let who: Vec<_> = reaction.reactants().map(|it| scene.name(it.node)).collect();
            (format!("The rate of {} alone", who.join(" → ")), plot(clock, &|time| curve.at(time)))
        }
        None => (
            "The propensity".to_owned(),
            plot(clock, &|time| machine.propensity_at(queued.id, time)),
        ),
    };
    let heading = Line::heading(format!("{subject} varies with time. If nothing changes:"));
    [heading].into_iter().chain(rows).collect()
}

/// Chooses how far ahead to plot: several times as long as the rate takes to change by half. A rise
/// only counts once it makes a firing likely, because from near 0 any rise is a large one.
fn span(clock: f64, rate: &dyn Fn(f64) -> f64) -> f64 {
    let now = rate(clock);
    let has_changed = |&wait: &f64| match rate(clock + wait) {
        then if then > now => then >= 1.5 * now && then * wait >= 1.0,
        then => now > 0.0 && 1.5 * then <= now,
    };
    let mut waits = (-120..160).map(|quarters| (f64::from(quarters) / 4.0).exp2());
    let span = match waits.find(has_changed) {
        Some(wait) if now > 0.0 => 12.0 * wait,
        Some(wait) => 3.0 * wait,
        None if now > 0.0 && now.is_finite() => 10.0 / now,
        None => clock.max(1.0),
    };
    rough(span).parse().unwrap_or(span)
}

/// Draws a column for each time. `!` marks a time at which the rate is negative or not finite.
fn plot(clock: f64, rate: &dyn Fn(f64) -> f64) -> Vec<Line> {
    let span = span(clock, rate);
    let time = |column: usize| clock + span * (column as f64 / (COLUMNS - 1) as f64);
    let is_valid = |value: &f64| (0.0..f64::INFINITY).contains(value);
    let values: Vec<_> = (0..COLUMNS).map(|at| Some(rate(time(at))).filter(is_valid)).collect();
    let highest = values.iter().flatten().copied().fold(0.0, f64::max);
    let (top, steps) = (brief(highest), LEVELS.len() - 1);
    let margin = width(&top);
    let row = |row: usize| {
        let sign = |value: &Option<f64>| match value {
            Some(value) => {
                let height = (value / highest * (ROWS * steps) as f64).ceil() as usize;
                LEVELS[height.saturating_sub(row * steps).min(steps)]
            }
            None if row == 0 => '!',
            None => ' ',
        };
        let axis = match row {
            0 => format!("{:>margin$} ┤", 0),
            _ if row == ROWS - 1 => format!("{top} ┤"),
            _ => format!("{:margin$} │", ""),
        };
        let bars = values.iter().map(sign).collect::<String>().trim_end().to_owned();
        Line { spans: vec![(axis, Tone::Faint), (bars, Tone::Accent)], command: None }
    };
    let (middle, end) = (format!("+{}", brief(span / 2.0)), format!("+{}", brief(span)));
    let half = COLUMNS / 2 - 10;
    let labels = format!("{:margin$}  {:half$}{middle:^20}{end:>half$}", "", "now");
    (0..ROWS).rev().map(row).chain([Line::toned(labels, Tone::Faint)]).collect()
}
