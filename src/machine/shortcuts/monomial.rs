//! One entry's propensity, as a rate times a product of counts.

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::layout::{Layout, Position};
use crate::machine::offers::Reader;
use crate::machine::reactions::{Context, Each, Factor, Pair, choose};
use crate::machine::{Calculus, EntryId, Event, LinkId, Machine, NodeId, Particle, ROOT, Tree};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Count {
    /// A species' count, less the instances that are taken already.
    Instances(Position, u64),
    /// The ways to choose this many of a particle.
    Particles(Position, Particle, u64),
}

#[derive(Clone, Debug)]
pub struct Monomial {
    pub rate: f64,
    /// The multiplicities of the offers.
    pub offers: f64,
    pub factors: SmallVec<[u32; 4]>,
    /// Whether it is their product. If not, they are only what it reads.
    pub is_product: bool,
    /// Set if only a solitary reactant's own weight is no product: its position, its offer, and how
    /// many of the factors come before those that the weight reads.
    pub weighed: Option<(Position, Reader, usize)>,
    /// If it is a bundle.
    pub members: Vec<Position>,
}

impl Count {
    #[inline]
    pub fn value(self, nodes: &[NodeId], tree: &Tree) -> f64 {
        match self {
            Self::Instances(position, taken) => choose(tree[nodes[position]].count - taken, 1),
            Self::Particles(position, particle, count) => {
                choose(tree.holds(nodes[position], particle), count)
            }
        }
    }
}

pub type Factors = indexmap::IndexSet<Count, FxBuildHasher>;

/// Turns factors into counts.
struct Reading<'a, C> {
    context: Context<'a, C>,
    link: LinkId,
    layout: &'a Layout,
    counts: SmallVec<[Count; 8]>,
    offers: f64,
    is_product: bool,
}

impl<C: Calculus> Each for Reading<'_, C> {
    fn factor(&mut self, factor: Factor) {
        let Self { context, layout, counts, .. } = self;
        match factor {
            Factor::Copies(id) => counts.extend(
                context.tree.ancestry(id).map(|id| Count::Instances(layout.position(id), 0)),
            ),
            Factor::Instances(ROOT, _) => {}
            Factor::Instances(id, taken) => {
                counts.push(Count::Instances(layout.position(id), taken))
            }
            Factor::Offer(_, copies) => self.offers *= copies,
            Factor::Ways(id, particle, count) => {
                counts.push(Count::Particles(layout.position(id), particle, count))
            }
            Factor::Enough(id, particle, _) => {
                counts.push(Count::Particles(layout.position(id), particle, 1));
                self.is_product = false;
            }
            Factor::Formula(_, nodes) => {
                for (id, reads) in nodes.into_iter().zip(&context.calculus.links()[self.link].reads)
                {
                    counts.extend(
                        reads.iter().map(|&it| Count::Particles(layout.position(id), it, 1)),
                    );
                }
                self.is_product = false;
            }
        }
    }
}

impl Monomial {
    pub fn of<C: Calculus>(
        machine: &Machine<C>,
        entry: EntryId,
        layout: &Layout,
        known: &mut Factors,
    ) -> Self {
        let (context, (stored, pool)) = (machine.context(), machine.reactions.entry(entry));
        let rate = machine.calculus.rate(pool.link);
        let mut reading = Reading {
            context,
            link: pool.link,
            layout,
            counts: SmallVec::new(),
            offers: 1.0,
            is_product: rate.is_finite() && rate >= 0.0 && stored.pair.is_some(),
        };
        context.shared_factors(pool, &mut reading);
        let is_shared_a_product = reading.is_product;
        // The root is a single instance, which is no factor.
        let is_cell = |pair: Pair| pool.members[pair.first.slot as usize].node != ROOT;
        let own = reading.counts.len() + usize::from(stored.pair.is_some_and(is_cell));
        match stored.pair {
            Some(pair) => context.pair_factors(pool, pair, &mut reading),
            None => context.member_factors(pool, &mut reading),
        }
        let Reading { counts, offers, is_product, .. } = reading;
        let is_weighed =
            is_shared_a_product && !is_product && context.calculus.links()[pool.link].is_solitary();
        let members = pool.members.iter().filter(|_| stored.pair.is_none());
        let members = members.map(|member| layout.position(member.node)).collect();
        let factors = counts.into_iter().map(|it| known.insert_full(it).0 as u32).collect();
        let event = stored.pair.map(|pair| pool.event(context, pair));
        let weighed = event.filter(|_| is_weighed).map(|Event { first, group, offer, .. }| {
            (layout.position(first.node), Reader { group, side: 0, offer }, own)
        });
        Self { rate, offers, factors, is_product, weighed, members }
    }
}
