//! A tree without a queue, for asking what can happen rather than what does.
//!
//! It has the machine's propensities and products, and no times, hashes or lasting names.

use super::reactions::{Context, Member, Pool};
use super::{
    Calculus, Halt, KindId, Label, NodeId, Offer, Origin, Particle, ROOT, Reactant, Reaction,
    Shape, Sharing, Tree,
};
use crate::chance::Chance;

pub struct Workbench<C> {
    pub calculus: C,
    tree: Tree,
    /// By link. They have members only while they are being listed.
    pools: Vec<Pool>,
    filled: Vec<KindId>,
}

impl<C: Calculus> Workbench<C> {
    pub fn new(calculus: C, max_species: usize) -> Self {
        let kinds = calculus.kinds().all.iter().zip(0..);
        let pools = kinds.map(|(it, kind)| Pool { kind, shape: it.shape, ..Pool::default() });
        let pools = pools.collect();
        let tree = Tree::new(Sharing::Cow, calculus.kinds_of_particle(), max_species);
        Self { calculus, tree, pools, filled: Vec::new() }
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// Leaves only the root. Nodes are then numbered from 1 as they are added.
    pub fn clear(&mut self) {
        self.tree.clear();
    }

    pub fn add(&mut self, parent: NodeId, label: Label, count: u64) -> NodeId {
        self.tree.add_fresh(parent, label, count, Origin::Init)
    }

    pub fn add_particles(&mut self, id: NodeId, particle: Particle, count: u64) {
        self.tree.add_particles(id, particle, count as i64);
    }

    /// After the last addition.
    pub fn complete(&mut self) {
        if !self.calculus.kinds().tallies.is_empty() {
            self.tree.update_tallies(&self.calculus);
        }
    }

    /// The reactions that take place directly in `here`, with their propensities.
    pub fn reactions_in(&mut self, here: NodeId, found: &mut Vec<(Reaction, f64)>) {
        let (tree, calculus) = (&self.tree, &self.calculus);
        let mut list = |home: NodeId, nodes: &mut dyn Iterator<Item = NodeId>, shapes: &[Shape]| {
            for node in nodes {
                for (offers, group) in calculus.reactions(tree[node].label).groups.iter().zip(0..) {
                    let pool = &mut self.pools[offers.kind as usize];
                    if shapes.contains(&pool.shape) {
                        self.filled.extend(pool.members.is_empty().then_some(pool.kind));
                        let offers = offers.sides.each_ref().map(|side| side.len() as u32);
                        pool.members.push(Member { node, group, offers, offers_before: [0; 2] });
                    }
                }
            }
            let context = Context { tree, calculus };
            for kind in self.filled.drain(..) {
                let pool = &mut self.pools[kind as usize];
                pool.home = home;
                pool.open(context)
                    .for_each(|(pair, rate)| found.push((pool.reaction(context, pair), rate)));
                pool.members.clear();
            }
        };
        list(tree[here].parent, &mut [here].into_iter(), &[Shape::Here]);
        list(here, &mut tree.children(here), &[Shape::Solo, Shape::Sibling]);
        for host in tree.children(here).filter(|&host| tree[host].children() > 0) {
            list(host, &mut tree.children(host), &[Shape::Parent]);
        }
    }

    /// The reaction of a link that fires at appointed times.
    pub fn scheduled(&self, kind: KindId) -> Reaction {
        let groups = &self.calculus.reactions(self.tree[ROOT].label).groups;
        let group = groups.partition_point(|group| group.kind < kind) as u32;
        Reaction { kind, first: Reactant { node: ROOT, action: 0 }, second: None, group, offer: 0 }
    }

    pub fn offer(&self, reaction: &Reaction) -> &Offer {
        self.calculus.reactions(self.tree[reaction.first.node].label).used_in(reaction)
    }

    /// The tree after a reaction, neither collected nor normal. Single instances keep their ids.
    pub fn after(
        &mut self,
        mut reaction: Reaction,
        time: f64,
        chance: &mut impl Chance,
    ) -> Result<Tree, Halt> {
        let products = self.calculus.products(&self.tree, &reaction, time, chance)?;
        let mut tree = self.tree.clone();
        tree.cow(&mut reaction);
        tree.dup();
        tree.exchange(reaction.first.node, self.offer(&reaction));
        let renamings = self.calculus.apply(&mut tree, &reaction, products);
        renamings.iter().for_each(|&renaming| tree.rename(renaming));
        Ok(tree)
    }
}
