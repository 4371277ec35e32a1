//! When two compartments are congruent, and how to find a congruent child.

use super::Tree;
use crate::machine::ids::{NodeId, Particle};

/// Fewer siblings than this are quicker to scan than to look up in the index.
const LEAST_INDEXED: u32 = 12;

impl Tree {
    /// Whether `one` would be congruent to `other`, as far as can be told without looking into their
    /// children, once the `changes` had been made to its particles. The changes must be sorted.
    #[inline]
    pub(in crate::machine) fn would_be_alike(
        &self,
        one: NodeId,
        changes: &[(Particle, i64)],
        other: NodeId,
    ) -> bool {
        self[one].head() == self[other].head()
            && self.trait_table.have_equal_rows(one, other)
            && match self.table.is_used() {
                true => self.table.would_match(one, changes, other),
                false => self[one].listed.would_match(changes, &self[other].listed),
            }
    }

    /// Compares two subtrees whose insides are normal. If they are congruent, the pairs of their
    /// corresponding nodes are added to `matched`, with the two tops last.
    pub(super) fn are_congruent(&mut self, one: NodeId, other: NodeId) -> bool {
        if !self.would_be_alike(one, &[], other) {
            return false;
        }
        let start = self.matched.len();
        let mut next = self[one].first_child();
        while let Some(child) = next {
            let twin =
                self.find_child(other, self[child].hash, |tree, it| tree.are_congruent(child, it));
            if twin.is_none_or(|twin| self[twin].count != self[child].count) {
                self.matched.truncate(start);
                return false;
            }
            next = self[child].next_sibling();
        }
        self.matched.push((one, other));
        true
    }

    /// Finds the child of `parent` that has this hash, is not stale, and passes `is_wanted`.
    #[inline(always)]
    pub(in crate::machine) fn find_child(
        &mut self,
        parent: NodeId,
        hash: u64,
        is_wanted: impl Fn(&mut Self, NodeId) -> bool,
    ) -> Option<NodeId> {
        if self[parent].children < LEAST_INDEXED && !self[parent].is_indexed {
            let mut next = self[parent].first_child();
            while let Some(other) = next {
                let node = &self[other];
                next = node.next_sibling();
                if node.hash == hash && !node.is_stale && is_wanted(self, other) {
                    return Some(other);
                }
            }
            return None;
        }
        if !self[parent].is_indexed {
            self.index_children(parent);
        }
        let mut next = self.index.first_in_chain(parent, hash);
        while let Some(other) = next {
            next = self[other].next_in_chain();
            if self[other].hash == hash && self[other].parent == parent && is_wanted(self, other) {
                return Some(other);
            }
        }
        None
    }

    #[cold]
    fn index_children(&mut self, parent: NodeId) {
        self[parent].is_indexed = true;
        let settled: Vec<_> = self.children(parent).filter(|&id| !self[id].is_stale).collect();
        settled.into_iter().for_each(|id| self.index.insert(&mut self.nodes, id));
    }
}
