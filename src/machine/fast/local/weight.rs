//! Offers whose weights are quick to compute.

use crate::machine::calculus::Calculus;
use crate::machine::ids::{KindId, NodeId, Particle, ROOT};
use crate::machine::offers::Offer;
use crate::machine::reactions::{Context, Factor, FactorList, Product, choose};
use crate::machine::tree::Tree;

/// The weight of an offer, compiled from the factors that the definition of the propensity lists for
/// it. Only the commonest lists are compiled. For any other, the definition is used directly.
#[derive(Clone, Copy, Debug)]
pub struct CompiledWeight {
    constant: f64,
    counts: [Option<Particle>; 2],
}

impl CompiledWeight {
    pub fn of<C: Calculus>(context: Context<'_, C>, kind: KindId, offer: &Offer) -> Option<Self> {
        use Factor::{Offer, Ways};
        let mut list = FactorList::default();
        context.offer_in(&mut list, kind, 0, (ROOT, offer));
        let (constant, counts) = match list.0[..] {
            [Offer(_, copies)] => (copies, [None, None]),
            [Offer(_, copies), Ways(_, one, 1)] => (copies, [Some(one), None]),
            [Offer(_, copies), Ways(_, one, 1), Ways(_, other, 1)] => {
                (copies, [Some(one), Some(other)])
            }
            _ => return None,
        };
        Some(Self { constant, counts })
    }

    #[inline(always)]
    pub fn value(&self, tree: &Tree, id: NodeId) -> f64 {
        let mut matches = self.constant;
        for particle in self.counts {
            let Some(particle) = particle else { break };
            matches *= choose(tree.holds(id, particle), 1);
        }
        Product { matches, worth: 1.0 }.weight()
    }
}
