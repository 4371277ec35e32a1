//! Edits of the tree: the paper's ⊕, ⊖ and renaming, and the removal of what is left empty.

use smallvec::SmallVec;

use super::hash::hash_of_particles;
use super::node::NONE;
use super::{Transfer, Tree};
use crate::machine::ids::{BARE, Label, NodeId, Particle, ROOT};
use crate::machine::journal::Change;
use crate::machine::name::{Identity, Origin};
use crate::machine::offers::Offer;
use crate::machine::reaction::Renaming;
use crate::machine::sharing::Sharing;

impl Tree {
    /// Adds one empty compartment with a fresh name.
    pub fn create(&mut self, parent: NodeId, label: Label, origin: Origin) -> NodeId {
        let id = self.add_fresh(parent, label, 1, origin);
        self.record(id, Change::Created);
        self.log_subtree(Transfer::Made, id);
        id
    }

    /// Changes the label of a species, which keeps its name and contents.
    #[inline]
    pub fn relabel(&mut self, id: NodeId, label: Label) {
        if self[id].label != label {
            self.record(id, Change::Relabelled { label });
            self.mark_for_joining(id);
            self[id].label = label;
            self[id].dirty.has_new_label = true;
            self.check_for_emptiness(id);
        }
    }

    /// Moves a species, with its contents, into another compartment.
    pub fn move_into(&mut self, id: NodeId, parent: NodeId) {
        self.record(id, Change::Moved { into: self[parent].name() });
        self.log_move(id, parent);
        self.mark_for_joining(id);
        self.detach(id);
        self.attach(id, parent, None);
    }

    /// Sets the number of instances of a species. They all share its contents.
    pub fn set_copies(&mut self, id: NodeId, count: u64) {
        if self[id].count != count {
            self.record(id, Change::Recounted { count });
            self.mark_stale(self[id].parent);
            self.set_count(id, count);
            self.multiplied.extend((self.sharing == Sharing::Flat).then_some(id));
        }
    }

    /// Copies one instance of a species, with its contents, into a `parent` that is not inside it.
    /// The caller logs the transfer, and this adds its links.
    pub fn copy_into(&mut self, source: NodeId, parent: NodeId) -> NodeId {
        let copy = self.add_fresh(parent, self[source].label, 1, Origin::Dup(self[source].name()));
        self.record(source, Change::Copied { copy: self[copy].name() });
        self.log_link(source, copy);
        self.copy_traits(source, copy);
        for (particle, count) in self.particles(source).collect::<SmallVec<[_; 8]>>() {
            self.add_particles(copy, particle, count as i64);
        }
        let mut next = self[source].first_child();
        while let Some(child) = next {
            let inner = self.copy_into(child, copy);
            self.set_count(inner, self[child].count);
            next = self[child].next_sibling();
        }
        copy
    }

    /// Removes a species and all that is inside it.
    pub fn destroy(&mut self, top: NodeId) {
        self.log_subtree(Transfer::Removed, top);
        self.mark_stale(top);
        let mut next = Some(top);
        while let Some(id) = next {
            self.record(id, Change::Destroyed { is_inner: id != top });
            self.index.remove(&mut self.nodes, id);
            self.mark_dead(id);
            next = self.next_in_subtree(top, id);
        }
        self.detach(top);
    }

    /// In flat mode, gives each instance that a reaction has made a species of its own.
    #[inline]
    pub(in crate::machine) fn unshare(&mut self) {
        self.log_waiting_multiples();
        // The innermost species were multiplied last, and must be taken apart before they are copied.
        while let Some(id) = self.multiplied.pop() {
            let count = if self[id].is_dead { 1 } else { self[id].count };
            if count > 1 {
                self.set_count(id, 1);
                for left in (2..=count).rev() {
                    self.log(Transfer::Unshared(left));
                    self.copy_into(id, self[id].parent);
                }
            }
        }
    }

    /// Adds particles to a compartment, or removes them if `change` is negative.
    #[inline]
    pub fn add_particles(&mut self, id: NodeId, particle: Particle, change: i64) {
        self.mark_stale(id);
        let hash_change = hash_of_particles([(particle, change)]);
        self[id].contents_hash = self[id].contents_hash.wrapping_add(hash_change);
        let (from, to) =
            self.update_count(id, particle, |count| count.saturating_add_signed(change));
        self.check_for_emptiness(id);
        self.record(id, Change::Particles { particle, from, to });
    }

    /// Makes the changes that an offer lists, around a compartment and inside it.
    #[inline]
    pub(in crate::machine) fn exchange(&mut self, id: NodeId, offer: &Offer) {
        let parent = self[id].parent;
        for &(particle, change) in &offer.outside {
            self.add_particles(parent, particle, change);
        }
        for &(particle, change) in &offer.inside {
            self.add_particles(id, particle, change);
        }
    }

    /// Carries out the paper's renaming.
    pub fn rename(&mut self, Renaming { from, into }: Renaming) {
        while let Some(child) = self[from].first_child() {
            self.move_into(child, into);
        }
        for (particle, count) in self.particles(from).collect::<SmallVec<[_; 8]>>() {
            self.add_particles(from, particle, -(count as i64));
            self.add_particles(into, particle, count as i64);
        }
        self.record(from, Change::Renamed { into: self[into].name() });
        self.remove_empty(from);
    }

    /// Removes bare, empty compartments and their names, cascading outward.
    #[inline]
    pub(in crate::machine) fn collect(&mut self) {
        if !self.maybe_empty.is_empty() {
            self.collect_listed();
        }
    }

    fn collect_listed(&mut self) {
        while let Some(id) = self.maybe_empty.pop() {
            if !self[id].is_dead && self[id].label == BARE && self.is_empty(id) {
                self.record(id, Change::Collected);
                self.remove_empty(id);
            }
        }
    }

    pub(in crate::machine) fn add_fresh(
        &mut self,
        parent: NodeId,
        label: Label,
        count: u64,
        origin: Origin,
    ) -> NodeId {
        let identity = self.fresh_identity(origin);
        self.add(parent, label, count, identity)
    }

    pub(in crate::machine) fn add(
        &mut self,
        parent: NodeId,
        label: Label,
        count: u64,
        identity: Identity,
    ) -> NodeId {
        let id = self.allocate(label, count, identity);
        self.highest.instances = self.highest.instances.max(count);
        self.mark_for_joining(id);
        self.attach(id, parent, None);
        self.check_for_emptiness(id);
        id
    }

    #[inline]
    pub(in crate::machine) fn set_count(&mut self, id: NodeId, count: u64) {
        let node = &mut self[id];
        let (parent, change) =
            (node.parent, count.wrapping_sub(node.count).wrapping_mul(node.hash));
        node.count = count;
        node.dirty.has_new_count = true;
        self[parent].contents_hash = self[parent].contents_hash.wrapping_add(change);
        self.highest.instances = self.highest.instances.max(count);
        self.touch(id);
    }

    /// Attaches `id` just after a sibling, or else as the last child.
    #[inline]
    pub(super) fn attach(&mut self, id: NodeId, parent: NodeId, after: Option<NodeId>) {
        let first = self[parent].first_child;
        if first == NONE {
            self[parent].first_child = id;
            (self[id].previous, self[id].next) = (id, NONE);
        } else {
            let previous = after.unwrap_or(self[first].previous);
            let next = std::mem::replace(&mut self[previous].next, id);
            self[if next == NONE { first } else { next }].previous = id;
            (self[id].previous, self[id].next) = (previous, next);
        }
        let node = &mut self[id];
        node.parent = parent;
        let (share, mut height) = (node.hash.wrapping_mul(node.count), node.height + 1);
        self[parent].children += 1;
        self[parent].contents_hash = self[parent].contents_hash.wrapping_add(share);
        let mut above = parent;
        while self[above].height < height {
            self[above].height = height;
            if above == ROOT {
                break;
            }
            (above, height) = (self[above].parent, height + 1);
        }
    }

    /// Attaches `id` as the sibling just before `next`.
    pub(in crate::machine) fn attach_before(&mut self, id: NodeId, next: NodeId) {
        let (parent, previous) = (self[next].parent, self[next].previous);
        self.attach(id, parent, Some(previous));
        // The first child's `previous` is the last child, so `id` has landed at the wrong end.
        if self[parent].first_child == next {
            (self[previous].next, self[id].next, self[parent].first_child) = (NONE, next, id);
        }
    }

    /// Detaches a node. It must be stale, and so out of the index, which finds nodes by their parent.
    #[inline]
    pub(super) fn detach(&mut self, id: NodeId) {
        let node = &self[id];
        let (parent, previous, next) = (node.parent, node.previous, node.next);
        let share = node.hash.wrapping_mul(node.count);
        let first = self[parent].first_child;
        if first == id {
            self[parent].first_child = next;
        } else {
            self[previous].next = next;
        }
        self[if next == NONE { first } else { next }].previous = previous;
        let node = &mut self[parent];
        node.children -= 1;
        node.contents_hash = node.contents_hash.wrapping_sub(share);
        if node.children == 0 {
            node.height = 0;
        }
        self.mark_stale(parent);
        self.check_for_emptiness(parent);
    }

    #[inline]
    pub(super) fn mark_dead(&mut self, id: NodeId) {
        self.species -= 1 + self.particle_kinds(id);
        self[id].is_dead = true;
        self.touch(id);
    }

    fn remove_empty(&mut self, id: NodeId) {
        self.log_subtree(Transfer::Removed, id);
        self.mark_stale(id);
        self.detach(id);
        self.mark_dead(id);
    }

    /// Notes that a node must join the pools of its parent afresh.
    #[inline]
    pub(in crate::machine) fn mark_for_joining(&mut self, id: NodeId) {
        self.mark_stale(id);
        self.touch(id);
        self[id].dirty.needs_places = true;
    }

    #[inline]
    fn check_for_emptiness(&mut self, id: NodeId) {
        if self[id].label == BARE && id != ROOT {
            self.maybe_empty.push(id);
        }
    }
}
