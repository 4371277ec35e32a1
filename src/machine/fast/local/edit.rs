//! What a local step does to the tree. The result is what all six phases would leave.

use std::hint::select_unpredictable;
use std::mem::replace;

use super::plan::Plan;
use crate::arrays::MapInline;
use crate::machine::fast::batch::ParticleBatch;
use crate::machine::ids::NodeId;
use crate::machine::name::{Identity, Origin};
use crate::machine::sharing::Sharing;
use crate::machine::tree::Tree;

/// Makes the plan's changes in and around one instance of a species.
#[inline]
pub fn exchange(tree: &mut Tree, id: NodeId, plan: &Plan) {
    if !plan.outside.changes.is_empty() {
        plan.outside.add_to(tree, tree[id].parent);
    }
    if tree[id].count > 1 {
        change_one_of_many(tree, id, &plan.inside);
    } else {
        plan.inside.add_to(tree, id);
    }
    tree.norm();
}

/// Does the work of `cow`, `dup` and `norm` for an instance without children. What the instance
/// becomes is looked up first, so that nothing is copied if a sibling is that already.
#[inline(never)]
fn change_one_of_many(tree: &mut Tree, id: NodeId, batch: &ParticleBatch) {
    let (parent, label) = (tree[id].parent, tree[id].label);
    let is_twin = |tree: &mut Tree, other| tree.would_be_alike(id, &batch.changes, other);
    let twin = match tree.sharing() {
        Sharing::Norm => tree.find_child(parent, batch.hash_after(&tree[id]), is_twin),
        Sharing::Cow | Sharing::Flat => None,
    };
    tree.mark_stale(parent);
    let remainder = tree.fresh_identity(Origin::Cow(tree[id].name()));
    tree.splits += 1;
    if let Some(twin) = twin {
        return move_instance(tree, [id, twin], remainder);
    }
    // As after `dup`, the remainder has the queued reactions and the instance has the old name.
    let identity = replace(&mut tree[id].identity, remainder);
    tree.set_count(id, tree[id].count - 1);
    let new = tree.allocate(label, 1, identity);
    tree.copy_rows(id, new);
    tree.mark_for_joining(new);
    tree.attach_before(new, id);
    batch.add_to(tree, new);
}

/// The species that the instance joins keeps the older name, as in a merge.
#[inline]
fn move_instance(tree: &mut Tree, [from, to]: [NodeId; 2], remainder: Identity) {
    tree.merges += 1;
    if from == to {
        return tree.set_count(from, tree[from].count);
    }
    let (moved, joined) = (replace(&mut tree[from].identity, remainder), tree[to].identity);
    tree[to].identity = *select_unpredictable(moved.name < joined.name, &moved, &joined);
    tree.set_count(from, tree[from].count - 1);
    tree.set_count(to, tree[to].count + 1);
}

/// Moves one instance's share of each tally to the sibling that it has joined, which is right if the
/// step changed nothing that a tally counts. Returns false if the tallies still need a full update.
#[inline]
pub fn move_shares(tree: &mut Tree, [from, to]: [NodeId; 2]) -> bool {
    let (instances, parent) =
        (tree[from].count + u64::from(!tree[from].is_dead), tree[from].parent);
    let tallies = &mut tree.tallies;
    let Some(owner) = tallies.owners.get_mut(to as usize) else { return false };
    *owner = parent;
    for sum in 0..tallies.width {
        let [left, joined] = [from, to].map_inline(|id| id as usize * tallies.width + sum);
        let shares = &mut tallies.shares;
        // A larger share may have been capped, and dividing it would be slow.
        if shares[left] | shares[joined] > u64::MAX.into() {
            return false;
        }
        let share = u128::from(shares[left] as u64 / instances);
        (shares[left], shares[joined]) = (shares[left] - share, shares[joined] + share);
    }
    true
}
