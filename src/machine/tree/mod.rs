//! The paper's S: species, kept as the tree that their names describe.
//!
//! A node is a species together with the compartment inside it. An edit of the tree only sets dirty
//! flags on the nodes that it touches. The reactions catch up once, at the end of the step.

mod congruence;
mod cow;
mod edit;
mod hash;
mod index;
mod node;
mod norm;
mod particles;
mod preorder;
mod sums;
mod table;
mod tallies;
mod trait_table;
mod traits;
mod transfers;

use std::ops::{Index, IndexMut};

pub use self::hash::hash_of_particles;
use self::index::ChildIndex;
pub use self::node::{Head, Node};
pub use self::preorder::PreorderNode;
pub use self::sums::HUGE;
use self::sums::TallySums;
use self::table::ParticleTable;
use self::trait_table::TraitTable;
pub use self::transfers::{Link, Party, Transfer, Transfers};
use super::ids::{Label, NodeId, Particle, ROOT, TOP};
use super::journal::{Change, Record, Was};
use super::name::{Identity, Name, Origin};
use super::sharing::Sharing;
use crate::number::Number;

#[derive(Clone, Debug)]
pub struct Tree {
    /// The arena of nodes, indexed by id. The ids of unused nodes are in `free`.
    nodes: Vec<Node>,
    free: Vec<NodeId>,
    pub(super) table: ParticleTable,
    trait_table: TraitTable,
    pub(super) tallies: TallySums,
    pub(super) index: ChildIndex,
    sharing: Sharing,
    /// The number of species: one for each compartment, and one for each particle that it holds.
    species: usize,
    pub max_species: usize,
    pub(super) next_name: u64,
    /// The number of steps taken.
    pub(super) step: u64,
    pub(super) highest: HighestCounts,

    /// The nodes that the last step changed, made or removed.
    touched: Vec<NodeId>,
    /// The particles whose number the last step changed.
    changed_particles: Vec<(NodeId, Particle)>,
    /// The remainders that wait for `dup`, as pairs of an original and its remainder.
    awaiting_dup: Vec<(NodeId, NodeId)>,
    /// The bare nodes that may have become empty, for [`Self::collect`] to look at.
    maybe_empty: Vec<NodeId>,
    /// In flat mode, the species that a reaction has left with more than one instance.
    multiplied: Vec<NodeId>,
    /// The nodes whose hash is stale, and which may have become congruent to a sibling. `norm`
    /// empties this list, so it is empty between steps.
    stale: Vec<NodeId>,
    /// Scratch space for `norm`: the pairs of nodes that correspond in two congruent subtrees.
    matched: Vec<(NodeId, NodeId)>,
    /// How many splits and merges the last step made.
    pub splits: u32,
    pub merges: u32,
    /// The record of the last step, if it was watched.
    pub(super) journal: Option<Vec<Record>>,
    /// These are out of date unless there is a journal.
    transfers: Transfers,
}

/// Upper bounds on the counts in a tree, which show cheaply that a step cannot overflow.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct HighestCounts {
    pub instances: u64,
    pub particles: u64,
}

impl HighestCounts {
    #[inline]
    pub fn either(self) -> u64 {
        self.instances.max(self.particles)
    }
}

impl Index<NodeId> for Tree {
    type Output = Node;
    #[inline]
    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }
}

impl IndexMut<NodeId> for Tree {
    #[inline]
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id as usize]
    }
}

impl Tree {
    /// Makes a tree that has only its root, for the given numbers of kinds of particle and of traits.
    pub fn new(sharing: Sharing, (particles, traits): (usize, usize), max_species: usize) -> Self {
        let mut tree = Self {
            nodes: vec![Node::new(TOP, 1, Identity::default())],
            table: ParticleTable::new(particles),
            trait_table: TraitTable::new(traits),
            free: Vec::new(),
            sharing,
            species: 0,
            max_species,
            next_name: 1,
            step: 0,
            highest: HighestCounts::default(),
            touched: Vec::new(),
            changed_particles: Vec::new(),
            awaiting_dup: Vec::new(),
            maybe_empty: Vec::new(),
            multiplied: Vec::new(),
            tallies: TallySums::default(),
            stale: Vec::new(),
            index: ChildIndex::default(),
            matched: Vec::new(),
            splits: 0,
            merges: 0,
            journal: None,
            transfers: Transfers::default(),
        };
        tree.mark_for_joining(ROOT);
        tree
    }

    pub fn sharing(&self) -> Sharing {
        self.sharing
    }

    pub fn steps(&self) -> u64 {
        self.step
    }

    pub fn species(&self) -> usize {
        self.species
    }

    /// One more than the highest node id.
    pub fn capacity(&self) -> usize {
        self.nodes.len()
    }

    pub fn touched(&self) -> &[NodeId] {
        &self.touched
    }

    pub fn changed_particles(&self) -> &[(NodeId, Particle)] {
        &self.changed_particles
    }

    /// What the last step did. It is empty unless the step was watched.
    pub fn journal(&self) -> &[Record] {
        self.journal.as_deref().unwrap_or_default()
    }

    /// Whether the name has been given to a compartment, now or in the past.
    pub fn has_issued(&self, name: Name) -> bool {
        name.0 < self.next_name
    }

    pub fn find(&self, name: Name) -> Option<NodeId> {
        self.live().find(|&id| self[id].name() == name)
    }

    /// Every node including the root, in no meaningful order.
    pub fn live(&self) -> impl Iterator<Item = NodeId> {
        (0..).zip(&self.nodes).filter(|(_, node)| !node.is_dead).map(|(id, _)| id)
    }

    pub fn children(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(self[id].first_child(), |&child| self[child].next_sibling())
    }

    pub fn last_child(&self, id: NodeId) -> Option<NodeId> {
        self[id].first_child().map(|first| self[first].previous)
    }

    /// The node `id`, its parent, and so on outward, without the root.
    pub fn ancestry(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(id), |&id| Some(self[id].parent)).take_while(|&id| id != ROOT)
    }

    /// The node `top` and everything inside it, in preorder.
    pub fn subtree(&self, top: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(top), move |&id| self.next_in_subtree(top, id))
    }

    #[inline]
    pub(super) fn next_in_subtree(&self, top: NodeId, mut id: NodeId) -> Option<NodeId> {
        let mut next = self[id].first_child();
        while next.is_none() && id != top {
            next = self[id].next_sibling();
            id = self[id].parent;
        }
        next
    }

    /// The node that stores the contents of `id`. That is `id` itself, except that between `cow` and
    /// `dup` a remainder shares the contents of its original.
    pub fn contents_of(&self, id: NodeId) -> NodeId {
        let shared = self.awaiting_dup.iter().find(|(_, remainder)| *remainder == id);
        shared.map_or(id, |&(original, _)| original)
    }

    /// How many instances of this compartment the whole system has.
    #[inline]
    pub fn copies(&self, id: NodeId) -> f64 {
        self.ancestry(id).map(|id| self[id].count as i64 as f64).product()
    }

    /// The same as [`Self::copies`], but exact to the last digit.
    pub fn instances(&self, id: NodeId) -> Number {
        self.instances_of_contents(self[id].parent) * self[id].count.into()
    }

    /// How many times the whole system has what is inside `id`, counting the remainders that share
    /// it between `cow` and `dup`.
    pub fn instances_of_contents(&self, id: NodeId) -> Number {
        let sharers =
            |id: NodeId| self.awaiting_dup.iter().filter(move |(original, _)| *original == id);
        let with_sharers =
            |id| self[id].count + sharers(id).map(|&(_, it)| self[it].count).sum::<u64>();
        self.ancestry(id)
            .map(with_sharers)
            .fold(Number::ONE, |product, count| product * count.into())
    }

    pub fn subtree_species(&self, top: NodeId) -> usize {
        self.subtree(top).map(|id| 1 + self.particle_kinds(id)).sum()
    }

    /// An upper bound on the depth of the deepest compartment.
    pub(super) fn depth_bound(&self) -> usize {
        self[ROOT].height.into()
    }

    /// Walks the tree to make [`Self::depth_bound`] exact, and returns it.
    pub(super) fn measure_depth(&mut self) -> usize {
        let order: Vec<_> = self.subtree(ROOT).collect();
        order.iter().for_each(|&id| self[id].height = 0);
        for &id in order[1..].iter().rev() {
            let (parent, height) = (self[id].parent, self[id].height + 1);
            self[parent].height = self[parent].height.max(height);
        }
        self.depth_bound()
    }

    /// Walks the tree to make the bounds in `highest` exact.
    pub(super) fn measure_highest(&mut self) {
        let particles = self.live().flat_map(|id| self.particles(id)).map(|(_, count)| count).max();
        let instances = self.live().map(|id| self[id].count).max();
        self.highest =
            HighestCounts { instances: instances.unwrap_or(0), particles: particles.unwrap_or(0) };
    }

    /// The number of compartments, counting those that the last step removed.
    pub(super) fn nodes_in_use(&self) -> usize {
        self.nodes.len() - self.free.len()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let per_node: usize = self.nodes.iter().map(Node::heap_bytes).sum();
        size_of_val(&self.nodes[..])
            + per_node
            + self.table.heap_bytes()
            + self.trait_table.heap_bytes()
            + self.tallies.heap_bytes()
            + self.index.heap_bytes()
            + size_of_val(&self.free[..])
    }

    /// Clears the notes on the last step. Its dead nodes are only freed now, so that an id means one
    /// node throughout a step, and for whoever reads [`Self::touched`] after it.
    #[inline]
    pub(super) fn forget_last_step(&mut self) {
        while let Some(id) = self.touched.pop() {
            let node = &mut self.nodes[id as usize];
            node.is_touched = false;
            if node.is_dead {
                self.free.push(id);
            }
        }
        self.changed_particles.clear();
        (self.splits, self.merges) = (0, 0);
    }

    /// Frees the notes that were taken while the tree was built, since they list every node.
    pub(super) fn forget_changes(&mut self) {
        self.forget_last_step();
        (self.touched, self.changed_particles, self.stale) = Default::default();
    }

    /// Removes all but the root, and keeps the allocations. The tree must have no pools.
    pub(super) fn clear(&mut self) {
        self.nodes.truncate(1);
        self.table.clear();
        let mut listed = std::mem::take(&mut self[ROOT].listed);
        listed.reset();
        self[ROOT] = Node { listed, ..Node::new(TOP, 1, Identity::default()) };
        self.touched.clear();
        self.changed_particles.clear();
        self.maybe_empty.clear();
        self.tallies.clear();
        (self.species, self.next_name) = (0, 1);
    }

    pub(super) fn fresh_identity(&mut self, origin: Origin) -> Identity {
        self.next_name += 1;
        Identity { name: Name(self.next_name - 1), born: self.step, origin }
    }

    /// Makes a node that is not attached to the tree yet.
    #[inline]
    pub(super) fn allocate(&mut self, label: Label, count: u64, identity: Identity) -> NodeId {
        let id = if let Some(id) = self.free.pop() {
            self[id].renew(label, count, identity);
            self.table.clear_row(id);
            id
        } else {
            self.grow();
            self.nodes.push(Node::new(label, count, identity));
            self.table.add_row(self.nodes.capacity());
            if self.sharing == Sharing::Norm {
                self.index.make_room(&mut self.nodes);
            }
            (self.nodes.len() - 1) as NodeId
        };
        self.trait_table.clear_row(id);
        self.species += 1;
        self.touch(id);
        id
    }

    /// Doubles the arena, but not far past what the species limit can fill.
    fn grow(&mut self) {
        let len = self.nodes.len();
        if len == self.nodes.capacity() {
            let to_limit = (self.max_species + 2).saturating_sub(len).max(len / 16 + 1);
            self.nodes.reserve_exact(len.min(to_limit));
        }
    }

    #[inline]
    fn touch(&mut self, id: NodeId) {
        if !std::mem::replace(&mut self[id].is_touched, true) {
            self.touched.push(id);
        }
    }

    #[inline]
    fn record(&mut self, id: NodeId, change: Change) {
        if let Some(journal) = &mut self.journal {
            let Node { label, count, parent, identity, .. } = self.nodes[id as usize];
            let parent = self.nodes[parent as usize].name();
            journal.push(Record { was: Was { name: identity.name, parent, label, count }, change });
        }
    }
}
