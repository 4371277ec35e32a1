//! The paper's R: the reactions, with their propensities and putative times.
//!
//! The reactions of one kind in one compartment form a pool. A small pool has an entry in the queue
//! for each reaction. A large one is a bundle, which has a single entry.
//!
//! The phases of a step only note what they touch. [`Reactions::mark_changes`] then marks the entries
//! that read those things, and [`Reactions::update_queue`] updates each of them once. So a species
//! that `cow` makes and `norm` merges again never gets any reactions.

mod bundle;
mod changes;
mod context;
mod deadlines;
mod draw;
mod instant_pools;
mod instants;
mod joint_singles;
mod membership;
mod pool;
mod product;
mod profiles;
mod propensity;
mod queue;
mod queued_pool;
mod sums;
mod times;
mod unsummed;

pub use self::bundle::Bundle;
pub use self::context::Context;
use self::instants::Instants;
pub use self::pool::{Member, OUTSIDE, Pair, Pool, Role};
pub use self::product::{Product, choose};
use self::profiles::Profiles;
pub use self::propensity::{Arithmetic, Factor, FactorList};
pub use self::queue::Queue;
pub use self::queued_pool::{QueuedPool, UNBUNDLE_BELOW};
pub use self::sums::Singles;
use super::calculus::Calculus;
use super::ids::{EntryIndex, KindId, NodeId, PoolId};
use super::tree::Tree;
use crate::chance::Generator;
use crate::sorting::Sorting;

#[derive(Clone, Debug)]
pub struct Reactions {
    /// The pools by id. The ids of those that are closed are in `free`.
    pub pools: Vec<QueuedPool>,
    free: Vec<PoolId>,
    /// The pools that have entries to update, each after its serial number.
    dirty: Vec<(u64, PoolId)>,
    /// How many pools have been opened, which is the serial number of the next.
    opened: u64,
    /// How often the members of a pool have changed.
    pub reshapes: u64,
    /// How many members the bundles of joint formulas have passed over. This only measures work.
    pub members_passed: u64,
    pub queue: Queue,
    pub instants: Instants,
    /// The time from which deadlines are looked for. The machine sets it before an update.
    pub clock: f64,
}

impl Reactions {
    pub fn new(generator: Generator) -> Self {
        Self {
            pools: Vec::new(),
            free: Vec::new(),
            dirty: Vec::new(),
            opened: 0,
            reshapes: 0,
            members_passed: 0,
            queue: Queue::new(generator),
            instants: Instants::default(),
            clock: 0.0,
        }
    }

    #[inline]
    pub fn pool_of(&self, index: EntryIndex) -> &QueuedPool {
        &self.pools[self.queue.entries[index as usize].pool as usize]
    }

    /// The pair of reactants that an entry stands for, or `None` if it is a bundle.
    #[inline]
    pub fn pair_of(&self, index: EntryIndex) -> Option<Pair> {
        self.queue.entries[index as usize].pair
    }

    /// Entries take their random numbers in the order of their ranks. Unlike an index, that order
    /// follows from what a snapshot stores.
    #[inline]
    pub fn rank(&self, index: EntryIndex) -> u64 {
        self.pool_of(index).rank(self.queue.entries[index as usize].position.into())
    }

    pub fn pools_in_order(&self) -> Vec<&QueuedPool> {
        let mut pools: Vec<_> =
            self.pools.iter().filter(|it| !it.pool.members.is_empty()).collect();
        pools.order_by_key(|pool| pool.serial);
        pools
    }

    /// Works out what the queue should have as an entry's propensity, using no cached factor.
    pub fn propensity<C: Calculus>(&self, context: Context<'_, C>, index: EntryIndex) -> f64 {
        self.pool_of(index).propensity(context, self.pair_of(index))
    }

    /// The profiles behind an entry, if it is a bundle of siblings with a joint formula that can
    /// fire. The queue may then have only a ceiling of its propensity.
    #[inline]
    pub fn profiles_of(&self, index: EntryIndex) -> Option<&Profiles> {
        let entry = &self.queue.entries[index as usize];
        if entry.pair.is_some() || entry.propensity == 0.0 {
            return None;
        }
        match &self.pool_of(index).bundle {
            Some(Bundle::JointSiblings(profiles)) => Some(profiles),
            _ => None,
        }
    }

    /// Makes an entry draw a new time in the next [`Self::update_queue`].
    #[inline]
    pub fn discard_time(&mut self, index: EntryIndex) {
        self.queue.discard_time(index);
        let entry = &self.queue.entries[index as usize];
        let (id, position) = (entry.pool, entry.position);
        self.mark(id).stale |= 1 << position;
    }

    /// Gives an entry a new time at the same propensity.
    pub fn redraw<C: Calculus>(&mut self, index: EntryIndex, tree: &mut Tree, calculus: &C) {
        if self.profiles_of(index).is_none() {
            return self.queue.update_after(
                index,
                self.queue.entries[index as usize].propensity,
                index,
            );
        }
        self.discard_time(index);
        self.update_queue(tree, calculus);
    }

    /// Lets time pass without a reaction, up to a `time` that is not after the earliest entry.
    pub fn wait_until(&mut self, time: f64) {
        let now = (time - self.queue.epoch).max(self.queue.now);
        // The delay of a very fast reaction can be below the rounding error of `now`. Such an entry
        // has none of its delay left, so keeping its time would fire it at once at any later rate.
        while self.queue.times.earliest() < now {
            let (overdue, _) = self.queue.times.index_of(self.queue.times.least());
            self.discard_time(overdue as EntryIndex);
        }
        self.queue.now = now;
    }

    /// Marks all the entries of the kinds that `has_changed` picks, to be worked out from nothing.
    /// Returns how many members their pools have.
    pub fn mark_kinds<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        has_changed: impl Fn(KindId) -> bool,
    ) -> u64 {
        let mut members = 0;
        for id in 0..self.pools.len() as PoolId {
            let QueuedPool { pool, bundle, .. } = &mut self.pools[id as usize];
            if !pool.members.is_empty() && has_changed(pool.kind) {
                *bundle = bundle.is_some().then(|| Bundle::new(context, pool));
                members += pool.members.len() as u64;
                self.mark_shared(id).forget_factors();
            }
        }
        members
    }

    /// Lists a pool for the next [`Self::update_queue`], and returns it.
    #[inline]
    fn mark(&mut self, id: PoolId) -> &mut QueuedPool {
        let pool = &mut self.pools[id as usize];
        if !std::mem::replace(&mut pool.is_dirty, true) {
            self.dirty.push((pool.serial, id));
        }
        pool
    }

    /// Marks a pool whose shared factors have changed, so that all its entries are stale.
    #[inline]
    fn mark_shared(&mut self, id: PoolId) -> &mut QueuedPool {
        let pool = self.mark(id);
        (pool.stale, pool.shared) = (u32::MAX, None);
        pool
    }

    /// Gives each marked entry its new propensity and time, in the order of their ranks.
    pub fn update_queue<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C) {
        self.dirty.order_by_key(|&(serial, _)| serial);
        for at in 0..self.dirty.len() {
            let id = self.dirty[at].1;
            if self.pools[id as usize].is_reshaped {
                self.reshape(tree, calculus, id);
            }
            let pool = &mut self.pools[id as usize];
            pool.is_dirty = false;
            if pool.pool.timing.is_instant() {
                self.update_instant(Context { tree, calculus }, id);
            } else {
                self.members_passed += pool.update(Context { tree, calculus }, &mut self.queue);
            }
        }
        self.dirty.clear();
        if self.queue.has_many_gaps() {
            self.queue.close_gaps(|entry, index| {
                self.pools[entry.pool as usize].entries[entry.position as usize] = index;
            });
        }
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.pools[..])
            + self.pools.iter().map(QueuedPool::heap_bytes).sum::<usize>()
            + size_of_val(&self.queue.entries[..])
            + self.queue.times.heap_bytes()
            + self.instants.heap_bytes()
    }
}

/// The pool of a kind in a compartment, if it is open.
#[inline]
pub fn find_pool(tree: &Tree, home: NodeId, kind: KindId) -> Option<PoolId> {
    let pools = &tree[home].pools;
    pools.binary_search_by_key(&kind, |&(kind, _)| kind).ok().map(|at| pools[at].1)
}
