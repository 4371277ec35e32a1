//! The Species pane when it is grouped by kind. It shows the total of each kind, how many cells
//! hold it, and how the total has changed.

use ratatui::text::Line;

use super::PaneContext;
use super::filter::Filter;
use super::grid::{self, Column, Fit, GridRow, column};
use super::node_index::NodeIndex;
use super::species::Order;
use crate::debug::{Command, Page, Scene, SpeciesKind, Status, Total, totals};
use crate::machine::Change;
use crate::sorting::Sorting;
use crate::text::counted;

const LEVELS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

const COLUMNS: [Column; 4] = [
    column("kind", Fit::Elastic(8), 0),
    column("total", Fit::Right, 0),
    column("in", Fit::Left, 1),
    column("trend", Fit::Left, 2),
];

pub fn rows(
    scene: &Scene<'_>,
    nodes: &NodeIndex,
    order: Order,
    filter: Option<Filter<'_>>,
) -> Vec<Total> {
    let (mut rows, model) =
        (totals(scene.machine, &nodes.preorder_of_machine(scene)), scene.model());
    filter.into_iter().for_each(|it| rows.retain(|row| it.is_in(&row.kind.name(model))));
    match order {
        Order::Tree => {}
        Order::Title => rows.order_by_cached_key(|row| row.kind.name(model).to_lowercase()),
        Order::Total | Order::Count => {
            rows.order_by(|one, other| other.total.to_f64().total_cmp(&one.total.to_f64()))
        }
    }
    rows
}

/// Says where a kind is found, as in `top, 3 cells`.
fn places(row: &Total) -> String {
    let cells = (!row.holders.is_zero()).then(|| counted(row.holders, "cell"));
    row.is_at_top.then(|| "top".to_owned()).into_iter().chain(cells).collect::<Vec<_>>().join(", ")
}

/// Returns a sparkline of the total from the start of the run to now, scaled from 0 to its maximum.
fn trend(context: &PaneContext<'_>, row: &Total) -> String {
    let length = (context.width / 6).clamp(6, 24);
    let mut values = context.series.trend(&row.kind, context.scene.machine.steps(), length - 1);
    values.push(row.total.to_f64());
    let highest = values.iter().copied().fold(1.0, f64::max);
    values.iter().map(|value| LEVELS[(value / highest * 7.0).ceil() as usize]).collect()
}

pub fn render(context: &PaneContext<'_>) -> Vec<Line<'static>> {
    let (scene, has_cells) = (&context.scene, context.has_cells);
    let cells = |row: &Total| {
        let is_changed = scene.tree.journal().iter().any(|record| {
            matches!(record.change, Change::Particles { particle, .. } if row.kind == SpeciesKind::Molecule(particle))
        });
        let places = if has_cells { places(row) } else { String::new() };
        GridRow {
            is_followed: false,
            texts: vec![
                row.kind.name(scene.model()),
                row.total.to_string(),
                places,
                trend(context, row),
            ],
            status: if is_changed { Status::Changed } else { Status::Same },
            is_related: context.panes.related.has_kind(&row.kind),
        }
    };
    let mut columns = COLUMNS;
    columns[2].heading = if has_cells { "in" } else { "" };
    grid::lines(
        &columns,
        context.panes.kinds[context.range.clone()].iter().map(cells).collect(),
        context.width,
    )
}

pub fn details(scene: &Scene<'_>, row: &Total) -> Page {
    let name = row.kind.name(scene.model());
    let places = if row.total.is_zero() { String::new() } else { format!(", in {}", places(row)) };
    let mut page = Page::new(&name, [format!("{} in all{places}", row.total)]);
    if matches!(row.kind, SpeciesKind::Molecule(_)) && !row.holders.is_zero() {
        let subject = format!("{name} per has({name})");
        let line = crate::debug::Line::from(format!("How is it spread? `histogram {subject}`"));
        page.lines.push(line.with_command(Command::Histogram { subject, file: None }));
    }
    page
}
