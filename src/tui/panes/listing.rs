//! Listing the panes' rows, and turning each pane to what has changed.

use std::ops::Range;
use std::time::Instant;

use super::filter::Filter;
use super::outline::Outline;
use super::reactions::Queue;
use super::rows::Row;
use super::{Pane, Panes, compartments, environment, kinds, species};
use crate::debug::{Debugger, Scene, Status, beside, explain};
use crate::sim::Census;
use crate::tui::readings::Readings;

/// So many fit in Environment at 80x24.
const LATEST_NAMES: usize = 4;

impl Panes {
    /// After anything that may have moved the run. Each pane turns to what changed.
    pub fn refresh(&mut self, debugger: &Debugger) {
        let (scene, began, at) = (debugger.scene(), Instant::now(), Pane::Reactions as usize);
        if scene.phase().is_some() {
            self.cursors[at].row = 0;
        }
        let (filter, chosen) = (self.filters[at].clone(), self.cursors[at].row);
        let queue = || Queue::new(&scene, &filter, chosen);
        (self.queue, ()) = beside(scene.tree, queue, || self.list_species(debugger));
        self.cursors[at].follow(None, self.queue.len);
        let is_stuck = self.queue.total_propensity.is_none();
        self.reasons = if is_stuck { explain::waiting(&scene) } else { Vec::new() };
        self.ties = self.chosen_ties(&scene);
        self.refresh_cost = began.elapsed();
    }

    fn list_species(&mut self, debugger: &Debugger) {
        let scene = &debugger.scene();
        self.changes = scene.changes();
        self.outline = Outline::new(scene.tree, &self.changes);
        let preorder = (scene.machine.tree(), self.outline.register.preorder_of_machine(scene));
        let census = Census::of_preorder(scene.brane(), preorder, scene.machine.clock());
        self.readings = Readings::of(&census, scene.model(), debugger.watches.all());
        for pane in [Pane::Compartments, Pane::Species, Pane::Environment] {
            self.list_rows(scene, pane);
            let span = self.pinned_row(scene, pane).or_else(|| self.changed_rows(scene, pane));
            let len = self.len(pane);
            self.cursors[pane as usize].follow(span, len);
        }
    }

    fn pinned_row(&self, scene: &Scene<'_>, pane: Pane) -> Option<Range<usize>> {
        let key = self.pinned.filter(|_| pane == self.focus)?;
        let named = self.outline.register.sieve(&[key.0].into_iter().collect());
        let is_pinned = |row: Row| row.key(scene, &self.changes) == key;
        self.rows(pane).find((scene.tree, Some(&named)), is_pinned).next().map(|at| at..at + 1)
    }

    fn changed_rows(&self, scene: &Scene<'_>, pane: Pane) -> Option<Range<usize>> {
        let is_changed = |row: Row| row.status(scene, &self.changes) != Status::Same;
        let mut changed =
            self.rows(pane).find((scene.tree, Some(&self.outline.stirred)), is_changed);
        let first = changed.next()?;
        let end = changed.next_back().unwrap_or(first) + 1;
        // The newest names are the last, and they are the news.
        let most = if pane == Pane::Environment { LATEST_NAMES } else { end };
        Some(first.max(end.saturating_sub(most))..end)
    }

    pub(super) fn list_rows(&mut self, scene: &Scene<'_>, pane: Pane) {
        let (register, known) = (&self.outline.register, (&self.outline, &self.changes));
        let (at, filter) = (pane as usize, Filter::new(scene, &self.filters[pane as usize]));
        match pane {
            Pane::Reactions => self.list_queue(scene),
            Pane::Compartments => {
                self.arrangements[at] =
                    compartments::arrange(scene.tree, known, &self.folded, filter)
            }
            Pane::Species if self.is_grouped => {
                self.kinds = kinds::rows(scene, register, self.order, filter)
            }
            Pane::Species => {
                self.arrangements[at] = species::arrange(scene, known, self.order, filter)
            }
            Pane::Environment => {
                self.names = environment::rows((register, &self.changes), &self.names, filter)
            }
        }
    }

    pub(super) fn list_queue(&mut self, scene: &Scene<'_>) {
        let cursor = &mut self.cursors[Pane::Reactions as usize];
        self.queue = Queue::new(scene, &self.filters[Pane::Reactions as usize], cursor.row);
        cursor.follow(None, self.queue.len);
    }
}
