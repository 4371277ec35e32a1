//! The rows that Compartments, Species and Environment choose from.

use rustc_hash::FxHashMap;

use crate::debug::{Changes, Scene, Status};
use crate::machine::{Name, NodeId, Particle, ROOT};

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
            Self::Molecule(home, molecule) => scene.tree[home].holds(molecule),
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
            Self::Molecule(home, molecule) => changes.molecule(&scene.tree[home], molecule),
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

/// Each compartment, then its molecules, what the step removed from it, and its children.
pub fn in_tree_order(scene: &Scene<'_>, changes: &Changes) -> Vec<Row> {
    let tree = scene.tree;
    let mut ghosts: FxHashMap<Name, Vec<u32>> = FxHashMap::default();
    let parents: FxHashMap<_, _> =
        changes.ghosts.iter().map(|ghost| (ghost.was.name, ghost.was.parent)).collect();
    for (ghost, index) in changes.ghosts.iter().zip(0..) {
        let around =
            std::iter::successors(Some(ghost.was.parent), |name| parents.get(name).copied());
        ghosts
            .entry(around.take(parents.len() + 1).last().unwrap_or(Name::ROOT))
            .or_default()
            .push(index);
    }
    let mut rows = Vec::with_capacity(tree.species() + 1);
    for id in tree.subtree(ROOT) {
        let node = &tree[id];
        let used_up = changes
            .molecules(node.name())
            .iter()
            .filter(|&&(it, old)| old > 0 && node.holds(it) == 0);
        rows.push(Row::Cell(id));
        rows.extend(
            node.particles()
                .chain(used_up.copied())
                .map(|(molecule, _)| Row::Molecule(id, molecule)),
        );
        rows.extend(
            ghosts.remove(&node.name()).into_iter().flatten().map(|index| Row::Ghost(id, index)),
        );
    }
    // What was in a compartment that came and went within the step has no place of its own.
    let mut homeless: Vec<_> = ghosts.into_values().flatten().collect();
    homeless.sort_unstable();
    rows.splice(1..1, homeless.into_iter().map(|index| Row::Ghost(ROOT, index)));
    rows
}
