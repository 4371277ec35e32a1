//! Updating the pools whose reactions fire at once, and drawing from them.
//!
//! Such a pool has no entry in the queue. It is always a bundle, whose propensity is only a weight.

use super::bundle::Bundle;
use super::context::Context;
use super::instants::Key;
use super::pool::{Pair, Role};
use super::sums::pick;
use super::{Reactions, draw};
use crate::chance::Generator;
use crate::machine::calculus::{Calculus, Deadline};
use crate::machine::ids::PoolId;

impl Reactions {
    fn key(&self, pool: PoolId) -> Key {
        let queued = &self.pools[pool as usize];
        let Deadline { time, is_provisional } = queued.due;
        Key {
            time: time.to_bits(),
            is_certain: !is_provisional,
            kind: queued.pool.kind,
            serial: queued.serial,
            pool,
        }
    }

    /// Works out when a pool is due, and lists it under that time.
    pub(super) fn update_instant<C: Calculus>(&mut self, context: Context<'_, C>, id: PoolId) {
        let queued = &mut self.pools[id as usize];
        let due = match queued
            .bundle
            .is_some()
            .then(|| queued.known_shared(context))
            .zip(queued.bundle.as_mut())
        {
            Some((shared, bundle)) => bundle.due(context, &queued.pool, shared, self.clock),
            None => Deadline::NEVER,
        };
        if due != queued.due {
            self.instants.0.remove(&self.key(id));
            self.pools[id as usize].due = due;
            self.instants.0.extend((due != Deadline::NEVER).then_some(self.key(id)));
        }
    }

    /// Searches on if a pool's due time is provisional, and returns whether it was.
    pub fn search_on<C: Calculus>(&mut self, context: Context<'_, C>, id: PoolId) -> bool {
        let queued = &mut self.pools[id as usize];
        let is_provisional = queued.due.is_provisional;
        if is_provisional && let Some(Bundle::Deadlines(deadlines)) = &mut queued.bundle {
            deadlines.search_on(context, &queued.pool);
            self.update_instant(context, id);
        }
        is_provisional
    }

    /// The pools of one kind that are due together with this one, which must be the first of them.
    pub fn due_with(&self, first: PoolId) -> impl Iterator<Item = PoolId> + Clone {
        let key = self.key(first);
        let last = Key { serial: u64::MAX, pool: PoolId::MAX, ..key };
        self.instants.0.range(key..=last).map(|key| key.pool)
    }

    /// The total weight of the reactions of a pool that are due first.
    pub fn instant_weight<C: Calculus>(&self, context: Context<'_, C>, id: PoolId) -> f64 {
        let queued = &self.pools[id as usize];
        let weight = |bundle: &Bundle| {
            bundle.exact_propensity(context, &queued.pool, context.shared(&queued.pool))
        };
        queued.bundle.as_ref().map_or(0.0, weight)
    }

    /// Draws one of the pools that are due with the `first`. A single one takes no random number.
    pub fn draw_pool<C: Calculus>(
        &self,
        context: Context<'_, C>,
        first: PoolId,
        generator: &mut Generator,
    ) -> PoolId {
        if self.due_with(first).nth(1).is_none() {
            return first;
        }
        let weights: Vec<_> =
            self.due_with(first).map(|id| self.instant_weight(context, id)).collect();
        let mut target = generator.uniform() * weights.iter().sum::<f64>();
        self.due_with(first).nth(pick(weights.into_iter(), &mut target)).unwrap_or(first)
    }

    /// Draws one of the reactions of a pool that are due first.
    pub fn draw_instant<C: Calculus>(
        &self,
        context: Context<'_, C>,
        id: PoolId,
        generator: &mut Generator,
    ) -> Pair {
        draw::draw_from_bundle(context, &self.pools[id as usize], generator)
    }

    /// The reactions of a pool that are due first, with their weights.
    pub fn first_due<'a, C: Calculus>(
        &'a self,
        context: Context<'a, C>,
        id: PoolId,
    ) -> Box<dyn Iterator<Item = (Pair, f64)> + 'a> {
        let queued = &self.pools[id as usize];
        let Some(Bundle::Deadlines(deadlines)) = &queued.bundle else {
            return Box::new(context.open(&queued.pool));
        };
        Box::new(deadlines.first_slots().map(move |[first, second]: [u32; 2]| {
            let pair = Pair {
                first: Role { slot: first, offer: 0 },
                second: Role { slot: second, offer: 0 },
            };
            (pair, queued.propensity(context, Some(pair)))
        }))
    }
}
