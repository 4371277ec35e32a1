//! `norm`: congruent siblings become one species, from the inside out.

use super::{NodeId, ROOT, Tree};
use crate::machine::journal::Change;
use crate::machine::{Label, Particle, Sharing};

/// Fewer siblings than this are quicker to scan than to look up.
const WIDE: u32 = 12;

/// Folds the two halves of a product, which lets every bit affect every other.
#[inline]
pub(super) fn mix(value: u64) -> u64 {
    let product = u128::from(value ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

/// Mixed twice: once leaves neighbouring numbers with nearly proportional hashes.
#[inline]
pub(super) fn particle_hash(particle: Particle) -> u64 {
    mix(mix(u64::from(particle) << 32))
}

/// What so many of each particle add to the hash of some contents.
pub fn hash_of_particles(particles: impl Iterator<Item = (Particle, i64)>) -> u64 {
    let hashes = particles.map(|(it, count)| particle_hash(it).wrapping_mul(count as u64));
    hashes.fold(0, u64::wrapping_add)
}

#[inline]
pub(super) fn node_hash(label: Label, contents_hash: u64) -> u64 {
    mix(mix(label.into()).wrapping_add(contents_hash))
}

impl Tree {
    #[inline(always)]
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
                self.merge_or_file(id);
                if parent != ROOT {
                    self[parent].stale_children -= 1;
                }
                id = parent;
            }
        }
        self.stale.clear();
    }

    /// With one stale node there is no order to find.
    fn norm_outward(&mut self, mut id: NodeId) {
        while id != ROOT && !self[id].is_dead {
            let parent = self[id].parent;
            self.mark_stale(parent);
            self.merge_or_file(id);
            id = parent;
        }
        self.stale.clear();
    }

    /// Notes that `id` is about to change.
    #[inline(always)]
    pub(super) fn mark_stale(&mut self, id: NodeId) {
        if id != ROOT && !self[id].is_stale && self.sharing == Sharing::Norm {
            self.make_stale(id);
        }
    }

    #[inline]
    fn make_stale(&mut self, id: NodeId) {
        self.unfile(id);
        self[id].is_stale = true;
        self.stale.push(id);
    }

    #[inline(always)]
    fn merge_or_file(&mut self, id: NodeId) {
        let node = &mut self[id];
        let hash = node_hash(node.label, node.contents_hash);
        let (parent, change) = (node.parent, hash.wrapping_sub(node.hash).wrapping_mul(node.count));
        node.hash = hash;
        self[parent].contents_hash = self[parent].contents_hash.wrapping_add(change);
        self.matched.clear();
        let is_twin = |tree: &mut Self, other| tree.congruent(id, other);
        match (self[parent].children > 1).then(|| self.find_child(parent, hash, is_twin)).flatten()
        {
            Some(twin) => self.merge(id, twin),
            None => {
                self[id].is_stale = false;
                self.file(id);
            }
        }
    }

    /// The settled child of `parent` that `is_meant`. Equal hashes only say where to look.
    #[inline(always)]
    pub(super) fn find_child(
        &mut self,
        parent: NodeId,
        hash: u64,
        is_meant: impl Fn(&mut Self, NodeId) -> bool,
    ) -> Option<NodeId> {
        if self[parent].children < WIDE && !self[parent].is_indexed {
            let mut next = self[parent].first_child();
            while let Some(other) = next {
                let node = &self[other];
                next = node.next_sibling();
                if node.hash == hash && !node.is_stale && is_meant(self, other) {
                    return Some(other);
                }
            }
            return None;
        }
        if !self[parent].is_indexed {
            self.index_children(parent);
        }
        let mut next = self.first_filed(parent, hash);
        while let Some(other) = next {
            next = self.next_filed(other);
            if self[other].hash == hash && self[other].parent == parent && is_meant(self, other) {
                return Some(other);
            }
        }
        None
    }

    /// Compares two subtrees whose insides are normal. If they are congruent, their corresponding
    /// nodes are added to `matched`, the two tops last.
    fn congruent(&mut self, one: NodeId, other: NodeId) -> bool {
        let (left, right) = (&self[one], &self[other]);
        if left.label != right.label
            || left.children != right.children
            || !self.would_match((one, &[]), other)
        {
            return false;
        }
        let start = self.matched.len();
        let mut next = self[one].first_child();
        while let Some(child) = next {
            let twin =
                self.find_child(other, self[child].hash, |tree, it| tree.congruent(child, it));
            if twin.is_none_or(|twin| self[twin].count != self[child].count) {
                self.matched.truncate(start);
                return false;
            }
            next = self[child].next_sibling();
        }
        self.matched.push((one, other));
        true
    }

    /// The twin's nodes stay, because they have the queued reactions. The older names stay too.
    fn merge(&mut self, id: NodeId, twin: NodeId) {
        self.merges += 1;
        let count = self[id].count.saturating_add(self[twin].count);
        if self.journal.is_some() {
            self.record_merge(id, count);
        }
        self.set_count(twin, count);
        self.detach(id);
        while let Some((gone, kept)) = self.matched.pop() {
            if self[gone].name() < self[kept].name() {
                self[kept].identity = self[gone].identity;
            }
            if gone != id {
                self.unfile(gone);
            }
            self.bury(gone);
        }
    }

    fn record_merge(&mut self, top: NodeId, count: u64) {
        for index in (0..self.matched.len()).rev() {
            let (gone, kept) = self.matched[index];
            let is_inner = gone != top;
            let (older, younger) =
                if self[gone].name() < self[kept].name() { (gone, kept) } else { (kept, gone) };
            let count = if is_inner { self[older].count } else { count };
            self.record(younger, Change::Merged { into: self[older].name(), is_inner });
            self.record(older, Change::Absorbed { other: self[younger].name(), count });
        }
    }

    /// What is wrong with the tree's own bookkeeping, if anything.
    pub(in crate::machine) fn fault(&self) -> Option<String> {
        let mut seen = std::collections::HashSet::new();
        let is_normal = self.sharing == Sharing::Norm;
        for id in self.subtree(ROOT) {
            let node = &self[id];
            let shares = self.children(id).map(|it| self[it].hash.wrapping_mul(self[it].count));
            let particles =
                self.particles(id).map(|(it, count)| particle_hash(it).wrapping_mul(count));
            let sum = shares.chain(particles).fold(0, u64::wrapping_add);
            let hash = node_hash(node.label, sum);
            let fault = if self.children(id).count() != node.children()
                || self
                    .children(id)
                    .any(|it| self[it].parent != id || self[it].height >= node.height)
            {
                "does not agree with its children"
            } else if sum != node.contents_hash || (is_normal && id != ROOT && hash != node.hash) {
                "has a stale hash"
            } else if id != ROOT && self.is_filed(id) != self[node.parent].is_indexed {
                "is misfiled"
            } else if node.is_dead
                || node.is_stale
                || node.awaits_dup
                || node.news != Default::default()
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
