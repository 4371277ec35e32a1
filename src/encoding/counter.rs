//! The counts that rules and events read, as running sums that the machine keeps.
//!
//! Whether a cell matches may depend on the cells around it, through the selector's `in` and
//! `within`. So a compartment has a sum for each combination of the facts that its children could
//! inherit, and none of them depends on anything above it.

use std::ops::Range;

use indexmap::IndexMap;
use smallvec::{SmallVec, smallvec};

use super::Brane;
use crate::machine::{HUGE, NodeId, Particle, Tree};
use crate::number::Number;
use crate::syntax::{Fact, Selector};

#[derive(Debug, Default)]
pub struct Counters(IndexMap<Vec<Fact>, Counter, rustc_hash::FxBuildHasher>);

#[derive(Debug)]
pub struct Counter {
    selector: Selector,
    /// A combination has one bit for each of these facts.
    inherited: Vec<usize>,
    /// Where its sums start among a compartment's.
    start: usize,
    /// By fact: for one about children, where its sums are from `start`, by combination. Those of
    /// the matches themselves come last.
    sums: Vec<Range<usize>>,
    /// The facts that must all hold, if it tests only its own molecules and membrane.
    local_tests: Option<Range<usize>>,
}

impl Counters {
    /// The index of the selector's tally. A molecule at the top needs none.
    pub fn add(&mut self, selector: &Selector) -> Option<usize> {
        let start = self.0.last().map_or(0, |(_, last)| last.start + last.matches().end);
        selector.held_at_top().is_none().then(|| {
            let entry = self.0.entry(selector.facts.clone());
            let index = entry.index();
            entry.or_insert_with(|| Counter::new(selector, start));
            index
        })
    }

    pub fn of(&self, selector: &Selector) -> &Counter {
        &self.0[&selector.facts]
    }

    pub fn tallies(&self) -> Vec<(Range<usize>, Vec<Particle>)> {
        let tally = |it: &Counter| {
            (it.start..it.start + it.matches().end, it.selector.molecules().collect())
        };
        self.0.values().map(tally).collect()
    }
}

impl std::ops::Index<usize> for Counters {
    type Output = Counter;
    fn index(&self, tally: usize) -> &Counter {
        &self.0[tally]
    }
}

/// What a contents variable leaves out of its cell.
#[derive(Clone, Copy, Debug, Default)]
pub struct Listed {
    pub molecules: u64,
    /// One instance of it.
    pub child: Option<NodeId>,
}

struct Truths {
    facts: SmallVec<[bool; 16]>,
    /// What the children inherit.
    combination: usize,
}

impl Counter {
    fn new(selector: &Selector, start: usize) -> Self {
        let (inherited, mut end) = (selector.inherited(), 0);
        let bits = selector.facts.iter().map(|fact| match *fact {
            Fact::OfChildren(inner, _) => Some(inherited.partition_point(|&fact| fact <= inner)),
            _ => None,
        });
        let range = |bits: Option<usize>| {
            let from = end;
            end += bits.map_or(0, |bits| 1 << bits);
            from..end
        };
        let sums = bits.chain([Some(inherited.len())]).map(range).collect();
        let is_local =
            |it: &Fact| matches!(it, Fact::Carries(_) | Fact::Offers(..) | Fact::Constant(_));
        let local_tests = match &selector.facts[..] {
            [Fact::Holds(..), Fact::All(_)] if selector.molecule.is_some() => Some(0..1),
            [Fact::IsTop, Fact::Not(0), tests @ .., Fact::All(_)] if tests.iter().all(is_local) => {
                Some(2..2 + tests.len())
            }
            _ => None,
        };
        Self { selector: selector.clone(), inherited, start, sums, local_tests }
    }

    fn matches(&self) -> &Range<usize> {
        &self.sums[self.selector.facts.len()]
    }

    /// `above` is the combination that it inherits, or None at the top.
    fn truths(&self, brane: &Brane, tree: &Tree, id: NodeId, above: Option<usize>) -> Truths {
        let mut truths = Truths { facts: SmallVec::new(), combination: 0 };
        let bit = |fact: usize| self.inherited.binary_search(&fact).map_or(0, |bit| 1 << bit);
        let of_parent = |fact: usize| above.unwrap_or(0) & bit(fact) != 0;
        for (index, (fact, sums)) in self.selector.facts.iter().zip(&self.sums).enumerate() {
            let truth = match *fact {
                Fact::IsTop => above.is_none(),
                Fact::Not(inner) => !truths.facts[inner],
                Fact::All(ref all) => all.iter().all(|&inner| truths.facts[inner]),
                Fact::OfParent(inner) => of_parent(inner),
                Fact::OfSelfOrAncestor(inner) => truths.facts[inner] || of_parent(index),
                Fact::OfChildren(_, least) => {
                    tree.sum(id, self.start + sums.start + truths.combination % sums.len())
                        >= least.into()
                }
                _ => brane.local_fact(tree, id, fact),
            };
            truths.facts.push(truth);
            truths.combination |= if truth { bit(index) } else { 0 };
        }
        truths
    }

    /// The matches that the compartment is or holds directly.
    fn own(&self, tree: &Tree, id: NodeId, truths: &Truths) -> u64 {
        let worth = || self.selector.molecule.map_or(1, |molecule| tree.holds(id, molecule));
        if truths.facts.last() == Some(&true) { worth() } else { 0 }
    }

    fn below(&self, tree: &Tree, id: NodeId, truths: &Truths) -> u128 {
        tree.sum(id, self.start + self.matches().start + truths.combination)
    }

    /// Most selectors look at a compartment alone, and need no list of truths.
    #[inline]
    fn own_if_local(&self, brane: &Brane, tree: &Tree, id: NodeId) -> Option<u64> {
        let is_match = self
            .local_tests
            .clone()?
            .all(|it| brane.local_fact(tree, id, &self.selector.facts[it]));
        Some(if is_match { self.selector.molecule.map_or(1, |it| tree.holds(id, it)) } else { 0 })
    }

    pub fn contribution(&self, brane: &Brane, tree: &Tree, id: NodeId, shares: &mut [u128]) {
        if let Some(own) = self.own_if_local(brane, tree, id) {
            return shares[0] = u128::from(own) + tree.sum(id, self.start);
        }
        for above in 0..self.matches().len() {
            let truths = self.truths(brane, tree, id, Some(above));
            for (fact, sums) in self.selector.facts.iter().zip(&self.sums) {
                if let (Fact::OfChildren(inner, _), true) = (fact, above < sums.len()) {
                    shares[sums.start + above] = truths.facts[*inner].into();
                }
            }
            shares[self.matches().start + above] =
                u128::from(self.own(tree, id, &truths)) + self.below(tree, id, &truths);
        }
    }

    /// With `top` as the top.
    pub fn count(&self, brane: &Brane, tree: &Tree, top: NodeId, listed: Listed) -> Number {
        let below = tree.sum(top, self.start);
        if self.local_tests.is_some() && listed.child.is_none() && below < HUGE {
            // The top's own membrane is not visible.
            let own = self.selector.molecule.and_then(|_| self.own_if_local(brane, tree, top));
            return Number::Whole(
                below as i128 + i128::from(own.unwrap_or(0).saturating_sub(listed.molecules)),
            );
        }
        let truths = self.truths(brane, tree, top, None);
        let own = Number::from(self.own(tree, top, &truths).saturating_sub(listed.molecules));
        let below = self.below(tree, top, &truths);
        if below >= HUGE {
            return own + self.walk(brane, tree, top, (truths.combination, listed.child));
        }
        let mut shares: SmallVec<[u128; 4]> = smallvec![0; self.matches().end];
        listed
            .child
            .into_iter()
            .for_each(|child| self.contribution(brane, tree, child, &mut shares));
        own + Number::Whole((below - shares[self.matches().start + truths.combination]) as i128)
    }

    /// What is below, where the sums are too large to be exact.
    #[cold]
    fn walk(
        &self,
        brane: &Brane,
        tree: &Tree,
        id: NodeId,
        (above, less): (usize, Option<NodeId>),
    ) -> Number {
        let children = tree
            .children(id)
            .map(|child| (child, tree[child].count - u64::from(Some(child) == less)));
        children.filter(|&(_, count)| count > 0).fold(Number::ZERO, |sum, (child, count)| {
            let truths = self.truths(brane, tree, child, Some(above));
            let below = self.walk(brane, tree, child, (truths.combination, None));
            sum + (below + self.own(tree, child, &truths).into()) * count.into()
        })
    }
}
