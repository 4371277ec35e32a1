//! Which name each species has after a cached step.

use smallvec::{SmallVec, smallvec};

use super::layout::Position;
use super::summary::Summary;
use crate::machine::ids::{KindId, NodeId};
use crate::machine::journal::{Change, Record};
use crate::machine::name::{Identity, Name, Origin};
use crate::machine::tree::Tree;

/// Where a species gets its name from. A number says which of the step's fresh names it is, and a
/// position is that of a species before the step.
#[derive(Clone, Debug)]
enum NameSource {
    /// It has the oldest name of the species that have merged into it.
    Oldest(SmallVec<[Position; 2]>),
    /// It is the remainder that `cow` has split off a species.
    Cow(u64, Position),
    /// It is the copy that `dup` has made of a species.
    Dup(u64, Position),
    /// The reaction has made it.
    Made(u64),
}

/// What a step does to the names.
#[derive(Debug)]
pub struct NameChanges {
    renamed: Vec<(Position, NameSource)>,
    /// How many fresh names the step takes, including those that `norm` drops again.
    pub fresh: u64,
}

impl NameChanges {
    /// Reads the changes from a step's journal. `position_of` finds the species that the step has
    /// involved by their old names. Returns `None` if some name cannot be accounted for.
    pub fn from_journal(
        journal: &[Record],
        (before, after): (&Summary, &Summary),
        position_of: impl Fn(Name) -> Option<Position>,
    ) -> Option<Self> {
        let sources = sources(journal, before.next_name, position_of)?;
        let mut renamed = Vec::new();
        for (position, (old, new)) in before.species.iter().zip(&after.species).enumerate() {
            match sources.iter().find(|(name, _)| *name == new.name) {
                Some((_, source)) => renamed.push((position, source.clone())),
                None if new.name == old.name => {}
                None => return None,
            }
        }
        Some(Self { renamed, fresh: after.next_name - before.next_name })
    }

    /// Hands out the names for a step of this kind. `nodes` has the node at each position.
    pub fn apply(
        &self,
        tree: &mut Tree,
        nodes: &[NodeId],
        kind: KindId,
        scratch: &mut Vec<Identity>,
    ) {
        let (first_fresh, born) = (tree.next_name, tree.step);
        let identity = |position: Position| &tree[nodes[position]].identity;
        let fresh = |offset, origin| Identity { name: Name(first_fresh + offset), born, origin };
        // All the old names are read before any is overwritten.
        scratch.clear();
        scratch.extend(self.renamed.iter().map(|(_, source)| match *source {
            NameSource::Cow(offset, from) => fresh(offset, Origin::Cow(identity(from).name)),
            NameSource::Dup(offset, from) => fresh(offset, Origin::Dup(identity(from).name)),
            NameSource::Made(offset) => fresh(offset, Origin::Reaction(kind)),
            NameSource::Oldest(ref merged) => {
                let older = |one: Position, &other| {
                    if identity(other).name < identity(one).name { other } else { one }
                };
                *identity(merged[1..].iter().fold(merged[0], older))
            }
        }));
        for ((position, _), identity) in self.renamed.iter().zip(scratch) {
            tree[nodes[*position]].identity = *identity;
        }
        tree.next_name += self.fresh;
    }
}

/// The source of each name that the step has made or merged another into.
fn sources(
    journal: &[Record],
    first_fresh: u64,
    position_of: impl Fn(Name) -> Option<Position>,
) -> Option<Vec<(Name, NameSource)>> {
    let mut sources: Vec<(Name, NameSource)> = Vec::new();
    for &Record { was, change } in journal {
        let mut take = |name: Name| match sources.iter().position(|(known, _)| *known == name) {
            Some(at) => Some(sources.swap_remove(at).1),
            None => Some(NameSource::Oldest(smallvec![position_of(name)?])),
        };
        let named = match change {
            Change::Split { remainder, .. } => {
                (remainder, NameSource::Cow(remainder.0 - first_fresh, position_of(was.name)?))
            }
            Change::Copied { copy } => {
                (copy, NameSource::Dup(copy.0 - first_fresh, position_of(was.name)?))
            }
            Change::Created => (was.name, NameSource::Made(was.name.0 - first_fresh)),
            Change::Merged { into, .. } => {
                let (mut kept, gone) = (take(into)?, take(was.name));
                // Only between two old names can another one be the older next time. Every old name
                // is older than every fresh one, and fresh names always come in the same order.
                if let (NameSource::Oldest(merged), NameSource::Oldest(more)) = (&mut kept, gone?) {
                    merged.extend(more);
                }
                (into, kept)
            }
            _ => continue,
        };
        sources.push(named);
    }
    Some(sources)
}
