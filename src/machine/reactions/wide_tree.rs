//! Sums of plain weights, in blocks. They are those of a binary tree to the last bit, but
//! only every third level is stored.
//!
//! While all are whole numbers that add up without rounding, they are kept as integers. The order of
//! adding then makes no difference, so a change is just added to each sum above it.

use bytemuck::{cast_mut, cast_slice_mut};
use prefetch_index::prefetch_index;

use super::block::{
    BLOCK, Block, EXACT, find_real, find_whole, integer, is_whole, set_real, sum_real,
};
use crate::chance::Generator;

#[derive(Clone, Debug)]
pub struct WideTree {
    /// Level by level from the top. The sum of block `n` is the `n`-th number, counting from 1.
    blocks: Vec<Block>,
    /// The first block of the last level, which has the weights.
    leaves: usize,
    total: f64,
    /// [`EXACT`] while the blocks have integers. Else -∞.
    exact_below: f64,
}

impl Default for WideTree {
    fn default() -> Self {
        Self { blocks: Vec::new(), leaves: 0, total: 0.0, exact_below: f64::NEG_INFINITY }
    }
}

impl WideTree {
    pub fn new(weights: impl ExactSizeIterator<Item = f64>) -> Self {
        let (used, mut leaves, mut width) = (weights.len().div_ceil(BLOCK).max(1), 0, 1);
        while width < used {
            (leaves, width) = (leaves + width, width * BLOCK);
        }
        let (mut blocks, mut are_whole) = (vec![Block::default(); leaves + used], true);
        let sums: &mut [[f64; BLOCK]] = cast_slice_mut(&mut blocks);
        for (leaf, weight) in sums[leaves..].as_flattened_mut().iter_mut().zip(weights) {
            *leaf = weight;
            are_whole &= is_whole(weight);
        }
        for at in (0..sums.len() - 1).rev() {
            sums[at / BLOCK][at % BLOCK] = sum_real(&sums[at + 1]);
        }
        let (total, mut exact_below) = (sum_real(&sums[0]), f64::NEG_INFINITY);
        if are_whole && total < EXACT {
            exact_below = EXACT;
            for sum in sums.as_flattened_mut() {
                *cast_mut::<_, i64>(sum) = integer(*sum);
            }
        }
        Self { blocks, leaves, total, exact_below }
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.total
    }

    /// Whether all its weights and sums are whole numbers that have not been rounded.
    #[inline]
    pub fn is_exact(&self) -> bool {
        self.exact_below > 0.0
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.blocks[..])
    }

    #[inline]
    pub fn get(&self, slot: usize) -> f64 {
        let bits = self.blocks.get(self.leaves + slot / BLOCK).map_or(0, |it| it.0[slot % BLOCK]);
        if self.is_exact() { bits as f64 } else { f64::from_bits(bits as u64) }
    }

    /// For weights of which none is NaN.
    pub fn positive_weights(&self) -> usize {
        // Without their sign, the bits of both kinds of 0 are 0.
        self.blocks[self.leaves..].iter().flat_map(|it| it.0).filter(|bits| bits << 1 != 0).count()
    }

    /// Starts loading a slot's weight.
    #[inline(always)]
    pub fn fetch(&self, slot: usize) {
        prefetch_index(&self.blocks, self.leaves + slot / BLOCK);
    }

    #[inline(always)]
    pub fn make_room_for(&mut self, slot: usize) {
        if self.leaves + slot / BLOCK >= self.blocks.len() {
            self.grow(slot);
        }
    }

    #[cold]
    fn grow(&mut self, slot: usize) {
        // Room to spare must not cost another level.
        let room = (slot + 1 + slot / 4).min(BLOCK.pow((slot | 1).ilog(BLOCK) + 1));
        *self = Self::new((0..room).map(|at| self.get(at)));
    }

    #[inline(always)]
    pub fn set(&mut self, slot: usize, weight: f64) {
        self.make_room_for(slot);
        let (block, at) = (self.leaves + slot / BLOCK, slot % BLOCK);
        if !(is_whole(weight) && self.add(slot, weight - self.blocks[block].0[at] as f64)) {
            self.sum_anew(block, at, weight);
        }
    }

    /// Adds a whole number to a slot that there is room for. False, with nothing changed, unless the
    /// sums are exact and stay so.
    #[inline(always)]
    pub fn add(&mut self, slot: usize, gain: f64) -> bool {
        let (total, mut at) = (self.total + gain, self.leaves * BLOCK + slot);
        let is_exact = total < self.exact_below;
        if is_exact {
            self.total = total;
            let (sums, gain) = (cast_slice_mut::<_, i64>(&mut self.blocks), integer(gain));
            // Above the top block, the index wraps around and is out of range.
            while let Some(sum) = sums.get_mut(at) {
                *sum += gain;
                at = (at / BLOCK).wrapping_sub(1);
            }
        }
        is_exact
    }

    /// Likewise, takes `loss` from one slot and gives `gain` to another.
    #[inline(always)]
    pub fn shift(&mut self, slots: [usize; 2], [loss, gain]: [i64; 2]) -> bool {
        let total = self.total + (gain - loss) as f64;
        let is_exact = total < self.exact_below;
        if is_exact {
            self.total = total;
            self.climb_both(slots, [loss, gain]);
        }
        is_exact
    }

    /// The part of [`Self::shift`] below the total.
    #[inline(always)]
    pub fn climb_both(&mut self, slots: [usize; 2], [loss, gain]: [i64; 2]) {
        let sums = cast_slice_mut::<_, i64>(&mut self.blocks);
        let [mut one, mut other] = slots.map(|slot| self.leaves * BLOCK + slot);
        while let Some(sum) = sums.get_mut(one) {
            *sum -= loss;
            sums[other] += gain;
            [one, other] = [one, other].map(|at| (at / BLOCK).wrapping_sub(1));
        }
    }

    /// Two slots that there is room for. If they are the same, the second weight stands.
    #[inline(always)]
    pub fn set_both(&mut self, slots: [usize; 2], weights: [f64; 2]) {
        if self.is_exact() {
            self.set(slots[0], weights[0]);
            return self.set(slots[1], weights[1]);
        }
        let blocks: &mut [[f64; BLOCK]] = cast_slice_mut(&mut self.blocks);
        let (mut places, mut sums) = (slots.map(|slot| self.leaves * BLOCK + slot), weights);
        loop {
            let above = places.map(|at| at / BLOCK);
            for side in 0..2 {
                blocks[above[side]][places[side] % BLOCK] = sums[side];
            }
            if above[0] == 0 {
                return self.total = sum_real(&blocks[0]);
            }
            (places, sums) = (above.map(|it| it - 1), above.map(|it| sum_real(&blocks[it])));
        }
    }

    #[inline(never)]
    fn sum_anew(&mut self, mut block: usize, at: usize, weight: f64) {
        if self.is_exact() {
            self.make_real();
        }
        let blocks: &mut [[f64; BLOCK]] = cast_slice_mut(&mut self.blocks);
        self.total = set_real(&mut blocks[block], at, weight);
        while let Some(at) = block.checked_sub(1) {
            block = at / BLOCK;
            self.total = set_real(&mut blocks[block], at % BLOCK, self.total);
        }
    }

    #[cold]
    fn make_real(&mut self) {
        self.exact_below = f64::NEG_INFINITY;
        for sum in cast_slice_mut::<_, i64>(&mut self.blocks) {
            *cast_mut::<_, f64>(sum) = *sum as f64;
        }
    }

    /// Moves the weight of the `last` slot to `slot`.
    #[inline(always)]
    pub fn swap_remove(&mut self, slot: usize, last: usize) {
        self.make_room_for(last);
        let bits = |slot: usize| self.blocks[self.leaves + slot / BLOCK].0[slot % BLOCK];
        let (gone, moved) = (bits(slot), bits(last));
        if !(self.is_exact() && self.shift([last, slot], [moved, moved - gone])) {
            self.set_both([slot, last], [self.get(last), 0.0]);
        }
    }

    /// A slot, with probability in proportion to its weight.
    pub fn choose(&self, generator: &mut Generator) -> usize {
        self.choose_with_notice(generator, |_| {})
    }

    /// `notice` is told the first of the last eight slots that are in question, before their weights
    /// are read.
    #[inline(always)]
    pub fn choose_with_notice(&self, generator: &mut Generator, notice: impl Fn(usize)) -> usize {
        let target = generator.uniform() * self.total;
        if self.is_exact() {
            self.descend(target as i64, find_whole, notice)
        } else {
            self.descend(target, find_real, notice)
        }
    }

    #[inline(always)]
    fn descend<T>(
        &self,
        mut target: T,
        find: impl Fn(&Block, &mut T) -> usize,
        notice: impl Fn(usize),
    ) -> usize {
        let mut block = 0;
        while block < self.leaves {
            block = block * BLOCK + find(&self.blocks[block], &mut target) + 1;
        }
        let first = (block - self.leaves) * BLOCK;
        notice(first);
        first + find(&self.blocks[block], &mut target)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_is_as_if_made_afresh(tree: &WideTree, weights: &[f64], generator: &mut Generator) {
        let mut afresh = WideTree::new(weights.iter().copied());
        if afresh.is_exact() {
            afresh.make_real();
        }
        assert_eq!(tree.total(), afresh.total());
        if tree.total() > 0.0 {
            assert_eq!(tree.choose(&mut generator.clone()), afresh.choose(generator));
        }
    }

    /// Whole weights, then some that are too large to add up exactly, then fractions.
    #[test]
    fn sums_and_choices_depend_only_on_the_present_weights() {
        for unit in [1.0, 1e11 + 1.0, 0.1] {
            let mut generator = Generator::new(1, 0, 0);
            let (mut tree, mut weights) = (WideTree::default(), Vec::new());
            for round in 0..2000 {
                let slot = generator.bits() as usize % (weights.len() + 1);
                weights.resize(weights.len().max(slot + 1 + round % 2), 0.0);
                weights[slot] = (generator.bits() % 1000).saturating_sub(300) as f64 * unit;
                tree.set(slot, weights[slot]);
                if tree.shift([slot, 0], [weights[slot] as i64, 7]) {
                    weights[slot] = 0.0;
                    weights[0] += 7.0;
                    if tree.add(slot, round as f64 * unit.ceil()) {
                        weights[slot] += round as f64 * unit.ceil();
                    }
                }
                assert_is_as_if_made_afresh(&tree, &weights, &mut generator);
            }
            assert_eq!(tree.is_exact(), unit == 1.0);
        }
    }
}
