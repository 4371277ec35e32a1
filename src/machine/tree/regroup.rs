//! `cow`, `dup` and `norm` in one, for an instance that only changes its particles.
//!
//! What it becomes can be looked up first. If a sibling is that already, nothing is copied.

use std::hint::select_unpredictable;
use std::mem::replace;

use super::{Batch, NodeId, Tree};
use crate::machine::{Identity, Origin, Sharing};

impl Tree {
    /// One of a species' several instances reacts. It has no children and is not bare, and those
    /// around it are single. The remainder keeps the node, and so the queued reactions.
    #[inline(never)]
    pub(in crate::machine) fn add_batch_to_one(&mut self, id: NodeId, batch: &Batch) {
        let (parent, label, twin) = (self[id].parent, self[id].label, self.find_outcome(id, batch));
        self.mark_stale(parent);
        let remainder = self.fresh_identity(Origin::Cow(self[id].name()));
        self.splits += 1;
        if let Some(twin) = twin {
            return self.move_instance([id, twin], remainder);
        }
        let identity = replace(&mut self[id].identity, remainder);
        self.set_count(id, self[id].count - 1);
        let new = self.allocate(label, 1, identity);
        self.copy_particles(id, new);
        self.displace(new);
        self.attach_before(new, id);
        self.add_batch(new, batch);
    }

    /// At the start of a step. The older name stays, as in a merge.
    #[inline(always)]
    fn move_instance(&mut self, species: [NodeId; 2], remainder: Identity) {
        self.merges += 1;
        let Ok([left, joined]) = self.nodes.get_disjoint_mut(species.map(|id| id as usize)) else {
            return self.set_count(species[0], self[species[0]].count);
        };
        let is_older = left.name() < joined.name();
        joined.identity = *select_unpredictable(is_older, &left.identity, &joined.identity);
        (left.identity, left.count, joined.count) = (remainder, left.count - 1, joined.count + 1);
        self.highest.0 = self.highest.0.max(joined.count);
        let (parent, change) = (left.parent, joined.hash.wrapping_sub(left.hash));
        for (node, id) in [(left, species[0]), (joined, species[1])] {
            (node.news.has_new_count, node.is_touched) = (true, true);
            self.touched.push(id);
        }
        self[parent].contents_hash = self[parent].contents_hash.wrapping_add(change);
    }

    /// The sibling that is what an instance becomes.
    #[inline(always)]
    fn find_outcome(&mut self, id: NodeId, batch: &Batch) -> Option<NodeId> {
        if self.sharing != Sharing::Norm {
            return None;
        }
        self.find_child(self[id].parent, batch.hash_of(&self[id]), |tree, other| {
            (tree[other].label, tree[other].children) == (tree[id].label, 0)
                && tree.would_match((id, &batch.changes), other)
        })
    }
}
