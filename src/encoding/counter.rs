//! The counts that rules and events read, as running sums that the machine keeps.
//!
//! Whether a cell matches may depend on the cells around it, through the selector's `in` and
//! `within`. So a compartment has a sum for each combination of the facts that its children could
//! inherit, and none of them depends on anything above it.

use std::ops::Range;

use indexmap::IndexMap;
use smallvec::SmallVec;

use crate::machine::{HUGE, NodeId, Tally, Tree};
use crate::number::Number;
use crate::syntax::{Fact, Selector};

/// What counting needs to know of the encoding.
pub trait Counting {
    fn counters(&self) -> &Counters;

    /// The truth of a fact that looks at one compartment alone.
    fn local_fact(&self, tree: &Tree, id: NodeId, fact: &Fact) -> bool;
}

/// One counter for each distinct selector, in the order of the machine's tallies.
#[derive(Debug, Default)]
pub struct Counters(IndexMap<Vec<Fact>, Counter, rustc_hash::FxBuildHasher>);

#[derive(Debug)]
pub struct Counter {
    selector: Selector,
    /// The facts that children look at in their parent. A combination has one bit for each.
    inherited: Vec<usize>,
    /// Where its sums start among a compartment's.
    start: usize,
    /// For each fact about children, where its sums lie after `start`, with one for each combination.
    /// Other facts have an empty range. The last range has the sums of the matches themselves.
    sums: Vec<Range<usize>>,
    /// If the selector only tests a compartment's own molecules and membrane, these facts must all hold.
    local_tests: Option<Range<usize>>,
}

impl Counters {
    /// Returns the index of the selector's tally, which is added if it is new. A molecule directly at
    /// the top needs no tally.
    pub fn add(&mut self, selector: &Selector) -> Option<u32> {
        let start = self.0.last().map_or(0, |(_, last)| last.start + last.matches().end);
        selector.held_at_top().is_none().then(|| {
            let entry = self.0.entry(selector.facts.clone());
            let index = entry.index();
            entry.or_insert_with(|| Counter::new(selector, start));
            index as u32
        })
    }

    pub fn of(&self, selector: &Selector) -> &Counter {
        &self.0[&selector.facts]
    }

    pub fn tallies(&self) -> Vec<Tally> {
        let tally = |it: &Counter| Tally {
            sums: it.start..it.start + it.matches().end,
            particles: it.selector.molecules().collect(),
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

/// What a pattern lists in a cell, and its contents variable therefore leaves out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Listed {
    pub molecules: u64,
    /// One instance of this child is left out.
    pub child: Option<NodeId>,
}

/// The truth of each fact of a selector for one compartment.
struct Truths {
    facts: SmallVec<[bool; 16]>,
    /// The combination of facts that its children inherit.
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

    /// `above` is the combination that the compartment inherits, or `None` if it is the top.
    fn truths(
        &self,
        brane: &impl Counting,
        tree: &Tree,
        id: NodeId,
        above: Option<usize>,
    ) -> Truths {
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

    /// The matches of the compartment itself: 1 for a cell, or the number of the molecule that it holds.
    fn own(&self, tree: &Tree, id: NodeId, truths: &Truths) -> u64 {
        let worth = || self.selector.molecule.map_or(1, |molecule| tree.holds(id, molecule));
        if truths.facts.last() == Some(&true) { worth() } else { 0 }
    }

    fn below(&self, tree: &Tree, id: NodeId, truths: &Truths) -> u128 {
        tree.sum(id, self.start + self.matches().start + truths.combination)
    }

    /// Most selectors look at a compartment alone, and need no list of truths.
    #[inline]
    fn own_if_local(&self, brane: &impl Counting, tree: &Tree, id: NodeId) -> Option<u64> {
        let is_match = self
            .local_tests
            .clone()?
            .all(|it| brane.local_fact(tree, id, &self.selector.facts[it]));
        Some(if is_match { self.selector.molecule.map_or(1, |it| tree.holds(id, it)) } else { 0 })
    }

    /// Writes what one instance adds to each of its parent's sums.
    pub fn contribution(
        &self,
        brane: &impl Counting,
        tree: &Tree,
        id: NodeId,
        shares: &mut [u128],
    ) {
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

    /// Counts the matches with `top` as the top, leaving out what is listed.
    pub fn count(&self, brane: &impl Counting, tree: &Tree, top: NodeId, listed: Listed) -> Number {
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
        let left_out = listed.child.map_or(0, |it| self.share(brane, tree, it, truths.combination));
        own + Number::Whole((below - left_out) as i128)
    }

    /// The combination of facts that the children of a compartment inherit when it is the top.
    pub fn combination_at(&self, brane: &impl Counting, tree: &Tree, top: NodeId) -> usize {
        self.truths(brane, tree, top, None).combination
    }

    /// The matches in and below one instance of a child that inherits this combination.
    pub fn share(&self, brane: &impl Counting, tree: &Tree, child: NodeId, above: usize) -> u128 {
        let truths = self.truths(brane, tree, child, Some(above));
        u128::from(self.own(tree, child, &truths)) + self.below(tree, child, &truths)
    }

    /// Counts the matches below a compartment by walking it, where the sums are too large to be exact.
    #[cold]
    fn walk(
        &self,
        brane: &impl Counting,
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
