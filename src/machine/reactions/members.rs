//! Species join and leave pools, and pools get the entries that their members call for.

use std::mem::take;

use super::pool::{BUNDLE_ABOVE, Place, PoolId, UNBUNDLE_BELOW};
use super::{Bundle, Context, Pool, Reactions};
use crate::machine::{Calculus, KindId, Node, NodeId, ReactionKinds, Tree};

impl Reactions {
    pub(super) fn join<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C, id: NodeId) {
        let groups = &calculus.reactions(tree[id].label).groups;
        tree[id].places.reserve_exact(groups.len());
        for (group, index) in groups.iter().zip(0..) {
            let pool_id = self.open_pool(tree, tree[id].parent, group.kind, calculus.kinds());
            let pool = &mut self.pools[pool_id as usize];
            let place = Place { pool: pool_id, slot: pool.add_member(id, (group, index)) };
            pool.is_reshaped = true;
            tree[id].places.push(place);
            if let Some(bundle) = &mut pool.bundle {
                bundle.reweigh(Context { tree, calculus }, place.slot, id, group);
            }
            self.mark(pool_id);
        }
        self.note_order(&mut tree[id]);
    }

    /// After its places have changed, or the order of their pools.
    pub fn note_order(&self, node: &mut Node) {
        node.has_one_slot = false;
        node.has_ordered_places =
            node.places.is_sorted_by_key(|place| self.pools[place.pool as usize].serial);
    }

    pub(super) fn leave(&mut self, tree: &mut Tree, Place { pool: pool_id, slot }: Place) {
        let pool = &mut self.pools[pool_id as usize];
        let last = pool.remove_member(tree, slot);
        pool.is_reshaped = true;
        match &mut pool.bundle {
            Some(bundle) => bundle.swap_remove(slot as usize, last),
            None => pool.entries.retain(|&entry| {
                let pair = self.queue.entries[entry as usize].pair.iter_mut();
                let mut stays = true;
                for role in pair.flat_map(|pair| [&mut pair.first, &mut pair.second]) {
                    stays &= role.slot != slot;
                    if role.slot as usize == last {
                        role.slot = slot;
                    }
                }
                if !stays {
                    self.queue.remove(entry);
                }
                stays
            }),
        }
        self.mark(pool_id);
    }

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
        // A closed pool keeps its vectors, so that opening one allocates nothing.
        let id = self.free.pop().unwrap_or_else(|| {
            self.pools.push(Pool::default());
            (self.pools.len() - 1) as PoolId
        });
        let pool = &mut self.pools[id as usize];
        (pool.serial, pool.home, pool.kind, pool.shared) = (self.opened, home, kind, None);
        (pool.shape, pool.is_solitary) = (kinds[kind].shape, kinds[kind].is_solitary());
        self.opened += 1;
        pools.insert(at, (kind, id));
        id
    }

    /// Gives the pool the entries that its members call for. Those that it has keep their times.
    pub(super) fn reshape<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C, id: PoolId) {
        let (pool, context) = (&mut self.pools[id as usize], Context { tree: &*tree, calculus });
        let pairs = if pool.members.is_empty() { 0 } else { pool.pair_count(context) };
        let was_bundled = pool.bundle.is_some();
        let is_bundled = if was_bundled { pairs >= UNBUNDLE_BELOW } else { pairs > BUNDLE_ABOVE };
        if is_bundled != was_bundled {
            pool.entries.drain(..).for_each(|entry| self.queue.remove(entry));
            pool.bundle = is_bundled.then(|| Bundle::new(context, pool));
        }
        if is_bundled && pool.entries.is_empty() {
            pool.entries.push(self.queue.add(id, None));
        } else if !is_bundled && pairs != pool.entries.len() as u64 {
            self.add_missing_pairs(context, id);
        } else if !is_bundled {
            pool.entries.sort_unstable_by_key(|&entry| self.queue.entries[entry as usize].pair);
        }
        self.number_entries(context, id);
        let pool = &mut self.pools[id as usize];
        if pool.members.is_empty() {
            let pools = &mut tree[pool.home].pools;
            if let Ok(at) = pools.binary_search_by_key(&pool.kind, |&(kind, _)| kind) {
                pools.remove(at);
            }
            pool.members.shrink_to(BUNDLE_ABOVE as usize);
            self.free.push(id);
        }
    }

    fn number_entries<C: Calculus>(&mut self, context: Context<'_, C>, id: PoolId) {
        let pool = &mut self.pools[id as usize];
        (pool.stale, pool.columns, pool.row_starts) = (u32::MAX, 0, 0);
        pool.entries
            .iter()
            .zip(0..)
            .for_each(|(&it, index)| self.queue.entries[it as usize].index = index);
        if pool.bundle.is_none() && !pool.entries.is_empty() {
            pool.columns = pool.second_count(context) as u8;
            pool.row_starts =
                (0..pool.offers[0]).map(|row| 1 << (row * u64::from(pool.columns))).sum();
            let mut before = [0; 2];
            for member in &mut pool.members {
                member.offers_before = before;
                before = [0, 1].map(|side| before[side] + member.offers[side] as u8);
            }
        }
    }

    /// Entries stay in the order of their pairs: it is the order in which they draw.
    fn add_missing_pairs<C: Calculus>(&mut self, context: Context<'_, C>, id: PoolId) {
        let pool = &mut self.pools[id as usize];
        let mut entries = take(&mut pool.entries);
        self.old_entries.append(&mut entries);
        let queue = &mut self.queue;
        self.old_entries
            .sort_unstable_by_key(|&old| std::cmp::Reverse(queue.entries[old as usize].pair));
        pool.pairs(context).for_each(|pair| {
            let kept =
                self.old_entries.pop_if(|old| queue.entries[*old as usize].pair == Some(pair));
            entries.push(kept.unwrap_or_else(|| queue.add(id, Some(pair))));
        });
        pool.entries = entries;
    }
}
