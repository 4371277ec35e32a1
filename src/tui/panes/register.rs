//! The compartments on show, read once for all the panes. Going through a large tree itself waits
//! for memory at every node.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::rows::Row;
use crate::debug::Scene;
use crate::machine::{Enrolled, Name, NodeId, Phase, Tree};

const ABSENT: u32 = u32::MAX;

#[derive(Default)]
pub struct Register {
    pub roll: Vec<Enrolled>,
    /// In the roll, by node.
    places: Vec<u32>,
}

impl Register {
    pub fn of(tree: &Tree) -> Self {
        let (roll, mut places) = (tree.roll(), vec![ABSENT; tree.capacity()]);
        roll.iter().zip(0..).for_each(|(it, place)| places[it.id as usize] = place);
        Self { roll, places }
    }

    /// After `cow`, the tree on show is not the machine's.
    pub fn roll_of_machine(&self, scene: &Scene<'_>) -> Cow<'_, [Enrolled]> {
        if scene.phase() == Some(Phase::Cow) {
            scene.machine.tree().roll().into()
        } else {
            self.roll[..].into()
        }
    }

    /// None for a node that is not in the tree.
    #[inline]
    pub fn find(&self, id: NodeId) -> Option<usize> {
        self.places.get(id as usize).filter(|&&place| place != ABSENT).map(|&place| place as usize)
    }

    #[inline]
    pub fn place(&self, id: NodeId) -> usize {
        self.places[id as usize] as usize
    }

    /// The place of the compartment that a row is in. The root is in itself.
    #[inline]
    pub fn home_of(&self, row: Row) -> usize {
        if let Row::Cell(id) = row { self[id].parent as usize } else { self.place(row.node()) }
    }

    /// For the compartments with these names.
    pub fn sieve(&self, names: &FxHashSet<Name>) -> Sieve {
        let is_named = |&place: &usize| names.contains(&self.roll[place].name);
        let (places, mut passes): (Vec<_>, _) =
            ((0..self.roll.len()).filter(is_named).collect(), vec![false; self.places.len()]);
        places.iter().for_each(|&place| passes[self.roll[place].id as usize] = true);
        Sieve { places, passes }
    }
}

impl std::ops::Index<NodeId> for Register {
    type Output = Enrolled;
    #[inline]
    fn index(&self, id: NodeId) -> &Enrolled {
        &self.roll[self.place(id)]
    }
}

/// A quick test that lets through the rows of some compartments, and all ghosts.
#[derive(Default)]
pub struct Sieve {
    /// In the roll, in order.
    pub places: Vec<usize>,
    /// By node.
    passes: Vec<bool>,
}

impl Sieve {
    #[inline]
    pub fn passes(&self, row: Row) -> bool {
        matches!(row, Row::Ghost(..)) || self.passes[row.node() as usize]
    }
}
