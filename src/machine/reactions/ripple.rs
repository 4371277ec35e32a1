//! Settling a step that has changed a few particles of one instance, and nothing else.
//!
//! It is known beforehand which entries that concerns, so they are weighed and timed in one go. The
//! queue ends just as [`Reactions::settle`] would leave it.

use smallvec::SmallVec;

use super::pool::{Place, Pool};
use super::singles::Singles;
use super::{Bundle, Context, EntryId, Queue, Reactions};
use crate::machine::offers::Stale;
use crate::machine::{Calculus, Group, Node, NodeId, Tree};

/// A pool's entry at `index`, whose own factors come to `weight`, with its propensity.
#[inline(always)]
pub(super) fn weighed<C: Calculus>(
    context: Context<'_, C>,
    pool: &mut Pool,
    index: u32,
    weight: f64,
) -> (EntryId, f64) {
    let sound = pool.known_shared(context).times(weight).if_sound();
    (pool.entries[index as usize], sound.unwrap_or_else(|| careful(context, pool, index)))
}

struct Ripple<'a, C> {
    context: Context<'a, C>,
    id: NodeId,
    fired: EntryId,
}

impl<C: Calculus> Ripple<'_, C> {
    /// As parameters, the pools and the queue are known not to overlap the rest.
    #[inline(never)]
    fn spread(
        &self,
        (tree, places): (&Tree, &[Place]),
        slot_at: impl Fn(Place) -> u32,
        stale: &[Stale],
        pools: &mut [Pool],
        queue: &mut Queue,
    ) {
        let (id, mut gain) = (self.id, 0.0);
        let spent = queue.entries[self.fired as usize].pool;
        for stale in stale {
            let place = places[stale.group as usize];
            let (pool, slot) = (place.pool, slot_at(place));
            let (is_spent, pool) = (pool == spent, &mut pools[pool as usize]);
            let (index, weight) = if let Some(Bundle::Singles(singles)) = &mut pool.bundle {
                gain += stale.picks.gain(stale.shift, tree, id);
                if !stale.ends_group {
                    continue;
                }
                if gain == 0.0 && singles.sums.is_exact() {
                    if !is_spent {
                        continue;
                    }
                } else if !singles.sums.add(slot as usize, gain) {
                    self.weigh_group(stale, singles, slot);
                }
                gain = 0.0;
                (0, singles.sums.total())
            } else {
                let index = u32::from(pool.members[slot as usize].offers_before[0]) + stale.offer;
                let weight =
                    stale.picks.weight(tree, id).unwrap_or_else(|| self.weigh_offer(stale));
                queue.entries[pool.entries[index as usize] as usize].weight = weight;
                (index, weight)
            };
            let (entry, propensity) = weighed(self.context, pool, index, weight);
            queue.follow(entry, propensity, self.fired);
        }
    }

    fn group(&self, stale: &Stale) -> &Group {
        let Context { tree, calculus } = self.context;
        &calculus.reactions(tree[self.id].label).groups[stale.group as usize]
    }

    #[cold]
    #[inline(never)]
    fn weigh_group(&self, stale: &Stale, singles: &mut Singles, slot: u32) {
        singles.sums.set(slot as usize, self.context.unit(self.id, self.group(stale)));
    }

    #[cold]
    #[inline(never)]
    fn weigh_offer(&self, stale: &Stale) -> f64 {
        let group = self.group(stale);
        self.context.offer(group.kind, 0, self.id, &group.sides[0][stale.offer as usize]).weight()
    }
}

impl Reactions {
    /// The instance is a species of its own, before the step and after it.
    #[inline(always)]
    pub fn ripple<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        id: NodeId,
        stale: &[Stale],
        fired: EntryId,
    ) {
        self.drop_old_factors();
        let (node, ripple) = (&context.tree[id], Ripple { context, id, fired });
        let stale =
            if node.has_ordered_places { stale } else { &self.in_drawing_order(node, stale) };
        let own = (context.tree, &node.places[..]);
        ripple.spread(own, |place| place.slot, stale, &mut self.pools, &mut self.queue);
    }

    /// A sibling whose places can stand for those of the species in this `slot` of the pool that has
    /// `fired`. It is the same one step after step, so they are in the cache.
    #[inline(always)]
    pub fn stand_in(&self, tree: &mut Tree, fired: EntryId, slot: u32) -> Option<NodeId> {
        let members = &self.entry(fired).1.members;
        let (first, label) = (members[0].node, tree[members[0].node].label);
        let node = &mut tree[members[slot as usize].node];
        node.has_one_slot = node.has_one_slot || node.places.iter().all(|it| it.slot == slot);
        (node.has_one_slot && node.has_ordered_places && node.label == label).then_some(first)
    }

    /// [`Self::ripple`] by the places of a [`Self::stand_in`].
    #[inline(always)]
    pub fn ripple_like<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        (id, slot, stand_in): (NodeId, u32, NodeId),
        stale: &[Stale],
        fired: EntryId,
    ) {
        self.drop_old_factors();
        let like = (context.tree, &context.tree[stand_in].places[..]);
        Ripple { context, id, fired }.spread(
            like,
            |_| slot,
            stale,
            &mut self.pools,
            &mut self.queue,
        );
    }

    #[inline(never)]
    fn in_drawing_order(&self, node: &Node, stale: &[Stale]) -> SmallVec<[Stale; 16]> {
        let mut ordered = SmallVec::<[Stale; 16]>::from_slice(stale);
        ordered.sort_by_key(|it| self.pools[node.places[it.group as usize].pool as usize].serial);
        ordered
    }
}

#[cold]
fn careful<C: Calculus>(context: Context<'_, C>, pool: &Pool, index: u32) -> f64 {
    let pair = pool.bundle.is_none().then(|| pool.pairs(context).nth(index as usize)).flatten();
    pool.propensity(context, context.shared(pool), pair)
}
