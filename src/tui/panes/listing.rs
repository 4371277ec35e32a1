//! Lists the rows of the panes, and scrolls each pane to what has changed.

use std::ops::Range;
use std::time::Instant;

use super::filter::Filter;
use super::outline::Outline;
use super::reactions::Queue;
use super::rows::TreeRow;
use super::{Pane, Panes, SpeciesRows, compartments, environment, grouped, species};
use crate::debug::{Debugger, Scene, Status, explain, in_parallel};
use crate::tui::readings::Readings;

/// How many rows of Environment are visible at 80x24.
const LATEST_NAMES: usize = 4;

impl Panes {
    /// Lists all rows again, and moves each pane's cursor to what changed. This must follow
    /// anything that may have moved the run.
    pub fn refresh(&mut self, debugger: &Debugger) {
        let (scene, began, at) = (debugger.scene(), Instant::now(), Pane::Reactions as usize);
        if scene.phase().is_some() {
            self.cursors[at].row = 0;
        }
        let (filter, chosen) = (self.filters[at].clone(), self.cursors[at].row);
        let queue = || Queue::new(&scene, &filter, chosen);
        (self.queue, ()) = in_parallel(scene.tree, queue, || self.list_species(debugger));
        self.cursors[at].move_to(None, self.queue.len);
        let is_stuck = self.queue.total_propensity.is_none();
        self.reasons = if is_stuck { explain::waiting(&scene) } else { Vec::new() };
        self.related = self.related_to_chosen(&scene);
        self.refresh_cost = began.elapsed();
    }

    /// Updates everything that is read from the tree: the header's numbers and all panes but
    /// Reactions.
    fn list_species(&mut self, debugger: &Debugger) {
        let scene = &debugger.scene();
        self.changes = scene.changes();
        self.outline = Outline::new(scene.tree, &self.changes);
        let census = self.outline.nodes.census(scene);
        self.readings = Readings::of(&census, scene.model(), debugger.watches.all());
        if self.may_switch_to_cells
            && scene.phase().is_none()
            && self.cells.suits(scene, &self.outline.nodes.preorder)
        {
            (self.species_rows, self.may_switch_to_cells) = (SpeciesRows::Cells, false);
        }
        self.readings.followed = debugger.followed_readings();
        self.followed = debugger.followed().filter(|&id| scene.shared_source(id).is_none());
        for pane in [Pane::Compartments, Pane::Species, Pane::Environment] {
            self.list_rows(scene, pane);
            let span = self.followed.and_then(|id| self.row_of_cell(scene, pane, id));
            let span = span
                .or_else(|| self.pinned_row(scene, pane))
                .or_else(|| self.changed_rows(scene, pane));
            let len = self.len(pane);
            self.cursors[pane as usize].move_to(span, len);
        }
    }

    fn row_of_cell(
        &self,
        scene: &Scene<'_>,
        pane: Pane,
        id: crate::machine::NodeId,
    ) -> Option<Range<usize>> {
        let named = self.outline.nodes.with_names(&[scene.tree[id].name()].into_iter().collect());
        let at = self
            .rows(pane)
            .find(scene.tree, Some(&named), &|row| row == TreeRow::Cell(id))
            .next()?;
        Some(at..at + 1)
    }

    /// Returns the place of the pinned row, if `pane` has the focus and the row still exists.
    fn pinned_row(&self, scene: &Scene<'_>, pane: Pane) -> Option<Range<usize>> {
        let key = self.pinned.filter(|_| pane == self.focus)?;
        let named = self.outline.nodes.with_names(&[key.0].into_iter().collect());
        let is_pinned = |row: TreeRow| row.key(scene, &self.changes) == key;
        let at = self.rows(pane).find(scene.tree, Some(&named), &is_pinned).next()?;
        Some(at..at + 1)
    }

    /// Returns the span of a pane's rows that the last step changed.
    fn changed_rows(&self, scene: &Scene<'_>, pane: Pane) -> Option<Range<usize>> {
        let is_changed = |row: TreeRow| row.status(scene, &self.changes) != Status::Same;
        let mut changed =
            self.rows(pane).find(scene.tree, Some(&self.outline.changed), &is_changed);
        let first = changed.next()?;
        let end = changed.next_back().unwrap_or(first) + 1;
        // In Environment the newest names matter most, and they come last.
        let most = if pane == Pane::Environment { LATEST_NAMES } else { end };
        Some(first.max(end.saturating_sub(most))..end)
    }

    pub(super) fn list_rows(&mut self, scene: &Scene<'_>, pane: Pane) {
        let (nodes, known) = (&self.outline.nodes, (&self.outline, &self.changes));
        let (at, filter) = (pane as usize, Filter::new(scene, &self.filters[pane as usize]));
        match pane {
            Pane::Reactions => self.list_queue(scene),
            Pane::Compartments => {
                self.arrangements[at] =
                    compartments::arrange(scene.tree, known, &self.folded, filter)
            }
            Pane::Species if self.is_grouped() => {
                self.kinds = grouped::rows(scene, nodes, self.order, filter)
            }
            Pane::Species if self.shows_cells() => {
                self.cells.list(scene, (nodes, &self.changes), &self.filters[at])
            }
            Pane::Species => {
                self.arrangements[at] = species::arrange(scene, known, self.order, filter)
            }
            Pane::Environment => {
                self.names = environment::rows((nodes, &self.changes), &self.names, filter)
            }
        }
    }

    pub(super) fn list_queue(&mut self, scene: &Scene<'_>) {
        let cursor = &mut self.cursors[Pane::Reactions as usize];
        self.queue = Queue::new(scene, &self.filters[Pane::Reactions as usize], cursor.row);
        cursor.move_to(None, self.queue.len);
    }
}
