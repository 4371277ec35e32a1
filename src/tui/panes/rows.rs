//! The rows that Compartments, Species and Environment choose from.

use std::ops::Range;

use super::arrangement::Arrangement;
use super::outline::Outline;
use super::register::Sieve;
use crate::debug::{Changes, Scene, Status};
use crate::machine::{Name, NodeId, Particle, Tree};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Row {
    Cell(NodeId),
    /// In this compartment.
    Molecule(NodeId, Particle),
    /// Shown in this compartment; an index into the ghosts.
    Ghost(NodeId, u32),
}

/// What a row is about, in terms that outlast a step.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key(pub Name, pub Option<Particle>);

impl Row {
    pub fn key(self, scene: &Scene<'_>, changes: &Changes) -> Key {
        match self {
            Self::Cell(id) => Key(scene.tree[id].name(), None),
            Self::Molecule(home, molecule) => Key(scene.tree[home].name(), Some(molecule)),
            Self::Ghost(_, index) => Key(changes.ghosts[index as usize].was.name, None),
        }
    }

    /// Its own compartment, or else the one that it is in.
    pub fn node(self) -> NodeId {
        let (Self::Cell(id) | Self::Molecule(id, _) | Self::Ghost(id, _)) = self;
        id
    }

    /// The compartment that it is in.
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

    /// Its status, and its count before the step if that was another.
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

    pub fn title(self, scene: &Scene<'_>, changes: &Changes) -> String {
        match self {
            Self::Cell(id) => scene.title(id),
            Self::Molecule(_, molecule) => scene.signature().molecule(molecule).to_owned(),
            Self::Ghost(_, index) => scene.membrane(changes.ghosts[index as usize].was.label),
        }
    }
}

/// Those of one pane.
#[derive(Clone, Copy)]
pub enum Rows<'a> {
    Listed(&'a [Row]),
    /// From so many on.
    Outlined(&'a Outline, usize),
    Arranged(&'a Outline, &'a Arrangement),
}

impl<'a> Rows<'a> {
    pub fn len(self) -> usize {
        match self {
            Self::Listed(rows) => rows.len(),
            Self::Outlined(outline, skipped) => outline.len() - skipped,
            Self::Arranged(_, arrangement) => arrangement.len(),
        }
    }

    /// As far as there are any.
    pub fn get(self, tree: &Tree, Range { start, end }: Range<usize>) -> Vec<Row> {
        match self {
            Self::Listed(rows) => rows[start.min(rows.len())..end.min(rows.len())].to_vec(),
            Self::Outlined(outline, skipped) => outline.rows(tree, start + skipped..end + skipped),
            Self::Arranged(outline, arrangement) => {
                let numbers = arrangement.rows_at(start..end).into_iter();
                numbers.flat_map(|number| outline.rows(tree, number..number + 1)).collect()
            }
        }
    }

    /// In order, the places of those that are meant, all of which pass the sieve if there is one.
    pub fn find(
        self,
        (tree, sieve): (&'a Tree, Option<&'a Sieve>),
        is_meant: impl Fn(Row) -> bool + 'a,
    ) -> Box<dyn DoubleEndedIterator<Item = usize> + 'a> {
        let is_meant = move |row| sieve.is_none_or(|sieve| sieve.passes(row)) && is_meant(row);
        match self {
            Self::Listed(rows) => Box::new((0..rows.len()).filter(move |&at| is_meant(rows[at]))),
            Self::Outlined(outline, skipped) => {
                let meant = outline.sifted(tree, sieve).filter(move |&(_, row)| is_meant(row));
                Box::new(meant.filter_map(move |(number, _)| number.checked_sub(skipped)))
            }
            Self::Arranged(outline, arrangement) => {
                let meant = outline.sifted(tree, sieve).filter(|&(_, row)| is_meant(row));
                let mut places: Vec<_> =
                    meant.filter_map(|it| arrangement.place_of(it.0)).collect();
                places.sort_unstable();
                Box::new(places.into_iter())
            }
        }
    }
}
