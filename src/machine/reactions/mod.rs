//! The paper's R: the reactions, with their propensities and putative times.
//!
//! A step only notes what it touches. [`Reactions::settle`] then brings the entries that read it up
//! to date, once, so a species that `cow` makes and `norm` merges never gets any reactions.

mod block;
mod bundle;
mod draw;
mod members;
mod picks;
mod pool;
mod profiles;
mod propensity;
mod queue;
mod regroup;
mod ripple;
mod schedule;
mod settle;
mod singles;
mod sum_tree;
mod unsummed;
mod wide_tree;

pub use self::bundle::Bundle;
pub use self::picks::{Picks, Shift};
pub use self::pool::{Member, Pair, Place, Pool, PoolId, Role};
use self::profiles::Profiles;
pub use self::propensity::{Context, Each, Factor, Product, choose};
pub use self::queue::{Entry, EntryId, Queue};
use super::{Calculus, KindId, NodeId, Tree};
use crate::chance::Generator;

#[derive(Clone, Debug)]
pub struct Reactions {
    pub pools: Vec<Pool>,
    free: Vec<PoolId>,
    /// With their serials.
    dirty: Vec<(u64, PoolId)>,
    /// How often a pool has been opened, and how often one's pairs have changed.
    opened: u64,
    pub reshapes: u64,
    /// How many members the bundles of joint formulas have gone through. No part of the state.
    pub passed_over: u64,
    /// Scratch space for a pool's entries while its pairs are listed anew.
    old_entries: Vec<EntryId>,
    /// Set by remembered steps, which keep the propensities right but not what those were made from.
    pub has_old_factors: bool,
    pub queue: Queue,
}

impl Reactions {
    pub fn new(generator: Generator) -> Self {
        Self {
            pools: Vec::new(),
            free: Vec::new(),
            dirty: Vec::new(),
            opened: 0,
            reshapes: 0,
            passed_over: 0,
            old_entries: Vec::new(),
            has_old_factors: false,
            queue: Queue::new(generator),
        }
    }

    #[inline]
    pub fn entry(&self, id: EntryId) -> (&Entry, &Pool) {
        let entry = &self.queue.entries[id as usize];
        (entry, &self.pools[entry.pool as usize])
    }

    /// The order in which entries draw, which does not depend on where they happen to be stored.
    pub fn rank(&self, id: EntryId) -> u64 {
        let (entry, pool) = self.entry(id);
        pool.rank(entry.index.into())
    }

    /// Makes the entry draw a new time when the step settles.
    #[inline]
    pub fn spend(&mut self, id: EntryId) {
        self.queue.spend(id);
        let Entry { pool, index, .. } = self.queue.entries[id as usize];
        self.pools[pool as usize].stale |= 1 << index;
        self.mark(pool);
    }

    pub fn pools_in_order(&self) -> Vec<&Pool> {
        let mut pools: Vec<_> = self.pools.iter().filter(|pool| !pool.members.is_empty()).collect();
        pools.sort_unstable_by_key(|pool| pool.serial);
        pools
    }

    /// What an entry's propensity should be.
    #[inline(never)]
    pub fn propensity<C: Calculus>(&self, context: Context<'_, C>, id: EntryId) -> f64 {
        let (entry, pool) = self.entry(id);
        pool.propensity(context, context.shared(pool), entry.pair)
    }

    /// Those of a law of both cells that can fire. The entry may have only a ceiling of its propensity.
    #[inline]
    pub fn profiles_of(&self, entry: &Entry) -> Option<&Profiles> {
        if entry.pair.is_some() || entry.propensity == 0.0 {
            return None;
        }
        match &self.pools[entry.pool as usize].bundle {
            Some(Bundle::Joint(profiles)) => Some(profiles),
            _ => None,
        }
    }

    /// Weighs anew the pools on the links that `is_meant` picks.
    pub fn retune<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        is_meant: impl Fn(KindId) -> bool,
    ) {
        self.drop_old_factors();
        for id in 0..self.pools.len() {
            let pool = &mut self.pools[id];
            if !pool.members.is_empty() && is_meant(pool.kind) {
                pool.bundle = pool.bundle.is_some().then(|| Bundle::new(context, pool));
                pool.entries
                    .iter()
                    .for_each(|&it| self.queue.entries[it as usize].weight = f64::NAN);
                self.mark_all_of(id as PoolId);
            }
        }
    }

    #[inline]
    fn drop_old_factors(&mut self) {
        if std::mem::take(&mut self.has_old_factors) {
            self.queue.entries.iter_mut().for_each(|entry| entry.weight = f64::NAN);
            self.pools.iter_mut().for_each(|pool| pool.shared = None);
        }
    }

    /// Brings the bundles that a species is in up to date with it.
    pub fn reweigh_bundles<C: Calculus>(&mut self, context: Context<'_, C>, id: NodeId) {
        let node = &context.tree[id];
        for (place, group) in node.places.iter().zip(&context.calculus.reactions(node.label).groups)
        {
            let bundle = self.pools[place.pool as usize].bundle.iter_mut();
            bundle.for_each(|bundle| bundle.reweigh(context, place.slot, id, group));
        }
    }

    #[inline]
    fn mark(&mut self, id: PoolId) {
        let pool = &mut self.pools[id as usize];
        if !std::mem::replace(&mut pool.is_dirty, true) {
            self.dirty.push((pool.serial, id));
        }
    }

    #[inline]
    fn mark_all_of(&mut self, id: PoolId) {
        let pool = &mut self.pools[id as usize];
        (pool.stale, pool.shared) = (u32::MAX, None);
        self.mark(id);
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.pools[..])
            + self.pools.iter().map(Pool::heap_bytes).sum::<usize>()
            + size_of_val(&self.queue.entries[..])
            + self.queue.schedule.heap_bytes()
    }
}

#[inline]
pub fn find_pool(tree: &Tree, home: NodeId, kind: KindId) -> Option<PoolId> {
    let pools = &tree[home].pools;
    pools.binary_search_by_key(&kind, |&(kind, _)| kind).ok().map(|at| pools[at].1)
}
