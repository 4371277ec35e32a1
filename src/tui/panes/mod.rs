//! The four panes: their rows, the chosen row of each, and the rows that are related to it.
//!
//! A pane's rows are listed whenever the run moves, but text is made only for the visible ones.

mod arrangement;
mod cells;
mod chosen;
mod compartments;
mod cursor;
mod environment;
mod filter;
mod grid;
mod grouped;
mod listing;
mod node_index;
mod outline;
mod reactions;
mod related;
mod render;
mod rows;
mod species;

use std::time::Duration;

use rustc_hash::FxHashSet;

use self::arrangement::Arrangement;
use self::cells::CellTable;
use self::chosen::Chosen;
use self::cursor::Cursor;
use self::outline::Outline;
use self::reactions::Queue;
use self::related::RelatedRows;
use self::render::PaneContext;
use self::rows::{RowKey, TreeRow, TreeRows};
use self::species::Order;
use super::motion::Motion;
use super::readings::Readings;
use crate::debug::{Changes, Debugger, Page, Scene, Total, explain};
use crate::machine::{Name, NodeId, Queued, ROOT};
use crate::sim::Census;
use crate::syntax::PerCell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pane {
    Compartments,
    Species,
    Reactions,
    Environment,
}

impl Pane {
    pub const ALL: [Self; 4] =
        [Self::Compartments, Self::Species, Self::Reactions, Self::Environment];

    /// Returns how many lines the top border and the column headings take.
    fn lines_above_rows(self) -> usize {
        if self == Self::Compartments { 1 } else { 2 }
    }
}

/// What the rows of the Species pane stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SpeciesRows {
    Species,
    Kinds,
    Cells,
}

pub struct Panes {
    pub focus: Pane,
    pub readings: Readings,
    /// How long the last [`Self::refresh`] took.
    pub refresh_cost: Duration,
    /// What the last step changed.
    changes: Changes,
    outline: Outline,
    /// The filtered, folded or sorted rows of Compartments and of Species. A pane that shows the
    /// outline as it is has `None`.
    arrangements: [Option<Arrangement>; 2],
    /// The rows of Environment.
    names: Vec<TreeRow>,
    /// The rows of Species while it is grouped by kind.
    kinds: Vec<Total>,
    /// The rows of Species while it is a table of cells.
    cells: CellTable,
    species_rows: SpeciesRows,
    /// Whether a state with many sibling cells gets the table. That ends once the user has chosen.
    may_switch_to_cells: bool,
    /// The rows of Reactions.
    queue: Queue,
    /// Why no reaction can fire, if the queue is empty.
    reasons: Vec<crate::debug::Line>,
    cursors: [Cursor; 4],
    /// The row that the user chose. It stays chosen as the run moves, for as long as it exists.
    pinned: Option<RowKey>,
    related: RelatedRows,
    /// The species of the followed cell.
    followed: Option<NodeId>,
    /// The compartments whose contents are hidden in Compartments.
    folded: FxHashSet<Name>,
    /// The sort order of Species.
    order: Order,
    filters: [String; 4],
}

impl Panes {
    pub fn new(debugger: &Debugger) -> Self {
        let mut panes = Self {
            focus: Pane::Reactions,
            readings: Readings::default(),
            refresh_cost: Duration::ZERO,
            followed: None,
            changes: Changes::default(),
            outline: Outline::default(),
            arrangements: Default::default(),
            names: Vec::new(),
            kinds: Vec::new(),
            cells: CellTable::of_all(debugger.model()),
            species_rows: SpeciesRows::Species,
            may_switch_to_cells: true,
            queue: Queue::default(),
            reasons: Vec::new(),
            cursors: Default::default(),
            pinned: None,
            related: RelatedRows::default(),
            folded: FxHashSet::default(),
            order: Order::default(),
            filters: Default::default(),
        };
        if !Self::has_cells(debugger) {
            (panes.species_rows, panes.folded) =
                (SpeciesRows::Kinds, [Name::ROOT].into_iter().collect());
        }
        panes.refresh(debugger);
        panes
    }

    /// Returns false for a model that has only molecules.
    pub fn has_cells(debugger: &Debugger) -> bool {
        debugger.model().signature.parts().len() > 0 || debugger.scene().tree[ROOT].children() > 0
    }

    pub fn census<'a>(&'a self, scene: &Scene<'a>) -> Census<'a> {
        self.outline.nodes.census(scene)
    }

    fn is_grouped(&self) -> bool {
        self.species_rows == SpeciesRows::Kinds
    }

    pub fn shows_cells(&self) -> bool {
        self.species_rows == SpeciesRows::Cells
    }

    /// Returns the tree rows of a pane. Reactions and the grouped Species pane have none.
    fn rows(&self, pane: Pane) -> TreeRows<'_> {
        match self.arrangements.get(pane as usize) {
            _ if pane == Pane::Environment => TreeRows::Listed(&self.names),
            _ if pane == Pane::Species && self.is_grouped() => TreeRows::Listed(&[]),
            _ if pane == Pane::Species && self.shows_cells() => TreeRows::Listed(&self.cells.rows),
            Some(Some(arrangement)) => TreeRows::Arranged(&self.outline, arrangement),
            // The root is not a species, so Species skips the first row.
            Some(None) => TreeRows::Outline(&self.outline, usize::from(pane == Pane::Species)),
            None => TreeRows::Listed(&[]),
        }
    }

    fn len(&self, pane: Pane) -> usize {
        match pane {
            Pane::Reactions => self.queue.len,
            Pane::Species if self.is_grouped() => self.kinds.len(),
            _ => self.rows(pane).len(),
        }
    }

    /// Returns the chosen row of Reactions, with its place in the queue, counting from 0.
    pub fn chosen_entry(&self) -> Option<(usize, Queued)> {
        self.queue.listed.get(self.cursors[Pane::Reactions as usize].row).copied()
    }

    fn chosen(&self, scene: &Scene<'_>) -> Option<Chosen<'_>> {
        let at = self.cursors[self.focus as usize].row;
        match self.focus {
            Pane::Reactions => self.chosen_entry().map(|(_, queued)| Chosen::Reaction(queued)),
            Pane::Species if self.is_grouped() => self.kinds.get(at).map(Chosen::Kind),
            pane => self.rows(pane).get(scene.tree, at..at + 1).pop().map(Chosen::Row),
        }
    }

    fn chosen_row(&self, scene: &Scene<'_>) -> Option<TreeRow> {
        if let Some(Chosen::Row(row)) = self.chosen(scene) { Some(row) } else { None }
    }

    /// The species of cell that the chosen row is, lies in, or has as its first reactant. A row for
    /// many species, such as a bundle, gives the followed one if it has that, and else the first.
    pub fn chosen_cell(&self, debugger: &Debugger) -> Option<NodeId> {
        let scene = debugger.scene();
        let own = match self.chosen(&scene)? {
            Chosen::Reaction(queued) => queued.reaction.map(|it| it.first.node),
            Chosen::Row(TreeRow::Cell(id) | TreeRow::Molecule(id, _)) => Some(id),
            _ => None,
        };
        own.filter(|&it| it != ROOT).or_else(|| {
            let all = self.outline.nodes.preorder[1..].iter().map(|it| it.id);
            let is_tied =
                |&id: &NodeId| self.related.has_row(&scene, &self.changes, TreeRow::Cell(id));
            self.followed.into_iter().chain(all).find(is_tied)
        })
    }

    fn related_to_chosen(&self, scene: &Scene<'_>) -> RelatedRows {
        self.chosen(scene)
            .map(|chosen| chosen.related(scene, &self.outline.nodes, &self.changes))
            .unwrap_or_default()
    }

    /// Pins the row that the user has just chosen, and moves each other pane to its first related
    /// row.
    fn choose(&mut self, debugger: &Debugger) {
        let scene = debugger.scene();
        self.pinned = self.chosen_row(&scene).map(|row| row.key(&scene, &self.changes));
        if self.queue.needs_more_at(self.cursors[Pane::Reactions as usize].row) {
            self.list_queue(&scene);
        }
        self.related = self.related_to_chosen(&scene);
        let subset = self.related.compartments(&self.outline.nodes);
        for pane in Pane::ALL.into_iter().filter(|&pane| pane != self.focus) {
            let first = match pane {
                Pane::Reactions => self
                    .queue
                    .listed
                    .iter()
                    .position(|(_, queued)| self.related.has_reaction(&scene, queued)),
                Pane::Species if self.is_grouped() => {
                    self.kinds.iter().position(|it| self.related.has_kind(&it.kind))
                }
                _ => {
                    let is_related = |row| self.related.has_row(&scene, &self.changes, row);
                    self.rows(pane).find(scene.tree, subset.as_ref(), &is_related).next()
                }
            };
            let len = self.len(pane);
            self.cursors[pane as usize].move_to(first.map(|row| row..row + 1), len);
        }
    }

    pub fn set_focus(&mut self, debugger: &Debugger, pane: Pane) {
        self.focus = pane;
        self.choose(debugger);
    }

    pub fn shift(&mut self, debugger: &Debugger, pane: Pane, motion: Motion) {
        let len = self.len(pane);
        self.cursors[pane as usize].shift(motion, len);
        self.set_focus(debugger, pane);
    }

    /// Chooses the row on `line`, which counts from the pane's top border. Returns whether that row
    /// was already chosen.
    pub fn click(&mut self, debugger: &Debugger, pane: Pane, line: usize) -> bool {
        let (len, cursor) = (self.len(pane), &mut self.cursors[pane as usize]);
        let row =
            line.checked_sub(pane.lines_above_rows()).and_then(|line| cursor.row_at(line, len));
        let was_chosen = self.focus == pane && row == Some(cursor.row);
        cursor.row = row.unwrap_or(cursor.row);
        self.set_focus(debugger, pane);
        was_chosen
    }

    /// Folds or unfolds the chosen compartment. Folding a row that is already folded, or that has
    /// no contents, chooses its parent instead. In a table of cells, the same keys scroll the columns.
    pub fn fold(&mut self, debugger: &Debugger, is_folding: bool) {
        if self.focus == Pane::Species && self.shows_cells() {
            return self.cells.scroll(if is_folding { -1 } else { 1 });
        }
        let scene = debugger.scene();
        let Some(row) = self.chosen_row(&scene).filter(|_| self.focus == Pane::Compartments) else {
            return;
        };
        let name = row.key(&scene, &self.changes).0;
        let has_contents = matches!(row, TreeRow::Cell(id) if !scene.tree.is_empty(id));
        if !is_folding {
            self.folded.remove(&name);
        } else if !(has_contents && self.folded.insert(name)) {
            let parent = TreeRow::Cell(row.home(&scene));
            let at = self.rows(self.focus).find(scene.tree, None, &|row| row == parent).next();
            self.cursors[self.focus as usize].row = at.unwrap_or(0);
        }
        self.list_rows(&scene, Pane::Compartments);
        self.choose(debugger);
    }

    pub fn sort_by_next(&mut self, debugger: &Debugger) {
        if self.shows_cells() {
            self.cells.sort_by_next();
        } else {
            (self.order, self.may_switch_to_cells) = (self.order.next(), false);
        }
        self.relist(debugger, Pane::Species);
    }

    pub fn toggle_grouping(&mut self, debugger: &Debugger) {
        self.toggle(debugger, SpeciesRows::Kinds);
    }

    pub fn toggle_cells(&mut self, debugger: &Debugger) {
        self.toggle(debugger, SpeciesRows::Cells);
    }

    fn toggle(&mut self, debugger: &Debugger, rows: SpeciesRows) {
        self.species_rows = if self.species_rows == rows { SpeciesRows::Species } else { rows };
        self.may_switch_to_cells = false;
        self.relist(debugger, Pane::Species);
    }

    /// Shows a new table of cells in the Species pane.
    pub fn show_cells(&mut self, debugger: &Debugger, query: PerCell) {
        (self.cells, self.species_rows) = (CellTable::new(query), SpeciesRows::Species);
        self.filters[Pane::Species as usize].clear();
        self.toggle_cells(debugger);
    }

    /// Returns the filter text of the pane that has the focus.
    pub fn filter(&self) -> &str {
        &self.filters[self.focus as usize]
    }

    pub fn set_filter(&mut self, debugger: &Debugger, filter: &str) {
        if self.filter() != filter {
            filter.clone_into(&mut self.filters[self.focus as usize]);
            self.relist(debugger, self.focus);
        }
    }

    pub fn clear_filters(&mut self, debugger: &Debugger) {
        if std::mem::take(&mut self.filters).iter().any(|filter| !filter.is_empty()) {
            self.refresh(debugger);
        }
    }

    /// Lists a pane's rows again, gives it the focus, and chooses its first row.
    fn relist(&mut self, debugger: &Debugger, pane: Pane) {
        self.list_rows(&debugger.scene(), pane);
        self.shift(debugger, pane, Motion::Rows(isize::MIN));
    }

    pub fn details(&self, debugger: &Debugger) -> Option<Page> {
        let scene = debugger.scene();
        let is_stuck = self.focus == Pane::Reactions && !self.reasons.is_empty();
        let details = self.chosen(&scene).map(|it| it.details(&scene, &self.changes));
        details.or_else(|| is_stuck.then(|| Page::new("No reaction is left", self.reasons.clone())))
    }

    /// Explains why the chosen row can or cannot react. If there is no such row, the page covers
    /// every reaction.
    pub fn why(&self, debugger: &Debugger) -> Page {
        let scene = debugger.scene();
        let page = self.chosen(&scene).and_then(|chosen| chosen.why(&scene));
        page.unwrap_or_else(|| Page::new("Why", explain::waiting(&scene)))
    }
}
