//! A tree without a queue, on which the explorer asks what can happen instead of what does.
//!
//! It has the machine's own propensities and reaction rule, but no times and no lasting names.

use super::calculus::Calculus;
use super::halt::Halt;
use super::ids::{KindId, Label, NodeId, Particle};
use super::journal::Phase;
use super::kinds::Shape;
use super::name::Origin;
use super::offers::Offer;
use super::perform;
use super::reaction::{Firing, Reaction};
use super::reactions::{Context, Pool};
use super::sharing::Sharing;
use super::tree::Tree;
use crate::chance::Chance;

pub struct Workbench<C> {
    pub calculus: C,
    tree: Tree,
    /// One pool for each kind. A pool has members only while its reactions are being listed.
    pools: Vec<Pool>,
    /// The kinds whose pools have members.
    filled: Vec<KindId>,
}

impl<C: Calculus> Workbench<C> {
    pub fn new(calculus: C, max_species: usize) -> Self {
        let pools = vec![Pool::default(); calculus.kinds().all.len()];
        let tree = calculus.empty_tree(Sharing::Cow, max_species);
        Self { calculus, tree, pools, filled: Vec::new() }
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// Removes all but the root. Nodes are then numbered from 1 as they are added.
    pub fn clear(&mut self) {
        self.tree.clear();
    }

    pub fn add(&mut self, parent: NodeId, label: Label, traits: &[f64], count: u64) -> NodeId {
        let id = self.tree.add_fresh(parent, label, count, Origin::Init);
        self.tree.set_traits(id, traits);
        id
    }

    pub fn add_particles(&mut self, id: NodeId, particle: Particle, count: u64) {
        self.tree.add_particles(id, particle, count as i64);
    }

    /// This must be called after the last addition, and before the tree is read.
    pub fn complete(&mut self) {
        self.tree.update_tallies(&self.calculus);
    }

    /// Lists the reactions that take place directly in `here`, with their propensities.
    pub fn reactions_in(&mut self, here: NodeId, found: &mut Vec<(Reaction, f64)>) {
        let (tree, calculus) = (&self.tree, &self.calculus);
        let mut list = |home: NodeId, nodes: &mut dyn Iterator<Item = NodeId>, shapes: &[Shape]| {
            for node in nodes {
                for (group, index) in calculus.offers(tree[node].label).groups.iter().zip(0..) {
                    if shapes.contains(&calculus.kinds()[group.kind].shape) {
                        let pool = &mut self.pools[group.kind as usize];
                        if pool.members.is_empty() {
                            pool.assign(calculus.kinds(), group.kind, home);
                            self.filled.push(group.kind);
                        }
                        pool.add_member(node, (group, index));
                    }
                }
            }
            let context = Context { tree, calculus };
            for kind in self.filled.drain(..) {
                let pool = &mut self.pools[kind as usize];
                context
                    .open(pool)
                    .for_each(|(pair, rate)| found.push((pool.reaction(context, pair), rate)));
                pool.members.clear();
                pool.offers = [0; 2];
            }
        };
        list(tree[here].parent, &mut [here].into_iter(), &[Shape::Here]);
        list(here, &mut tree.children(here), &[Shape::Solo, Shape::Sibling]);
        for parent in tree.children(here).filter(|&parent| tree[parent].children() > 0) {
            list(parent, &mut tree.children(parent), &[Shape::Parent]);
        }
    }

    /// The offer that a reaction uses, if all that it does is exchange the particles listed there.
    pub fn exchange_of(&self, reaction: &Reaction) -> Option<&Offer> {
        let offers = self.calculus.offers(self.tree[reaction.first.node].label);
        offers.used_in(reaction).filter(|offer| offer.only_exchanges)
    }

    /// A copy of the tree after a reaction. Single instances keep their ids, and siblings do not merge.
    pub fn after(
        &mut self,
        reaction: Reaction,
        time: f64,
        chance: &mut dyn Chance,
    ) -> Result<Tree, Halt> {
        let products = self.calculus.products(&self.tree, &reaction, time, chance)?;
        let (mut firing, mut tree) = (Firing::new(reaction, products), self.tree.clone());
        for phase in Phase::ALL {
            perform(phase, &mut firing, &mut tree, &mut self.calculus);
        }
        Ok(tree)
    }
}
