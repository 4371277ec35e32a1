//! What the chosen row has to do with in the other panes.

use rustc_hash::FxHashSet;

use super::register::{Register, Sieve};
use super::rows::{Key, Row};
use crate::debug::{Changes, Scene, Sort};
use crate::machine::{Label, Name, NodeId, Particle, Queued, Tree};

#[derive(Default)]
pub struct Ties {
    keys: FxHashSet<Key>,
    /// The chosen species, if the chosen row is one.
    subject: Option<Row>,
    /// The chosen bundle, whose members may be too many for `keys`.
    bundle: Option<Queued>,
    /// The chosen kind, if the chosen row is one.
    sort: Option<Sort>,
    /// Those of the cells of that kind.
    labels: FxHashSet<Label>,
}

/// The molecules that a single reaction takes or reads, and where.
fn taken(scene: &Scene<'_>, queued: &Queued) -> impl Iterator<Item = (NodeId, Particle)> + use<> {
    queued
        .reaction
        .map(|it| scene.explainer(queued.kind).molecules(scene, &it))
        .into_iter()
        .flatten()
}

impl Ties {
    pub fn of_reaction(scene: &Scene<'_>, queued: &Queued) -> Self {
        let name = |id: NodeId| -> Name {
            scene.shared_source(id).unwrap_or(scene.machine.tree()[id].name())
        };
        let (machine, bundle) = (scene.machine, queued.reaction.is_none().then_some(*queued));
        // Of a bundle, only those that go by another's name after `cow`.
        let copies = machine.tree().touched().iter().copied().filter(|&id| {
            bundle.is_some() && scene.shared_source(id).is_some() && machine.takes_part(id, queued)
        });
        let parties =
            queued.reaction.iter().flat_map(|reaction| reaction.reactants()).map(|it| it.node);
        let cells = parties.chain(copies).map(|id| Key(name(id), None));
        let molecules =
            taken(scene, queued).map(|(place, molecule)| Key(name(place), Some(molecule)));
        Self { keys: cells.chain(molecules).collect(), bundle, ..Self::default() }
    }

    /// The row itself, and if the last step made it as a copy or copied it, its counterpart.
    pub fn of_row(scene: &Scene<'_>, changes: &Changes, row: Row) -> Self {
        let key = row.key(scene, changes);
        let counterparts = changes.counterparts(key.0).map(|name| Key(name, key.1));
        Self { keys: counterparts.chain([key]).collect(), subject: Some(row), ..Self::default() }
    }

    pub fn of_sort(scene: &Scene<'_>, register: &Register, sort: &Sort) -> Self {
        let cells = if matches!(sort, Sort::Cell(_)) { &register.preorder[1..] } else { &[] };
        let mut labels = FxHashSet::default();
        cells.iter().for_each(|cell| _ = labels.insert(cell.label));
        labels.retain(|&it| Sort::of_cell(scene.signature(), scene.brane().membrane(it)) == *sort);
        Self { sort: Some(sort.clone()), labels, ..Self::default() }
    }

    fn has_cell(&self, tree: &Tree, id: NodeId) -> bool {
        !self.labels.is_empty() && self.labels.contains(&tree[id].label)
    }

    pub fn has_sort(&self, sort: &Sort) -> bool {
        let is_taken = |&molecule| self.keys.iter().any(|key| key.1 == Some(molecule));
        self.sort.as_ref() == Some(sort) || matches!(sort, Sort::Molecule(it) if is_taken(it))
    }

    /// A quick test that all its rows pass, if there is one.
    pub fn sieve(&self, register: &Register) -> Option<Sieve> {
        let names = self.keys.iter().map(|key| key.0);
        (self.sort.is_none() && self.bundle.is_none()).then(|| register.sieve(&names.collect()))
    }

    pub fn has_row(&self, scene: &Scene<'_>, changes: &Changes, row: Row) -> bool {
        match (&self.sort, row) {
            (Some(sort), Row::Molecule(_, molecule)) => *sort == Sort::Molecule(molecule),
            (Some(_), Row::Cell(id)) => self.has_cell(scene.tree, id),
            (_, Row::Cell(id))
                if self.bundle.is_some_and(|it| scene.machine.takes_part(id, &it)) =>
            {
                true
            }
            _ => !self.keys.is_empty() && self.keys.contains(&row.key(scene, changes)),
        }
    }

    pub fn has_reaction(&self, scene: &Scene<'_>, queued: &Queued) -> bool {
        match self.subject {
            Some(Row::Cell(id)) => scene.machine.takes_part(id, queued),
            Some(Row::Molecule(home, molecule)) => {
                taken(scene, queued).any(|it| it == (home, molecule))
            }
            Some(Row::Ghost(..)) | None => match &self.sort {
                Some(Sort::Molecule(molecule)) => taken(scene, queued).any(|it| it.1 == *molecule),
                Some(_) => (queued.reaction.iter().flat_map(|reaction| reaction.reactants()))
                    .any(|it| self.has_cell(scene.machine.tree(), it.node)),
                None => false,
            },
        }
    }
}
