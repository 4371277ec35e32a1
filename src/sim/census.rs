//! Counts by walking the tree: for samples, and for the screen.

use crate::brane::MoleculeId;
use crate::encoding::BraneMachine;
use crate::machine::{NodeId, ROOT};
use crate::number::Number;
use crate::syntax::{Environment, Expr, Fact, Selector};

/// The compartments of one state, parents first, with how many instances each has.
pub struct Census<'a> {
    machine: &'a BraneMachine,
    nodes: Vec<NodeId>,
    /// Where each one's parent is in `nodes`.
    parents: Vec<u32>,
    /// Saturating.
    copies: Vec<u128>,
    /// Where, which and how many. They are read once, because they lie scattered in memory.
    molecules: Vec<(u32, MoleculeId, u64)>,
}

/// The value of a fact that looks at one compartment alone.
#[inline]
pub(super) fn local_fact(machine: &BraneMachine, id: NodeId, fact: &Fact) -> bool {
    let (brane, node) = (machine.calculus(), &machine.tree()[id]);
    match *fact {
        Fact::Constant(truth) => truth,
        Fact::IsTop => id == ROOT,
        Fact::Carries(marker) => brane.membrane(node.label).count(&marker) > 0,
        Fact::Offers(verb, channel) => {
            (brane.model().signature.actions(brane.membrane(node.label)))
                .any(|(_, action, _)| action.verb == verb && action.channel == channel)
        }
        Fact::Holds(molecule) => node.holds(molecule) > 0,
        _ => unreachable!("the other facts look at other facts"),
    }
}

pub(super) fn evaluate(
    machine: &BraneMachine,
    expr: &Expr,
    count: &dyn Fn(usize) -> Number,
) -> Number {
    expr.evaluate(&Environment {
        rates: machine.rates(),
        time: machine.time(),
        step: machine.steps(),
        count,
    })
}

impl<'a> Census<'a> {
    pub fn new(machine: &'a BraneMachine) -> Self {
        let tree = machine.tree();
        let mut census = Self {
            machine,
            nodes: vec![ROOT],
            parents: vec![0],
            copies: vec![1],
            molecules: Vec::new(),
        };
        census.nodes.reserve_exact(tree.capacity());
        census.parents.reserve_exact(tree.capacity());
        census.copies.reserve_exact(tree.capacity());
        let mut at = 0;
        while let Some(&id) = census.nodes.get(at) {
            for child in tree.children(id) {
                census.nodes.push(child);
                census.parents.push(at as u32);
                census.copies.push(census.copies[at].saturating_mul(tree[child].count.into()));
            }
            census
                .molecules
                .extend(tree[id].particles().map(|(molecule, count)| (at as u32, molecule, count)));
            at += 1;
        }
        census
    }

    pub fn observables(&self) -> Vec<Number> {
        let observables = self.machine.calculus().model().observables.values();
        observables.map(|expr| self.evaluate(expr)).collect()
    }

    pub fn evaluate(&self, expr: &Expr) -> Number {
        evaluate(self.machine, expr, &|selector| self.count(&expr.selectors[selector]))
    }

    /// The species that the flat encoding would need.
    pub fn flat_species(&self) -> Number {
        let cells = (1..self.nodes.len()).map(|at| (at, 1));
        self.sum(cells.chain(self.molecules.iter().map(|&(at, ..)| (at as usize, 1))))
    }

    pub fn count(&self, selector: &Selector) -> Number {
        let mut columns: Vec<Vec<bool>> = Vec::with_capacity(selector.facts.len());
        for fact in &selector.facts {
            columns.push(self.column(fact, &columns));
        }
        let matches = columns.pop().unwrap_or_default();
        match selector.molecule {
            Some(molecule) => self.sum(self.holdings(molecule).filter(|&(at, _)| matches[at])),
            None => self.sum((0..self.nodes.len()).filter(|&at| matches[at]).map(|at| (at, 1))),
        }
    }

    /// Where the molecule is, and how many of it.
    fn holdings(&self, molecule: MoleculeId) -> impl Iterator<Item = (usize, u64)> + Clone {
        self.molecules
            .iter()
            .filter(move |it| it.1 == molecule)
            .map(|&(at, _, count)| (at as usize, count))
    }

    /// So many in each copy of these compartments. Exact up to 10^38.
    fn sum(&self, terms: impl Iterator<Item = (usize, u64)> + Clone) -> Number {
        let exact = |(at, count): (usize, u64)| self.copies[at].saturating_mul(count.into());
        let rounded =
            |(at, count): (usize, u64)| self.machine.tree().copies(self.nodes[at]) * count as f64;
        match i128::try_from(terms.clone().map(exact).fold(0, u128::saturating_add)) {
            Ok(total) => Number::Whole(total),
            Err(_) => Number::Real(terms.map(rounded).sum()),
        }
    }

    fn column(&self, fact: &Fact, earlier: &[Vec<bool>]) -> Vec<bool> {
        let below_top = self.parents.iter().map(|&parent| parent as usize).enumerate().skip(1);
        let mut column = vec![matches!(fact, Fact::All(_)); self.nodes.len()];
        match fact {
            Fact::Not(inner) => {
                column.iter_mut().zip(&earlier[*inner]).for_each(|(it, truth)| *it = !truth)
            }
            Fact::All(all) => {
                for &inner in all {
                    column.iter_mut().zip(&earlier[inner]).for_each(|(it, truth)| *it &= truth);
                }
            }
            Fact::OfSomeChild(inner) => {
                below_top.for_each(|(at, parent)| column[parent] |= earlier[*inner][at])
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
                for (it, &id) in column.iter_mut().zip(&self.nodes) {
                    let label = self.machine.tree()[id].label as usize;
                    by_label.resize(by_label.len().max(label + 1), None);
                    *it =
                        *by_label[label].get_or_insert_with(|| local_fact(self.machine, id, fact));
                }
            }
            Fact::Holds(molecule) => self.holdings(*molecule).for_each(|(at, _)| column[at] = true),
            Fact::Constant(_) | Fact::IsTop => {
                column
                    .iter_mut()
                    .zip(&self.nodes)
                    .for_each(|(it, &id)| *it = local_fact(self.machine, id, fact));
            }
        }
        column
    }
}
