//! The numbers of particles in all compartments, as one table with a row for each node.
//!
//! The table is small, quick to copy, and can be read without loading the node. It is only used
//! when the calculus has few particles. Otherwise each node lists the particles that it holds.

use std::ops::Range;

use prefetch_index::prefetch_index;

use crate::machine::ids::{NodeId, Particle};

const MOST_COLUMNS: usize = 16;

#[derive(Clone, Debug)]
pub struct ParticleTable {
    /// This is 0 if the table is not used.
    columns: usize,
    counts: Vec<u64>,
}

impl ParticleTable {
    /// Makes a table with a row for the root.
    pub fn new(particle_kinds: usize) -> Self {
        let columns = if particle_kinds <= MOST_COLUMNS { particle_kinds } else { 0 };
        Self { columns, counts: vec![0; columns] }
    }

    #[inline]
    pub fn is_used(&self) -> bool {
        self.columns > 0
    }

    #[inline]
    fn range(&self, id: NodeId) -> Range<usize> {
        let start = id as usize * self.columns;
        start..start + self.columns
    }

    /// The counts of one node, indexed by particle. They are empty if the table is not used.
    #[inline]
    pub fn row(&self, id: NodeId) -> &[u64] {
        &self.counts[self.range(id)]
    }

    /// Returns `None` if the table is not used.
    #[inline]
    pub fn get(&self, id: NodeId, particle: Particle) -> Option<u64> {
        let particle = particle as usize;
        (particle < self.columns).then(|| self.counts[id as usize * self.columns + particle])
    }

    #[inline]
    pub fn get_mut(&mut self, id: NodeId, particle: Particle) -> Option<&mut u64> {
        let particle = particle as usize;
        (particle < self.columns).then(|| &mut self.counts[id as usize * self.columns + particle])
    }

    /// Adds a row, and reserves as many as the arena of nodes has `capacity` for.
    pub fn add_row(&mut self, capacity: usize) {
        self.counts.reserve_exact(capacity * self.columns - self.counts.len());
        self.counts.resize(self.counts.len() + self.columns, 0);
    }

    #[inline]
    pub fn clear_row(&mut self, id: NodeId) {
        let row = self.range(id);
        self.counts[row].fill(0);
    }

    #[inline]
    pub fn copy_row(&mut self, from: NodeId, to: NodeId) {
        let (from, to) = (self.range(from), self.range(to));
        self.counts.copy_within(from, to.start);
    }

    /// Leaves only an empty row for the root.
    pub fn clear(&mut self) {
        self.counts.clear();
        self.counts.resize(self.columns, 0);
    }

    /// Whether the row of `one` would equal that of `other` after the changes, which must be sorted.
    #[inline]
    pub fn would_match(&self, one: NodeId, changes: &[(Particle, i64)], other: NodeId) -> bool {
        let mut changes = changes.iter();
        (0..).zip(self.row(one).iter().zip(self.row(other))).all(|(particle, (&one, &other))| {
            one == other || changes.next() == Some(&(particle, other.wrapping_sub(one) as i64))
        }) && changes.len() == 0
    }

    /// Starts loading both ends of a row into the cache.
    #[inline]
    pub fn prefetch(&self, id: NodeId) {
        let Range { start, end } = self.range(id);
        prefetch_index(&self.counts, start);
        prefetch_index(&self.counts, end.wrapping_sub(1));
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.counts[..])
    }
}
