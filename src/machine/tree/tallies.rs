//! Running totals of what is inside each compartment, for the formulas that count it.
//!
//! A compartment's sum is that of its children's shares, and a share follows from the child and
//! its own sums. So a change climbs towards the root, for as long as it makes a difference.

use super::{NodeId, ROOT, Tree};
use crate::machine::Calculus;

/// A share is cut to this, so that sums never overflow. One that reaches it is not exact.
pub const HUGE: u128 = 1 << 96;

#[derive(Clone, Debug, Default)]
pub struct Tallies {
    /// The number of sums that each node has.
    width: usize,
    /// By node, then by sum.
    sums: Vec<u128>,
    /// What each node has added to the sums of `creditors[node]`.
    shares: Vec<u128>,
    creditors: Vec<NodeId>,
    /// Nodes and tallies: those to look at again, and those in which some share has changed.
    waiting: Vec<(NodeId, u32)>,
    changed: Vec<(NodeId, u32)>,
    scratch: Vec<u128>,
}

impl Tallies {
    pub(super) fn heap_bytes(&self) -> usize {
        2 * size_of_val(&self.sums[..]) + size_of_val(&self.creditors[..])
    }

    pub(super) fn clear(&mut self) {
        self.sums.clear();
        self.shares.clear();
        self.creditors.clear();
    }

    /// Whether the share was another.
    fn set_share(&mut self, id: NodeId, sum: usize, share: u128) -> bool {
        let old = std::mem::replace(&mut self.shares[id as usize * self.width + sum], share);
        let total = &mut self.sums[self.creditors[id as usize] as usize * self.width + sum];
        *total = *total - old + share;
        old != share
    }

    fn note_change(&mut self, id: NodeId, tally: u32) {
        let creditor = self.creditors[id as usize];
        self.waiting.push((creditor, tally));
        if self.changed.last() != Some(&(creditor, tally)) {
            self.changed.push((creditor, tally));
        }
    }
}

impl Tree {
    #[inline]
    pub fn sum(&self, id: NodeId, sum: usize) -> u128 {
        self.tallies.sums[id as usize * self.tallies.width + sum]
    }

    pub(in crate::machine) fn changed_tallies(&self) -> &[(NodeId, u32)] {
        &self.tallies.changed
    }

    /// An instance has gone from one species to a sibling, and counts for as much as it did, so it
    /// takes its share along. False where that still takes [`Self::update_tallies`].
    #[inline]
    pub(in crate::machine) fn hand_on_share(&mut self, [from, to]: [NodeId; 2]) -> bool {
        let (node, tallies) = (&self.nodes[from as usize], &mut self.tallies);
        let (instances, width) = (node.count + u64::from(!node.is_dead), tallies.width);
        let Some(creditor) = tallies.creditors.get_mut(to as usize) else { return false };
        *creditor = node.parent;
        for sum in 0..width {
            let [left, joined] = [from, to].map(|id| id as usize * width + sum);
            let shares = &mut tallies.shares;
            if shares[left] | shares[joined] > u64::MAX.into() {
                return false;
            }
            let share = u128::from(shares[left] as u64 / instances);
            (shares[left], shares[joined]) = (shares[left] - share, shares[joined] + share);
        }
        true
    }

    pub(in crate::machine) fn update_tallies<C: Calculus>(&mut self, calculus: &C) {
        let (kinds, tallies) = (calculus.kinds(), &mut self.tallies);
        tallies.changed.clear();
        if tallies.creditors.len() < self.nodes.len() {
            tallies.width = kinds.tallies.last().map_or(0, |last| last.end);
            tallies.creditors.resize(self.nodes.len(), ROOT);
            tallies.sums.resize(self.nodes.len() * tallies.width, 0);
            tallies.shares.resize(self.nodes.len() * tallies.width, 0);
        }
        for &id in &self.touched {
            let node = &self.nodes[id as usize];
            let has_left = node.is_dead || node.parent != tallies.creditors[id as usize];
            for (sums, tally) in kinds.tallies.iter().zip(0..) {
                if has_left && sums.clone().filter(|&sum| tallies.set_share(id, sum, 0)).count() > 0
                {
                    tallies.note_change(id, tally);
                }
                tallies.waiting.push((id, tally));
            }
            tallies.creditors[id as usize] = node.parent;
        }
        for &(id, particle) in &self.changed_particles {
            tallies
                .waiting
                .extend(kinds.tally_readers.all(particle).iter().map(|&tally| (id, tally)));
        }
        let mut shares = std::mem::take(&mut tallies.scratch);
        while let Some((id, tally)) = self.tallies.waiting.pop() {
            if id == ROOT || self[id].is_dead {
                continue;
            }
            let (sums, count) = (kinds.tallies[tally as usize].clone(), self[id].count);
            shares.resize(sums.len(), 0);
            calculus.contribution(self, tally as usize, id, &mut shares);
            let is_new = |&(sum, share): &(usize, &u128)| {
                self.tallies.set_share(id, sum, share.saturating_mul(count.into()).min(HUGE))
            };
            if sums.zip(&shares).filter(is_new).count() > 0 {
                self.tallies.note_change(id, tally);
            }
        }
        self.tallies.scratch = shares;
    }

    /// Whether the sums are what they would be if worked out from nothing.
    pub(in crate::machine) fn has_right_tallies<C: Calculus>(&self, calculus: &C) -> bool {
        if calculus.kinds().tallies.is_empty() {
            return true;
        }
        let touched = self.subtree(ROOT).collect();
        let mut afresh = Self { tallies: Tallies::default(), touched, ..self.clone() };
        afresh.update_tallies(calculus);
        afresh.tallies.sums == self.tallies.sums
    }
}
