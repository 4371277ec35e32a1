//! The cached steps for one shape of the tree.

use smallvec::SmallVec;

use super::layout::{Layout, Position, Signature, in_order};
use super::network::Network;
use super::pending::PendingSteps;
use super::step::{CachedStep, changed_contents};
use super::summary::Summary;
use crate::machine::calculus::Calculus;
use crate::machine::ids::{EntryIndex, NodeId};
use crate::machine::reaction::Reaction;
use crate::machine::state::Machine;
use crate::machine::tree::Tree;

#[derive(Debug)]
pub struct ShapeCache {
    pub network: Network,
    /// The cached step of each entry of the queue, by its index.
    pub steps: Vec<Option<Box<CachedStep>>>,
    /// The most that one of those steps adds to any count, and to the number of species.
    pub most_growth: (u64, usize),
    pub pending: PendingSteps,
    /// For how many more batches the scheduled kinds' margin is not worth asking for.
    pub margin_backoff: u32,
    pub signature: Signature,
    /// The contents that the cached steps rely on to stay as they are. See [`Self::fixed_contents`].
    pub fixed: Vec<u64>,
    /// The hashes of the compartments that have those contents, which rule out most states quickly.
    fixed_hashes: Vec<(Position, u64)>,
}

impl ShapeCache {
    pub fn new<C: Calculus>(machine: &Machine<C>, layout: &Layout) -> Self {
        Self {
            network: Network::of(machine, layout),
            steps: machine.reactions.queue.entries.iter().map(|_| None).collect(),
            most_growth: (0, 0),
            pending: PendingSteps::default(),
            margin_backoff: 0,
            signature: layout.signature.clone(),
            fixed: Vec::new(),
            fixed_hashes: Vec::new(),
        }
    }

    /// Whether the cached steps are right for a tree with this layout.
    pub fn is_valid_for(&self, Layout { nodes, signature, .. }: &Layout, tree: &Tree) -> bool {
        let has_hash =
            |&(at, hash): &(Position, u64)| nodes.get(at).is_some_and(|&id| tree[id].hash == hash);
        self.fixed_hashes.iter().all(has_hash)
            && self.signature == *signature
            && self.fixed == self.fixed_contents(nodes, tree)
    }

    /// Points the cache at the nodes and entries that the machine now uses for its shape.
    pub fn bind<C: Calculus>(&mut self, machine: &Machine<C>, layout: &Layout) {
        self.pending.has_dropped_factors = false;
        let Self { network, steps, .. } = self;
        let mut taken: SmallVec<[_; 32]> =
            network.entries.iter().map(|&entry| steps[entry as usize].take()).collect();
        if network.bind(machine, layout) {
            taken.iter_mut().flatten().for_each(|step| step.dependents.bind(network));
        }
        steps.resize_with(machine.reactions.queue.entries.len(), || None);
        for (step, &entry) in taken.into_iter().zip(&network.entries) {
            steps[entry as usize] = step;
        }
    }

    /// Caches the plain step that the machine has just taken. Returns `None` if that is not possible,
    /// and the cache must then be bound again before it is used.
    pub fn learn<C: Calculus>(
        &mut self,
        machine: &Machine<C>,
        before: &Summary,
        (entry, reaction): (EntryIndex, &Reaction),
    ) -> Option<()> {
        self.pending.has_dropped_factors = false;
        let (tree, nodes) = (&machine.tree, &mut self.network.nodes);
        // If no node was touched each keeps its position, even if the order of their hashes has changed.
        if !tree.touched().is_empty() {
            nodes.clear();
            in_order(tree, |id| nodes.push(id));
        }
        let after = Summary::of(tree, nodes);
        let delta = before.delta(&after)?;
        let is_fixed = |(at, _): (usize, _)| self.network.has_fixed_contents[at];
        if changed_contents(&self.network, tree, &delta).any(is_fixed) {
            return None;
        }
        let growth = (delta.largest_gain(), delta.particles.len());
        let step = CachedStep::learn(
            machine,
            &mut self.network,
            (before, &after, delta),
            (entry, reaction),
        )?;
        self.steps[entry as usize] = Some(step.into());
        self.most_growth = (self.most_growth.0.max(growth.0), self.most_growth.1.max(growth.1));
        self.fixed = self.fixed_contents(&self.network.nodes, tree);
        let Network { nodes, has_fixed_contents, .. } = &self.network;
        let fixed = (0..nodes.len()).filter(|&at| has_fixed_contents[at]);
        self.fixed_hashes = fixed.map(|at| (at, tree[nodes[at]].hash)).collect();
        Some(())
    }

    /// A rough measure of the memory that the cache takes.
    pub fn size(&self) -> usize {
        let dependents = self.steps.iter().flatten().map(|step| step.dependents.len());
        self.signature.len() + self.steps.len() + dependents.sum::<usize>()
    }

    /// Writes out all the counts inside the compartments whose contents must stay as they are.
    fn fixed_contents(&self, nodes: &[NodeId], tree: &Tree) -> Vec<u64> {
        let (mut numbers, mut at) = (Vec::with_capacity(self.fixed.len()), 0);
        while let Some(skipped) = self.network.has_fixed_contents[at..].iter().position(|&it| it) {
            at += skipped;
            let top = nodes[at];
            for id in tree.subtree(top) {
                numbers.push(if id == top { 0 } else { tree[id].count });
                tree.each_particle(id, |particle, count| numbers.extend([count, particle.into()]));
                numbers.push(0);
                at += 1;
            }
        }
        numbers
    }
}
