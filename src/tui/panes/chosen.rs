//! The chosen row of any pane, and the explanations that can be opened for it.

use super::grouped;
use super::node_index::NodeIndex;
use super::related::RelatedRows;
use super::rows::TreeRow;
use crate::debug::explain::{self, Topic};
use crate::debug::{Changes, Page, Scene, SpeciesKind, Total};
use crate::machine::{Queued, ROOT};

pub enum Chosen<'a> {
    Reaction(Queued),
    Row(TreeRow),
    /// A row of the Species pane while it is grouped.
    Kind(&'a Total),
}

impl Chosen<'_> {
    pub fn related(&self, scene: &Scene<'_>, nodes: &NodeIndex, changes: &Changes) -> RelatedRows {
        match self {
            Self::Reaction(queued) => RelatedRows::of_reaction(scene, queued),
            Self::Row(row) => RelatedRows::of_row(scene, changes, *row),
            Self::Kind(kind) => RelatedRows::of_kind(scene, nodes, &kind.kind),
        }
    }

    pub fn details(&self, scene: &Scene<'_>, changes: &Changes) -> Page {
        match *self {
            Self::Reaction(queued) => explain::reaction(scene, &queued),
            Self::Row(TreeRow::Cell(id)) => explain::species(scene, id),
            Self::Row(TreeRow::Molecule(home, molecule)) => {
                explain::molecule(scene, home, molecule)
            }
            Self::Row(TreeRow::Ghost(_, index)) => {
                explain::ghost(scene, &changes.ghosts[index as usize])
            }
            Self::Kind(kind) => grouped::details(scene, kind),
        }
    }

    /// Explains why the row can or cannot react. Returns `None` for the root and for a species that
    /// no longer exists.
    pub fn why(&self, scene: &Scene<'_>) -> Option<Page> {
        let membrane = |id| scene.brane().membrane(scene.tree[id].label);
        let topic = match *self {
            Self::Reaction(queued) => return explain::why(scene, scene.channel(queued.kind)).ok(),
            Self::Row(TreeRow::Cell(ROOT) | TreeRow::Ghost(..)) => return None,
            Self::Row(TreeRow::Cell(id)) => Topic::Cell(membrane(id)),
            Self::Row(TreeRow::Molecule(_, molecule))
            | Self::Kind(&Total { kind: SpeciesKind::Molecule(molecule), .. }) => {
                Topic::Molecule(molecule)
            }
            Self::Kind(Total { kind, .. }) => {
                let mut cells = scene.tree.subtree(ROOT).skip(1).map(membrane);
                Topic::Cell(cells.find(|it| SpeciesKind::of_cell(scene.signature(), it) == *kind)?)
            }
        };
        Some(explain::why_about(scene, topic))
    }
}
