//! Hints that start loading what a local step will read. They change nothing but its speed.
//!
//! Among thousands of cells a step mostly waits for memory. Loads that are started together are
//! waited for together, so these functions start many and wait for as few as they can.

use prefetch_index::prefetch_index;

use super::plan::Plans;
use crate::chance::Generator;
use crate::machine::calculus::Calculus;
use crate::machine::ids::{NodeId, Place};
use crate::machine::reactions::{Bundle, QueuedPool, Reactions};
use crate::machine::state::Machine;
use crate::machine::tree::Tree;

/// Up to this many species stay in the cache, where the hints would cost more than they save.
const MOST_IN_CACHE: usize = 2000;
const CACHE_LINE: usize = 64;

/// Starts loading the first three cache lines of some items.
#[inline]
fn prefetch_start<T>(items: &[T]) {
    for line in 0..3 {
        prefetch_index(items, items.len().wrapping_sub(1).min(line * CACHE_LINE / size_of::<T>()));
    }
}

#[inline]
pub fn before_draw<C: Calculus>(
    machine: &Machine<C>,
    queued: &QueuedPool,
    generator: &Generator,
    plans: &Plans,
) {
    if queued.pool.members.len() > MOST_IN_CACHE {
        prefetch_drawn_cell(machine, queued, generator.clone(), plans);
    }
}

/// Makes the draw on a copy of the generator, to learn early which cell it will pick.
#[inline(never)]
fn prefetch_drawn_cell<C: Calculus>(
    Machine { tree, reactions, .. }: &Machine<C>,
    QueuedPool { pool, bundle, .. }: &QueuedPool,
    mut generator: Generator,
    plans: &Plans,
) {
    let Some(Bundle::Singles(singles)) = bundle.as_ref() else { return };
    if singles.sums.total().is_nan() {
        return;
    }
    let prefetch_members = |first| prefetch_start(pool.members.get(first..).unwrap_or_default());
    let slot = singles.sums.choose_with_hint(&mut generator, prefetch_members);
    let Some(member) = pool.members.get(slot) else { return };
    tree.prefetch_node(member.node);
    prefetch_index(std::slice::from_ref(&tree[member.node].places), 0);
    prefetch_index(std::slice::from_ref(&tree[member.node].identity), 0);

    // The cell is likely to have the first member's label, and the same slot in all its pools. Going
    // by that guess saves waiting for its node.
    let (like, group) = (&tree[pool.members[0].node], pool.members[0].group);
    let plan = plans.first_of(like.label, group);
    for dependent in plan.iter().flat_map(|it| &it.dependents).flatten() {
        let other = &reactions.pools[like.places[dependent.group as usize].pool as usize];
        if let Some(Bundle::Singles(singles)) = &other.bundle {
            singles.sums.prefetch(slot);
        }
    }
    let node = &tree[member.node];
    prefetch_start(&node.places);
    tree.index.prefetch(node.parent, node.hash);
    if let Some(plan) = plan {
        tree.index.prefetch(node.parent, plan.inside.hash_after(node));
    }
}

/// Starts loading the weights of the two species between which an instance moves.
#[inline]
pub fn before_move(tree: &Tree, reactions: &Reactions, species: [NodeId; 2]) {
    if tree.nodes_in_use() <= MOST_IN_CACHE {
        return;
    }
    for id in species {
        for &Place { pool, slot } in &tree[id].places {
            let queued = &reactions.pools[pool as usize];
            if tree[id].is_dead {
                prefetch_index(&queued.pool.members, slot as usize);
            }
            if let Some(Bundle::Singles(singles)) = &queued.bundle {
                singles.prefetch(slot as usize);
            }
        }
    }
}
