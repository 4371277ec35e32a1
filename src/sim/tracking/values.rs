//! Reads the values of a lineage's columns, and keeps those that a step is about to change.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::encoding::{BraneMachine, CellAt, Census};
use crate::machine::NodeId;
use crate::number::Number;
use crate::syntax::{CellColumn, Selector};

pub type Values = SmallVec<[Number; 4]>;

/// The values of some species in one state. Those of the others are read when they are asked for.
#[derive(Debug, Default)]
pub struct KeptValues {
    /// Where each species' values start.
    starts: FxHashMap<NodeId, usize>,
    values: Vec<Number>,
}

impl KeptValues {
    pub fn clear(&mut self) {
        // Clearing a table takes time in proportion to the most that it has held.
        if self.starts.len() > 64 {
            *self = Self::default();
        }
        self.starts.clear();
        self.values.clear();
    }

    pub fn keep(&mut self, machine: &BraneMachine, columns: &[CellColumn], id: NodeId) {
        let values = self.get(machine, columns, id);
        self.starts.insert(id, self.values.len());
        self.values.extend(values);
    }

    /// Keeps the values of every match, in a few passes over the tree.
    pub fn keep_all(&mut self, machine: &BraneMachine, columns: &[CellColumn], cells: &Selector) {
        let census = Census::new(machine);
        let cells = census.cells(Some(cells));
        let columns: Vec<_> = columns.iter().map(|it| census.values(it, &cells)).collect();
        for (at, cell) in cells.iter().enumerate() {
            self.starts.insert(cell.id, self.values.len());
            self.values.extend(columns.iter().map(|column| column[at]));
        }
    }

    /// A species that the last step removed can still be read, since its nodes are not reused yet.
    pub fn get(&self, machine: &BraneMachine, columns: &[CellColumn], cell: NodeId) -> Values {
        if let Some(&start) = self.starts.get(&cell) {
            return self.values[start..][..columns.len()].into();
        }
        columns.iter().map(|it| CellAt::new(machine, cell).value(it)).collect()
    }
}
