//! The paper's R: the reactions, with their propensities and putative times.
//!
//! A step only notes what it touches. [`Reactions::settle`] then brings the affected pools up to
//! date, once, so a species that `cow` makes and `norm` merges never gets any reactions.

mod pool;
mod queue;
mod schedule;
mod settle;
mod sum_tree;

pub use self::pool::{Context, Factors, Member, Pair, Place, Pool, PoolId, or_zero};
pub use self::queue::{Entry, EntryId, Queue};
use super::{Generator, LinkId, NodeId, Tree};

#[derive(Clone, Debug)]
pub struct Reactions {
    pub pools: Vec<Pool>,
    free: Vec<PoolId>,
    dirty: Vec<PoolId>,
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

    /// Has every pool looked at again, in an order that the state alone decides.
    pub fn mark_all(&mut self, tree: &Tree) {
        for id in tree.subtree(super::ROOT) {
            tree[id].pools.iter().for_each(|&(_, pool)| self.mark(pool));
        }
    }

    #[inline]
    fn mark(&mut self, pool: PoolId) {
        if !std::mem::replace(&mut self.pools[pool as usize].is_dirty, true) {
            self.dirty.push(pool);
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
