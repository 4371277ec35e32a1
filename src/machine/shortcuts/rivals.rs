//! Siblings that would merge if their contents were equal. A remembered step must leave them apart.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::layout::{Layout, Position};
use super::values::{Source, Update, ValueId, Values};
use crate::machine::{Sharing, Tree};

#[derive(Clone, Debug)]
pub struct Rivals {
    positions: Vec<Position>,
    /// The values that are the hashes of their contents.
    hashes: Range<usize>,
}

/// A step's change to one of them.
#[derive(Clone, Debug)]
pub struct Approach {
    own: usize,
    shift: i64,
    hashes: Range<usize>,
}

impl Rivals {
    pub fn all(tree: &Tree, layout: &Layout, values: &mut Values) -> Vec<Self> {
        let mut alike = FxHashMap::<_, Vec<_>>::default();
        for (position, &id) in layout.nodes.iter().enumerate() {
            let node = &tree[id];
            alike.entry((node.parent, node.label, node.children())).or_default().push(position);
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

    /// Of a step that has just changed these compartments, and the values too. None if the hashes
    /// cannot show that it leaves them apart.
    pub fn approaches(
        all: &[Self],
        is_changed: impl Fn(Position) -> bool,
        (update, values): (&Update, &Values),
    ) -> Option<Vec<Approach>> {
        let mut approaches = Vec::new();
        for Self { positions, hashes } in all {
            let mut changed = positions.iter().zip(hashes.clone()).filter(|it| is_changed(*it.0));
            let Some((_, own)) = changed.next() else { continue };
            let now = Approach { own, shift: 0, hashes: hashes.clone() };
            (changed.next().is_none() && now.stays_apart(values)).then_some(())?;
            approaches.push(Approach { shift: update.shift(own as ValueId), ..now });
        }
        Some(approaches)
    }
}

impl Approach {
    /// Before the step.
    #[inline(always)]
    pub fn stays_apart(&self, Values { counts, reals, .. }: &Values) -> bool {
        // As floats, several are compared at once.
        let hash = counts[self.own].wrapping_add_signed(self.shift) as i64 as f64;
        let equal = reals[self.hashes.clone()].iter().filter(|&&other| other == hash).count();
        equal == usize::from(self.shift == 0)
    }
}
