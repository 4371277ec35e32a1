//! What must hold of a machine between steps, worked out again from the species alone.

use std::collections::HashSet;

use super::reactions::{Bundle, Place, Pool, find_pool};
use super::{BARE, Calculus, Machine, NodeId, ROOT, Sharing};
use crate::limits::COPIES;

impl<C: Calculus> Machine<C> {
    /// The first invariant that is broken, if any is.
    pub fn fault(&self) -> Option<String> {
        // Remembered steps leave the hashes for the next full step.
        let mut hashed = self.tree.clone();
        hashed.norm();
        if hashed.species() != self.tree.species() {
            return Some("congruent siblings were left unmerged".to_owned());
        }
        if !self.tree.has_right_tallies(&self.calculus) {
            return Some("a running total is off".to_owned());
        }
        hashed.fault().or_else(|| self.species_fault()).or_else(|| self.queue_fault())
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
            } else if !self.is_enrolled(id) {
                "is missing from a pool"
            } else {
                return None;
            };
            Some(format!("{} {fault}", node.name()))
        })
    }

    fn is_enrolled(&self, id: NodeId) -> bool {
        let node = &self.tree[id];
        let groups = &self.calculus.reactions(node.label).groups;
        let is_listed =
            |(group, (offered, &Place { pool, slot })): (usize, (&super::Group, &Place))| {
                let member = self.reactions.pools[pool as usize].members.get(slot as usize);
                find_pool(&self.tree, node.parent, offered.kind) == Some(pool)
                    && member
                        .is_some_and(|member| member.node == id && member.group as usize == group)
            };
        let serial = |place: &Place| self.reactions.pools[place.pool as usize].serial;
        groups.len() == node.places.len()
            && (!node.has_ordered_places || node.places.is_sorted_by_key(serial))
            && (!node.has_one_slot || node.places.iter().all(|it| it.slot == node.places[0].slot))
            && groups.iter().zip(&node.places).enumerate().all(is_listed)
    }

    fn queue_fault(&self) -> Option<String> {
        let (tree, queue) = (&self.tree, &self.reactions.queue);
        let mut enabled = 0;
        for id in tree.subtree(ROOT) {
            for &(_, pool) in &tree[id].pools {
                let pool = &self.reactions.pools[pool as usize];
                let is_stray = |member: &super::reactions::Member| {
                    tree[member.node].is_dead || tree[member.node].parent != id
                };
                if pool.home != id || pool.members.is_empty() || pool.members.iter().any(is_stray) {
                    return Some(format!("a pool in {} has the wrong members", tree[id].name()));
                }
                let expected = self.propensities(pool);
                let queued = pool.entries.iter().map(|&it| queue.entries[it as usize].propensity);
                if !queued.clone().eq(expected.iter().copied()) {
                    let (name, queued) = (tree[id].name(), queued.collect::<Vec<_>>());
                    return Some(format!("the queue has {queued:?} in {name}, not {expected:?}"));
                }
                enabled += expected.iter().filter(|&&propensity| propensity > 0.0).count();
            }
        }
        let times = (0..queue.entries.len()).map(|slot| queue.schedule.get(slot));
        let is_timed = |(entry, time): (&super::reactions::Entry, f64)| {
            if entry.propensity > 0.0 { time >= queue.now } else { time == f64::INFINITY }
        };
        let is_sound = enabled == queue.enabled().count()
            && queue.entries.iter().zip(times.clone()).all(is_timed)
            && times.fold(f64::INFINITY, f64::min) == queue.schedule.earliest_time();
        (!is_sound).then(|| "the queue has a stale entry or a time in the past".to_owned())
    }

    fn propensities(&self, pool: &Pool) -> Vec<f64> {
        let context = self.context();
        let shared = context.shared(pool);
        match pool.bundle {
            Some(_) => vec![Bundle::new(context, pool).propensity(context, pool, shared)],
            None => pool
                .pairs(context)
                .map(|pair| pool.propensity(context, shared, Some(pair)))
                .collect(),
        }
    }
}
