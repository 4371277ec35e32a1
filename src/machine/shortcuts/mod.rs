//! Remembered steps.
//!
//! Most steps of a settled model leave the tree's shape as it was: what `cow` splits off, `norm`
//! merges into a species that is there already, or only particles change. The whole effect is then
//! a few counts and names. The machine notes that effect the first time, from its own journal, and
//! repeats it for as long as the shape holds.
//!
//! A repeated step leaves the very state that the full step would have, down to each name and
//! random number. So when to remember is only a matter of speed.

mod network;
mod outline;
mod recipe;

use self::network::Network;
use self::outline::Outline;
use self::recipe::Recipe;
use super::{Calculus, Choice, Event, Halt, LinkId, Machine, Observer, Phase};

/// Learning a step reads the whole tree, and the shape of a large tree seldom holds.
const MOST_NODES: usize = 1024;
const LONGEST_REST: u32 = 1 << 14;

#[derive(Debug, Default)]
pub struct Shortcuts {
    memory: Option<Box<Memory>>,
    /// Full steps to take before learning again.
    rest: u32,
    last_rest: u32,
}

#[derive(Debug)]
struct Memory {
    network: Network,
    /// By queue entry.
    recipes: Vec<Option<Recipe>>,
    /// Steps saved, less about what learning has cost.
    profit: i64,
}

/// A copy starts with no memory: checkpoints are many, and relearning is quick.
impl Clone for Shortcuts {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Shortcuts {
    #[inline]
    pub fn forget(&mut self) {
        self.memory = None;
    }

    /// Forgets, and waits the longer the less it has paid.
    fn give_up(&mut self) {
        let loss = self.memory.take().map_or(1, |memory| -memory.profit);
        let rest = if loss > 0 { (2 * self.last_rest).max(loss.min(1 << 20) as u32) } else { 0 };
        self.last_rest = rest.min(LONGEST_REST);
        self.rest = self.last_rest;
    }
}

struct Student;

impl<C> Observer<C> for Student {
    fn after(&mut self, _: Phase, _: &Machine<C>, _: &Event) {}
}

impl<C: Calculus> Machine<C> {
    /// The earliest reaction, with nobody watching.
    #[inline]
    pub(super) fn step_unobserved(&mut self) -> Result<LinkId, Halt> {
        match self.repeat() {
            Some(link) => Ok(link),
            None => self.step_and_learn(),
        }
    }

    #[inline]
    fn repeat(&mut self) -> Option<LinkId> {
        self.shortcuts.memory.as_ref()?;
        let (entry, time) = self.earliest().ok()?;
        if self.is_near_a_limit() {
            return None;
        }
        let Memory { network, recipes, profit } = self.shortcuts.memory.as_deref_mut()?;
        let recipe = recipes[entry as usize]
            .as_ref()
            .filter(|recipe| recipe.applies(network, &self.tree))?;
        self.tree.begin_step();
        self.reactions.queue.now = time;
        self.fired[recipe.channel as usize] += 1;
        recipe.edit(network, &mut self.tree);
        self.reactions.queue.spend(entry);
        network.settle(&recipe.effect, &self.tree, &self.calculus, &mut self.reactions);
        *profit += 1;
        Some(recipe.link)
    }

    #[inline(never)]
    fn step_and_learn(&mut self) -> Result<LinkId, Halt> {
        if self.shortcuts.rest > 0 {
            self.shortcuts.rest -= 1;
            return self.step_in_full(Choice::Earliest, &mut ());
        }
        if self.tree.capacity() > MOST_NODES || self.is_near_a_limit() {
            self.shortcuts.forget();
        } else if self.shortcuts.memory.is_none() {
            let recipes = self.reactions.queue.entries.iter().map(|_| None).collect::<Vec<_>>();
            let profit = -(recipes.len() as i64) / 4;
            self.shortcuts.memory =
                Network::of(self).map(|network| Box::new(Memory { network, recipes, profit }));
        }
        let Some(mut memory) = self.shortcuts.memory.take() else {
            self.shortcuts.give_up();
            return self.step_in_full(Choice::Earliest, &mut ());
        };
        let next = self.next(Choice::Earliest)?;
        let (before, reshapes) = (Outline::of(&self.tree), self.reactions.reshapes);
        let link = self.step_in_full(Choice::Earliest, &mut Student)?;
        let is_steady = self.reactions.reshapes == reshapes;
        let recipe =
            is_steady.then(|| Recipe::learn(self, &mut memory.network, &before, &next)).flatten();
        self.tree.journal = None;
        memory.profit -= 3 + (self.tree.species() + memory.recipes.len()) as i64 / 16;
        let has_learnt = recipe.is_some();
        memory.recipes[next.earliest as usize] = recipe;
        self.shortcuts.memory = Some(memory);
        if !has_learnt {
            self.shortcuts.give_up();
        }
        Ok(link)
    }

    /// Whether the next step would be a remembered one.
    #[cfg(test)]
    pub fn knows_next_step(&self) -> bool {
        let known = self.shortcuts.memory.as_ref().zip(self.earliest().ok());
        known.is_some_and(|(memory, (entry, _))| {
            memory.recipes[entry as usize]
                .as_ref()
                .is_some_and(|recipe| recipe.applies(&memory.network, &self.tree))
        })
    }
}
