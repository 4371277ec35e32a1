//! The weights of a bundle whose joint formula reads one member together with what is around it.
//!
//! Each member's weight includes the formula. So a change in one member costs one update, and only a
//! change in what the formula reads around the members costs a pass over them all.
//!
//! A formula that counts over the rest of the member's parent would need that pass whenever any
//! member changed. But such a count is a sum over the member's siblings, so its total is a sum over
//! pairs of different instances, which a [`SumTree`] keeps without a pass.

use super::context::Context;
use super::pool::Pool;
use super::product::choose;
use super::propensity::{Arithmetic, Factor};
use super::sums::{Pairing, SumTree};
use crate::chance::Generator;
use crate::machine::calculus::{Calculus, JointContext};
use crate::machine::ids::NodeId;
use crate::machine::kinds::{Shape, Site};
use crate::machine::offers::Group;

#[derive(Clone, Debug)]
pub struct JointSingles {
    /// `first` is a member's weight. For a sum, `second` is its term, and otherwise it is 0.
    sums: SumTree,
    /// For a sum, the terms of the parent and of its children that are not members. Otherwise 1.
    outside: f64,
    /// What the formula read around the members when they were last all weighed.
    context: Option<JointContext>,
}

impl JointSingles {
    pub fn new<C: Calculus>(context: Context<'_, C>, pool: &Pool) -> Self {
        let mut singles = Self { sums: SumTree::new([].into_iter()), outside: 1.0, context: None };
        singles.refresh(context, pool);
        singles
    }

    pub fn set<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        slot: usize,
        id: NodeId,
        group: &Group,
    ) {
        self.sums.set(slot, weights(context, id, group));
    }

    pub fn swap_remove(&mut self, slot: usize, last: usize) {
        self.sums.swap_remove(slot, last);
    }

    /// Follows what has changed around the members, and returns whether that took a pass over them.
    pub fn refresh<C: Calculus>(&mut self, context: Context<'_, C>, pool: &Pool) -> bool {
        let Context { tree, calculus } = context;
        let around =
            calculus.joint_context(tree, pool.kind, [pool.here(tree), pool.home, pool.home]);
        let is_changed = around.is_none() || around != self.context;
        if is_changed {
            let members = pool.members.iter();
            self.sums =
                SumTree::new(members.map(|&it| weights(context, it.node, context.group_of(it))));
            self.context = around;
        }
        if calculus.kinds()[pool.kind].joint_is_sum {
            // Whole numbers up to 2^53 subtract exactly. Beyond that the pairs are gone through.
            const EXACT: f64 = (1_u64 << 53) as f64;
            let all = calculus.term_of_sum(tree, pool.kind, pool.home, None);
            self.outside = if all < EXACT { all - self.sums.total().second } else { f64::NAN };
        }
        is_changed
    }

    pub fn total(&self) -> f64 {
        self.sums.total().with_outside(self.outside)
    }

    /// Draws the slot of a member.
    pub fn choose(&self, generator: &mut Generator) -> usize {
        self.sums.choose_first(self.outside, generator)
    }

    pub fn heap_bytes(&self) -> usize {
        self.sums.heap_bytes()
    }
}

fn weights<C: Calculus>(mut context: Context<'_, C>, id: NodeId, group: &Group) -> Pairing {
    let Context { tree, calculus } = context;
    let (kind, count, parent) = (&calculus.kinds()[group.kind], tree[id].count, tree[id].parent);
    if kind.joint_is_sum {
        let term = calculus.term_of_sum(tree, group.kind, parent, Some(id));
        let weight = context.instance_weight(group.kind, 0, (id, &group.sides[0]));
        return Pairing::of_species(count, weight, term);
    }
    let nodes = if kind.shape == Shape::Parent {
        [tree[parent].parent, id, parent]
    } else {
        [parent, id, id]
    };
    let mut weight = 0.0;
    for offer in &group.sides[0] {
        let mut product = context.offer(group.kind, 0, (id, offer));
        context.include(&mut product, group.kind, Factor::Formula(Site::Joint, nodes));
        weight += product.weight();
    }
    Pairing { first: choose(count, 1) * weight, ..Pairing::default() }
}
