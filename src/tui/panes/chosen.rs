//! The chosen row, whichever pane it is in, and what there is to say about it.

use super::kinds;
use super::register::Register;
use super::rows::Row;
use super::ties::Ties;
use crate::debug::explain::{self, Topic};
use crate::debug::{Changes, Page, Scene, Sort, Total};
use crate::machine::{Queued, ROOT};

pub enum Chosen<'a> {
    Reaction(Queued),
    Row(Row),
    Kind(&'a Total),
}

impl Chosen<'_> {
    pub fn ties(&self, scene: &Scene<'_>, register: &Register, changes: &Changes) -> Ties {
        match self {
            Self::Reaction(queued) => Ties::of_reaction(scene, queued),
            Self::Row(row) => Ties::of_row(scene, changes, *row),
            Self::Kind(kind) => Ties::of_sort(scene, register, &kind.sort),
        }
    }

    pub fn details(&self, scene: &Scene<'_>, changes: &Changes) -> Page {
        match *self {
            Self::Reaction(queued) => explain::reaction(scene, &queued),
            Self::Row(Row::Cell(id)) => explain::species(scene, id),
            Self::Row(Row::Molecule(home, molecule)) => explain::molecule(scene, home, molecule),
            Self::Row(Row::Ghost(_, index)) => {
                explain::ghost(scene, &changes.ghosts[index as usize])
            }
            Self::Kind(kind) => kinds::details(scene, kind),
        }
    }

    /// None for the root, and for what is gone.
    pub fn why(&self, scene: &Scene<'_>) -> Option<Page> {
        let membrane = |id| scene.brane().membrane(scene.tree[id].label);
        let topic = match *self {
            Self::Reaction(queued) => return explain::why(scene, scene.channel(queued.kind)).ok(),
            Self::Row(Row::Cell(ROOT) | Row::Ghost(..)) => return None,
            Self::Row(Row::Cell(id)) => Topic::Cell(membrane(id)),
            Self::Row(Row::Molecule(_, molecule))
            | Self::Kind(&Total { sort: Sort::Molecule(molecule), .. }) => {
                Topic::Molecule(molecule)
            }
            Self::Kind(Total { sort, .. }) => {
                let mut cells = scene.tree.subtree(ROOT).skip(1).map(membrane);
                Topic::Cell(cells.find(|it| Sort::of_cell(scene.signature(), it) == *sort)?)
            }
        };
        Some(explain::why_about(scene, topic))
    }
}
