//! The species table.

use std::cmp::Reverse;

use ratatui::text::Line;

use super::filter::{Filter, Wording, wording, words};
use super::grid::{self, Column, Fit, column};
use super::order::sorted;
use super::register::Register;
use super::rows::{Row, Rows};
use super::{Pane, Sight};
use crate::debug::{Changes, Scene};
use crate::machine::choose;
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

/// None if they are `all` as they are.
pub fn rows(
    scene: &Scene<'_>,
    (register, changes): (&Register, &Changes),
    all: Rows<'_>,
    order: Order,
    filter: Option<Filter<'_>>,
) -> Option<Vec<Row>> {
    if order == Order::Tree && filter.is_none() {
        return None;
    }
    let mut rows = all.all(scene.tree);
    filter.into_iter().for_each(|mut it| rows.retain(|&row| it.admits_row(changes, row)));
    let count = |row| match row {
        Row::Cell(id) => register[id].count,
        Row::Molecule(home, molecule) => scene.tree.holds(home, molecule),
        Row::Ghost(..) => row.count(scene, changes),
    };
    let kind = |row| match row {
        Row::Cell(id) => Wording::Membrane(register[id].label),
        Row::Molecule(_, molecule) => Wording::Molecule(molecule),
        Row::Ghost(..) => wording(scene, changes, row),
    };
    Some(match order {
        Order::Tree => rows,
        Order::Count => sorted(&rows, count, Reverse),
        Order::Title => sorted(&rows, kind, |kind| words(scene, kind)),
        Order::Total => {
            let mut copies = vec![1.0; register.roll.len()];
            for (place, it) in register.roll.iter().enumerate().skip(1) {
                copies[place] = copies[it.parent as usize] * choose(it.count, 1);
            }
            let total = |row: Row| {
                let each = if matches!(row, Row::Cell(_)) { 1 } else { count(row) };
                // The first bits of a float tell it from others, and a hash wants them last.
                (copies[register.place(row.node())] * choose(each, 1)).to_bits().swap_bytes()
            };
            // The bits of positive numbers are in the same order as the numbers.
            sorted(&rows, total, |key| Reverse(key.swap_bytes()))
        }
    })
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
