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
    /// A bit for each that is not empty. Unlike the chains, these stay in the cache.
    used: Vec<u64>,
    /// How many nodes the tree may have before there are more chains.
    room: usize,
}

impl Default for Index {
    fn default() -> Self {
        Self { chains: vec![NONE], used: vec![0], room: 0 }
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

    #[inline(always)]
    fn set_head(&mut self, chain: usize, id: NodeId) {
        self.chains[chain] = id;
        let word = &mut self.used[chain / 64];
        *word = *word & !(1 << (chain % 64)) | u64::from(id != NONE) << (chain % 64);
    }

    #[inline(always)]
    pub fn is_free(&self, parent: NodeId, hash: u64) -> bool {
        let chain = self.chain(parent, hash);
        self.used[chain / 64] >> (chain % 64) & 1 == 0
    }

    /// Moves a node that heads its chain to the empty one for `hash`. Else it does nothing.
    #[inline(always)]
    pub fn try_move(&mut self, id: NodeId, node: &mut Node, hash: u64) -> bool {
        let [old, new] = [node.hash, hash].map(|hash| self.chain(node.parent, hash));
        let is_clear = (self.chains[old] == id) & (self.chains[new] == NONE);
        if is_clear {
            self.set_head(old, std::mem::replace(&mut node.next_filed, NONE));
            self.set_head(new, id);
        }
        is_clear
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.chains[..]) + size_of_val(&self.used[..])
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
        node.next_filed = self.index.chains[chain];
        self.index.set_head(chain, id);
    }

    #[inline(always)]
    pub(super) fn unfile(&mut self, id: NodeId) {
        let node = &self[id];
        if !self[node.parent].is_indexed {
            return;
        }
        let (chain, next) = (self.index.chain(node.parent, node.hash), node.next_filed);
        if self.index.chains[chain] == id {
            return self.index.set_head(chain, next);
        }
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
        let used = vec![0; chains.len().div_ceil(64)];
        for mut id in std::mem::replace(&mut self.index, Index { chains, used, room }).chains {
            while id != NONE {
                let next = self[id].next_filed;
                self.link(id);
                id = next;
            }
        }
    }

    pub(super) fn is_filed(&self, id: NodeId) -> bool {
        let first = self.first_filed(self[id].parent, self[id].hash);
        !self.index.is_free(self[id].parent, self[id].hash)
            && std::iter::successors(first, |&other| self.next_filed(other))
                .any(|other| other == id)
    }
}
