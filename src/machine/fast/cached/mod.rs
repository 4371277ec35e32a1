//! The cached path repeats steps that a small tree has taken before.
//!
//! Most steps of a settled model leave the shape of the tree as it was. Either only particles change,
//! or `norm` merges what `cow` has split off into a species that is there already. The whole effect
//! of such a step is on a few counts and names. The first time, this path lets the plain engine take
//! the step, and reads the effect from its journal. It then repeats the effect for as long as the
//! shape holds, and again whenever that shape comes back. The model then runs as the flat reaction
//! network that one would get by lumping it by hand.
//!
//! The path declines a large tree, a model whose rates read more than particles and labels, the step
//! of a bundle, a reaction that can write anything, and any step near a limit. It also declines for
//! a while after filling its cache has cost more than it saved.

mod backoff;
mod cache;
mod compile;
mod dependents;
mod layout;
mod lookalikes;
mod names;
mod network;
mod pending;
mod repeat;
mod step;
mod store;
mod summary;
mod values;

use self::backoff::Backoff;
use self::cache::ShapeCache;
use self::layout::Layout;
use self::store::CacheStore;
use self::summary::Summary;
use super::interface::{Budget, FastPath, PathCounts};
use crate::machine::calculus::Calculus;
use crate::machine::ids::EntryIndex;
use crate::machine::journal::Phase;
use crate::machine::kinds::{ReactionKind, Shape, Write};
use crate::machine::next::{Choice, Due};
use crate::machine::observer::Observer;
use crate::machine::reaction::Reaction;
use crate::machine::state::{Machine, Version};

/// Caching a step reads the whole tree, and the shape of a larger tree than this seldom holds.
const MOST_NODES: usize = 1024;

#[derive(Debug, Default)]
pub struct CachedPath {
    /// The cache for the machine's shape, as of `version`.
    current: Option<ShapeCache>,
    version: Version,
    /// The caches for shapes that may come back.
    store: CacheStore,
    backoff: Backoff,
    /// Scratch space for reading the machine's shape.
    layout: Layout,
}

/// Whether the effect of a kind is the same each time that the same species take part.
fn knows_writes(kind: &ReactionKind) -> bool {
    kind.writes.iter().all(|write| match write {
        Write::Particles | Write::Labels | Write::NewCompartment => true,
        // Which of two siblings is renamed depends on their names.
        Write::Renaming => kind.shape != Shape::Sibling,
        Write::Anything => false,
    })
}

/// Watches a step only so that the tree keeps a journal of it.
struct KeepsJournal;

impl<C> Observer<C> for KeepsJournal {
    fn after(&mut self, _: Phase, _: &Machine<C>, _: &Reaction) {}
}

impl FastPath for CachedPath {
    #[inline]
    fn try_steps<C: Calculus>(
        &mut self,
        machine: &mut Machine<C>,
        budget: Budget,
        counts: &mut PathCounts,
    ) -> u64 {
        if self.steps_to_wait(machine) > 0 {
            return 0;
        }
        match self.repeat(machine, budget, counts) {
            0 => self.after_a_miss(machine, budget, counts).unwrap_or(0),
            steps => steps,
        }
    }
}

impl CachedPath {
    /// For how many more steps this path will decline without looking.
    #[inline]
    pub fn steps_to_wait<C>(&self, machine: &Machine<C>) -> u64 {
        self.backoff.resume_at.saturating_sub(machine.tree.step)
    }

    #[inline]
    fn repeat<C: Calculus>(
        &mut self,
        machine: &mut Machine<C>,
        budget: Budget,
        counts: &mut PathCounts,
    ) -> u64 {
        let Some(cache) = self.current.as_mut().filter(|_| self.version == machine.version) else {
            return 0;
        };
        let (steps, saved) = repeat::repeat(cache, machine, budget);
        self.version = machine.version;
        if steps > 0 {
            machine.look_ahead();
        }
        self.backoff.credit += saved;
        counts.cached += steps;
        steps
    }

    /// Looks for the cache of the present shape, and otherwise caches the next step as it is taken.
    #[inline(never)]
    fn after_a_miss<C: Calculus>(
        &mut self,
        machine: &mut Machine<C>,
        budget: Budget,
        counts: &mut PathCounts,
    ) -> Option<u64> {
        if self.version != machine.version {
            self.store.put(self.current.take());
            if self.version.labels != machine.version.labels {
                self.store = CacheStore::default();
            }
            self.version = machine.version;
        }
        let Ok(due @ Due::Stochastic(entry, _)) = machine.earliest() else { return None };
        if machine.time_of(due) > budget.until {
            return None;
        }
        let is_small = machine.tree.nodes_in_use() <= MOST_NODES;
        if !is_small {
            (self.current, self.store) = Default::default();
        }
        let kind = &machine.calculus.kinds()[machine.reactions.pool_of(entry).pool.kind];
        let is_cacheable = is_small
            && machine.reactions.pair_of(entry).is_some()
            && knows_writes(kind)
            && machine.has_room_for_species(0);
        if is_cacheable && self.current.is_none() {
            self.find_cache(machine);
            if let steps @ 1.. = self.repeat(machine, budget, counts) {
                return Some(steps);
            }
        }
        let Some(cache) = self.current.take_if(|_| is_cacheable) else {
            self.backoff.note_uncacheable_step(machine.tree.step);
            return None;
        };
        self.take_and_cache_step(machine, cache, entry)?;
        counts.plain += 1;
        Some(1)
    }

    /// Takes the cache for the present shape from the store, or starts an empty one.
    fn find_cache<C: Calculus>(&mut self, machine: &Machine<C>) {
        if !self.layout.read(machine) {
            return;
        }
        self.backoff.credit -= self.layout.cost();
        self.current = Some(self.store.take(machine, &self.layout).unwrap_or_else(|| {
            let cache = ShapeCache::new(machine, &self.layout);
            self.backoff.credit -= cache.network.cost();
            cache
        }));
    }

    /// Has the plain engine take the next step. Returns `None` if it refuses.
    fn take_and_cache_step<C: Calculus>(
        &mut self,
        machine: &mut Machine<C>,
        mut cache: ShapeCache,
        entry: EntryIndex,
    ) -> Option<()> {
        let pair = machine.reactions.pair_of(entry)?;
        let reaction = machine.reactions.pool_of(entry).pool.reaction(machine.context(), pair);
        let (before, reshapes) =
            (Summary::of(&machine.tree, &cache.network.nodes), machine.reactions.reshapes);
        let state = machine.version.state;
        machine.step(Choice::Earliest, &mut KeepsJournal).ok()?;
        self.backoff.credit -= 3 + (machine.tree.species() + cache.steps.len()) as i64 / 16;
        let is_cached = machine.reactions.reshapes == reshapes
            && cache.learn(machine, &before, (entry, &reaction)).is_some();
        machine.tree.journal = None;
        // Labels are only swept before a step, so the cache's own labels are still good.
        if self.version.labels != machine.version.labels {
            self.store = CacheStore::default();
        }
        self.version = machine.version;
        // Looking ahead may have opened new windows, whose bounds the network has yet to read.
        if is_cached
            && machine.version.state == state + 1
            && self.backoff.can_afford_more(machine.tree.step)
        {
            self.current = Some(cache);
        } else {
            self.store.put(Some(cache));
            self.backoff.settle_accounts(machine.tree.step);
        }
        Some(())
    }
}
