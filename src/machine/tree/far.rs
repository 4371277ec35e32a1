//! Reading a tree that is too large for the cache.
//!
//! Loads that are started together wait for memory together, so these start many and wait for none.

use prefetch_index::prefetch_index;

use super::{Batch, Node, NodeId, Tree};

/// So many compartments stay in the cache, and loading ahead would cost more than it saves.
pub const NEAR: usize = 500;
/// So many take megabytes, and then it is worth some work to find out what to load.
pub const FAR: usize = 2000;
const CACHE_LINE: usize = 64;
/// In items: a pass takes about as long over so many as memory does to answer.
const AHEAD: usize = 16;

#[inline(always)]
fn fetch<T>(item: &T) {
    prefetch_index(std::slice::from_ref(item), 0);
}

/// Some 200 bytes, which is a block of members, or the places of 16 groups wherever they start.
#[inline(always)]
pub fn fetch_all<T>(items: &[T]) {
    let last = items.len().wrapping_sub(1);
    for line in 0..if size_of::<T>() > 8 { 4 } else { 3 } {
        prefetch_index(items, last.min(line * (CACHE_LINE / size_of::<T>())));
    }
}

impl Tree {
    /// All that a step reads of a node.
    #[inline(always)]
    pub(in crate::machine) fn fetch(&self, id: NodeId) {
        self.fetch_head(id);
        fetch(&self[id].has_ordered_places);
        fetch(&self[id].first_child);
    }

    /// What it takes to weigh one.
    #[inline(always)]
    pub(in crate::machine) fn fetch_head(&self, id: NodeId) {
        fetch(&self[id].label);
        self.fetch_particles(id);
    }

    #[inline(always)]
    pub fn fetch_particles(&self, id: NodeId) {
        if self.table.is_used() { self.table.fetch(id) } else { fetch(&self[id].listed) }
    }

    /// What a node points to. This waits for the node itself.
    #[inline(always)]
    pub(in crate::machine) fn fetch_parts(&self, id: NodeId) {
        if !self[id].has_one_slot {
            fetch_all(&self[id].places);
        }
        if !self.table.is_used() {
            fetch_all(self[id].listed.entries());
        }
    }

    /// Where the index has a species, and where it will have it after the batch.
    #[inline(always)]
    pub(in crate::machine) fn fetch_chains(&self, node: &Node, batch: &Batch) {
        [node.hash, batch.hash_of(node)]
            .into_iter()
            .for_each(|hash| fetch(self.index.head(node.parent, hash)));
    }

    /// The items, with what `fetch` loads for each started some way ahead.
    #[inline(always)]
    pub fn ahead<'a, T>(
        &'a self,
        items: &'a [T],
        fetch: impl Fn(&Self, &T) + 'a,
    ) -> impl Iterator<Item = &'a T> {
        let mut later = items.get(AHEAD..).filter(|_| items.len() > FAR).unwrap_or_default().iter();
        items.iter().inspect(move |_| later.next().into_iter().for_each(|it| fetch(self, it)))
    }
}
