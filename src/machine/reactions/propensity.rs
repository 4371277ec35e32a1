//! The propensity. This is the one place that says what its factors are:
//!
//! ```text
//! rate × what here gives × the first reactant's weight × the second's × what they give jointly
//! ```
//!
//! Single entries, bundles, remembered steps and the debugger all take them from here.

use super::pool::{Member, OUTSIDE, Pair, Pool, Role};
use crate::machine::{
    Calculus, Group, KindId, Needs, Node, NodeId, Offer, Particle, Shape, Site, Sites, Tree,
};

#[derive(Clone, Copy, Debug)]
pub enum Factor {
    /// Of a compartment, in the whole system.
    Copies(NodeId),
    /// A reactant's count, less the instances that are taken already.
    Instances(NodeId, u64),
    /// The multiplicity of a reactant's offer.
    Offer(NodeId, f64),
    /// The ways to choose so many of a particle in a compartment.
    Ways(NodeId, Particle, u64),
    /// 1 if so many are there, and else 0.
    Enough(NodeId, Particle, u64),
    Formula(Site, Sites),
}

/// Some factors multiplied. Matches are kept apart from what each is worth, because a formula may
/// be anything where there is no match.
#[derive(Clone, Copy, Debug)]
pub struct Product {
    pub matches: f64,
    pub worth: f64,
}

impl Product {
    pub const ONE: Self = Self { matches: 1.0, worth: 1.0 };

    /// Infinity times zero is no match either.
    #[inline]
    pub fn has_match(self) -> bool {
        self.matches > 0.0
    }

    /// NaN if there is a match, and its worth is negative or not finite.
    #[inline]
    pub fn weight(self) -> f64 {
        match self.worth {
            _ if !self.has_match() => 0.0,
            worth if worth > 0.0 && worth < f64::INFINITY => worth * self.matches,
            0.0 => 0.0,
            _ => f64::NAN,
        }
    }

    /// With so many times the matches.
    #[inline]
    pub fn times(self, matches: f64) -> Self {
        Self { matches: self.matches * matches, ..self }
    }

    /// The quick way to its propensity. None where that takes care: 0 times infinity, or a fault.
    #[inline(always)]
    pub fn if_sound(self) -> Option<f64> {
        // Adding 0 drops the sign of a zero.
        Some(self.worth * self.matches + 0.0).filter(|&it| it >= 0.0)
    }

    /// A fault counts as infinite: it is then due at once, and stops the run.
    #[inline]
    pub fn propensity(self) -> f64 {
        let weight = self.weight();
        if weight.is_nan() { f64::INFINITY } else { weight }
    }
}

/// The number of ways to choose `k` of `n`.
#[inline]
pub fn choose(n: u64, k: u64) -> f64 {
    // Counts are below 2^63, and a signed conversion is a single instruction.
    if k == 1 { n as i64 as f64 } else { choose_several(n, k) }
}

fn choose_several(n: u64, k: u64) -> f64 {
    let Some(left) = n.checked_sub(k) else { return 0.0 };
    if k == 2 {
        return choose(n, 1) * choose(n - 1, 1) / 2.0;
    }
    let mut ways = 1.0_f64;
    // Each factor is at least 2, so this ends within about a thousand rounds.
    for taken in 0..k.min(left) {
        ways = ways * (n - taken) as f64 / (taken + 1) as f64;
        if ways.is_infinite() {
            break;
        }
    }
    ways
}

/// Whoever goes through the factors.
pub trait Each {
    fn factor(&mut self, factor: Factor);
}

impl<F: FnMut(Factor)> Each for F {
    fn factor(&mut self, factor: Factor) {
        self(factor);
    }
}

/// Unlike a closure it is sure to be inlined, which leaves only the arithmetic.
struct Multiplier<'a, C> {
    context: Context<'a, C>,
    kind: KindId,
    product: Product,
}

impl<C: Calculus> Each for Multiplier<'_, C> {
    #[inline(always)]
    fn factor(&mut self, factor: Factor) {
        self.context.multiply(self.kind, &mut self.product, factor);
    }
}

/// All that the propensities on one link depend on.
pub struct Context<'a, C> {
    pub tree: &'a Tree,
    pub calculus: &'a C,
}

impl<C> Clone for Context<'_, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Context<'_, C> {}

impl<'a, C: Calculus> Context<'a, C> {
    /// The factors that all the reactions of a pool have, but for the rate.
    #[inline(always)]
    pub fn shared_factors(self, pool: &Pool, each: &mut impl Each) {
        let here = pool.here(self.tree);
        each.factor(Factor::Copies(pool.home));
        self.needs(pool.kind, here, &self.calculus.kinds()[pool.kind].needs, each);
        self.formula(pool.kind, Site::Here, [here; 3], each);
    }

    /// The factors of one instance's offer.
    #[inline(always)]
    fn offer_factors(
        self,
        kind: KindId,
        side: usize,
        id: NodeId,
        offer: &Offer,
        each: &mut impl Each,
    ) {
        each.factor(Factor::Offer(id, offer.copies));
        self.needs(kind, id, &offer.needs, each);
        self.formula(kind, [Site::First, Site::Second][side], [id; 3], each);
    }

    /// The ways to pick the instance on one side of a single reaction.
    #[inline(always)]
    fn instance_factor(self, pool: &Pool, pair: Pair, side: usize, each: &mut impl Each) {
        let node = |role: Role| pool.members[role.slot as usize].node;
        // A parent is among the copies of the compartment already.
        if side == 0 {
            each.factor(Factor::Instances(node(pair.first), 0));
        } else if pool.shape == Shape::Sibling {
            let is_same = pair.first.slot == pair.second.slot;
            each.factor(Factor::Instances(node(pair.second), is_same.into()));
        }
    }

    /// The factors that are a single reaction's own.
    pub fn pair_factors(self, pool: &Pool, pair: Pair, each: &mut impl Each) {
        let mut nodes = [pool.here(self.tree); 3];
        for (side, role) in pool.roles_of(pair) {
            let (id, offer) = pool.reactant(self, side, role);
            self.instance_factor(pool, pair, side, each);
            self.offer_factors(pool.kind, side, id, offer, each);
            nodes[1 + side..].fill(id);
        }
        self.formula(pool.kind, Site::Joint, nodes, each);
    }

    /// The factors of every member's offers, and of the host's, for whoever asks what a bundle reads.
    pub fn member_factors(self, pool: &Pool, each: &mut impl Each) {
        let host = (pool.shape == Shape::Parent).then_some((1, OUTSIDE));
        let members = (0..pool.members.len() as u32).flat_map(|slot| [(0, slot), (1, slot)]);
        for (side, slot) in members.chain(host) {
            let (id, offers) = pool.offers_of(self, side, slot);
            each.factor(Factor::Instances(id, 0));
            offers.iter().for_each(|offer| self.offer_factors(pool.kind, side, id, offer, each));
            self.formula(pool.kind, Site::Joint, [pool.here(self.tree), id, pool.home], each);
        }
    }

    #[inline(always)]
    fn needs(self, kind: KindId, id: NodeId, needs: &Needs, each: &mut impl Each) {
        let ignores_ways = self.calculus.kinds()[kind].ignores_ways;
        for &(particle, count) in needs {
            each.factor(if ignores_ways {
                Factor::Enough(id, particle, count)
            } else {
                Factor::Ways(id, particle, count)
            });
        }
    }

    #[inline(always)]
    fn formula(self, kind: KindId, site: Site, nodes: Sites, each: &mut impl Each) {
        if self.calculus.kinds()[kind].has_formula[site as usize] {
            each.factor(Factor::Formula(site, nodes));
        }
    }

    /// For a formula, whether it matches.
    #[inline(always)]
    pub fn value(self, kind: KindId, factor: Factor) -> f64 {
        let mut product = Product::ONE;
        self.multiply(kind, &mut product, factor);
        product.matches
    }

    #[inline(always)]
    fn multiply(self, kind: KindId, product: &mut Product, factor: Factor) {
        let tree = self.tree;
        product.matches *= match factor {
            Factor::Copies(id) => tree.copies(id),
            Factor::Instances(id, taken) => choose(tree[id].count - taken, 1),
            Factor::Offer(_, copies) => copies,
            Factor::Ways(id, particle, count) => choose(tree.holds(id, particle), count),
            Factor::Enough(id, particle, count) => {
                f64::from(u8::from(tree.holds(id, particle) >= count))
            }
            Factor::Formula(..) if !product.has_match() => 0.0,
            Factor::Formula(site, nodes) => {
                let worth = self.calculus.formula(tree, kind, site, nodes);
                product.worth *= worth.unwrap_or(1.0);
                f64::from(u8::from(worth.is_some()))
            }
        };
    }

    #[inline(always)]
    fn multiplier(self, kind: KindId, product: Product) -> Multiplier<'a, C> {
        Multiplier { context: self, kind, product }
    }

    /// The rate times the shared factors.
    #[inline(never)]
    pub fn shared(self, pool: &Pool) -> Product {
        let rate = Product { matches: 1.0, worth: self.calculus.rate(pool.kind) };
        let mut multiplier = self.multiplier(pool.kind, rate);
        self.shared_factors(pool, &mut multiplier);
        multiplier.product
    }

    #[inline(always)]
    pub fn offer(self, kind: KindId, side: usize, id: NodeId, offer: &Offer) -> Product {
        let mut multiplier = self.multiplier(kind, Product::ONE);
        self.offer_factors(kind, side, id, offer, &mut multiplier);
        multiplier.product
    }

    /// Of one instance's offer.
    #[inline(always)]
    pub fn weight(self, kind: KindId, side: usize, id: NodeId, offer: &Offer) -> f64 {
        let plain = offer.digest.picks.weight(self.tree, id);
        plain.unwrap_or_else(|| self.weight_by_factors(kind, side, id, offer))
    }

    #[inline(never)]
    pub fn weight_by_factors(self, kind: KindId, side: usize, id: NodeId, offer: &Offer) -> f64 {
        self.offer(kind, side, id, offer).weight()
    }

    /// Of one instance of each reactant. NaN where the factors cannot be grouped like that.
    #[inline]
    pub fn pair_weight(self, pool: &Pool, pair: Pair) -> f64 {
        if self.calculus.kinds()[pool.kind].has_formula[Site::Joint as usize] {
            return f64::NAN;
        }
        let mut weight = 1.0;
        for (side, role) in pool.roles_of(pair) {
            let (id, offer) = pool.reactant(self, side, role);
            weight *= self.weight(pool.kind, side, id, offer);
        }
        weight
    }

    /// Of a single reaction, given the pool's [`Self::shared`] and its own [`Self::pair_weight`].
    #[inline(always)]
    pub fn propensity(self, pool: &Pool, shared: Product, pair: Pair, weight: f64) -> f64 {
        let mut multiplier = self.multiplier(pool.kind, shared);
        self.instance_factor(pool, pair, 0, &mut multiplier);
        self.instance_factor(pool, pair, 1, &mut multiplier);
        let product = multiplier.product.times(weight);
        product.if_sound().unwrap_or_else(|| self.by_factors(pool, shared, pair).propensity())
    }

    /// One factor at a time, which tells a fault from a rate that has no match.
    #[inline(never)]
    pub fn by_factors(self, pool: &Pool, shared: Product, pair: Pair) -> Product {
        let mut multiplier = self.multiplier(pool.kind, shared);
        self.pair_factors(pool, pair, &mut multiplier);
        multiplier.product
    }

    #[inline]
    pub fn group_of(self, member: Member) -> (&'a Node, &'a Group) {
        let node = &self.tree[member.node];
        (node, &self.calculus.reactions(node.label).groups[member.group as usize])
    }
}
