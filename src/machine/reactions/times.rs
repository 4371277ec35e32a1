//! The putative times of the queue's entries, stored so that the earliest is quick to find.
//!
//! Times are kept in blocks, and the level above has the minimum of each block. A small queue has
//! only one level, so a change is a single store, and the earliest time is found by a scan.

use bytemuck::{Pod, Zeroable, cast, cast_slice, cast_slice_mut};
use wide::{CmpLe, f64x2};

use crate::arrays::MapInline;

const BLOCK: usize = 8;
/// The top level has at most this many blocks. Scanning more would cost more than keeping minima.
const TOP_BLOCKS: usize = 16;

/// A block is aligned so that a vector instruction can take its operand straight from memory.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(16))]
struct Block([f64; BLOCK]);

const NEVER: Block = Block([f64::INFINITY; BLOCK]);

#[derive(Clone, Debug)]
pub struct Times {
    /// The time of each entry, by index.
    times: Vec<Block>,
    /// The levels above `times`, from the lowest up.
    minima: Vec<Vec<Block>>,
}

impl Default for Times {
    fn default() -> Self {
        Self { times: vec![NEVER], minima: Vec::new() }
    }
}

/// This is quicker than `f64::min`, which takes a care over NaN that is not needed here.
#[inline]
fn lesser(left: f64, right: f64) -> f64 {
    if left < right { left } else { right }
}

#[inline]
fn minimum(Block(block): &Block) -> f64 {
    let four = [0, 1, 2, 3].map_inline(|at| lesser(block[at], block[at + 4]));
    lesser(lesser(four[0], four[2]), lesser(four[1], four[3]))
}

/// For each position in a block, the least time that any of the blocks has there.
#[inline(always)]
fn lanes(blocks: &[Block]) -> Block {
    let pairs: &[[f64x2; BLOCK / 2]] = cast_slice(blocks);
    let lesser = |least: [f64x2; _], block: &[f64x2; _]| {
        [0, 1, 2, 3].map_inline(|at| least[at].fast_min(block[at]))
    };
    cast(pairs[1..].iter().fold(pairs[0], lesser))
}

/// The positions at which a block has the least `time`, as a set of bits.
#[inline]
fn positions_of(time: f64, Block(block): &Block) -> u32 {
    let of_pair = |&pair: &[f64; 2]| f64x2::new(pair).cmp_le(f64x2::splat(time)).move_mask() as u32;
    block.as_chunks().0.iter().rev().fold(0, |later, pair| later << 2 | of_pair(pair))
}

/// Removes the lowest bit from a set, which leaves 0 unless it has several.
#[inline]
fn all_but_first(positions: u32) -> u32 {
    positions & positions.wrapping_sub(1)
}

/// The earliest time, as found by a scan of the top level.
#[derive(Clone, Copy)]
pub struct Least {
    pub time: f64,
    /// The index at which the top level has it.
    index: usize,
    /// This is 0 unless the top level has the same time elsewhere too.
    ties: u32,
}

impl Least {
    #[inline(always)]
    fn of_few(blocks: &[Block]) -> Self {
        let time = minimum(&lanes(blocks));
        let positions =
            blocks.iter().rev().fold(0, |later, block| later << BLOCK | positions_of(time, block));
        Self { time, index: positions.trailing_zeros() as usize, ties: all_but_first(positions) }
    }

    /// Looks for the time at only one position of each block. That is less work for many blocks, but
    /// it cannot start until the position is known.
    #[inline(always)]
    fn of_many(blocks: &[Block]) -> Self {
        let lanes = lanes(blocks);
        let time = minimum(&lanes);
        let places = positions_of(time, &lanes);
        let place = places.trailing_zeros() as usize % BLOCK;
        let rows =
            blocks.iter().rev().fold(0, |later, it| later << 1 | u32::from(it.0[place] <= time));
        let index = rows.trailing_zeros() as usize * BLOCK + place;
        Self { time, index, ties: all_but_first(places) | all_but_first(rows) }
    }
}

impl Times {
    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        cast_slice(&self.times)[index]
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, time: f64) {
        let old = &mut cast_slice_mut(&mut self.times)[index];
        let least = self.minima.first().map(|minima| cast_slice(minima)[index / BLOCK]);
        if least.is_none_or(|least| lesser(*old, time) > least) {
            *old = time;
        } else {
            self.set_with_minima(index, time);
        }
    }

    #[inline(never)]
    fn set_with_minima(&mut self, mut index: usize, mut time: f64) {
        let mut block = &mut self.times[index / BLOCK].0;
        for level in &mut self.minima {
            // The other seven times are read before the store, since reading after it would stall.
            let at = index % BLOCK;
            let ([a, b], [c, d, e, f]) =
                (block.as_chunks().0[(at / 2) ^ 1], block.as_chunks().0[(at / 4) ^ 1]);
            let others =
                lesser(lesser(block[at ^ 1], lesser(a, b)), lesser(lesser(c, e), lesser(d, f)));
            block[index % BLOCK] = time;
            (index, time) = (index / BLOCK, lesser(time, others));
            block = &mut level[index / BLOCK].0;
        }
        block[index % BLOCK] = time;
    }

    pub fn make_room_for(&mut self, index: usize) {
        if index >= self.times.len() * BLOCK {
            let blocks = self.times.len();
            self.times.resize(if blocks < TOP_BLOCKS { blocks + 1 } else { 2 * blocks }, NEVER);
            self.rebuild();
        }
    }

    /// Keeps room for `count` entries. The later ones must have no time.
    pub fn truncate(&mut self, count: usize) {
        self.times.truncate(count.div_ceil(BLOCK).max(1));
        self.rebuild();
    }

    #[inline]
    fn top(&self) -> &[Block] {
        self.minima.last().unwrap_or(&self.times)
    }

    #[inline(always)]
    pub fn earliest(&self) -> f64 {
        self.least().time
    }

    #[inline(always)]
    pub fn least(&self) -> Least {
        match self.top() {
            top @ [_] => Least::of_few(top),
            top @ [_, _] => Least::of_few(top),
            top @ [_, _, _] => Least::of_few(top),
            top @ [_, _, _, _] => Least::of_few(top),
            top => Least::of_many(top),
        }
    }

    /// An index that has the earliest time, and whether another has it too.
    #[inline(always)]
    pub fn index_of(&self, Least { time, mut index, mut ties }: Least) -> (usize, bool) {
        for below in (0..self.minima.len()).rev() {
            let level = below.checked_sub(1).map_or(&self.times, |below| &self.minima[below]);
            let positions = positions_of(time, &level[index]);
            ties |= all_but_first(positions);
            index = index * BLOCK + positions.trailing_zeros() as usize;
        }
        (index, ties != 0)
    }

    /// Subtracts from every time, and works out the minima afresh.
    pub fn subtract(&mut self, elapsed: f64) {
        self.times.iter_mut().flat_map(|block| &mut block.0).for_each(|time| *time -= elapsed);
        self.rebuild();
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.times[..]) * (BLOCK + 2) / BLOCK
    }

    fn rebuild(&mut self) {
        self.minima.clear();
        while self.top().len() > TOP_BLOCKS {
            let least = |blocks: &[Block], at: usize| blocks.get(at).map_or(f64::INFINITY, minimum);
            let level =
                self.top().chunks(BLOCK).map(|it| Block(std::array::from_fn(|at| least(it, at))));
            self.minima.push(level.collect());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chance::Generator;

    /// The sizes go through each way to scan, and up to two levels of minima.
    #[test]
    fn the_earliest_and_its_ties_are_found_at_every_size() {
        let mut generator = Generator::new(1, 0, 0);
        for count in [5, 16, 20, 32, 33, 128, 129, 1100] {
            let (mut stored, mut times) = (Times::default(), vec![f64::INFINITY; count]);
            (0..count).for_each(|index| stored.make_room_for(index));
            for _ in 0..20 * count.max(100) {
                let [index, time] = [(); 2].map(|()| generator.bits() as usize % count);
                times[index] = time as f64;
                stored.set(index, times[index]);
                let (least, earliest) =
                    (stored.least(), times.iter().copied().fold(f64::INFINITY, f64::min));
                let (found, is_tied) = stored.index_of(least);
                assert_eq!((least.time, times[found]), (earliest, earliest));
                assert_eq!(is_tied, times.iter().filter(|&&it| it == earliest).count() > 1);
            }
        }
    }
}
