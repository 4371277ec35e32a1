//! Drawing one of an entry's reactions, with probability in proportion to its propensity.

use smallvec::SmallVec;

use super::pool::{OUTSIDE, Pair, Pool, Role};
use super::singles::Singles;
use super::sum_tree::pick;
use super::{Bundle, Context, Entry, Reactions, Shift, unsummed};
use crate::chance::Generator;
use crate::machine::Calculus;
use crate::machine::tree::{FAR, NEAR, fetch_all};

const NOBODY: Role = Role { slot: OUTSIDE, offer: 0 };

impl Reactions {
    #[inline(always)]
    pub fn draw<C: Calculus>(
        &self,
        context: Context<'_, C>,
        (entry, pool): (&Entry, &Pool),
        generator: &mut Generator,
    ) -> Pair {
        match (entry.pair, &pool.bundle) {
            (Some(pair), _) => pair,
            // If anything else kept these sums from serving, the entry would not fire.
            (None, Some(Bundle::Singles(singles)))
                if pool.is_solitary && !singles.sums.total().is_nan() =>
            {
                let slot = self.draw_single(context, (pool, singles), generator);
                Pair { first: draw_offer(context, pool, (0, slot), generator), second: NOBODY }
            }
            (None, Some(bundle)) => self.draw_pair(context, (pool, bundle), generator),
            (None, None) => unreachable!("an entry without a pair belongs to a bundle"),
        }
    }

    #[inline(never)]
    fn draw_pair<C: Calculus>(
        &self,
        context: Context<'_, C>,
        (pool, bundle): (&Pool, &Bundle),
        generator: &mut Generator,
    ) -> Pair {
        let known = pool.shared.filter(|_| !self.has_old_factors);
        if bundle.summed(context, pool, known.unwrap_or_else(|| context.shared(pool))).is_none() {
            return unsummed::draw(context, pool, generator);
        }
        let (first, second) = match bundle {
            Bundle::Singles(singles) => (singles.sums.choose(generator), OUTSIDE as usize),
            Bundle::Siblings(sums) => sums.choose(generator),
            Bundle::Joint(profiles) => profiles.choose(context.calculus, generator),
        };
        let first = draw_offer(context, pool, (0, first as u32), generator);
        let second = if pool.has_second() {
            draw_offer(context, pool, (1, second as u32), generator)
        } else {
            NOBODY
        };
        Pair { first, second }
    }

    #[inline(always)]
    fn draw_single<C: Calculus>(
        &self,
        context: Context<'_, C>,
        (pool, singles): (&Pool, &Singles),
        generator: &mut Generator,
    ) -> u32 {
        let is_far = pool.members.len() > NEAR;
        let slot = singles.sums.choose_with_notice(generator, |first| {
            if is_far {
                fetch_all(&pool.members[first..]);
            }
        });
        if is_far {
            let id = pool.members[slot].node;
            context.tree.fetch(id);
            if pool.members.len() > FAR {
                self.fetch_sums(context, pool, slot);
            }
            context.tree.fetch_parts(id);
        }
        slot as u32
    }

    /// Starts loading the sums that a step of this member changes. They are guessed, so as not to wait
    /// for its node: it is likely to be like the first member, and in the same slot throughout.
    #[inline(never)]
    fn fetch_sums<C: Calculus>(&self, context: Context<'_, C>, pool: &Pool, slot: usize) {
        let (like, group) = context.group_of(pool.members[0]);
        let Some(ripple) = group.sides[0].first().and_then(|it| it.digest.ripple.as_ref()) else {
            return;
        };
        let places = &like.places[..];
        for stale in ripple.iter().filter(|it| it.shift != Shift::NONE) {
            let other = &self.pools[places[stale.group as usize].pool as usize];
            if let Some(Bundle::Singles(singles)) = &other.bundle {
                singles.sums.fetch(slot);
            }
        }
    }
}

#[inline(always)]
fn draw_offer<C: Calculus>(
    context: Context<'_, C>,
    pool: &Pool,
    (side, slot): (usize, u32),
    generator: &mut Generator,
) -> Role {
    if pool.members.get(slot as usize).is_some_and(|member| member.offers[side] < 2) {
        return Role { slot, offer: 0 };
    }
    let (node, offers) = pool.offers_of(context, side, slot);
    let weight = |offer| context.weight(pool.kind, side, node, offer);
    let offer = match offers {
        [] | [_] => 0,
        [one, other] => {
            let (one, other) = (weight(one), weight(other));
            usize::from((generator.uniform() * (one + other) >= one) & (other > 0.0))
        }
        _ => {
            let weights: SmallVec<[f64; 8]> = offers.iter().map(weight).collect();
            let mut target = generator.uniform() * weights.iter().sum::<f64>();
            pick(weights.iter().copied(), &mut target)
        }
    };
    Role { slot, offer: offer as u32 }
}
