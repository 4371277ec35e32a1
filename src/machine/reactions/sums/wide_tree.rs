//! A tree of sums of plain weights, eight wide. Its sums equal those of a binary tree to the last bit,
//! but only every third level of that tree is stored.
//!
//! While all the weights are whole numbers that add up without rounding, they are kept as integers.
//! The order of adding then makes no difference, so a change is simply added to each sum above it.

use bytemuck::{cast_mut, cast_slice_mut};
use prefetch_index::prefetch_index;

use super::block::{
    BLOCK, Block, EXACT, find_real, find_whole, integer, is_whole, set_real, sum_real,
};
use crate::arrays::MapInline;
use crate::chance::Generator;

#[derive(Clone, Debug)]
pub struct WideTree {
    /// The blocks level by level from the top. The sum of block `n` is the `n`-th number of all the
    /// blocks, counting from 1.
    blocks: Vec<Block>,
    /// The index of the first block of the last level, which holds the weights themselves.
    leaves: usize,
    total: f64,
    /// This is [`EXACT`] while the blocks hold integers, and otherwise -∞. One comparison with it then
    /// shows whether a new total can be exact.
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

    /// Counts the weights that are not 0.
    pub fn positive_weights(&self) -> usize {
        // Without their sign, the bits of both kinds of 0 are 0.
        self.blocks[self.leaves..].iter().flat_map(|it| it.0).filter(|bits| bits << 1 != 0).count()
    }

    /// Starts loading a slot's weight into the cache.
    #[inline]
    pub fn prefetch(&self, slot: usize) {
        prefetch_index(&self.blocks, self.leaves + slot / BLOCK);
    }

    #[inline]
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

    #[inline]
    pub fn set(&mut self, slot: usize, weight: f64) {
        self.make_room_for(slot);
        let (block, at) = (self.leaves + slot / BLOCK, slot % BLOCK);
        if !(is_whole(weight) && self.add(slot, weight - self.blocks[block].0[at] as f64)) {
            self.sum_anew(block, at, weight);
        }
    }

    /// Adds a whole number to a slot for which there is room, if the sums are exact and would stay so.
    /// Otherwise it changes nothing and returns false.
    #[inline]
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

    /// Takes `loss` from one slot and gives `gain` to another, under the same terms as [`Self::add`].
    #[inline]
    pub fn shift(&mut self, slots: [usize; 2], [loss, gain]: [i64; 2]) -> bool {
        let total = self.total + (gain - loss) as f64;
        let is_exact = total < self.exact_below;
        if is_exact {
            self.total = total;
            self.shift_below_total(slots, [loss, gain]);
        }
        is_exact
    }

    /// Does what [`Self::shift`] does to exact sums, but leaves the total alone.
    #[inline]
    pub fn shift_below_total(&mut self, slots: [usize; 2], [loss, gain]: [i64; 2]) {
        let sums = cast_slice_mut::<_, i64>(&mut self.blocks);
        let [mut one, mut other] = slots.map_inline(|slot| self.leaves * BLOCK + slot);
        while let Some(sum) = sums.get_mut(one) {
            *sum -= loss;
            sums[other] += gain;
            [one, other] = [one, other].map_inline(|at| (at / BLOCK).wrapping_sub(1));
        }
    }

    /// Sets two slots for which there is room. If they are the same slot, it gets the second weight.
    #[inline]
    pub fn set_both(&mut self, slots: [usize; 2], weights: [f64; 2]) {
        if self.is_exact() {
            self.set(slots[0], weights[0]);
            return self.set(slots[1], weights[1]);
        }
        let blocks: &mut [[f64; BLOCK]] = cast_slice_mut(&mut self.blocks);
        let (mut places, mut sums) = (slots.map_inline(|slot| self.leaves * BLOCK + slot), weights);
        loop {
            let above = places.map_inline(|at| at / BLOCK);
            for side in 0..2 {
                blocks[above[side]][places[side] % BLOCK] = sums[side];
            }
            if above[0] == 0 {
                return self.total = sum_real(&blocks[0]);
            }
            (places, sums) =
                (above.map_inline(|it| it - 1), above.map_inline(|it| sum_real(&blocks[it])));
        }
    }

    /// Sets a weight, and adds up each sum above it from its parts as floats.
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

    /// Removes `slot` by moving the `last` slot into it.
    #[inline]
    pub fn swap_remove(&mut self, slot: usize, last: usize) {
        self.make_room_for(last);
        let bits = |slot: usize| self.blocks[self.leaves + slot / BLOCK].0[slot % BLOCK];
        let (gone, moved) = (bits(slot), bits(last));
        if !(self.is_exact() && self.shift([last, slot], [moved, moved - gone])) {
            self.set_both([slot, last], [self.get(last), 0.0]);
        }
    }

    /// Draws a slot, with a probability in proportion to its weight.
    #[inline]
    pub fn choose(&self, generator: &mut Generator) -> usize {
        self.choose_with_hint(generator, |_| {})
    }

    /// Once only one block of slots is in question, `hint` is told the first of them. That comes
    /// before their weights are read, so that the caller can start loading what it needs for them.
    #[inline]
    pub fn choose_with_hint(&self, generator: &mut Generator, hint: impl Fn(usize)) -> usize {
        let target = generator.uniform() * self.total;
        if self.is_exact() {
            self.descend(target as i64, find_whole, hint)
        } else {
            self.descend(target, find_real, hint)
        }
    }

    #[inline]
    fn descend<T>(
        &self,
        mut target: T,
        find: impl Fn(&Block, &mut T) -> usize,
        hint: impl Fn(usize),
    ) -> usize {
        let mut block = 0;
        while block < self.leaves {
            block = block * BLOCK + find(&self.blocks[block], &mut target) + 1;
        }
        let first = (block - self.leaves) * BLOCK;
        hint(first);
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

    /// The units give whole weights, weights that are too large to add up exactly, and fractions.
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
