//! All rows of the tree in display order. Each compartment is followed by its molecules, its
//! children, and the species that the last step removed from it.
//!
//! There may be millions of rows, so only the index of each compartment's first row is computed in
//! advance. A "place" is a compartment's index in the tree's preorder.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::node_index::{NodeIndex, NodeSet};
use super::rows::TreeRow;
use crate::debug::Changes;
use crate::machine::{Name, PreorderNode, Tree};
use crate::sorting::Sorting;

#[derive(Default)]
pub struct Outline {
    pub nodes: NodeIndex,
    /// The compartments that the last step changed, or removed something from.
    pub changed: NodeSet,
    /// The index of each compartment's own row, by place, followed by the total number of rows.
    starts: Vec<usize>,
    /// The rows for what the last step removed, keyed by the place whose rows they follow.
    gone: BTreeMap<usize, Vec<OutlineEntry>>,
}

/// A row, together with the facts that a pass over the outline gets for free.
#[derive(Clone, Copy)]
pub struct OutlineEntry {
    pub row: TreeRow,
    /// The place of the compartment that contains the row. The root counts as containing itself.
    pub home: usize,
    pub count: u64,
}

impl Outline {
    pub fn new(tree: &Tree, changes: &Changes) -> Self {
        let mut ghosts: FxHashMap<Name, Vec<u32>> = FxHashMap::default();
        for (ghost, index) in changes.ghosts.iter().zip(0..).filter(|(ghost, _)| !ghost.is_inner) {
            ghosts.entry(changes.successor(ghost.was.parent)).or_default().push(index);
        }
        let names: FxHashSet<_> = changes.concerned().chain(ghosts.keys().copied()).collect();
        let nodes = NodeIndex::of(tree);
        let (changed, mut gone) = (nodes.with_names(&names), BTreeMap::<_, Vec<_>>::new());
        // Inner compartments come first, because that is the display order of removed rows that
        // follow the same place.
        for &place in changed.places.iter().rev() {
            let PreorderNode { id, name, .. } = nodes.preorder[place];
            let molecules = changes.molecules(name).iter();
            for &(molecule, _) in molecules.filter(|it| it.1 > 0 && tree.holds(id, it.0) == 0) {
                let entry =
                    OutlineEntry { row: TreeRow::Molecule(id, molecule), home: place, count: 0 };
                gone.entry(place).or_default().push(entry);
            }
            if let Some(ghosts) = ghosts.get(&name) {
                let last = std::iter::successors(Some(id), |&id| tree.last_child(id)).last();
                let rows = gone.entry(nodes.place(last.unwrap_or(id))).or_default();
                rows.extend(ghosts.iter().map(|&index| {
                    let count = changes.ghosts[index as usize].was.count;
                    OutlineEntry { row: TreeRow::Ghost(id, index), home: place, count }
                }));
            }
        }
        let mut starts = Vec::with_capacity(nodes.preorder.len() + 1);
        starts.push(0);
        starts.extend(nodes.preorder.iter().map(|it| 1 + it.particle_kinds as usize));
        gone.iter().for_each(|(place, rows)| starts[place + 1] += rows.len());
        (1..starts.len()).for_each(|place| starts[place] += starts[place - 1]);
        Self { nodes, changed, starts, gone }
    }

    pub fn len(&self) -> usize {
        self.starts.last().copied().unwrap_or(0)
    }

    /// Calls `each` for the rows of the compartments at these places. Sorting, folding and
    /// filtering pass over every row at each step, so this loop and its callbacks are inlined.
    #[inline(always)]
    fn each_at(&self, tree: &Tree, places: Range<usize>, mut each: impl FnMut(OutlineEntry)) {
        let preorder = &self.nodes.preorder[places.clone()];
        let mut gone = self.gone.range(places.clone()).peekable();
        for (it, place) in tree.ahead(preorder, |tree, it| tree.fetch_particles(it.id)).zip(places)
        {
            each(OutlineEntry {
                row: TreeRow::Cell(it.id),
                home: it.parent as usize,
                count: it.count,
            });
            tree.each_particle(
                it.id,
                #[inline(always)]
                |molecule, count| {
                    each(OutlineEntry {
                        row: TreeRow::Molecule(it.id, molecule),
                        home: place,
                        count,
                    })
                },
            );
            if let Some((_, gone)) = gone.next_if(|(after, _)| **after == place) {
                for &entry in gone {
                    each(entry);
                }
            }
        }
    }

    #[inline(always)]
    pub fn each(&self, tree: &Tree, each: impl FnMut(OutlineEntry)) {
        self.each_at(tree, 0..self.nodes.preorder.len(), each);
    }

    /// Returns the index of the row of the compartment at this place.
    pub fn row_of(&self, place: usize) -> usize {
        self.starts[place]
    }

    fn rows_at(&self, tree: &Tree, places: Range<usize>) -> Vec<TreeRow> {
        let mut rows = Vec::with_capacity(self.starts[places.end] - self.starts[places.start]);
        self.each_at(tree, places, |entry| rows.push(entry.row));
        rows
    }

    /// Returns the rows in a range of indices. Indices past the end are ignored.
    pub fn rows(&self, tree: &Tree, range: Range<usize>) -> Vec<TreeRow> {
        let Range { start, end } = range.start.min(self.len())..range.end.min(self.len());
        let first = self.starts.partition_point(|&it| it <= start) - 1;
        let mut rows =
            self.rows_at(tree, first..self.starts.partition_point(|&it| it < end).max(first));
        rows.truncate(end - self.starts[first]);
        rows.drain(..rows.len().min(start - self.starts[first]));
        rows
    }

    /// Returns rows with their indices, in order. They include all rows that are in the given set,
    /// and may include others. Without a set, they are all the rows.
    pub fn candidates<'a>(
        &'a self,
        tree: &'a Tree,
        subset: Option<&NodeSet>,
    ) -> impl DoubleEndedIterator<Item = (usize, TreeRow)> + use<'a> {
        const CHUNK: usize = 256;
        let end = self.nodes.preorder.len();
        let mut spans: Vec<_> = match subset {
            Some(subset) => {
                subset.places.iter().chain(self.gone.keys()).map(|&it| it..it + 1).collect()
            }
            None => (0..end).step_by(CHUNK).map(|first| first..end.min(first + CHUNK)).collect(),
        };
        spans.order_by_key(|span| span.start);
        spans.dedup();
        spans.into_iter().flat_map(move |places| {
            (self.starts[places.start]..self.starts[places.end]).zip(self.rows_at(tree, places))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::debug::Scene;
    use crate::machine::{NodeId, ROOT};
    use crate::testing::{ask, debugger};

    /// Lists the rows by plain recursion, as a reference for the outline.
    fn list_recursively(scene: &Scene<'_>, changes: &Changes, id: NodeId, rows: &mut Vec<TreeRow>) {
        let (tree, name) = (scene.tree, scene.tree[id].name());
        rows.push(TreeRow::Cell(id));
        let used_up =
            changes.molecules(name).iter().filter(|it| it.1 > 0 && tree.holds(id, it.0) == 0);
        rows.extend(
            tree.particles(id).chain(used_up.copied()).map(|it| TreeRow::Molecule(id, it.0)),
        );
        tree.children(id).for_each(|child| list_recursively(scene, changes, child, rows));
        for (ghost, index) in changes.ghosts.iter().zip(0..) {
            if !ghost.is_inner && changes.successor(ghost.was.parent) == name {
                rows.push(TreeRow::Ghost(id, index));
            }
        }
    }

    #[test]
    fn any_range_of_rows_agrees_with_a_recursive_listing() {
        let mut gone = Vec::new();
        for model in ["crowd cells=6", "traffic cells=5", "colony cells=4", "tissue cells=3"] {
            let mut debugger = debugger(model);
            for command in ["step", "step", "phase", "phase", "phase", "phase", "step 7"].repeat(60)
            {
                ask(&mut debugger, command);
                let (scene, mut rows) = (debugger.scene(), Vec::new());
                let (tree, changes) = (scene.tree, scene.changes());
                list_recursively(&scene, &changes, ROOT, &mut rows);
                let outline = Outline::new(tree, &changes);
                assert!(outline.candidates(tree, None).eq(rows.iter().copied().enumerate()));
                for start in 0..=rows.len() {
                    let end = rows.len().min(start + 3);
                    assert!(outline.rows(tree, start..start + 3) == rows[start..end]);
                }
                let is_member = |it: &(usize, TreeRow)| outline.changed.has_row(it.1);
                let candidates = outline.candidates(tree, Some(&outline.changed)).filter(is_member);
                assert!(candidates.eq(rows.iter().copied().enumerate().filter(is_member)));
                gone.extend(outline.gone.into_values().flatten().map(|it| it.row));
            }
        }
        assert!(gone.iter().any(|row| matches!(row, TreeRow::Molecule(..))));
        assert!(gone.iter().any(|row| matches!(row, TreeRow::Ghost(id, _) if *id != ROOT)));
    }
}
