//! The propensity. This is the one place that says what its factors are, and in which order they
//! are multiplied:
//!
//! ```text
//! the shared factors × the instances of the reactants × the weights of their offers
//! ```
//!
//! The definition is written over an [`Arithmetic`], so that it can be put to three uses. A
//! [`Context`] computes the number, a [`FactorList`] lists the factors for the debugger, and the
//! cached fast path compiles it. Bundles sum the same weights.

use super::context::Context;
use super::pool::{Pair, Pool, Role};
use super::product::{Product, choose};
use crate::machine::calculus::Kinetics;
use crate::machine::ids::{KindId, NodeId, Particle};
use crate::machine::kinds::{Needs, Shape, Site};
use crate::machine::offers::Offer;
use crate::machine::reaction::Sites;

/// One factor of a propensity, other than the rate.
#[derive(Clone, Copy, Debug)]
pub enum Factor {
    /// The copies of a compartment in the whole system.
    Copies(NodeId),
    /// A reactant's count, less the given number of instances that the other reactant has taken.
    Instances(NodeId, u64),
    /// The multiplicity of a reactant's offer.
    Offer(NodeId, f64),
    /// The ways to choose the given number of a particle in a compartment.
    Ways(NodeId, Particle, u64),
    /// 1 if a compartment has at least the given number of a particle, and otherwise 0.
    Enough(NodeId, Particle, u64),
    /// A formula of the calculus.
    Formula(Site, Sites),
}

/// The operations in which the propensity is written.
pub trait Arithmetic {
    type Value: Copy;

    fn constant(&mut self, value: f64) -> Self::Value;

    fn times(&mut self, left: Self::Value, right: Self::Value) -> Self::Value;

    /// Multiplies a product by one more factor. A formula goes into its worth, and any other factor
    /// into its matches.
    fn include(&mut self, product: &mut Product<Self::Value>, kind: KindId, factor: Factor);

    /// See [`Product::weight`].
    fn weight(&mut self, product: Product<Self::Value>) -> Self::Value;
}

/// The definition.
impl<C: Kinetics> Context<'_, C> {
    /// The rate times the factors that all the reactions of a pool share.
    #[inline(always)]
    pub fn shared_in<A: Arithmetic>(self, math: &mut A, pool: &Pool) -> Product<A::Value> {
        let (kind, here) = (pool.kind, pool.here(self.tree));
        let worth = math.constant(self.calculus.rate(kind));
        let mut product = Product { matches: math.constant(1.0), worth };
        math.include(&mut product, kind, Factor::Copies(pool.home));
        self.include_needs(math, &mut product, kind, here, &self.calculus.kinds()[kind].needs);
        self.include_formula(math, &mut product, kind, Site::Here, [here; 3]);
        product
    }

    /// The factors of one offer of one instance.
    #[inline(always)]
    pub fn offer_in<A: Arithmetic>(
        self,
        math: &mut A,
        kind: KindId,
        side: usize,
        reactant: (NodeId, &Offer),
    ) -> Product<A::Value> {
        let mut product = Product { matches: math.constant(1.0), worth: math.constant(1.0) };
        self.include_offer(math, &mut product, kind, side, reactant);
        product
    }

    /// The product of the weights of a pair's offers.
    #[inline(always)]
    pub fn pair_weight_in<A: Arithmetic>(self, math: &mut A, pool: &Pool, pair: Pair) -> A::Value {
        let first = self.offer_in(math, pool.kind, 0, pool.reactant(self, 0, pair.first));
        let first = math.weight(first);
        if !pool.has_second() {
            return first;
        }
        let second = self.offer_in(math, pool.kind, 1, pool.reactant(self, 1, pair.second));
        let second = math.weight(second);
        math.times(first, second)
    }

    /// The propensity of a single reaction without a joint formula, from the shared factors and the
    /// weight of its pair. It only holds if [`Product::if_sound`] accepts it.
    #[inline(always)]
    pub fn single_in<A: Arithmetic>(
        self,
        math: &mut A,
        (pool, pair): (&Pool, Pair),
        mut shared: Product<A::Value>,
        weight: A::Value,
    ) -> Product<A::Value> {
        include_instances(math, &mut shared, (pool, pair), 0);
        include_instances(math, &mut shared, (pool, pair), 1);
        Product { matches: math.times(shared.matches, weight), ..shared }
    }

    /// The propensity of any single reaction, one factor at a time. This is slower, but allows for a
    /// joint formula and for negative factors, and tells a fault from a formula that has no match.
    pub fn factor_by_factor_in<A: Arithmetic>(
        self,
        math: &mut A,
        (pool, pair): (&Pool, Pair),
        mut product: Product<A::Value>,
    ) -> Product<A::Value> {
        let mut nodes = [pool.here(self.tree); 3];
        let roles = [pair.first, pair.second].into_iter().take(1 + usize::from(pool.has_second()));
        for (side, role) in roles.enumerate() {
            let reactant = pool.reactant(self, side, role);
            include_instances(math, &mut product, (pool, pair), side);
            self.include_offer(math, &mut product, pool.kind, side, reactant);
            nodes[1 + side..].fill(reactant.0);
        }
        self.include_formula(math, &mut product, pool.kind, Site::Joint, nodes);
        product
    }

    #[inline(always)]
    fn include_offer<A: Arithmetic>(
        self,
        math: &mut A,
        product: &mut Product<A::Value>,
        kind: KindId,
        side: usize,
        (id, offer): (NodeId, &Offer),
    ) {
        math.include(product, kind, Factor::Offer(id, offer.copies));
        self.include_needs(math, product, kind, id, &offer.needs);
        self.include_formula(math, product, kind, [Site::First, Site::Second][side], [id; 3]);
    }

    #[inline(always)]
    fn include_needs<A: Arithmetic>(
        self,
        math: &mut A,
        product: &mut Product<A::Value>,
        kind: KindId,
        id: NodeId,
        needs: &Needs,
    ) {
        let ignores_ways = self.calculus.kinds()[kind].ignores_ways;
        for &(particle, count) in needs {
            if ignores_ways {
                math.include(product, kind, Factor::Enough(id, particle, count));
            } else {
                math.include(product, kind, Factor::Ways(id, particle, count));
            }
        }
    }

    #[inline(always)]
    fn include_formula<A: Arithmetic>(
        self,
        math: &mut A,
        product: &mut Product<A::Value>,
        kind: KindId,
        site: Site,
        nodes: Sites,
    ) {
        if self.calculus.kinds()[kind].has_formula[site as usize] {
            math.include(product, kind, Factor::Formula(site, nodes));
        }
    }
}

/// Includes the ways to pick the instance on one side of a single reaction.
#[inline(always)]
fn include_instances<A: Arithmetic>(
    math: &mut A,
    product: &mut Product<A::Value>,
    (pool, pair): (&Pool, Pair),
    side: usize,
) {
    let node = |role: Role| pool.members[role.slot as usize].node;
    // A parent has no such factor, since the copies of the pool's home count it already.
    if side == 0 {
        math.include(product, pool.kind, Factor::Instances(node(pair.first), 0));
    } else if pool.shape == Shape::Sibling {
        let is_same = pair.first.slot == pair.second.slot;
        math.include(product, pool.kind, Factor::Instances(node(pair.second), is_same.into()));
    }
}

/// Computes with the present state of the tree.
impl<C: Kinetics> Arithmetic for Context<'_, C> {
    type Value = f64;

    #[inline]
    fn constant(&mut self, value: f64) -> f64 {
        value
    }

    #[inline]
    fn times(&mut self, left: f64, right: f64) -> f64 {
        left * right
    }

    #[inline(always)]
    fn include(&mut self, product: &mut Product, kind: KindId, factor: Factor) {
        let tree = self.tree;
        product.matches *= match factor {
            Factor::Copies(id) => tree.copies(id),
            Factor::Instances(id, taken) => choose(tree[id].count - taken, 1),
            Factor::Offer(_, copies) => copies,
            Factor::Ways(id, particle, count) => choose(tree.holds(id, particle), count),
            Factor::Enough(id, particle, count) => f64::from(tree.holds(id, particle) >= count),
            Factor::Formula(..) if !product.has_match() => 0.0,
            Factor::Formula(site, nodes) => {
                let worth = self.calculus.formula(tree, kind, site, nodes);
                product.worth *= worth.unwrap_or(1.0);
                f64::from(worth.is_some())
            }
        };
    }

    #[inline]
    fn weight(&mut self, product: Product) -> f64 {
        product.weight()
    }
}

/// Lists the factors in order, instead of multiplying them.
#[derive(Default)]
pub struct FactorList(pub Vec<Factor>);

impl Arithmetic for FactorList {
    type Value = ();

    fn constant(&mut self, _: f64) {}

    fn times(&mut self, (): (), (): ()) {}

    fn include(&mut self, _: &mut Product<()>, _: KindId, factor: Factor) {
        self.0.push(factor);
    }

    fn weight(&mut self, _: Product<()>) {}
}

/// The definition, applied to the present state.
impl<C: Kinetics> Context<'_, C> {
    pub fn shared(mut self, pool: &Pool) -> Product {
        self.shared_in(&mut self, pool)
    }

    #[inline(always)]
    pub fn offer(mut self, kind: KindId, side: usize, reactant: (NodeId, &Offer)) -> Product {
        self.offer_in(&mut self, kind, side, reactant)
    }

    /// The weight of one instance on one side, summed over its offers.
    #[inline(always)]
    pub fn instance_weight(
        self,
        kind: KindId,
        side: usize,
        (id, offers): (NodeId, &[Offer]),
    ) -> f64 {
        let mut sum = 0.0;
        for offer in offers {
            sum += self.offer(kind, side, (id, offer)).weight();
        }
        sum
    }

    /// It is NaN for a joint formula, which makes [`Self::single`] go factor by factor.
    #[inline]
    pub fn pair_weight(mut self, pool: &Pool, pair: Pair) -> f64 {
        if pool.is_joint { f64::NAN } else { self.pair_weight_in(&mut self, pool, pair) }
    }

    /// The propensity of a single reaction, given [`Self::shared`] and [`Self::pair_weight`].
    #[inline(always)]
    pub fn single(mut self, reaction: (&Pool, Pair), shared: Product, weight: f64) -> f64 {
        match self.single_in(&mut self, reaction, shared, weight).if_sound() {
            Some(propensity) => propensity,
            None => self.factor_by_factor_in(&mut self, reaction, shared).propensity(),
        }
    }

    /// The single reactions of a pool that can fire, with their propensities.
    pub fn open(self, pool: &Pool) -> impl Iterator<Item = (Pair, f64)> {
        let shared = self.shared(pool);
        let has_match = move |side, role| {
            self.offer(pool.kind, side, pool.reactant(self, side, role)).has_match()
        };
        pool.pairs_where(self, has_match)
            .map(move |pair| {
                (pair, self.single((pool, pair), shared, self.pair_weight(pool, pair)))
            })
            .filter(|&(_, propensity)| propensity > 0.0)
    }

    /// The factors of a single reaction, or only the shared ones if no pair is given.
    pub fn factors(self, pool: &Pool, pair: Option<Pair>) -> Vec<Factor> {
        let mut list = FactorList::default();
        let shared = self.shared_in(&mut list, pool);
        pair.map(|pair| self.factor_by_factor_in(&mut list, (pool, pair), shared));
        list.0
    }

    /// What one factor does to the number of matches. For a formula, that is whether it matches.
    pub fn value(mut self, kind: KindId, factor: Factor) -> f64 {
        let mut product = Product { matches: 1.0, worth: 1.0 };
        self.include(&mut product, kind, factor);
        product.matches
    }
}
