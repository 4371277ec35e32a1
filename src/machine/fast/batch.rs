//! Changes of particles that a fast path makes again and again, prepared once.

use crate::machine::ids::{NodeId, Particle};
use crate::machine::tree::{Node, Tree, hash_of_particles};
use crate::sorting::Sorting;

#[derive(Clone, Debug, Default)]
pub struct ParticleBatch {
    /// The changes are sorted, each is of another particle, and none is 0.
    pub changes: Box<[(Particle, i64)]>,
    /// What they add to the hash of a compartment's contents.
    hash: u64,
}

impl FromIterator<(Particle, i64)> for ParticleBatch {
    fn from_iter<I: IntoIterator<Item = (Particle, i64)>>(changes: I) -> Self {
        let mut changes: Box<[_]> = changes.into_iter().collect();
        changes.order_by(Ord::cmp);
        Self { hash: hash_of_particles(changes.iter().copied()), changes }
    }
}

impl ParticleBatch {
    /// The hash that an instance of a species would have after the changes.
    #[inline]
    pub fn hash_after(&self, node: &Node) -> u64 {
        node.head().hash_with(node.contents_hash.wrapping_add(self.hash))
    }

    /// Makes the changes in a compartment that they cannot leave both bare and empty.
    #[inline(always)]
    pub fn add_to(&self, tree: &mut Tree, id: NodeId) {
        tree.mark_stale(id);
        tree[id].contents_hash = tree[id].contents_hash.wrapping_add(self.hash);
        for &(particle, change) in &self.changes {
            tree.update_count(id, particle, |count| count.wrapping_add_signed(change));
        }
    }

    /// Makes the changes several times over. If other batches are still to be added, a count may
    /// wrap below 0 for the moment, and the caller must then restore the tree's `highest`.
    #[inline]
    pub fn add_times(&self, tree: &mut Tree, id: NodeId, times: u32, highest: &mut i64) {
        tree.mark_stale(id);
        let hash = self.hash.wrapping_mul(times.into());
        tree[id].contents_hash = tree[id].contents_hash.wrapping_add(hash);
        for &(particle, change) in &self.changes {
            let change = change * i64::from(times);
            let (_, to) =
                tree.update_count(id, particle, |count| count.wrapping_add_signed(change));
            *highest = (*highest).max(to as i64);
        }
    }
}
