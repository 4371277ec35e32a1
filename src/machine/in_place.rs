//! Most steps change a few particles of one instance, inside compartments that share nothing. Then
//! `apply` and `rename` have nothing to do, and `cow` and `dup` little or nothing. The state is the
//! one that a full step leaves.

use super::next::Due;
use super::reactions::{Member, Reactions};
use super::tree::FAR;
use super::{
    BARE, Calculus, Choice, Context, EntryId, Halt, KindId, Machine, NodeId, Offer, Offers, Tree,
};

impl<C: Calculus> Machine<C> {
    /// The earliest reaction, with nobody watching and nothing remembered.
    #[inline(never)]
    pub(super) fn step_plainly(&mut self) -> Result<KindId, Halt> {
        self.tree.norm();
        let due @ Due::Reaction(fired, now) = self.earliest()? else {
            return self.keep_appointment();
        };
        let (entry, pool) = self.reactions.entry(fired);
        let mut generator = self.reactions.queue.generator.clone();
        let pair = self.reactions.draw(self.context(), (entry, pool), &mut generator);
        let (Member { node: id, group, .. }, kind) =
            (pool.members[pair.first.slot as usize], pool.kind);
        let offers = self.calculus.reactions(self.tree[id].label);
        let offer = offers.first(group, pair.first.offer);
        if !self.stays_in_place(id, offer) {
            let next = self.next_of(due, (fired, pair), generator);
            return self.complete(next, Choice::Earliest, &mut ());
        }
        self.time = self.time_of(due);
        self.fired[offer.digest.channel as usize] += 1;
        let (tree, calculus, reactions) = (&mut self.tree, &self.calculus, &mut self.reactions);
        (reactions.queue.now, reactions.queue.generator) = (now, generator);
        tree.begin_step();
        tree.journal = None;
        let has_followed = (tree.nodes_in_use() > FAR
            && step_far_away((tree, calculus, reactions), (id, pair.first.slot, offer), fired))
            || {
                exchange_in_place(tree, id, offer);
                follow_in_place((tree, calculus, reactions), (id, offers, offer), fired)
            };
        if !has_followed {
            self.settle_in_full(fired, kind);
        } else if calculus.kinds().has_scheduled {
            self.follow_calculus(Some(kind));
        }
        Ok(kind)
    }

    #[cold]
    fn keep_appointment(&mut self) -> Result<KindId, Halt> {
        self.step_in_full(Choice::Earliest, &mut ())
    }

    /// Where a count could overflow, a net is spread.
    #[inline(always)]
    fn stays_in_place(&self, id: NodeId, offer: &Offer) -> bool {
        let (tree, node) = (&self.tree, &self.tree[id]);
        offer.only_exchanges
            && (if node.children() == 0 { node.label != BARE } else { node.count == 1 })
            && tree.ancestry(node.parent).all(|id| tree[id].count == 1)
            && !self.is_crowded()
    }

    #[inline(never)]
    fn settle_in_full(&mut self, fired: EntryId, kind: KindId) {
        self.reactions.spend(fired);
        self.settle(Some(kind));
    }
}

/// In a tree too large for the cache, the commonest step need wait neither for the cell's places nor
/// for the index, which it brings up to date last. False, with nothing changed, for any other.
#[inline(never)]
fn step_far_away<C: Calculus>(
    (tree, calculus, reactions): (&mut Tree, &C, &mut Reactions),
    (id, slot, Offer { digest, .. }): (NodeId, u32, &Offer),
    fired: EntryId,
) -> bool {
    tree.fetch_chains(&tree[id], &digest.batch);
    if let Some(stale) = &digest.ripple
        && !digest.is_tallied
        && tree.stays_alone(id, &digest.batch)
        && let Some(stand_in) = reactions.stand_in(tree, fired, slot)
    {
        tree.count_batch(id, &digest.batch);
        reactions.ripple_like(Context { tree, calculus }, (id, slot, stand_in), stale, fired);
        tree.refile(id);
        tree.norm();
        return true;
    }
    false
}

/// All the phases, as far as the tree is concerned.
#[inline(always)]
fn exchange_in_place(tree: &mut Tree, id: NodeId, offer: &Offer) {
    if !offer.outside.is_empty() {
        let parent = tree[id].parent;
        offer.outside.iter().for_each(|&(it, change)| tree.add_particles(parent, it, change));
    }
    if tree[id].count > 1 {
        tree.add_batch_to_one(id, &offer.digest.batch);
    } else {
        tree.count_batch(id, &offer.digest.batch);
        tree.refile(id);
    }
    tree.collect();
    tree.norm();
}

/// The reactions can follow if the instance is where it was, or among its siblings. False if not.
#[inline(always)]
fn follow_in_place<C: Calculus>(
    (tree, calculus, reactions): (&mut Tree, &C, &mut Reactions),
    (id, offers, offer): (NodeId, &Offers, &Offer),
    fired: EntryId,
) -> bool {
    let (kinds, digest, is_leaf) = (calculus.kinds(), &offer.digest, tree[id].children() == 0);
    if (digest.is_tallied && kinds.has_tally_reader) || (digest.is_read_within && !is_leaf) {
        return false;
    }
    if let (Some(stale), []) = (&digest.ripple, tree.touched()) {
        if digest.is_tallied {
            tree.update_tallies(calculus);
        }
        reactions.ripple(Context { tree, calculus }, id, stale, fired);
        return true;
    }
    let may_regroup = is_leaf && offer.outside.is_empty() && offers.is_solitary;
    let Some(to) = new_species(tree, id).filter(|_| may_regroup) else { return false };
    if !kinds.tallies.is_empty() && (digest.is_tallied || !tree.hand_on_share([id, to])) {
        tree.update_tallies(calculus);
    }
    reactions.regroup((tree, calculus), [id, to], fired)
}

/// The species that an instance of `id` has gone to, if the step has touched no third.
#[inline]
fn new_species(tree: &Tree, id: NodeId) -> Option<NodeId> {
    match *tree.touched() {
        [one, other] if one == id => Some(other),
        [one, other] if other == id => Some(one),
        _ => None,
    }
}
