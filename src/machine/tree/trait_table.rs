//! The traits of compartments: real numbers that are kept beside the nodes, in a row for each.

use std::ops::Range;

use crate::machine::ids::NodeId;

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

    #[inline]
    pub fn row(&self, id: NodeId) -> &[f64] {
        &self.values[self.range(id)]
    }

    pub fn row_mut(&mut self, id: NodeId) -> &mut [f64] {
        let row = self.range(id);
        &mut self.values[row]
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
