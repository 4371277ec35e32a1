//! The weights of a bundle whose reactions each have one of its members.

use prefetch_index::prefetch_index;

use super::block::whole;
use super::propensity::choose;
use super::wide_tree::WideTree;

#[derive(Clone, Debug)]
pub struct Singles {
    /// Of all the instances in each slot.
    pub sums: WideTree,
    /// For the slots that have several. With it, a count can change without a species being weighed.
    units: Vec<Unit>,
}

/// The weight of one instance.
#[derive(Clone, Copy, Debug)]
struct Unit {
    weight: f64,
    /// The same, or -1 if that takes rounding.
    whole: i64,
}

impl Singles {
    /// From each slot's count, and the weight of one instance.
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

    #[inline(always)]
    pub fn set(&mut self, slot: usize, count: u64, unit: f64) {
        if count > 1 {
            self.set_unit(slot, unit);
        }
        self.sums.set(slot, choose(count, 1) * unit);
    }

    /// Before instances come to a slot that has had fewer than two.
    #[inline(always)]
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

    /// An instance has come to the slot, which now has so many.
    #[inline(always)]
    pub fn add_one(&mut self, slot: usize, count: u64) {
        let Unit { weight, whole } = self.units[slot];
        if whole < 0 || !self.sums.add(slot, weight) {
            self.sums.set(slot, choose(count, 1) * weight);
        }
    }

    /// One has gone from the first slot to the second, which now have these counts. False if that is
    /// sure to leave the propensity as it was.
    #[inline(always)]
    pub fn move_one(&mut self, slots: [usize; 2], counts: impl Fn() -> [u64; 2]) -> bool {
        let (loss, gain) = (self.units[slots[0]].whole, self.units[slots[1]].whole);
        if loss == gain && gain > 0 && self.sums.is_exact() {
            self.sums.climb_both(slots, [loss, gain]);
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

    /// Starts loading what [`Self::move_one`] reads.
    #[inline(always)]
    pub fn fetch(&self, slot: usize) {
        self.sums.fetch(slot);
        prefetch_index(&self.units, slot);
    }

    /// Moves the `last` slot to `slot`.
    #[inline(always)]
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
