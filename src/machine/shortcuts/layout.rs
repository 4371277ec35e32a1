//! The shape of the tree and its reactions, apart from where the machine keeps them.

use std::hash::BuildHasher;

use smallvec::SmallVec;

use crate::machine::reactions::{Bundle, Pool, Role};
use crate::machine::{Calculus, EntryId, Machine, NodeId, ROOT, Tree};

/// A node's place in [`in_order`]. `cow` hands species to other nodes, but while the shape holds
/// each keeps its position.
pub type Position = usize;

/// Parents before their children. Further in, the order of siblings decides which copy gets which
/// name. At the top it decides nothing, so there it is one that comes back with the same species.
pub fn in_order(tree: &Tree, mut each: impl FnMut(NodeId)) {
    let mut outermost: SmallVec<[NodeId; 32]> = tree.children(ROOT).collect();
    outermost.sort_by_key(|&id| (tree[id].label, tree[id].hash()));
    each(ROOT);
    outermost.iter().for_each(|&top| tree.subtree(top).for_each(&mut each));
}

/// Read again and again into the same memory.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// By position.
    pub nodes: Vec<NodeId>,
    /// By node. That of a dead one means nothing.
    positions: Vec<u32>,
    /// By their home's position, their link, and their reactants' positions.
    pub entries: Vec<EntryId>,
    /// Where these are equal, the same reactions have the same rates.
    pub signature: Vec<u64>,
}

impl Layout {
    /// False if no network can stand for the machine: a formula reads more than particles, or both of
    /// a bundle's cells.
    pub fn read<C: Calculus>(&mut self, machine: &Machine<C>) -> bool {
        let Machine { tree, reactions, calculus, .. } = machine;
        if calculus.kinds().has_tally_reader || calculus.kinds().has_any_particle_reader {
            return false;
        }
        self.positions.resize(self.positions.len().max(tree.capacity()), 0);
        self.nodes.clear();
        self.entries.clear();
        self.signature.clear();
        in_order(tree, |id| {
            self.positions[id as usize] = self.nodes.len() as u32;
            self.nodes.push(id);
            self.signature.push(u64::from(tree[id].label) << 32 | tree[id].children() as u64);
        });
        let position = |pool: &Pool, role: Role| {
            let member = pool.members.get(role.slot as usize);
            (member.map(|it| self.positions[it.node as usize]), role.offer)
        };
        for &(kind, pool) in self.nodes.iter().flat_map(|&id| &tree[id].pools) {
            let (pool, first) = (&reactions.pools[pool as usize], self.entries.len());
            if matches!(pool.bundle, Some(Bundle::Joint(_))) {
                return false;
            }
            self.signature.extend([pool.bundle.is_some().into(), calculus.rate(kind).to_bits()]);
            self.entries.extend_from_slice(&pool.entries);
            self.entries[first..].sort_unstable_by_key(|&entry| {
                let pair = reactions.queue.entries[entry as usize].pair;
                pair.map(|it| (position(pool, it.first), position(pool, it.second)))
            });
        }
        true
    }

    pub fn position(&self, id: NodeId) -> Position {
        self.positions[id as usize] as Position
    }

    pub fn hash(&self) -> u64 {
        rustc_hash::FxBuildHasher.hash_one(&self.signature)
    }

    /// About what reading it takes, in steps.
    pub fn cost(&self) -> i64 {
        1 + (self.nodes.len() + self.entries.len()) as i64 / 12
    }
}
