//! What the machine asks of a calculus.

use smallvec::SmallVec;

use super::by_particle::ByParticle;
use super::{NodeId, Tree};
use crate::limits::Limit;

/// What a compartment's boundary carries. Equal boundaries have equal labels.
pub type Label = u32;
/// A species with nothing inside it.
pub type Particle = u32;
pub type LinkId = u32;
/// Particles that must be present, and how many of each.
pub type Needs = SmallVec<[(Particle, u64); 2]>;
/// Net changes in the numbers of particles.
pub type Changes = SmallVec<[(Particle, i64); 3]>;

/// The boundary that carries nothing. With nothing inside either, it is nothing.
pub const BARE: Label = 0;

pub trait Calculus: Clone {
    type Process;
    /// The products of one reaction.
    type Products;

    fn links(&self) -> &Links;

    /// The outermost species of `process`.
    fn species<'p>(&mut self, process: &'p Self::Process) -> Vec<Piece<'p, Self::Process>>;

    /// The reactions in which a boundary can take part.
    fn reactions(&self, label: Label) -> &Offers;

    /// Works out the products before anything is touched, so that a refusal changes nothing.
    fn products(&mut self, tree: &Tree, event: &Event) -> Result<Self::Products, Limit>;

    /// Replaces the reactants, which are single instances by now, with the products.
    fn apply(&self, tree: &mut Tree, event: &Event, products: Self::Products) -> Option<Renaming>;

    /// A chance to forget the labels that are no longer in `tree`.
    fn forget_unused_labels(&mut self, tree: &Tree);

    /// About what a copy allocates.
    fn heap_bytes(&self) -> usize;
}

pub enum Piece<'p, Process> {
    Compartment { label: Label, count: u64, contents: &'p Process },
    Particles { particle: Particle, count: u64 },
}

/// The paper's `f`: all that is inside `from` is inside `into` instead, and `from` is gone.
#[derive(Clone, Copy, Debug)]
pub struct Renaming {
    pub from: NodeId,
    pub into: NodeId,
}

/// Where the second reactant stands, seen from the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shape {
    #[default]
    Solo,
    Sibling,
    Parent,
}

/// A kind of reaction. Any first offer on a link can meet any second offer on it.
#[derive(Clone, Debug, Default)]
pub struct Link {
    pub shape: Shape,
    /// An index into the machine's rates.
    pub channel: u32,
    /// Around the first reactant.
    pub needs: Needs,
    /// Whether it makes a compartment.
    pub creates: bool,
    /// Whether it ends in a renaming.
    pub renames: bool,
}

#[derive(Debug, Default)]
pub struct Links {
    pub all: Vec<Link>,
    /// The links that need each particle.
    pub readers: ByParticle<Vec<LinkId>>,
    /// The most particles of one kind, and the most kinds, that a reaction makes.
    pub most_made: (u64, usize),
}

impl Links {
    pub fn new(all: Vec<Link>, most_made: (u64, usize)) -> Self {
        let readers = readers(all.iter().map(|link| link.needs.iter()));
        Self { all, readers, most_made }
    }
}

impl std::ops::Index<LinkId> for Links {
    type Output = Link;
    fn index(&self, link: LinkId) -> &Link {
        &self.all[link as usize]
    }
}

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
}

/// A boundary's offers on one link.
#[derive(Clone, Debug, Default)]
pub struct Seat {
    pub link: LinkId,
    pub first: Vec<Offer>,
    pub second: Vec<Offer>,
}

#[derive(Debug, Default)]
pub struct Offers {
    /// Towards the compartment around the boundary, by link.
    pub seats: Vec<Seat>,
    /// As a parent, towards the compartment inside, by link.
    hosted: Vec<Seat>,
    /// The seats that need each particle.
    pub readers: ByParticle<Vec<u32>>,
}

impl Offers {
    /// From each offer's link, and whether it is the second reactant.
    pub fn new(links: &Links, mut offers: Vec<(LinkId, bool, Offer)>) -> Self {
        offers.sort_by_key(|(link, _, offer)| (*link, offer.action));
        let (mut seats, mut hosted) = (Vec::<Seat>::new(), Vec::new());
        for (link, is_second, offer) in offers {
            let is_host = is_second && links[link].shape == Shape::Parent;
            let list = if is_host { &mut hosted } else { &mut seats };
            let mut seat = list.pop_if(|seat| seat.link == link).unwrap_or_default();
            seat.link = link;
            let role = if is_second { &mut seat.second } else { &mut seat.first };
            role.reserve_exact(usize::from(role.is_empty()));
            role.push(offer);
            list.push(seat);
        }
        let readers = readers(seats.iter().map(|seat| seat.first.iter().flat_map(|it| &it.needs)));
        Self { seats, hosted, readers }
    }

    pub fn hosted(&self, link: LinkId) -> &[Offer] {
        let found = self.hosted.binary_search_by_key(&link, |seat| seat.link);
        found.map_or(&[], |at| &self.hosted[at].second)
    }
}

fn readers<'a>(
    needs: impl Iterator<Item = impl Iterator<Item = &'a (Particle, u64)>>,
) -> ByParticle<Vec<u32>> {
    let mut pairs: Vec<(Particle, u32)> = (needs.zip(0..))
        .flat_map(|(needs, reader)| needs.map(move |&(particle, _)| (particle, reader)))
        .collect();
    pairs.sort_unstable();
    pairs.dedup();
    let mut readers = ByParticle::<Vec<u32>>::default();
    pairs.into_iter().for_each(|(particle, reader)| readers.entry(particle).push(reader));
    readers
}

/// One reactant of a reaction, and the offer that it uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Party {
    pub node: NodeId,
    pub action: u32,
}

/// A single reaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Event {
    pub link: LinkId,
    pub first: Party,
    pub second: Option<Party>,
    /// Where the first reactant's offer is among its label's.
    pub(super) seat: u32,
    pub(super) offer: u32,
}

impl Event {
    pub fn parties(&self) -> impl Iterator<Item = Party> + use<> {
        [Some(self.first), self.second].into_iter().flatten()
    }
}
