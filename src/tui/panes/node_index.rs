//! A flat copy of the displayed tree's compartments, which is made once and shared by all panes.
//! Walking a large tree directly would miss the processor's cache at every node.
//!
//! A "place" is a compartment's index in the preorder.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::rows::TreeRow;
use crate::debug::Scene;
use crate::machine::{Name, NodeId, Phase, PreorderNode, Tree};
use crate::sim::Census;

const ABSENT: u32 = u32::MAX;

#[derive(Default)]
pub struct NodeIndex {
    pub preorder: Vec<PreorderNode>,
    /// The place of each node, indexed by its id, or [`ABSENT`] for an unused id.
    places: Vec<u32>,
}

impl NodeIndex {
    pub fn of(tree: &Tree) -> Self {
        let (preorder, mut places) = (tree.preorder(), vec![ABSENT; tree.capacity()]);
        preorder.iter().zip(0..).for_each(|(it, place)| places[it.id as usize] = place);
        Self { preorder, places }
    }

    /// Returns the preorder of the machine's own tree. That is the displayed tree, except in the
    /// `cow` phase.
    pub fn preorder_of_machine(&self, scene: &Scene<'_>) -> Cow<'_, [PreorderNode]> {
        if scene.phase() == Some(Phase::Cow) {
            scene.machine.tree().preorder().into()
        } else {
            self.preorder[..].into()
        }
    }

    /// Returns the census of the machine's state, without another walk of its tree.
    pub fn census<'a>(&'a self, scene: &Scene<'a>) -> Census<'a> {
        let preorder = (scene.machine.tree(), self.preorder_of_machine(scene));
        Census::of_preorder(scene.brane(), preorder, scene.machine.clock())
    }

    /// Returns the place of a node, or `None` if the node is not in the tree.
    #[inline]
    pub fn find(&self, id: NodeId) -> Option<usize> {
        self.places.get(id as usize).filter(|&&place| place != ABSENT).map(|&place| place as usize)
    }

    #[inline]
    pub fn place(&self, id: NodeId) -> usize {
        self.places[id as usize] as usize
    }

    /// Returns the place of the compartment that contains a row. The root counts as containing
    /// itself.
    #[inline]
    pub fn home_of(&self, row: TreeRow) -> usize {
        if let TreeRow::Cell(id) = row { self[id].parent as usize } else { self.place(row.node()) }
    }

    /// Returns the set of the compartments that have these names.
    pub fn with_names(&self, names: &FxHashSet<Name>) -> NodeSet {
        let is_named = |&place: &usize| names.contains(&self.preorder[place].name);
        let (places, mut is_member): (Vec<_>, _) =
            ((0..self.preorder.len()).filter(is_named).collect(), vec![false; self.places.len()]);
        places.iter().for_each(|&place| is_member[self.preorder[place].id as usize] = true);
        NodeSet { places, is_member }
    }
}

impl std::ops::Index<NodeId> for NodeIndex {
    type Output = PreorderNode;
    #[inline]
    fn index(&self, id: NodeId) -> &PreorderNode {
        &self.preorder[self.place(id)]
    }
}

/// A set of compartments, used to rule out most rows before a slower test.
#[derive(Default)]
pub struct NodeSet {
    /// The places of the members, in increasing order.
    pub places: Vec<usize>,
    /// Whether each node is a member, indexed by its id.
    is_member: Vec<bool>,
}

impl NodeSet {
    /// Returns whether a row is a member or a molecule in one. A removed species has no node to
    /// look up, so it always counts.
    #[inline]
    pub fn has_row(&self, row: TreeRow) -> bool {
        matches!(row, TreeRow::Ghost(..)) || self.is_member[row.node() as usize]
    }
}
