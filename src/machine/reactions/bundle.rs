//! A bundle: a whole pool as one queue entry, with sums of its members' weights to draw from.
//!
//! The sums serve while the propensity is a product of weights that are finite and not negative. A
//! weight that is not makes its sums NaN, and then [`unsummed`] takes over.

use super::pool::{OUTSIDE, Pool};
use super::profiles::Profiles;
use super::propensity::{Context, Product};
use super::singles::Singles;
use super::sum_tree::{Pairing, SumTree};
use super::unsummed;
use crate::machine::{Calculus, Group, KindId, NodeId, Offer, Shape, Site};

/// Weights by slot.
#[derive(Clone, Debug)]
pub enum Bundle {
    Singles(Singles),
    Siblings(SumTree),
    Joint(Box<Profiles>),
}

impl<C: Calculus> Context<'_, C> {
    /// Of one instance, over all its offers on one side.
    #[inline(always)]
    fn summed_weight(self, kind: KindId, side: usize, (id, offers): (NodeId, &[Offer])) -> f64 {
        let mut sum = 0.0;
        for offer in offers {
            sum += self.weight(kind, side, id, offer);
        }
        sum
    }

    /// Of one instance, as the first reactant.
    #[inline(always)]
    pub(super) fn unit(self, id: NodeId, group: &Group) -> f64 {
        self.summed_weight(group.kind, 0, (id, &group.sides[0]))
    }

    fn sibling(self, id: NodeId, group: &Group) -> Pairing {
        let weight = |side: usize| self.summed_weight(group.kind, side, (id, &group.sides[side]));
        Pairing::of_species(self.tree[id].count, weight(0), weight(1))
    }
}

impl Bundle {
    pub fn new<C: Calculus>(context: Context<'_, C>, pool: &Pool) -> Self {
        let members = pool.members.iter().map(|&it| (it.node, context.group_of(it).1));
        match pool.shape {
            Shape::Sibling
                if context.calculus.kinds()[pool.kind].has_formula[Site::Joint as usize] =>
            {
                let mut profiles = Profiles::new(pool.kind);
                members.enumerate().for_each(|(slot, it)| profiles.set(context, slot, it));
                profiles.refresh(context, pool.home, context.shared(pool));
                Self::Joint(profiles.into())
            }
            Shape::Sibling => {
                Self::Siblings(SumTree::new(members.map(|(id, it)| context.sibling(id, it))))
            }
            _ => Self::Singles(Singles::new(
                members.map(|(id, it)| (context.tree[id].count, context.unit(id, it))),
            )),
        }
    }

    #[inline(always)]
    pub fn reweigh<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        slot: u32,
        id: NodeId,
        group: &Group,
    ) {
        match self {
            Self::Singles(singles) => {
                singles.set(slot as usize, context.tree[id].count, context.unit(id, group))
            }
            Self::Siblings(sums) => sums.set(slot as usize, context.sibling(id, group)),
            Self::Joint(profiles) => profiles.set(context, slot as usize, (id, group)),
        }
    }

    pub fn swap_remove(&mut self, slot: usize, last: usize) {
        match self {
            Self::Singles(singles) => singles.swap_remove(slot, last),
            Self::Siblings(sums) => sums.swap_remove(slot, last),
            Self::Joint(profiles) => profiles.swap_remove(slot),
        }
    }

    /// The propensity by the sums, if they serve.
    #[inline(always)]
    pub(super) fn summed<C: Calculus>(
        &self,
        context: Context<'_, C>,
        pool: &Pool,
        shared: Product,
    ) -> Option<f64> {
        let total = match self {
            Self::Joint(profiles) => profiles.total(),
            _ if context.calculus.kinds()[pool.kind].has_formula[Site::Joint as usize] => f64::NAN,
            Self::Siblings(sums) => sums.total().pairs,
            Self::Singles(Singles { sums, .. }) if pool.shape == Shape::Parent => {
                sums.total()
                    * context.summed_weight(pool.kind, 1, pool.offers_of(context, 1, OUTSIDE))
            }
            Self::Singles(singles) => singles.sums.total(),
        };
        shared.times(total).if_sound()
    }

    #[inline(always)]
    pub fn propensity<C: Calculus>(
        &self,
        context: Context<'_, C>,
        pool: &Pool,
        shared: Product,
    ) -> f64 {
        match self.summed(context, pool, shared) {
            Some(propensity) => propensity,
            None if shared.has_match() => unsummed::propensity(context, pool),
            None => 0.0,
        }
    }

    /// How many of the pairs can fire.
    pub fn enabled_pairs<C: Calculus>(&self, context: Context<'_, C>, pool: &Pool) -> u64 {
        if self.summed(context, pool, context.shared(pool)).is_none() {
            return pool.open(context).count() as u64;
        }
        if let Self::Joint(profiles) = self {
            return profiles.enabled_pairs(context.calculus);
        }
        if let (Self::Singles(Singles { sums, .. }), Shape::Here | Shape::Solo) = (self, pool.shape)
            && pool.offers[0] == pool.members.len() as u64
        {
            return sums.positive_weights() as u64;
        }
        let enabled = |side: usize, (id, offers): (NodeId, &[Offer])| {
            offers.iter().filter(|it| context.weight(pool.kind, side, id, it) > 0.0).count() as u64
        };
        let (mut firsts, mut seconds, mut with_itself) = (0, 0, 0);
        for &member in context.tree.ahead(&pool.members, |tree, it| tree.fetch_head(it.node)) {
            let (node, group) = context.group_of(member);
            let [first, second] =
                [0, 1].map(|side| enabled(side, (member.node, &group.sides[side])));
            (firsts, seconds) = (firsts + first, seconds + second);
            with_itself += if node.count == 1 { first * second } else { 0 };
        }
        match pool.shape {
            Shape::Here | Shape::Solo => firsts,
            Shape::Parent => firsts.saturating_mul(enabled(1, pool.offers_of(context, 1, OUTSIDE))),
            Shape::Sibling => firsts.saturating_mul(seconds) - with_itself,
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Singles(singles) => singles.heap_bytes(),
            Self::Siblings(sums) => sums.heap_bytes(),
            Self::Joint(profiles) => profiles.heap_bytes(),
        }
    }
}
