//! The lines above the panes: the position of the run, its size, the observables and the watches.

use ratatui::text::{Line, Span};

use super::look;
use super::readings::Readings;
use crate::debug::Debugger;
use crate::number::brief;
use crate::text::{elide, printable};

const MAX_WATCH_LINES: usize = 3;

/// A piece of the header that is either shown whole or left out.
type Item = Vec<Span<'static>>;

fn item_width(item: &Item) -> usize {
    item.iter().map(Span::width).sum::<usize>() + 2
}

fn join(items: impl IntoIterator<Item = Item>) -> Line<'static> {
    let spaced = items
        .into_iter()
        .flat_map(|item| [Span::raw(" ")].into_iter().chain(item).chain([Span::raw(" ")]));
    spaced.collect()
}

pub fn lines(debugger: &Debugger, readings: &Readings, width: u16) -> Vec<Line<'static>> {
    let values = |values: &[(String, String)], style, most_lines| {
        let item = |(name, value): &(String, String)| {
            vec![
                Span::styled(format!("{} ", printable(&elide(name, 32))), style),
                Span::raw(value.clone()),
            ]
        };
        flow(values.iter().map(item), width.into(), most_lines)
    };
    let mut lines = vec![position(debugger, readings, width.into())];
    lines.extend(values(&readings.observables, look::FAINT, 1));
    lines.extend(values(&readings.watches, look::ACCENT, MAX_WATCH_LINES));
    lines.extend(values(&readings.followed, look::ACCENT, 2));
    lines
}

/// Returns the first line. Items that do not fit are dropped, starting with the highest rank, so
/// that no number is cut.
fn position(debugger: &Debugger, readings: &Readings, width: usize) -> Line<'static> {
    let scene = debugger.scene();
    let (seed, run) = debugger.present().stream(debugger.start());
    let run = if run == 0 { String::new() } else { format!(" run {run}") };
    let name = std::path::Path::new(&debugger.model().source.name)
        .file_name()
        .unwrap_or_default()
        .to_string_lossy();
    let name = printable(&elide(&name, 20)).into_owned();
    let held = format!("{} species", scene.tree.species());
    let mut items = vec![
        (6, vec![Span::styled("branescope", look::FAINT)]),
        (4, vec![Span::styled(name, look::BOLD)]),
        (2, vec![Span::styled(format!("seed {seed}{run}"), look::FAINT)]),
        (5, vec![Span::styled(scene.tree.sharing().word(), look::FAINT)]),
        (
            0,
            vec![Span::styled(
                format!("step {}", scene.machine.steps()),
                look::BOLD.patch(look::ACCENT),
            )],
        ),
        (3, vec![Span::raw(format!("t {}", brief(scene.machine.clock())))]),
        (
            1,
            vec![
                Span::raw(held),
                Span::styled(format!(" (flat {})", readings.flat_species), look::FAINT),
            ],
        ),
    ];
    for least_important in (1..=6).rev() {
        if items.iter().map(|(_, item)| item_width(item)).sum::<usize>() > width + 1 {
            items.retain(|&(rank, _)| rank < least_important);
        }
    }
    join(items.into_iter().map(|(_, item)| item))
}

/// Fills at most `most_lines` lines with the items, and ends with an ellipsis if some are left
/// over.
fn flow(items: impl Iterator<Item = Item>, width: usize, most_lines: usize) -> Vec<Line<'static>> {
    let mut lines: Vec<Vec<Item>> = Vec::new();
    for item in items {
        let is_full = lines.len() == most_lines;
        match lines.last_mut() {
            Some(line)
                if line.iter().map(item_width).sum::<usize>() + item_width(&item) + 2 <= width =>
            {
                line.push(item)
            }
            Some(line) if is_full => {
                line.push(vec![Span::raw("…")]);
                break;
            }
            _ => lines.push(vec![item]),
        }
    }
    lines.into_iter().map(join).collect()
}
