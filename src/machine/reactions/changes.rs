//! Takes the changes that the tree has noted to the entries that read them.

use std::mem::take;

use super::context::Context;
use super::{Reactions, find_pool};
use crate::machine::calculus::Calculus;
use crate::machine::ids::{KindId, NodeId, Place};
use crate::machine::kinds::Shape;
use crate::machine::offers::OfferIndex;
use crate::machine::quantity::Quantity;
use crate::machine::tree::Tree;

impl Reactions {
    /// Updates the members of the pools and the sums of the bundles, and marks the entries whose
    /// propensities may have changed.
    pub fn mark_changes<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C) {
        tree.update_tallies(calculus);
        if !tree.touched().is_empty() {
            self.follow_nodes(tree, calculus);
        }
        let context = Context { tree, calculus };
        for changes in tree.changed_particles().chunk_by(|one, other| one.0 == other.0) {
            let (id, mut reweighed) = (changes[0].0, 0);
            for &(_, particle) in changes {
                self.follow_quantity(context, id, Quantity::Particle(particle), &mut reweighed);
            }
            if calculus.kinds().reads_all_particles {
                self.follow_quantity(context, id, Quantity::AllParticles, &mut reweighed);
            }
        }
        for &(id, tally) in tree.changed_tallies() {
            self.follow_quantity(context, id, Quantity::Tally(tally), &mut 0);
        }
        for at in 0..tree.touched().len() {
            let id = tree.touched()[at];
            tree[id].dirty = Default::default();
        }
    }

    fn follow_nodes<C: Calculus>(&mut self, tree: &mut Tree, calculus: &C) {
        // Removing a member moves another, so every pool must first know who its members are.
        for at in 0..tree.touched().len() {
            let id = tree.touched()[at];
            let node = &mut tree[id];
            if take(&mut node.dirty.has_taken_over) {
                for place in &node.places {
                    self.pools[place.pool as usize].pool.members[place.slot as usize].node = id;
                }
                node.pools.iter().for_each(|&(_, pool)| self.pools[pool as usize].pool.home = id);
            }
        }
        for at in 0..tree.touched().len() {
            let id = tree.touched()[at];
            let dirty = tree[id].dirty;
            if dirty.needs_places || tree[id].is_dead {
                self.leave_pools(tree, id);
            }
            if tree[id].is_dead {
                continue;
            }
            if dirty.has_new_label {
                self.follow_label(Context { tree, calculus }, id);
            }
            if dirty.has_new_traits {
                self.mark_readers_inside(Context { tree, calculus }, id, Quantity::Traits);
            }
            if dirty.needs_places {
                self.join_pools(tree, calculus, id);
                self.follow_surroundings(tree, id);
            }
            if dirty.has_new_count {
                self.follow_count(Context { tree, calculus }, id);
            }
        }
    }

    /// A count is a factor of the species' own reactions and of all those inside it.
    fn follow_count<C: Calculus>(&mut self, context: Context<'_, C>, id: NodeId) {
        let (tree, node) = (context.tree, &context.tree[id]);
        // A species that has just joined its pools was weighed with its new count.
        if !node.dirty.needs_places {
            let groups = &context.calculus.offers(node.label).groups;
            for (&Place { pool, slot }, group) in node.places.iter().zip(groups) {
                let queued = self.mark(pool);
                if let Some(bundle) = &mut queued.bundle {
                    bundle.reweigh(context, slot, id, group);
                } else {
                    let all =
                        |side| queued.entries_of(slot, side, 0..group.sides[side].len() as u32);
                    queued.stale |= all(0) | all(1);
                }
            }
        }
        for inner in tree.subtree(id) {
            tree[inner].pools.iter().for_each(|&(_, pool)| _ = self.mark_shared(pool));
        }
    }

    /// A new label makes other offers to the children, and formulas inside it may read it.
    fn follow_label<C: Calculus>(&mut self, context: Context<'_, C>, id: NodeId) {
        for &(_, pool) in &context.tree[id].pools {
            let queued = &mut self.pools[pool as usize];
            if queued.pool.shape == Shape::Parent {
                queued.is_reshaped = true;
                if queued.bundle.is_none() {
                    queued.remove_entries(&mut self.queue);
                }
                self.mark_shared(pool);
            }
        }
        self.mark_readers_inside(context, id, Quantity::Label);
    }

    /// A parent reacts with its child in the compartment around it, which may now be another.
    fn follow_surroundings(&mut self, tree: &Tree, id: NodeId) {
        for &(_, pool) in &tree[id].pools {
            if self.pools[pool as usize].pool.shape == Shape::Parent {
                self.mark_shared(pool);
            }
        }
    }

    /// `reweighed` is a set of the node's first 64 groups. It saves weighing the node twice in one
    /// bundle when several of its particles have changed.
    #[inline]
    fn follow_quantity<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        id: NodeId,
        quantity: Quantity,
        reweighed: &mut u64,
    ) {
        let node = &context.tree[id];
        if node.is_dead {
            return;
        }
        // A species that has just joined its pools was weighed as it is now.
        if !node.dirty.needs_places {
            let offers = context.calculus.offers(node.label);
            for &OfferIndex { group, side, offer } in offers.readers.of(quantity) {
                let Place { pool, slot } = node.places[group as usize];
                let (queued, bit) = (self.mark(pool), 1_u64.unbounded_shl(group));
                match &mut queued.bundle {
                    Some(_) if *reweighed & bit != 0 => {}
                    Some(bundle) => {
                        bundle.reweigh(context, slot, id, &offers.groups[group as usize])
                    }
                    None => {
                        let entries = queued.entries_of(slot, side as usize, offer..offer + 1);
                        queued.stale |= entries;
                        queued.unweighed |= entries;
                    }
                }
                *reweighed |= bit;
            }
        }
        if node.children() > 0 || !node.pools.is_empty() {
            self.mark_readers_inside(context, id, quantity);
        }
    }

    /// Marks the pools that read a quantity of the compartment around their reactants.
    fn mark_readers_inside<C: Calculus>(
        &mut self,
        Context { tree, calculus }: Context<'_, C>,
        id: NodeId,
        quantity: Quantity,
    ) {
        self.mark_pools_in(tree, id, calculus.kinds().readers.of(quantity));
        let outer_readers = calculus.kinds().outer_readers.of(quantity);
        if !outer_readers.is_empty() {
            tree.children(id).for_each(|child| self.mark_pools_in(tree, child, outer_readers));
        }
    }

    #[inline]
    fn mark_pools_in(&mut self, tree: &Tree, home: NodeId, kinds: &[KindId]) {
        for pool in kinds.iter().filter_map(|&kind| find_pool(tree, home, kind)) {
            let queued = self.mark_shared(pool);
            // The quantity may be one that the parent's own weight reads.
            if queued.pool.shape == Shape::Parent {
                queued.forget_factors();
            }
        }
    }
}
