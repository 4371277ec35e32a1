//! An index of the children of wide compartments, by parent and hash.
//!
//! Nearly every step changes a hash, so the index is a sparse table whose chains run through the
//! nodes themselves. That takes fewer instructions than a general hash table.

use prefetch_index::prefetch_index;

use super::hash::mix;
use super::node::{NONE, Node};
use crate::machine::ids::NodeId;

/// The table has this many chains for each node, so that most chains are empty.
const CHAINS_PER_NODE: usize = 8;
/// To save memory, the table grows beyond this many chains only to keep one for each node.
const MOST_SPARSE_CHAINS: usize = 1 << 18;

#[derive(Clone, Debug)]
pub struct ChildIndex {
    /// The first node of each chain. The number of chains is a power of two.
    chains: Vec<NodeId>,
    /// How many nodes the tree may have before the table must grow.
    room: usize,
}

impl Default for ChildIndex {
    fn default() -> Self {
        Self { chains: vec![NONE], room: 0 }
    }
}

impl Node {
    #[inline]
    pub(super) fn next_in_chain(&self) -> Option<NodeId> {
        Some(self.next_in_chain).filter(|&id| id != NONE)
    }
}

impl ChildIndex {
    #[inline]
    fn chain(&self, parent: NodeId, hash: u64) -> usize {
        (hash ^ mix(parent.into())) as usize & (self.chains.len() - 1)
    }

    /// The first node of the chain that holds any child of `parent` with this hash.
    #[inline]
    pub fn first_in_chain(&self, parent: NodeId, hash: u64) -> Option<NodeId> {
        Some(self.chains[self.chain(parent, hash)]).filter(|&id| id != NONE)
    }

    /// Starts loading the head of that chain into the cache.
    #[inline]
    pub fn prefetch(&self, parent: NodeId, hash: u64) {
        prefetch_index(&self.chains, self.chain(parent, hash));
    }

    /// Adds a node, if its parent's children are indexed.
    #[inline]
    pub fn insert(&mut self, nodes: &mut [Node], id: NodeId) {
        let Node { parent, hash, .. } = nodes[id as usize];
        if nodes[parent as usize].is_indexed {
            let chain = self.chain(parent, hash);
            nodes[id as usize].next_in_chain = std::mem::replace(&mut self.chains[chain], id);
        }
    }

    /// Removes a node, if it is in the index.
    #[inline]
    pub fn remove(&mut self, nodes: &mut [Node], id: NodeId) {
        let Node { parent, hash, next_in_chain, .. } = nodes[id as usize];
        if !nodes[parent as usize].is_indexed {
            return;
        }
        let chain = self.chain(parent, hash);
        let mut pointer = &mut self.chains[chain];
        while *pointer != id {
            match *pointer {
                NONE => return,
                other => pointer = &mut nodes[other as usize].next_in_chain,
            }
        }
        *pointer = next_in_chain;
    }

    pub fn contains(&self, nodes: &[Node], id: NodeId) -> bool {
        let first = self.first_in_chain(nodes[id as usize].parent, nodes[id as usize].hash);
        std::iter::successors(first, |&other| nodes[other as usize].next_in_chain())
            .any(|other| other == id)
    }

    /// Grows the table if the tree has outgrown it. This rebuilds the chains, so it must not be
    /// called during a search.
    pub fn make_room(&mut self, nodes: &mut [Node]) {
        if nodes.len() <= self.room {
            return;
        }
        let room = nodes.len().next_power_of_two();
        let chains = vec![NONE; (CHAINS_PER_NODE * room).min(MOST_SPARSE_CHAINS.max(room))];
        for mut id in std::mem::replace(self, Self { chains, room }).chains {
            while id != NONE {
                let next = nodes[id as usize].next_in_chain;
                self.insert(nodes, id);
                id = next;
            }
        }
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.chains[..])
    }
}
