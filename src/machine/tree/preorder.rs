//! The whole tree in its order, with what a pass over it mostly reads.

use super::node::NONE;
use super::{FAR, Node, NodeId, ROOT, Tree};
use crate::machine::{Label, Name};

/// One compartment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PreorderNode {
    pub id: NodeId,
    /// Its place in the preorder. The root's is its own.
    pub parent: u32,
    pub label: Label,
    /// How many kinds of particle it has.
    pub particle_kinds: u32,
    pub count: u64,
    pub name: Name,
}

impl Tree {
    /// Parents before their children, as [`Self::subtree`] gives them.
    pub fn preorder(&self) -> Vec<PreorderNode> {
        if self.nodes_in_use() < FAR.max(self.capacity() / 4) {
            return self.preorder_by(|id| self.enrol(id));
        }
        // Following the links of a large tree would wait for memory at each node.
        let (stored, kinds): (Vec<_>, Vec<_>) =
            (0..self.capacity()).map(|id| self.enrol(id as NodeId)).collect();
        self.preorder_by(|id| (stored[id as usize], kinds[id as usize]))
    }

    /// All but its parent's place; and its next sibling and first child.
    #[inline(always)]
    fn enrol(&self, id: NodeId) -> (PreorderNode, [NodeId; 2]) {
        let &Node { label, count, next, first_child, identity, .. } = &self[id];
        let particle_kinds = self.particle_kinds(id) as u32;
        (
            PreorderNode { id, parent: 0, label, particle_kinds, count, name: identity.name },
            [next, first_child],
        )
    }

    fn preorder_by(
        &self,
        read: impl Fn(NodeId) -> (PreorderNode, [NodeId; 2]),
    ) -> Vec<PreorderNode> {
        let (mut preorder, mut waiting) = (Vec::with_capacity(self.nodes_in_use()), Vec::new());
        let (mut id, mut parent) = (ROOT, 0);
        loop {
            let (enrolled, [next, child]) = read(id);
            preorder.push(PreorderNode { parent, ..enrolled });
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
