//! The rows of Compartments, Species and Environment, each of which stands for a part of the tree.

use std::ops::Range;

use super::arrangement::Arrangement;
use super::node_index::NodeSet;
use super::outline::Outline;
use crate::debug::{Changes, Scene, Status};
use crate::machine::{Name, NodeId, Particle, Tree};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TreeRow {
    Cell(NodeId),
    /// A kind of molecule within this compartment.
    Molecule(NodeId, Particle),
    /// A species that the last step removed. It has the compartment in which it is shown, and its
    /// index in [`Changes::ghosts`].
    Ghost(NodeId, u32),
}

/// Identifies a row across steps, which a node id cannot do. It has a compartment's name, and for a
/// molecule's row also the molecule.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RowKey(pub Name, pub Option<Particle>);

impl TreeRow {
    pub fn key(self, scene: &Scene<'_>, changes: &Changes) -> RowKey {
        match self {
            Self::Cell(id) => RowKey(scene.tree[id].name(), None),
            Self::Molecule(home, molecule) => RowKey(scene.tree[home].name(), Some(molecule)),
            Self::Ghost(_, index) => RowKey(changes.ghosts[index as usize].was.name, None),
        }
    }

    /// Returns a cell's own node, or for any other row the node that contains it.
    pub fn node(self) -> NodeId {
        let (Self::Cell(id) | Self::Molecule(id, _) | Self::Ghost(id, _)) = self;
        id
    }

    /// Returns the compartment that contains the row.
    pub fn home(self, scene: &Scene<'_>) -> NodeId {
        match self {
            Self::Cell(id) => scene.tree[id].parent,
            Self::Molecule(home, _) | Self::Ghost(home, _) => home,
        }
    }

    pub fn count(self, scene: &Scene<'_>, changes: &Changes) -> u64 {
        match self {
            Self::Cell(id) => scene.tree[id].count,
            Self::Molecule(home, molecule) => scene.tree.holds(home, molecule),
            Self::Ghost(_, index) => changes.ghosts[index as usize].was.count,
        }
    }

    pub fn status(self, scene: &Scene<'_>, changes: &Changes) -> Status {
        self.change(scene, changes).0
    }

    /// Returns the row's status, and its count before the step if that was different.
    pub fn change(self, scene: &Scene<'_>, changes: &Changes) -> (Status, Option<u64>) {
        match self {
            Self::Cell(id) => {
                let delta = changes.species(scene.tree[id].name());
                (delta.status, delta.old_count.filter(|&old| old != scene.tree[id].count))
            }
            Self::Molecule(home, molecule) => {
                changes.molecule(scene.tree[home].name(), molecule, self.count(scene, changes))
            }
            Self::Ghost(..) => (Status::Removed, None),
        }
    }

    /// Returns a cell's traits and the `let`s that read them.
    pub fn values(self, scene: &Scene<'_>) -> String {
        if let Self::Cell(id) = self { scene.brief_values(id) } else { String::new() }
    }

    pub fn title(self, scene: &Scene<'_>, changes: &Changes) -> String {
        match self {
            Self::Cell(id) => scene.title(id),
            Self::Molecule(_, molecule) => scene.signature().molecule(molecule).to_owned(),
            Self::Ghost(_, index) => scene.membrane(changes.ghosts[index as usize].was.label),
        }
    }
}

/// The rows of one pane.
#[derive(Clone, Copy)]
pub enum TreeRows<'a> {
    Listed(&'a [TreeRow]),
    /// The outline in its own order, without this many rows at its start.
    Outline(&'a Outline, usize),
    Arranged(&'a Outline, &'a Arrangement),
}

impl<'a> TreeRows<'a> {
    pub fn len(self) -> usize {
        match self {
            Self::Listed(rows) => rows.len(),
            Self::Outline(outline, skipped) => outline.len() - skipped,
            Self::Arranged(_, arrangement) => arrangement.len(),
        }
    }

    /// Returns the rows in a range of indices. Indices past the end are ignored.
    pub fn get(self, tree: &Tree, Range { start, end }: Range<usize>) -> Vec<TreeRow> {
        match self {
            Self::Listed(rows) => rows[start.min(rows.len())..end.min(rows.len())].to_vec(),
            Self::Outline(outline, skipped) => outline.rows(tree, start + skipped..end + skipped),
            Self::Arranged(outline, arrangement) => {
                let numbers = arrangement.rows_at(start..end).into_iter();
                numbers.flat_map(|number| outline.rows(tree, number..number + 1)).collect()
            }
        }
    }

    /// Returns the indices of the rows for which `is_meant` holds, in order. If a set of
    /// compartments is given, only its rows are considered.
    pub fn find(
        self,
        tree: &'a Tree,
        subset: Option<&'a NodeSet>,
        is_match: &'a dyn Fn(TreeRow) -> bool,
    ) -> Box<dyn DoubleEndedIterator<Item = usize> + 'a> {
        let is_match = move |row| subset.is_none_or(|subset| subset.has_row(row)) && is_match(row);
        match self {
            Self::Listed(rows) => Box::new((0..rows.len()).filter(move |&at| is_match(rows[at]))),
            Self::Outline(outline, skipped) => {
                let meant = outline.candidates(tree, subset).filter(move |&(_, row)| is_match(row));
                Box::new(meant.filter_map(move |(number, _)| number.checked_sub(skipped)))
            }
            Self::Arranged(outline, arrangement) => {
                let meant = outline.candidates(tree, subset).filter(|&(_, row)| is_match(row));
                let mut places: Vec<_> =
                    meant.filter_map(|it| arrangement.place_of(it.0)).collect();
                places.sort_unstable();
                Box::new(places.into_iter())
            }
        }
    }
}
