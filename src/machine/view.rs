//! Looking at a machine. Nothing here changes it or draws a random number.

use super::{Calculus, EntryId, Factor, KindId, Machine, NodeId, Reaction, Shape, Tree};
use crate::chance::Odometer;

/// An entry of the queue that has a positive propensity or an appointment.
#[derive(Clone, Copy, Debug)]
pub struct Queued {
    pub id: EntryId,
    pub kind: KindId,
    /// The compartment in which the first reactants lie, or that itself reacts.
    pub home: NodeId,
    pub propensity: f64,
    /// Whether that is only near [`Machine::exact_propensity`], which would take long.
    pub is_estimate: bool,
    /// None in the middle of a step, until the queue has settled.
    pub time: Option<f64>,
    /// From the clock, which keeps digits that `time` may have lost.
    pub delay: f64,
    /// None for a bundle.
    pub reaction: Option<Reaction>,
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

    /// The time that passes over whole pools have taken so far, about in ordinary steps.
    #[inline]
    pub fn extra_work(&self) -> u64 {
        const MEMBERS_PER_STEP: u64 = 4;
        self.reactions.passed_over / MEMBERS_PER_STEP
    }

    /// Of the last step.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// When the next step is due; infinity if there is none.
    #[inline]
    pub fn next_time(&self) -> f64 {
        let reaction = self.reactions.queue.epoch + self.reactions.queue.schedule.earliest_time();
        self.calculus.next_scheduled().map_or(reaction, |(time, _)| time.min(reaction))
    }

    /// How often each channel has fired.
    pub fn fired(&self) -> &[u64] {
        &self.fired
    }

    pub fn queue_len(&self) -> usize {
        self.reactions.queue.enabled().count() + self.appointments().count()
    }

    fn appointments(&self) -> impl Iterator<Item = Queued> {
        let kinds = self.calculus.kinds().all.iter().zip(0..).filter(|(kind, _)| kind.is_scheduled);
        let due = kinds.filter(|&(_, id)| self.calculus.scheduled_time(id).is_some());
        due.map(|(_, id)| self.queued(self.appointed_entry(id)))
    }

    /// Why the next step cannot be taken, where that is clear without working out its products.
    pub fn obstacle(&self) -> Option<super::Halt> {
        self.earliest().err()
    }

    /// That of [`Self::queue`], estimates included.
    pub fn total_propensity(&self) -> f64 {
        self.reactions.queue.enabled().fold(0.0, |sum, id| sum + self.shown_propensity(id))
    }

    pub fn has_estimates(&self) -> bool {
        self.reactions.queue.enabled().any(|id| self.estimate(id).is_some())
    }

    #[inline]
    fn shown_propensity(&self, id: EntryId) -> f64 {
        self.estimate(id).unwrap_or_else(|| self.exact_propensity(id))
    }

    #[inline]
    fn estimate(&self, id: EntryId) -> Option<f64> {
        let entry = &self.reactions.queue.entries[id as usize];
        self.reactions.profiles_of(entry)?.estimate(&self.calculus)
    }

    #[inline]
    pub fn exact_propensity(&self, id: EntryId) -> f64 {
        let entry = &self.reactions.queue.entries[id as usize];
        let profiles = self.reactions.profiles_of(entry);
        profiles
            .and_then(|it| it.propensity_under_ceiling(&self.calculus))
            .unwrap_or(entry.propensity)
    }

    /// The queue, earliest first.
    pub fn queue(&self) -> Vec<Queued> {
        self.first_queued(usize::MAX)
    }

    /// The `count` earliest entries, without sorting the rest.
    pub fn first_queued(&self, count: usize) -> Vec<Queued> {
        let queue = &self.reactions.queue;
        let mut timed: Vec<_> =
            queue.enabled().map(|id| (queue.schedule.get(id as usize), id)).collect();
        let order = |left: &(f64, EntryId), right: &(f64, EntryId)| {
            left.0
                .total_cmp(&right.0)
                .then_with(|| self.reactions.rank(left.1).cmp(&self.reactions.rank(right.1)))
        };
        if count < timed.len() {
            timed.select_nth_unstable_by(count, order);
            timed.truncate(count);
        }
        timed.sort_unstable_by(order);
        let reactions = timed.into_iter().map(|(_, id)| self.queued(id));
        if !self.calculus.kinds().has_scheduled {
            return reactions.collect();
        }
        // The sort is stable: appointments go first, and reactions keep their finer order.
        let mut all: Vec<_> = self.appointments().chain(reactions).collect();
        let time = |queued: &Queued| queued.time.unwrap_or(f64::INFINITY).max(self.time);
        all.sort_by(|one, other| time(one).total_cmp(&time(other)));
        all.truncate(count);
        all
    }

    pub fn queued(&self, id: EntryId) -> Queued {
        let pool = self.reactions.entry(id).1;
        let (queue, clock) = (&self.reactions.queue, self.clock());
        let reaction = self.reaction_of(id);
        let since_epoch = queue.schedule.get(id as usize);
        let waited = if clock > self.time { clock - queue.epoch } else { queue.now };
        let (time, delay) = match self.calculus.scheduled_time(pool.kind) {
            Some(time) => (time, time - clock),
            None => (queue.epoch + since_epoch, since_epoch - waited),
        };
        Queued {
            id,
            kind: pool.kind,
            home: reaction
                .filter(|_| pool.shape == Shape::Here)
                .map_or(pool.home, |it| it.first.node),
            propensity: self.shown_propensity(id),
            is_estimate: self.estimate(id).is_some(),
            time: Some(time).filter(|time| !time.is_nan()),
            delay,
            reaction,
        }
    }

    /// None for a bundle.
    pub(super) fn reaction_of(&self, id: EntryId) -> Option<Reaction> {
        let (entry, pool) = self.reactions.entry(id);
        entry.pair.map(|pair| pool.reaction(self.context(), pair))
    }

    /// The entry that holds a reaction which this machine has.
    pub fn entry_of(&self, reaction: &Reaction) -> Option<EntryId> {
        let place = self.tree[reaction.first.node].places.get(reaction.group as usize)?;
        let mut entries = self.reactions.pools[place.pool as usize].entries.iter().copied();
        entries.find(|&id| self.reaction_of(id).is_none_or(|other| other == *reaction))
    }

    /// The species that can take part in an entry's reactions.
    pub fn reactants(&self, id: EntryId) -> Vec<NodeId> {
        match self.reaction_of(id) {
            Some(reaction) => reaction.reactants().map(|reactant| reactant.node).collect(),
            None => self.reactions.entry(id).1.members.iter().map(|member| member.node).collect(),
        }
    }

    /// Whether a species is among [`Self::reactants`].
    pub fn takes_part(&self, id: NodeId, queued: &Queued) -> bool {
        let pool = self.reactions.entry(queued.id).0.pool;
        match queued.reaction {
            Some(reaction) => reaction.reactants().any(|reactant| reactant.node == id),
            None => self.tree[id].places.iter().any(|place| place.pool == pool),
        }
    }

    /// The single reactions of an entry, a bundle opened, with their propensities.
    pub fn open(&self, id: EntryId) -> impl Iterator<Item = (Reaction, f64)> {
        let ((entry, pool), context) = (self.reactions.entry(id), self.context());
        let single = entry.pair.map(|pair| (pair, self.reactions.propensity(context, id)));
        let bundled = entry.pair.is_none().then(|| pool.open(context)).into_iter().flatten();
        let enabled = single.into_iter().filter(|it| it.1 > 0.0).chain(bundled);
        enabled.map(move |(pair, propensity)| (pool.reaction(context, pair), propensity))
    }

    /// What can be forced of an entry: its single reactions, or else its appointment.
    pub fn choices(&self, id: EntryId) -> impl Iterator<Item = Reaction> {
        let queued = self.queued(id);
        let appointed = queued.reaction.filter(|_| self.calculus.kinds()[queued.kind].is_scheduled);
        appointed.into_iter().chain(self.open(id).map(|(reaction, _)| reaction))
    }

    /// What the rate of an entry that is no bundle is multiplied by, formulas aside.
    pub fn factors(&self, id: EntryId) -> Vec<(Factor, f64)> {
        let ((entry, pool), context) = (self.reactions.entry(id), self.context());
        let mut factors = Vec::new();
        let each = &mut |factor| factors.push((factor, context.value(pool.kind, factor)));
        context.shared_factors(pool, each);
        entry.pair.into_iter().for_each(|pair| context.pair_factors(pool, pair, each));
        factors
    }

    /// Each way in which a reaction's draws can come out, with its probability. None if there are
    /// more than `room`.
    pub fn outcomes(&self, reaction: &Reaction, room: usize) -> Option<Vec<(f64, Vec<u64>)>> {
        if !self.calculus.kinds()[reaction.kind].varies {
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

    /// How many reactions [`Self::open`] gives.
    pub fn pairs(&self, id: EntryId) -> u64 {
        let pool = self.reactions.entry(id).1;
        pool.bundle.as_ref().map_or(1, |bundle| bundle.enabled_pairs(self.context(), pool))
    }

    /// At least [`Self::pairs`], without weighing any.
    pub fn most_pairs(&self, id: EntryId) -> u64 {
        self.reactions.entry(id).1.pair_count(self.context())
    }

    /// The number of single reactions in the whole queue.
    pub fn reaction_count(&self) -> u64 {
        self.reactions.queue.enabled().fold(0, |sum, id| sum.saturating_add(self.pairs(id)))
    }

    /// About what a copy of the machine takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.tree.heap_bytes()
            + self.reactions.heap_bytes()
            + self.calculus.heap_bytes()
            + size_of_val(&self.fired[..])
    }
}
