//! How many particles of each kind each compartment has.
//!
//! A calculus with few kinds has one table of them, a row to a node. That is small, quick to copy,
//! and can be read without waiting for the node. With many kinds, each node lists those that it has.

use std::mem::take;
use std::ops::Range;

use prefetch_index::prefetch_index;

use super::{NodeId, Tree};
use crate::machine::Particle;

const MOST_COLUMNS: usize = 16;

#[derive(Clone, Debug)]
pub struct Table {
    /// 0 where the nodes have lists.
    columns: usize,
    counts: Vec<u64>,
}

impl Table {
    /// With a row for the root.
    pub fn new(kinds: usize) -> Self {
        let columns = if kinds <= MOST_COLUMNS { kinds } else { 0 };
        Self { columns, counts: vec![0; columns] }
    }

    #[inline(always)]
    pub fn is_used(&self) -> bool {
        self.columns > 0
    }

    #[inline(always)]
    fn row(&self, id: NodeId) -> Range<usize> {
        let start = id as usize * self.columns;
        start..start + self.columns
    }

    #[inline(always)]
    fn cell(&self, id: NodeId, particle: Particle) -> Option<usize> {
        ((particle as usize) < self.columns).then(|| self.row(id).start + particle as usize)
    }

    /// The arena of nodes has room for `capacity`.
    pub fn add_row(&mut self, capacity: usize) {
        self.counts.reserve_exact(capacity * self.columns - self.counts.len());
        self.counts.resize(self.counts.len() + self.columns, 0);
    }

    #[inline]
    pub fn clear_row(&mut self, id: NodeId) {
        let row = self.row(id);
        self.counts[row].fill(0);
    }

    /// Leaves an empty row for the root.
    pub fn clear(&mut self) {
        self.counts.clear();
        self.counts.resize(self.columns, 0);
    }

    /// Starts loading both ends of a row.
    #[inline(always)]
    pub fn fetch(&self, id: NodeId) {
        let Range { start, end } = self.row(id);
        prefetch_index(&self.counts, start);
        prefetch_index(&self.counts, end.wrapping_sub(1));
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.counts[..])
    }
}

impl Tree {
    #[inline(always)]
    pub fn holds(&self, id: NodeId, particle: Particle) -> u64 {
        match self.table.cell(id, particle) {
            Some(cell) => self.table.counts[cell],
            None => self[id].listed.get(particle).copied().unwrap_or(0),
        }
    }

    /// The kinds that it has, in order.
    #[inline]
    pub fn particles(&self, id: NodeId) -> impl Iterator<Item = (Particle, u64)> + Clone {
        let row = (0..).zip(self.table.counts[self.table.row(id)].iter().copied());
        let listed = if self.table.is_used() { &[] } else { self[id].listed.entries() };
        row.chain(listed.iter().copied()).filter(|&(_, count)| count > 0)
    }

    /// [`Self::particles`] as plain loops, for a pass over a whole tree.
    #[inline(always)]
    pub fn each_particle(&self, id: NodeId, mut each: impl FnMut(Particle, u64)) {
        if self.table.is_used() {
            for (particle, &count) in (0..).zip(&self.table.counts[self.table.row(id)]) {
                if count > 0 {
                    each(particle, count);
                }
            }
        } else {
            for (particle, count) in self[id].listed.present() {
                each(particle, count);
            }
        }
    }

    #[inline(always)]
    pub fn particle_kinds(&self, id: NodeId) -> usize {
        let mut kinds = 0;
        self.each_particle(id, |_, _| kinds += 1);
        kinds
    }

    pub fn is_empty(&self, id: NodeId) -> bool {
        self[id].children == 0 && self.particles(id).next().is_none()
    }

    /// Gives the count before and after.
    #[inline(always)]
    pub(super) fn count(&mut self, id: NodeId, particle: Particle, change: i64) -> (u64, u64) {
        let count = match self.table.cell(id, particle) {
            Some(cell) => &mut self.table.counts[cell],
            None => self.nodes[id as usize].listed.entry(particle),
        };
        let (from, to) = (*count, count.saturating_add_signed(change));
        *count = to;
        self.species = self.species + usize::from(from == 0) - usize::from(to == 0);
        self.highest.1 = self.highest.1.max(to);
        self.changed_particles.push((id, particle));
        (from, to)
    }

    /// With the hash of all the contents.
    #[inline]
    pub(super) fn copy_particles(&mut self, original: NodeId, copy: NodeId) {
        if self.table.is_used() {
            let (from, to) = (self.table.row(original), self.table.row(copy));
            self.table.counts.copy_within(from, to.start);
        } else if !self[original].listed.entries().is_empty() {
            let mut listed = take(&mut self[copy].listed);
            listed.copy_from(&self[original].listed);
            self[copy].listed = listed;
        }
        self.species += self.particle_kinds(original);
        self[copy].contents_hash = self[original].contents_hash;
    }

    /// Whether the particles of `one`, with the changes of a batch, are those of `other`.
    #[inline(always)]
    pub(super) fn would_match(
        &self,
        (one, changes): (NodeId, &[(Particle, i64)]),
        other: NodeId,
    ) -> bool {
        if !self.table.is_used() {
            return self[one].listed.would_match(changes, &self[other].listed);
        }
        let [one, other] = [one, other].map(|id| &self.table.counts[self.table.row(id)]);
        let mut changes = changes.iter();
        (0..).zip(one.iter().zip(other)).all(|(particle, (&one, &other))| {
            one == other || changes.next() == Some(&(particle, other.wrapping_sub(one) as i64))
        }) && changes.len() == 0
    }
}
