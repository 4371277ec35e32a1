//! The paper's R: the reactions, with their propensities and putative times.
//!
//! A step only notes what it touches. [`Reactions::settle`] then brings the affected pools up to
//! date, once, so a species that `cow` makes and `norm` merges never gets any reactions.

mod pool;
mod queue;
mod schedule;
mod settle;
mod sum_tree;
mod weights;

pub use self::pool::{Factors, Member, Pair, Place, Pool, PoolId};
pub use self::queue::{Entry, EntryId, Queue};
pub use self::weights::{Context, choose};
use super::{Calculus, Generator, LinkId, NodeId, Tree};

#[derive(Clone, Debug)]
pub struct Reactions {
    pub pools: Vec<Pool>,
    free: Vec<PoolId>,
    /// With their serials.
    dirty: Vec<(u64, PoolId)>,
    /// How often a pool has been opened, and how often one's pairs have changed.
    opened: u64,
    pub reshapes: u64,
    /// Scratch space for a pool's entries while its pairs are listed anew.
    old_entries: Vec<EntryId>,
    pub queue: Queue,
    /// By channel.
    pub rates: Vec<f64>,
}

impl Reactions {
    pub fn new(rates: Vec<f64>, generator: Generator) -> Self {
        Self {
            pools: Vec::new(),
            free: Vec::new(),
            dirty: Vec::new(),
            opened: 0,
            reshapes: 0,
            old_entries: Vec::new(),
            queue: Queue::new(generator),
            rates,
        }
    }

    #[inline]
    pub fn entry(&self, id: EntryId) -> (&Entry, &Pool) {
        let entry = &self.queue.entries[id as usize];
        (entry, &self.pools[entry.pool as usize])
    }

    /// Makes the entry draw a new time when the step settles.
    #[inline]
    pub fn spend(&mut self, id: EntryId) {
        self.queue.spend(id);
        self.mark(self.queue.entries[id as usize].pool);
    }

    pub fn pools_in_order(&self) -> Vec<&Pool> {
        let mut pools: Vec<_> = self.pools.iter().filter(|pool| !pool.members.is_empty()).collect();
        pools.sort_unstable_by_key(|pool| pool.serial);
        pools
    }

    /// What an entry's propensity should be.
    #[cold]
    pub fn propensity<C: Calculus>(&self, context: Context<'_, C>, id: EntryId) -> f64 {
        let (entry, pool) = self.entry(id);
        pool.scale(context, &self.rates)(pool.entry_weight(context, entry.pair))
    }

    pub fn mark_all(&mut self) {
        self.dirty.clear();
        for (id, pool) in (0..).zip(&mut self.pools).filter(|(_, pool)| !pool.members.is_empty()) {
            pool.is_dirty = true;
            self.dirty.push((pool.serial, id));
        }
    }

    #[inline]
    fn mark(&mut self, id: PoolId) {
        let pool = &mut self.pools[id as usize];
        if !std::mem::replace(&mut pool.is_dirty, true) {
            self.dirty.push((pool.serial, id));
        }
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.pools[..])
            + self.pools.iter().map(Pool::heap_bytes).sum::<usize>()
            + size_of_val(&self.queue.entries[..])
            + self.queue.schedule.heap_bytes()
            + size_of_val(&self.rates[..])
    }
}

#[inline]
pub fn find_pool(tree: &Tree, home: NodeId, link: LinkId) -> Option<PoolId> {
    let pools = &tree[home].pools;
    pools.binary_search_by_key(&link, |&(link, _)| link).ok().map(|at| pools[at].1)
}
