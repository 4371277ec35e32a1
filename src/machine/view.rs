//! Looking at a machine. Nothing here changes it or draws a random number.

use super::calculus::Calculus;
use super::halt::Halt;
use super::ids::{EntryId, EntryIndex, KindId, NodeId, Place, ROOT};
use super::kinds::{Shape, Timing, Write};
use super::next::Due;
use super::reaction::Reaction;
use super::reactions::{Bundle, Context, Factor, Pair, QueuedPool};
use super::state::Machine;
use super::tree::Tree;
use crate::chance::Odometer;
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

impl EntryId {
    fn index(self) -> Option<EntryIndex> {
        match self {
            Self::Stochastic(index) => Some(index),
            Self::Instant(_) | Self::Scheduled(_) => None,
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
        let time = self.calculus.next_scheduled().map_or(reaction, |(time, _)| time.min(reaction));
        if self.alarm < time { self.alarm.max(self.clock()) } else { time }
    }

    /// How often each channel has fired.
    pub fn fired(&self) -> &[u64] {
        &self.fired
    }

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

    /// The pairs of an entry that have all that they need, whatever their rates.
    fn matches(&self, index: EntryIndex) -> impl Iterator<Item = Pair> {
        let (pool, context, only) =
            (&self.reactions.pool_of(index).pool, self.context(), self.reactions.pair_of(index));
        let has_match = move |side, role| {
            context.offer(pool.kind, side, pool.reactant(context, side, role)).has_match()
        };
        let bundled =
            only.is_none().then(|| pool.pairs_where(context, has_match)).into_iter().flatten();
        let shared = context.shared(pool);
        let pairs =
            shared.has_match().then(|| only.into_iter().chain(bundled)).into_iter().flatten();
        pairs.filter(move |&pair| {
            context.factor_by_factor_in(&mut { context }, (pool, pair), shared).has_match()
        })
    }

    fn pool_behind(&self, id: EntryId) -> Option<&QueuedPool> {
        match id {
            EntryId::Stochastic(index) => Some(self.reactions.pool_of(index)),
            EntryId::Instant(pool) => Some(&self.reactions.pools[pool as usize]),
            EntryId::Scheduled(_) => None,
        }
    }

    fn varies(&self, id: EntryId) -> bool {
        self.pool_behind(id).is_some_and(|it| it.pool.timing == Timing::VaryingRate)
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

    /// The one reaction that an entry stands for, or `None` if it is a bundle.
    pub(super) fn reaction_of(&self, id: EntryId) -> Option<Reaction> {
        let pair = match id {
            EntryId::Scheduled(kind) => return Some(Reaction::scheduled(kind)),
            EntryId::Stochastic(index) => self.reactions.pair_of(index)?,
            EntryId::Instant(pool) => {
                let mut due = self.reactions.first_due(self.context(), pool);
                due.next().filter(|_| due.next().is_none())?.0
            }
        };
        Some(self.pool_behind(id)?.pool.reaction(self.context(), pair))
    }

    /// The entry that holds one of this machine's reactions.
    pub fn entry_of(&self, reaction: &Reaction) -> Option<EntryId> {
        let Some((group, _)) = reaction.offer else {
            return Some(EntryId::Scheduled(reaction.kind));
        };
        let place = self.tree[reaction.first.node].places.get(group as usize)?;
        let queued = &self.reactions.pools[place.pool as usize];
        if queued.pool.timing.is_instant() {
            return Some(EntryId::Instant(place.pool));
        }
        let mut entries = queued.entries.iter().map(|&index| EntryId::Stochastic(index));
        entries.find(|&id| self.reaction_of(id).is_none_or(|other| other == *reaction))
    }

    /// The species that can take part in an entry's reactions.
    pub fn reactants(&self, id: EntryId) -> Vec<NodeId> {
        if let Some(reaction) = self.reaction_of(id) {
            return reaction.reactants().map(|reactant| reactant.node).collect();
        }
        self.pool_behind(id)
            .iter()
            .flat_map(|it| &it.pool.members)
            .map(|member| member.node)
            .collect()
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

    /// The single reactions of an entry that can fire at a rate, with their propensities at the clock.
    pub fn open(&self, id: EntryId) -> Box<dyn Iterator<Item = (Reaction, f64)> + '_> {
        let Some(index) = id.index() else { return Box::new(std::iter::empty()) };
        if !self.varies(id) {
            return Box::new(self.open_by_bounds(index));
        }
        let (calculus, queued) = (self.calculus_at(self.clock()), self.reactions.pool_of(index));
        let present = self.matches(index).map(move |pair| {
            let context = Context { tree: &self.tree, calculus: &calculus };
            (queued.pool.reaction(context, pair), queued.propensity(context, Some(pair)))
        });
        Box::new(present.filter(|&(_, propensity)| propensity > 0.0))
    }

    /// The same with the propensities that the queue has, which for a varying rate are bounds.
    pub(super) fn open_by_bounds(
        &self,
        index: EntryIndex,
    ) -> impl Iterator<Item = (Reaction, f64)> {
        let (queued, context) = (self.reactions.pool_of(index), self.context());
        let pair = self.reactions.pair_of(index);
        let single = pair.map(|pair| (pair, queued.propensity(context, Some(pair))));
        let bundled = pair.is_none().then(|| context.open(&queued.pool)).into_iter().flatten();
        let enabled = single.into_iter().filter(|it| it.1 > 0.0).chain(bundled);
        enabled.map(move |(pair, propensity)| (queued.pool.reaction(context, pair), propensity))
    }

    /// The reactions of an instant pool that are due first, with their weights.
    pub fn due_reactions(&self, id: EntryId) -> impl Iterator<Item = (Reaction, f64)> {
        let pool = if let EntryId::Instant(pool) = id { Some(pool) } else { None };
        pool.into_iter().flat_map(move |pool| {
            let reaction =
                move |pair| self.reactions.pools[pool as usize].pool.reaction(self.context(), pair);
            self.reactions
                .first_due(self.context(), pool)
                .map(move |(pair, weight)| (reaction(pair), weight))
        })
    }

    /// The reactions of an entry that can be forced.
    pub fn choices(&self, id: EntryId) -> Box<dyn Iterator<Item = Reaction> + '_> {
        match id {
            EntryId::Scheduled(kind) => Box::new(std::iter::once(Reaction::scheduled(kind))),
            EntryId::Instant(_) => Box::new(self.due_reactions(id).map(|(reaction, _)| reaction)),
            EntryId::Stochastic(index) if self.varies(id) => {
                let pool = &self.reactions.pool_of(index).pool;
                Box::new(self.matches(index).map(|pair| pool.reaction(self.context(), pair)))
            }
            EntryId::Stochastic(_) => Box::new(self.open(id).map(|(reaction, _)| reaction)),
        }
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
        let Some(queued) = self.pool_behind(id) else { return 1 };
        queued.bundle.as_ref().map_or(1, |it| it.enabled_pairs(self.context(), &queued.pool))
    }

    /// An upper bound on [`Self::pairs`], for which nothing has to be weighed.
    pub fn most_pairs(&self, id: EntryId) -> u64 {
        self.pool_behind(id).map_or(1, |it| it.pool.pair_count(self.context()))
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
