//! Takes the tree's news to the entries that read it, and brings those up to date.

use std::mem::take;

use super::pool::{Place, PoolId, Role};
use super::{Bundle, Context, Product, Reactions, find_pool};
use crate::machine::kinds::{ANY_PARTICLE, tally};
use crate::machine::offers::Reader;
use crate::machine::{Calculus, Group, KindId, NodeId, Quantity, Shape, Site, Tree};

impl Reactions {
    #[inline]
    pub fn settle<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C) {
        self.read_news(tree, calculus);
        self.update_queue(tree, calculus);
    }

    #[inline]
    pub fn read_news<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C) {
        let kinds = calculus.kinds();
        self.drop_old_factors();
        if !kinds.tallies.is_empty() {
            tree.update_tallies(calculus);
        }
        if !tree.touched().is_empty() {
            self.follow_nodes(tree, calculus);
        }
        let context = Context { tree, calculus };
        for &(id, particle) in tree.changed_particles() {
            self.follow_quantity(context, id, particle);
            if kinds.has_any_particle_reader {
                self.follow_quantity(context, id, ANY_PARTICLE);
            }
        }
        for &(id, index) in tree.changed_tallies() {
            self.follow_quantity(context, id, tally(index as usize));
        }
    }

    #[inline]
    pub fn update_queue<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C) {
        if !self.dirty.is_sorted() {
            self.dirty.sort_unstable();
        }
        for index in 0..self.dirty.len() {
            let id = self.dirty[index].1;
            if take(&mut self.pools[id as usize].is_reshaped) {
                self.reshapes += 1;
                self.reshape(tree, calculus, id);
            }
            self.update_pool(Context { tree, calculus }, id);
        }
        self.dirty.clear();
        if self.queue.has_many_gaps() {
            self.queue
                .close_gaps(|it, id| self.pools[it.pool as usize].entries[it.index as usize] = id);
        }
    }

    #[inline(always)]
    fn update_pool<C: Calculus>(&mut self, context: Context<'_, C>, id: PoolId) {
        let pool = &mut self.pools[id as usize];
        pool.is_dirty = false;
        let mut stale = take(&mut pool.stale) & ((1_u64 << pool.entries.len()) - 1) as u32;
        if pool.entries.is_empty() {
            return;
        }
        let shared = pool.known_shared(context);
        if let Some(bundle) = &pool.bundle {
            if context.calculus.kinds()[pool.kind].has_formula[Site::Joint as usize] {
                return self.update_joint(context, id, shared);
            }
            return self.queue.update(pool.entries[0], bundle.propensity(context, pool, shared));
        }
        while stale != 0 {
            let id = pool.entries[stale.trailing_zeros() as usize];
            stale &= stale - 1;
            let entry = &mut self.queue.entries[id as usize];
            let Some(pair) = entry.pair else { continue };
            if entry.weight.is_nan() {
                entry.weight = context.pair_weight(pool, pair);
            }
            let propensity = context.propensity(pool, shared, pair, entry.weight);
            self.queue.update(id, propensity);
        }
    }

    #[inline(never)]
    fn update_joint<C: Calculus>(&mut self, context: Context<'_, C>, id: PoolId, shared: Product) {
        let pool = &mut self.pools[id as usize];
        self.passed_over += pool.members.len() as u64;
        if let Some(Bundle::Joint(profiles)) = &mut pool.bundle {
            profiles.refresh(context, pool.home, shared);
        }
        let (entry, rate) = (pool.entries[0], pool.propensity(context, shared, None));
        match &mut pool.bundle {
            Some(Bundle::Joint(profiles)) => {
                profiles.time(context.calculus, (&mut self.queue, entry), rate)
            }
            _ => self.queue.update(entry, rate),
        }
    }

    fn follow_nodes<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C) {
        // Removing a member moves another, so every pool must first know who its members are.
        for index in 0..tree.touched().len() {
            let id = tree.touched()[index];
            let node = &mut tree[id];
            if take(&mut node.news.has_taken_over) {
                for place in &node.places {
                    self.pools[place.pool as usize].members[place.slot as usize].node = id;
                }
                node.pools.iter().for_each(|&(_, pool)| self.pools[pool as usize].home = id);
            }
        }
        for index in 0..tree.touched().len() {
            let id = tree.touched()[index];
            let news = take(&mut tree[id].news);
            if news.needs_places || tree[id].is_dead {
                while let Some(&place) = tree[id].places.last() {
                    self.leave(tree, place);
                    tree[id].places.pop();
                }
            }
            if tree[id].is_dead {
                continue;
            }
            if news.has_new_label {
                self.follow_label(Context { tree, calculus }, id);
            }
            if news.needs_places {
                self.join(tree, calculus, id);
                self.follow_surroundings(tree, id);
            }
            if news.has_new_count {
                self.follow_count(Context { tree, calculus }, id);
            }
        }
    }

    /// A count is a factor of the species' own reactions and of all those inside it.
    fn follow_count<C: Calculus>(&mut self, context: Context<'_, C>, id: NodeId) {
        let tree = context.tree;
        let groups = &context.calculus.reactions(tree[id].label).groups;
        for (&Place { pool: pool_id, slot }, group) in tree[id].places.iter().zip(groups) {
            let pool = &mut self.pools[pool_id as usize];
            if let Some(bundle) = &mut pool.bundle {
                bundle.reweigh(context, slot, id, group);
            } else if !pool.is_reshaped {
                let all =
                    |side: usize| pool.entries_of(slot, side, 0..group.sides[side].len() as u32);
                pool.stale |= all(0) | all(1);
            }
            self.mark(pool_id);
        }
        for inner in tree.subtree(id) {
            tree[inner].pools.iter().for_each(|&(_, pool)| self.mark_all_of(pool));
        }
    }

    /// A new label has other offers for the children, and is another place for what is inside.
    fn follow_label<C: Calculus>(&mut self, context: Context<'_, C>, id: NodeId) {
        let kinds = context.calculus.kinds();
        for &(kind, pool_id) in &context.tree[id].pools {
            let pool = &mut self.pools[pool_id as usize];
            if pool.shape == Shape::Parent {
                pool.is_reshaped = true;
                if pool.bundle.is_none() {
                    pool.entries.drain(..).for_each(|entry| self.queue.remove(entry));
                }
            }
            if pool.shape == Shape::Parent || kinds[kind].has_formula[Site::Here as usize] {
                self.mark_all_of(pool_id);
            }
        }
        self.mark_in_children(context.tree, id, &kinds.outer_label_readers);
    }

    /// A parent that reacts with its child does so in the compartment around it.
    fn follow_surroundings(&mut self, tree: &Tree, id: NodeId) {
        for &(_, pool) in &tree[id].pools {
            if self.pools[pool as usize].shape == Shape::Parent {
                self.mark_all_of(pool);
            }
        }
    }

    #[inline]
    fn follow_quantity<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        id: NodeId,
        quantity: Quantity,
    ) {
        let (node, kinds) = (&context.tree[id], context.calculus.kinds());
        if node.is_dead {
            return;
        }
        let offers = context.calculus.reactions(node.label);
        for &reader in offers.readers.all(quantity) {
            let group = reader.group as usize;
            self.reweigh(context, (id, node.places[group]), &offers.groups[group], reader);
        }
        if !node.pools.is_empty() {
            self.mark_in(context.tree, id, kinds.readers.all(quantity));
        }
        if node.children() > 0 {
            self.mark_in_children(context.tree, id, kinds.outer_readers.all(quantity));
        }
    }

    #[inline]
    fn mark_in(&mut self, tree: &Tree, home: NodeId, kinds: &[KindId]) {
        for pool in kinds.iter().filter_map(|&kind| find_pool(tree, home, kind)) {
            self.mark_all_of(pool);
            // What is read there may be the host's own.
            let pool = &self.pools[pool as usize];
            if pool.shape == Shape::Parent {
                pool.entries
                    .iter()
                    .for_each(|&it| self.queue.entries[it as usize].weight = f64::NAN);
            }
        }
    }

    #[inline]
    fn mark_in_children(&mut self, tree: &Tree, id: NodeId, kinds: &[KindId]) {
        if !kinds.is_empty() {
            tree.children(id).for_each(|child| self.mark_in(tree, child, kinds));
        }
    }

    /// Follows a change in the weight of one offer.
    #[inline(always)]
    fn reweigh<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        (node, Place { pool: id, slot }): (NodeId, Place),
        group: &Group,
        Reader { side, offer, .. }: Reader,
    ) {
        let pool = &mut self.pools[id as usize];
        if let Some(bundle) = &mut pool.bundle {
            bundle.reweigh(context, slot, node, group);
        } else if !pool.is_reshaped && pool.is_solitary {
            let index = u32::from(pool.members[slot as usize].offers_before[0]) + offer;
            let weight = context.weight(group.kind, 0, node, &group.sides[0][offer as usize]);
            self.queue.entries[pool.entries[index as usize] as usize].weight = weight;
            pool.stale |= 1 << index;
        } else {
            for (&entry, index) in pool.entries.iter().zip(0..) {
                let entry = &mut self.queue.entries[entry as usize];
                if entry
                    .pair
                    .is_some_and(|it| [it.first, it.second][side as usize] == Role { slot, offer })
                {
                    entry.weight = f64::NAN;
                    pool.stale |= 1 << index;
                }
            }
        }
        self.mark(id);
    }
}
