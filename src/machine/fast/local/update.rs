//! What a local step does to the queue. The result is what the general update would leave.

use std::mem::take;
use std::slice::SliceIndex;

use super::plan::Dependent;
use super::prefetch;
use crate::machine::calculus::Calculus;
use crate::machine::ids::{EntryIndex, NodeId, Place, PoolId};
use crate::machine::offers::Offer;
use crate::machine::reactions::{
    Bundle, Context, OUTSIDE, Pair, Queue, QueuedPool, Reactions, Role, Singles, UNBUNDLE_BELOW,
};
use crate::machine::tree::Tree;
use crate::sorting::Sorting;

/// The new propensities of one step. They are collected first, because entries must take their
/// random numbers in the order of their ranks.
#[derive(Debug, Default)]
pub struct Updates(Vec<(u64, EntryIndex, f64)>);

#[inline]
fn singles_of(queued: &mut QueuedPool) -> Option<&mut Singles> {
    if let Some(Bundle::Singles(singles)) = &mut queued.bundle { Some(singles) } else { None }
}

impl Updates {
    /// Follows a step of an instance that is a species of its own, both before and after.
    #[inline]
    pub fn after_change<C: Calculus>(
        &mut self,
        tree: &Tree,
        calculus: &C,
        reactions: &mut Reactions,
        (id, dependents): (NodeId, &[Dependent]),
        fired: EntryIndex,
    ) {
        self.reweigh(tree, calculus, (id, dependents), &mut reactions.pools);
        self.apply(&mut reactions.queue, fired);
    }

    /// This is not inlined, because the compiler then knows that its arguments do not overlap.
    #[inline(never)]
    fn reweigh<C: Calculus>(
        &mut self,
        tree: &Tree,
        calculus: &C,
        (id, dependents): (NodeId, &[Dependent]),
        pools: &mut [QueuedPool],
    ) {
        let (context, node) = (Context { tree, calculus }, &tree[id]);
        let places = &node.places[..];
        for dependent in dependents {
            let Place { pool, slot } = places[dependent.group as usize];
            let queued = &mut pools[pool as usize];
            if let Some(singles) = singles_of(queued) {
                if dependent.has_new_weight {
                    let weight = match &dependent.weights {
                        Some(weights) => {
                            weights.iter().fold(0.0, |sum, it| sum + it.value(tree, id))
                        }
                        None => weight_by_definition(context, (id, dependent.group), ..),
                    };
                    singles.sums.set(slot as usize, weight);
                }
                self.push_bundle(context, queued);
                continue;
            }
            for &offer in &dependent.offers {
                let position = u32::from(queued.pool.members[slot as usize].grid.starts[0]) + offer;
                let weight = match (&dependent.weights, offer as usize) {
                    (Some(weights), at) => weights[at].value(tree, id),
                    (None, at) => weight_by_definition(context, (id, dependent.group), at..=at),
                };
                let pair =
                    Pair { first: Role { slot, offer }, second: Role { slot: OUTSIDE, offer: 0 } };
                let shared = queued.known_shared(context);
                let propensity = context.single((&queued.pool, pair), shared, weight);
                queued.unweighed |= 1 << position;
                self.0.push((queued.rank(position), queued.entries[position as usize], propensity));
            }
        }
    }

    /// Follows a step in which one instance has moved to a sibling with the same label. Either the
    /// species that it left may have ended, or the one that it joined may be new.
    ///
    /// The two are in the same pools, and while those are bundles no entry comes or goes. Otherwise
    /// this returns false. The general update weighs both species afresh, so it does not matter what
    /// has been done to their weights by then.
    #[inline(never)]
    pub fn after_move<C: Calculus>(
        &mut self,
        tree: &mut Tree,
        calculus: &C,
        reactions: &mut Reactions,
        [from, to]: [NodeId; 2],
        fired: EntryIndex,
    ) -> bool {
        prefetch::before_move(tree, reactions, [from, to]);
        if tree[to].count <= 2 || tree[from].is_dead {
            if !stays_bundled(tree, reactions, from) {
                return false;
            }
            prepare_to_join(tree, calculus, reactions, [from, to]);
        }
        if tree[from].is_dead {
            self.replace(tree, calculus, reactions, [from, to]);
        } else {
            let fired_pool = reactions.queue.entries[fired as usize].pool;
            if self.move_one(tree, calculus, &mut reactions.pools, [from, to], fired_pool).is_none()
            {
                self.0.clear();
                return false;
            }
        }
        (tree[from].dirty, tree[to].dirty) = Default::default();
        self.apply(&mut reactions.queue, fired);
        true
    }

    /// Moves the instance's weight in each pool. Returns `None` at a pool that is not a bundle.
    #[inline(never)]
    fn move_one<C: Calculus>(
        &mut self,
        tree: &Tree,
        calculus: &C,
        pools: &mut [QueuedPool],
        [from, to]: [NodeId; 2],
        fired_pool: PoolId,
    ) -> Option<()> {
        let (context, left, joined) = (Context { tree, calculus }, &tree[from], &tree[to]);
        for (old, new) in left.places.iter().zip(&joined.places[..]) {
            let queued = &mut pools[new.pool as usize];
            let slots = [old.slot as usize, new.slot as usize];
            let is_changed = singles_of(queued)?.move_one(slots, || [left.count, joined.count]);
            if is_changed || new.pool == fired_pool {
                self.push_bundle(context, queued);
            }
        }
        Some(())
    }

    /// Takes a species out of its pools, after its last instance has joined `to`.
    fn replace<C: Calculus>(
        &mut self,
        tree: &mut Tree,
        calculus: &C,
        reactions: &mut Reactions,
        [from, to]: [NodeId; 2],
    ) {
        let mut places = take(&mut tree[from].places);
        for (group, Place { pool, slot }) in places.drain(..).enumerate() {
            let queued = &mut reactions.pools[pool as usize];
            let last = queued.pool.remove_member(tree, slot);
            if let Some(singles) = singles_of(queued) {
                singles.swap_remove(slot as usize, last);
                singles.add_one(tree[to].places[group].slot as usize, tree[to].count);
            }
            self.push_bundle(Context { tree, calculus }, queued);
        }
        // The node keeps the allocation for when it is reused.
        tree[from].places = places;
    }

    #[inline(always)]
    fn push_bundle<C: Calculus>(&mut self, context: Context<'_, C>, queued: &mut QueuedPool) {
        let shared = queued.known_shared(context);
        if let Some(bundle @ Bundle::Singles(_)) = &queued.bundle {
            let propensity = bundle.propensity(context, &queued.pool, shared);
            self.0.push((queued.rank(0), queued.entries[0], propensity));
        }
    }

    #[inline(never)]
    fn apply(&mut self, queue: &mut Queue, fired: EntryIndex) {
        if !self.0.is_sorted_by_key(|update| update.0) {
            self.0.order_by_key(|update| update.0);
        }
        for &(_, index, propensity) in &self.0 {
            queue.update_after(index, propensity, fired);
        }
        self.0.clear();
    }
}

/// The summed weight of some offers of one group, where those have not been compiled.
#[inline(never)]
fn weight_by_definition<C: Calculus>(
    context: Context<'_, C>,
    (id, group): (NodeId, u32),
    offers: impl SliceIndex<[Offer], Output = [Offer]>,
) -> f64 {
    let group = &context.calculus.offers(context.tree[id].label).groups[group as usize];
    context.instance_weight(group.kind, 0, (id, &group.sides[0][offers]))
}

/// Whether all of a species' pools are bundles, and will still be if the species has ended.
#[inline]
fn stays_bundled(tree: &Tree, reactions: &Reactions, id: NodeId) -> bool {
    let least = if tree[id].is_dead { UNBUNDLE_BELOW as usize } else { 0 };
    tree[id].places.iter().all(|place| {
        let queued = &reactions.pools[place.pool as usize];
        queued.bundle.is_some() && queued.pool.members.len() > least
    })
}

/// Makes sure that the bundles list `to`, and know the weight of one of its instances.
fn prepare_to_join<C: Calculus>(
    tree: &mut Tree,
    calculus: &C,
    reactions: &mut Reactions,
    [from, to]: [NodeId; 2],
) {
    if tree[to].count == 2 {
        // It had a single instance, so the weight of its slot is that of one instance.
        for &Place { pool, slot } in &tree[to].places {
            if let Some(singles) = singles_of(&mut reactions.pools[pool as usize]) {
                singles.set_unit(slot as usize, singles.sums.get(slot as usize));
            }
        }
    }
    if tree[to].dirty.needs_places {
        let (groups, mut places) =
            (&calculus.offers(tree[to].label).groups, take(&mut tree[to].places));
        places.reserve_exact(groups.len());
        for (place, (group, index)) in tree[from].places.iter().zip(groups.iter().zip(0..)) {
            let queued = &mut reactions.pools[place.pool as usize];
            let slot = queued.pool.add_member(to, (group, index));
            if let Some(singles) = singles_of(queued) {
                singles.sums.make_room_for(slot as usize);
                singles.set_unit(slot as usize, Context { tree, calculus }.first_weight(to, group));
            }
            places.push(Place { slot, ..*place });
        }
        tree[to].places = places;
    }
}
