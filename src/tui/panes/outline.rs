//! All the rows in the tree's order: each compartment, then its molecules, its children, and what the
//! step removed from it.
//!
//! There may be millions, so only where each compartment's start is worked out beforehand.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::register::{Register, Sieve};
use super::rows::Row;
use crate::debug::Changes;
use crate::machine::{Name, PreorderNode, Tree};

#[derive(Default)]
pub struct Outline {
    pub register: Register,
    /// Of the compartments that the step has changed, or taken something from.
    pub stirred: Sieve,
    /// By place in the preorder, and then the end.
    starts: Vec<usize>,
    /// What is gone, by the place whose rows it follows.
    gone: BTreeMap<usize, Vec<Seen>>,
}

/// A row, with what a pass over all of them has at hand.
#[derive(Clone, Copy)]
pub struct Seen {
    pub row: Row,
    /// The place in the preorder of the compartment that it is in. The root is in itself.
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
        let register = Register::of(tree);
        let (stirred, mut gone) = (register.sieve(&names), BTreeMap::<_, Vec<_>>::new());
        // From the inside out, which is the order of what follows the same compartment.
        for &place in stirred.places.iter().rev() {
            let PreorderNode { id, name, .. } = register.preorder[place];
            let changed = changes.molecules(name).iter();
            for &(molecule, _) in changed.filter(|it| it.1 > 0 && tree.holds(id, it.0) == 0) {
                let seen = Seen { row: Row::Molecule(id, molecule), home: place, count: 0 };
                gone.entry(place).or_default().push(seen);
            }
            if let Some(ghosts) = ghosts.get(&name) {
                let last = std::iter::successors(Some(id), |&id| tree.last_child(id)).last();
                let rows = gone.entry(register.place(last.unwrap_or(id))).or_default();
                rows.extend(ghosts.iter().map(|&index| {
                    let count = changes.ghosts[index as usize].was.count;
                    Seen { row: Row::Ghost(id, index), home: place, count }
                }));
            }
        }
        let mut starts = Vec::with_capacity(register.preorder.len() + 1);
        starts.push(0);
        starts.extend(register.preorder.iter().map(|it| 1 + it.particle_kinds as usize));
        gone.iter().for_each(|(place, rows)| starts[place + 1] += rows.len());
        (1..starts.len()).for_each(|place| starts[place] += starts[place - 1]);
        Self { register, stirred, starts, gone }
    }

    pub fn len(&self) -> usize {
        self.starts.last().copied().unwrap_or(0)
    }

    /// Those of the compartments at some places in the preorder.
    #[inline(always)]
    fn each_at(&self, tree: &Tree, places: Range<usize>, mut each: impl FnMut(Seen)) {
        let preorder = &self.register.preorder[places.clone()];
        let mut gone = self.gone.range(places.clone()).peekable();
        for (it, place) in tree.ahead(preorder, |tree, it| tree.fetch_particles(it.id)).zip(places)
        {
            each(Seen { row: Row::Cell(it.id), home: it.parent as usize, count: it.count });
            tree.each_particle(
                it.id,
                #[inline(always)]
                |molecule, count| {
                    each(Seen { row: Row::Molecule(it.id, molecule), home: place, count })
                },
            );
            if let Some((_, gone)) = gone.next_if(|(after, _)| **after == place) {
                for &seen in gone {
                    each(seen);
                }
            }
        }
    }

    #[inline(always)]
    pub fn each(&self, tree: &Tree, each: impl FnMut(Seen)) {
        self.each_at(tree, 0..self.register.preorder.len(), each);
    }

    /// The number of the row of the compartment at this place in the preorder.
    pub fn row_of(&self, place: usize) -> usize {
        self.starts[place]
    }

    fn rows_at(&self, tree: &Tree, places: Range<usize>) -> Vec<Row> {
        let mut rows = Vec::with_capacity(self.starts[places.end] - self.starts[places.start]);
        self.each_at(tree, places, |seen| rows.push(seen.row));
        rows
    }

    /// As far as there are any.
    pub fn rows(&self, tree: &Tree, range: Range<usize>) -> Vec<Row> {
        let Range { start, end } = range.start.min(self.len())..range.end.min(self.len());
        let first = self.starts.partition_point(|&it| it <= start) - 1;
        let mut rows =
            self.rows_at(tree, first..self.starts.partition_point(|&it| it < end).max(first));
        rows.truncate(end - self.starts[first]);
        rows.drain(..rows.len().min(start - self.starts[first]));
        rows
    }

    /// With their numbers: at least the rows that pass.
    pub fn sifted<'a>(
        &'a self,
        tree: &'a Tree,
        sieve: Option<&Sieve>,
    ) -> impl DoubleEndedIterator<Item = (usize, Row)> + use<'a> {
        const CHUNK: usize = 256;
        let end = self.register.preorder.len();
        let mut spans: Vec<_> = match sieve {
            Some(sieve) => {
                sieve.places.iter().chain(self.gone.keys()).map(|&it| it..it + 1).collect()
            }
            None => (0..end).step_by(CHUNK).map(|first| first..end.min(first + CHUNK)).collect(),
        };
        spans.sort_by_key(|span| span.start);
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

    fn spell_out(scene: &Scene<'_>, changes: &Changes, id: NodeId, rows: &mut Vec<Row>) {
        let (tree, name) = (scene.tree, scene.tree[id].name());
        rows.push(Row::Cell(id));
        let used_up =
            changes.molecules(name).iter().filter(|it| it.1 > 0 && tree.holds(id, it.0) == 0);
        rows.extend(tree.particles(id).chain(used_up.copied()).map(|it| Row::Molecule(id, it.0)));
        tree.children(id).for_each(|child| spell_out(scene, changes, child, rows));
        for (ghost, index) in changes.ghosts.iter().zip(0..) {
            if !ghost.is_inner && changes.successor(ghost.was.parent) == name {
                rows.push(Row::Ghost(id, index));
            }
        }
    }

    #[test]
    fn any_part_of_it_is_that_of_the_whole_tree_spelt_out() {
        let mut gone = Vec::new();
        for model in ["crowd cells=6", "traffic cells=5", "colony cells=4", "tissue cells=3"] {
            let mut debugger = debugger(model);
            for command in ["step", "step", "phase", "phase", "phase", "phase", "step 7"].repeat(60)
            {
                ask(&mut debugger, command);
                let (scene, mut rows) = (debugger.scene(), Vec::new());
                let (tree, changes) = (scene.tree, scene.changes());
                spell_out(&scene, &changes, ROOT, &mut rows);
                let outline = Outline::new(tree, &changes);
                assert!(outline.sifted(tree, None).eq(rows.iter().copied().enumerate()));
                for start in 0..=rows.len() {
                    let end = rows.len().min(start + 3);
                    assert!(outline.rows(tree, start..start + 3) == rows[start..end]);
                }
                let passes = |it: &(usize, Row)| outline.stirred.passes(it.1);
                let sifted = outline.sifted(tree, Some(&outline.stirred)).filter(passes);
                assert!(sifted.eq(rows.iter().copied().enumerate().filter(passes)));
                gone.extend(outline.gone.into_values().flatten().map(|it| it.row));
            }
        }
        assert!(gone.iter().any(|row| matches!(row, Row::Molecule(..))));
        assert!(gone.iter().any(|row| matches!(row, Row::Ghost(id, _) if *id != ROOT)));
    }
}
