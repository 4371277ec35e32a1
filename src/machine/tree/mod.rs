//! The paper's S: species, kept as the tree that their names describe.
//!
//! A node is a species together with its inner compartment. Changes are only noted here, as
//! [`node::News`]; the reactions catch up once, at the end of the step.

mod batch;
mod cow;
mod edit;
mod far;
mod index;
mod node;
mod norm;
mod particles;
mod preorder;
mod regroup;
mod tallies;

use std::ops::{Index, IndexMut};

pub use self::batch::Batch;
pub use self::far::{FAR, NEAR, fetch_all};
pub use self::node::{Node, NodeId, ROOT};
pub use self::norm::hash_of_particles;
pub use self::preorder::PreorderNode;
pub use self::tallies::HUGE;
use self::tallies::Tallies;
use super::journal::{Change, Record, Was};
use super::{Identity, Label, Name, Origin, Particle, Sharing};
use crate::number::Number;

#[derive(Clone, Debug)]
pub struct Tree {
    nodes: Vec<Node>,
    table: particles::Table,
    free: Vec<NodeId>,
    sharing: Sharing,
    /// Compartments and kinds of particle in them.
    species: usize,
    pub max_species: usize,
    pub(super) next_name: u64,
    pub(super) step: u64,
    /// At least the highest counts that there are, of compartments and of particles.
    pub(super) highest: (u64, u64),

    /// The nodes that the last step changed, made or removed.
    touched: Vec<NodeId>,
    /// The particles whose number the last step changed.
    changed_particles: Vec<(NodeId, Particle)>,
    /// Remainders that wait for `dup`, each after the node whose contents it shares.
    awaiting_dup: Vec<(NodeId, NodeId)>,
    maybe_empty: Vec<NodeId>,
    /// In flat mode, the species that a reaction has left with more than one instance.
    multiplied: Vec<NodeId>,
    tallies: Tallies,
    /// Nodes whose hash is stale, and which may have become congruent to a sibling.
    stale: Vec<NodeId>,
    index: index::Index,
    /// Scratch space for `norm`: the nodes that correspond in two congruent subtrees.
    matched: Vec<(NodeId, NodeId)>,
    /// How many splits and merges the last step made.
    pub splits: u32,
    pub merges: u32,
    pub(super) journal: Option<Vec<Record>>,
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
    /// For so many kinds of particle.
    pub(super) fn new(sharing: Sharing, kinds: usize, max_species: usize) -> Self {
        let mut tree = Self {
            nodes: vec![Node::new(super::TOP, 1, Identity::default())],
            table: particles::Table::new(kinds),
            free: Vec::new(),
            sharing,
            species: 0,
            max_species,
            next_name: 1,
            step: 0,
            highest: (0, 0),
            touched: Vec::new(),
            changed_particles: Vec::new(),
            awaiting_dup: Vec::new(),
            maybe_empty: Vec::new(),
            multiplied: Vec::new(),
            tallies: Tallies::default(),
            stale: Vec::new(),
            index: index::Index::default(),
            matched: Vec::new(),
            splits: 0,
            merges: 0,
            journal: None,
        };
        tree.displace(ROOT);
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

    /// What the last step did, if it was observed.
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

    /// Every node, the root too, in no meaningful order.
    pub fn live(&self) -> impl Iterator<Item = NodeId> {
        (0..).zip(&self.nodes).filter(|(_, node)| !node.is_dead).map(|(id, _)| id)
    }

    pub fn children(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(self[id].first_child(), |&child| self[child].next_sibling())
    }

    pub fn last_child(&self, id: NodeId) -> Option<NodeId> {
        self[id].first_child().map(|first| self[first].previous)
    }

    /// `id`, its parent, and so on, without the root.
    pub fn ancestry(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(id), |&id| Some(self[id].parent)).take_while(|&id| id != ROOT)
    }

    /// `top` and everything inside it, parents before their children.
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

    /// The node whose contents `id` has: itself, except for a remainder between `cow` and `dup`.
    pub fn contents_of(&self, id: NodeId) -> NodeId {
        let shared = self.awaiting_dup.iter().find(|(_, remainder)| *remainder == id);
        shared.map_or(id, |&(original, _)| original)
    }

    /// How many instances of this compartment the whole system has.
    #[inline]
    pub fn copies(&self, id: NodeId) -> f64 {
        self.ancestry(id).map(|id| self[id].count as i64 as f64).product()
    }

    /// [`Self::copies`] to the last digit.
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

    /// At least the depth of the deepest compartment.
    pub(super) fn depth_bound(&self) -> usize {
        self[ROOT].height.into()
    }

    /// Makes [`Self::depth_bound`] exact.
    pub(super) fn measure_depth(&mut self) -> usize {
        let order: Vec<_> = self.subtree(ROOT).collect();
        order.iter().for_each(|&id| self[id].height = 0);
        for &id in order[1..].iter().rev() {
            let (parent, height) = (self[id].parent, self[id].height + 1);
            self[parent].height = self[parent].height.max(height);
        }
        self.depth_bound()
    }

    /// Makes `highest` exact.
    pub(super) fn measure_highest(&mut self) {
        let particles = self.live().flat_map(|id| self.particles(id)).map(|(_, count)| count).max();
        let instances = self.live().map(|id| self[id].count).max();
        self.highest = (instances.unwrap_or(0), particles.unwrap_or(0));
    }

    /// The compartments, and those that the last step removed.
    pub(super) fn nodes_in_use(&self) -> usize {
        self.nodes.len() - self.free.len()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let per_node: usize = self.nodes.iter().map(Node::heap_bytes).sum();
        size_of_val(&self.nodes[..])
            + per_node
            + self.table.heap_bytes()
            + self.tallies.heap_bytes()
            + self.index.heap_bytes()
            + size_of_val(&self.free[..])
    }

    /// Forgets the last step. Only now are its dead nodes reused, so a node id means one node
    /// throughout a step and for whoever reads [`Self::touched`] after it.
    #[inline]
    pub(super) fn begin_step(&mut self) {
        while let Some(id) = self.touched.pop() {
            let node = &mut self.nodes[id as usize];
            node.is_touched = false;
            if node.is_dead {
                self.free.push(id);
            }
        }
        self.changed_particles.clear();
        (self.splits, self.merges) = (0, 0);
        self.step += 1;
    }

    /// Drops the notes taken while the tree was built, which are as long as it is large.
    pub(super) fn forget_changes(&mut self) {
        self.begin_step();
        self.step -= 1;
        (self.touched, self.changed_particles, self.stale) = Default::default();
    }

    /// Leaves only the root, which must have no reactions, and keeps the memory.
    pub(super) fn clear(&mut self) {
        self.nodes.truncate(1);
        self.table.clear();
        let mut listed = std::mem::take(&mut self[ROOT].listed);
        listed.reset();
        self[ROOT] = Node { listed, ..Node::new(super::TOP, 1, Identity::default()) };
        self.touched.clear();
        self.changed_particles.clear();
        self.maybe_empty.clear();
        self.tallies.clear();
        (self.species, self.next_name) = (0, 1);
    }

    fn fresh_identity(&mut self, origin: Origin) -> Identity {
        self.next_name += 1;
        Identity { name: Name(self.next_name - 1), born: self.step, origin }
    }

    /// A node that is not in the tree yet.
    #[inline]
    fn allocate(&mut self, label: Label, count: u64, identity: Identity) -> NodeId {
        let id = if let Some(id) = self.free.pop() {
            self[id].renew(label, count, identity);
            self.table.clear_row(id);
            id
        } else {
            self.grow();
            self.nodes.push(Node::new(label, count, identity));
            self.table.add_row(self.nodes.capacity());
            if self.sharing == Sharing::Norm {
                self.make_room_in_index();
            }
            (self.nodes.len() - 1) as NodeId
        };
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
