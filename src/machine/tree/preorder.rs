//! Reading the whole tree in preorder, for the passes that count or list its compartments.

use super::Tree;
use super::node::{NONE, Node};
use crate::machine::ids::{Label, NodeId, ROOT};
use crate::machine::name::Name;

/// A tree with more nodes than this takes megabytes, so a pass over it mostly waits for memory.
const LARGE: usize = 2000;
/// A pass takes about as long over this many items as memory takes to answer.
const PREFETCH_DISTANCE: usize = 16;

/// The fields of a node that a pass over the tree mostly reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PreorderNode {
    pub id: NodeId,
    /// The position of its parent in the preorder. The root has its own position here.
    pub parent: u32,
    pub label: Label,
    /// How many kinds of particle it holds.
    pub particle_kinds: u32,
    pub count: u64,
    pub name: Name,
}

impl Tree {
    /// Iterates over `items`, and calls `prefetch` on each some way ahead of its turn.
    #[inline]
    pub fn ahead<'a, T>(
        &'a self,
        items: &'a [T],
        prefetch: impl Fn(&Self, &T) + 'a,
    ) -> impl Iterator<Item = &'a T> {
        let later = items.get(PREFETCH_DISTANCE..).filter(|_| items.len() > LARGE);
        let mut later = later.unwrap_or_default().iter();
        items.iter().inspect(move |_| later.next().into_iter().for_each(|it| prefetch(self, it)))
    }

    /// Lists every compartment in the order of [`Self::subtree`], with parents before their children.
    pub fn preorder(&self) -> Vec<PreorderNode> {
        if self.nodes_in_use() < LARGE.max(self.capacity() / 4) {
            return self.preorder_of(ROOT);
        }
        // Following the pointers of a large tree would wait for memory at each node, so the nodes are
        // first read in the order in which they are stored.
        let (stored, pointers): (Vec<_>, Vec<_>) =
            (0..self.capacity()).map(|id| self.summarise(id as NodeId)).collect();
        self.preorder_by(ROOT, |id| (stored[id as usize], pointers[id as usize]))
    }

    /// Lists one compartment and all that is inside it.
    pub fn preorder_of(&self, top: NodeId) -> Vec<PreorderNode> {
        self.preorder_by(top, |id| self.summarise(id))
    }

    /// Returns the node without its parent's position, and its next sibling and first child.
    #[inline]
    fn summarise(&self, id: NodeId) -> (PreorderNode, [NodeId; 2]) {
        let &Node { label, count, next, first_child, identity, .. } = &self[id];
        let particle_kinds = self.particle_kinds(id) as u32;
        (
            PreorderNode { id, parent: 0, label, particle_kinds, count, name: identity.name },
            [next, first_child],
        )
    }

    fn preorder_by(
        &self,
        top: NodeId,
        read: impl Fn(NodeId) -> (PreorderNode, [NodeId; 2]),
    ) -> Vec<PreorderNode> {
        let capacity = if top == ROOT { self.nodes_in_use() } else { 0 };
        let (mut preorder, mut waiting) = (Vec::with_capacity(capacity), Vec::new());
        let (mut id, mut parent) = (top, 0);
        loop {
            let (node, [next, child]) = read(id);
            let next = if id == top { NONE } else { next };
            preorder.push(PreorderNode { parent, ..node });
            if child != NONE {
                waiting.extend((next != NONE).then_some((next, parent)));
                (id, parent) = (child, preorder.len() as u32 - 1);
            } else if next != NONE {
                id = next;
            } else {
                let Some(later) = waiting.pop() else { return preorder };
                (id, parent) = later;
            }
        }
    }
}
