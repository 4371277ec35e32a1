//! The Species pane as a table of cells, with a row for each species of cell and a column for each value.
//!
//! Only the column that sorts the rows is evaluated in every cell. The others are read for the visible rows.

use ratatui::text::Line;

use super::PaneContext;
use super::filter::Filter;
use super::grid::{self, Fit, GUTTER, column};
use super::node_index::NodeIndex;
use super::rows::TreeRow;
use crate::debug::{Changes, Scene, Status};
use crate::encoding::{CellAt, Selected};
use crate::machine::{NodeId, PreorderNode, ROOT};
use crate::number::{Number, brief};
use crate::sorting::Sorting;
use crate::syntax::{CellColumn, Kind, Model, PerCell};
use crate::text::{elide, width};

/// From this many cells on, the table is the pane's default.
const MANY_CELLS: u64 = 20;
/// Below this width, the heading of the copies is a single sign.
const NARROW: usize = 50;
const WIDEST_HEADING: usize = 16;
const WIDEST_MEMBRANE: usize = 24;

pub struct CellTable {
    query: PerCell,
    pub rows: Vec<TreeRow>,
    /// The column whose largest values come first. The copies count as the column after the last.
    order: Option<usize>,
    /// The column that is sure to be shown. Those after it follow, and then those before it if there is room.
    first: usize,
    /// For each column that looks outside its cell, the value in each node. One pass gives them all.
    known: Vec<Vec<Number>>,
}

impl CellTable {
    pub fn new(query: PerCell) -> Self {
        Self { query, rows: Vec::new(), order: None, first: 0, known: Vec::new() }
    }

    /// The table of all cells, with the default columns.
    pub fn of_all(model: &Model) -> Self {
        // This spelling works even if the model has a molecule called `any`.
        let all = model.parse_per_cell("any").or_else(|_| model.parse_per_cell("not any"));
        Self::new(all.expect("one of the two selects every cell"))
    }

    /// Whether this table shows a state better than the list of species does. That is so for many cells
    /// side by side, which differ only in their traits and molecules. Without rules, a few species stay
    /// as they are, because they show how copy-on-write shares them.
    pub fn suits(&self, scene: &Scene<'_>, preorder: &[PreorderNode]) -> bool {
        let (cells, has_rules) = (&preorder[1..], !scene.model().rewrites.is_empty());
        let has_values =
            |it: &PreorderNode| it.particle_kinds > 0 || !scene.tree.traits(it.id).is_empty();
        let add =
            |sum: u64, it: &PreorderNode| sum.saturating_add(if has_rules { it.count } else { 1 });
        !self.query.columns.is_empty()
            && cells.iter().all(|it| it.parent == 0 && it.label == cells[0].label)
            && cells.iter().fold(0, add) >= MANY_CELLS
            && cells.iter().any(has_values)
    }

    pub fn sort_by_next(&mut self) {
        let (next, columns) = (self.order.map_or(0, |at| at + 1), self.query.columns.len());
        self.order = Some(next).filter(|&next| next <= columns);
        self.first = if next < columns { next } else { 0 };
    }

    pub fn scroll(&mut self, by: isize) {
        self.first =
            self.first.saturating_add_signed(by).min(self.query.columns.len().saturating_sub(1));
    }

    /// Lists the rows. A `filter` that is a condition, such as `P > 10`, is read in each cell, and any
    /// other is text to look for.
    pub fn list(
        &mut self,
        scene: &Scene<'_>,
        (nodes, changes): (&NodeIndex, &Changes),
        filter: &str,
    ) {
        let (machine, columns, census) = (scene.machine, &self.query.columns, nodes.census(scene));
        let mut cells = census.cells(self.query.cells.as_ref());
        // In the `cow` phase, the machine already has the copies that `dup` is yet to show.
        if scene.phase().is_some() {
            cells.retain(|it| nodes.find(it.id).is_some());
        }
        if let Some(condition) = condition(scene.model(), filter) {
            let mut truths = census.values(&condition, &cells).into_iter();
            cells.retain(|_| truths.next().is_some_and(|it| !it.is_zero()));
        } else if let Some(mut filter) = Filter::new(scene, filter) {
            cells.retain(|it| filter.matches_row((nodes, changes), TreeRow::Cell(it.id)));
        }
        let by_node = |column: &CellColumn| {
            let mut values = Vec::new();
            if column.looks_outside {
                values.resize(machine.tree().capacity(), Number::ZERO);
                cells
                    .iter()
                    .zip(census.values(column, &cells))
                    .for_each(|(it, value)| values[it.id as usize] = value);
            }
            values
        };
        self.known = columns.iter().map(by_node).collect();
        self.rows = match self.order.map(|at| columns.get(at)) {
            None => cells.iter().map(|it| TreeRow::Cell(it.id)).collect(),
            Some(None) => sorted(&cells, cells.iter().map(|it| it.copies).collect()),
            Some(Some(column)) => sorted(&cells, census.values(column, &cells)),
        };
    }

    fn text(&self, scene: &Scene<'_>, at: usize, cell: NodeId) -> String {
        let column = &self.query.columns[at];
        let read = || CellAt::new(scene.machine, cell).value(column);
        match self.known[at].get(cell as usize).copied().unwrap_or_else(read) {
            Number::Real(real) if column.expr.kind == Kind::Number => brief(real),
            value => column.expr.show(value),
        }
    }

    /// Returns the note for the pane's title, and the lines.
    pub fn render(&self, context: &PaneContext<'_>) -> (String, Vec<Line<'static>>) {
        let (scene, changes) = (&context.scene, &context.panes.changes);
        let rows = &self.rows[context.range.clone()];
        let texts = |heading: String, text: &dyn Fn(NodeId) -> String| -> Vec<String> {
            [heading].into_iter().chain(rows.iter().map(|row| text(row.node()))).collect()
        };
        let heading = |at: usize, text: &str| {
            format!(
                "{}{}",
                if self.order == Some(at) { "↓" } else { "" },
                elide(text, WIDEST_HEADING)
            )
        };
        let needs = |texts: &[String]| texts.iter().map(|it| width(it) + 1).max().unwrap_or(0);
        let count = self.query.columns.len();
        let copies =
            |id| if id == ROOT { Number::ONE } else { scene.tree.instances(id) }.to_string();
        let mut table = vec![
            texts("name".to_owned(), &|id| scene.tree[id].name().to_string()),
            texts(heading(count, if context.width < NARROW { "×" } else { "copies" }), &copies),
        ];
        let mut room =
            (context.width + 1).saturating_sub(GUTTER + needs(&table[0]) + needs(&table[1]));
        let mut add = |at: usize, place: usize| {
            let values =
                texts(heading(at, self.query.columns[at].text()), &|id| self.text(scene, at, id));
            let left = room.checked_sub(needs(&values));
            left.into_iter().for_each(|left| room = left);
            left.map(|_| table.insert(2 + place, values)).is_some()
        };
        let (mut start, mut end) = (self.first, self.first);
        while end < count && add(end, end - start) {
            end += 1;
        }
        while end == count && start > 0 && add(start - 1, 0) {
            start -= 1;
        }
        let values = table.len();
        if end - start == count && room > "membrane".len() {
            let title = |id| {
                if id == ROOT {
                    String::new()
                } else {
                    elide(&scene.title(id), WIDEST_MEMBRANE.min(room - 1)).into_owned()
                }
            };
            table.push(texts("membrane".to_owned(), &title));
        }

        let fit = |at| if (1..values).contains(&at) { Fit::Right } else { Fit::Left };
        let columns: Vec<_> =
            table.iter().enumerate().map(|(at, it)| column(&it[0], fit(at), 0)).collect();
        let grid_row = |(at, &row): (usize, &TreeRow)| {
            let mut line =
                context.grid_row(row, table.iter().map(|it| it[at + 1].clone()).collect());
            let name = scene.tree[row.node()].name();
            if line.status == Status::Same && !changes.molecules(name).is_empty() {
                line.status = Status::Changed;
            }
            line
        };
        let mut lines =
            grid::lines(&columns, rows.iter().enumerate().map(grid_row).collect(), context.width);
        lines.extend(self.rows.is_empty().then(|| Line::from("  No cell matches.")));
        let [before, after] = [(start > 0, "← "), (end < count, " →")]
            .map(|(is_cut, sign)| if is_cut { sign } else { "" });
        let subject = if self.query.cells_text == "any" { "cells" } else { &self.query.cells_text };
        (format!("{before}{}{after}", elide(subject, 12)), lines)
    }
}

/// Reads a filter as a condition on a cell.
fn condition(model: &Model, filter: &str) -> Option<CellColumn> {
    let text = Some(filter).filter(|it| !it.is_empty())?;
    let mut columns = model.parse_per_cell(&format!("{text} per top")).ok()?.columns;
    columns.pop().filter(|it| columns.is_empty() && it.expr.is_condition())
}

/// Orders the cells from the largest value to the smallest, and keeps the order of those with equal ones.
fn sorted(cells: &[Selected], values: Vec<Number>) -> Vec<TreeRow> {
    // Integers that have the order of the floats sort several times as fast as numbers do.
    let key = |value: &Number| match value.to_f64() + 0.0 {
        undefined if undefined.is_nan() => u64::MAX,
        real if real < 0.0 => real.to_bits(),
        real => !real.to_bits() ^ (1 << 63),
    };
    let mut order: Vec<_> = values.iter().map(key).zip(0_u32..).collect();
    order.sort_unstable();
    // Whole numbers from 2^53 on may differ where their floats do not.
    for ties in order.chunk_by_mut(|one, other| one.0 == other.0) {
        if values[ties[0].1 as usize].to_f64().abs() > 9e15 {
            ties.order_by(|one, other| values[other.1 as usize].order(&values[one.1 as usize]));
        }
    }
    order.into_iter().map(|(_, at)| TreeRow::Cell(cells[at as usize].id)).collect()
}
