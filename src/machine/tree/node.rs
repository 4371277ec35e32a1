//! One species, and the compartment inside it.

use smallvec::SmallVec;

use crate::machine::ids::{KindId, Label, NodeId, Place, PoolId, ROOT};
use crate::machine::name::{Identity, Name};
use crate::machine::sparse_map::SparseMap;

/// Marks a missing child or sibling. The root's id can serve, since the root is never either.
pub(super) const NONE: NodeId = ROOT;

/// The fields that every step reads come first, so that they take few cache lines.
#[derive(Debug)]
#[repr(C)]
pub struct Node {
    pub label: Label,
    pub parent: NodeId,
    /// The number of instances in each copy of the parent.
    pub count: u64,
    /// The hash of one instance, as of the last `norm`.
    pub(in crate::machine) hash: u64,
    /// The sum of the hashes of its traits and of all that is directly inside. With a sum, order does
    /// not matter and a change is one addition.
    pub(in crate::machine) contents_hash: u64,
    /// The next node in the same chain of the tree's index.
    pub(super) next_in_chain: NodeId,
    pub(super) children: u32,
    /// An upper bound on the depth of what is inside.
    pub(super) height: u16,

    pub is_dead: bool,
    /// Whether the node has changed since `hash` was worked out.
    pub(super) is_stale: bool,
    /// Whether its children, except for stale ones, are in the tree's index.
    pub(super) is_indexed: bool,
    /// Whether it is a remainder that still shares its original's contents.
    pub(super) awaits_dup: bool,
    /// Whether it is in the tree's list of touched nodes.
    pub(super) is_touched: bool,
    pub(in crate::machine) dirty: DirtyFlags,

    /// Its place in a pool of its parent, for each group of offers that its label makes. Only the
    /// reactions write this and `pools`, except that `dup` hands both over to the remainder.
    pub(in crate::machine) places: SmallVec<[Place; 2]>,

    pub(super) first_child: NodeId,
    pub(super) next: NodeId,
    /// The previous sibling. A first child points to the last one.
    pub(super) previous: NodeId,
    /// The number of children that `norm` must deal with before this node.
    pub(super) stale_children: u32,
    pub identity: Identity,
    /// The pools of the compartment inside, sorted by kind.
    pub(in crate::machine) pools: SmallVec<[(KindId, PoolId); 2]>,
    /// Its particles, unless the tree keeps them in a table. A particle that has run out keeps its
    /// entry, so that it is cheap for it to come back.
    pub(super) listed: SparseMap<u64>,
}

/// What two instances must have in common to be congruent, before their traits and contents are
/// compared. Whatever compares or hashes compartments, in `norm` or in a fast path, goes through it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Head {
    pub(super) label: Label,
    /// The number of species of compartment directly inside.
    pub(super) children: u32,
}

/// What the tree tells the reactions about a node.
///
/// An edit lists the node in [`super::Tree::touched`] and sets these flags, or it lists a particle
/// in [`super::Tree::changed_particles`]. At the end of the step the reactions go through both lists
/// and clear the flags. A touched node that is dead simply leaves its pools.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DirtyFlags {
    /// The node must join its pools afresh. It is new, moved or relabelled, or `dup` has given its
    /// places away.
    pub needs_places: bool,
    /// Its label has changed, which matters to the pools inside it.
    pub has_new_label: bool,
    /// Its traits have changed, which matters to the pools inside it.
    pub has_new_traits: bool,
    /// Its count has changed, which is a factor of its own reactions and of all those inside it.
    pub has_new_count: bool,
    /// `dup` has given it the places and pools of its original, and those do not know yet.
    pub has_taken_over: bool,
}

impl Node {
    #[inline]
    pub(super) fn new(label: Label, count: u64, identity: Identity) -> Self {
        Self {
            label,
            parent: ROOT,
            count,
            identity,
            is_dead: false,
            first_child: NONE,
            next: NONE,
            previous: NONE,
            children: 0,
            listed: SparseMap::default(),
            height: 0,
            hash: 0,
            contents_hash: 0,
            next_in_chain: NONE,
            stale_children: 0,
            is_stale: false,
            is_indexed: false,
            awaits_dup: false,
            is_touched: false,
            places: SmallVec::new(),
            pools: SmallVec::new(),
            dirty: DirtyFlags::default(),
        }
    }

    /// Does what [`Self::new`] does, but reuses the allocations of a dead node.
    #[inline]
    pub(super) fn renew(&mut self, label: Label, count: u64, identity: Identity) {
        (self.label, self.parent, self.count, self.identity) = (label, ROOT, count, identity);
        (self.first_child, self.next, self.previous, self.children) = (NONE, NONE, NONE, 0);
        (self.height, self.hash, self.contents_hash, self.stale_children) = (0, 0, 0, 0);
        (self.is_dead, self.is_stale, self.is_indexed, self.awaits_dup) =
            (false, false, false, false);
        (self.is_touched, self.dirty) = (false, DirtyFlags::default());
        self.listed.clear();
        self.places.clear();
        self.pools.clear();
    }

    pub fn name(&self) -> Name {
        self.identity.name
    }

    #[inline]
    pub(in crate::machine) fn head(&self) -> Head {
        Head { label: self.label, children: self.children }
    }

    pub fn first_child(&self) -> Option<NodeId> {
        (self.first_child != NONE).then_some(self.first_child)
    }

    pub fn next_sibling(&self) -> Option<NodeId> {
        (self.next != NONE).then_some(self.next)
    }

    /// The number of species of compartment directly inside.
    pub fn children(&self) -> usize {
        self.children as usize
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let spilled = |len: usize| if len > 2 { 8 * len + 16 } else { 0 };
        let particles = size_of_val(self.listed.entries());
        particles + particles.min(16) + spilled(self.places.len()) + spilled(self.pools.len())
    }
}

/// This is written out because checkpoints clone every node, and the `clone` of a `SmallVec` goes
/// element by element.
impl Clone for Node {
    fn clone(&self) -> Self {
        Self {
            listed: self.listed.clone(),
            places: SmallVec::from_slice(&self.places),
            pools: SmallVec::from_slice(&self.pools),
            ..*self
        }
    }
}
