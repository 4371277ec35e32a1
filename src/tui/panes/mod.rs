//! The four panes: their rows, which one is chosen, and what that ties to in the others.
//!
//! A pane's rows are listed when the run moves. Their text is made only for the rows in sight.

mod compartments;
mod cursor;
mod environment;
mod grid;
mod reactions;
mod render;
mod rows;
mod species;
mod ties;

use std::collections::HashSet;
use std::ops::Range;
use std::time::{Duration, Instant};

use self::cursor::Cursor;
pub use self::cursor::Motion;
use self::render::Sight;
use self::rows::{Key, Row};
use self::species::Order;
use self::ties::Ties;
use super::header::Readings;
use crate::debug::{Changes, Debugger, Page, Scene, Status, explain};
use crate::machine::{Name, Queued};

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

    /// The border, and the columns' headings.
    fn lines_above_rows(self) -> usize {
        if self == Self::Compartments { 1 } else { 2 }
    }
}

/// How much of a long queue is sorted beyond the chosen entry.
const QUEUE_AHEAD: usize = 500;

/// So many fit in Environment at 80x24.
const LATEST_NAMES: usize = 4;

pub struct Panes {
    pub focus: Pane,
    pub readings: Readings,
    /// How long the last [`Self::refresh`] took.
    pub refresh_cost: Duration,
    changes: Changes,
    /// By pane. Those of Reactions are in `queue`.
    rows: [Vec<Row>; 4],
    queue: Vec<Queued>,
    queue_len: usize,
    /// When the queue is empty, why.
    reasons: Vec<crate::debug::Line>,
    cursors: [Cursor; 4],
    /// The row that the user chose, which stays chosen as the run moves.
    pinned: Option<Key>,
    ties: Ties,
    folded: HashSet<Name>,
    order: Order,
    filter: String,
}

impl Panes {
    pub fn new(debugger: &Debugger) -> Self {
        let mut panes = Self {
            focus: Pane::Reactions,
            readings: Readings::default(),
            refresh_cost: Duration::ZERO,
            changes: Changes::default(),
            rows: Default::default(),
            queue: Vec::new(),
            queue_len: 0,
            reasons: Vec::new(),
            cursors: Default::default(),
            pinned: None,
            ties: Ties::default(),
            folded: HashSet::new(),
            order: Order::default(),
            filter: String::new(),
        };
        panes.refresh(debugger);
        panes
    }

    /// After anything that may have moved the run. Each pane turns to what changed.
    pub fn refresh(&mut self, debugger: &Debugger) {
        let (scene, began) = (debugger.scene(), Instant::now());
        self.changes = scene.changes();
        self.readings = Readings::of(debugger);
        self.list_rows(&scene);
        self.queue_len = scene.machine.queue_len();
        self.reasons = if self.queue_len == 0 { explain::waiting(&scene) } else { Vec::new() };
        if scene.phase().is_some() {
            self.cursors[Pane::Reactions as usize].row = 0;
        }
        self.list_queue(&scene);
        let is_concerned: Vec<_> = (0..scene.tree.capacity())
            .map(|id| self.changes.concerns(scene.tree[id as u32].name()))
            .collect();
        for pane in [Pane::Compartments, Pane::Species, Pane::Environment] {
            let rows = &self.rows[pane as usize];
            let pinned = self.pinned.filter(|_| pane == self.focus);
            let pinned = pinned
                .and_then(|key| rows.iter().position(|row| row.key(&scene, &self.changes) == key));
            let is_changed = |row: &Row| match *row {
                Row::Cell(id) | Row::Molecule(id, _) if !is_concerned[id as usize] => false,
                _ => row.status(&scene, &self.changes) != Status::Same,
            };
            let changed =
                || Some(rows.iter().position(is_changed)?..rows.iter().rposition(is_changed)? + 1);
            // The newest names are the last, and they are the news.
            let latest = |span: Range<usize>| {
                span.start.max(span.end.saturating_sub(LATEST_NAMES))..span.end
            };
            let changed = || {
                changed().map(|span| if pane == Pane::Environment { latest(span) } else { span })
            };
            let span = pinned.map(|row| row..row + 1).or_else(changed);
            self.cursors[pane as usize].follow(span, rows.len());
        }
        self.ties = self.chosen_ties(&scene);
        self.refresh_cost = began.elapsed();
    }

    fn list_rows(&mut self, scene: &Scene<'_>) {
        let all = rows::in_tree_order(scene, &self.changes);
        self.rows[Pane::Species as usize] =
            species::rows(scene, &self.changes, &all, self.order, &self.filter);
        self.rows[Pane::Environment as usize] = environment::rows(scene, &self.changes, &all);
        self.rows[Pane::Compartments as usize] = compartments::rows(scene, all, &self.folded);
    }

    fn list_queue(&mut self, scene: &Scene<'_>) {
        let cursor = &mut self.cursors[Pane::Reactions as usize];
        cursor.follow(None, self.queue_len);
        self.queue = scene.queue(cursor.row + QUEUE_AHEAD);
    }

    fn len(&self, pane: Pane) -> usize {
        if pane == Pane::Reactions { self.queue_len } else { self.rows[pane as usize].len() }
    }

    fn chosen_row(&self) -> Option<Row> {
        self.rows[self.focus as usize].get(self.cursors[self.focus as usize].row).copied()
    }

    /// The chosen entry's place in the queue, counting from 0.
    pub fn chosen_place(&self) -> usize {
        self.cursors[Pane::Reactions as usize].row
    }

    pub fn chosen_reaction(&self) -> Option<Queued> {
        self.queue.get(self.chosen_place()).copied()
    }

    fn chosen_ties(&self, scene: &Scene<'_>) -> Ties {
        match self.focus {
            Pane::Reactions => {
                self.chosen_reaction().map(|queued| Ties::of_reaction(scene, &queued))
            }
            _ => self.chosen_row().map(|row| Ties::of_row(scene, &self.changes, row)),
        }
        .unwrap_or_default()
    }

    /// After the user has chosen a row: the other panes turn to what it ties to.
    fn choose(&mut self, debugger: &Debugger) {
        let scene = debugger.scene();
        self.pinned = self.chosen_row().map(|row| row.key(&scene, &self.changes));
        if self.chosen_place() + QUEUE_AHEAD / 2 > self.queue.len() {
            self.list_queue(&scene);
        }
        self.ties = self.chosen_ties(&scene);
        for pane in Pane::ALL.into_iter().filter(|&pane| pane != self.focus) {
            let first = match pane {
                Pane::Reactions => {
                    self.queue.iter().position(|queued| self.ties.has_reaction(&scene, queued))
                }
                _ => self.rows[pane as usize]
                    .iter()
                    .position(|row| self.ties.has_row(&scene, &self.changes, *row)),
            };
            let len = self.len(pane);
            self.cursors[pane as usize].follow(first.map(|row| row..row + 1), len);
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

    /// `line` counts from the pane's top. Gives whether that row was chosen already.
    pub fn click(&mut self, debugger: &Debugger, pane: Pane, line: usize) -> bool {
        let (len, cursor) = (self.len(pane), &mut self.cursors[pane as usize]);
        let row =
            line.checked_sub(pane.lines_above_rows()).and_then(|line| cursor.row_at(line, len));
        let was_chosen = self.focus == pane && row == Some(cursor.row);
        cursor.row = row.unwrap_or(cursor.row);
        self.set_focus(debugger, pane);
        was_chosen
    }

    /// Folding what is folded already, or has nothing inside, goes to its parent.
    pub fn fold(&mut self, debugger: &Debugger, is_folding: bool) {
        let scene = debugger.scene();
        let Some(row) = self.chosen_row().filter(|_| self.focus == Pane::Compartments) else {
            return;
        };
        let name = row.key(&scene, &self.changes).0;
        let has_contents = matches!(row, Row::Cell(id) if !scene.tree[id].is_empty());
        if !is_folding {
            self.folded.remove(&name);
        } else if !(has_contents && self.folded.insert(name)) {
            let parent = Row::Cell(row.home(&scene));
            let at = self.rows[self.focus as usize].iter().position(|&other| other == parent);
            self.cursors[self.focus as usize].row = at.unwrap_or(0);
        }
        self.list_rows(&scene);
        self.choose(debugger);
    }

    pub fn sort_by_next(&mut self, debugger: &Debugger) {
        self.order = self.order.next();
        self.relist_species(debugger);
    }

    pub fn filter(&self) -> &str {
        &self.filter
    }

    pub fn set_filter(&mut self, debugger: &Debugger, filter: &str) {
        if self.filter != filter {
            filter.clone_into(&mut self.filter);
            self.relist_species(debugger);
        }
    }

    fn relist_species(&mut self, debugger: &Debugger) {
        self.list_rows(&debugger.scene());
        self.shift(debugger, Pane::Species, Motion::Rows(isize::MIN));
    }

    pub fn details(&self, debugger: &Debugger) -> Option<Page> {
        let scene = debugger.scene();
        if self.focus == Pane::Reactions {
            let why = || Page::new("No reaction is left", self.reasons.clone());
            return Some(
                self.chosen_reaction()
                    .map_or_else(why, |queued| explain::reaction(&scene, &queued)),
            );
        }
        Some(match self.chosen_row()? {
            Row::Cell(id) => explain::species(&scene, id),
            Row::Molecule(home, molecule) => explain::molecule(&scene, home, molecule),
            Row::Ghost(_, index) => explain::ghost(&scene, &self.changes.ghosts[index as usize]),
        })
    }
}
