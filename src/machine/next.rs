//! The paper's `next`: which reaction fires, and when.

use super::reactions::Pair;
use super::{Calculus, EntryId, Event, Generator, Halt, Machine};
use crate::limits::Limit;

#[derive(Clone, Copy, Debug)]
pub enum Choice {
    Earliest,
    /// This entry, at the time when the earliest was due.
    Entry(EntryId),
    /// Exactly this reaction, at that time.
    Event(Event),
}

pub(super) struct Next {
    pub event: Event,
    /// Since the epoch.
    time: f64,
    pub earliest: EntryId,
    chosen: EntryId,
    /// The generator after choosing from a bundle. A refused step must leave the machine's alone.
    generator: Option<Generator>,
}

impl<C: Calculus> Machine<C> {
    /// The entry, and its time since the epoch.
    #[inline(always)]
    pub(super) fn earliest(&self) -> Result<(EntryId, f64), Halt> {
        let queue = &self.reactions.queue;
        let time = queue.schedule.earliest_time();
        if !(queue.epoch + time).is_finite() {
            return Err(queue.enabled().next().map_or(Halt::NoReaction, |_| Limit::Time.into()));
        }
        let earliest = match queue.schedule.slot_of_earliest(time) {
            (slot, false) => slot as EntryId,
            (_, true) => self.break_tie(time),
        };
        if queue.entries[earliest as usize].propensity == f64::INFINITY {
            return Err(Limit::Propensity.into());
        }
        Ok((earliest, time))
    }

    #[inline]
    pub(super) fn next(&self, choice: Choice) -> Result<Next, Halt> {
        let (queue, (earliest, time)) = (&self.reactions.queue, self.earliest()?);
        let chosen = match choice {
            Choice::Earliest => earliest,
            Choice::Entry(entry) => entry,
            Choice::Event(event) => {
                return Ok(Next { event, time, earliest, chosen: earliest, generator: None });
            }
        };
        let (entry, pool) = self.reactions.entry(chosen);
        let mut generator = None;
        let pair = match (entry.pair, &pool.bundle) {
            (Some(pair), _) => pair,
            (None, Some(weights)) => {
                pool.choose_pair(self.context(), weights, generator.insert(queue.generator.clone()))
            }
            (None, None) => unreachable!("an entry without a pair belongs to a bundle"),
        };
        Ok(Next { event: pool.event(self.context(), pair), time, earliest, chosen, generator })
    }

    #[inline]
    pub(super) fn advance_to(&mut self, next: &Next) {
        self.tree.begin_step();
        self.reactions.queue.now = next.time;
        if let Some(generator) = &next.generator {
            self.reactions.queue.generator = generator.clone();
        }
        self.fired[self.calculus.links()[next.event.link].channel as usize] += 1;
    }

    /// A reaction that was passed over has used up its time too.
    #[inline]
    pub(super) fn spend(&mut self, next: &Next) {
        self.reactions.spend(next.chosen);
        if next.earliest != next.chosen {
            self.reactions.spend(next.earliest);
        }
    }

    #[cold]
    fn break_tie(&self, time: f64) -> EntryId {
        let queue = &self.reactions.queue;
        let tied = queue.enabled().filter(|&entry| queue.schedule.get(entry as usize) == time);
        tied.min_by_key(|&entry| self.rank(entry)).unwrap_or_default()
    }

    /// An order of entries that does not depend on where they happen to be stored.
    pub(super) fn rank(&self, id: EntryId) -> (u64, Option<Pair>) {
        let (entry, pool) = self.reactions.entry(id);
        (pool.serial, entry.pair)
    }
}
