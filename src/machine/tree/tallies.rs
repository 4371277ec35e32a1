//! Keeping the tallies up to date.
//!
//! A child's share in its parent's sums follows from the child and from its own sums. So a change
//! climbs towards the root for as long as it makes a difference.

use super::Tree;
use super::sums::{HUGE, TallySums};
use crate::machine::calculus::Kinetics;
use crate::machine::ids::{NodeId, ROOT};
use crate::machine::quantity::Quantity;

impl Tree {
    /// One of a node's running sums, by its index among those of all tallies.
    #[inline]
    pub fn sum(&self, id: NodeId, sum: usize) -> u128 {
        self.tallies.sums[id as usize * self.tallies.width + sum]
    }

    /// The nodes and tallies in which the last update changed some child's share.
    pub(in crate::machine) fn changed_tallies(&self) -> &[(NodeId, u32)] {
        &self.tallies.changed
    }

    /// Brings the sums up to date with the nodes and particles that the step has touched.
    #[inline]
    pub(in crate::machine) fn update_tallies(&mut self, calculus: &impl Kinetics) {
        if let Some(last) = calculus.kinds().tallies.last() {
            self.tallies.make_room(self.nodes.len(), last.sums.end);
            self.list_pending_shares(calculus);
            self.update_pending_shares(calculus);
        }
    }

    /// A node that has died or moved also takes its shares back from its old parent here.
    fn list_pending_shares(&mut self, calculus: &impl Kinetics) {
        let (kinds, tallies) = (calculus.kinds(), &mut self.tallies);
        tallies.changed.clear();
        for &id in &self.touched {
            let node = &self.nodes[id as usize];
            let has_left = node.is_dead || node.parent != tallies.owners[id as usize];
            for (tally, index) in kinds.tallies.iter().zip(0..) {
                let sums = tally.sums.clone();
                if has_left && sums.filter(|&sum| tallies.set_share(id, sum, 0)).count() > 0 {
                    tallies.note_change(id, index);
                }
                tallies.pending.push((id, index));
            }
            tallies.owners[id as usize] = node.parent;
        }
        for &(id, particle) in &self.changed_particles {
            let readers = kinds.tally_readers.of(Quantity::Particle(particle));
            tallies.pending.extend(readers.iter().map(|&tally| (id, tally)));
        }
    }

    fn update_pending_shares(&mut self, calculus: &impl Kinetics) {
        let mut shares = std::mem::take(&mut self.tallies.scratch);
        while let Some((id, tally)) = self.tallies.pending.pop() {
            if id == ROOT || self[id].is_dead {
                continue;
            }
            let (sums, count) =
                (calculus.kinds().tallies[tally as usize].sums.clone(), self[id].count);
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

    /// Whether the sums equal those that would be worked out from nothing.
    pub(in crate::machine) fn has_right_tallies(&self, calculus: &impl Kinetics) -> bool {
        if calculus.kinds().tallies.is_empty() {
            return true;
        }
        let touched = self.subtree(ROOT).collect();
        let mut afresh = Self { tallies: TallySums::default(), touched, ..self.clone() };
        afresh.update_tallies(calculus);
        afresh.tallies.sums == self.tallies.sums
    }
}
