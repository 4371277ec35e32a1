//! The traits of a cell: real numbers that are part of what the cell is.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

/// An index into the model's traits.
pub type TraitId = u32;

/// The value of each trait, by its id. All values are finite. The zeros at the end are left out and
/// no zero is negative, so equal traits have equal bits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Traits(Box<[f64]>);

impl Traits {
    pub fn new(values: &[f64]) -> Self {
        let length = values.iter().rposition(|&value| value != 0.0).map_or(0, |last| last + 1);
        Self(values[..length].iter().map(|value| value + 0.0).collect())
    }

    /// Returns these traits with one of them replaced.
    pub fn with(&self, id: TraitId, value: f64) -> Self {
        let mut values = self.0.to_vec();
        values.resize(values.len().max(id as usize + 1), 0.0);
        values[id as usize] = value;
        Self::new(&values)
    }

    pub fn get(&self, id: TraitId) -> f64 {
        self.0.get(id as usize).copied().unwrap_or(0.0)
    }

    /// The values up to the last one that is not 0.
    pub fn values(&self) -> &[f64] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Eq for Traits {}

impl Ord for Traits {
    fn cmp(&self, other: &Self) -> Ordering {
        let mut orders = self.0.iter().zip(&other.0).map(|(one, other)| one.total_cmp(other));
        orders.find(|order| order.is_ne()).unwrap_or(self.0.len().cmp(&other.0.len()))
    }
}

impl PartialOrd for Traits {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Traits {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().for_each(|value| state.write_u64(value.to_bits()));
    }
}
