//! Changes of particles that are made again and again, with nobody watching.

use std::mem::replace;

use super::norm::{hash_of_particles, node_hash};
use super::{Node, NodeId, ROOT, Tree};
use crate::machine::{Particle, Sharing};

#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// In order, each of another kind, and none of 0.
    pub(super) changes: Box<[(Particle, i64)]>,
    /// What it adds to the hash of the contents.
    hash: u64,
}

impl FromIterator<(Particle, i64)> for Batch {
    fn from_iter<I: IntoIterator<Item = (Particle, i64)>>(changes: I) -> Self {
        let mut changes: Box<[_]> = changes.into_iter().collect();
        changes.sort_unstable();
        Self { hash: hash_of_particles(changes.iter().copied()), changes }
    }
}

impl Batch {
    /// The hash that a node has with it.
    #[inline(always)]
    pub(super) fn hash_of(&self, node: &Node) -> u64 {
        node_hash(node.label, node.contents_hash.wrapping_add(self.hash))
    }
}

impl Tree {
    /// ⊕ and ⊖ for particles in a compartment that they cannot leave bare and empty.
    #[inline(always)]
    pub(in crate::machine) fn add_batch(&mut self, id: NodeId, batch: &Batch) {
        self.mark_stale(id);
        self.count_batch(id, batch);
    }

    /// Likewise, so many times over, but only the changes that have this sign.
    pub(in crate::machine) fn add_part_of_batches(
        &mut self,
        id: NodeId,
        batch: &Batch,
        sign: i64,
        times: u32,
    ) {
        for &(particle, change) in batch.changes.iter().filter(|it| it.1.signum() == sign) {
            self.add_particles(id, particle, change * i64::from(times));
        }
    }

    /// For a single instance in a normal tree, after [`Self::count_batch`]. Among many siblings it
    /// mostly has no twin, as the index shows at a glance, and then `norm` can start at its parent.
    #[inline(always)]
    pub(in crate::machine) fn refile(&mut self, id: NodeId) {
        let node = &mut self.nodes[id as usize];
        let hash = node_hash(node.label, node.contents_hash);
        if id != ROOT && self.index.try_move(id, node, hash) {
            let (parent, change) = (node.parent, hash.wrapping_sub(replace(&mut node.hash, hash)));
            self[parent].contents_hash = self[parent].contents_hash.wrapping_add(change);
            self.mark_stale(parent);
        } else {
            self.mark_stale(id);
        }
    }

    /// Whether it is a single cell without children that the batch is sure to leave without a twin,
    /// as are those around it. This waits for no chain of the index.
    #[inline(always)]
    pub(in crate::machine) fn stays_alone(&self, id: NodeId, batch: &Batch) -> bool {
        let (node, hash) = (&self[id], batch.hash_of(&self[id]));
        let is_free = || self[node.parent].is_indexed && self.index.is_free(node.parent, hash);
        let is_only_child = |id| self[self[id].parent].children == 1;
        (id != ROOT && node.count == 1 && node.children == 0)
            && (self.sharing != Sharing::Norm
                || (is_free() && self.ancestry(node.parent).all(is_only_child)))
    }

    /// The node is then misfiled, until [`Self::refile`].
    #[inline(always)]
    pub(in crate::machine) fn count_batch(&mut self, id: NodeId, batch: &Batch) {
        self[id].contents_hash = self[id].contents_hash.wrapping_add(batch.hash);
        for &(particle, change) in &batch.changes {
            self.count(id, particle, change);
        }
    }
}
