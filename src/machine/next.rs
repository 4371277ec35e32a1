//! The paper's `next`: which reaction fires, and when.

use super::calculus::{Calculus, Rewriting};
use super::halt::Halt;
use super::ids::{EntryId, EntryIndex, KindId, PoolId};
use super::reaction::{Firing, Reaction};
use super::state::Machine;
use crate::chance::{Generator, Replay, Sampler};
use crate::limits::{FIRINGS_AT_ONCE, Limit};
use crate::number::Number;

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
    /// This is the first of the pools that are due together.
    Instant(PoolId, f64),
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
        let time = self.time_of(due);
        let (chosen, reaction) = match (choice, due) {
            (Choice::Earliest, Due::Stochastic(index, _)) => {
                let pair = self.draw_first(index, &mut generator);
                let reaction = self.reactions.pool_of(index).pool.reaction(self.context(), pair);
                (Some(EntryId::Stochastic(index)), reaction)
            }
            _ => self.choose_otherwise(choice, due, &mut generator)?,
        };
        self.version.labels += u64::from(self.calculus.forget_unused_labels(&self.tree));
        let (calculus, tree) = (&mut self.calculus, &self.tree);
        let products = match choice {
            Choice::Exactly(_, draws) => {
                calculus.products(tree, &reaction, time, &mut Replay(draws))
            }
            _ => calculus.products(tree, &reaction, time, &mut Sampler::new(&mut generator)),
        }?;
        Ok(Step { firing: Firing::new(reaction, products), due, chosen, generator })
    }

    /// Chooses the reaction of a step that is forced, or that does not fire at a rate.
    fn choose_otherwise(
        &mut self,
        choice: Choice<'_>,
        due: Due,
        generator: &mut Generator,
    ) -> Result<(Option<EntryId>, Reaction), Halt> {
        *generator = self.unseen_generator();
        let entry = match (choice, due) {
            (Choice::Exactly(reaction, _), _) => return Ok((self.entry_of(&reaction), reaction)),
            (Choice::Entry(entry), _) => entry,
            (Choice::Earliest, Due::Stochastic(index, _)) => EntryId::Stochastic(index),
            (Choice::Earliest, Due::Scheduled(kind, _)) => EntryId::Scheduled(kind),
            (Choice::Earliest, Due::Instant(first, time)) => {
                self.check_instant(first, time)?;
                EntryId::Instant(self.reactions.draw_pool(self.context(), first, generator))
            }
        };
        let (pair, queued) = match entry {
            EntryId::Scheduled(kind) => return Ok((Some(entry), Reaction::scheduled(kind))),
            // A varying rate is listed even while its bound is 0, and then there is nothing to draw by.
            EntryId::Stochastic(index)
                if self.reactions.queue.entries[index as usize].propensity == 0.0 =>
            {
                return Ok((Some(entry), self.choices(entry).next().ok_or(Halt::NoReaction)?));
            }
            EntryId::Stochastic(index) => (
                self.draw_forced(index, self.time_of(due), generator),
                self.reactions.pool_of(index),
            ),
            EntryId::Instant(pool) => (
                self.reactions.draw_instant(self.context(), pool, generator),
                &self.reactions.pools[pool as usize],
            ),
        };
        Ok((Some(entry), queued.pool.reaction(self.context(), pair)))
    }

    /// Refuses one more instant reaction at a time that has had too many, or whose weights overflow.
    fn check_instant(&self, first: PoolId, time: f64) -> Result<(), Halt> {
        let who = || self.calculus.describe(self.reactions.pools[first as usize].pool.kind);
        let weights = self
            .reactions
            .due_with(first)
            .map(|id| self.reactions.instant_weight(self.context(), id));
        let text = if self.firings_at(time) >= FIRINGS_AT_ONCE {
            let time = Number::Real(time);
            format!(
                "more than the limit of 10 million firings happen at time {time}, so time cannot go on: {} is due again",
                who()
            )
        } else if weights.sum::<f64>() == f64::INFINITY {
            format!("{} has more ways to match than the limit of 1.8e308", who())
        } else {
            return Ok(());
        };
        Err(Halt::Fault(text.into()))
    }

    /// How many instant reactions have fired in a row at this time. Those that keep following each
    /// other "just after" creep forward by a float or two, and count as being at one time.
    fn firings_at(&self, time: f64) -> u32 {
        let (last, count) = self.firings_at_once;
        if time <= last.next_up().next_up() { count } else { 0 }
    }

    /// Finds the step that is due first, or says why none can be taken.
    #[inline(always)]
    pub(super) fn earliest(&self) -> Result<Due, Halt> {
        match (self.first_due(), self.stalled) {
            (_, Some(kind)) => Err(self.explain_stall(kind)),
            (None, _) => Err(self.why_nothing_is_due()),
            (Some(Due::Stochastic(index, _)), _)
                if self.reactions.queue.entries[index as usize].propensity == f64::INFINITY =>
            {
                Err(self.diagnose(EntryId::Stochastic(index)))
            }
            (Some(due), _) => Ok(due),
        }
    }

    /// Finds what is due first. At one time, the scheduled kinds go first and the instant ones second.
    #[inline(always)]
    pub(super) fn first_due(&self) -> Option<Due> {
        let queue = &self.reactions.queue;
        let least = queue.times.least();
        let time = queue.epoch + least.time;
        let time = if time > self.time { time } else { self.time };
        let instant = if self.alarm <= time { self.instant_by(time) } else { None };
        if let Some((scheduled, kind)) = self.calculus.next_scheduled()
            && scheduled <= instant.map_or(time, |(time, _)| time)
        {
            return Some(Due::Scheduled(kind, scheduled));
        }
        if let Some((time, pool)) = instant {
            return Some(Due::Instant(pool, time));
        }
        if time == f64::INFINITY {
            return None;
        }
        let index = match queue.times.index_of(least) {
            (index, false) => index as EntryIndex,
            (_, true) => self.break_tie(least.time),
        };
        Some(Due::Stochastic(index, least.time))
    }

    #[inline(never)]
    fn instant_by(&self, time: f64) -> Option<(f64, PoolId)> {
        self.reactions.instants.next(self.clock()).filter(|&(due, _)| due <= time.max(self.clock()))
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
        let EntryId::Stochastic(index) = id else { return Limit::Propensity.into() };
        match self.open_by_bounds(index).find(|(_, propensity)| propensity.is_infinite()) {
            Some((reaction, _)) => self.calculus.diagnose(&self.tree, &reaction),
            None => Limit::Propensity.into(),
        }
    }

    /// The time of the next step. Rounding must not let it fall behind the clock.
    #[inline]
    pub(super) fn time_of(&self, due: Due) -> f64 {
        let time = match due {
            Due::Stochastic(_, time) => self.reactions.queue.epoch + time,
            Due::Instant(_, time) | Due::Scheduled(_, time) => time,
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
        let last = std::mem::replace(&mut self.time, time);
        match due {
            Due::Stochastic(_, time) => self.reactions.queue.now = time,
            Due::Scheduled(_, time) => self.reactions.wait_until(time),
            Due::Instant(..) => self.count_instant(last),
        }
        self.tree.step += 1;
        self.version.state += 1;
        self.fired[channel as usize] += 1;
        self.last_kind = kind;
    }

    fn count_instant(&mut self, last: f64) {
        self.firings_at_once = (self.time, self.firings_at(self.time) + 1);
        // At the time of the last step, the queue has more digits of the time than the clock has.
        if self.time > last {
            self.reactions.wait_until(self.time);
        }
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
