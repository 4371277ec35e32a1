//! One cached step: the net effect of a reaction on a tree whose shape it keeps.

use std::ops::RangeInclusive;

use smallvec::SmallVec;

use super::dependents::Dependents;
use super::layout::Position;
use super::lookalikes::{Lookalikes, MergeGuard};
use super::names::NameChanges;
use super::network::Network;
use super::summary::{Delta, Summary};
use super::values::ValueChanges;
use crate::machine::calculus::Calculus;
use crate::machine::fast::batch::ParticleBatch;
use crate::machine::ids::{BARE, EntryIndex, KindId, NodeId};
use crate::machine::journal::Change;
use crate::machine::kinds::{ReactionKinds, Shape, Timing, Write};
use crate::machine::name::Name;
use crate::machine::quantity::Quantity;
use crate::machine::reaction::Reaction;
use crate::machine::state::Machine;
use crate::machine::tree::Tree;

#[derive(Debug)]
pub struct CachedStep {
    pub kind: KindId,
    pub channel: u32,
    pub has_varying_rate: bool,
    /// The counts for which `cow` splits just as it did when the step was cached.
    pub count_guards: Vec<(Position, RangeInclusive<u64>)>,
    pub merge_guards: Vec<MergeGuard>,
    pub particles: Vec<(Position, ParticleBatch)>,
    /// This is `None` for a step that only changes particles.
    pub moves: Option<Moves>,
    pub value_changes: ValueChanges,
    pub dependents: Dependents,
    /// How much of the scheduled kinds' margin it uses up.
    pub margin_used: u64,
}

/// What a step that splits and merges does to the compartments.
#[derive(Debug)]
pub struct Moves {
    pub counts: Vec<(Position, i64)>,
    pub names: NameChanges,
    pub splits: u32,
    pub merges: u32,
}

impl CachedStep {
    /// Caches the plain step that the machine has just taken. Returns `None` unless repeating it is
    /// sure to have the same effect, whatever the other cached steps do in between.
    pub fn learn<C: Calculus>(
        machine: &Machine<C>,
        network: &mut Network,
        (before, after, delta): (&Summary, &Summary, Delta),
        (entry, reaction): (EntryIndex, &Reaction),
    ) -> Option<Self> {
        let (tree, kinds) = (&machine.tree, machine.calculus.kinds());
        let (kind, has_moves) = (&kinds[reaction.kind], after.next_name > before.next_name);
        // A step without a fresh name is repeated as a change of particles alone, so it must be one.
        if !has_moves && (kind.may_write(Write::Renaming) || tree.merges > 0) {
            return None;
        }
        let involved = involved(tree, before);
        let position_of =
            |name: Name| involved.iter().copied().find(|&at| before.species[at].name == name);
        let names = NameChanges::from_journal(tree.journal(), (before, after), position_of)?;

        // A species that is split, copied or merged must have the same contents every time.
        let mut changing = network.has_changing_contents.clone();
        let mut fixed = network.has_fixed_contents.clone();
        involved.iter().for_each(|&position| fixed[position] = true);
        let changed: SmallVec<[_; 8]> = changed_contents(network, tree, &delta).collect();
        for &(position, id) in &changed {
            changing[position] = true;
            can_have_changing_contents(tree, id).then_some(())?;
        }
        if changing.iter().zip(&fixed).any(|(changes, stays)| changes & stays) {
            return None;
        }

        let count_guards = count_guards(tree, network, before, (reaction, kind.shape))?;
        let (value_changes, is_changed) = network.values.changes_for(&delta);
        let dependents = Dependents::new(network, entry, &delta, &is_changed);
        network.values.apply(&value_changes, &machine.calculus);
        let is_changed = |at| changed.iter().any(|it| it.0 == at);
        let merge_guards =
            Lookalikes::guards(&network.lookalikes, is_changed, (&value_changes, &network.values))?;
        (network.has_changing_contents, network.has_fixed_contents) = (changing, fixed);
        let by_position = delta.particles.chunk_by(|one, other| one.0 == other.0);
        let particles =
            by_position.map(|all| (all[0].0, all.iter().map(|it| (it.1, it.2)).collect()));
        let (splits, merges) = (tree.splits, tree.merges);
        Some(Self {
            kind: reaction.kind,
            channel: kind.channel,
            has_varying_rate: kind.timing == Timing::VaryingRate,
            count_guards,
            merge_guards,
            particles: particles.collect(),
            margin_used: margin_used(kinds, &delta),
            moves: has_moves.then_some(Moves { counts: delta.counts, names, splits, merges }),
            value_changes,
            dependents,
        })
    }
}

/// The positions of the species that the last step has split, copied, moved or merged.
fn involved(tree: &Tree, before: &Summary) -> Vec<Position> {
    let is_involved = |name: Name| {
        let mut records = tree.journal().iter().filter(|record| record.was.name == name);
        records.any(|record| !matches!(record.change, Change::Particles { .. }))
    };
    (0..before.species.len()).filter(|&at| is_involved(before.species[at].name)).collect()
}

/// `cow` splits a reactant or an ancestor exactly if it has more instances than take part.
fn count_guards(
    tree: &Tree,
    network: &Network,
    before: &Summary,
    (reaction, shape): (&Reaction, Shape),
) -> Option<Vec<(Position, RangeInclusive<u64>)>> {
    let old_position = |node| before.species.iter().position(|species| species.node == node);
    let first = old_position(reaction.first.node)?;
    let sibling = reaction.second.filter(|_| shape == Shape::Sibling);
    let sibling = sibling.and_then(|second| old_position(second.node));
    let position = |id| network.nodes.iter().position(|&it| it == id);
    let guard = |at: Position| {
        let taken = if (at, Some(at)) == (first, sibling) { 2 } else { 1 };
        (at, if before.species[at].count > taken { taken + 1..=u64::MAX } else { taken..=taken })
    };
    Some(
        tree.ancestry(network.nodes[first])
            .filter_map(position)
            .chain(sibling)
            .map(guard)
            .collect(),
    )
}

/// A margin only allows for changes of particles, so a step that moves cells uses up all of it.
fn margin_used(kinds: &ReactionKinds, delta: &Delta) -> u64 {
    let is_watched = |quantity| !kinds.watchers.of(quantity).is_empty();
    let watches_cells = (0..kinds.tallies.len() as u32).any(|it| is_watched(Quantity::Tally(it)));
    if watches_cells && !delta.counts.is_empty() {
        return u64::MAX;
    }
    let watched = delta.particles.iter().filter(|it| is_watched(Quantity::Particle(it.1)));
    watched.fold(0, |sum, it| it.2.unsigned_abs().saturating_add(sum))
}

/// The compartments whose contents a step has changed at any depth. Some come more than once.
pub fn changed_contents(
    network: &Network,
    tree: &Tree,
    delta: &Delta,
) -> impl Iterator<Item = (Position, NodeId)> {
    let parents = delta.counts.iter().map(|&(position, _)| tree[network.nodes[position]].parent);
    let holders = delta.particles.iter().map(|&(position, ..)| network.nodes[position]);
    let changed = parents.chain(holders).flat_map(|home| tree.ancestry(home));
    changed.filter_map(|id| Some((network.nodes.iter().position(|&it| it == id)?, id)))
}

/// A change of contents would split a shared compartment, and could make a bare one vanish.
fn can_have_changing_contents(tree: &Tree, id: NodeId) -> bool {
    let node = &tree[id];
    node.count == 1 && (node.label != BARE || node.children() > 0)
}
