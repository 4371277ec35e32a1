//! The four panes: their rows, which one is chosen, and what that ties to in the others.
//!
//! A pane's rows are listed when the run moves. Their text is made only for the rows in sight.

mod arrangement;
mod chosen;
mod compartments;
mod cursor;
mod environment;
mod filter;
mod grid;
mod kinds;
mod listing;
mod outline;
mod reactions;
mod register;
mod render;
mod rows;
mod species;
mod ties;

use std::time::Duration;

use rustc_hash::FxHashSet;

use self::arrangement::Arrangement;
use self::chosen::Chosen;
use self::cursor::Cursor;
use self::outline::Outline;
use self::reactions::Queue;
use self::render::Sight;
use self::rows::{Key, Row, Rows};
use self::species::Order;
use self::ties::Ties;
use super::motion::Motion;
use super::readings::Readings;
use crate::debug::{Changes, Debugger, Page, Scene, Total, explain};
use crate::machine::{Name, Queued, ROOT};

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

pub struct Panes {
    pub focus: Pane,
    pub readings: Readings,
    /// How long the last [`Self::refresh`] took.
    pub refresh_cost: Duration,
    changes: Changes,
    outline: Outline,
    /// Of Compartments and Species, unless they just show the outline.
    arrangements: [Option<Arrangement>; 2],
    /// The rows of Environment.
    names: Vec<Row>,
    /// Those of Species, while it is grouped.
    kinds: Vec<Total>,
    is_grouped: bool,
    queue: Queue,
    /// When the queue is empty, why.
    reasons: Vec<crate::debug::Line>,
    cursors: [Cursor; 4],
    /// The row that the user chose, which stays chosen as the run moves.
    pinned: Option<Key>,
    ties: Ties,
    folded: FxHashSet<Name>,
    order: Order,
    filters: [String; 4],
}

impl Panes {
    pub fn new(debugger: &Debugger) -> Self {
        let mut panes = Self {
            focus: Pane::Reactions,
            readings: Readings::default(),
            refresh_cost: Duration::ZERO,
            changes: Changes::default(),
            outline: Outline::default(),
            arrangements: Default::default(),
            names: Vec::new(),
            kinds: Vec::new(),
            is_grouped: false,
            queue: Queue::default(),
            reasons: Vec::new(),
            cursors: Default::default(),
            pinned: None,
            ties: Ties::default(),
            folded: FxHashSet::default(),
            order: Order::default(),
            filters: Default::default(),
        };
        if !Self::has_cells(debugger) {
            (panes.is_grouped, panes.folded) = (true, [Name::ROOT].into_iter().collect());
        }
        panes.refresh(debugger);
        panes
    }

    /// False for a model of molecules alone.
    pub fn has_cells(debugger: &Debugger) -> bool {
        debugger.model().signature.parts().len() > 0 || debugger.scene().tree[ROOT].children() > 0
    }

    fn rows(&self, pane: Pane) -> Rows<'_> {
        match self.arrangements.get(pane as usize) {
            _ if pane == Pane::Environment => Rows::Listed(&self.names),
            _ if pane == Pane::Species && self.is_grouped => Rows::Listed(&[]),
            Some(Some(arrangement)) => Rows::Arranged(&self.outline, arrangement),
            // The root is no species.
            Some(None) => Rows::Outlined(&self.outline, usize::from(pane == Pane::Species)),
            None => Rows::Listed(&[]),
        }
    }

    fn len(&self, pane: Pane) -> usize {
        match pane {
            Pane::Reactions => self.queue.len,
            Pane::Species if self.is_grouped => self.kinds.len(),
            _ => self.rows(pane).len(),
        }
    }

    /// The chosen row of Reactions, with its place in the queue, counting from 0.
    pub fn chosen_entry(&self) -> Option<(usize, Queued)> {
        self.queue.listed.get(self.cursors[Pane::Reactions as usize].row).copied()
    }

    fn chosen(&self, scene: &Scene<'_>) -> Option<Chosen<'_>> {
        let at = self.cursors[self.focus as usize].row;
        match self.focus {
            Pane::Reactions => self.chosen_entry().map(|(_, queued)| Chosen::Reaction(queued)),
            Pane::Species if self.is_grouped => self.kinds.get(at).map(Chosen::Kind),
            pane => self.rows(pane).get(scene.tree, at..at + 1).pop().map(Chosen::Row),
        }
    }

    fn chosen_row(&self, scene: &Scene<'_>) -> Option<Row> {
        if let Some(Chosen::Row(row)) = self.chosen(scene) { Some(row) } else { None }
    }

    fn chosen_ties(&self, scene: &Scene<'_>) -> Ties {
        self.chosen(scene)
            .map(|chosen| chosen.ties(scene, &self.outline.register, &self.changes))
            .unwrap_or_default()
    }

    /// After the user has chosen a row: the other panes turn to what it ties to.
    fn choose(&mut self, debugger: &Debugger) {
        let scene = debugger.scene();
        self.pinned = self.chosen_row(&scene).map(|row| row.key(&scene, &self.changes));
        if self.queue.runs_short_at(self.cursors[Pane::Reactions as usize].row) {
            self.list_queue(&scene);
        }
        self.ties = self.chosen_ties(&scene);
        let sieve = self.ties.sieve(&self.outline.register);
        for pane in Pane::ALL.into_iter().filter(|&pane| pane != self.focus) {
            let first = match pane {
                Pane::Reactions => self
                    .queue
                    .listed
                    .iter()
                    .position(|(_, queued)| self.ties.has_reaction(&scene, queued)),
                Pane::Species if self.is_grouped => {
                    self.kinds.iter().position(|it| self.ties.has_sort(&it.sort))
                }
                _ => {
                    let is_tied = |row| self.ties.has_row(&scene, &self.changes, row);
                    self.rows(pane).find((scene.tree, sieve.as_ref()), is_tied).next()
                }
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
        let Some(row) = self.chosen_row(&scene).filter(|_| self.focus == Pane::Compartments) else {
            return;
        };
        let name = row.key(&scene, &self.changes).0;
        let has_contents = matches!(row, Row::Cell(id) if !scene.tree.is_empty(id));
        if !is_folding {
            self.folded.remove(&name);
        } else if !(has_contents && self.folded.insert(name)) {
            let parent = Row::Cell(row.home(&scene));
            let at = self.rows(self.focus).find((scene.tree, None), |row| row == parent).next();
            self.cursors[self.focus as usize].row = at.unwrap_or(0);
        }
        self.list_rows(&scene, Pane::Compartments);
        self.choose(debugger);
    }

    pub fn sort_by_next(&mut self, debugger: &Debugger) {
        self.order = self.order.next();
        self.relist(debugger, Pane::Species);
    }

    pub fn toggle_grouping(&mut self, debugger: &Debugger) {
        self.is_grouped ^= true;
        self.relist(debugger, Pane::Species);
    }

    /// Of the pane that has the focus.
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

    /// With no row to ask about, it is about everything.
    pub fn why(&self, debugger: &Debugger) -> Page {
        let scene = debugger.scene();
        let page = self.chosen(&scene).and_then(|chosen| chosen.why(&scene));
        page.unwrap_or_else(|| Page::new("Why", explain::waiting(&scene)))
    }
}
