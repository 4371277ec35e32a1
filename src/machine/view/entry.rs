//! The single reactions that one entry of the queue stands for.

use crate::chance::Odometer;
use crate::machine::calculus::Calculus;
use crate::machine::ids::{EntryId, EntryIndex, NodeId};
use crate::machine::kinds::{Timing, Write};
use crate::machine::reaction::Reaction;
use crate::machine::reactions::{Context, Factor, Pair, QueuedPool};
use crate::machine::state::Machine;

impl EntryId {
    pub(super) fn index(self) -> Option<EntryIndex> {
        match self {
            Self::Stochastic(index) => Some(index),
            Self::Instant(_) | Self::Scheduled(_) => None,
        }
    }
}

impl<C: Calculus> Machine<C> {
    /// The pairs of an entry that have all that they need, whatever their rates.
    pub(super) fn matches(&self, index: EntryIndex) -> impl Iterator<Item = Pair> {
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

    pub(super) fn pool_behind(&self, id: EntryId) -> Option<&QueuedPool> {
        match id {
            EntryId::Stochastic(index) => Some(self.reactions.pool_of(index)),
            EntryId::Instant(pool) => Some(&self.reactions.pools[pool as usize]),
            EntryId::Scheduled(_) => None,
        }
    }

    pub(super) fn varies(&self, id: EntryId) -> bool {
        self.pool_behind(id).is_some_and(|it| it.pool.timing == Timing::VaryingRate)
    }

    /// The one reaction that an entry stands for, or `None` if it is a bundle.
    pub(in crate::machine) fn reaction_of(&self, id: EntryId) -> Option<Reaction> {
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
    pub(in crate::machine) fn open_by_bounds(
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
}
