//! What each boundary offers to the kinds of reaction, and what is known of that beforehand.

use smallvec::SmallVec;

use super::by_particle::ByParticle;
use super::kinds::readers;
use super::reactions::{Picks, Shift};
use super::{ANY_PARTICLE, Batch, KindId, Needs, Particle, Reaction, ReactionKinds, Shape};

/// Net changes in the numbers of particles.
pub type Changes = SmallVec<[(Particle, i64); 3]>;

/// Listing more readers for each offer would take memory, and save no time to speak of.
const LONGEST_RIPPLE: usize = 64;

/// One way for a boundary to react.
#[derive(Clone, Debug, Default)]
pub struct Offer {
    /// The calculus's own number for it.
    pub action: u32,
    pub copies: f64,
    /// Inside the boundary.
    pub needs: Needs,
    pub inside: Changes,
    pub outside: Changes,
    /// Whether those changes are all that it does.
    pub only_exchanges: bool,
    /// Filled in by [`Offers::new`].
    pub digest: Digest,
}

/// What follows from an offer and the links, so that no step has to work it out.
#[derive(Clone, Debug, Default)]
pub struct Digest {
    /// Its link's.
    pub(super) channel: u32,
    pub(super) picks: Picks,
    /// Of its changes inside.
    pub(super) batch: Batch,
    /// The boundary's offers that are out of date once this one has fired, itself included, in order.
    /// None unless it only changes particles inside, and they all react alone.
    pub(super) ripple: Option<Box<[Stale]>>,
    /// Whether a tally counts a particle that it changes inside.
    pub(super) is_tallied: bool,
    /// Whether reactions further in may read one.
    pub(super) is_read_within: bool,
}

impl Digest {
    fn of(kinds: &ReactionKinds, kind: KindId, side: usize, offer: &Offer) -> Self {
        let is_among = |readers: &ByParticle<Vec<u32>>| {
            offer.inside.iter().any(|&(particle, _)| !readers.all(particle).is_empty())
        };
        Self {
            channel: kinds[kind].channel,
            picks: Picks::of(&kinds[kind], side, offer),
            batch: offer.inside.iter().copied().collect(),
            ripple: None,
            is_tallied: is_among(&kinds.tally_readers),
            is_read_within: kinds.has_any_particle_reader
                || is_among(&kinds.readers)
                || is_among(&kinds.outer_readers),
        }
    }
}

/// A boundary's offers on one link.
#[derive(Clone, Debug)]
pub struct Group {
    pub kind: KindId,
    /// As the first reactant, and as the second.
    pub sides: [Vec<Offer>; 2],
    /// Whether all their weights are always whole numbers.
    is_whole: bool,
}

/// One of a label's offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reader {
    pub group: u32,
    pub side: u32,
    pub offer: u32,
}

/// An offer that has to be weighed anew, with all that that mostly takes.
#[derive(Clone, Copy, Debug)]
pub struct Stale {
    pub group: u32,
    pub offer: u32,
    pub picks: Picks,
    pub shift: Shift,
    /// Whether it is the last of its group that is stale.
    pub ends_group: bool,
}

#[derive(Debug, Default)]
pub struct Offers {
    /// Towards the compartment around the boundary, by link.
    pub groups: Vec<Group>,
    /// As a parent, towards the compartment inside, by link.
    hosted: Vec<Group>,
    /// The offers that read each quantity inside the boundary.
    pub(super) readers: ByParticle<Vec<Reader>>,
    /// Whether all its groups react alone.
    pub(super) is_solitary: bool,
}

impl Offers {
    /// From each offer's link, and whether it is the second reactant.
    pub fn new(kinds: &ReactionKinds, mut offers: Vec<(KindId, bool, Offer)>) -> Self {
        offers.sort_by_key(|(kind, _, offer)| (*kind, offer.action));
        let (mut groups, mut hosted, mut reads) = (Vec::<Group>::new(), Vec::new(), Vec::new());
        for (kind, is_second, mut offer) in offers {
            let is_host = is_second && kinds[kind].shape == Shape::Parent;
            let list = if is_host { &mut hosted } else { &mut groups };
            let fresh = || Group { kind, sides: Default::default(), is_whole: true };
            let mut group = list.pop_if(|group| group.kind == kind).unwrap_or_else(fresh);
            let side = usize::from(is_second);
            offer.digest = Digest::of(kinds, kind, side, &offer);
            group.is_whole &= offer.digest.picks.is_whole();
            let offers = &mut group.sides[side];
            if !is_host {
                let reader = Reader {
                    group: list.len() as u32,
                    side: side as u32,
                    offer: offers.len() as u32,
                };
                let read =
                    offer.needs.iter().map(|need| &need.0).chain(&kinds[kind].reads[1 + side]);
                reads.extend(read.map(|&quantity| (quantity, reader)));
            }
            offers.reserve_exact(usize::from(offers.is_empty()));
            offers.push(offer);
            list.push(group);
        }
        let is_solitary = groups.iter().all(|group| kinds[group.kind].is_solitary());
        let mut offers = Self { groups, hosted, readers: readers(reads), is_solitary };
        for group in 0..offers.groups.len() {
            for offer in 0..offers.groups[group].sides[0].len() {
                let own = Reader { group: group as u32, side: 0, offer: offer as u32 };
                offers.groups[group].sides[0][offer].digest.ripple = offers.ripple(kinds, own);
            }
        }
        offers
    }

    fn ripple(&self, kinds: &ReactionKinds, own: Reader) -> Option<Box<[Stale]>> {
        let offer = self.first(own.group, own.offer);
        let changed = offer.inside.iter().map(|change| change.0).chain([ANY_PARTICLE]);
        let readers = changed.flat_map(|particle| self.readers.all(particle)).copied();
        let mut ripple: Vec<_> = readers.take(LONGEST_RIPPLE).collect();
        let is_own_read = ripple.contains(&own);
        ripple.push(own);
        let reacts_alone = |it: &Reader| kinds[self.groups[it.group as usize].kind].is_solitary();
        let is_local = offer.only_exchanges && offer.outside.is_empty();
        if !is_local || ripple.len() > LONGEST_RIPPLE || !ripple.iter().all(reacts_alone) {
            return None;
        }
        ripple.sort_unstable();
        ripple.dedup();
        let stale = |(at, &reader): (usize, &Reader)| {
            let group = &self.groups[reader.group as usize];
            let picks = group.sides[0][reader.offer as usize].digest.picks;
            let shift = match group.is_whole {
                _ if reader == own && !is_own_read => Shift::NONE,
                true => picks.shift(&offer.inside),
                false => Shift::UNKNOWN,
            };
            let ends_group = ripple.get(at + 1).is_none_or(|next| next.group != reader.group);
            Stale { group: reader.group, offer: reader.offer, picks, shift, ends_group }
        };
        Some(ripple.iter().enumerate().map(stale).collect())
    }

    /// The offer that the first reactant uses.
    #[inline(always)]
    pub(super) fn used_in(&self, reaction: &Reaction) -> &Offer {
        self.first(reaction.group, reaction.offer)
    }

    #[inline(always)]
    pub(super) fn first(&self, group: u32, offer: u32) -> &Offer {
        &self.groups[group as usize].sides[0][offer as usize]
    }

    pub fn hosted(&self, kind: KindId) -> &[Offer] {
        let found = self.hosted.binary_search_by_key(&kind, |group| group.kind);
        found.map_or(&[], |at| &self.hosted[at].sides[1])
    }
}
