//! Looking at a machine. Nothing here changes it or draws a random number.

use super::calculus::Calculus;
use super::halt::Halt;
use super::ids::{EntryId, EntryIndex, KindId, NodeId, ROOT};
use super::kinds::{Shape, Write};
use super::reaction::Reaction;
use super::reactions::Factor;
use super::state::Machine;
use super::tree::Tree;
use crate::chance::Odometer;
use crate::sorting::Sorting;

/// One row of the queue: an entry with a positive propensity, or a scheduled kind that is due.
#[derive(Clone, Copy, Debug)]
pub struct Queued {
    pub id: EntryId,
    pub kind: KindId,
    /// The compartment that holds the first reactants, or the one that itself reacts.
    pub home: NodeId,
    pub propensity: f64,
    /// Whether `propensity` is only an estimate, because [`Machine::exact_propensity`] would be slow.
    pub is_estimate: bool,
    /// This is `None` in the middle of a step, for an entry that has not drawn its time yet.
    pub time: Option<f64>,
    /// The time from the clock until it is due, which keeps digits that `time` may have lost.
    pub delay: f64,
    /// This is `None` for a bundle.
    pub reaction: Option<Reaction>,
}

impl EntryId {
    fn index(self) -> Option<EntryIndex> {
        match self {
            Self::Stochastic(index) => Some(index),
            Self::Scheduled(_) => None,
        }
    }
}

impl<C: Calculus> Machine<C> {
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    pub fn calculus(&self) -> &C {
        &self.calculus
    }

    pub fn steps(&self) -> u64 {
        self.tree.step
    }

    /// The work that passes over whole pools have taken so far, as a rough number of ordinary steps.
    #[inline]
    pub fn extra_work(&self) -> u64 {
        const MEMBERS_PER_STEP: u64 = 4;
        self.reactions.members_passed / MEMBERS_PER_STEP
    }

    /// The time of the last step.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The kind of the last step that this machine took.
    pub fn last_kind(&self) -> KindId {
        self.last_kind
    }

    /// When the next step is due. It is infinite if there is none.
    #[inline]
    pub fn next_time(&self) -> f64 {
        let reaction = self.reactions.queue.epoch + self.reactions.queue.times.earliest();
        self.calculus.next_scheduled().map_or(reaction, |(time, _)| time.min(reaction))
    }

    /// How often each channel has fired.
    pub fn fired(&self) -> &[u64] {
        &self.fired
    }

    pub fn queue_len(&self) -> usize {
        self.reactions.queue.enabled().count() + self.scheduled().count()
    }

    /// The scheduled kinds that are due at some time.
    fn scheduled(&self) -> impl Iterator<Item = EntryId> {
        let kinds = self.calculus.kinds().all.iter().zip(0..).filter(|(kind, _)| kind.is_scheduled);
        let due = kinds.filter(|&(_, id)| self.calculus.scheduled_time(id).is_some());
        due.map(|(_, id)| EntryId::Scheduled(id))
    }

    fn enabled(&self) -> impl Iterator<Item = EntryId> {
        self.reactions.queue.enabled().map(EntryId::Stochastic)
    }

    /// Why the next step cannot be taken, where that is clear without working out its products.
    pub fn obstacle(&self) -> Option<Halt> {
        self.earliest().err()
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
        self.reactions.profiles_of(id.index()?)?.estimate(&self.calculus)
    }

    /// For a bundle of siblings with a joint formula, this may take a pass over all their pairs.
    #[inline]
    pub fn exact_propensity(&self, id: EntryId) -> f64 {
        let Some(index) = id.index() else { return 0.0 };
        let profiles = self.reactions.profiles_of(index);
        profiles
            .and_then(|it| it.propensity_under_ceiling(&self.calculus))
            .unwrap_or(self.reactions.queue.entries[index as usize].propensity)
    }

    /// The whole queue, earliest first.
    pub fn queue(&self) -> Vec<Queued> {
        self.first_queued(usize::MAX)
    }

    /// The `count` earliest rows of the queue, found without sorting the other entries.
    pub fn first_queued(&self, count: usize) -> Vec<Queued> {
        let queue = &self.reactions.queue;
        let mut timed: Vec<_> =
            queue.enabled().map(|index| (queue.times.get(index as usize), index)).collect();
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
        let mut all: Vec<_> = self.scheduled().chain(reactions).map(|id| self.queued(id)).collect();
        if self.calculus.kinds().has_scheduled {
            // The sort is stable, so at equal times the scheduled kinds go first, and the reactions
            // keep the order of their times since the epoch, which have more digits.
            let time = |queued: &Queued| queued.time.unwrap_or(f64::INFINITY).max(self.time);
            all.order_by(|one, other| time(one).total_cmp(&time(other)));
            all.truncate(count);
        }
        all
    }

    pub fn queued(&self, id: EntryId) -> Queued {
        let (queue, clock, reaction) = (&self.reactions.queue, self.clock(), self.reaction_of(id));
        let (kind, home, time, delay) = match id {
            EntryId::Scheduled(kind) => {
                let time = self.calculus.scheduled_time(kind).unwrap_or(f64::INFINITY);
                (kind, ROOT, time, time - clock)
            }
            EntryId::Stochastic(index) => {
                let pool = &self.reactions.pool_of(index).pool;
                let itself = reaction.filter(|_| pool.shape == Shape::Here);
                let since_epoch = queue.times.get(index as usize);
                let waited = if clock > self.time { clock - queue.epoch } else { queue.now };
                let home = itself.map_or(pool.home, |it| it.first.node);
                (pool.kind, home, queue.epoch + since_epoch, since_epoch - waited)
            }
        };
        Queued {
            id,
            kind,
            home,
            propensity: self.shown_propensity(id),
            is_estimate: self.estimate(id).is_some(),
            time: Some(time).filter(|time| !time.is_nan()),
            delay,
            reaction,
        }
    }

    /// The one reaction that an entry stands for, or `None` if it is a bundle.
    pub(super) fn reaction_of(&self, id: EntryId) -> Option<Reaction> {
        match id {
            EntryId::Scheduled(kind) => Some(Reaction::scheduled(kind)),
            EntryId::Stochastic(index) => {
                let pair = self.reactions.pair_of(index)?;
                Some(self.reactions.pool_of(index).pool.reaction(self.context(), pair))
            }
        }
    }

    /// The entry that holds one of this machine's reactions.
    pub fn entry_of(&self, reaction: &Reaction) -> Option<EntryId> {
        let Some((group, _)) = reaction.offer else {
            return Some(EntryId::Scheduled(reaction.kind));
        };
        let place = self.tree[reaction.first.node].places.get(group as usize)?;
        let entries = self.reactions.pools[place.pool as usize].entries.iter();
        let mut entries = entries.map(|&index| EntryId::Stochastic(index));
        entries.find(|&id| self.reaction_of(id).is_none_or(|other| other == *reaction))
    }

    /// The species that can take part in an entry's reactions.
    pub fn reactants(&self, id: EntryId) -> Vec<NodeId> {
        if let Some(reaction) = self.reaction_of(id) {
            return reaction.reactants().map(|reactant| reactant.node).collect();
        }
        let pool = id.index().map(|index| &self.reactions.pool_of(index).pool);
        pool.iter().flat_map(|pool| &pool.members).map(|member| member.node).collect()
    }

    /// Whether a species is among the [`Self::reactants`] of a row.
    pub fn takes_part(&self, id: NodeId, queued: &Queued) -> bool {
        match queued.reaction {
            Some(reaction) => reaction.reactants().any(|reactant| reactant.node == id),
            None => queued.id.index().is_some_and(|index| {
                let pool = self.reactions.queue.entries[index as usize].pool;
                self.tree[id].places.iter().any(|place| place.pool == pool)
            }),
        }
    }

    /// The single reactions of an entry that can fire at a rate, with their propensities.
    pub fn open(&self, id: EntryId) -> impl Iterator<Item = (Reaction, f64)> {
        let open = |index| {
            let (queued, context) = (self.reactions.pool_of(index), self.context());
            let pair = self.reactions.pair_of(index);
            let single = pair.map(|pair| (pair, queued.propensity(context, Some(pair))));
            let bundled = pair.is_none().then(|| context.open(&queued.pool)).into_iter().flatten();
            let enabled = single.into_iter().filter(|it| it.1 > 0.0).chain(bundled);
            enabled.map(move |(pair, propensity)| (queued.pool.reaction(context, pair), propensity))
        };
        id.index().into_iter().flat_map(open)
    }

    /// The reactions of an entry that can be forced.
    pub fn choices(&self, id: EntryId) -> impl Iterator<Item = Reaction> {
        let scheduled = self.reaction_of(id).filter(|_| id.index().is_none());
        scheduled.into_iter().chain(self.open(id).map(|(reaction, _)| reaction))
    }

    /// The factors by which the rate of an entry is multiplied, each with its number of matches.
    pub fn factors(&self, id: EntryId) -> Vec<(Factor, f64)> {
        let Some(index) = id.index() else { return Vec::new() };
        let (pool, context) = (&self.reactions.pool_of(index).pool, self.context());
        let factors = context.factors(pool, self.reactions.pair_of(index));
        factors.into_iter().map(|factor| (factor, context.value(pool.kind, factor))).collect()
    }

    /// Each way in which a reaction's draws can come out, with its probability. Returns `None` if
    /// there are more than `room` of them.
    pub fn outcomes(&self, reaction: &Reaction, room: usize) -> Option<Vec<(f64, Vec<u64>)>> {
        if !self.calculus.kinds()[reaction.kind].may_write(Write::Anything) {
            return Some(vec![(1.0, Vec::new())]);
        }
        let (mut calculus, mut odometer, mut outcomes) =
            (self.calculus.clone(), Odometer::new(room), Vec::new());
        loop {
            // An outcome that is refused is refused again when it is fired.
            _ = calculus.products(&self.tree, reaction, self.next_time(), &mut odometer);
            if odometer.has_overflowed
                || odometer.combinations() > room as f64
                || outcomes.len() >= room
            {
                return None;
            }
            outcomes.push((odometer.probability(), odometer.draws()));
            if !odometer.turn() {
                return Some(outcomes);
            }
        }
    }

    /// How many single reactions an entry stands for.
    pub fn pairs(&self, id: EntryId) -> u64 {
        let Some(queued) = id.index().map(|index| self.reactions.pool_of(index)) else { return 1 };
        queued.bundle.as_ref().map_or(1, |it| it.enabled_pairs(self.context(), &queued.pool))
    }

    /// An upper bound on [`Self::pairs`], for which nothing has to be weighed.
    pub fn most_pairs(&self, id: EntryId) -> u64 {
        id.index().map_or(1, |index| self.reactions.pool_of(index).pool.pair_count(self.context()))
    }

    /// The number of single reactions in the whole queue.
    pub fn reaction_count(&self) -> u64 {
        self.enabled().fold(0, |sum, id| sum.saturating_add(self.pairs(id)))
    }

    /// Roughly how much memory a copy of the machine takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.tree.heap_bytes()
            + self.reactions.heap_bytes()
            + self.calculus.heap_bytes()
            + size_of_val(&self.fired[..])
    }
}
