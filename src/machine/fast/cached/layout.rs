//! The shape of the tree and of its reactions, apart from where the machine happens to store them.

use smallvec::SmallVec;

use crate::machine::calculus::Calculus;
use crate::machine::ids::{EntryIndex, NodeId, ROOT};
use crate::machine::kinds::Timing;
use crate::machine::quantity::Quantity;
use crate::machine::reactions::{QueuedPool, Role};
use crate::machine::state::Machine;
use crate::machine::tree::{Head, Tree};
use crate::sorting::Sorting;

/// A node's place in [`in_order`]. `cow` hands species to other nodes, but while the shape holds,
/// each species keeps its position.
pub type Position = usize;

/// Visits the nodes in preorder, with the children of the root sorted.
///
/// Further in, the order of siblings decides which copy gets which name, so it is part of the shape.
/// At the top it decides nothing, and sorting lets the same species be recognised in any order.
pub fn in_order(tree: &Tree, mut each: impl FnMut(NodeId)) {
    let mut outermost: SmallVec<[NodeId; 32]> = tree.children(ROOT).collect();
    outermost.order_by_key(|&id| (tree[id].label, tree[id].hash));
    each(ROOT);
    outermost.iter().for_each(|&top| tree.subtree(top).for_each(&mut each));
}

/// Two machines with equal signatures have the same reactions with the same rates.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    /// The head of the node at each position.
    heads: Vec<Head>,
    /// For each pool, whether it is a bundle, and the bits of its rate.
    pools: Vec<(bool, u64)>,
}

impl Signature {
    pub fn len(&self) -> usize {
        self.heads.len() + 2 * self.pools.len()
    }
}

#[derive(Debug, Default)]
pub struct Layout {
    /// The node at each position.
    pub nodes: Vec<NodeId>,
    /// The position of each live node, by its id.
    positions: Vec<u32>,
    /// The entries, sorted by the position of their home, their kind and their reactants' positions.
    pub entries: Vec<EntryIndex>,
    pub signature: Signature,
    /// Whether a network can follow all that the kinds read, once that has been looked at.
    knows_reads: Option<bool>,
}

/// Whether a network can follow a quantity that a propensity reads.
fn knows_read(quantity: Quantity) -> bool {
    match quantity {
        // A network has a value for each particle that is read, and labels are part of the shape.
        Quantity::Particle(_) | Quantity::Label => true,
        Quantity::AllParticles | Quantity::Tally(_) | Quantity::Traits => false,
    }
}

/// Whether a network can stand for a pool of this timing.
fn knows_timing(timing: Timing) -> bool {
    match timing {
        // The bounds on a varying rate are like any formula for as long as their window lasts.
        Timing::Rate | Timing::VaryingRate => true,
        Timing::Condition | Timing::Deadline | Timing::Scheduled => false,
    }
}

impl Layout {
    /// Reads the machine's shape. Returns false if no network can stand for the machine.
    pub fn read<C: Calculus>(&mut self, machine: &Machine<C>) -> bool {
        let Machine { tree, reactions, calculus, .. } = machine;
        let mut reads = calculus.kinds().all.iter().flat_map(|kind| &kind.reads).flatten();
        // Traits decide which species merge even where nothing reads them, and the shape leaves them out.
        let knows_all = || calculus.trait_count() == 0 && reads.all(|&read| knows_read(read));
        if !*self.knows_reads.get_or_insert_with(knows_all) {
            return false;
        }
        self.positions.resize(self.positions.len().max(tree.capacity()), 0);
        self.nodes.clear();
        self.entries.clear();
        self.signature.heads.clear();
        self.signature.pools.clear();
        in_order(tree, |id| {
            self.positions[id as usize] = self.nodes.len() as u32;
            self.nodes.push(id);
            self.signature.heads.push(tree[id].head());
        });
        for &(kind, id) in self.nodes.iter().flat_map(|&id| &tree[id].pools) {
            let QueuedPool { pool, entries, bundle, .. } = &reactions.pools[id as usize];
            // Such a bundle has state of its own that only the general update keeps up.
            if (bundle.is_some() && pool.is_joint) || !knows_timing(pool.timing) {
                return false;
            }
            self.signature.pools.push((bundle.is_some(), calculus.rate(kind).to_bits()));
            let position = |role: Role| {
                let member = pool.members.get(role.slot as usize);
                (member.map(|it| self.positions[it.node as usize]), role.offer)
            };
            let first = self.entries.len();
            self.entries.extend_from_slice(entries);
            self.entries[first..].order_by_key(|&entry| {
                reactions.pair_of(entry).map(|pair| (position(pair.first), position(pair.second)))
            });
        }
        true
    }

    pub fn position(&self, id: NodeId) -> Position {
        self.positions[id as usize] as Position
    }

    /// Roughly what reading it costs, in steps.
    pub fn cost(&self) -> i64 {
        1 + (self.nodes.len() + self.entries.len()) as i64 / 12
    }
}
