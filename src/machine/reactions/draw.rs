//! Drawing one of an entry's reactions, with a probability in proportion to its propensity.

use smallvec::SmallVec;

use super::context::Context;
use super::pool::{Pair, Pool, Role};
use super::queued_pool::QueuedPool;
use super::sums::pick;
use super::{Reactions, unsummed};
use crate::chance::Generator;
use crate::machine::calculus::Calculus;
use crate::machine::ids::EntryIndex;

impl Reactions {
    /// An entry that is not a bundle has only one reaction, and takes no random number.
    #[inline]
    pub fn draw<C: Calculus>(
        &self,
        context: Context<'_, C>,
        index: EntryIndex,
        generator: &mut Generator,
    ) -> Pair {
        match self.pair_of(index) {
            Some(pair) => pair,
            None => draw_from_bundle(context, self.pool_of(index), generator),
        }
    }
}

#[inline]
pub(super) fn draw_from_bundle<C: Calculus>(
    context: Context<'_, C>,
    QueuedPool { pool, bundle, shared, .. }: &QueuedPool,
    generator: &mut Generator,
) -> Pair {
    let shared = shared.unwrap_or_else(|| context.shared(pool));
    let Some(bundle) = bundle.as_ref().filter(|it| it.summed(context, pool, shared).is_some())
    else {
        return unsummed::draw(context, pool, generator);
    };
    let slots = bundle.choose(context.calculus, generator);
    let mut role = |side: usize| {
        let has_choice = match pool.members.get(slots[side] as usize) {
            Some(member) => member.offers[side] > 1,
            None => pool.has_second(),
        };
        let offer =
            if has_choice { draw_offer(context, pool, side, slots[side], generator) } else { 0 };
        Role { slot: slots[side], offer }
    };
    Pair { first: role(0), second: role(1) }
}

/// Draws one of the offers that a reactant makes on one side. A single offer takes no random number.
fn draw_offer<C: Calculus>(
    context: Context<'_, C>,
    pool: &Pool,
    side: usize,
    slot: u32,
    generator: &mut Generator,
) -> u32 {
    let (node, offers) = pool.offers_of(context, side, slot);
    if offers.len() < 2 {
        return 0;
    }
    let mut weights = SmallVec::<[f64; 8]>::new();
    offers.iter().for_each(|it| weights.push(context.offer(pool.kind, side, (node, it)).weight()));
    let mut target = generator.uniform() * weights.iter().sum::<f64>();
    pick(weights.iter().copied(), &mut target) as u32
}
