//! The paper's `next`: which reaction fires, and when.

use super::reactions::{Pair, find_pool};
use super::{Calculus, EntryId, Halt, KindId, Machine, ROOT, Reaction};
use crate::chance::{Generator, Replay, Sampler};
use crate::limits::Limit;

#[derive(Clone, Copy, Debug)]
pub enum Choice<'a> {
    Earliest,
    /// This entry, at the time when the earliest was due.
    Entry(EntryId),
    /// Exactly this reaction with these draws, at that time.
    Exactly(Reaction, &'a [u64]),
}

/// What is due first.
#[derive(Clone, Copy)]
pub(super) enum Due {
    /// With its time since the epoch.
    Reaction(EntryId, f64),
    Appointment(KindId, f64),
}

pub(super) struct Next {
    pub reaction: Reaction,
    pub due: Due,
    pub chosen: Option<EntryId>,
    /// The generator after this step's draws. A refused step must leave the machine's alone.
    generator: Generator,
}

impl<C: Calculus> Machine<C> {
    #[inline(always)]
    pub(super) fn earliest(&self) -> Result<Due, Halt> {
        let queue = &self.reactions.queue;
        let least = queue.schedule.least();
        let time = least.time;
        if let Some((appointed, kind)) = self.calculus.next_scheduled()
            && appointed <= self.time.max(queue.epoch + time)
        {
            return Ok(Due::Appointment(kind, appointed));
        }
        if !(queue.epoch + time).is_finite() {
            return Err(queue.enabled().next().map_or(Halt::NoReaction, |_| Limit::Time.into()));
        }
        let earliest = match queue.schedule.slot_of(least) {
            (slot, false) => slot as EntryId,
            (_, true) => self.break_tie(time),
        };
        if queue.entries[earliest as usize].propensity == f64::INFINITY {
            return Err(self.diagnose(earliest));
        }
        Ok(Due::Reaction(earliest, time))
    }

    /// What is wrong with an entry whose propensity is infinite.
    #[cold]
    pub fn diagnose(&self, id: EntryId) -> Halt {
        let fault = self.open(id).find(|(_, propensity)| propensity.is_infinite());
        fault.map_or(Limit::Propensity.into(), |(reaction, _)| {
            self.calculus.diagnose(&self.tree, &reaction)
        })
    }

    #[inline(always)]
    pub(super) fn next(&self, choice: Choice<'_>) -> Result<Next, Halt> {
        let (due, mut generator) = (self.earliest()?, self.reactions.queue.generator.clone());
        let chosen = match (choice, due) {
            (Choice::Exactly(reaction, _), _) => {
                return Ok(Next { reaction, due, chosen: self.entry_of(&reaction), generator });
            }
            (Choice::Entry(entry), _) | (Choice::Earliest, Due::Reaction(entry, _)) => entry,
            (Choice::Earliest, Due::Appointment(kind, _)) => self.appointed_entry(kind),
        };
        let pair =
            self.reactions.draw(self.context(), self.reactions.entry(chosen), &mut generator);
        Ok(self.next_of(due, (chosen, pair), generator))
    }

    #[inline(always)]
    pub(super) fn next_of(
        &self,
        due: Due,
        (chosen, pair): (EntryId, Pair),
        generator: Generator,
    ) -> Next {
        let reaction = self.reactions.entry(chosen).1.reaction(self.context(), pair);
        Next { reaction, due, chosen: Some(chosen), generator }
    }

    /// A link with appointments is the root's. Its entry has no propensity, and only stands for it.
    pub(super) fn appointed_entry(&self, kind: KindId) -> EntryId {
        let pool = find_pool(&self.tree, ROOT, kind).expect("the root offers every appointment");
        self.reactions.pools[pool as usize].entries[0]
    }

    /// Works out the products.
    #[inline]
    pub(super) fn prepare(
        &mut self,
        next: &mut Next,
        choice: Choice<'_>,
    ) -> Result<C::Products, Halt> {
        if self.calculus.forget_unused_labels(&self.tree) {
            self.shortcuts.shelf = Default::default();
        }
        let time = self.time_of(next.due);
        let (calculus, tree) = (&mut self.calculus, &self.tree);
        match choice {
            Choice::Exactly(_, draws) => {
                calculus.products(tree, &next.reaction, time, &mut Replay(draws))
            }
            _ => calculus.products(
                tree,
                &next.reaction,
                time,
                &mut Sampler::new(&mut next.generator),
            ),
        }
    }

    /// Rounding must not turn the clock back.
    #[inline]
    pub(super) fn time_of(&self, due: Due) -> f64 {
        let time = match due {
            Due::Reaction(_, time) => self.reactions.queue.epoch + time,
            Due::Appointment(_, time) => time,
        };
        if time > self.clock() { time } else { self.clock() }
    }

    #[inline(always)]
    pub(super) fn begin_step(&mut self, due: Due, kind: KindId) {
        self.tree.begin_step();
        self.time = self.time_of(due);
        match due {
            Due::Reaction(_, time) => self.reactions.queue.now = time,
            Due::Appointment(_, time) => self.reactions.queue.wait_until(time),
        }
        self.fired[self.calculus.kinds()[kind].channel as usize] += 1;
    }

    #[inline(always)]
    pub(super) fn advance_to(&mut self, next: &Next) {
        self.begin_step(next.due, next.reaction.kind);
        self.reactions.queue.generator = next.generator.clone();
    }

    /// A reaction that was passed over has used up its time too.
    #[inline]
    pub(super) fn spend(&mut self, next: &Next) {
        next.chosen.into_iter().for_each(|chosen| self.reactions.spend(chosen));
        if let Due::Reaction(earliest, _) = next.due
            && Some(earliest) != next.chosen
        {
            self.reactions.spend(earliest);
        }
    }

    #[cold]
    fn break_tie(&self, time: f64) -> EntryId {
        let queue = &self.reactions.queue;
        let tied = queue.enabled().filter(|&entry| queue.schedule.get(entry as usize) == time);
        tied.min_by_key(|&entry| self.reactions.rank(entry)).unwrap_or_default()
    }
}
