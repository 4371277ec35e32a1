//! The children of wide compartments, by parent and hash.
//!
//! Nearly every step files a species anew, so this is a sparse table whose chains run through the
//! nodes. It takes fewer instructions than a general hash table.

use super::node::NONE;
use super::norm::mix;
use super::{Node, NodeId, Tree};

/// So many chains for each node, until that takes this many.
const SPARSENESS: usize = 8;
const MOST_SPARE: usize = 1 << 18;

#[derive(Clone, Debug)]
pub struct Index {
    /// Their number is a power of two.
    chains: Vec<NodeId>,
    /// How many nodes the tree may have before there are more chains.
    room: usize,
}

impl Default for Index {
    fn default() -> Self {
        Self { chains: vec![NONE], room: 0 }
    }
}

impl Index {
    #[inline(always)]
    fn chain(&self, parent: NodeId, hash: u64) -> usize {
        (hash ^ mix(parent.into())) as usize & (self.chains.len() - 1)
    }

    #[inline(always)]
    pub fn head(&self, parent: NodeId, hash: u64) -> &NodeId {
        &self.chains[self.chain(parent, hash)]
    }

    /// Moves a node that heads its chain to the empty one for `hash`. Else it does nothing.
    #[inline(always)]
    pub fn try_move(&mut self, id: NodeId, node: &mut Node, hash: u64) -> bool {
        let [old, new] = [node.hash, hash].map(|hash| self.chain(node.parent, hash));
        let is_clear = (self.chains[old] == id) & (self.chains[new] == NONE);
        if is_clear {
            self.chains[old] = std::mem::replace(&mut node.next_filed, NONE);
            self.chains[new] = id;
        }
        is_clear
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.chains[..])
    }
}

impl Tree {
    /// The first that may be a child of `parent` with this hash.
    #[inline(always)]
    pub(super) fn first_filed(&self, parent: NodeId, hash: u64) -> Option<NodeId> {
        Some(*self.index.head(parent, hash)).filter(|&id| id != NONE)
    }

    #[inline(always)]
    pub(super) fn next_filed(&self, id: NodeId) -> Option<NodeId> {
        Some(self[id].next_filed).filter(|&id| id != NONE)
    }

    #[inline(always)]
    pub(super) fn file(&mut self, id: NodeId) {
        if self[self[id].parent].is_indexed {
            self.link(id);
        }
    }

    #[inline(always)]
    fn link(&mut self, id: NodeId) {
        let node = &mut self.nodes[id as usize];
        let chain = self.index.chain(node.parent, node.hash);
        node.next_filed = std::mem::replace(&mut self.index.chains[chain], id);
    }

    #[inline(always)]
    pub(super) fn unfile(&mut self, id: NodeId) {
        let node = &self[id];
        if !self[node.parent].is_indexed {
            return;
        }
        let (chain, next) = (self.index.chain(node.parent, node.hash), node.next_filed);
        let mut link = &mut self.index.chains[chain];
        while *link != id {
            match *link {
                NONE => return,
                other => link = &mut self.nodes[other as usize].next_filed,
            }
        }
        *link = next;
    }

    #[cold]
    pub(super) fn index_children(&mut self, parent: NodeId) {
        self[parent].is_indexed = true;
        let settled: Vec<_> = self.children(parent).filter(|&id| !self[id].is_stale).collect();
        settled.into_iter().for_each(|id| self.file(id));
    }

    /// When the tree has outgrown it. Never in the middle of a search, since it moves the chains.
    #[inline]
    pub(super) fn make_room_in_index(&mut self) {
        if self.nodes.len() > self.index.room {
            self.grow_index();
        }
    }

    #[cold]
    fn grow_index(&mut self) {
        let room = self.nodes.len().next_power_of_two();
        let chains = vec![NONE; (SPARSENESS * room).min(MOST_SPARE.max(room))];
        for mut id in std::mem::replace(&mut self.index, Index { chains, room }).chains {
            while id != NONE {
                let next = self[id].next_filed;
                self.link(id);
                id = next;
            }
        }
    }

    pub(super) fn is_filed(&self, id: NodeId) -> bool {
        let first = self.first_filed(self[id].parent, self[id].hash);
        std::iter::successors(first, |&other| self.next_filed(other)).any(|other| other == id)
    }
}
