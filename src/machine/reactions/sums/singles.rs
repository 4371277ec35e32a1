//! The weights of a bundle whose reactions each have one of its members.

use prefetch_index::prefetch_index;

use super::block::whole;
use super::wide_tree::WideTree;
use crate::machine::reactions::product::choose;

#[derive(Clone, Debug)]
pub struct Singles {
    /// The weight of each slot, which is its count times the weight of one instance.
    pub sums: WideTree,
    /// The weight of one instance, which lets an instance move without any species being weighed. To
    /// save memory traffic, it is only kept up to date for slots that have several instances.
    units: Vec<Unit>,
}

/// The weight of one instance.
#[derive(Clone, Copy, Debug)]
struct Unit {
    weight: f64,
    /// The weight as an integer, or -1 if it cannot be part of exact sums.
    whole: i64,
}

impl Singles {
    /// Takes for each slot its count and the weight of one instance.
    pub fn new(members: impl ExactSizeIterator<Item = (u64, f64)>) -> Self {
        let mut singles = Self { sums: WideTree::default(), units: Vec::new() };
        let weights = members.enumerate().map(|(slot, (count, unit))| {
            if count > 1 {
                singles.set_unit(slot, unit);
            }
            choose(count, 1) * unit
        });
        singles.sums = WideTree::new(weights);
        singles
    }

    #[inline]
    pub fn set(&mut self, slot: usize, count: u64, unit: f64) {
        if count > 1 {
            self.set_unit(slot, unit);
        }
        self.sums.set(slot, choose(count, 1) * unit);
    }

    /// This must be called before an instance moves into a slot that has fewer than two.
    #[inline]
    pub fn set_unit(&mut self, slot: usize, weight: f64) {
        let unit = Unit { weight, whole: whole(weight).unwrap_or(-1) };
        match self.units.get_mut(slot) {
            Some(old) => *old = unit,
            None => self.add_unit(slot, unit),
        }
    }

    #[cold]
    fn add_unit(&mut self, slot: usize, unit: Unit) {
        self.units.resize(slot + 1, unit);
    }

    /// Adds one instance to a slot, which then has `count` of them.
    #[inline]
    pub fn add_one(&mut self, slot: usize, count: u64) {
        let Unit { weight, whole } = self.units[slot];
        if whole < 0 || !self.sums.add(slot, weight) {
            self.sums.set(slot, choose(count, 1) * weight);
        }
    }

    /// Moves one instance from the first slot to the second, which then have the given counts.
    /// Returns false if that is sure to leave the propensity as it was.
    #[inline]
    pub fn move_one(&mut self, slots: [usize; 2], counts: impl Fn() -> [u64; 2]) -> bool {
        let (loss, gain) = (self.units[slots[0]].whole, self.units[slots[1]].whole);
        if loss == gain && gain > 0 && self.sums.is_exact() {
            self.sums.shift_below_total(slots, [loss, gain]);
            return false;
        }
        if loss | gain >= 0 && self.sums.shift(slots, [loss, gain]) {
            // With a total of 0, a fault may have come or gone unseen.
            return loss != gain || self.sums.total() == 0.0;
        }
        self.recount(slots, counts());
        true
    }

    #[cold]
    #[inline(never)]
    fn recount(&mut self, slots: [usize; 2], counts: [u64; 2]) {
        let weight = |side: usize| choose(counts[side], 1) * self.units[slots[side]].weight;
        self.sums.set_both(slots, [weight(0), weight(1)]);
    }

    /// Starts loading what [`Self::move_one`] reads into the cache.
    #[inline]
    pub fn prefetch(&self, slot: usize) {
        self.sums.prefetch(slot);
        prefetch_index(&self.units, slot);
    }

    /// Removes `slot` by moving the `last` slot into it.
    #[inline]
    pub fn swap_remove(&mut self, slot: usize, last: usize) {
        if let Some(&unit) = self.units.get(last) {
            self.units[slot] = unit;
        }
        self.sums.swap_remove(slot, last);
    }

    pub fn heap_bytes(&self) -> usize {
        self.sums.heap_bytes() + size_of_val(&self.units[..])
    }
}
