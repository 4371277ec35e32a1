//! `norm`: congruent siblings become one species, from the inside out.

use super::hash::{hash_of_particles, hash_of_traits};
use super::node::DirtyFlags;
use super::{Transfer, Tree};
use crate::machine::ids::{NodeId, ROOT};
use crate::machine::journal::Change;
use crate::machine::sharing::Sharing;

impl Tree {
    /// Hashes every stale node afresh, and merges it with a congruent sibling if it has one.
    #[inline]
    pub(in crate::machine) fn norm(&mut self) {
        match self.stale[..] {
            [] => {}
            [id] => self.norm_outward(id),
            _ => self.norm_stale(),
        }
    }

    fn norm_stale(&mut self) {
        // A change makes every compartment around it stale. The list grows as it is read.
        let mut next = 0;
        while let Some(&id) = self.stale.get(next) {
            let parent = self[id].parent;
            if parent != ROOT && !self[id].is_dead {
                self[parent].stale_children += 1;
                self.mark_stale(parent);
            }
            next += 1;
        }
        for index in 0..self.stale.len() {
            let mut id = self.stale[index];
            while self[id].is_stale && self[id].stale_children == 0 && !self[id].is_dead {
                let parent = self[id].parent;
                self.merge_or_index(id);
                if parent != ROOT {
                    self[parent].stale_children -= 1;
                }
                id = parent;
            }
        }
        self.stale.clear();
    }

    /// Handles the common case of a single stale node, where the order is simply outward.
    fn norm_outward(&mut self, mut id: NodeId) {
        while id != ROOT && !self[id].is_dead {
            let parent = self[id].parent;
            self.mark_stale(parent);
            self.merge_or_index(id);
            id = parent;
        }
        self.stale.clear();
    }

    /// Notes that the hash of `id` is about to change, and takes the node out of the index.
    #[inline(always)]
    pub(in crate::machine) fn mark_stale(&mut self, id: NodeId) {
        if id != ROOT && !self[id].is_stale && self.sharing == Sharing::Norm {
            self.make_stale(id);
        }
    }

    #[inline(always)]
    fn make_stale(&mut self, id: NodeId) {
        self.index.remove(&mut self.nodes, id);
        self[id].is_stale = true;
        self.stale.push(id);
    }

    #[inline(always)]
    fn merge_or_index(&mut self, id: NodeId) {
        let node = &mut self[id];
        let hash = node.head().hash_with(node.contents_hash);
        let (parent, change) = (node.parent, hash.wrapping_sub(node.hash).wrapping_mul(node.count));
        node.hash = hash;
        self[parent].contents_hash = self[parent].contents_hash.wrapping_add(change);
        self.matched.clear();
        let is_twin = |tree: &mut Self, other| tree.are_congruent(id, other);
        match (self[parent].children > 1).then(|| self.find_child(parent, hash, is_twin)).flatten()
        {
            Some(twin) => self.merge(id, twin),
            None => {
                self[id].is_stale = false;
                self.index.insert(&mut self.nodes, id);
            }
        }
    }

    /// Merges a node into its twin. The twin's nodes stay, because they have the queued reactions, and
    /// each takes the older of the two names.
    fn merge(&mut self, id: NodeId, twin: NodeId) {
        self.merges += 1;
        let count = self[id].count.saturating_add(self[twin].count);
        if self.journal.is_some() {
            self.log(Transfer::Merged { count: self[id].count, twins: self[twin].count });
            self.record_merge(id, count);
        }
        self.set_count(twin, count);
        self.detach(id);
        while let Some((gone, kept)) = self.matched.pop() {
            if self[gone].name() < self[kept].name() {
                self[kept].identity = self[gone].identity;
            }
            if gone != id {
                self.index.remove(&mut self.nodes, gone);
            }
            self.mark_dead(gone);
        }
    }

    fn record_merge(&mut self, top: NodeId, count: u64) {
        for index in (0..self.matched.len()).rev() {
            let (gone, kept) = self.matched[index];
            self.log_link(gone, kept);
            let is_inner = gone != top;
            let (older, younger) =
                if self[gone].name() < self[kept].name() { (gone, kept) } else { (kept, gone) };
            let count = if is_inner { self[older].count } else { count };
            self.record(younger, Change::Merged { into: self[older].name(), is_inner });
            self.record(older, Change::Absorbed { other: self[younger].name(), count });
        }
    }

    /// Describes the first error in the tree's own bookkeeping, if there is one.
    pub(in crate::machine) fn fault(&self) -> Option<String> {
        let mut seen = std::collections::HashSet::new();
        let is_normal = self.sharing == Sharing::Norm;
        for id in self.subtree(ROOT) {
            let node = &self[id];
            let shares = self.children(id).map(|it| self[it].hash.wrapping_mul(self[it].count));
            let particles = self.particles(id).map(|(particle, count)| (particle, count as i64));
            let traits = hash_of_traits(self.traits(id).iter().copied().enumerate());
            let sum = shares.chain([traits]).fold(hash_of_particles(particles), u64::wrapping_add);
            let hash = node.head().hash_with(sum);
            let fault = if self.children(id).count() != node.children()
                || self
                    .children(id)
                    .any(|it| self[it].parent != id || self[it].height >= node.height)
            {
                "does not agree with its children"
            } else if sum != node.contents_hash || (is_normal && id != ROOT && hash != node.hash) {
                "has a stale hash"
            } else if id != ROOT
                && self.index.contains(&self.nodes, id) != self[node.parent].is_indexed
            {
                "is wrongly indexed"
            } else if node.is_dead
                || node.is_stale
                || node.awaits_dup
                || node.dirty != DirtyFlags::default()
                || !seen.insert(id)
            {
                "is left over from a step"
            } else {
                continue;
            };
            return Some(format!("{} {fault}", node.name()));
        }
        (seen.len() != self.live().count() || self.subtree_species(ROOT) != self.species + 1)
            .then(|| "the number of species is off".to_owned())
    }
}
