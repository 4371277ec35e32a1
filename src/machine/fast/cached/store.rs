//! The caches of shapes that the tree has had before.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cache::ShapeCache;
use super::layout::Layout;
use crate::machine::calculus::Calculus;
use crate::machine::state::Machine;

/// The store is emptied when the sizes of its caches exceed this, which comes to about 10 MB.
const MOST_SIZE: usize = 1 << 16;

#[derive(Debug, Default)]
pub struct CacheStore {
    /// The caches by the hash of their signature. Those that rely on the most fixed contents come
    /// last and are preferred, because they tend to have the most steps cached.
    caches: FxHashMap<u64, Vec<ShapeCache>>,
    size: usize,
}

impl CacheStore {
    /// Keeps a cache, unless it has no steps.
    pub fn put(&mut self, cache: Option<ShapeCache>) {
        let Some(cache) = cache.filter(|it| it.steps.iter().any(Option::is_some)) else { return };
        if self.size + self.caches.len() > MOST_SIZE {
            *self = Self::default();
        }
        self.size += cache.size();
        let alike = self.caches.entry(FxBuildHasher.hash_one(&cache.signature)).or_default();
        alike.insert(alike.partition_point(|other| other.fixed.len() <= cache.fixed.len()), cache);
    }

    /// Takes out a cache that is valid for the machine as it is now, and binds it to the machine.
    pub fn take<C: Calculus>(
        &mut self,
        machine: &Machine<C>,
        layout: &Layout,
    ) -> Option<ShapeCache> {
        let alike = self.caches.get_mut(&FxBuildHasher.hash_one(&layout.signature))?;
        let found = alike.iter().rposition(|cache| cache.is_valid_for(layout, &machine.tree))?;
        let mut cache = alike.remove(found);
        self.size -= cache.size();
        cache.bind(machine, layout);
        Some(cache)
    }
}
