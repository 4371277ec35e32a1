//! Repeating cached steps, many at a time.

use super::cache::ShapeCache;
use super::dependents::Dependent;
use super::network::Network;
use super::pending::Batch;
use super::step::CachedStep;
use super::values::multiply;
use crate::machine::calculus::Calculus;
use crate::machine::fast::interface::Budget;
use crate::machine::ids::{EntryIndex, NodeId};
use crate::machine::next::Due;
use crate::machine::reactions::{Context, Product, QueuedPool};
use crate::machine::state::Machine;

/// Asking for the margin costs more than it saves in a batch of fewer steps than this.
const SHORTEST_BATCH: u64 = 3;
/// After such a batch, this many go without a margin, and so have one step each.
const MARGIN_BACKOFF: u32 = 16;
/// A cached step that splits and merges saves about this many times what any other one does.
const SAVING_OF_A_MOVE: u64 = 3;

/// Takes cached steps for as long as the earliest entry has one whose guards hold. Returns how many
/// it took, and roughly how many steps' time that has saved.
#[inline]
pub fn repeat<C: Calculus>(
    cache: &mut ShapeCache,
    machine: &mut Machine<C>,
    budget: Budget,
) -> (u64, i64) {
    let most = within_limits(cache, machine, budget.steps);
    let given_margin = margin(cache, machine, most);
    let (most, mut margin) = given_margin.map_or((most.min(1), 0), |margin| (most, margin));
    // Only the first step has been looked ahead to, so a batch ends before any window does, and before
    // a later candidate of a varying rate.
    let until = budget.until.min(machine.alarm.next_down());
    let ShapeCache { network: Network { values, nodes, .. }, steps, pending, .. } = cache;
    let mut batch = Batch::new(machine, pending, (steps, nodes));
    let (mut taken, mut last) = (0, 0);
    // The dependents of the last step that have to be updated from the tree.
    let mut left: &[Dependent] = &[];
    'batch: while taken < most {
        let Ok((due @ Due::Stochastic(fired, _), time)) = batch.earliest() else { break };
        let Some(step) = steps[fired as usize].as_deref() else { break };
        if time > until
            || (step.has_varying_rate && taken > 0)
            || !batch.splits_as_cached(fired, step)
            || !step.merge_guards.iter().all(|guard| guard.holds(values))
        {
            break;
        }
        debug_assert!(batch.is_in_order(step), "entries draw in the order of their ranks");
        batch.take((due, time), fired, step);
        (taken, last) = (taken + 1, fired);
        values.apply(&step.value_changes, batch.calculus());
        let reals = &values.reals[..];
        for (at, &Dependent { entry, worth, matches, .. }) in
            step.dependents.entries.iter().enumerate()
        {
            let product =
                Product { matches: multiply(matches, reals), worth: reals[worth as usize] };
            let Some(propensity) = product.if_sound() else {
                left = &step.dependents.entries[at..];
                break 'batch;
            };
            batch.update(entry, propensity, fired);
        }
        let Some(rest) = margin.checked_sub(step.margin_used) else { break };
        margin = rest;
    }
    let Some(step) = (taken > 0).then(|| steps[last as usize].as_deref()).flatten() else {
        return (0, 0);
    };
    let saved = (taken + (SAVING_OF_A_MOVE - 1) * batch.moves) as i64;
    let machine = batch.finish();
    if !left.is_empty() {
        update_from_tree(machine, nodes, (step, left), last);
    }
    let tree = &mut machine.tree;
    (tree.splits, tree.merges) = step.moves.as_ref().map_or((0, 0), |it| (it.splits, it.merges));
    if machine.calculus.kinds().has_scheduled {
        machine.follow_calculus(Some(step.kind));
        if given_margin.is_some() && taken < SHORTEST_BATCH {
            cache.margin_backoff = MARGIN_BACKOFF;
        }
    }
    (taken, saved)
}

/// How many of the `wanted` steps are sure to stay within every limit.
#[inline]
fn within_limits<C: Calculus>(cache: &ShapeCache, machine: &Machine<C>, wanted: u64) -> u64 {
    let (copies, species) = cache.most_growth;
    let fits = |steps: u64| {
        copies.saturating_mul(steps) <= machine.room_for_copies()
            && machine.has_room_for_species(species * (steps as usize - 1))
    };
    if fits(wanted) { wanted } else { u64::from(fits(1)) }
}

/// How far the watched particles may change before the scheduled times must be looked at again. It is
/// `None` if they must be looked at after the first step.
#[inline]
fn margin<C: Calculus>(cache: &mut ShapeCache, machine: &Machine<C>, most: u64) -> Option<u64> {
    if !machine.calculus.kinds().has_scheduled {
        return Some(0);
    }
    if most < SHORTEST_BATCH || cache.margin_backoff > 0 {
        cache.margin_backoff = cache.margin_backoff.saturating_sub(1);
        return None;
    }
    // It is kept below the maximum, which stands for a step that uses up any margin.
    machine.calculus.margin(&machine.tree).map(|margin| margin.min(u64::MAX - 1))
}

/// Updates the entries that a network cannot compute: bundles, joint formulas and faults.
#[cold]
fn update_from_tree<C: Calculus>(
    Machine { tree, calculus, reactions, .. }: &mut Machine<C>,
    nodes: &[NodeId],
    (step, left): (&CachedStep, &[Dependent]),
    fired: EntryIndex,
) {
    let context = Context { tree, calculus };
    for id in step.dependents.bundled.iter().map(|&position| nodes[position]) {
        for (place, group) in tree[id].places.iter().zip(&calculus.offers(tree[id].label).groups) {
            if let QueuedPool { bundle: Some(bundle), .. } =
                &mut reactions.pools[place.pool as usize]
            {
                bundle.reweigh(context, place.slot, id, group);
            }
        }
    }
    for &Dependent { entry, .. } in left {
        let propensity = reactions.propensity(context, entry);
        reactions.queue.update_after(entry, propensity, fired);
    }
}
