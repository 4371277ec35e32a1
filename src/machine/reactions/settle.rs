//! Brings the pools and the queue in line with the species.

use std::mem::take;

use super::pool::{BUNDLE_ABOVE, Member, Place, PoolId, UNBUNDLE_BELOW, Weights};
use super::{Context, Pool, Reactions, find_pool};
use crate::machine::{Calculus, LinkId, NodeId, Particle, Shape, Tree};

impl Reactions {
    #[inline]
    pub fn settle<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C) {
        self.update_members(tree, calculus);
        self.update_queue(tree, calculus);
    }

    #[inline]
    pub fn update_members<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C) {
        if !tree.touched().is_empty() {
            self.follow_nodes(tree, calculus);
        }
        for &(id, particle) in tree.stirred() {
            self.follow_particle(Context { tree, calculus }, id, particle);
        }
    }

    #[inline]
    pub fn update_queue<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C) {
        self.dirty.sort_unstable_by(|one, other| other.cmp(one));
        while let Some((_, id)) = self.dirty.pop() {
            let pool = &mut self.pools[id as usize];
            pool.is_dirty = false;
            if take(&mut pool.is_reshaped) {
                self.reshapes += 1;
                self.reshape(tree, calculus, id);
            }
            let (pool, context) = (&self.pools[id as usize], Context { tree, calculus });
            if pool.entries.is_empty() {
                continue;
            }
            let scale = pool.scale(context, &self.rates);
            for &entry in &pool.entries {
                let weight = pool.entry_weight(context, self.queue.entries[entry as usize].pair);
                self.queue.update(entry, scale(weight));
            }
        }
    }

    fn follow_nodes<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C) {
        // Removing a member moves another, so every pool must first know who its members are.
        for index in 0..tree.touched().len() {
            let id = tree.touched()[index];
            let node = &mut tree[id];
            if take(&mut node.is_heir) {
                for place in &node.places {
                    self.pools[place.pool as usize].members[place.slot as usize].node = id;
                }
                node.pools.iter().for_each(|&(_, pool)| self.pools[pool as usize].home = id);
            }
        }
        for index in 0..tree.touched().len() {
            let id = tree.touched()[index];
            let node = &mut tree[id];
            let is_displaced = take(&mut node.is_displaced);
            if is_displaced || node.is_dead {
                while let Some(&place) = tree[id].places.last() {
                    self.leave(tree, place);
                    tree[id].places.pop();
                }
            }
            let node = &mut tree[id];
            if node.is_dead {
                continue;
            }
            let (is_relabelled, is_recounted) =
                (take(&mut node.is_relabelled), take(&mut node.is_recounted));
            if is_relabelled {
                self.follow_host(tree, id);
            }
            if is_displaced {
                self.join(tree, calculus, id);
            }
            if is_recounted {
                self.follow_count(Context { tree, calculus }, id);
            }
        }
    }

    /// A count is a factor of the species' own reactions and of all those inside it.
    fn follow_count<C: Calculus>(&mut self, context: Context<'_, C>, id: NodeId) {
        let tree = context.tree;
        tree[id].places.iter().for_each(|&place| self.reweigh(context, place));
        for inner in tree.subtree(id) {
            tree[inner].pools.iter().for_each(|&(_, pool)| self.mark(pool));
        }
    }

    /// A new label has other offers for the children.
    fn follow_host(&mut self, tree: &Tree, id: NodeId) {
        for &(_, pool_id) in &tree[id].pools {
            let pool = &mut self.pools[pool_id as usize];
            if pool.shape == Shape::Parent {
                pool.is_reshaped = true;
                if pool.bundle.is_none() {
                    pool.entries.drain(..).for_each(|entry| self.queue.remove(entry));
                }
                self.mark(pool_id);
            }
        }
    }

    #[inline]
    fn follow_particle<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        id: NodeId,
        particle: Particle,
    ) {
        let node = &context.tree[id];
        if node.is_dead {
            return;
        }
        for &seat in
            context.calculus.reactions(node.label).readers.get(particle).into_iter().flatten()
        {
            self.reweigh(context, node.places[seat as usize]);
        }
        if !node.pools.is_empty() {
            for &link in context.calculus.links().readers.get(particle).into_iter().flatten() {
                find_pool(context.tree, id, link).into_iter().for_each(|pool| self.mark(pool));
            }
        }
    }

    #[inline]
    fn reweigh<C: Calculus>(&mut self, context: Context<'_, C>, place: Place) {
        self.pools[place.pool as usize].reweigh(context, place.slot);
        self.mark(place.pool);
    }

    fn join<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C, id: NodeId) {
        let seats = &calculus.reactions(tree[id].label).seats;
        tree[id].places.reserve_exact(seats.len());
        for (seat, index) in seats.iter().zip(0..) {
            let shape = calculus.links()[seat.link].shape;
            let pool_id = self.open_pool(tree, tree[id].parent, seat.link, shape);
            let pool = &mut self.pools[pool_id as usize];
            let offers = [seat.first.len() as u32, seat.second.len() as u32];
            let place = Place { pool: pool_id, slot: pool.members.len() as u32 };
            pool.members.reserve_exact(usize::from(pool.members.is_empty()));
            pool.members.push(Member { node: id, seat: index, offers });
            pool.offers = [0, 1].map(|side| pool.offers[side] + u64::from(offers[side]));
            pool.is_reshaped = true;
            tree[id].places.push(place);
            self.reweigh(Context { tree, calculus }, place);
        }
    }

    fn leave(&mut self, tree: &mut Tree, Place { pool: pool_id, slot }: Place) {
        let pool = &mut self.pools[pool_id as usize];
        let offers = pool.members.swap_remove(slot as usize).offers;
        let last = pool.members.len();
        if let Some(moved) = pool.members.get(slot as usize) {
            tree[moved.node].places[moved.seat as usize].slot = slot;
        }
        pool.offers = [0, 1].map(|side| pool.offers[side] - u64::from(offers[side]));
        pool.is_reshaped = true;
        match &mut pool.bundle {
            Some(Weights::Singles(sums)) => sums.swap_remove(slot as usize, last),
            Some(Weights::Siblings(sums)) => sums.swap_remove(slot as usize, last),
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

    fn open_pool(&mut self, tree: &mut Tree, home: NodeId, link: LinkId, shape: Shape) -> PoolId {
        let pools = &mut tree[home].pools;
        let at = match pools.binary_search_by_key(&link, |&(link, _)| link) {
            Ok(at) => return pools[at].1,
            Err(at) => at,
        };
        // A closed pool keeps its vectors, so that opening one allocates nothing.
        let id = self.free.pop().unwrap_or_else(|| {
            self.pools.push(Pool::default());
            (self.pools.len() - 1) as PoolId
        });
        let pool = &mut self.pools[id as usize];
        (pool.serial, pool.home, pool.link, pool.shape) = (self.opened, home, link, shape);
        self.opened += 1;
        pools.insert(at, (link, id));
        id
    }

    /// Gives the pool the entries that its members call for. Those that it has keep their times.
    fn reshape<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C, id: PoolId) {
        let (pool, context) = (&mut self.pools[id as usize], Context { tree: &*tree, calculus });
        let pairs = if pool.members.is_empty() { 0 } else { pool.pair_count(context) };
        let was_bundled = pool.bundle.is_some();
        let is_bundled = if was_bundled { pairs >= UNBUNDLE_BELOW } else { pairs > BUNDLE_ABOVE };
        if is_bundled != was_bundled {
            pool.entries.drain(..).for_each(|entry| self.queue.remove(entry));
            pool.bundle = is_bundled.then(|| pool.weigh(context));
        }
        if is_bundled && pool.entries.is_empty() {
            pool.entries.push(self.queue.add(id, None));
        } else if !is_bundled && pairs != pool.entries.len() as u64 {
            self.add_missing_pairs(context, id);
        } else if !is_bundled {
            pool.entries.sort_unstable_by_key(|&entry| self.queue.entries[entry as usize].pair);
        }
        let pool = &mut self.pools[id as usize];
        if pool.members.is_empty() {
            let pools = &mut tree[pool.home].pools;
            if let Ok(at) = pools.binary_search_by_key(&pool.link, |&(link, _)| link) {
                pools.remove(at);
            }
            pool.members.shrink_to(BUNDLE_ABOVE as usize);
            self.free.push(id);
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
