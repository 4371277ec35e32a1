//! One entry's propensity, as a rate times a product of values.

use std::mem::replace;

use smallvec::SmallVec;

use super::layout::{Layout, Position};
use super::values::{Derived, Source, ValueId, Values, Weight};
use crate::machine::reactions::{Context, Each, Factor};
use crate::machine::{Calculus, EntryId, KindId, Machine, NodeId, Particle, ROOT, Site};

#[derive(Clone, Debug)]
pub struct Monomial {
    pub rate: f64,
    /// The multiplicities of the offers.
    pub offers: f64,
    pub factors: SmallVec<[ValueId; 4]>,
    /// Whether it is their product. If not, they are only what it reads.
    pub is_product: bool,
    /// Whether the first is a weight, which need not be whole.
    pub has_weight: bool,
    /// If it is a bundle.
    pub members: Vec<Position>,
}

/// Turns factors into values.
struct Reading<'a, C> {
    context: Context<'a, C>,
    kind: KindId,
    layout: &'a Layout,
    values: &'a mut Values,
    monomial: Monomial,
    /// Where the last offer's factors start.
    offer_start: usize,
}

impl<C: Calculus> Reading<'_, C> {
    fn push(&mut self, source: Source) {
        self.monomial.factors.push(self.values.add(source));
    }

    fn count(&mut self, id: NodeId, particle: Particle) -> ValueId {
        self.values.add(Source::Particles(self.layout.position(id), particle))
    }
}

impl<C: Calculus> Each for Reading<'_, C> {
    fn factor(&mut self, factor: Factor) {
        let (Context { tree, calculus }, layout) = (self.context, self.layout);
        let kind = &calculus.kinds()[self.kind];
        match factor {
            Factor::Copies(id) => tree
                .ancestry(id)
                .for_each(|id| self.push(Source::Instances(layout.position(id), 0))),
            Factor::Instances(ROOT, _) => {}
            Factor::Instances(id, taken) => {
                self.push(Source::Instances(layout.position(id), taken))
            }
            Factor::Offer(_, copies) => {
                self.monomial.offers *= copies;
                self.offer_start = self.monomial.factors.len();
            }
            Factor::Ways(id, particle, 1) => {
                self.push(Source::Particles(layout.position(id), particle))
            }
            Factor::Ways(id, particle, taken) => {
                let count = self.count(id, particle);
                self.push(Source::Derived(Derived::Ways(count, taken)));
            }
            Factor::Enough(id, particle, least) => {
                let count = self.count(id, particle);
                self.push(Source::Derived(Derived::Enough(count, least)));
            }
            Factor::Formula(Site::First, [id, ..])
                if self.monomial.is_product && kind.is_solitary() =>
            {
                let reads = kind.reads[Site::First as usize].iter();
                let weight = Weight {
                    kind: self.kind,
                    copies: replace(&mut self.monomial.offers, 1.0).to_bits(),
                    needs: self.monomial.factors.drain(self.offer_start..).collect(),
                    reads: reads.map(|&particle| (particle, self.count(id, particle))).collect(),
                };
                self.push(Source::Derived(Derived::Weight(weight)));
                self.monomial.factors.rotate_right(1);
                self.monomial.has_weight = true;
            }
            Factor::Formula(_, nodes) => {
                for (id, reads) in nodes.into_iter().zip(&kind.reads) {
                    reads
                        .iter()
                        .for_each(|&it| self.push(Source::Particles(layout.position(id), it)));
                }
                self.monomial.is_product = false;
            }
        }
    }
}

impl Monomial {
    pub fn of<C: Calculus>(
        machine: &Machine<C>,
        entry: EntryId,
        layout: &Layout,
        values: &mut Values,
    ) -> Self {
        let (context, (stored, pool)) = (machine.context(), machine.reactions.entry(entry));
        let rate = machine.calculus.rate(pool.kind);
        let members = pool.members.iter().filter(|_| stored.pair.is_none());
        let monomial = Self {
            rate,
            offers: 1.0,
            factors: SmallVec::new(),
            is_product: rate.is_finite() && rate >= 0.0 && stored.pair.is_some(),
            has_weight: false,
            members: members.map(|member| layout.position(member.node)).collect(),
        };
        let mut reading =
            Reading { context, kind: pool.kind, layout, values, monomial, offer_start: 0 };
        context.shared_factors(pool, &mut reading);
        match stored.pair {
            Some(pair) => context.pair_factors(pool, pair, &mut reading),
            None => context.member_factors(pool, &mut reading),
        }
        reading.monomial
    }
}
