//! The storage for tallies: running sums over the contents of each compartment.

use crate::machine::ids::{NodeId, ROOT};

/// A share is capped at this value, so that sums never overflow. A sum that reaches it is not exact.
pub const HUGE: u128 = 1 << 96;

/// Each sum of a node is the total of the shares that its children have added to it.
#[derive(Clone, Debug, Default)]
pub struct TallySums {
    /// The number of sums that each node has.
    pub(in crate::machine) width: usize,
    /// The sums of each node, one node after the other.
    pub(super) sums: Vec<u128>,
    /// What each node has added to the sums of its owner, in the same layout.
    pub(in crate::machine) shares: Vec<u128>,
    /// For each node, the node to whose sums it has added. That is its parent as of the last update.
    pub(in crate::machine) owners: Vec<NodeId>,
    /// The nodes and tallies whose shares must be worked out again.
    pub(super) pending: Vec<(NodeId, u32)>,
    /// The nodes and tallies in which the last update changed some child's share.
    pub(super) changed: Vec<(NodeId, u32)>,
    pub(super) scratch: Vec<u128>,
}

impl TallySums {
    pub(super) fn heap_bytes(&self) -> usize {
        2 * size_of_val(&self.sums[..]) + size_of_val(&self.owners[..])
    }

    pub(super) fn clear(&mut self) {
        self.sums.clear();
        self.shares.clear();
        self.owners.clear();
    }

    pub(super) fn make_room(&mut self, nodes: usize, width: usize) {
        if self.owners.len() < nodes {
            self.width = width;
            self.owners.resize(nodes, ROOT);
            self.sums.resize(nodes * width, 0);
            self.shares.resize(nodes * width, 0);
        }
    }

    /// Replaces a node's share in one sum of its owner, and returns whether it has changed.
    pub(super) fn set_share(&mut self, id: NodeId, sum: usize, share: u128) -> bool {
        let old = std::mem::replace(&mut self.shares[id as usize * self.width + sum], share);
        let total = &mut self.sums[self.owners[id as usize] as usize * self.width + sum];
        *total = *total - old + share;
        old != share
    }

    /// Notes that a node's share in a tally has changed, so that its owner's share may change too.
    pub(super) fn note_change(&mut self, id: NodeId, tally: u32) {
        let owner = self.owners[id as usize];
        self.pending.push((owner, tally));
        if self.changed.last() != Some(&(owner, tally)) {
            self.changed.push((owner, tally));
        }
    }
}
