//! What a batch of cached steps defers, and the one call that brings it up to date.
//!
//! The steps of a batch work on the network's values. Until the batch ends, the tree has old particles,
//! hashes and tallies, and the pools have old cached factors. A [`Batch`] holds the only reference to
//! the machine for that time, and offers only what is up to date. So nothing can read the rest before
//! [`Batch::finish`] has handed the machine back.

use super::step::CachedStep;
use crate::machine::calculus::Calculus;
use crate::machine::halt::Halt;
use crate::machine::ids::{EntryIndex, NodeId};
use crate::machine::name::Identity;
use crate::machine::next::Due;
use crate::machine::state::Machine;

/// The steps whose particles have not reached the tree yet. It is empty between batches.
#[derive(Debug, Default)]
pub struct PendingSteps {
    /// How often each entry has fired, by its index.
    times: Vec<u32>,
    /// The entries for which that is not 0.
    entries: Vec<EntryIndex>,
    /// Whether the pools have no cached factors that could go out of date. Cached steps never store
    /// any, so this holds from the end of a batch until the plain engine next takes a step.
    pub has_dropped_factors: bool,
    /// Scratch space for handing out names.
    identities: Vec<Identity>,
}

pub struct Batch<'a, C> {
    machine: &'a mut Machine<C>,
    pending: &'a mut PendingSteps,
    steps: &'a [Option<Box<CachedStep>>],
    /// The node at each position.
    nodes: &'a [NodeId],
    /// How many steps of this batch have changed the counts of compartments.
    pub moves: u64,
}

impl<'a, C: Calculus> Batch<'a, C> {
    #[inline]
    pub fn new(
        machine: &'a mut Machine<C>,
        pending: &'a mut PendingSteps,
        (steps, nodes): (&'a [Option<Box<CachedStep>>], &'a [NodeId]),
    ) -> Self {
        if pending.times.len() < steps.len() {
            pending.times.resize(steps.len(), 0);
        }
        Self { machine, pending, steps, nodes, moves: 0 }
    }

    #[inline]
    pub fn calculus(&self) -> &C {
        &self.machine.calculus
    }

    /// What is due first, with its time.
    #[inline(always)]
    pub fn earliest(&self) -> Result<(Due, f64), Halt> {
        self.machine.earliest().map(|due| (due, self.machine.time_of(due)))
    }

    /// Whether `cow` would split now just as it did when the entry's step was cached.
    #[inline(always)]
    pub fn splits_as_cached(&self, entry: EntryIndex, step: &CachedStep) -> bool {
        let has_passed_before = self.pending.times[entry as usize] > 0 && self.moves == 0;
        has_passed_before
            || step.count_guards.iter().all(|(position, counts)| {
                let count = self.machine.tree[self.nodes[*position]].count;
                *counts.start() <= count && count <= *counts.end()
            })
    }

    /// Takes a step as far as the clock, the compartments and the names go.
    #[inline(always)]
    pub fn take(&mut self, due: (Due, f64), entry: EntryIndex, step: &CachedStep) {
        let Self { machine, pending, nodes, .. } = self;
        let times = &mut pending.times[entry as usize];
        if *times == 0 {
            if pending.entries.is_empty() {
                machine.tree.forget_last_step();
                machine.tree.journal = None;
            }
            pending.entries.push(entry);
        }
        *times += 1;
        machine.count_step(due, step.kind, step.channel);
        if step.has_varying_rate {
            let mut generator = machine.reactions.queue.generator.clone();
            machine.draw_first(entry, &mut generator);
            machine.reactions.queue.generator = generator;
        }
        if let Some(moves) = &step.moves {
            self.moves += 1;
            let tree = &mut machine.tree;
            for &(position, change) in &moves.counts {
                let id = nodes[position];
                tree.mark_stale(tree[id].parent);
                tree.set_count(id, tree[id].count.wrapping_add_signed(change));
                tree[id].dirty.has_new_count = false;
            }
            moves.names.apply(tree, nodes, step.kind, &mut pending.identities);
        }
    }

    /// Gives an entry its new propensity. The entry that has `fired` draws a new time.
    #[inline(always)]
    pub fn update(&mut self, entry: EntryIndex, propensity: f64, fired: EntryIndex) {
        self.machine.reactions.queue.update_after(entry, propensity, fired);
    }

    /// Whether the entries of a step would take their random numbers in the plain engine's order.
    pub fn is_in_order(&self, step: &CachedStep) -> bool {
        step.dependents.entries.is_sorted_by_key(|it| self.machine.reactions.rank(it.entry))
    }

    /// Brings everything that the batch has deferred up to date, and hands the machine back.
    #[inline]
    pub fn finish(self) -> &'a mut Machine<C> {
        let Machine { tree, reactions, calculus, .. } = &mut *self.machine;
        let mut highest = tree.highest.particles as i64;
        for &entry in &self.pending.entries {
            let times = std::mem::take(&mut self.pending.times[entry as usize]);
            let Some(step) = &self.steps[entry as usize] else { continue };
            for (position, batch) in &step.particles {
                batch.add_times(tree, self.nodes[*position], times, &mut highest);
            }
        }
        if !std::mem::replace(&mut self.pending.has_dropped_factors, true) {
            let pools = self.nodes.iter().flat_map(|&id| &tree[id].pools);
            pools.for_each(|&(_, pool)| reactions.pools[pool as usize].forget_factors());
        }
        self.pending.entries.clear();
        tree.highest.particles = highest as u64;
        let species = tree.species();
        tree.norm();
        debug_assert_eq!(tree.species(), species, "cached steps keep the shape of the tree");
        tree.update_tallies(calculus);
        self.machine
    }
}
