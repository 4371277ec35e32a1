//! Siblings that would merge if their contents became equal. A cached step must keep them apart,
//! since a merge would change the shape.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::layout::{Layout, Position};
use super::values::{Source, ValueChanges, ValueId, Values};
use crate::machine::sharing::Sharing;
use crate::machine::tree::Tree;

/// A set of siblings with the same head.
#[derive(Debug)]
pub struct Lookalikes {
    positions: Vec<Position>,
    /// The values that are the hashes of their contents.
    hashes: Range<usize>,
}

/// Checks that a step which changes one of the lookalikes leaves its hash unlike all the others'.
#[derive(Debug)]
pub struct MergeGuard {
    /// The value that is the hash of the changed one, and what the step adds to it.
    own: usize,
    shift: i64,
    hashes: Range<usize>,
}

impl Lookalikes {
    /// Finds all such sets in a tree, and adds their hashes to the values.
    pub fn all(tree: &Tree, layout: &Layout, values: &mut Values) -> Vec<Self> {
        let mut alike = FxHashMap::<_, Vec<_>>::default();
        for (position, &id) in layout.nodes.iter().enumerate() {
            alike.entry((tree[id].parent, tree[id].head())).or_default().push(position);
        }
        let with_hashes = |positions: Vec<Position>| {
            let first = values.sources.len();
            for &top in &positions {
                values.add(Source::Contents(top..top + tree.subtree(layout.nodes[top]).count()));
            }
            Self { positions, hashes: first..values.sources.len() }
        };
        let may_merge = |set: &Vec<_>| set.len() > 1 && tree.sharing() == Sharing::Norm;
        alike.into_values().filter(may_merge).map(with_hashes).collect()
    }

    /// The guards for a step that has just changed some compartments, and the values with them.
    /// Returns `None` if hashes cannot show that the step keeps all lookalikes apart.
    pub fn guards(
        all: &[Self],
        is_changed: impl Fn(Position) -> bool,
        (changes, values): (&ValueChanges, &Values),
    ) -> Option<Vec<MergeGuard>> {
        let mut guards = Vec::new();
        for Self { positions, hashes } in all {
            let mut changed = positions.iter().zip(hashes.clone()).filter(|it| is_changed(*it.0));
            let Some((_, own)) = changed.next() else { continue };
            let now = MergeGuard { own, shift: 0, hashes: hashes.clone() };
            (changed.next().is_none() && now.holds(values)).then_some(())?;
            guards.push(MergeGuard { shift: changes.shift(own as ValueId), ..now });
        }
        Some(guards)
    }
}

impl MergeGuard {
    /// This is asked before the step.
    #[inline]
    pub fn holds(&self, Values { counts, reals, .. }: &Values) -> bool {
        // Floats can be compared several at a time. Their rounding only makes the guard stricter.
        let hash = counts[self.own].wrapping_add_signed(self.shift) as i64 as f64;
        let equal = reals[self.hashes.clone()].iter().filter(|&&other| other == hash).count();
        equal == usize::from(self.shift == 0)
    }
}
