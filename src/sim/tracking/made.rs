//! Names the cells that a step made.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::machine::{Name, Transfer, Tree};

/// A species of new cells in one copy of its parent.
#[derive(Clone, Copy, Debug)]
pub struct Made {
    /// The name that it got in the step.
    pub name: Name,
    /// The name that its cells have after `norm`.
    pub merged_name: Name,
    pub copies: u64,
}

/// The cells that the last step built, and all the heirs of a cell that divided, but not the copies of
/// their contents. There are none unless the step was watched.
pub fn made_cells(tree: &Tree) -> Vec<Made> {
    let mut cells = indexmap::IndexMap::<Name, (u64, Option<Name>)>::new();
    let (mut built, mut merged) = (FxHashSet::default(), FxHashMap::default());
    for (transfer, links) in tree.transfers().into_iter().flat_map(|it| it.of_step()) {
        let (from, to) = (links[0].from.name, links[0].to.name);
        match *transfer {
            Transfer::Made => {
                cells.insert(to, (1, None));
                built.insert(to);
            }
            Transfer::Inherited => _ = cells.insert(to, (1, Some(from))),
            Transfer::Multiplied(times) => {
                cells.get_mut(&to).into_iter().for_each(|it| it.0 = times)
            }
            Transfer::Unshared(_) if let Some((copies, mother)) = cells.get_mut(&from) => {
                *copies -= 1;
                let copy = (1, *mother);
                cells.insert(to, copy);
                built.insert(to);
            }
            Transfer::Removed => links.iter().for_each(|it| _ = cells.shift_remove(&it.to.name)),
            Transfer::Merged { .. } => merged.extend(
                links.iter().map(|it| (it.from.name.max(it.to.name), it.from.name.min(it.to.name))),
            ),
            _ => {}
        }
    }
    let mut heirs = FxHashMap::<Name, u64>::default();
    for &(copies, mother) in cells.values() {
        mother.into_iter().for_each(|mother| *heirs.entry(mother).or_default() += copies.min(2));
    }
    cells.retain(|name, (_, mother)| {
        built.contains(name) || mother.is_some_and(|it| heirs[&it] > 1)
    });
    let made = |(name, (copies, _))| {
        let names = std::iter::successors(Some(name), |name| merged.get(name).copied());
        Made { name, merged_name: names.last().unwrap_or(name), copies }
    };
    cells.into_iter().map(made).collect()
}
