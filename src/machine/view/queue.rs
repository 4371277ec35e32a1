//! The queue as rows to show, with their propensities and times.

use crate::machine::calculus::Calculus;
use crate::machine::ids::{EntryId, EntryIndex, KindId, NodeId, Place, ROOT};
use crate::machine::kinds::{Shape, Timing};
use crate::machine::next::Due;
use crate::machine::reaction::Reaction;
use crate::machine::reactions::{Bundle, Context};
use crate::machine::state::Machine;
use crate::sorting::Sorting;

/// One row of the queue: an entry that can fire at a rate, or a pool or a scheduled kind that is due.
#[derive(Clone, Copy, Debug)]
pub struct Queued {
    pub id: EntryId,
    pub kind: KindId,
    /// The compartment that holds the first reactants, or the one that itself reacts.
    pub home: NodeId,
    /// A varying rate is given as it is at the clock. What does not fire at a rate has 0.
    pub propensity: f64,
    /// Whether `propensity` is only an estimate, because [`Machine::exact_propensity`] would be slow.
    pub is_estimate: bool,
    /// This is `None` in the middle of a step, for an entry that has not drawn its time yet.
    pub time: Option<f64>,
    /// Whether `time` is only the earliest at which it could fire. That is so for a varying rate and
    /// for a deadline that is still being searched for, unless the row is the first.
    pub is_provisional: bool,
    /// The time from the clock until it is due, which keeps digits that `time` may have lost.
    pub delay: f64,
    /// This is `None` for a bundle.
    pub reaction: Option<Reaction>,
}

impl<C: Calculus> Machine<C> {
    pub fn queue_len(&self) -> usize {
        self.enabled().count() + self.scheduled().count()
    }

    /// The scheduled kinds that are due at some time, and then the instant pools that are.
    fn scheduled(&self) -> impl Iterator<Item = EntryId> {
        let kinds =
            self.calculus.kinds().all.iter().zip(0..).filter(|(kind, _)| kind.is_scheduled());
        let due = kinds.filter(|&(_, id)| self.calculus.scheduled_time(id).is_some());
        let mut pools: Vec<_> = self.reactions.instants.pools().collect();
        pools.order_by_key(|&id| self.reactions.pools[id as usize].pool.kind);
        due.map(|(_, id)| EntryId::Scheduled(id)).chain(pools.into_iter().map(EntryId::Instant))
    }

    fn enabled(&self) -> impl Iterator<Item = EntryId> {
        self.listed().map(EntryId::Stochastic)
    }

    /// The entries that have a positive propensity, and those of varying rates that have a match.
    fn listed(&self) -> impl Iterator<Item = EntryIndex> {
        let pools = if self.windows.0.is_empty() { &[] } else { &self.reactions.pools[..] };
        let varying = pools.iter().filter(|it| it.pool.timing == Timing::VaryingRate);
        let is_idle = |&index: &EntryIndex| {
            self.reactions.queue.entries[index as usize].propensity == 0.0
                && self.matches(index).next().is_some()
        };
        self.reactions
            .queue
            .enabled()
            .chain(varying.flat_map(|it| it.entries.iter().copied()).filter(is_idle))
    }

    /// The sum of the propensities in [`Self::queue`], estimates included.
    pub fn total_propensity(&self) -> f64 {
        self.enabled().fold(0.0, |sum, id| sum + self.shown_propensity(id))
    }

    pub fn has_estimates(&self) -> bool {
        self.enabled().any(|id| self.estimate(id).is_some())
    }

    #[inline]
    fn shown_propensity(&self, id: EntryId) -> f64 {
        self.estimate(id).unwrap_or_else(|| self.exact_propensity(id))
    }

    #[inline]
    fn estimate(&self, id: EntryId) -> Option<f64> {
        self.reactions
            .profiles_of(id.index().filter(|_| !self.varies(id))?)?
            .estimate(&self.calculus)
    }

    /// For a bundle of siblings with a joint formula, this may take a pass over all their pairs.
    #[inline]
    pub fn exact_propensity(&self, id: EntryId) -> f64 {
        let Some(index) = id.index() else { return 0.0 };
        if self.varies(id) {
            return self.propensity_at(id, self.clock());
        }
        let profiles = self.reactions.profiles_of(index);
        profiles
            .and_then(|it| it.propensity_under_ceiling(&self.calculus))
            .unwrap_or(self.reactions.queue.entries[index as usize].propensity)
    }

    /// The propensity that an entry would have at a time, if the state stayed as it is. For a bundle
    /// this takes a pass over its members.
    pub fn propensity_at(&self, id: EntryId, time: f64) -> f64 {
        let Some(index) = id.index() else { return 0.0 };
        let context = Context { tree: &self.tree, calculus: &self.calculus_at(time) };
        let (queued, pair) = (self.reactions.pool_of(index), self.reactions.pair_of(index));
        match pair {
            Some(_) => queued.propensity(context, pair),
            None => Bundle::new(context, &queued.pool).exact_propensity(
                context,
                &queued.pool,
                context.shared(&queued.pool),
            ),
        }
    }

    /// The whole queue, earliest first.
    pub fn queue(&self) -> Vec<Queued> {
        self.first_queued(usize::MAX)
    }

    /// The `count` earliest rows of the queue, found without sorting the other entries.
    pub fn first_queued(&self, count: usize) -> Vec<Queued> {
        let mut timed: Vec<_> =
            self.listed().map(|index| (self.time_since_epoch(index), index)).collect();
        let order = |left: &(f64, EntryIndex), right: &(f64, EntryIndex)| {
            left.0
                .total_cmp(&right.0)
                .then_with(|| self.reactions.rank(left.1).cmp(&self.reactions.rank(right.1)))
        };
        if count < timed.len() {
            timed.select_nth_unstable_by(count, order);
            timed.truncate(count);
        }
        timed.sort_unstable_by(order);
        let reactions = timed.into_iter().map(|(_, index)| EntryId::Stochastic(index));
        let mut all: Vec<_> = self.scheduled().chain(reactions).collect();
        if self.calculus.kinds().has_other_timing {
            // The sort is stable, so at equal times the scheduled and instant kinds go first, and the
            // reactions keep the order of their times since the epoch, which have more digits.
            let time = |&id: &EntryId| self.due_time(id).unwrap_or(f64::INFINITY).max(self.time);
            all.order_by(|one, other| time(one).total_cmp(&time(other)));
            all.truncate(count);
        }
        all.into_iter().map(|id| self.queued(id)).collect()
    }

    /// A candidate beyond the end of its window says nothing, since the bound will be another by then.
    fn time_since_epoch(&self, index: EntryIndex) -> f64 {
        let (queue, window) =
            (&self.reactions.queue, self.windows.of(self.reactions.pool_of(index).pool.kind));
        let time = queue.times.get(index as usize);
        window.map(|window| window.end - queue.epoch).filter(|&end| end < time).unwrap_or(time)
    }

    fn due_time(&self, id: EntryId) -> Option<f64> {
        let time = match id {
            EntryId::Scheduled(kind) => self.calculus.scheduled_time(kind).unwrap_or(f64::INFINITY),
            EntryId::Instant(pool) => {
                self.reactions.pools[pool as usize].due.time.max(self.clock())
            }
            EntryId::Stochastic(index) => self.reactions.queue.epoch + self.time_since_epoch(index),
        };
        Some(time).filter(|time| !time.is_nan())
    }

    pub fn queued(&self, id: EntryId) -> Queued {
        let (queue, clock, reaction) = (&self.reactions.queue, self.clock(), self.reaction_of(id));
        let (time, behind) = (self.due_time(id), self.pool_behind(id));
        let delay = match id {
            EntryId::Stochastic(index) if self.windows.0.is_empty() => {
                queue.times.get(index as usize)
                    - if clock > self.time { clock - queue.epoch } else { queue.now }
            }
            _ => time.unwrap_or(f64::NAN) - clock,
        };
        let itself = reaction.filter(|_| behind.is_some_and(|it| it.pool.shape == Shape::Here));
        let is_first = || matches!(self.first_due(), Some(Due::Stochastic(first, _)) if id.index() == Some(first));
        Queued {
            id,
            kind: behind.map(|it| it.pool.kind).or(reaction.map(|it| it.kind)).unwrap_or_default(),
            home: itself.map_or(behind.map_or(ROOT, |it| it.pool.home), |it| it.first.node),
            propensity: self.shown_propensity(id),
            is_estimate: self.estimate(id).is_some(),
            time,
            is_provisional: (self.varies(id) && !is_first())
                || behind.is_some_and(|it| it.due.is_provisional),
            delay,
            reaction,
        }
    }

    /// Whether a species is among the [`Self::reactants`] of a row.
    pub fn takes_part(&self, id: NodeId, queued: &Queued) -> bool {
        match queued.reaction {
            Some(reaction) => reaction.reactants().any(|reactant| reactant.node == id),
            None => self.pool_behind(queued.id).is_some_and(|behind| {
                let serial = |place: &Place| self.reactions.pools[place.pool as usize].serial;
                self.tree[id].places.iter().any(|place| serial(place) == behind.serial)
            }),
        }
    }

    /// The number of single reactions in the whole queue.
    pub fn reaction_count(&self) -> u64 {
        self.enabled().fold(0, |sum, id| sum.saturating_add(self.pairs(id)))
    }
}
