//! The compartments on show, read once for all the panes. Going through a large tree itself waits
//! for memory at every node.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::rows::Row;
use crate::debug::Scene;
use crate::machine::{Name, NodeId, Phase, PreorderNode, Tree};

const ABSENT: u32 = u32::MAX;

#[derive(Default)]
pub struct Register {
    pub preorder: Vec<PreorderNode>,
    /// In the preorder, by node.
    places: Vec<u32>,
}

impl Register {
    pub fn of(tree: &Tree) -> Self {
        let (preorder, mut places) = (tree.preorder(), vec![ABSENT; tree.capacity()]);
        preorder.iter().zip(0..).for_each(|(it, place)| places[it.id as usize] = place);
        Self { preorder, places }
    }

    /// After `cow`, the tree on show is not the machine's.
    pub fn preorder_of_machine(&self, scene: &Scene<'_>) -> Cow<'_, [PreorderNode]> {
        if scene.phase() == Some(Phase::Cow) {
            scene.machine.tree().preorder().into()
        } else {
            self.preorder[..].into()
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
        let is_named = |&place: &usize| names.contains(&self.preorder[place].name);
        let (places, mut passes): (Vec<_>, _) =
            ((0..self.preorder.len()).filter(is_named).collect(), vec![false; self.places.len()]);
        places.iter().for_each(|&place| passes[self.preorder[place].id as usize] = true);
        Sieve { places, passes }
    }
}

impl std::ops::Index<NodeId> for Register {
    type Output = PreorderNode;
    #[inline]
    fn index(&self, id: NodeId) -> &PreorderNode {
        &self.preorder[self.place(id)]
    }
}

/// A quick test that lets through the rows of some compartments, and all ghosts.
#[derive(Default)]
pub struct Sieve {
    /// In the preorder, in order.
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
