//! The steps that are remembered for one shape of the tree, and a shelf for those of other shapes.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::coast::Arrears;
use super::layout::{Layout, Position, in_order};
use super::network::Network;
use super::outline::Outline;
use super::recipe::{Recipe, changed_contents};
use crate::machine::next::{Due, Next};
use crate::machine::{Calculus, EntryId, Machine, NodeId, Tree};

/// In the sizes of memories. It comes to some 10 MB.
const SHELF_ROOM: usize = 1 << 16;

#[derive(Clone, Debug)]
pub struct Memory {
    pub network: Network,
    /// By queue entry.
    pub recipes: Vec<Option<Box<Recipe>>>,
    /// The chances to coast that it will pass over. None while no recipe only changes particles.
    pub hesitation: Option<u32>,
    pub arrears: Arrears,
    /// That of its layout, and its hash.
    signature: Vec<u64>,
    hash: u64,
    /// The contents that its recipes count on, and for a quick look their hashes.
    kept: Vec<u64>,
    kept_hashes: Vec<(Position, u64)>,
}

impl Memory {
    pub fn new<C: Calculus>(machine: &Machine<C>, layout: &Layout) -> Self {
        Self {
            network: Network::of(machine, layout),
            recipes: vec![None; machine.reactions.queue.entries.len()],
            hesitation: None,
            arrears: Arrears::default(),
            signature: layout.signature.clone(),
            hash: layout.hash(),
            kept: Vec::new(),
            kept_hashes: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn recipe_for(&self, entry: EntryId, tree: &Tree) -> Option<&Recipe> {
        let (recipe, network) = (self.recipes[entry as usize].as_deref()?, &self.network);
        (recipe.applies(network, tree) && recipe.keeps_rivals_apart(&network.values))
            .then_some(recipe)
    }

    fn bind<C: Calculus>(&mut self, machine: &Machine<C>, layout: &Layout) {
        let Self { network, recipes, .. } = self;
        let mut taken: SmallVec<[_; 32]> =
            network.entries.iter().map(|&it| recipes[it as usize].take()).collect();
        if network.bind(machine, layout) {
            taken.iter_mut().flatten().for_each(|recipe| recipe.effect.bind(network));
        }
        recipes.resize_with(machine.reactions.queue.entries.len(), || None);
        taken
            .into_iter()
            .zip(&network.entries)
            .for_each(|(recipe, &it)| recipes[it as usize] = recipe);
    }

    /// From the full step that `machine` has just taken. None if that cannot be remembered, and then
    /// the network is out of date.
    pub fn learn<C: Calculus>(
        &mut self,
        machine: &Machine<C>,
        before: &Outline,
        next: &Next,
    ) -> Option<()> {
        let Due::Reaction(entry, _) = next.due else { return None };
        let (tree, nodes) = (&machine.tree, &mut self.network.nodes);
        // Otherwise each keeps its position, though the order of their hashes may have changed.
        if !tree.touched().is_empty() {
            nodes.clear();
            in_order(tree, |id| nodes.push(id));
        }
        let after = Outline::of(tree, nodes);
        let difference = before.difference(&after)?;
        let must_stay = |(at, _): (usize, _)| self.network.contents_must_stay[at];
        if changed_contents(&self.network, tree, &difference).any(must_stay) {
            return None;
        }
        let (network, outlines) = (&mut self.network, (before, &after, difference));
        let recipe = Recipe::learn(machine, network, outlines, (entry, &next.reaction))?;
        self.hesitation = self.hesitation.or(recipe.only_exchanges().then_some(0));
        self.recipes[entry as usize] = Some(recipe.into());
        self.kept = self.contents(&self.network.nodes, tree);
        let Network { nodes, contents_must_stay, .. } = &self.network;
        let staying = (0..nodes.len()).filter(|&at| contents_must_stay[at]);
        self.kept_hashes = staying.map(|at| (at, tree[nodes[at]].hash())).collect();
        Some(())
    }

    fn serves(&self, Layout { nodes, signature, .. }: &Layout, tree: &Tree) -> bool {
        let has_hash = |&(at, hash): &(Position, u64)| {
            nodes.get(at).is_some_and(|&id| tree[id].hash() == hash)
        };
        self.kept_hashes.iter().all(has_hash)
            && self.signature == *signature
            && self.kept == self.contents(nodes, tree)
    }

    fn size(&self) -> usize {
        let effects = self.recipes.iter().flatten().map(|recipe| recipe.effect.size());
        self.signature.len() + self.recipes.len() + effects.sum::<usize>()
    }

    /// Those that must stay, as numbers, in a tree of its shape.
    fn contents(&self, nodes: &[NodeId], tree: &Tree) -> Vec<u64> {
        let (mut numbers, mut at) = (Vec::with_capacity(self.kept.len()), 0);
        while let Some(skipped) = self.network.contents_must_stay[at..].iter().position(|&it| it) {
            at += skipped;
            let top = nodes[at];
            for id in tree.subtree(top) {
                numbers.push(if id == top { 0 } else { tree[id].count });
                tree.particles(id).for_each(|(it, count)| numbers.extend([count, it.into()]));
                numbers.push(0);
                at += 1;
            }
        }
        numbers
    }
}

#[derive(Clone, Debug, Default)]
pub struct Shelf {
    /// By the hash of their signature, those that count on the most contents last. One that counts
    /// on little would serve for many states, and in each have to learn what another knows.
    memories: FxHashMap<u64, Vec<Memory>>,
    size: usize,
}

impl Shelf {
    pub fn put(&mut self, memory: Memory) {
        if memory.recipes.iter().all(Option::is_none) {
            return;
        }
        if self.size + self.memories.len() > SHELF_ROOM {
            *self = Self::default();
        }
        self.size += memory.size();
        let alike = self.memories.entry(memory.hash).or_default();
        alike.insert(alike.partition_point(|other| other.kept.len() <= memory.kept.len()), memory);
    }

    /// The one that serves for the machine as it is now.
    pub fn take<C: Calculus>(&mut self, machine: &Machine<C>, layout: &Layout) -> Option<Memory> {
        let alike = self.memories.get_mut(&layout.hash())?;
        let mut memory =
            alike.remove(alike.iter().rposition(|it| it.serves(layout, &machine.tree))?);
        self.size -= memory.size();
        memory.bind(machine, layout);
        Some(memory)
    }
}
