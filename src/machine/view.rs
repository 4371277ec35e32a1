//! Looking at a machine. Nothing here changes it or draws a random number.

use super::{Calculus, EntryId, Event, Factors, LinkId, Machine, NodeId, Tree};

/// An entry of the queue whose propensity is positive.
#[derive(Clone, Copy, Debug)]
pub struct Queued {
    pub id: EntryId,
    pub link: LinkId,
    /// The compartment in which the first reactants lie.
    pub home: NodeId,
    pub propensity: f64,
    /// None in the middle of a step, until the queue has settled.
    pub time: Option<f64>,
    /// From now, which keeps digits that `time` may have lost.
    pub delay: f64,
    /// None for a bundle.
    pub event: Option<Event>,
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

    pub fn time(&self) -> f64 {
        self.reactions.queue.epoch + self.reactions.queue.now
    }

    /// When the earliest reaction is due; infinity if there is none.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.reactions.queue.epoch + self.reactions.queue.schedule.earliest_time()
    }

    pub fn rates(&self) -> &[f64] {
        &self.reactions.rates
    }

    /// How often each channel has fired.
    pub fn fired(&self) -> &[u64] {
        &self.fired
    }

    pub fn queue_len(&self) -> usize {
        self.reactions.queue.enabled().count()
    }

    pub fn total_propensity(&self) -> f64 {
        self.reactions.queue.entries.iter().fold(0.0, |sum, entry| sum + entry.propensity)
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
            left.0.total_cmp(&right.0).then_with(|| self.rank(left.1).cmp(&self.rank(right.1)))
        };
        if count < timed.len() {
            timed.select_nth_unstable_by(count, order);
            timed.truncate(count);
        }
        timed.sort_unstable_by(order);
        timed.into_iter().map(|(_, id)| self.queued(id)).collect()
    }

    pub fn queued(&self, id: EntryId) -> Queued {
        let (entry, pool) = self.reactions.entry(id);
        let queue = &self.reactions.queue;
        Queued {
            id,
            link: pool.link,
            home: pool.home,
            propensity: entry.propensity,
            time: Some(queue.epoch + queue.schedule.get(id as usize)).filter(|time| !time.is_nan()),
            delay: queue.schedule.get(id as usize) - queue.now,
            event: entry.pair.map(|pair| pool.event(self.context(), pair)),
        }
    }

    /// The entry that holds a reaction which this machine has.
    pub fn entry_of(&self, event: &Event) -> Option<Queued> {
        let place = self.tree[event.first.node].places.get(event.seat as usize)?;
        let entries = self.reactions.pools[place.pool as usize].entries.iter();
        entries.map(|&id| self.queued(id)).find(|it| it.event.is_none_or(|other| other == *event))
    }

    /// The species that can take part in an entry's reactions.
    pub fn reactants(&self, id: EntryId) -> Vec<NodeId> {
        match self.queued(id).event {
            Some(event) => event.parties().map(|party| party.node).collect(),
            None => self.reactions.entry(id).1.members.iter().map(|member| member.node).collect(),
        }
    }

    /// Whether a species is among [`Self::reactants`].
    pub fn takes_part(&self, id: NodeId, queued: &Queued) -> bool {
        let pool = self.reactions.entry(queued.id).0.pool;
        match queued.event {
            Some(event) => event.parties().any(|party| party.node == id),
            None => self.tree[id].places.iter().any(|place| place.pool == pool),
        }
    }

    /// The single reactions of an entry, a bundle opened, with their propensities.
    pub fn open(&self, id: EntryId) -> impl Iterator<Item = (Event, f64, Factors)> {
        let (entry, pool) = self.reactions.entry(id);
        let context = self.context();
        let scale = pool.scale(context, self.rates());
        let bundled = entry.pair.is_none().then(|| pool.pairs(context)).into_iter().flatten();
        entry.pair.into_iter().chain(bundled).filter_map(move |pair| {
            let propensity = scale(pool.pair_weight(context, pair));
            (propensity > 0.0)
                .then(|| (pool.event(context, pair), propensity, pool.factors(context, pair)))
        })
    }

    /// How many reactions [`Self::open`] gives.
    pub fn pairs(&self, id: EntryId) -> u64 {
        let (entry, pool) = self.reactions.entry(id);
        entry.pair.map_or_else(|| pool.enabled_pairs(self.context()), |_| 1)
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
