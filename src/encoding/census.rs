//! Counting by a pass over the whole tree, which is how samples and the screen get their numbers.

use std::borrow::Cow;
use std::cell::OnceCell;

use super::brane::{Brane, BraneMachine};
use super::counter::Counting;
use crate::brane::MoleculeId;
use crate::machine::{NodeId, PreorderNode, ROOT, Tree};
use crate::number::Number;
use crate::syntax::{Environment, Expr, Fact, Reading, Selector};

/// The compartments of one state in preorder, with how many instances each has in the whole system.
pub struct Census<'a> {
    pub(super) brane: &'a Brane,
    pub(super) tree: &'a Tree,
    pub(super) clock: f64,
    /// The first node is the top, which is the root unless this is the census of one cell.
    pub(super) preorder: Cow<'a, [PreorderNode]>,
    /// The instances of each compartment. Like the totals, they saturate instead of overflowing.
    copies: Vec<u128>,
    /// The total of each molecule in the whole system, which is worked out when first needed.
    totals: OnceCell<Vec<u128>>,
}

impl BraneMachine {
    /// What an expression sees of this state, given what it reads.
    pub fn environment<'a>(&'a self, read: &'a dyn Fn(Reading) -> Number) -> Environment<'a> {
        Environment {
            values: self.calculus().values(),
            time: self.clock(),
            step: self.steps(),
            read,
        }
    }
}

impl<'a> Census<'a> {
    pub fn new(machine: &'a BraneMachine) -> Self {
        Self::of(machine.calculus(), machine.tree(), machine.clock())
    }

    pub fn of(brane: &'a Brane, tree: &'a Tree, clock: f64) -> Self {
        Self::of_preorder(brane, (tree, tree.preorder().into()), clock)
    }

    /// This saves listing the tree again for a caller that has its preorder already.
    pub fn of_preorder(
        brane: &'a Brane,
        (tree, preorder): (&'a Tree, Cow<'a, [PreorderNode]>),
        clock: f64,
    ) -> Self {
        let mut copies = Vec::<u128>::with_capacity(preorder.len());
        copies.push(1);
        for it in &preorder[1..] {
            copies.push(times(copies[it.parent as usize], it.count));
        }
        Self { brane, tree, clock, preorder, copies, totals: OnceCell::new() }
    }

    pub fn observables(&self) -> Vec<Number> {
        let observables = self.brane.model().observables.values();
        observables.map(|expr| self.evaluate(expr)).collect()
    }

    pub fn evaluate(&self, expr: &Expr) -> Number {
        self.in_state(expr, |environment| expr.evaluate(environment))
    }

    /// Calls `work` with what an expression sees of this state.
    pub fn in_state<T>(&self, expr: &Expr, work: impl FnOnce(&Environment<'_>) -> T) -> T {
        let (values, step) = (self.brane.values(), self.tree.steps());
        work(&Environment {
            values,
            time: self.clock,
            step,
            read: &|reading| self.read(expr, reading),
        })
    }

    pub fn read(&self, expr: &Expr, reading: Reading) -> Number {
        match reading {
            Reading::Count(at) => self.count(&expr.selectors[at]),
            Reading::Trait(id, _) => {
                Number::Real(self.tree.traits(self.preorder[0].id)[id as usize])
            }
            Reading::Aggregate(at) => self.aggregate(&expr.aggregates[at]),
            Reading::With(_) => unreachable!("only a rule has a `with`"),
        }
    }

    /// The total of a molecule. The first call adds up all molecules in one pass.
    fn total(&self, molecule: MoleculeId) -> u128 {
        let totals = self.totals.get_or_init(|| {
            let mut totals = Vec::<u128>::new();
            let preorder = self.tree.ahead(&self.preorder, |tree, it| tree.fetch_particles(it.id));
            for (it, &copies) in preorder.zip(&self.copies) {
                self.tree.each_particle(
                    it.id,
                    #[inline(always)]
                    |molecule, count| {
                        if totals.len() <= molecule as usize {
                            totals.resize(molecule as usize + 1, 0);
                        }
                        let total = &mut totals[molecule as usize];
                        *total = total.saturating_add(times(copies, count));
                    },
                );
            }
            totals
        });
        totals.get(molecule as usize).copied().unwrap_or(0)
    }

    /// The number of species that the state would have without sharing.
    pub fn flat_species(&self) -> Number {
        let species =
            self.preorder.iter().map(|it| u64::from(it.particle_kinds) + u64::from(it.id != ROOT));
        self.sum(species.enumerate())
    }

    /// For each compartment, whether it matches. For a molecule, that is whether it holds any that match.
    pub(super) fn matches(&self, selector: &Selector) -> Vec<bool> {
        let mut columns: Vec<Vec<bool>> = Vec::with_capacity(selector.facts.len());
        for fact in &selector.facts {
            columns.push(self.column(fact, &columns));
        }
        columns.pop().unwrap_or_default()
    }

    /// The matching species in preorder.
    pub(super) fn matching(&self, selector: &Selector) -> Vec<NodeId> {
        let nodes = self.preorder.iter().zip(self.matches(selector));
        nodes.filter_map(|(it, matches)| matches.then_some(it.id)).collect()
    }

    pub fn count(&self, selector: &Selector) -> Number {
        if let Some(molecule) = selector.held_at_top() {
            return self.tree.holds(self.preorder[0].id, molecule).into();
        }
        if let Some(molecule) = selector.held_anywhere() {
            return self.exact_or_rounded(self.total(molecule), self.holdings(molecule));
        }
        let matches = self.matches(selector);
        match selector.molecule {
            Some(molecule) => self.sum(self.holdings(molecule).filter(|&(at, _)| matches[at])),
            None => self.sum((0..self.preorder.len()).filter(|&at| matches[at]).map(|at| (at, 1))),
        }
    }

    /// The positions of the compartments that hold a molecule, each with its number there.
    pub(super) fn holdings(
        &self,
        molecule: MoleculeId,
    ) -> impl Iterator<Item = (usize, u64)> + Clone {
        let held = self.preorder.iter().map(move |it| self.tree.holds(it.id, molecule));
        held.enumerate().filter(|&(_, count)| count > 0)
    }

    /// The instances in the whole system of the compartment at this position.
    #[inline]
    pub(super) fn copies_at(&self, at: usize) -> Number {
        self.exact_or_rounded(self.copies[at], [(at, 1)].into_iter())
    }

    /// Adds up terms that each give a compartment and a number for one instance of it.
    pub(super) fn sum(&self, terms: impl Iterator<Item = (usize, u64)> + Clone) -> Number {
        let exact = terms.clone().map(|(at, count)| times(self.copies[at], count));
        self.exact_or_rounded(exact.fold(0, u128::saturating_add), terms)
    }

    /// Returns the exact `sum` up to 10^38. Beyond that, it adds up the terms again as floats.
    fn exact_or_rounded(&self, sum: u128, terms: impl Iterator<Item = (usize, u64)>) -> Number {
        let copies = |at: usize| {
            let around = self
                .tree
                .ancestry(self.preorder[at].id)
                .take_while(|&id| id != self.preorder[0].id);
            around.map(|id| self.tree[id].count as f64).product::<f64>()
        };
        let rounded = |(at, count): (usize, u64)| copies(at) * count as f64;
        i128::try_from(sum).map_or_else(|_| Number::Real(terms.map(rounded).sum()), Number::Whole)
    }

    /// The truth of a fact for each compartment, given that of the selector's `earlier` facts.
    fn column(&self, fact: &Fact, earlier: &[Vec<bool>]) -> Vec<bool> {
        let below_top = self.preorder.iter().map(|it| it.parent as usize).enumerate().skip(1);
        let mut column = vec![matches!(fact, Fact::All(_)); self.preorder.len()];
        match fact {
            Fact::Not(inner) => {
                column.iter_mut().zip(&earlier[*inner]).for_each(|(it, truth)| *it = !truth)
            }
            Fact::All(all) => {
                for &inner in all {
                    column.iter_mut().zip(&earlier[inner]).for_each(|(it, truth)| *it &= truth);
                }
            }
            Fact::OfChildren(inner, least) => {
                let mut found = vec![0_u64; self.preorder.len()];
                for (at, parent) in below_top.filter(|&(at, _)| earlier[*inner][at]) {
                    found[parent] = found[parent].saturating_add(self.preorder[at].count);
                    column[parent] = found[parent] >= *least;
                }
            }
            Fact::OfParent(inner) => {
                below_top.for_each(|(at, parent)| column[at] = earlier[*inner][parent])
            }
            Fact::OfSelfOrAncestor(inner) => {
                column.clone_from(&earlier[*inner]);
                below_top.for_each(|(at, parent)| column[at] |= column[parent]);
            }
            Fact::Carries(_) | Fact::Offers(..) => {
                let mut by_label = Vec::new();
                for (it, &PreorderNode { id, label, .. }) in column.iter_mut().zip(&*self.preorder)
                {
                    let label = label as usize;
                    if by_label.len() <= label {
                        by_label.resize(label + 1, None);
                    }
                    *it = *by_label[label]
                        .get_or_insert_with(|| self.brane.local_fact(self.tree, id, fact));
                }
            }
            Fact::Holds(molecule, least) => {
                self.holdings(*molecule).for_each(|(at, count)| column[at] = count >= *least)
            }
            Fact::Constant(truth) => column.fill(*truth),
            Fact::IsTop => column[0] = true,
        }
        column
    }
}

/// A saturating product, which is quicker while the copies fit in 64 bits.
#[inline]
fn times(copies: u128, count: u64) -> u128 {
    match u64::try_from(copies) {
        Ok(copies) => u128::from(copies) * u128::from(count),
        Err(_) => copies.saturating_mul(count.into()),
    }
}
