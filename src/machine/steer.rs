//! The clock, and changes from outside, which take effect at the clock.

use super::{Calculus, Context, Growth, Halt, KindId, Machine, Tree};
use crate::chance::{Generator, Sampler};

impl<C: Calculus> Machine<C> {
    /// At or after the last step, and not after the next.
    #[inline]
    pub fn clock(&self) -> f64 {
        if self.waited_until > self.time { self.waited_until } else { self.time }
    }

    /// This alone changes nothing of the future. No step may be due before `time`.
    pub fn set_clock(&mut self, time: f64) {
        self.waited_until = time;
    }

    /// Draws every time afresh from another generator. Waiting times have no memory, so the future
    /// is an independent sample from this state.
    pub fn reseed(&mut self, generator: Generator) {
        self.catch_up_with_clock();
        let queue = &mut self.reactions.queue;
        queue.generator = generator;
        (0..queue.entries.len() as u32).for_each(|entry| queue.spend(entry));
        self.reactions.retune(Context { tree: &self.tree, calculus: &self.calculus }, |_| true);
        self.reactions.update_queue(&mut self.tree, &self.calculus);
    }

    /// Changes the species or the calculus without a step. As in a step, all is worked out first,
    /// and a refusal changes nothing.
    pub fn intervene<Plan>(
        &mut self,
        prepare: impl FnOnce(&mut C, &Tree, &mut Sampler<'_>) -> Result<(Plan, Growth), Halt>,
        perform: impl FnOnce(&mut C, &mut Tree, Plan),
    ) -> Result<(), Halt> {
        self.net = Default::default();
        self.tree.norm();
        let mut generator = self.reactions.queue.generator.clone();
        let (plan, growth) =
            prepare(&mut self.calculus, &self.tree, &mut Sampler::new(&mut generator))?;
        let risk = self.risk_of(growth, None)?;
        Ok(self.within_limits(risk, |machine| {
            machine.catch_up_with_clock();
            machine.reactions.queue.generator = generator;
            perform(&mut machine.calculus, &mut machine.tree, plan);
            machine.tree.collect();
            machine.tree.unshare();
            machine.tree.norm();
            machine.settle(None);
        })?)
    }

    fn catch_up_with_clock(&mut self) {
        self.shortcuts.forget();
        self.net = Default::default();
        if self.waited_until > self.time {
            self.reactions.queue.wait_until(self.waited_until);
        }
    }

    /// Follows the rates that the calculus has changed, and lets it make its appointments.
    pub(super) fn follow_calculus(&mut self, fired: Option<KindId>) {
        let retuned = self.calculus.take_retuned();
        if !retuned.is_empty() {
            let context = Context { tree: &self.tree, calculus: &self.calculus };
            self.reactions.retune(context, |kind| retuned.binary_search(&kind).is_ok());
        }
        let clock = self.clock();
        self.calculus.review(&self.tree, clock, fired);
    }
}
