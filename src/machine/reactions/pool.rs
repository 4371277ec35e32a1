//! A pool: the reactions on one link among the species of one compartment.

use rand::{Rng, RngExt};

use super::queue::EntryId;
use super::sum_tree::{Pairing, SumTree, pick};
use super::weights::{Context, choose, or_zero, total_weight, ways, weight};
use crate::machine::{Calculus, Event, LinkId, Node, NodeId, Offer, Party, Shape};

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
    /// Which of its label's seats this is.
    pub seat: u32,
    /// How many first and second offers the seat has.
    pub offers: [u32; 2],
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

/// A bundle's weights, by slot.
#[derive(Clone, Debug)]
pub enum Weights {
    Singles(SumTree<f64>),
    Siblings(SumTree<Pairing>),
}

#[derive(Clone, Debug, Default)]
pub struct Pool {
    /// Pools draw their random numbers in the order in which they were opened.
    pub serial: u64,
    pub home: NodeId,
    pub link: LinkId,
    pub shape: Shape,
    pub members: Vec<Member>,
    /// The sum of the members' numbers of offers.
    pub offers: [u64; 2],
    /// One for each pair, or one in all for a bundle.
    pub entries: Vec<EntryId>,
    pub bundle: Option<Weights>,
    pub is_dirty: bool,
    /// Set when the pairs may be different ones, not just of different weight.
    pub is_reshaped: bool,
}

/// The factors of a single reaction's propensity.
#[derive(Clone, Copy, Debug)]
pub struct Factors {
    /// Of the compartment in which the first reactant lies.
    pub copies: f64,
    /// Instances of the first and of the second reactant within one copy.
    pub instances: [f64; 2],
    /// Multiplicities of the two offers.
    pub offers: [f64; 2],
    /// Ways to choose the particles outside and inside.
    pub particles: [f64; 2],
}

impl Pool {
    /// The parent's offers, for a pool of that shape.
    #[inline]
    fn hosted<'a, C: Calculus>(&self, context: Context<'a, C>) -> &'a [Offer] {
        context.calculus.reactions(context.tree[self.home].label).hosted(self.link)
    }

    /// How many pairs [`Self::pairs`] gives.
    pub fn pair_count<C: Calculus>(&self, context: Context<'_, C>) -> u64 {
        self.offers[0].saturating_mul(match self.shape {
            Shape::Solo => 1,
            Shape::Sibling => self.offers[1],
            Shape::Parent => self.hosted(context).len() as u64,
        })
    }

    /// Every combination of offers, whether or not it has what it needs.
    pub fn pairs<C: Calculus>(&self, context: Context<'_, C>) -> impl Iterator<Item = Pair> {
        let seconds: smallvec::SmallVec<[Role; 8]> = match self.shape {
            Shape::Solo => outside_roles(1).collect(),
            Shape::Sibling => self.roles(1).collect(),
            Shape::Parent => outside_roles(self.hosted(context).len()).collect(),
        };
        let count = seconds.len();
        let indices = self.roles(0).flat_map(move |first| (0..count).map(move |at| (first, at)));
        indices.map(move |(first, at)| Pair { first, second: seconds[at] })
    }

    fn roles(&self, side: usize) -> impl Iterator<Item = Role> {
        let offers = move |(member, slot): (&Member, u32)| {
            (0..member.offers[side]).map(move |offer| Role { slot, offer })
        };
        self.members.iter().zip(0..).flat_map(offers)
    }

    /// How many of the pairs have all that they need.
    pub fn enabled_pairs<C: Calculus>(&self, context: Context<'_, C>) -> u64 {
        let disabled = |member: &Member| match self.shape {
            Shape::Sibling if context.tree[member.node].count == 1 => {
                u64::from(member.offers[0]) * u64::from(member.offers[1])
            }
            Shape::Sibling | Shape::Parent => 0,
            Shape::Solo => {
                let (node, seat) = context.seated(*member);
                seat.first.iter().filter(|offer| weight(node, offer) == 0.0).count() as u64
            }
        };
        self.pair_count(context) - self.members.iter().map(disabled).sum::<u64>()
    }

    /// What turns a weight in this pool into a propensity. The rate comes last: all else is whole.
    #[inline]
    pub fn scale<C: Calculus>(
        &self,
        context: Context<'_, C>,
        rates: &[f64],
    ) -> impl Fn(f64) -> f64 + use<C> {
        let link = &context.calculus.links()[self.link];
        let (tree, rate) = (context.tree, rates[link.channel as usize]);
        let common = tree.copies(self.home) * ways(&tree[self.home], &link.needs);
        move |weight| or_zero(rate * (common * weight))
    }

    /// The weight of one of its entries: a pair, or else the whole bundle.
    #[inline]
    pub fn entry_weight<C: Calculus>(&self, context: Context<'_, C>, pair: Option<Pair>) -> f64 {
        match (pair, &self.bundle) {
            (Some(pair), _) => self.pair_weight(context, pair),
            (None, weights) => weights.as_ref().map_or(0.0, |it| self.bundle_weight(context, it)),
        }
    }

    /// The second reactant's node, instances and offer.
    #[inline]
    fn second<'a, C: Calculus>(
        &self,
        context: Context<'a, C>,
        pair: Pair,
    ) -> Option<(NodeId, u64, &'a Offer)> {
        let offer = pair.second.offer as usize;
        match self.shape {
            Shape::Solo => None,
            Shape::Parent => Some((self.home, 1, &self.hosted(context)[offer])),
            Shape::Sibling => {
                let member = self.members[pair.second.slot as usize];
                let (node, seat) = context.seated(member);
                let instances = node.count - u64::from(pair.first.slot == pair.second.slot);
                Some((member.node, instances, &seat.second[offer]))
            }
        }
    }

    /// The ways to choose the reactants of `pair` in one copy of the compartment.
    #[inline]
    pub fn pair_weight<C: Calculus>(&self, context: Context<'_, C>, pair: Pair) -> f64 {
        let (node, seat) = context.seated(self.members[pair.first.slot as usize]);
        let first = choose(node.count, 1) * weight(node, &seat.first[pair.first.offer as usize]);
        let second = self.second(context, pair);
        second.map_or(first, |(_, instances, offer)| first * choose(instances, 1) * offer.copies)
    }

    pub fn factors<C: Calculus>(&self, context: Context<'_, C>, pair: Pair) -> Factors {
        let (node, seat) = context.seated(self.members[pair.first.slot as usize]);
        let offer = &seat.first[pair.first.offer as usize];
        let second = self.second(context, pair);
        let (instances, copies) =
            second.map_or((1, 1.0), |(_, count, offer)| (count, offer.copies));
        let outside = ways(&context.tree[self.home], &context.calculus.links()[self.link].needs);
        Factors {
            copies: context.tree.copies(self.home),
            instances: [node.count as f64, instances as f64],
            offers: [offer.copies, copies],
            particles: [outside, ways(node, &offer.needs)],
        }
    }

    #[inline]
    pub fn event<C: Calculus>(&self, context: Context<'_, C>, pair: Pair) -> Event {
        let member = self.members[pair.first.slot as usize];
        let action = context.seated(member).1.first[pair.first.offer as usize].action;
        let second = self.second(context, pair);
        Event {
            link: self.link,
            first: Party { node: member.node, action },
            second: second.map(|(node, _, offer)| Party { node, action: offer.action }),
            seat: member.seat,
            offer: pair.first.offer,
        }
    }

    pub fn weigh<C: Calculus>(&self, context: Context<'_, C>) -> Weights {
        let members = self.members.iter().copied();
        match self.shape {
            Shape::Sibling => {
                Weights::Siblings(SumTree::new(members.map(|it| context.sibling_weight(it))))
            }
            _ => Weights::Singles(SumTree::new(members.map(|it| context.single_weight(it)))),
        }
    }

    /// Brings a member's weight up to date, if this is a bundle.
    #[inline]
    pub fn reweigh<C: Calculus>(&mut self, context: Context<'_, C>, slot: u32) {
        let slot = slot as usize;
        match &mut self.bundle {
            None => {}
            Some(Weights::Singles(sums)) => {
                sums.set(slot, context.single_weight(self.members[slot]))
            }
            Some(Weights::Siblings(sums)) => {
                sums.set(slot, context.sibling_weight(self.members[slot]))
            }
        }
    }

    /// The sum of all the pairs' weights.
    #[inline]
    pub fn bundle_weight<C: Calculus>(&self, context: Context<'_, C>, weights: &Weights) -> f64 {
        match (weights, self.shape) {
            (Weights::Siblings(sums), _) => sums.total().pairs,
            (Weights::Singles(sums), Shape::Parent) => {
                sums.total() * total_weight(&context.tree[self.home], self.hosted(context))
            }
            (Weights::Singles(sums), _) => sums.total(),
        }
    }

    /// One of a bundle's pairs, with probability in proportion to its weight.
    pub fn choose_pair<C: Calculus>(
        &self,
        context: Context<'_, C>,
        weights: &Weights,
        rng: &mut impl Rng,
    ) -> Pair {
        let (first, second) = match weights {
            Weights::Singles(sums) => (sums.choose(rng), OUTSIDE as usize),
            Weights::Siblings(sums) => sums.choose(rng),
        };
        let mut role = |slot: usize, node: &Node, offers: &[Offer]| {
            let offer = if offers.len() < 2 {
                0
            } else {
                let mut target = rng.random::<f64>() * total_weight(node, offers);
                pick(offers.iter().map(|offer| weight(node, offer)), &mut target)
            };
            Role { slot: slot as u32, offer: offer as u32 }
        };
        let (node, seat) = context.seated(self.members[first]);
        let first = role(first, node, &seat.first);
        let second = match self.shape {
            Shape::Solo => role(second, node, &[]),
            Shape::Parent => role(second, &context.tree[self.home], self.hosted(context)),
            Shape::Sibling => {
                let (node, seat) = context.seated(self.members[second]);
                role(second, node, &seat.second)
            }
        };
        Pair { first, second }
    }

    pub fn heap_bytes(&self) -> usize {
        let sums = match &self.bundle {
            None => 0,
            Some(Weights::Singles(sums)) => sums.heap_bytes(),
            Some(Weights::Siblings(sums)) => sums.heap_bytes(),
        };
        size_of_val(&self.members[..]) + size_of_val(&self.entries[..]) + sums + 32
    }
}

fn outside_roles(count: usize) -> impl Iterator<Item = Role> {
    (0..count as u32).map(|offer| Role { slot: OUTSIDE, offer })
}
