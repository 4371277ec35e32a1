//! The Species pane, which shows a table of the species and their counts.

use std::cmp::Reverse;

use ratatui::text::Line;

use super::arrangement::{Arrangement, Buckets};
use super::filter::{Filter, TextKey, words};
use super::grid::{self, Column, Fit, column};
use super::outline::{Outline, OutlineEntry};
use super::rows::TreeRow;
use super::{Pane, PaneContext};
use crate::debug::{Changes, Scene};
use crate::machine::{ROOT, choose};
use crate::number::Number;

const COLUMNS: [Column; 6] = [
    column("species", Fit::Elastic(7), 0),
    column("in", Fit::Left, 3),
    column("inner", Fit::Left, 2),
    column("count", Fit::Right, 0),
    column("total", Fit::Right, 1),
    column("", Fit::Items, 4),
];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Order {
    #[default]
    Tree,
    Total,
    Count,
    Title,
}

impl Order {
    pub fn next(self) -> Self {
        [Self::Total, Self::Count, Self::Title, Self::Tree][self as usize]
    }

    /// Returns the words for this order in the pane's title.
    pub fn note(self) -> &'static str {
        ["", "by total", "by count", "by name"][self as usize]
    }
}

/// Returns the rows after filtering and sorting, or `None` if the pane shows the outline as it is.
pub fn arrange(
    scene: &Scene<'_>,
    (outline, changes): (&Outline, &Changes),
    order: Order,
    mut filter: Option<Filter<'_>>,
) -> Option<Arrangement> {
    if order == Order::Tree && filter.is_none() {
        return None;
    }
    let (nodes, known) = (&outline.nodes, (&outline.nodes, changes));
    let mut copies = vec![1.0; if order == Order::Total { nodes.preorder.len() } else { 0 }];
    for (place, it) in nodes.preorder.iter().enumerate().take(copies.len()).skip(1) {
        copies[place] = copies[it.parent as usize] * choose(it.count, 1);
    }
    let mut buckets = Buckets::with_capacity(outline.len());
    outline.each(
        scene.tree,
        #[inline(always)]
        |OutlineEntry { row, home, count }| {
            if row == TreeRow::Cell(ROOT)
                || filter.as_mut().is_some_and(|it| !it.matches_row(known, row))
            {
                return buckets.leave_out();
            }
            let key = match order {
                Order::Tree => 0,
                Order::Count => count,
                Order::Total => key_of(copies[home] * choose(count, 1)),
                Order::Title => TextKey::of(known, row).number() as u64,
            };
            buckets.add(row, key);
        },
    );
    Some(match order {
        Order::Title => buckets.sorted(|_, row| words(scene, TextKey::of(known, row))),
        _ => buckets.sorted(|key, _| Reverse(key)),
    })
}

/// Converts a total into a sort key with the same order. Small totals get small keys, which
/// [`Buckets`] looks up more quickly.
#[inline]
fn key_of(total: f64) -> u64 {
    if total < 1e18 { total as i64 as u64 } else { total.to_bits() }
}

pub fn render(context: &PaneContext<'_>) -> Vec<Line<'static>> {
    let (scene, changes) = (&context.scene, &context.panes.changes);
    let cells = |&row: &TreeRow| {
        let (home, count) = (row.home(scene), row.count(scene, changes));
        let (parent, inner, total) = match row {
            TreeRow::Cell(id) => (
                scene.tree[home].name(),
                scene.tree[id].name().to_string(),
                scene.tree.instances(id),
            ),
            TreeRow::Molecule(..) => (
                scene.tree[home].name(),
                String::new(),
                scene.tree.instances_of_contents(home) * count.into(),
            ),
            TreeRow::Ghost(_, index) => {
                let was = changes.ghosts[index as usize].was;
                (was.parent, was.name.to_string(), Number::ZERO)
            }
        };
        let count = match row.change(scene, changes).1.map(|old| format!("{old}→{count}")) {
            _ if matches!(row, TreeRow::Ghost(..)) => format!("{count}→0"),
            Some(both) if crate::text::width(&both) <= context.width / 4 => both,
            _ => count.to_string(),
        };
        context.grid_row(
            row,
            vec![
                row.title(scene, changes),
                parent.to_string(),
                inner,
                count,
                total.to_string(),
                row.values(scene),
            ],
        )
    };
    let rows = context.panes.rows(Pane::Species).get(scene.tree, context.range.clone());
    let mut columns = COLUMNS;
    columns[5].heading = if scene.signature().traits.is_empty() { "" } else { "values" };
    grid::lines(&columns, rows.iter().map(cells).collect(), context.width)
}
