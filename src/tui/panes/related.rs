//! Finds the rows that are related to the chosen row, which every pane marks with `▌`.

use rustc_hash::FxHashSet;

use super::node_index::{NodeIndex, NodeSet};
use super::rows::{RowKey, TreeRow};
use crate::debug::{Changes, Scene, SpeciesKind};
use crate::machine::{Label, Name, NodeId, Particle, Queued, Tree};

#[derive(Default)]
pub struct RelatedRows {
    /// The related rows that are few enough to list.
    keys: FxHashSet<RowKey>,
    /// The chosen row, if it is a row of the tree.
    subject: Option<TreeRow>,
    /// The chosen bundle, if one is chosen. Its members may be too many to list in `keys`.
    bundle: Option<Queued>,
    /// The chosen kind of species, if one is chosen.
    species_kind: Option<SpeciesKind>,
    /// The labels of the cells of that kind.
    labels: FxHashSet<Label>,
}

/// Returns the molecules that a single reaction consumes or reads, each with its compartment.
fn taken(scene: &Scene<'_>, queued: &Queued) -> impl Iterator<Item = (NodeId, Particle)> + use<> {
    queued
        .reaction
        .map(|it| scene.explainer(queued.kind).molecules(scene, &it))
        .into_iter()
        .flatten()
}

impl RelatedRows {
    pub fn of_reaction(scene: &Scene<'_>, queued: &Queued) -> Self {
        let name = |id: NodeId| -> Name {
            scene.shared_source(id).unwrap_or(scene.machine.tree()[id].name())
        };
        let (machine, bundle) = (scene.machine, queued.reaction.is_none().then_some(*queued));
        // A bundle's members are tested one by one in `has_row`. Only the copies that are still
        // shown under their original's name in the `cow` phase have to be listed here.
        let copies = machine.tree().touched().iter().copied().filter(|&id| {
            bundle.is_some() && scene.shared_source(id).is_some() && machine.takes_part(id, queued)
        });
        let parties =
            queued.reaction.iter().flat_map(|reaction| reaction.reactants()).map(|it| it.node);
        let cells = parties.chain(copies).map(|id| RowKey(name(id), None));
        let molecules =
            taken(scene, queued).map(|(place, molecule)| RowKey(name(place), Some(molecule)));
        Self { keys: cells.chain(molecules).collect(), bundle, ..Self::default() }
    }

    /// Relates a row to itself, and to its original or its copies if the last step copied it.
    pub fn of_row(scene: &Scene<'_>, changes: &Changes, row: TreeRow) -> Self {
        let key = row.key(scene, changes);
        let counterparts = changes.counterparts(key.0).map(|name| RowKey(name, key.1));
        Self { keys: counterparts.chain([key]).collect(), subject: Some(row), ..Self::default() }
    }

    pub fn of_kind(scene: &Scene<'_>, nodes: &NodeIndex, species_kind: &SpeciesKind) -> Self {
        let cells =
            if matches!(species_kind, SpeciesKind::Cell(_)) { &nodes.preorder[1..] } else { &[] };
        let mut labels = FxHashSet::default();
        cells.iter().for_each(|cell| _ = labels.insert(cell.label));
        labels.retain(|&it| {
            SpeciesKind::of_cell(scene.signature(), scene.brane().membrane(it)) == *species_kind
        });
        Self { species_kind: Some(species_kind.clone()), labels, ..Self::default() }
    }

    fn has_cell(&self, tree: &Tree, id: NodeId) -> bool {
        !self.labels.is_empty() && self.labels.contains(&tree[id].label)
    }

    pub fn has_kind(&self, species_kind: &SpeciesKind) -> bool {
        let is_taken = |&molecule| self.keys.iter().any(|key| key.1 == Some(molecule));
        self.species_kind.as_ref() == Some(species_kind)
            || matches!(species_kind, SpeciesKind::Molecule(it) if is_taken(it))
    }

    /// Returns a set of compartments that covers all related rows, or `None` if they are not
    /// listed.
    pub fn compartments(&self, nodes: &NodeIndex) -> Option<NodeSet> {
        let names = self.keys.iter().map(|key| key.0);
        (self.species_kind.is_none() && self.bundle.is_none())
            .then(|| nodes.with_names(&names.collect()))
    }

    pub fn has_row(&self, scene: &Scene<'_>, changes: &Changes, row: TreeRow) -> bool {
        match (&self.species_kind, row) {
            (Some(species_kind), TreeRow::Molecule(_, molecule)) => {
                *species_kind == SpeciesKind::Molecule(molecule)
            }
            (Some(_), TreeRow::Cell(id)) => self.has_cell(scene.tree, id),
            (_, TreeRow::Cell(id))
                if self.bundle.is_some_and(|it| scene.machine.takes_part(id, &it)) =>
            {
                true
            }
            _ => !self.keys.is_empty() && self.keys.contains(&row.key(scene, changes)),
        }
    }

    pub fn has_reaction(&self, scene: &Scene<'_>, queued: &Queued) -> bool {
        match self.subject {
            Some(TreeRow::Cell(id)) => scene.machine.takes_part(id, queued),
            Some(TreeRow::Molecule(home, molecule)) => {
                taken(scene, queued).any(|it| it == (home, molecule))
            }
            Some(TreeRow::Ghost(..)) | None => match &self.species_kind {
                Some(SpeciesKind::Molecule(molecule)) => {
                    taken(scene, queued).any(|it| it.1 == *molecule)
                }
                Some(_) => (queued.reaction.iter().flat_map(|reaction| reaction.reactants()))
                    .any(|it| self.has_cell(scene.machine.tree(), it.node)),
                None => false,
            },
        }
    }
}
