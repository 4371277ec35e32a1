//! What the chosen row has to do with in the other panes.

use rustc_hash::FxHashSet;

use super::rows::{Key, Row};
use crate::debug::{Changes, Scene};
use crate::machine::{Name, NodeId, Particle, Queued};

#[derive(Default)]
pub struct Ties {
    keys: FxHashSet<Key>,
    /// The chosen species, if the chosen row is one.
    subject: Option<Row>,
}

/// The molecules that a single reaction takes, and where from.
fn taken<'a>(
    scene: &Scene<'a>,
    queued: &Queued,
) -> impl Iterator<Item = (NodeId, Particle)> + use<'a> {
    let home = queued.home;
    let reactant = queued
        .event
        .and_then(|event| Some((event.first.node, scene.signature().action(event.first.action)?)));
    let sides = reactant
        .into_iter()
        .flat_map(move |(node, action)| [(home, &action.outside), (node, &action.inside)]);
    sides.flat_map(|(place, side)| side.takes.iter().map(move |(&molecule, _)| (place, molecule)))
}

impl Ties {
    pub fn of_reaction(scene: &Scene<'_>, queued: &Queued) -> Self {
        let name = |id: NodeId| -> Name {
            scene.shared_source(id).unwrap_or(scene.machine.tree()[id].name())
        };
        let cells = scene.machine.reactants(queued.id).into_iter().map(|id| Key(name(id), None));
        let molecules =
            taken(scene, queued).map(|(place, molecule)| Key(name(place), Some(molecule)));
        Self { keys: cells.chain(molecules).collect(), subject: None }
    }

    /// The row itself, and if the last step made it as a copy or copied it, its counterpart.
    pub fn of_row(scene: &Scene<'_>, changes: &Changes, row: Row) -> Self {
        let key = row.key(scene, changes);
        let counterparts = changes.counterparts(key.0).map(|name| Key(name, key.1));
        Self { keys: counterparts.chain([key]).collect(), subject: Some(row) }
    }

    pub fn has_row(&self, scene: &Scene<'_>, changes: &Changes, row: Row) -> bool {
        self.keys.contains(&row.key(scene, changes))
    }

    pub fn has_reaction(&self, scene: &Scene<'_>, queued: &Queued) -> bool {
        match self.subject {
            Some(Row::Cell(id)) => scene.machine.takes_part(id, queued),
            Some(Row::Molecule(home, molecule)) => {
                taken(scene, queued).any(|it| it == (home, molecule))
            }
            Some(Row::Ghost(..)) | None => false,
        }
    }
}
