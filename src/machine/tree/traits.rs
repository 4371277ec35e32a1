//! The traits of compartments: real numbers that are kept beside the nodes, in a row for each.

use std::ops::Range;

use super::Tree;
use super::hash::hash_of_traits;
use crate::machine::ids::NodeId;
use crate::machine::journal::Change;

#[derive(Clone, Debug)]
pub struct TraitTable {
    columns: usize,
    values: Vec<f64>,
}

impl TraitTable {
    /// Makes a table with a row for the root.
    pub fn new(columns: usize) -> Self {
        Self { columns, values: vec![0.0; columns] }
    }

    #[inline]
    fn range(&self, id: NodeId) -> Range<usize> {
        id as usize * self.columns..(id as usize + 1) * self.columns
    }

    /// Gives a node a row of zeros. The node may be the next new one.
    #[inline]
    pub fn clear_row(&mut self, id: NodeId) {
        if self.columns > 0 {
            let row = self.range(id);
            self.values.resize(self.values.len().max(row.end), 0.0);
            self.values[row].fill(0.0);
        }
    }

    #[inline]
    pub fn copy_row(&mut self, from: NodeId, to: NodeId) {
        if self.columns > 0 {
            let (from, to) = (self.range(from), self.range(to));
            self.values.copy_within(from, to.start);
        }
    }

    #[inline]
    pub fn have_equal_rows(&self, one: NodeId, other: NodeId) -> bool {
        self.columns == 0 || self.values[self.range(one)] == self.values[self.range(other)]
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }
}

impl Tree {
    /// All the traits of a compartment. Those of the root are 0.
    #[inline]
    pub fn traits(&self, id: NodeId) -> &[f64] {
        &self.trait_table.values[self.trait_table.range(id)]
    }

    /// Replaces the traits of a species with finite `values`. Those that are left out become 0.
    pub fn set_traits(&mut self, id: NodeId, values: &[f64]) {
        for (index, at) in self.trait_table.range(id).enumerate() {
            // Adding 0 turns a negative zero into a positive one, so that equal traits hash alike.
            let to = values.get(index).map_or(0.0, |value| value + 0.0);
            let from = std::mem::replace(&mut self.trait_table.values[at], to);
            if from != to {
                self.record(id, Change::Trait { index: index as u32, from, to });
                self.mark_for_joining(id);
                let change =
                    hash_of_traits([(index, to)]).wrapping_sub(hash_of_traits([(index, from)]));
                self[id].contents_hash = self[id].contents_hash.wrapping_add(change);
                self[id].dirty.has_new_traits = true;
            }
        }
    }

    /// Gives a species the traits of another.
    pub fn copy_traits(&mut self, from: NodeId, to: NodeId) {
        if !self.trait_table.have_equal_rows(from, to) {
            self.set_traits(to, &smallvec::SmallVec::<[f64; 8]>::from_slice(self.traits(from)));
        }
    }
}
