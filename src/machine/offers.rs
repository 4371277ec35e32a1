//! The paper's `reactions`: the ways in which a boundary offers to take part in each kind.

use smallvec::SmallVec;

use super::ids::{KindId, Particle};
use super::kinds::{Needs, ReactionKinds, Shape};
use super::quantity::{Quantity, Readers};
use super::reaction::Reaction;
use crate::sorting::Sorting;

/// Net changes in the numbers of particles.
pub type Changes = SmallVec<[(Particle, i64); 3]>;

/// One way for a boundary to react.
#[derive(Clone, Debug, Default)]
pub struct Offer {
    /// The calculus's own number for this offer.
    pub action: u32,
    /// How many times the boundary makes this offer, which is a factor of the propensity.
    pub copies: f64,
    /// The particles that it needs inside the boundary.
    pub needs: Needs,
    /// The changes that firing makes inside the boundary, and in the compartment around it.
    pub inside: Changes,
    pub outside: Changes,
    /// Whether those changes are all that firing does, even if its kind may also write labels.
    pub only_exchanges: bool,
}

/// The offers that one boundary makes to one kind.
#[derive(Clone, Debug)]
pub struct Group {
    pub kind: KindId,
    /// Side 0 has the offers to be the first reactant, and side 1 those to be the second.
    pub sides: [Vec<Offer>; 2],
}

/// The position of an offer among those of its label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct OfferIndex {
    pub group: u32,
    pub side: u32,
    pub offer: u32,
}

/// All the offers of one label.
#[derive(Debug)]
pub struct Offers {
    /// The offers to react in the surrounding compartment's pools, sorted by kind.
    pub(super) groups: Vec<Group>,
    /// The offers to react with a child, sorted by kind.
    as_parent: Vec<Group>,
    /// The offers among `groups` whose weights read a quantity of the compartment itself.
    pub(super) readers: Readers<OfferIndex>,
}

impl Offers {
    /// Each offer comes with its kind, and with whether it is an offer to be the second reactant.
    pub fn new(kinds: &ReactionKinds, mut offers: Vec<(KindId, bool, Offer)>) -> Self {
        offers.order_by_key(|(kind, _, offer)| (*kind, offer.action));
        let (mut groups, mut as_parent, mut reads) = (Vec::<Group>::new(), Vec::new(), Vec::new());
        for (kind, is_second, offer) in offers {
            let is_parent = is_second && kinds[kind].shape == Shape::Parent;
            let list = if is_parent { &mut as_parent } else { &mut groups };
            let empty = || Group { kind, sides: Default::default() };
            let mut group = list.pop_if(|group| group.kind == kind).unwrap_or_else(empty);
            let side = usize::from(is_second);
            let offers = &mut group.sides[side];
            if !is_parent {
                let index = OfferIndex {
                    group: list.len() as u32,
                    side: side as u32,
                    offer: offers.len() as u32,
                };
                let needs = offer.needs.iter().map(|&(particle, _)| Quantity::Particle(particle));
                let read = needs.chain(kinds[kind].reads[1 + side].iter().copied());
                reads.extend(read.map(|quantity| (quantity, index)));
            }
            // Most groups have one offer, and a plain push would make room for four.
            offers.reserve_exact(usize::from(offers.is_empty()));
            offers.push(offer);
            list.push(group);
        }
        Self { groups, as_parent, readers: Readers::new(reads) }
    }

    /// The offer that a reaction's first reactant uses, given that reactant's offers.
    #[inline]
    pub(super) fn used_in(&self, reaction: &Reaction) -> Option<&Offer> {
        let (group, offer) = reaction.offer?;
        Some(&self.groups[group as usize].sides[0][offer as usize])
    }

    pub(super) fn as_parent(&self, kind: KindId) -> &[Offer] {
        let found = self.as_parent.binary_search_by_key(&kind, |group| group.kind);
        found.map_or(&[], |at| &self.as_parent[at].sides[1])
    }
}
