//! The net effect of one reaction on a tree whose shape it keeps.

use smallvec::{SmallVec, smallvec};

use super::effect::Effect;
use super::layout::Position;
use super::network::Network;
use super::outline::{Difference, Outline};
use super::rivals::{Approach, Rivals};
use super::values::Values;
use crate::machine::{
    BARE, Batch, Calculus, Change, EntryId, Identity, KindId, Machine, Name, NodeId, Origin,
    Reaction, Record, Shape, Tree,
};

/// The name that a species ends up with. Positions are those before the step.
#[derive(Clone, Debug)]
enum Heir {
    Oldest(SmallVec<[Position; 2]>),
    /// The step's n-th fresh name, given to the remainder or the copy of this species.
    Cow(u64, Position),
    Dup(u64, Position),
    Made(u64),
}

#[derive(Clone, Debug)]
pub struct Recipe {
    pub kind: KindId,
    pub channel: u32,
    pub effect: Effect,
    /// About how many steps' time it saves.
    pub saving: i64,
    /// How many watched particles it takes and gives.
    pub unrest: u64,
    /// The counts for which `cow` splits just as it did.
    guards: Vec<(Position, std::ops::RangeInclusive<u64>)>,
    approaches: Vec<Approach>,
    counts: Vec<(Position, i64)>,
    pub particles: Vec<(Position, Batch)>,
    renamed: Vec<(Position, Heir)>,
    fresh_names: u64,
    splits: u32,
    merges: u32,
}

impl Recipe {
    #[inline(always)]
    pub fn applies(&self, network: &Network, tree: &Tree) -> bool {
        self.guards.iter().all(|(position, counts)| {
            let count = tree[network.nodes[*position]].count;
            *counts.start() <= count && count <= *counts.end()
        })
    }

    #[inline(always)]
    pub fn keeps_rivals_apart(&self, values: &Values) -> bool {
        self.approaches.is_empty() || self.approaches.iter().all(|it| it.stays_apart(values))
    }

    #[inline(always)]
    pub fn only_exchanges(&self) -> bool {
        self.fresh_names == 0
    }

    #[inline(always)]
    pub fn edit(&self, network: &mut Network, tree: &mut Tree) {
        for (position, batch) in &self.particles {
            tree.add_batch(network.nodes[*position], batch);
        }
        if !self.only_exchanges() {
            self.edit_compartments(network, tree);
        }
    }

    fn edit_compartments(&self, Network { nodes, identities, .. }: &mut Network, tree: &mut Tree) {
        for &(position, change) in &self.counts {
            tree.add_instances(nodes[position], change);
        }
        let (first_fresh, born) = (tree.next_name, tree.step);
        let identity = |position: Position| &tree[nodes[position]].identity;
        let fresh = |offset, origin| Identity { name: Name(first_fresh + offset), born, origin };
        identities.clear();
        identities.extend(self.renamed.iter().map(|(_, heir)| match *heir {
            Heir::Cow(offset, source) => fresh(offset, Origin::Cow(identity(source).name)),
            Heir::Dup(offset, source) => fresh(offset, Origin::Dup(identity(source).name)),
            Heir::Made(offset) => fresh(offset, Origin::Reaction(self.kind)),
            Heir::Oldest(ref sources) => {
                let older = |one: Position, &other| {
                    if identity(other).name < identity(one).name { other } else { one }
                };
                *identity(sources[1..].iter().fold(sources[0], older))
            }
        }));
        for ((position, _), identity) in self.renamed.iter().zip(identities) {
            tree[nodes[*position]].identity = *identity;
        }
        tree.next_name += self.fresh_names;
        (tree.splits, tree.merges) = (self.splits, self.merges);
    }

    /// From the full step that `machine` has just taken. None unless taking it again would be sure
    /// to have the same effect, whatever the other recipes do in between.
    pub fn learn<C: Calculus>(
        machine: &Machine<C>,
        network: &mut Network,
        (before, after, difference): (&Outline, &Outline, Difference),
        (entry, reaction): (EntryId, &Reaction),
    ) -> Option<Self> {
        let tree = &machine.tree;
        let kind = &machine.calculus.kinds()[reaction.kind];
        let fresh_names = after.next_name - before.next_name;
        // Which of two siblings is renamed depends on their names. And without a fresh name, only
        // particles can change while the shape holds.
        if kind.varies
            || machine.reactions.entry(entry).0.pair.is_none()
            || (kind.renames && kind.shape == Shape::Sibling)
            || (fresh_names == 0 && (kind.renames || tree.merges > 0))
        {
            return None;
        }
        let is_involved = |name: Name| {
            tree.journal().iter().any(|record| {
                record.was.name == name && !matches!(record.change, Change::Particles { .. })
            })
        };
        // The species that the step splits, copies, moves or merges.
        let sources: Vec<_> = (0..before.species.len())
            .filter(|&position| is_involved(before.species[position].name))
            .collect();
        let source = |name: Name| {
            sources.iter().copied().find(|&position| before.species[position].name == name)
        };
        let lineages = lineages(tree.journal(), before.next_name, source)?;
        let (mut changing, mut staying) =
            (network.contents_change.clone(), network.contents_must_stay.clone());
        sources.iter().for_each(|&position| staying[position] = true);
        let changed: SmallVec<[_; 8]> = changed_contents(network, tree, &difference).collect();
        for &(position, id) in &changed {
            changing[position] = true;
            is_safe_to_change(tree, id).then_some(())?;
        }
        if changing.iter().zip(&staying).any(|(changes, stays)| changes & stays) {
            return None;
        }

        let former = |node| before.species.iter().position(|sketch| sketch.node == node);
        let (first, second) =
            (former(reaction.first.node)?, reaction.second.and_then(|second| former(second.node)));
        let around = tree
            .ancestry(network.nodes[first])
            .filter_map(|id| network.nodes.iter().position(|&it| it == id));
        let guard = |position: Position| {
            let kept = if (position, Some(position)) == (first, second) { 2 } else { 1 };
            (
                position,
                if before.species[position].count > kept {
                    kept + 1..=u64::MAX
                } else {
                    kept..=kept
                },
            )
        };
        let guards: Vec<_> =
            around.chain(second.filter(|_| kind.shape == Shape::Sibling)).map(guard).collect();
        let singles: Vec<_> =
            guards.iter().filter(|(_, counts)| *counts.end() == 1).map(|guard| guard.0).collect();
        let mut renamed = Vec::new();
        for (position, (old, new)) in before.species.iter().zip(&after.species).enumerate() {
            match lineages.iter().find(|(name, _)| *name == new.name) {
                Some((_, heir)) => renamed.push((position, heir.clone())),
                None if new.name == old.name => {}
                None => return None,
            }
        }
        let effect = Effect::new(network, entry, &difference, &singles);
        network.values.apply(&effect.update, &machine.calculus);
        let is_changed = |at| changed.iter().any(|it| it.0 == at);
        let approaches =
            Rivals::approaches(&network.rivals, is_changed, (&effect.update, &network.values))?;
        (network.contents_change, network.contents_must_stay) = (changing, staying);
        let batch = |changes: &[(Position, _, _)]| {
            (
                changes[0].0,
                changes.iter().map(|&(_, particle, change)| (particle, change)).collect(),
            )
        };
        let watchers = &machine.calculus.kinds().watchers;
        let watched = difference.particles.iter().filter(|it| !watchers.all(it.1).is_empty());
        let (splits, merges) = (tree.splits, tree.merges);
        Some(Self {
            kind: reaction.kind,
            channel: kind.channel,
            effect,
            approaches,
            saving: if fresh_names > 0 { 3 } else { 1 },
            unrest: watched.fold(0, |sum, it| it.2.unsigned_abs().saturating_add(sum)),
            guards,
            particles: difference
                .particles
                .chunk_by(|one, other| one.0 == other.0)
                .map(batch)
                .collect(),
            counts: difference.counts,
            renamed,
            fresh_names,
            splits,
            merges,
        })
    }
}

/// For each name that the step made or merged into, where it comes from.
fn lineages(
    journal: &[Record],
    first_fresh: u64,
    source: impl Fn(Name) -> Option<Position>,
) -> Option<Vec<(Name, Heir)>> {
    let mut lineages: Vec<(Name, Heir)> = Vec::new();
    for &Record { was, change } in journal {
        let mut take = |name: Name| match lineages.iter().position(|(known, _)| *known == name) {
            Some(at) => Some(lineages.swap_remove(at).1),
            None => Some(Heir::Oldest(smallvec![source(name)?])),
        };
        let lineage = match change {
            Change::Split { remainder, .. } => {
                (remainder, Heir::Cow(remainder.0 - first_fresh, source(was.name)?))
            }
            Change::Copied { copy } => (copy, Heir::Dup(copy.0 - first_fresh, source(was.name)?)),
            Change::Created => (was.name, Heir::Made(was.name.0 - first_fresh)),
            Change::Merged { into, .. } => {
                let mut heir = take(into)?;
                // `into` is the older, and every old name is older than every fresh one.
                if let (Heir::Oldest(sources), Heir::Oldest(more)) = (&mut heir, take(was.name)?) {
                    sources.extend(more);
                }
                (into, heir)
            }
            _ => continue,
        };
        lineages.push(lineage);
    }
    Some(lineages)
}

/// The compartments whose contents a step has changed, some more than once.
pub fn changed_contents(
    network: &Network,
    tree: &Tree,
    difference: &Difference,
) -> impl Iterator<Item = (Position, NodeId)> {
    let homes = difference.counts.iter().map(|&(position, _)| tree[network.nodes[position]].parent);
    let homes =
        homes.chain(difference.particles.iter().map(|&(position, ..)| network.nodes[position]));
    let changed = homes.flat_map(|home| tree.ancestry(home));
    changed.filter_map(|id| Some((network.nodes.iter().position(|&it| it == id)?, id)))
}

/// False if a change of its contents could make it split or vanish.
fn is_safe_to_change(tree: &Tree, id: NodeId) -> bool {
    let node = &tree[id];
    node.count == 1 && (node.label != BARE || node.children() > 0)
}
