//! A stretch of remembered steps that only change particles.
//!
//! They work on the network's values alone, and the tree catches up with them all at once.

use super::memory::Memory;
use super::recipe::Recipe;
use crate::machine::{Calculus, EntryId, Machine, NodeId, Tree};

/// In steps. It is over well within a millisecond, and makes catching up a small part.
const LONGEST: u64 = 1024;

/// The steps that the tree has not had yet.
#[derive(Clone, Debug, Default)]
pub struct Arrears {
    /// By entry.
    times: Vec<u32>,
    /// Those for which that is not 0.
    entries: Vec<EntryId>,
}

impl Arrears {
    #[inline(never)]
    fn catch_up(
        &mut self,
        (recipes, nodes): (&[Option<Box<Recipe>>], &[NodeId]),
        tree: &mut Tree,
        fired: &mut [u64],
    ) {
        let owed = |&entry: &EntryId| {
            Some((recipes[entry as usize].as_deref()?, self.times[entry as usize]))
        };
        // With the gains first, no count falls below 0.
        for sign in [1, -1] {
            for (recipe, times) in self.entries.iter().filter_map(owed) {
                for (position, batch) in &recipe.particles {
                    tree.add_part_of_batches(nodes[*position], batch, sign, times);
                }
            }
        }
        for (recipe, times) in self.entries.iter().filter_map(owed) {
            fired[recipe.channel as usize] += u64::from(times);
        }
        self.entries.drain(..).for_each(|entry| self.times[entry as usize] = 0);
    }
}

impl<C: Calculus> Machine<C> {
    /// Takes up to `most` steps that are due by `until`, as long as they are of the quickest kind. None
    /// is an appointment, and none follows a watched step.
    #[inline]
    pub fn coast(&mut self, most: u64, until: f64) {
        if self.shortcuts.memory.as_ref().is_some_and(|memory| memory.can_coast) {
            self.coast_from_memory(most.min(LONGEST), until);
        }
    }

    #[inline(never)]
    fn coast_from_memory(&mut self, most: u64, until: f64) {
        let appointed = self.calculus.next_appointment().map_or(f64::INFINITY, |it| it.0);
        let (latest, mut clock) = (until.min(appointed.next_down()), self.clock());
        if clock > latest || !self.has_room_for_exchanges(most) {
            return;
        }
        let Self { tree, calculus, reactions, fired, shortcuts, .. } = self;
        let Some(Memory { network, recipes, arrears, .. }) = &mut shortcuts.memory else { return };
        arrears.times.resize(recipes.len(), 0);
        let mut steps = 0;
        while steps < most {
            let queue = &mut reactions.queue;
            let least = queue.schedule.least();
            let time = queue.epoch + least.time;
            if time > latest {
                break;
            }
            let (entry, is_tied) = queue.schedule.slot_of(least);
            let Some(recipe) = recipes[entry].as_deref() else { break };
            if is_tied
                || queue.entries[entry].propensity == f64::INFINITY
                || !recipe.keeps_rivals_apart(&network.values)
            {
                break;
            }
            // No compartment's count changes on the way, so one look at those will do.
            if arrears.times[entry] == 0 {
                if !(recipe.only_exchanges() && recipe.applies(network, tree)) {
                    break;
                }
                if steps == 0 {
                    tree.begin_step();
                    tree.journal = None;
                }
                arrears.entries.push(entry as EntryId);
            }
            arrears.times[entry] += 1;
            (steps, queue.now) = (steps + 1, least.time);
            clock = if time > clock { time } else { clock };
            let (values, nodes) = (&mut network.values, &network.nodes[..]);
            let catch_up = |tree: &mut Tree| arrears.catch_up((recipes, nodes), tree, fired);
            let machine = (&mut *tree, &*calculus, &mut *reactions);
            recipe.effect.settle(entry as EntryId, (values, nodes), machine, catch_up);
        }
        if steps > 0 {
            arrears.catch_up((recipes, &network.nodes), tree, fired);
            if !calculus.links().tallies.is_empty() {
                tree.update_tallies(calculus);
            }
            tree.step += steps - 1;
            reactions.has_old_factors = true;
            shortcuts.profit += steps as i64;
            self.time = clock;
        }
    }
}
