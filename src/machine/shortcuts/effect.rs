//! What one remembered step does to the propensities.

use smallvec::SmallVec;

use super::layout::Position;
use super::monomial::Monomial;
use super::network::{Network, ONE};
use super::outline::Difference;
use super::values::{Source, Update, ValueId, Values};
use crate::machine::reactions::{Context, Reactions};
use crate::machine::{Calculus, EntryId, NodeId, Tree};

/// Below this, a product of whole numbers is the same in whatever order it is multiplied.
const EXACT: f64 = (1_u64 << 53) as f64;

/// A [`Monomial`] as one recipe needs it: without the counts that the recipe knows to be 1.
#[derive(Clone, Debug)]
struct Dependent {
    /// Among the monomials, and in the queue.
    place: u32,
    entry: EntryId,
    factors: [ValueId; 3],
    rate: f64,
    offers: f64,
    /// From this product up, the pool works it out, so that it rounds as it does in a full step.
    exact_below: f64,
}

impl Dependent {
    fn new(monomial: &Monomial, place: u32, is_one: impl Fn(ValueId) -> bool) -> Self {
        let Monomial { rate, offers, is_product, has_weight, .. } = *monomial;
        let left: SmallVec<[ValueId; 4]> =
            monomial.factors.iter().copied().filter(|&id| !is_one(id)).collect();
        let exact_below = match left.len() {
            _ if !is_product => f64::NEG_INFINITY,
            // Two numbers have only one product, and a full step takes a weight last too.
            0..=2 if offers == 1.0 => f64::INFINITY,
            3 if has_weight => f64::INFINITY,
            0..=3 => EXACT,
            _ => f64::NEG_INFINITY,
        };
        let factors = std::array::from_fn(|at| left.get(at).copied().unwrap_or(ONE));
        Self { place, entry: 0, factors, rate, offers, exact_below }
    }
}

#[derive(Clone, Debug)]
pub struct Effect {
    pub update: Update,
    /// The species whose weights in some bundle change.
    reweighed: Vec<Position>,
    /// In the order in which a full step would update them.
    dependents: Vec<Dependent>,
}

impl Effect {
    /// `singles` have a count of 1 whenever it is used.
    pub fn new(
        network: &Network,
        fired: EntryId,
        difference: &Difference,
        singles: &[Position],
    ) -> Self {
        let (update, changes) = network.values.update_for(difference);
        let is_one = |id: ValueId| {
            let source = &network.values.sources[id as usize];
            matches!(source, Source::Instances(position, 0) if singles.contains(position))
                && !changes[id as usize]
        };
        let affected = network.monomials.iter().zip(0..).filter(|&(it, place)| {
            network.entries[place as usize] == fired
                || it.factors.iter().any(|&id| changes[id as usize])
        });
        let affected: Vec<_> = affected.collect();
        let Difference { counts, particles } = difference;
        let changed = counts.iter().map(|it| it.0).chain(particles.iter().map(|it| it.0));
        let mut reweighed: Vec<_> =
            changed.filter(|at| affected.iter().any(|it| it.0.members.contains(at))).collect();
        reweighed.dedup();
        let dependents =
            affected.iter().map(|&(it, place)| Dependent::new(it, place, is_one)).collect();
        let mut effect = Self { update, reweighed, dependents };
        effect.bind(network);
        effect
    }

    /// To the network's present entries.
    pub fn bind(&mut self, network: &Network) {
        self.dependents.iter_mut().for_each(|it| it.entry = network.entries[it.place as usize]);
        self.dependents.sort_unstable_by_key(|it| network.ranks[it.place as usize]);
    }

    pub fn size(&self) -> usize {
        self.dependents.len()
    }

    /// `catch_up` is called before the tree is read, which most steps never do.
    #[inline(always)]
    pub fn settle<C: Calculus>(
        &self,
        fired: EntryId,
        (values, nodes): (&mut Values, &[NodeId]),
        (tree, calculus, reactions): (&mut Tree, &C, &mut Reactions),
        mut catch_up: impl FnMut(&mut Tree),
    ) {
        values.apply(&self.update, calculus);
        for &position in &self.reweighed {
            catch_up(tree);
            reactions.reweigh_bundles(Context { tree, calculus }, nodes[position]);
        }
        let reals = &values.reals[..];
        for dependent in &self.dependents {
            let [first, second, third] = dependent.factors.map(|id| reals[id as usize]);
            let ways = (dependent.offers * first) * (second * third);
            let propensity = if ways < dependent.exact_below {
                dependent.rate * ways
            } else {
                std::hint::cold_path();
                catch_up(tree);
                reactions.propensity(Context { tree, calculus }, dependent.entry)
            };
            reactions.queue.follow(dependent.entry, propensity, fired);
        }
    }
}
