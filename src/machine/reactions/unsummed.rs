//! The propensity and the draw of a bundle whose sums are of no use, because a factor is negative or
//! not finite. Siblings take a pass over the members if they can, and all else goes through the pairs.

use super::context::Context;
use super::pool::{Pair, Pool, Role};
use super::product::Product;
use super::sums::{Pairing, SumTree, pick};
use crate::chance::Generator;
use crate::machine::calculus::Calculus;
use crate::machine::kinds::Shape;

#[cold]
pub fn propensity<C: Calculus>(context: Context<'_, C>, pool: &Pool) -> f64 {
    unsigned(context, pool).map_or_else(|| by_pairs(context, pool), |(_, propensity)| propensity)
}

#[cold]
pub fn draw<C: Calculus>(context: Context<'_, C>, pool: &Pool, generator: &mut Generator) -> Pair {
    let Some((sums, _)) = unsigned(context, pool) else {
        let mut target = generator.uniform() * by_pairs(context, pool);
        let chosen = pick(context.open(pool).map(|(_, propensity)| propensity), &mut target);
        return context.open(pool).nth(chosen).expect("a bundle that fires has a pair that can").0;
    };
    let slots = <[_; 2]>::from(sums.choose(generator));
    let [first, second] = [0, 1].map(|side| {
        // All the offers of one member are worth the same, so their matches decide.
        let matches = || offers(context, pool, side, slots[side]).map(|it| it.matches);
        let mut target = generator.uniform() * matches().sum::<f64>();
        Role { slot: slots[side] as u32, offer: pick(matches(), &mut target) as u32 }
    });
    Pair { first, second }
}

fn by_pairs<C: Calculus>(context: Context<'_, C>, pool: &Pool) -> f64 {
    context.open(pool).fold(0.0, |sum, (_, propensity)| sum + propensity)
}

/// The products of a member's offers on one side. An offer without a match is given a worth of 0.
fn offers<C: Calculus>(
    context: Context<'_, C>,
    pool: &Pool,
    side: usize,
    slot: usize,
) -> impl Iterator<Item = Product> {
    let ((id, offers), kind) = (pool.offers_of(context, side, slot as u32), pool.kind);
    let none = Product { matches: 0.0, worth: 0.0 };
    let products = offers.iter().map(move |offer| context.offer(kind, side, (id, offer)));
    products.map(move |it| if it.has_match() { it } else { none })
}

/// Sums the absolute weights of siblings, and returns those sums with the propensity. This only works
/// where all the factors on one side have the same sign, and gives `None` otherwise.
fn unsigned<C: Calculus>(context: Context<'_, C>, pool: &Pool) -> Option<(SumTree, f64)> {
    if pool.shape != Shape::Sibling || pool.is_joint {
        return None;
    }
    let signs = [0, 1].map(|side| {
        let mut all = (0..pool.members.len()).flat_map(|slot| offers(context, pool, side, slot));
        if all.any(|it| it.worth < 0.0) { -1.0 } else { 1.0 }
    });
    if signs == [1.0; 2] {
        return None;
    }
    let sums = SumTree::new(pool.members.iter().enumerate().map(|(slot, member)| {
        let [first, second] = [0, 1].map(|side| {
            let size = |it: Product| Product { worth: signs[side] * it.worth, ..it }.weight();
            offers(context, pool, side, slot).map(size).sum()
        });
        Pairing::of_species(context.tree[member.node].count, first, second)
    }));
    let shared = context.shared(pool);
    let signed = Product { worth: shared.worth * signs[0] * signs[1], ..shared };
    signed.times(sums.total().pairs).if_sound().map(|propensity| (sums, propensity))
}
