//! The species table.

use std::cmp::Reverse;

use ratatui::text::Line;

use super::arrangement::{Arrangement, Heaps};
use super::filter::{Filter, Wording, words};
use super::grid::{self, Column, Fit, column};
use super::outline::{Outline, Seen};
use super::rows::Row;
use super::{Pane, Sight};
use crate::debug::{Changes, Scene};
use crate::machine::{ROOT, choose};
use crate::number::Number;

const COLUMNS: [Column; 5] = [
    column("species", Fit::Elastic(7), 0),
    column("in", Fit::Left, 3),
    column("inner", Fit::Left, 2),
    column("count", Fit::Right, 0),
    column("total", Fit::Right, 1),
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

    pub fn note(self) -> &'static str {
        ["", "by total", "by count", "by name"][self as usize]
    }
}

/// None if it shows the outline.
pub fn arrange(
    scene: &Scene<'_>,
    (outline, changes): (&Outline, &Changes),
    order: Order,
    mut filter: Option<Filter<'_>>,
) -> Option<Arrangement> {
    if order == Order::Tree && filter.is_none() {
        return None;
    }
    let (register, known) = (&outline.register, (&outline.register, changes));
    let mut copies = vec![1.0; if order == Order::Total { register.preorder.len() } else { 0 }];
    for (place, it) in register.preorder.iter().enumerate().take(copies.len()).skip(1) {
        copies[place] = copies[it.parent as usize] * choose(it.count, 1);
    }
    let mut heaps = Heaps::with_capacity(outline.len());
    outline.each(
        scene.tree,
        #[inline(always)]
        |Seen { row, home, count }| {
            if row == Row::Cell(ROOT)
                || filter.as_mut().is_some_and(|it| !it.admits_row(known, row))
            {
                return heaps.leave_out();
            }
            let key = match order {
                Order::Tree => 0,
                Order::Count => count,
                Order::Total => key_of(copies[home] * choose(count, 1)),
                Order::Title => Wording::of(known, row).number() as u64,
            };
            heaps.add(row, key);
        },
    );
    Some(match order {
        Order::Title => heaps.sorted(|_, row| words(scene, Wording::of(known, row))),
        _ => heaps.sorted(|key, _| Reverse(key)),
    })
}

/// In the order of the totals, and small where they are.
#[inline]
fn key_of(total: f64) -> u64 {
    if total < 1e18 { total as i64 as u64 } else { total.to_bits() }
}

pub fn render(sight: &Sight<'_>) -> Vec<Line<'static>> {
    let (scene, changes) = (&sight.scene, &sight.panes.changes);
    let cells = |&row: &Row| {
        let (home, count) = (row.home(scene), row.count(scene, changes));
        let (parent, inner, total) = match row {
            Row::Cell(id) => (
                scene.tree[home].name(),
                scene.tree[id].name().to_string(),
                scene.tree.instances(id),
            ),
            Row::Molecule(..) => (
                scene.tree[home].name(),
                String::new(),
                scene.tree.instances_of_contents(home) * count.into(),
            ),
            Row::Ghost(_, index) => {
                let was = changes.ghosts[index as usize].was;
                (was.parent, was.name.to_string(), Number::ZERO)
            }
        };
        let count = match row.change(scene, changes).1.map(|old| format!("{old}→{count}")) {
            _ if matches!(row, Row::Ghost(..)) => format!("{count}→0"),
            Some(both) if crate::text::width(&both) <= sight.width / 4 => both,
            _ => count.to_string(),
        };
        sight.cells(
            row,
            [row.title(scene, changes), parent.to_string(), inner, count, total.to_string()],
        )
    };
    let rows = sight.panes.rows(Pane::Species).get(scene.tree, sight.range.clone());
    grid::lines(&COLUMNS, rows.iter().map(cells).collect(), sight.width)
}
