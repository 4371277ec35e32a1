//! Copy-on-write: `cow` splits the reacting instances off their species, and `dup` gives the
//! remainders contents of their own.

use std::mem::{replace, swap};

use super::Tree;
use crate::machine::ids::{NodeId, ROOT};
use crate::machine::journal::Change;
use crate::machine::name::Origin;
use crate::machine::reaction::Reaction;

impl Tree {
    /// Makes each reactant, and every compartment around it, a single instance. Those keep their
    /// names. Only when one species is both reactants does the second get a new node.
    #[inline]
    pub(in crate::machine) fn cow(&mut self, reaction: &mut Reaction) {
        let first = reaction.first.node;
        match &mut reaction.second {
            Some(second) if second.node == first => {
                self.make_private(self[first].parent);
                self.split(first, 2);
                second.node = self.split_off(first, 1);
                self.mark_stale(second.node);
            }
            Some(second) => {
                self.make_private(first);
                self.split(second.node, 1);
            }
            None => self.make_private(first),
        }
    }

    /// The number of species that `cow` and `dup` would add. Counting stops once it is over the limit.
    pub(in crate::machine) fn cow_growth(&self, reaction: &Reaction) -> usize {
        let first = reaction.first.node;
        let is_shared = |&id: &NodeId| self[id].count > 1;
        let second = reaction.second.map(|second| second.node).filter(|&second| {
            second != self[first].parent && self[second].count > 1 + u64::from(second == first)
        });
        let split = self.ancestry(first).filter(is_shared).chain(second);
        let mut growth = 0;
        for id in split {
            growth += self.subtree_species(id);
            if growth > self.max_species {
                break;
            }
        }
        growth
    }

    /// Gives each remainder a copy of the contents that it shares. Outer splits come first, so that an
    /// outer remainder copies the contents as they were before the inner splits.
    #[inline]
    pub(in crate::machine) fn dup(&mut self) {
        for index in 0..self.awaiting_dup.len() {
            let (original, remainder) = self.awaiting_dup[index];
            self.log_split(index);
            self.copy_contents(original, remainder);
            self[remainder].awaits_dup = false;
        }
        self.awaiting_dup.clear();
    }

    /// Splits `id` and its ancestors down to single instances, from the root inward.
    #[inline]
    fn make_private(&mut self, id: NodeId) {
        if id != ROOT {
            let parent = self[id].parent;
            if parent != ROOT {
                self.make_private(parent);
            }
            self.split(id, 1);
        }
    }

    #[inline]
    fn split(&mut self, id: NodeId, keep: u64) {
        if self[id].count > keep {
            self.split_off(id, self[id].count - keep);
        }
    }

    /// Moves `count` instances to a new sibling with a fresh name, and returns that sibling.
    fn split_off(&mut self, id: NodeId, count: u64) -> NodeId {
        let identity = self.fresh_identity(Origin::Cow(self[id].name()));
        self.record(id, Change::Split { remainder: identity.name, count });
        self.splits += 1;
        // If the reaction leaves the instance as it was, `norm` must put it back.
        self.mark_stale(id);
        self.set_count(id, self[id].count - count);
        let remainder = self.allocate(self[id].label, count, identity);
        self.trait_table.copy_row(id, remainder);
        let hash = self[id].hash;
        let node = &mut self[remainder];
        (node.hash, node.awaits_dup, node.dirty.has_new_count) = (hash, true, true);
        self.attach(remainder, self[id].parent, Some(id));
        self.index.insert(&mut self.nodes, remainder);
        self.awaiting_dup.push((id, remainder));
        remainder
    }

    fn copy_contents(&mut self, original: NodeId, copy: NodeId) {
        let mut child = self[original].first_child();
        while let Some(source) = child {
            // What `cow` split in the original is still one species in the copy.
            let mut count = self[source].count;
            child = self[source].next_sibling();
            while let Some(remainder) = child.filter(|&next| self[next].awaits_dup) {
                count += self[remainder].count;
                child = self[remainder].next_sibling();
            }
            let identity = self.fresh_identity(Origin::Dup(self[source].name()));
            self.record(source, Change::Copied { copy: identity.name });
            let duplicate = self.allocate(self[source].label, count, identity);
            self[duplicate].hash = self[source].hash;
            self.attach(duplicate, copy, None);
            self.log_link(source, duplicate);
            self.copy_contents(source, duplicate);
        }
        self.copy_rows(original, copy);
        self.hand_over(original, copy);
    }

    /// The remainder goes on reacting as the species did, so it takes over the queued reactions.
    /// The reacting instance gets new ones only if `norm` leaves it standing.
    #[inline]
    fn hand_over(&mut self, original: NodeId, remainder: NodeId) {
        self.touch(original);
        let [old, node] = self
            .nodes
            .get_disjoint_mut([original as usize, remainder as usize])
            .expect("a copy is another node");
        swap(&mut old.places, &mut node.places);
        swap(&mut old.pools, &mut node.pools);
        let needed_places = replace(&mut old.dirty.needs_places, true);
        (node.dirty.needs_places, node.dirty.has_taken_over) = (needed_places, true);
    }
}
