//! The invariants that hold between steps, checked by working everything out again from the species.

use std::collections::HashSet;

use super::calculus::{Calculus, Deadline};
use super::ids::{BARE, NodeId, Place, ROOT};
use super::offers::Group;
use super::reactions::{Bundle, Context, Member, QueuedPool, find_pool};
use super::sharing::Sharing;
use super::state::Machine;
use crate::limits::COPIES;

impl<C: Calculus> Machine<C> {
    /// Describes the first invariant that is broken, if any is.
    pub fn fault(&self) -> Option<String> {
        if !self.tree.has_right_tallies(&self.calculus) {
            return Some("a running total is off".to_owned());
        }
        self.tree.fault().or_else(|| self.species_fault()).or_else(|| self.queue_fault())
    }

    /// Describes a varying rate that is above its bound, at the ends or in the middle of what is left
    /// of its window. This takes a pass over all pairs of reactants.
    pub fn exceeded_bound(&self) -> Option<String> {
        const ROUNDING: f64 = 1e-12;
        self.windows.0.iter().filter(|window| window.end.is_finite()).find_map(|window| {
            let (first, last) = (window.nearest(self.clock()), window.times().high);
            let pools = self.reactions.pools.iter().filter(|it| it.pool.kind == window.kind && !it.entries.is_empty());
            (0..=4).map(|quarter| window.nearest(first + (last - first) / 4.0 * f64::from(quarter))).find_map(|time| {
                let present = Context { tree: &self.tree, calculus: &self.calculus_at(time) };
                let mut pairs = pools.clone().flat_map(|it| it.pool.pairs(present).map(move |pair| (it, Some(pair))));
                pairs.find_map(|(queued, pair)| {
                    let (rate, bound) = (queued.propensity(present, pair), queued.propensity(self.context(), pair));
                    let who = || self.calculus.describe(window.kind);
                    (rate.is_finite() && rate > bound * (1.0 + ROUNDING)).then(|| format!("{} has the propensity {rate} at time {time}, above its bound {bound}", who()))
                })
            })
        })
    }

    fn species_fault(&self) -> Option<String> {
        let tree = &self.tree;
        let mut names = HashSet::new();
        tree.subtree(ROOT).find_map(|id| {
            let node = &tree[id];
            let most = if tree.sharing() == Sharing::Flat { 1 } else { COPIES };
            let source = node.identity.origin.source();
            let fault = if !names.insert(node.name()) || !tree.has_issued(node.name()) {
                "has a name that is not fresh"
            } else if node.identity.born > self.steps() || source >= Some(node.name()) {
                "has an impossible birth"
            } else if !(1..=most).contains(&node.count) {
                "has an impossible count"
            } else if node.label == BARE && tree.is_empty(id) {
                "is bare and empty"
            } else if !self.is_in_its_pools(id) {
                "is missing from a pool"
            } else {
                return None;
            };
            Some(format!("{} {fault}", node.name()))
        })
    }

    fn is_in_its_pools(&self, id: NodeId) -> bool {
        let node = &self.tree[id];
        let groups = &self.calculus.offers(node.label).groups;
        let is_listed = |((group, index), &Place { pool, slot }): ((&Group, u32), &Place)| {
            let member = self.reactions.pools[pool as usize].pool.members.get(slot as usize);
            find_pool(&self.tree, node.parent, group.kind) == Some(pool)
                && member.is_some_and(|member| (member.node, member.group) == (id, index))
        };
        groups.len() == node.places.len() && groups.iter().zip(0..).zip(&node.places).all(is_listed)
    }

    fn queue_fault(&self) -> Option<String> {
        let (tree, queue) = (&self.tree, &self.reactions.queue);
        let mut enabled = 0;
        for id in tree.subtree(ROOT) {
            for &(_, pool) in &tree[id].pools {
                let queued @ QueuedPool { pool, entries, .. } =
                    &self.reactions.pools[pool as usize];
                let is_stray = |it: &Member| tree[it.node].is_dead || tree[it.node].parent != id;
                if pool.home != id || pool.members.is_empty() || pool.members.iter().any(is_stray) {
                    return Some(format!("a pool in {} has the wrong members", tree[id].name()));
                }
                if pool.timing.is_instant() {
                    if !self.is_due_when_it_should_be(queued) {
                        return Some(format!("a pool in {} has a stale due time", tree[id].name()));
                    }
                    continue;
                }
                let expected = self.propensities(queued);
                let found = entries.iter().map(|&it| queue.entries[it as usize].propensity);
                if !found.clone().eq(expected.iter().copied()) {
                    let (name, found) = (tree[id].name(), found.collect::<Vec<_>>());
                    return Some(format!("the queue has {found:?} in {name}, not {expected:?}"));
                }
                if !self.has_right_factors(queued) {
                    return Some(format!("a pool in {} has a stale factor", tree[id].name()));
                }
                enabled += expected.iter().filter(|&&propensity| propensity > 0.0).count();
            }
        }
        let times = (0..queue.entries.len()).map(|index| queue.times.get(index));
        let is_sound = enabled == queue.enabled().count()
            && queue.entries.iter().zip(times.clone()).all(|(entry, time)| {
                if entry.propensity > 0.0 { time >= queue.now } else { time == f64::INFINITY }
            })
            && times.fold(f64::INFINITY, f64::min) == queue.times.earliest();
        (!is_sound).then(|| "the queue has a stale entry or a time in the past".to_owned())
    }

    /// A provisional time depends on where its search started, so it can only be compared as a bound.
    fn is_due_when_it_should_be(&self, QueuedPool { pool, due, .. }: &QueuedPool) -> bool {
        let context = self.context();
        let afresh = match pool.pair_count(context) {
            0 => Deadline::NEVER,
            _ => Bundle::new(context, pool).due(context, pool, context.shared(pool), self.clock()),
        };
        (due.is_provisional || due.time >= afresh.time)
            && (afresh.is_provisional || afresh.time >= due.time)
    }

    /// The propensities that a pool's entries should have, in order.
    fn propensities(&self, queued @ QueuedPool { pool, .. }: &QueuedPool) -> Vec<f64> {
        let context = self.context();
        if queued.bundle.is_some() {
            return vec![Bundle::new(context, pool).propensity(
                context,
                pool,
                context.shared(pool),
            )];
        }
        pool.pairs(context).map(|pair| queued.propensity(context, Some(pair))).collect()
    }

    /// Whether each factor that a pool has cached is still right.
    fn has_right_factors(&self, queued @ QueuedPool { pool, .. }: &QueuedPool) -> bool {
        let context = self.context();
        let is_same = |one: f64, other: f64| one == other || (one.is_nan() && other.is_nan());
        let has_right_weight = |(position, &index): (usize, &u32)| {
            let entry = &self.reactions.queue.entries[index as usize];
            queued.unweighed >> position & 1 != 0
                || entry.pair.is_none_or(|it| is_same(entry.weight, context.pair_weight(pool, it)))
        };
        let shared = context.shared(pool);
        queued.entries.iter().enumerate().all(has_right_weight)
            && queued.shared.is_none_or(|it| {
                is_same(it.matches, shared.matches) && is_same(it.worth, shared.worth)
            })
    }
}
