//! The clock, and changes from outside, which take effect at the clock.

use super::calculus::{Calculus, Growth};
use super::halt::Halt;
use super::ids::{EntryIndex, KindId};
use super::reactions::Context;
use super::state::Machine;
use super::tree::Tree;
use crate::chance::{Generator, Sampler};

impl<C: Calculus> Machine<C> {
    /// The present time, which lies between the last step and the next.
    #[inline]
    pub fn clock(&self) -> f64 {
        if self.waited_until > self.time { self.waited_until } else { self.time }
    }

    /// Moves the clock, which by itself changes nothing of the future. No step may be due before `time`.
    pub fn set_clock(&mut self, time: f64) {
        self.waited_until = time;
    }

    /// Draws every time afresh from another generator. Waiting times have no memory, so the future
    /// is an independent sample from this state.
    pub fn reseed(&mut self, generator: Generator) {
        self.rollback.0 = None;
        self.begin_change(generator);
        let queue = &mut self.reactions.queue;
        (0..queue.entries.len() as EntryIndex).for_each(|index| queue.discard_time(index));
        let context = Context { tree: &self.tree, calculus: &self.calculus };
        self.reactions.mark_kinds(context, |_| true);
        self.reactions.update_queue(&mut self.tree, &self.calculus);
        self.look_ahead();
    }

    /// Changes the species or the calculus without a step. As in a step, `prepare` works everything
    /// out before `perform` touches anything, so a refusal changes nothing.
    pub fn intervene<Plan>(
        &mut self,
        prepare: impl FnOnce(&mut C, &Tree, &mut Sampler<'_>) -> Result<(Plan, Growth), Halt>,
        perform: impl FnOnce(&mut C, &mut Tree, Plan),
    ) -> Result<(), Halt> {
        let mut generator = self.unseen_generator();
        let (plan, growth) =
            prepare(&mut self.calculus, &self.tree, &mut Sampler::new(&mut generator))?;
        let risk = self.risk_of_growth(growth, None)?;
        Ok(self.within_limits(risk, false, |machine| {
            machine.begin_change(generator);
            machine.tree.log_change_from_outside();
            perform(&mut machine.calculus, &mut machine.tree, plan);
            machine.tree.collect();
            machine.tree.unshare();
            machine.tree.norm();
            machine.update_reactions(None);
        })?)
    }

    /// Keeps a journal of the changes from outside until the next step, as for a watched step.
    pub fn watch_changes(&mut self) {
        if self.tree.journal.is_none() {
            self.tree.watch(true);
        }
    }

    /// Lets the queue catch up with the clock, and hands it the generator to go on with.
    fn begin_change(&mut self, generator: Generator) {
        self.version.state += 1;
        self.reactions.queue.generator = generator;
        self.reactions.clock = self.clock();
        self.restart_windows();
        if self.waited_until > self.time {
            self.reactions.wait_until(self.waited_until);
        }
    }

    /// Marks the pools whose rates the calculus has changed, and lets it update its scheduled times.
    pub(super) fn follow_calculus(&mut self, fired: Option<KindId>) {
        let changed = self.calculus.take_changed_kinds();
        if !changed.is_empty() {
            let context = Context { tree: &self.tree, calculus: &self.calculus };
            self.reactions.mark_kinds(context, |kind| changed.binary_search(&kind).is_ok());
        }
        let clock = self.clock();
        self.calculus.reschedule(&self.tree, clock, fired);
    }
}
