//! Settling a step in which one instance has gone from a species to a sibling with the same label.
//!
//! The two are in the same pools. While those are bundles, no entry comes or goes, and the queue ends
//! just as [`Reactions::settle`] would leave it.

use std::mem::take;

use prefetch_index::prefetch_index;

use super::pool::{Place, Pool, PoolId, UNBUNDLE_BELOW};
use super::ripple::weighed;
use super::singles::Singles;
use super::{Bundle, Context, EntryId, Queue, Reactions};
use crate::machine::tree::FAR;
use crate::machine::{Calculus, NodeId, Tree};

#[inline(always)]
fn singles_of(pool: &mut Pool) -> Option<&mut Singles> {
    if let Some(Bundle::Singles(singles)) = &mut pool.bundle { Some(singles) } else { None }
}

impl Reactions {
    /// The species that it left may have ended, or else the other be new. They have no children, and
    /// all their offers are solitary. False if the step has to be settled in full after all.
    #[inline(never)]
    pub fn regroup<C: Calculus>(
        &mut self,
        (tree, calculus): (&mut Tree, &C),
        [from, to]: [NodeId; 2],
        fired: EntryId,
    ) -> bool {
        self.drop_old_factors();
        if tree.nodes_in_use() > FAR {
            self.fetch_places(tree, [from, to]);
        }
        let spent = self.queue.entries[fired as usize].pool;
        let was_either_single = tree[to].count <= 2 || tree[from].is_dead;
        if was_either_single {
            if !self.keeps_bundles(tree, from) {
                return false;
            }
            self.make_ready_to_join((tree, calculus), [from, to]);
        }
        if tree[from].is_dead {
            self.replace(tree, [from, to]);
        } else if move_one(tree, [from, to], spent, &mut self.pools, &mut self.dirty).is_none() {
            self.dirty.clear();
            return false;
        }
        (tree[from].news, tree[to].news) = Default::default();
        if !tree[to].has_ordered_places {
            self.dirty.sort_unstable();
        }
        retime(Context { tree, calculus }, &self.dirty, fired, &mut self.pools, &mut self.queue);
        self.dirty.clear();
        true
    }

    #[inline(never)]
    fn fetch_places(&mut self, tree: &Tree, species: [NodeId; 2]) {
        for id in species {
            for &Place { pool, slot } in &tree[id].places {
                let pool = &mut self.pools[pool as usize];
                if tree[id].is_dead {
                    prefetch_index(&pool.members, slot as usize);
                }
                singles_of(pool).into_iter().for_each(|singles| singles.fetch(slot as usize));
            }
        }
    }

    /// Whether all of a species' pools are bundles, and stay so if it has ended.
    #[inline]
    fn keeps_bundles(&self, tree: &Tree, id: NodeId) -> bool {
        let least = if tree[id].is_dead { UNBUNDLE_BELOW as usize } else { 0 };
        tree[id].places.iter().all(|place| {
            let pool = &self.pools[place.pool as usize];
            pool.bundle.is_some() && pool.members.len() > least
        })
    }

    /// Sees to it that the bundles know what one instance of `to` weighs.
    #[inline(never)]
    fn make_ready_to_join<C: Calculus>(
        &mut self,
        (tree, calculus): (&mut Tree, &C),
        [from, to]: [NodeId; 2],
    ) {
        if tree[to].count == 2 {
            for &Place { pool, slot } in &tree[to].places {
                let singles = singles_of(&mut self.pools[pool as usize]).into_iter();
                singles.for_each(|it| it.set_unit(slot as usize, it.sums.get(slot as usize)));
            }
        }
        if !tree[to].news.needs_places {
            return;
        }
        let (groups, mut places) =
            (&calculus.reactions(tree[to].label).groups, take(&mut tree[to].places));
        places.reserve_exact(groups.len());
        for (place, (group, index)) in tree[from].places.iter().zip(groups.iter().zip(0..)) {
            let pool = &mut self.pools[place.pool as usize];
            let slot = pool.add_member(to, (group, index));
            if let Some(singles) = singles_of(pool) {
                singles.sums.make_room_for(slot as usize);
                singles.set_unit(slot as usize, Context { tree, calculus }.unit(to, group));
            }
            places.push(Place { slot, ..*place });
        }
        (tree[to].places, tree[to].has_ordered_places) = (places, tree[from].has_ordered_places);
    }

    /// The last instance of `from` has joined `to`.
    #[inline(never)]
    fn replace(&mut self, tree: &mut Tree, [from, to]: [NodeId; 2]) {
        let mut left = take(&mut tree[from].places);
        for (group, Place { pool: id, slot }) in left.drain(..).enumerate() {
            let pool = &mut self.pools[id as usize];
            self.dirty.push((pool.serial, id));
            let last = pool.remove_member(tree, slot);
            if let Some(singles) = singles_of(pool) {
                singles.swap_remove(slot as usize, last);
                singles.add_one(tree[to].places[group].slot as usize, tree[to].count);
            }
        }
        tree[from].places = left;
    }
}

/// Lists the pools that need a new time. None if one is no bundle; what has been done by then does no
/// harm. As parameters, the pools and the list are known not to overlap the rest.
#[inline(never)]
fn move_one(
    tree: &Tree,
    [from, to]: [NodeId; 2],
    spent: PoolId,
    pools: &mut [Pool],
    changed: &mut Vec<(u64, PoolId)>,
) -> Option<()> {
    let (left, joined) = (&tree[from], &tree[to]);
    for (old, new) in left.places.iter().zip(&joined.places[..]) {
        let pool = &mut pools[new.pool as usize];
        let slots = [old.slot as usize, new.slot as usize];
        if singles_of(pool)?.move_one(slots, || [left.count, joined.count]) || new.pool == spent {
            changed.push((pool.serial, new.pool));
        }
    }
    Some(())
}

#[inline(always)]
fn retime<C: Calculus>(
    context: Context<'_, C>,
    changed: &[(u64, PoolId)],
    fired: EntryId,
    pools: &mut [Pool],
    queue: &mut Queue,
) {
    for &(_, pool) in changed {
        let pool = &mut pools[pool as usize];
        let total = singles_of(pool).map_or(0.0, |it| it.sums.total());
        let (entry, propensity) = weighed(context, pool, 0, total);
        queue.follow(entry, propensity, fired);
    }
}
