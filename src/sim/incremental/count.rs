//! Keeps the count of one selector up to date from step to step, without walking the whole tree.
//!
//! A selector is a list of facts about a compartment. After a step, only the compartments that it
//! touched are visited, and then the neighbours of those whose facts changed. This ends, because
//! each fact depends only on facts that come before it in the list.

use std::collections::VecDeque;

use crate::encoding::{BraneMachine, Counting};
use crate::machine::{NodeId, ROOT, Tree};
use crate::number::Number;
use crate::syntax::{Fact, Selector};

/// Shares below this size add up without overflow. While there is a larger one, the count comes
/// from a walk of the whole tree instead.
const HUGE: u128 = 1 << 94;

/// The nodes in which the last step changed something that a selector may read.
pub fn changed_for(tree: &Tree, selector: &Selector) -> impl Iterator<Item = NodeId> {
    let is_read = |it: &&(NodeId, u32)| selector.molecules().any(|held| held == it.1);
    let changed = tree.changed_particles().iter().filter(is_read).map(|&(id, _)| id);
    tree.touched().iter().copied().chain(changed)
}

/// What a node was like at its last visit.
#[derive(Clone, Copy, Debug, Default)]
struct NodeRecord {
    parent: NodeId,
    count: u64,
    /// The number of instances of the node in the whole state.
    copies: u128,
    /// What the node adds to the total.
    share: u128,
    is_queued: bool,
}

/// The running count of one selector.
#[derive(Clone, Debug, Default)]
pub struct IncrementalCount {
    /// The record of each node, indexed by its id.
    records: Vec<NodeRecord>,
    /// Whether each fact holds of each node. The facts of one node lie together.
    truths: Vec<bool>,
    /// For each fact about a node's children, how many child instances match. It is laid out like
    /// `truths`.
    matching_children: Vec<i128>,
    /// The nodes that have yet to be visited.
    queue: VecDeque<NodeId>,
    /// A buffer for the facts of the node that is being visited, as they were before the visit.
    old_truths: Vec<bool>,
    total: u128,
    /// The number of nodes whose share is at least [`HUGE`].
    huge_shares: usize,
}

impl IncrementalCount {
    pub fn new(machine: &BraneMachine, selector: &Selector) -> Self {
        let mut count = Self::default();
        count.revisit(machine, selector, machine.tree().subtree(ROOT), |_| {});
        count
    }

    /// Returns `None` while the total may have overflowed.
    pub fn total(&self) -> Option<Number> {
        (self.huge_shares == 0).then_some(Number::Whole(self.total as i128))
    }

    pub fn matches(&self, selector: &Selector, id: NodeId) -> bool {
        self.truths[(id as usize + 1) * selector.facts.len() - 1]
    }

    /// Visits these nodes, and every node that their changes affect, and tells `on_visit` of each.
    pub fn revisit(
        &mut self,
        machine: &BraneMachine,
        selector: &Selector,
        nodes: impl Iterator<Item = NodeId>,
        mut on_visit: impl FnMut(NodeId),
    ) {
        let capacity = machine.tree().capacity();
        if capacity > self.records.len() {
            self.records.resize(capacity, NodeRecord::default());
            self.truths.resize(capacity * selector.facts.len(), false);
            self.matching_children.resize(capacity * selector.facts.len(), 0);
        }
        nodes.for_each(|id| self.enqueue(id));
        while let Some(id) = self.queue.pop_front() {
            self.records[id as usize].is_queued = false;
            self.visit(machine, selector, id);
            on_visit(id);
        }
    }

    fn enqueue(&mut self, id: NodeId) {
        if !std::mem::replace(&mut self.records[id as usize].is_queued, true) {
            self.queue.push_back(id);
        }
    }

    /// Recomputes one node's facts and share, and queues the neighbours that depend on what
    /// changed.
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
                    Fact::OfChildren(_, least) => {
                        self.matching_children[own + index] >= (*least).into()
                    }
                    Fact::OfParent(inner) => of_parent(*inner),
                    Fact::OfSelfOrAncestor(inner) => self.truths[own + inner] || of_parent(index),
                    _ => machine.calculus().local_fact(tree, id, fact),
                };
        }

        let old = self.records[id as usize];
        let parent_copies = if id == ROOT { 1 } else { self.records[node.parent as usize].copies };
        let copies = parent_copies.saturating_mul(node.count.into());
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
                        let old_entry = row(old.parent) + index;
                        self.add_matching_children(old.parent, old_entry, -was, least);
                        self.add_matching_children(node.parent, above + index, is, least);
                    }
                }
                _ => {}
            }
        }
        if concerns_children && !node.is_dead {
            tree.children(id).for_each(|child| self.enqueue(child));
        }

        let matches = self.truths[own + facts.len() - 1];
        let matches_per_copy = selector.molecule.map_or(1, |molecule| tree.holds(id, molecule));
        let share = if matches { copies.saturating_mul(matches_per_copy.into()) } else { 0 };
        self.total = self.total.wrapping_sub(old.share).wrapping_add(share);
        self.huge_shares =
            self.huge_shares + usize::from(share >= HUGE) - usize::from(old.share >= HUGE);
        let record = &mut self.records[id as usize];
        (record.parent, record.count, record.copies, record.share) =
            (node.parent, node.count, copies, share);
    }

    /// Changes the entry `at` of `matching_children`, and queues the parent if that crosses
    /// `least`.
    fn add_matching_children(&mut self, parent: NodeId, at: usize, change: i128, least: u64) {
        let before = self.matching_children[at];
        self.matching_children[at] = before + change;
        if (before >= least.into()) != (self.matching_children[at] >= least.into()) {
            self.enqueue(parent);
        }
    }
}
