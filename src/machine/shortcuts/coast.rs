//! A stretch of remembered steps that only change particles.
//!
//! They work on the network's values alone, and the tree catches up with them all at once.

use super::memory::Memory;
use super::recipe::Recipe;
use crate::machine::{Calculus, EntryId, Machine, NodeId, Tree};

/// In steps. So many make catching up a small part, and keep nobody waiting who wants to interrupt.
const LONGEST: u64 = 1024;
/// A shorter one costs more than it saves, and the next so many chances are passed over.
const SHORTEST: u64 = 3;
const HESITATION: u32 = 16;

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
    pub fn step_batch(&mut self, most: u64, until: f64) {
        match &mut self.shortcuts.memory {
            Some(Memory { hesitation: Some(0), .. }) if most >= SHORTEST => {
                self.coast_from_memory(most.min(LONGEST), until)
            }
            Some(Memory { hesitation: Some(left @ 1..), .. }) => *left -= 1,
            _ => {}
        }
    }

    #[inline(never)]
    fn coast_from_memory(&mut self, most: u64, until: f64) {
        let appointed = self.calculus.next_scheduled().map_or(f64::INFINITY, |it| it.0);
        let latest = until.min(appointed.next_down());
        let is_free = self.clock() <= latest && self.has_room_for_exchanges(most);
        let leeway = is_free.then(|| self.calculus.leeway(&self.tree)).flatten();
        let steps = leeway.map_or(0, |leeway| self.run_up_arrears(most, latest, leeway));
        let Self { tree, calculus, reactions, fired, shortcuts, time, .. } = self;
        let Some(Memory { network, recipes, arrears, hesitation, .. }) = &mut shortcuts.memory
        else {
            return;
        };
        *hesitation = Some(if steps < SHORTEST { HESITATION } else { 0 });
        if steps > 0 {
            arrears.catch_up((recipes, &network.nodes), tree, fired);
            tree.step += steps - 1;
            reactions.has_old_factors = true;
            shortcuts.profit += steps as i64;
            if !calculus.kinds().tallies.is_empty() {
                tree.update_tallies(calculus);
            }
            if calculus.kinds().has_scheduled {
                calculus.review(tree, *time, None);
            }
        }
    }

    /// Gives how many steps it has taken. To the tree they are one.
    #[inline(always)]
    fn run_up_arrears(&mut self, most: u64, latest: f64, mut leeway: u64) -> u64 {
        let (mut steps, mut clock) = (0, self.clock());
        let Self { tree, calculus, reactions, fired, shortcuts, .. } = self;
        let Some(Memory { network, recipes, arrears, .. }) = &mut shortcuts.memory else {
            return 0;
        };
        arrears.times.resize(recipes.len(), 0);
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
                || recipe.unrest > leeway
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
            (steps, leeway, queue.now) = (steps + 1, leeway - recipe.unrest, least.time);
            clock = if time > clock { time } else { clock };
            let (values, nodes) = (&mut network.values, &network.nodes[..]);
            let catch_up = |tree: &mut Tree| arrears.catch_up((recipes, nodes), tree, fired);
            let machine = (&mut *tree, &*calculus, &mut *reactions);
            recipe.effect.settle(entry as EntryId, (values, nodes), machine, catch_up);
        }
        self.time = if steps > 0 { clock } else { self.time };
        steps
    }
}
