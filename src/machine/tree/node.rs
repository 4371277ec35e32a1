//! One species, and the compartment inside it.

use smallvec::SmallVec;

use crate::machine::by_particle::ByParticle;
use crate::machine::reactions::{Place, PoolId};
use crate::machine::{Identity, Label, LinkId, Name, Particle};

pub type NodeId = u32;

pub const ROOT: NodeId = 0;
/// The root is nobody's child or sibling.
pub(super) const NONE: NodeId = ROOT;

#[derive(Debug)]
pub struct Node {
    pub label: Label,
    pub parent: NodeId,
    /// Per copy of the parent.
    pub count: u64,
    pub identity: Identity,
    pub is_dead: bool,

    pub(super) first_child: NodeId,
    pub(super) next: NodeId,
    /// For a first child, the last one.
    pub(super) previous: NodeId,
    pub(super) children: u32,
    /// A kind that has run out keeps its place, so that it is cheap to come back.
    pub(super) particles: ByParticle<u64>,
    /// At least the depth of what is inside.
    pub(super) height: u16,

    pub(super) hash: u64,
    /// The sum of the hashes of all that is inside, so order does not matter and a change is one
    /// addition.
    pub(super) contents_hash: u64,
    pub(super) loose_children: u32,
    pub(super) is_loose: bool,
    /// Whether its children, unless loose, are in the tree's index.
    pub(super) is_indexed: bool,
    pub(super) is_hollow: bool,
    pub(super) is_touched: bool,

    /// Its place in the parent's pools, for each of its label's seats.
    pub(in crate::machine) places: SmallVec<[Place; 2]>,
    /// The pools of the compartment inside, by link.
    pub(in crate::machine) pools: SmallVec<[(LinkId, PoolId); 2]>,
    /// Set when `places` no longer fits the label or the parent.
    pub(in crate::machine) is_displaced: bool,
    pub(in crate::machine) is_relabelled: bool,
    pub(in crate::machine) is_recounted: bool,
    /// Set when `dup` gave it the places and pools of the node that it copies.
    pub(in crate::machine) is_heir: bool,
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
            particles: ByParticle::default(),
            height: 0,
            hash: 0,
            contents_hash: 0,
            loose_children: 0,
            is_loose: false,
            is_indexed: false,
            is_hollow: false,
            is_touched: false,
            places: SmallVec::new(),
            pools: SmallVec::new(),
            is_displaced: false,
            is_relabelled: false,
            is_recounted: false,
            is_heir: false,
        }
    }

    pub fn name(&self) -> Name {
        self.identity.name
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

    pub fn particles(&self) -> impl Iterator<Item = (Particle, u64)> + Clone {
        self.particles.entries().iter().copied().filter(|&(_, count)| count > 0)
    }

    #[inline]
    pub fn holds(&self, particle: Particle) -> u64 {
        self.particles.get(particle).copied().unwrap_or(0)
    }

    pub fn is_empty(&self) -> bool {
        self.children == 0 && self.particles().next().is_none()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let spilled = |len: usize| if len > 2 { 8 * len + 16 } else { 0 };
        let particles = size_of_val(self.particles.entries());
        particles + particles.min(16) + spilled(self.places.len()) + spilled(self.pools.len())
    }
}

/// `SmallVec`'s own `clone` goes element by element, and checkpoints clone every node.
impl Clone for Node {
    fn clone(&self) -> Self {
        Self {
            particles: self.particles.clone(),
            places: SmallVec::from_slice(&self.places),
            pools: SmallVec::from_slice(&self.pools),
            ..*self
        }
    }
}
