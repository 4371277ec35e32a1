//! The paper's `next`: which reaction fires, and when.

use super::calculus::{Calculus, Rewriting};
use super::halt::Halt;
use super::ids::{EntryId, EntryIndex, KindId};
use super::reaction::{Firing, Reaction};
use super::state::Machine;
use crate::chance::{Generator, Replay, Sampler};
use crate::limits::Limit;

/// Which reaction a step fires. The step always happens when the earliest entry is due.
#[derive(Clone, Copy, Debug)]
pub enum Choice<'a> {
    Earliest,
    /// A reaction of this entry is forced.
    Entry(EntryId),
    /// Exactly this reaction is forced, and its draws have these outcomes.
    Exactly(Reaction, &'a [u64]),
}

/// The earliest entry of the queue, with its time.
#[derive(Clone, Copy)]
pub(super) enum Due {
    /// The time counts from the queue's epoch.
    Stochastic(EntryIndex, f64),
    Scheduled(KindId, f64),
}

/// A step that has been decided, but has not changed the machine yet.
pub(super) struct Step<C: Rewriting> {
    pub firing: Firing<C::Products>,
    due: Due,
    chosen: Option<EntryId>,
    /// The generator after the step's draws. They are made on a copy, because the step may be refused.
    generator: Generator,
}

impl<C: Calculus> Machine<C> {
    /// Decides the next step: its time, its reaction and its products.
    #[inline]
    pub(super) fn next(&mut self, choice: Choice<'_>) -> Result<Step<C>, Halt> {
        let (due, mut generator) = (self.earliest()?, self.reactions.queue.generator.clone());
        let mut draw_from = |entry| match entry {
            EntryId::Stochastic(index) => {
                let pair = self.reactions.draw(self.context(), index, &mut generator);
                (Some(entry), self.reactions.pool_of(index).pool.reaction(self.context(), pair))
            }
            EntryId::Scheduled(kind) => (Some(entry), Reaction::scheduled(kind)),
        };
        let (chosen, reaction) = match (choice, due) {
            (Choice::Exactly(reaction, _), _) => (self.entry_of(&reaction), reaction),
            (Choice::Entry(entry), _) => draw_from(entry),
            (Choice::Earliest, Due::Stochastic(index, _)) => draw_from(EntryId::Stochastic(index)),
            (Choice::Earliest, Due::Scheduled(kind, _)) => draw_from(EntryId::Scheduled(kind)),
        };
        self.version.labels += u64::from(self.calculus.forget_unused_labels(&self.tree));
        let time = self.time_of(due);
        let (calculus, tree) = (&mut self.calculus, &self.tree);
        let products = match choice {
            Choice::Exactly(_, draws) => {
                calculus.products(tree, &reaction, time, &mut Replay(draws))
            }
            _ => calculus.products(tree, &reaction, time, &mut Sampler::new(&mut generator)),
        }?;
        Ok(Step { firing: Firing::new(reaction, products), due, chosen, generator })
    }

    /// Finds what is due first. A scheduled kind goes before a reaction at the same time.
    #[inline(always)]
    pub(super) fn earliest(&self) -> Result<Due, Halt> {
        let queue = &self.reactions.queue;
        let least = queue.times.least();
        let time = queue.epoch + least.time;
        if let Some((scheduled, kind)) = self.calculus.next_scheduled()
            && scheduled <= self.time.max(time)
        {
            return Ok(Due::Scheduled(kind, scheduled));
        }
        if time == f64::INFINITY {
            return Err(self.why_nothing_is_due());
        }
        let index = match queue.times.index_of(least) {
            (index, false) => index as EntryIndex,
            (_, true) => self.break_tie(least.time),
        };
        if queue.entries[index as usize].propensity == f64::INFINITY {
            return Err(self.diagnose(EntryId::Stochastic(index)));
        }
        Ok(Due::Stochastic(index, least.time))
    }

    #[cold]
    fn why_nothing_is_due(&self) -> Halt {
        self.reactions.queue.enabled().next().map_or(Halt::NoReaction, |_| Limit::Time.into())
    }

    /// Ties go by rank, because the indices of entries must not decide a trajectory.
    #[cold]
    fn break_tie(&self, time: f64) -> EntryIndex {
        let queue = &self.reactions.queue;
        let tied = queue.enabled().filter(|&index| queue.times.get(index as usize) == time);
        tied.min_by_key(|&index| self.reactions.rank(index)).unwrap_or_default()
    }

    /// Explains what is wrong with an entry whose propensity is infinite.
    #[cold]
    pub fn diagnose(&self, id: EntryId) -> Halt {
        match self.open(id).find(|(_, propensity)| propensity.is_infinite()) {
            Some((reaction, _)) => self.calculus.diagnose(&self.tree, &reaction),
            None => Limit::Propensity.into(),
        }
    }

    /// The time of the next step. Rounding must not let it fall behind the clock.
    #[inline]
    pub(super) fn time_of(&self, due: Due) -> f64 {
        let time = match due {
            Due::Stochastic(_, time) => self.reactions.queue.epoch + time,
            Due::Scheduled(_, time) => time,
        };
        if time > self.clock() { time } else { self.clock() }
    }

    /// Starts a step that has been decided.
    #[inline]
    pub(super) fn advance_to(&mut self, step: &Step<C>) {
        let kind = step.firing.reaction.kind;
        self.tree.forget_last_step();
        self.count_step(
            (step.due, self.time_of(step.due)),
            kind,
            self.calculus.kinds()[kind].channel,
        );
        self.reactions.queue.generator = step.generator.clone();
    }

    /// Moves the clock to what is due, given its [`Self::time_of`], and counts a step of this kind and channel.
    #[inline(always)]
    pub(super) fn count_step(&mut self, (due, time): (Due, f64), kind: KindId, channel: u32) {
        self.time = time;
        match due {
            Due::Stochastic(_, time) => self.reactions.queue.now = time,
            Due::Scheduled(_, time) => self.reactions.wait_until(time),
        }
        self.tree.step += 1;
        self.version.state += 1;
        self.fired[channel as usize] += 1;
        self.last_kind = kind;
    }

    /// The entry that fired needs a new time. So does the earliest one, if another was forced instead.
    #[inline]
    pub(super) fn discard_used_times(&mut self, step: &Step<C>) {
        if let Some(EntryId::Stochastic(chosen)) = step.chosen {
            self.reactions.discard_time(chosen);
        }
        if let Due::Stochastic(earliest, _) = step.due
            && step.chosen != Some(EntryId::Stochastic(earliest))
        {
            self.reactions.discard_time(earliest);
        }
    }
}
