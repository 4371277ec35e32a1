//! Species join and leave pools, and pools open and close.

use super::Reactions;
use super::context::Context;
use super::queued_pool::{BUNDLE_ABOVE, QueuedPool};
use crate::machine::calculus::Calculus;
use crate::machine::ids::{KindId, NodeId, Place, PoolId};
use crate::machine::kinds::ReactionKinds;
use crate::machine::tree::Tree;

impl Reactions {
    /// Adds a species to a pool of its parent for each kind in which it offers to take part.
    pub(super) fn join_pools<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C, id: NodeId) {
        let groups = &calculus.offers(tree[id].label).groups;
        tree[id].places.reserve_exact(groups.len());
        for (group, index) in groups.iter().zip(0..) {
            let pool_id = self.open_pool(tree, tree[id].parent, group.kind, calculus.kinds());
            let QueuedPool { pool, bundle, is_reshaped, .. } = self.mark(pool_id);
            let slot = pool.add_member(id, (group, index));
            *is_reshaped = true;
            tree[id].places.push(Place { pool: pool_id, slot });
            if let Some(bundle) = bundle {
                bundle.reweigh(Context { tree, calculus }, slot, id, group);
            }
        }
    }

    pub(super) fn leave_pools(&mut self, tree: &mut Tree, id: NodeId) {
        while let Some(Place { pool: pool_id, slot }) = tree[id].places.pop() {
            let QueuedPool { pool, bundle, is_reshaped, .. } = self.mark(pool_id);
            let last = pool.remove_member(tree, slot);
            *is_reshaped = true;
            if let Some(bundle) = bundle {
                bundle.swap_remove(slot as usize, last);
            }
        }
    }

    /// Finds the pool of a kind in a compartment, and opens it if there is none.
    #[inline]
    fn open_pool(
        &mut self,
        tree: &mut Tree,
        home: NodeId,
        kind: KindId,
        kinds: &ReactionKinds,
    ) -> PoolId {
        let pools = &mut tree[home].pools;
        let at = match pools.binary_search_by_key(&kind, |&(kind, _)| kind) {
            Ok(at) => return pools[at].1,
            Err(at) => at,
        };
        // A closed pool keeps its vectors, so that opening one usually allocates nothing.
        let id = self.free.pop().unwrap_or_else(|| {
            self.pools.push(QueuedPool::default());
            (self.pools.len() - 1) as PoolId
        });
        let queued = &mut self.pools[id as usize];
        queued.pool.assign(kinds, kind, home);
        queued.serial = self.opened;
        self.opened += 1;
        pools.insert(at, (kind, id));
        id
    }

    /// Gives a pool the entries that its members call for, and closes it if it has none left.
    pub(super) fn reshape<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C, id: PoolId) {
        self.reshapes += 1;
        let queued = &mut self.pools[id as usize];
        queued.reshape(Context { tree, calculus }, id, &mut self.queue);
        let pool = &mut queued.pool;
        if pool.members.is_empty() {
            let pools = &mut tree[pool.home].pools;
            if let Ok(at) = pools.binary_search_by_key(&pool.kind, |&(kind, _)| kind) {
                pools.remove(at);
            }
            pool.members.shrink_to(BUNDLE_ABOVE as usize);
            self.free.push(id);
        }
    }
}
