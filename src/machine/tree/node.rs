//! One species, and the compartment inside it.

use smallvec::SmallVec;

use crate::machine::by_particle::ByParticle;
use crate::machine::reactions::{Place, PoolId};
use crate::machine::{Identity, KindId, Label, Name};

pub type NodeId = u32;

pub const ROOT: NodeId = 0;
/// The root is nobody's child or sibling.
pub(super) const NONE: NodeId = ROOT;

/// What every step reads comes first, so that it takes few cache lines.
#[derive(Debug)]
#[repr(C)]
pub struct Node {
    pub label: Label,
    pub parent: NodeId,
    /// Per copy of the parent.
    pub count: u64,
    pub(super) hash: u64,
    /// The sum of the hashes of all that is inside, so order does not matter and a change is one
    /// addition.
    pub(super) contents_hash: u64,
    /// In its chain of the index.
    pub(super) next_filed: NodeId,
    pub(super) children: u32,
    /// At least the depth of what is inside.
    pub(super) height: u16,

    pub is_dead: bool,
    /// Whether it has changed since `hash` was worked out.
    pub(super) is_stale: bool,
    /// Whether its children, unless stale, are in the tree's index.
    pub(super) is_indexed: bool,
    /// Whether it is a remainder that still shares its original's contents.
    pub(super) awaits_dup: bool,
    /// Whether it is in the tree's list of touched nodes.
    pub(super) is_touched: bool,
    pub(in crate::machine) news: News,
    /// Set only if the pools of its places draw in that order, as they mostly do.
    pub(in crate::machine) has_ordered_places: bool,
    /// Set only if it has the same slot in all of them, as it does among cells of one kind.
    pub(in crate::machine) has_one_slot: bool,

    /// Its place in the parent's pools, for each of its label's groups of offers. This and `pools`
    /// are the reactions' to write; the tree only hands them over in `dup`.
    pub(in crate::machine) places: SmallVec<[Place; 2]>,

    pub(super) first_child: NodeId,
    pub(super) next: NodeId,
    /// For a first child, the last one.
    pub(super) previous: NodeId,
    /// For `norm`, which works from the inside out.
    pub(super) stale_children: u32,
    pub identity: Identity,
    /// The pools of the compartment inside, by link.
    pub(in crate::machine) pools: SmallVec<[(KindId, PoolId); 2]>,
    /// Its particles, unless the tree has a table of them. A kind that has run out keeps its place,
    /// so that it is cheap to come back.
    pub(super) listed: ByParticle<u64>,
}

/// What the tree tells the reactions about a node.
///
/// This is the whole protocol between the two. An edit lists the node in [`super::Tree::touched`]
/// and says here what has happened to it, or lists a particle in `changed_particles`. At the end of
/// the step the reactions go through both lists, and take the news, which leaves it blank. A
/// touched node that is dead just leaves its pools.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct News {
    /// It is new, moved or relabelled, or `dup` has given its places away: it joins pools anew.
    pub needs_places: bool,
    /// The pools inside it have another host.
    pub has_new_label: bool,
    /// Its own reactions, and all those inside it, have another factor.
    pub has_new_count: bool,
    /// `dup` gave it the places and pools of the node that it copies, and they must learn of it.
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
            listed: ByParticle::default(),
            height: 0,
            hash: 0,
            contents_hash: 0,
            next_filed: NONE,
            stale_children: 0,
            is_stale: false,
            is_indexed: false,
            awaits_dup: false,
            is_touched: false,
            places: SmallVec::new(),
            pools: SmallVec::new(),
            news: News::default(),
            has_ordered_places: false,
            has_one_slot: false,
        }
    }

    /// [`Self::new`] in the memory of a dead node, which has left its pools.
    #[inline]
    pub(super) fn renew(&mut self, label: Label, count: u64, identity: Identity) {
        (self.label, self.parent, self.count, self.identity) = (label, ROOT, count, identity);
        (self.first_child, self.next, self.previous, self.children) = (NONE, NONE, NONE, 0);
        (self.height, self.hash, self.contents_hash, self.stale_children) = (0, 0, 0, 0);
        (self.is_dead, self.is_stale, self.is_indexed, self.awaits_dup) =
            (false, false, false, false);
        (self.is_touched, self.news) = (false, News::default());
        self.listed.clear();
        self.has_one_slot = false;
        self.places.clear();
        self.pools.clear();
    }

    pub fn name(&self) -> Name {
        self.identity.name
    }

    /// Of its label and contents, as of the last `norm`.
    pub(in crate::machine) fn hash(&self) -> u64 {
        self.hash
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

/// `SmallVec`'s own `clone` goes element by element, and checkpoints clone every node.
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
