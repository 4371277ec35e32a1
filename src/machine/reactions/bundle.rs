//! A bundle: a whole pool as one queue entry, with sums of its members' weights to draw from.
//!
//! The sums give the propensity as long as every weight is finite and not negative. Any other weight
//! makes its sums NaN, and then [`unsummed`] takes over.

use super::context::Context;
use super::deadlines::Deadlines;
use super::joint_singles::JointSingles;
use super::pool::{OUTSIDE, Pool};
use super::product::Product;
use super::profiles::Profiles;
use super::queue::Queue;
use super::sums::{Pairing, Singles, SumTree};
use super::unsummed;
use crate::chance::Generator;
use crate::machine::calculus::{Calculus, Deadline};
use crate::machine::ids::{EntryIndex, NodeId};
use crate::machine::kinds::{Shape, Timing};
use crate::machine::offers::{Group, Offer};

/// The weights of the members by slot, in the form that suits the pool's kind.
#[derive(Clone, Debug)]
pub enum Bundle {
    /// Each reaction has one member of the pool.
    Singles(Singles),
    /// Each reaction has two members.
    Siblings(SumTree),
    /// Each reaction has one member, and a joint formula reads it together with what is around it.
    JointSingles(Box<JointSingles>),
    /// Each reaction has two members, and a joint formula reads both.
    JointSiblings(Box<Profiles>),
    /// Each reaction has a due time, and only those that are due first have any weight.
    Deadlines(Box<Deadlines>),
}

impl<C: Calculus> Context<'_, C> {
    /// The weight of one instance as the first reactant.
    #[inline(always)]
    pub fn first_weight(self, id: NodeId, group: &Group) -> f64 {
        self.instance_weight(group.kind, 0, (id, &group.sides[0]))
    }

    fn sibling_weights(self, id: NodeId, group: &Group) -> Pairing {
        let weight = |side: usize| self.instance_weight(group.kind, side, (id, &group.sides[side]));
        Pairing::of_species(self.tree[id].count, weight(0), weight(1))
    }

    /// The factor for the second reactant of a reaction that has one member.
    #[inline]
    fn parent_weight(self, pool: &Pool) -> f64 {
        self.instance_weight(pool.kind, 1, pool.offers_of(self, 1, OUTSIDE))
    }
}

impl Bundle {
    pub fn new<C: Calculus>(context: Context<'_, C>, pool: &Pool) -> Self {
        let members = pool.members.iter().map(|&member| (member.node, context.group_of(member)));
        match (pool.shape, pool.is_joint) {
            _ if pool.timing == Timing::Deadline => Self::Deadlines(Box::default()),
            (Shape::Sibling, true) => {
                let mut profiles = Profiles::new(pool.kind);
                members.enumerate().for_each(|(slot, member)| profiles.set(context, slot, member));
                profiles.refresh(context, pool.home, context.shared(pool));
                Self::JointSiblings(profiles.into())
            }
            (Shape::Sibling, false) => Self::Siblings(SumTree::new(
                members.map(|(id, it)| context.sibling_weights(id, it)),
            )),
            (_, true) => Self::JointSingles(JointSingles::new(context, pool).into()),
            (_, false) => Self::Singles(Singles::new(
                members.map(|(id, it)| (context.tree[id].count, context.first_weight(id, it))),
            )),
        }
    }

    /// Weighs the member in a slot, which may be the next new one.
    pub fn reweigh<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        slot: u32,
        id: NodeId,
        group: &Group,
    ) {
        let slot = slot as usize;
        match self {
            Self::Singles(singles) => {
                singles.set(slot, context.tree[id].count, context.first_weight(id, group));
            }
            Self::Siblings(sums) => sums.set(slot, context.sibling_weights(id, group)),
            Self::JointSingles(singles) => singles.set(context, slot, id, group),
            Self::JointSiblings(profiles) => profiles.set(context, slot, (id, group)),
            Self::Deadlines(deadlines) => deadlines.mark(slot),
        }
    }

    /// Removes the member in `slot`, into which the one in the `last` slot moves.
    pub fn swap_remove(&mut self, slot: usize, last: usize) {
        match self {
            Self::Singles(singles) => singles.swap_remove(slot, last),
            Self::Siblings(sums) => sums.swap_remove(slot, last),
            Self::JointSingles(singles) => singles.swap_remove(slot, last),
            Self::JointSiblings(profiles) => profiles.swap_remove(slot),
            Self::Deadlines(deadlines) => deadlines.swap_remove(slot, last),
        }
    }

    /// Updates the bundle's entry, and returns how many members that took a pass over.
    #[inline]
    pub fn update<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        pool: &Pool,
        shared: Product,
        (queue, index): (&mut Queue, EntryIndex),
    ) -> u64 {
        let has_made_a_pass = self.refresh(context, pool, shared);
        let propensity = self.propensity(context, pool, shared);
        match self {
            Self::JointSiblings(profiles) => {
                profiles.update_entry(context.calculus, (queue, index), propensity);
            }
            _ => queue.update(index, propensity),
        }
        if has_made_a_pass { pool.members.len() as u64 } else { 0 }
    }

    /// Follows what has changed around the members, and returns whether that took a pass over them.
    #[inline]
    fn refresh<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        pool: &Pool,
        shared: Product,
    ) -> bool {
        match self {
            Self::Singles(_) | Self::Siblings(_) | Self::Deadlines(_) => false,
            Self::JointSingles(singles) => singles.refresh(context, pool),
            Self::JointSiblings(profiles) => profiles.refresh(context, pool.home, shared),
        }
    }

    /// For a pool that fires at once: brings the bundle up to date, and returns when it is due. A
    /// condition that does not read the time is due at 0 while it holds.
    pub fn due<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        pool: &Pool,
        shared: Product,
        clock: f64,
    ) -> Deadline {
        let Self::Deadlines(deadlines) = self else {
            self.refresh(context, pool, shared);
            let holds = self.exact_propensity(context, pool, shared) > 0.0;
            return if holds { Deadline::at(0.0) } else { Deadline::NEVER };
        };
        deadlines.refresh(context, pool, clock);
        if !shared.has_match()
            || (pool.shape == Shape::Parent && context.parent_weight(pool) == 0.0)
        {
            return Deadline::NEVER;
        }
        deadlines.catch_up(context, pool, clock);
        deadlines.first().deadline()
    }

    /// The propensity itself, where [`Self::propensity`] may give only a ceiling.
    pub fn exact_propensity<C: Calculus>(
        &self,
        context: Context<'_, C>,
        pool: &Pool,
        shared: Product,
    ) -> f64 {
        match self {
            Self::JointSiblings(profiles)
                if let Some(exact) = profiles.propensity_under_ceiling(context.calculus) =>
            {
                exact
            }
            _ => self.propensity(context, pool, shared),
        }
    }

    /// The propensity according to the sums, or `None` if they cannot give it.
    #[inline(always)]
    pub(super) fn summed<C: Calculus>(
        &self,
        context: Context<'_, C>,
        pool: &Pool,
        shared: Product,
    ) -> Option<f64> {
        let total = match self {
            Self::Singles(singles) => singles.sums.total(),
            Self::Siblings(sums) => sums.total().pairs,
            Self::JointSingles(singles) => singles.total(),
            Self::JointSiblings(profiles) => profiles.total(),
            // A provisional time has no weight yet, but must not send the draw through all the pairs.
            Self::Deadlines(deadlines) => deadlines.first().weight.max(0.0),
        };
        let has_parent = pool.shape == Shape::Parent;
        shared
            .times(if has_parent { total * context.parent_weight(pool) } else { total })
            .if_sound()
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

    /// Draws the slots of the first and the second reactant from the sums.
    #[inline]
    pub(super) fn choose<C: Calculus>(&self, calculus: &C, generator: &mut Generator) -> [u32; 2] {
        let (first, second) = match self {
            Self::Singles(singles) => (singles.sums.choose(generator), OUTSIDE as usize),
            Self::Siblings(sums) => sums.choose(generator),
            Self::JointSingles(singles) => (singles.choose(generator), OUTSIDE as usize),
            Self::JointSiblings(profiles) => profiles.choose(calculus, generator),
            Self::Deadlines(deadlines) => return deadlines.choose(generator),
        };
        [first as u32, second as u32]
    }

    /// How many of the pool's pairs can fire.
    pub fn enabled_pairs<C: Calculus>(&self, context: Context<'_, C>, pool: &Pool) -> u64 {
        let are_sums_sound = self.summed(context, pool, context.shared(pool)).is_some();
        let has_one_offer_each = !pool.has_second() && pool.offers[0] == pool.members.len() as u64;
        match self {
            Self::Deadlines(deadlines) => deadlines.first_slots().count() as u64,
            _ if !are_sums_sound => context.open(pool).count() as u64,
            Self::JointSingles(_) => context.open(pool).count() as u64,
            Self::JointSiblings(profiles) => profiles.enabled_pairs(context.calculus),
            Self::Singles(singles) if has_one_offer_each => singles.sums.positive_weights() as u64,
            Self::Singles(_) | Self::Siblings(_) => pairs_of_enabled_offers(context, pool),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Singles(singles) => singles.heap_bytes(),
            Self::Siblings(sums) => sums.heap_bytes(),
            Self::JointSingles(singles) => singles.heap_bytes(),
            Self::JointSiblings(profiles) => profiles.heap_bytes(),
            Self::Deadlines(deadlines) => deadlines.heap_bytes(),
        }
    }
}

/// Counts the pairs in which both offers have a positive weight, in one pass over the members.
fn pairs_of_enabled_offers<C: Calculus>(context: Context<'_, C>, pool: &Pool) -> u64 {
    let enabled = |side: usize, (id, offers): (NodeId, &[Offer])| {
        let is_enabled =
            |&offer: &&Offer| context.offer(pool.kind, side, (id, offer)).weight() > 0.0;
        offers.iter().filter(is_enabled).count() as u64
    };
    let (mut firsts, mut seconds, mut with_itself) = (0, 0, 0);
    for &member in context.tree.ahead(&pool.members, |tree, it| tree.prefetch_node(it.node)) {
        let group = context.group_of(member);
        let [first, second] = [0, 1].map(|side| enabled(side, (member.node, &group.sides[side])));
        (firsts, seconds) = (firsts + first, seconds + second);
        with_itself += if context.tree[member.node].count == 1 { first * second } else { 0 };
    }
    match pool.shape {
        Shape::Here | Shape::Solo => firsts,
        Shape::Parent => firsts.saturating_mul(enabled(1, pool.offers_of(context, 1, OUTSIDE))),
        Shape::Sibling => firsts.saturating_mul(seconds) - with_itself,
    }
}
