//! The whole tree in its order, with what a pass over it mostly reads.

use super::node::NONE;
use super::{FAR, Node, NodeId, ROOT, Tree};
use crate::machine::{Label, Name};

/// One compartment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Enrolled {
    pub id: NodeId,
    /// Its place in the roll. The root's is its own.
    pub parent: u32,
    pub label: Label,
    /// How many kinds of particle it has.
    pub kinds: u32,
    pub count: u64,
    pub name: Name,
}

impl Tree {
    /// Parents before their children, as [`Self::subtree`] gives them.
    pub fn roll(&self) -> Vec<Enrolled> {
        if self.nodes_in_use() < FAR.max(self.capacity() / 4) {
            return self.roll_by(|id| self.enrol(id));
        }
        // Following the links of a large tree would wait for memory at each node.
        let (stored, links): (Vec<_>, Vec<_>) =
            (0..self.capacity()).map(|id| self.enrol(id as NodeId)).collect();
        self.roll_by(|id| (stored[id as usize], links[id as usize]))
    }

    /// All but its parent's place; and its next sibling and first child.
    #[inline(always)]
    fn enrol(&self, id: NodeId) -> (Enrolled, [NodeId; 2]) {
        let &Node { label, count, next, first_child, identity, .. } = &self[id];
        let kinds = self.kinds(id) as u32;
        (Enrolled { id, parent: 0, label, kinds, count, name: identity.name }, [next, first_child])
    }

    fn roll_by(&self, read: impl Fn(NodeId) -> (Enrolled, [NodeId; 2])) -> Vec<Enrolled> {
        let (mut roll, mut waiting) = (Vec::with_capacity(self.nodes_in_use()), Vec::new());
        let (mut id, mut parent) = (ROOT, 0);
        loop {
            let (enrolled, [next, child]) = read(id);
            roll.push(Enrolled { parent, ..enrolled });
            if child != NONE {
                waiting.extend((next != NONE).then_some((next, parent)));
                (id, parent) = (child, roll.len() as u32 - 1);
            } else if next != NONE {
                id = next;
            } else {
                let Some(later) = waiting.pop() else { return roll };
                (id, parent) = later;
            }
        }
    }
}
