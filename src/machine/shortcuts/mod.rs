//! Remembered steps.
//!
//! Most steps of a settled model leave the tree's shape as it was: what `cow` splits off, `norm`
//! merges into a species that is there already, or only particles change. The whole effect is then
//! a few counts and names. The machine notes that effect the first time, from its own journal, and
//! repeats it for as long as the shape holds, and again when it comes back.
//!
//! A repeated step leaves the very state that the full step would have, down to each name and
//! random number. So when to remember is only a matter of speed.

mod coast;
mod effect;
mod layout;
mod memory;
mod monomial;
mod network;
mod outline;
mod recipe;
mod rivals;
mod values;

use self::layout::Layout;
use self::memory::{Memory, Shelf};
use self::outline::Outline;
use super::next::Due;
use super::{Calculus, Choice, Halt, KindId, Machine, Observer, Phase, Reaction};

/// Learning a step reads the whole tree, and the shape of a large tree seldom holds.
const MOST_NODES: usize = 1024;
/// In steps: how much of what has been saved may go on learning other shapes.
const MOST_CREDIT: i64 = 4096;
/// And how far learning may run ahead of what it saves, so that a short run pays little for it.
const MOST_DEBT: i64 = 256;
/// In multiples of such a debt.
const SHORT_REST: u32 = 4;
/// In multiples of what the last try has cost.
const LONGEST_REST: u32 = 256;

#[derive(Debug, Default)]
pub struct Shortcuts {
    memory: Option<Memory>,
    pub shelf: Shelf,
    /// Scratch space.
    layout: Layout,
    /// Steps saved, less about what learning has cost.
    profit: i64,
    /// Plain steps to take before learning again. Until then there is no memory.
    rest: u32,
    /// Since remembering last paid well.
    longest_rest: u32,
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

    pub fn duplicate(&self) -> Self {
        Self {
            memory: self.memory.clone(),
            shelf: self.shelf.clone(),
            layout: Layout::default(),
            ..*self
        }
    }

    fn write_off(&mut self) -> u32 {
        (-std::mem::take(&mut self.profit)).min(1 << 20) as u32
    }

    /// With no memory that serves. It waits the longer the less remembering has paid.
    fn take_stock(&mut self) {
        if self.profit < 0 {
            let loss = self.write_off();
            self.rest = (2 * self.longest_rest).clamp(loss, LONGEST_REST * loss);
            self.longest_rest = self.longest_rest.max(self.rest);
        } else if self.profit >= MOST_CREDIT {
            (self.profit, self.longest_rest) = (MOST_CREDIT, 0);
        }
    }
}

struct KeepsJournal;

impl<C> Observer<C> for KeepsJournal {
    fn after(&mut self, _: Phase, _: &Machine<C>, _: &Reaction) {}
}

impl<C: Calculus> Machine<C> {
    /// The earliest reaction, with nobody watching.
    #[inline]
    pub(super) fn step_unobserved(&mut self) -> Result<KindId, Halt> {
        if self.shortcuts.rest > 0 {
            self.shortcuts.rest -= 1;
            return self.step_plainly();
        }
        self.step_from_memory()
    }

    #[inline(never)]
    fn step_from_memory(&mut self) -> Result<KindId, Halt> {
        self.repeat().map_or_else(|| self.step_and_learn(), Ok)
    }

    #[inline(always)]
    fn repeat(&mut self) -> Option<KindId> {
        let memory = self.shortcuts.memory.as_ref()?;
        let due @ Due::Reaction(entry, _) = self.earliest().ok()? else { return None };
        if self.is_crowded() {
            return None;
        }
        let kind = memory.recipe_for(entry, &self.tree)?.kind;
        self.begin_step(due, kind);
        let Memory { network, recipes, .. } = self.shortcuts.memory.as_mut()?;
        let recipe = recipes[entry as usize].as_ref()?;
        recipe.edit(network, &mut self.tree);
        if !self.calculus.kinds().tallies.is_empty() {
            self.tree.update_tallies(&self.calculus);
        }
        let machine = (&mut self.tree, &self.calculus, &mut self.reactions);
        recipe.effect.settle(entry, (&mut network.values, &network.nodes), machine, |_| {});
        self.reactions.has_old_factors = true;
        self.shortcuts.profit += recipe.saving;
        if self.calculus.kinds().has_scheduled {
            self.calculus.review(&self.tree, self.time, Some(kind));
        }
        Some(kind)
    }

    #[inline(never)]
    fn step_and_learn(&mut self) -> Result<KindId, Halt> {
        let is_small = self.tree.nodes_in_use() <= MOST_NODES && !self.is_crowded();
        // A bundle's step is never remembered, so it is no reason to read the network.
        let is_single = |due| match due {
            Due::Reaction(entry, _) => self.reactions.entry(entry).0.pair.is_some(),
            Due::Appointment(..) => false,
        };
        if is_small && self.shortcuts.memory.is_none() && self.earliest().is_ok_and(is_single) {
            self.recall();
            if self.knows_next_step() {
                return self.step_from_memory();
            }
        }
        let Some(mut memory) = self.shortcuts.memory.take().filter(|_| is_small) else {
            self.shortcuts.profit = self.shortcuts.profit.min(MOST_CREDIT) - 1;
            self.shortcuts.take_stock();
            if !is_small {
                self.shortcuts.shelf = Shelf::default();
            }
            return self.step_plainly();
        };
        let next = self.next(Choice::Earliest)?;
        let before = Outline::of(&self.tree, &memory.network.nodes);
        let reshapes = self.reactions.reshapes;
        let kind = self.step_in_full(Choice::Earliest, &mut KeepsJournal)?;
        self.shortcuts.profit -= 3 + (self.tree.species() + memory.recipes.len()) as i64 / 16;
        if self.reactions.reshapes != reshapes || memory.learn(self, &before, &next).is_none() {
            self.shortcuts.shelf.put(memory);
            self.shortcuts.take_stock();
        } else if self.shortcuts.profit < -MOST_DEBT {
            self.shortcuts.shelf.put(memory);
            self.shortcuts.rest = SHORT_REST * self.shortcuts.write_off();
        } else {
            self.shortcuts.memory = Some(memory);
        }
        self.tree.journal = None;
        Ok(kind)
    }

    /// Takes the memory for the present shape from the shelf, or starts one.
    fn recall(&mut self) {
        let mut shortcuts = std::mem::take(&mut self.shortcuts);
        let Shortcuts { memory, shelf, layout, profit, .. } = &mut shortcuts;
        if layout.read(self) {
            *profit -= layout.cost();
            *memory = Some(shelf.take(self, layout).unwrap_or_else(|| {
                let memory = Memory::new(self, layout);
                *profit -= memory.network.cost();
                memory
            }));
        }
        self.shortcuts = shortcuts;
    }

    /// Whether the next step would be a remembered one.
    pub fn knows_next_step(&self) -> bool {
        let known = self.shortcuts.memory.as_ref().zip(self.earliest().ok());
        known.is_some_and(|(memory, due)| {
            let Due::Reaction(entry, _) = due else { return false };
            memory.recipe_for(entry, &self.tree).is_some()
        })
    }
}
