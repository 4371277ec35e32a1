//! Counts kept up to date step by step, for breakpoints.
//!
//! Only the compartments that a step touched are looked at again, and then the neighbours of those
//! whose facts changed. Each fact depends only on earlier ones, so that comes to rest.

use std::collections::VecDeque;

use crate::encoding::{BraneMachine, Census};
use crate::machine::{NodeId, ROOT};
use crate::number::Number;
use crate::syntax::{Expr, Fact, Forecast, Selector};

/// Shares below this add up without overflow. With a larger one, the tree is walked after all.
const HUGE: u128 = 1 << 94;

/// An expression that follows a run. It must be told of every step.
#[derive(Clone)]
pub struct Tracked {
    expr: Expr,
    tallies: Vec<Tally>,
}

impl Tracked {
    pub fn new(expr: &Expr, machine: &BraneMachine) -> Self {
        let tally = |selector| {
            let mut tally = Tally::default();
            tally.revisit(machine, selector, machine.tree().subtree(ROOT));
            tally
        };
        Self { expr: expr.clone(), tallies: expr.selectors.iter().map(tally).collect() }
    }

    pub fn after_step(&mut self, machine: &BraneMachine) {
        let tree = machine.tree();
        for (tally, selector) in self.tallies.iter_mut().zip(&self.expr.selectors) {
            let is_read = |it: &&(NodeId, u32)| selector.molecules().any(|held| held == it.1);
            let changed = tree.changed_particles().iter().filter(is_read).map(|&(id, _)| id);
            tally.revisit(machine, selector, tree.touched().iter().copied().chain(changed));
        }
    }

    pub fn expr(&self) -> &Expr {
        &self.expr
    }

    pub fn value(&self, machine: &BraneMachine) -> Number {
        self.expr.evaluate(&machine.environment(&|index| self.count(machine, index)))
    }

    /// Works out what the passing of time does to the condition, from the clock on.
    pub fn forecast(&self, machine: &BraneMachine) -> Forecast {
        self.expr.forecast(&machine.environment(&|index| self.count(machine, index)))
    }

    fn count(&self, machine: &BraneMachine, index: usize) -> Number {
        match &self.tallies[index] {
            Tally { huge_shares: 0, total, .. } => Number::Whole(*total as i128),
            _ => Census::new(machine).count(&self.expr.selectors[index]),
        }
    }
}

/// What was last seen of a node.
#[derive(Clone, Copy, Default)]
struct Seen {
    parent: NodeId,
    count: u64,
    copies: u128,
    share: u128,
    is_waiting: bool,
}

#[derive(Clone, Default)]
struct Tally {
    seen: Vec<Seen>,
    /// By node, then by fact.
    truths: Vec<bool>,
    /// Likewise: for a fact about children, how many instances bear it out.
    support: Vec<i128>,
    waiting: VecDeque<NodeId>,
    old_truths: Vec<bool>,
    total: u128,
    huge_shares: usize,
}

impl Tally {
    fn revisit(
        &mut self,
        machine: &BraneMachine,
        selector: &Selector,
        nodes: impl Iterator<Item = NodeId>,
    ) {
        let capacity = machine.tree().capacity();
        if capacity > self.seen.len() {
            self.seen.resize(capacity, Seen::default());
            self.truths.resize(capacity * selector.facts.len(), false);
            self.support.resize(capacity * selector.facts.len(), 0);
        }
        nodes.for_each(|id| self.enqueue(id));
        while let Some(id) = self.waiting.pop_front() {
            self.seen[id as usize].is_waiting = false;
            self.visit(machine, selector, id);
        }
    }

    fn enqueue(&mut self, id: NodeId) {
        if !std::mem::replace(&mut self.seen[id as usize].is_waiting, true) {
            self.waiting.push_back(id);
        }
    }

    fn visit(&mut self, machine: &BraneMachine, selector: &Selector, id: NodeId) {
        let (tree, facts) = (machine.tree(), &selector.facts);
        let node = &tree[id];
        let row = |id: NodeId| id as usize * facts.len();
        let (own, above) = (row(id), row(node.parent));
        self.old_truths.clear();
        self.old_truths.extend_from_slice(&self.truths[own..own + facts.len()]);
        for (index, fact) in facts.iter().enumerate() {
            let of_parent = |fact: usize| id != ROOT && self.truths[above + fact];
            self.truths[own + index] = !node.is_dead
                && match fact {
                    Fact::Not(inner) => !self.truths[own + inner],
                    Fact::All(all) => all.iter().all(|inner| self.truths[own + inner]),
                    Fact::OfChildren(_, least) => self.support[own + index] >= (*least).into(),
                    Fact::OfParent(inner) => of_parent(*inner),
                    Fact::OfSelfOrAncestor(inner) => self.truths[own + inner] || of_parent(index),
                    _ => machine.calculus().local_fact(tree, id, fact),
                };
        }

        let old = self.seen[id as usize];
        let around = if id == ROOT { 1 } else { self.seen[node.parent as usize].copies };
        let copies = around.saturating_mul(node.count.into());
        let mut concerns_children = copies != old.copies;
        for (index, fact) in facts.iter().enumerate() {
            let change = |fact: usize| (self.old_truths[fact], self.truths[own + fact]);
            match *fact {
                Fact::OfParent(inner) => concerns_children |= change(inner).0 != change(inner).1,
                Fact::OfSelfOrAncestor(_) => {
                    concerns_children |= change(index).0 != change(index).1
                }
                Fact::OfChildren(inner, least) if id != ROOT => {
                    let (was, is) = change(inner);
                    let (was, is) = (
                        i128::from(old.count * u64::from(was)),
                        i128::from(node.count * u64::from(is)),
                    );
                    if (was, old.parent) != (is, node.parent) {
                        self.lend_support(old.parent, row(old.parent) + index, -was, least);
                        self.lend_support(node.parent, above + index, is, least);
                    }
                }
                _ => {}
            }
        }
        if concerns_children && !node.is_dead {
            tree.children(id).for_each(|child| self.enqueue(child));
        }

        let matches = self.truths[own + facts.len() - 1];
        let worth = selector.molecule.map_or(1, |molecule| tree.holds(id, molecule));
        let share = if matches { copies.saturating_mul(worth.into()) } else { 0 };
        self.total = self.total.wrapping_sub(old.share).wrapping_add(share);
        self.huge_shares =
            self.huge_shares + usize::from(share >= HUGE) - usize::from(old.share >= HUGE);
        let seen = &mut self.seen[id as usize];
        (seen.parent, seen.count, seen.copies, seen.share) =
            (node.parent, node.count, copies, share);
    }

    fn lend_support(&mut self, parent: NodeId, at: usize, change: i128, least: u64) {
        let before = self.support[at];
        self.support[at] = before + change;
        if (before >= least.into()) != (self.support[at] >= least.into()) {
            self.enqueue(parent);
        }
    }
}
