//! A pool: the reactions on one link among the species of one compartment.

use std::ops::Range;

use super::bundle::Bundle;
use super::propensity::{Context, Product};
use super::queue::EntryId;
use crate::machine::{Calculus, Group, KindId, NodeId, Offer, Reactant, Reaction, Shape, Tree};

pub type PoolId = u32;

/// A pool with more pairs than this becomes one queue entry.
pub const BUNDLE_ABOVE: u64 = 32;
/// Lower, so that a pool near the threshold does not change form at every step.
pub const UNBUNDLE_BELOW: u64 = 16;

/// Where a species is listed in a pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub pool: PoolId,
    pub slot: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub node: NodeId,
    /// Which of its label's groups of offers is on this link.
    pub group: u32,
    /// How many first and second offers the group has.
    pub offers: [u32; 2],
    /// Without a bundle: how many the members before it have.
    pub offers_before: [u8; 2],
}

/// A member's slot, and an index into its offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Role {
    pub slot: u32,
    pub offer: u32,
}

/// The slot of a second reactant that is no member: the parent, or nobody.
pub const OUTSIDE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pair {
    pub first: Role,
    pub second: Role,
}

#[derive(Clone, Debug, Default)]
pub struct Pool {
    /// Pools draw their random numbers in the order in which they were opened.
    pub serial: u64,
    /// The members' parent. The root, which is its own parent, can be a member too.
    pub home: NodeId,
    pub kind: KindId,
    pub shape: Shape,
    /// As its link is.
    pub is_solitary: bool,
    pub members: Vec<Member>,
    /// The sum of the members' numbers of offers.
    pub offers: [u64; 2],
    /// One for each pair, or one in all for a bundle.
    pub entries: Vec<EntryId>,
    pub bundle: Option<Bundle>,
    /// Whether it waits for the step to settle.
    pub is_dirty: bool,
    /// The entries that are out of date, as bits.
    pub stale: u32,
    /// The rate times the factors that its reactions share, until one of those changes.
    pub shared: Option<Product>,
    /// Without a bundle the entries are a grid: so many for each first offer, in rows that start at
    /// these bits.
    pub columns: u8,
    pub row_starts: u32,
    /// Set when the pairs may be different ones, not just of different weight.
    pub is_reshaped: bool,
}

impl Pool {
    /// The compartment around both reactants.
    #[inline]
    pub fn here(&self, tree: &Tree) -> NodeId {
        if self.shape == Shape::Parent { tree[self.home].parent } else { self.home }
    }

    #[inline]
    pub fn has_second(&self) -> bool {
        matches!(self.shape, Shape::Sibling | Shape::Parent)
    }

    #[inline(always)]
    pub fn known_shared<C: Calculus>(&mut self, context: Context<'_, C>) -> Product {
        match self.shared {
            Some(shared) => shared,
            None => {
                let shared = context.shared(self);
                *self.shared.insert(shared)
            }
        }
    }

    /// That of its entry at `index`, among all entries.
    #[inline(always)]
    pub fn rank(&self, index: u32) -> u64 {
        self.serial * BUNDLE_ABOVE + u64::from(index)
    }

    /// Gives its slot.
    #[inline]
    pub fn add_member(&mut self, node: NodeId, (group, index): (&Group, u32)) -> u32 {
        let offers = [0, 1].map(|side| group.sides[side].len() as u32);
        if self.members.is_empty() {
            self.members.reserve_exact(1);
        }
        self.members.push(Member { node, group: index, offers, offers_before: [0; 2] });
        self.offers = [0, 1].map(|side| self.offers[side] + u64::from(offers[side]));
        self.members.len() as u32 - 1
    }

    /// The last member takes its slot. Gives the slot that that one had.
    #[inline]
    pub fn remove_member(&mut self, tree: &mut Tree, slot: u32) -> usize {
        let offers = self.members.swap_remove(slot as usize).offers;
        if let Some(moved) = self.members.get(slot as usize) {
            let node = &mut tree[moved.node];
            (node.places[moved.group as usize].slot, node.has_one_slot) = (slot, false);
        }
        self.offers = [0, 1].map(|side| self.offers[side] - u64::from(offers[side]));
        self.members.len()
    }

    /// Each with its side.
    #[inline(always)]
    pub fn roles_of(&self, pair: Pair) -> impl Iterator<Item = (usize, Role)> + use<> {
        [pair.first, pair.second].into_iter().take(1 + usize::from(self.has_second())).enumerate()
    }

    /// The entries that use some of a member's offers on one side, as bits. The pool must be neither
    /// bundled nor reshaped.
    #[inline(always)]
    pub fn entries_of(&self, slot: u32, side: usize, offers: Range<u32>) -> u32 {
        let first = u32::from(self.members[slot as usize].offers_before[side]) + offers.start;
        let bits =
            |from: u32, count: u32| (1_u64.wrapping_shl(count) - 1).wrapping_shl(from) as u32;
        let (count, columns) = (offers.end - offers.start, u32::from(self.columns));
        if side == 0 {
            bits(first * columns, count * columns)
        } else {
            bits(first, count).wrapping_mul(self.row_starts)
        }
    }

    /// The node in a slot, and its offers on one side.
    #[inline(always)]
    pub fn offers_of<'a, C: Calculus>(
        &self,
        context: Context<'a, C>,
        side: usize,
        slot: u32,
    ) -> (NodeId, &'a [Offer]) {
        if side == 1 && slot == OUTSIDE {
            return (
                self.home,
                context.calculus.reactions(context.tree[self.home].label).hosted(self.kind),
            );
        }
        let member = self.members[slot as usize];
        (member.node, &context.group_of(member).1.sides[side])
    }

    #[inline]
    pub fn reactant<'a, C: Calculus>(
        &self,
        context: Context<'a, C>,
        side: usize,
        role: Role,
    ) -> (NodeId, &'a Offer) {
        let (node, offers) = self.offers_of(context, side, role.slot);
        (node, &offers[role.offer as usize])
    }

    pub fn second_count<C: Calculus>(&self, context: Context<'_, C>) -> u64 {
        match self.shape {
            Shape::Here | Shape::Solo => 1,
            Shape::Sibling => self.offers[1],
            Shape::Parent => self.offers_of(context, 1, OUTSIDE).1.len() as u64,
        }
    }

    /// How many pairs [`Self::pairs`] gives.
    pub fn pair_count<C: Calculus>(&self, context: Context<'_, C>) -> u64 {
        self.offers[0].saturating_mul(self.second_count(context))
    }

    /// Every combination of offers, whether or not it has what it needs.
    pub fn pairs<C: Calculus>(&self, context: Context<'_, C>) -> impl Iterator<Item = Pair> {
        combinations(self.roles(0), self.second_roles(context).collect())
    }

    /// The combinations in which each offer has what it needs.
    pub fn matching_pairs<C: Calculus>(
        &self,
        context: Context<'_, C>,
    ) -> impl Iterator<Item = Pair> {
        let matches = move |side: usize, role: Role| {
            (side == 1 && !self.has_second()) || {
                let (node, offer) = self.reactant(context, side, role);
                context.offer(self.kind, side, node, offer).has_match()
            }
        };
        let seconds = self.second_roles(context).filter(|&role| matches(1, role)).collect();
        combinations(self.roles(0).filter(move |&role| matches(0, role)), seconds)
    }

    fn roles(&self, side: usize) -> impl Iterator<Item = Role> {
        let offers = move |(member, slot): (&Member, u32)| {
            (0..member.offers[side]).map(move |offer| Role { slot, offer })
        };
        self.members.iter().zip(0..).flat_map(offers)
    }

    fn second_roles<C: Calculus>(&self, context: Context<'_, C>) -> impl Iterator<Item = Role> {
        let is_sibling = self.shape == Shape::Sibling;
        let outside = if is_sibling { 0 } else { self.second_count(context) as u32 };
        let siblings = is_sibling.then(|| self.roles(1)).into_iter().flatten();
        siblings.chain((0..outside).map(|offer| Role { slot: OUTSIDE, offer }))
    }

    /// The single reactions that can fire, with their propensities.
    pub fn open<C: Calculus>(&self, context: Context<'_, C>) -> impl Iterator<Item = (Pair, f64)> {
        let shared = context.shared(self);
        let pairs = self
            .matching_pairs(context)
            .map(move |it| (it, self.propensity(context, shared, Some(it))));
        pairs.filter(|&(_, propensity)| propensity > 0.0)
    }

    /// Of one of its entries: a pair, or else the whole bundle.
    #[inline(always)]
    pub fn propensity<C: Calculus>(
        &self,
        context: Context<'_, C>,
        shared: Product,
        pair: Option<Pair>,
    ) -> f64 {
        match (pair, &self.bundle) {
            (Some(pair), _) => {
                context.propensity(self, shared, pair, context.pair_weight(self, pair))
            }
            (None, bundle) => {
                bundle.as_ref().map_or(0.0, |it| it.propensity(context, self, shared))
            }
        }
    }

    #[inline(always)]
    pub fn reaction<C: Calculus>(&self, context: Context<'_, C>, pair: Pair) -> Reaction {
        let reactant = |side, role| {
            let (node, offer) = self.reactant(context, side, role);
            Reactant { node, action: offer.action }
        };
        Reaction {
            kind: self.kind,
            first: reactant(0, pair.first),
            second: self.has_second().then(|| reactant(1, pair.second)),
            group: self.members[pair.first.slot as usize].group,
            offer: pair.first.offer,
        }
    }

    pub fn heap_bytes(&self) -> usize {
        let sums = self.bundle.as_ref().map_or(0, Bundle::heap_bytes);
        size_of_val(&self.members[..]) + size_of_val(&self.entries[..]) + sums + 32
    }
}

fn combinations(
    firsts: impl Iterator<Item = Role>,
    seconds: smallvec::SmallVec<[Role; 8]>,
) -> impl Iterator<Item = Pair> {
    let count = seconds.len();
    let indices = firsts.flat_map(move |first| (0..count).map(move |at| (first, at)));
    indices.map(move |(first, at)| Pair { first, second: seconds[at] })
}
