//! Reading and changing the traits of a species.

use super::Tree;
use super::hash::hash_of_traits;
use crate::machine::ids::NodeId;
use crate::machine::journal::Change;

impl Tree {
    /// All the traits of a compartment. Those of the root are 0.
    #[inline]
    pub fn traits(&self, id: NodeId) -> &[f64] {
        self.trait_table.row(id)
    }

    /// Replaces the traits of a species with finite `values`. Those that are left out become 0.
    #[inline]
    pub fn set_traits(&mut self, id: NodeId, values: &[f64]) {
        for index in 0..self.traits(id).len() {
            // Adding 0 turns a negative zero into a positive one, so that equal traits hash alike.
            let to = values.get(index).map_or(0.0, |value| value + 0.0);
            let from = std::mem::replace(&mut self.trait_table.row_mut(id)[index], to);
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
