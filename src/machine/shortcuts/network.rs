//! While the tree's shape holds, the queue is a flat reaction network: each propensity is a rate
//! times a product of a few counts.

use smallvec::SmallVec;

use super::outline::{Difference, Position};
use crate::machine::reactions::{Context, Reactions, choose};
use crate::machine::{
    Calculus, EntryId, Identity, Machine, NodeId, Particle, ROOT, Tree, offer_of,
};

/// Below this, a product of whole numbers is the same in whatever order it is multiplied.
const EXACT: f64 = (1_u64 << 53) as f64;
/// The index of a factor that is always 1.
const ONE: u32 = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Factor {
    /// A species' count, less the instances that are taken already.
    Instances(Position, u64),
    /// The ways to choose this many of a particle.
    Particles(Position, Particle, u64),
}

#[derive(Debug)]
struct Monomial {
    entry: EntryId,
    rate: f64,
    /// The multiplicities of the offers.
    offers: f64,
    factors: SmallVec<[u32; 4]>,
}

/// A [`Monomial`] as one recipe needs it: without the counts that the recipe knows to be 1.
#[derive(Debug)]
struct Dependent {
    entry: EntryId,
    factors: [u32; 3],
    rate: f64,
    offers: f64,
    /// From this product up, the pool works it out, so that it rounds as it does in a full step.
    exact_below: f64,
}

/// What a step makes stale.
#[derive(Debug)]
pub struct Effect {
    /// Factors that are plain counts, with their change. Adding it needs no look at the tree.
    shifts: Vec<(u32, f64)>,
    /// The other factors.
    factors: Vec<(u32, Factor)>,
    /// In the order in which a full step would update them.
    dependents: Vec<Dependent>,
}

#[derive(Debug)]
pub struct Network {
    /// By position.
    pub nodes: Vec<NodeId>,
    /// By position: whether some recipe changes what is inside, or counts on it to stay.
    pub is_fluid: Vec<bool>,
    pub is_frozen: Vec<bool>,
    /// Scratch space for the names that a step hands out.
    pub identities: Vec<Identity>,
    factors: indexmap::IndexSet<Factor, rustc_hash::FxBuildHasher>,
    values: Vec<f64>,
    monomials: Vec<Monomial>,
}

impl Factor {
    fn value(self, nodes: &[NodeId], tree: &Tree) -> f64 {
        match self {
            Self::Instances(position, taken) => choose(tree[nodes[position]].count - taken, 1),
            Self::Particles(position, particle, count) => {
                choose(tree[nodes[position]].holds(particle), count)
            }
        }
    }
}

impl Network {
    /// None if there is a bundle, whose sums a recipe would have to keep too.
    pub fn of<C: Calculus>(machine: &Machine<C>) -> Option<Self> {
        let (tree, reactions) = (&machine.tree, &machine.reactions);
        let pools = reactions.pools_in_order();
        if pools.iter().any(|pool| pool.bundle.is_some()) {
            return None;
        }
        let nodes: Vec<_> = tree.subtree(ROOT).collect();
        let mut positions = vec![0; tree.capacity()];
        nodes.iter().enumerate().for_each(|(position, &id)| positions[id as usize] = position);
        let position = |id: NodeId| positions[id as usize];
        // The root's count stands for 1.
        let mut factors: indexmap::IndexSet<_, _> =
            [Factor::Instances(position(ROOT), 0)].into_iter().collect();
        let mut monomials = Vec::new();
        for pool in pools {
            for &entry in &pool.entries {
                let pair = reactions.entry(entry).0.pair?;
                let (event, link) =
                    (pool.event(machine.context(), pair), &machine.calculus.links()[pool.link]);
                let first = event.first.node;
                let sibling =
                    event.second.map(|second| second.node).filter(|&second| second != pool.home);
                let inside = offer_of(&machine.calculus, tree[first].label, &event)
                    .needs
                    .iter()
                    .map(|need| (first, need));
                let needs = link.needs.iter().map(|need| (pool.home, need)).chain(inside);
                let all = (tree.ancestry(first).map(|id| Factor::Instances(position(id), 0)))
                    .chain(sibling.map(|id| Factor::Instances(position(id), (id == first).into())))
                    .chain(needs.map(|(id, &(particle, count))| {
                        Factor::Particles(position(id), particle, count)
                    }));
                monomials.push(Monomial {
                    entry,
                    rate: reactions.rates[link.channel as usize],
                    offers: pool.factors(machine.context(), pair).offers.iter().product(),
                    factors: all.map(|factor| factors.insert_full(factor).0 as u32).collect(),
                });
            }
        }
        let values = factors.iter().map(|factor| factor.value(&nodes, tree)).collect();
        let unmarked = vec![false; nodes.len()];
        Some(Self {
            nodes,
            is_fluid: unmarked.clone(),
            is_frozen: unmarked,
            identities: Vec::new(),
            factors,
            values,
            monomials,
        })
    }

    /// `singles` have a count of 1 whenever this effect is used.
    pub fn effect(&self, fired: EntryId, difference: &Difference, singles: &[Position]) -> Effect {
        let change = |factor: Factor| match factor {
            Factor::Instances(position, _) => {
                difference.counts.iter().find(|it| it.0 == position).map(|it| it.1)
            }
            Factor::Particles(position, particle, _) => difference
                .particles
                .iter()
                .find(|it| (it.0, it.1) == (position, particle))
                .map(|it| it.2),
        };
        let stale = (0..)
            .zip(&self.factors)
            .filter_map(|(index, &factor)| Some((index, factor, change(factor)?)));
        let stale: Vec<(u32, _, _)> = stale.collect();
        let is_changed = |index: &u32| stale.iter().any(|(stale, ..)| stale == index);
        let is_one = |index: &u32| {
            matches!(self.factors[*index as usize], Factor::Instances(position, 0) if singles.contains(&position))
                && !is_changed(index)
        };
        let dependent = |monomial: &Monomial| {
            let &Monomial { entry, rate, offers, .. } = monomial;
            let left: SmallVec<[u32; 4]> =
                monomial.factors.iter().copied().filter(|index| !is_one(index)).collect();
            let exact_below = match left.len() {
                // Two numbers have only one product.
                0..=2 if offers == 1.0 => f64::INFINITY,
                0..=3 => EXACT,
                _ => 0.0,
            };
            let factors = std::array::from_fn(|at| left.get(at).copied().unwrap_or(ONE));
            Dependent { entry, factors, rate, offers, exact_below }
        };
        let affected = self
            .monomials
            .iter()
            .filter(|it| it.entry == fired || it.factors.iter().any(is_changed));
        let (mut shifts, mut factors) = (Vec::new(), Vec::new());
        for &(index, factor, change) in &stale {
            match factor {
                Factor::Instances(..) | Factor::Particles(.., 1) => {
                    shifts.push((index, change as f64))
                }
                Factor::Particles(..) => factors.push((index, factor)),
            }
        }
        Effect { dependents: affected.map(dependent).collect(), shifts, factors }
    }

    #[inline(always)]
    pub fn refresh(&mut self, effect: &Effect, tree: &Tree) {
        if tree.highest.0 | tree.highest.1 >= EXACT as u64 {
            return self.read_afresh(effect, tree);
        }
        for &(index, change) in &effect.shifts {
            self.values[index as usize] += change;
        }
        for &(index, factor) in &effect.factors {
            self.values[index as usize] = factor.value(&self.nodes, tree);
        }
    }

    #[cold]
    fn read_afresh(&mut self, effect: &Effect, tree: &Tree) {
        for index in effect.shifts.iter().map(|it| it.0).chain(effect.factors.iter().map(|it| it.0))
        {
            self.values[index as usize] = self.factors[index as usize].value(&self.nodes, tree);
        }
    }

    #[inline]
    pub fn settle<C: Calculus>(
        &mut self,
        effect: &Effect,
        tree: &Tree,
        calculus: &C,
        reactions: &mut Reactions,
    ) {
        self.refresh(effect, tree);
        for dependent in &effect.dependents {
            let [first, second, third] = dependent.factors.map(|index| self.values[index as usize]);
            let ways = (dependent.offers * first) * (second * third);
            let propensity = if ways < dependent.exact_below {
                dependent.rate * ways
            } else {
                reactions.propensity(Context { tree, calculus }, dependent.entry)
            };
            reactions.queue.update(dependent.entry, propensity);
        }
    }
}
