//! A pool: the species of one compartment that can take part in one kind of reaction.

use smallvec::SmallVec;

use super::context::Context;
use crate::arrays::MapInline;
use crate::machine::calculus::Kinetics;
use crate::machine::ids::{KindId, NodeId};
use crate::machine::kinds::{ReactionKinds, Shape, Timing};
use crate::machine::offers::{Group, Offer};
use crate::machine::reaction::{Reactant, Reaction};
use crate::machine::tree::Tree;

/// A species in a pool. Its index among the members is its slot.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub node: NodeId,
    /// Which of its label's groups of offers is for this pool's kind.
    pub group: u32,
    /// How many offers that group has on each side.
    pub offers: [u32; 2],
    pub grid: GridPosition,
}

/// Where a member was when the entries of its pool were last laid out. See `queued_pool.rs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GridPosition {
    pub slot: u8,
    /// Its first row and its first column.
    pub starts: [u8; 2],
}

impl GridPosition {
    /// The position of a member that has joined since.
    pub const NEW: Self = Self { slot: u8::MAX, starts: [0; 2] };
}

/// One side of a reaction: the slot of a member, and the index of one of its offers on that side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Role {
    pub slot: u32,
    pub offer: u32,
}

/// The slot of a second reactant that is no member, because it is the parent or there is none.
pub const OUTSIDE: u32 = u32::MAX;

/// One reaction of a pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pair {
    pub first: Role,
    pub second: Role,
}

#[derive(Clone, Debug, Default)]
pub struct Pool {
    /// The parent of the members. The root is its own parent, so it can be a member too.
    pub home: NodeId,
    pub kind: KindId,
    /// These three are copied from the kind, to save looking them up.
    pub shape: Shape,
    pub timing: Timing,
    pub is_joint: bool,
    pub members: Vec<Member>,
    /// How many offers the members have in all on each side.
    pub offers: [u64; 2],
}

impl Pool {
    /// Gives an empty pool another job. It keeps its allocation.
    #[inline]
    pub fn assign(&mut self, kinds: &ReactionKinds, kind: KindId, home: NodeId) {
        (self.home, self.kind, self.timing) = (home, kind, kinds[kind].timing);
        (self.shape, self.is_joint) = (kinds[kind].shape, kinds[kind].is_joint());
    }

    /// The compartment in which the reactions take place, which lies around both reactants.
    #[inline]
    pub fn here(&self, tree: &Tree) -> NodeId {
        if self.shape == Shape::Parent { tree[self.home].parent } else { self.home }
    }

    #[inline]
    pub fn has_second(&self) -> bool {
        matches!(self.shape, Shape::Sibling | Shape::Parent)
    }

    /// Adds a species, given its group of offers with that group's index, and returns its slot.
    #[inline]
    pub fn add_member(&mut self, node: NodeId, (group, index): (&Group, u32)) -> u32 {
        let offers = [0, 1].map_inline(|side| group.sides[side].len() as u32);
        // Most pools never get a second member, and a plain push would make room for four.
        if self.members.is_empty() {
            self.members.reserve_exact(1);
        }
        self.members.push(Member { node, group: index, offers, grid: GridPosition::NEW });
        self.offers = [0, 1].map_inline(|side| self.offers[side] + u64::from(offers[side]));
        self.members.len() as u32 - 1
    }

    /// Removes a member by moving the last one into its slot. Returns the slot that the last one had.
    #[inline]
    pub fn remove_member(&mut self, tree: &mut Tree, slot: u32) -> usize {
        let offers = self.members.swap_remove(slot as usize).offers;
        if let Some(moved) = self.members.get(slot as usize) {
            tree[moved.node].places[moved.group as usize].slot = slot;
        }
        self.offers = [0, 1].map_inline(|side| self.offers[side] - u64::from(offers[side]));
        self.members.len()
    }

    /// The node in a slot, and its offers on one side.
    #[inline(always)]
    pub fn offers_of<'a, C: Kinetics>(
        &self,
        context: Context<'a, C>,
        side: usize,
        slot: u32,
    ) -> (NodeId, &'a [Offer]) {
        if side == 1 && slot == OUTSIDE {
            let offers = context.calculus.offers(context.tree[self.home].label);
            return (self.home, offers.as_parent(self.kind));
        }
        let member = self.members[slot as usize];
        (member.node, &context.group_of(member).sides[side])
    }

    /// The node that plays a role, and the offer that it uses.
    #[inline(always)]
    pub fn reactant<'a, C: Kinetics>(
        &self,
        context: Context<'a, C>,
        side: usize,
        role: Role,
    ) -> (NodeId, &'a Offer) {
        let (node, offers) = self.offers_of(context, side, role.slot);
        (node, &offers[role.offer as usize])
    }

    /// How many second roles there are. Having no second reactant counts as one role.
    #[inline]
    pub fn second_count<C: Kinetics>(&self, context: Context<'_, C>) -> u64 {
        match self.shape {
            Shape::Here | Shape::Solo => 1,
            Shape::Sibling => self.offers[1],
            Shape::Parent => self.offers_of(context, 1, OUTSIDE).1.len() as u64,
        }
    }

    /// How many pairs [`Self::pairs`] gives.
    pub fn pair_count<C: Kinetics>(&self, context: Context<'_, C>) -> u64 {
        self.offers[0].saturating_mul(self.second_count(context))
    }

    /// Every combination of offers in order, whether or not each has what it needs.
    pub fn pairs<C: Kinetics>(&self, context: Context<'_, C>) -> impl Iterator<Item = Pair> {
        self.pairs_where(context, |_, _| true)
    }

    /// The combinations of the roles that pass a test, which is told their side.
    pub fn pairs_where<C: Kinetics>(
        &self,
        context: Context<'_, C>,
        passes: impl Fn(usize, Role) -> bool,
    ) -> impl Iterator<Item = Pair> {
        let mut seconds: SmallVec<[Role; 8]> = match self.shape {
            Shape::Sibling => self.roles(1).collect(),
            _ => (0..self.second_count(context) as u32)
                .map(|offer| Role { slot: OUTSIDE, offer })
                .collect(),
        };
        seconds.retain(|&mut role| !self.has_second() || passes(1, role));
        let count = seconds.len();
        let firsts = self.roles(0).filter(move |&role| passes(0, role));
        let indices = firsts.flat_map(move |first| (0..count).map(move |at| (first, at)));
        indices.map(move |(first, at)| Pair { first, second: seconds[at] })
    }

    fn roles(&self, side: usize) -> impl Iterator<Item = Role> {
        let offers = move |(member, slot): (&Member, u32)| {
            (0..member.offers[side]).map(move |offer| Role { slot, offer })
        };
        self.members.iter().zip(0..).flat_map(offers)
    }

    /// Describes a pair in terms of the tree.
    #[inline]
    pub fn reaction<C: Kinetics>(&self, context: Context<'_, C>, pair: Pair) -> Reaction {
        let reactant = |side, role| {
            let (node, offer) = self.reactant(context, side, role);
            Reactant { node, action: offer.action }
        };
        Reaction {
            kind: self.kind,
            first: reactant(0, pair.first),
            second: self.has_second().then(|| reactant(1, pair.second)),
            offer: Some((self.members[pair.first.slot as usize].group, pair.first.offer)),
        }
    }
}

impl<'a, C: Kinetics> Context<'a, C> {
    /// The offers that a member makes in its pool.
    #[inline]
    pub fn group_of(self, member: Member) -> &'a Group {
        &self.calculus.offers(self.tree[member.node].label).groups[member.group as usize]
    }
}
