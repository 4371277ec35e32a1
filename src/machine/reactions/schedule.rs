//! Putative times, and which of them is the earliest.
//!
//! Times are kept in blocks, with each block's minimum in the level above. A small queue is one
//! level, so a change is a single store, and the earliest is found by a scan.

use bytemuck::{Pod, Zeroable, cast, cast_slice, cast_slice_mut};
use wide::f64x2;

const BLOCK: usize = 8;
/// The top level has at most this many blocks. Scanning so many costs what keeping minima would.
const TOP_BLOCKS: usize = 16;

/// Aligned, so that a vector instruction can take its operand from memory.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(16))]
struct Block([f64; BLOCK]);

const NEVER: Block = Block([f64::INFINITY; BLOCK]);

#[derive(Clone, Debug)]
pub struct Schedule {
    times: Vec<Block>,
    minima: Vec<Vec<Block>>,
}

impl Default for Schedule {
    fn default() -> Self {
        Self { times: vec![NEVER], minima: Vec::new() }
    }
}

/// `f64::min` would pay for a care about NaN that is not needed here.
#[inline]
fn lesser(left: f64, right: f64) -> f64 {
    if left < right { left } else { right }
}

#[inline]
fn minimum(Block(block): &Block) -> f64 {
    let four: [f64; 4] = std::array::from_fn(|at| lesser(block[at], block[at + 4]));
    lesser(lesser(four[0], four[2]), lesser(four[1], four[3]))
}

/// The least time at each place in a block.
#[inline(always)]
fn lanes(blocks: &[Block]) -> Block {
    let pairs: &[[f64x2; BLOCK / 2]] = cast_slice(blocks);
    let lesser = |least: [f64x2; _], block: &[f64x2; _]| {
        std::array::from_fn(|at| least[at].fast_min(block[at]))
    };
    cast(pairs[1..].iter().fold(pairs[0], lesser))
}

/// As bits.
#[inline]
fn positions_of(time: f64, Block(block): &Block) -> u32 {
    let of_pair =
        |&pair: &[f64; 2]| f64x2::from_array(pair).simd_le(f64x2::splat(time)).to_bitmask();
    block.as_chunks().0.iter().rev().fold(0, |later, pair| later << 2 | of_pair(pair))
}

/// 0 unless there are several.
#[inline]
fn all_but_first(positions: u32) -> u32 {
    positions & positions.wrapping_sub(1)
}

/// The earliest time.
#[derive(Clone, Copy)]
pub struct Least {
    pub time: f64,
    /// Where the top level has it.
    slot: usize,
    /// 0 unless it has it elsewhere too.
    ties: u32,
}

impl Least {
    #[inline(always)]
    fn of_few(blocks: &[Block]) -> Self {
        let time = minimum(&lanes(blocks));
        let positions =
            blocks.iter().rev().fold(0, |later, block| later << BLOCK | positions_of(time, block));
        Self { time, slot: positions.trailing_zeros() as usize, ties: all_but_first(positions) }
    }

    /// This looks for the time in only one place of each block, but has to wait for that place.
    #[inline(always)]
    fn of_many(blocks: &[Block]) -> Self {
        let lanes = lanes(blocks);
        let time = minimum(&lanes);
        let places = positions_of(time, &lanes);
        let place = places.trailing_zeros() as usize % BLOCK;
        let rows =
            blocks.iter().rev().fold(0, |later, it| later << 1 | u32::from(it.0[place] <= time));
        let slot = rows.trailing_zeros() as usize * BLOCK + place;
        Self { time, slot, ties: all_but_first(places) | all_but_first(rows) }
    }
}

impl Schedule {
    #[inline]
    pub fn get(&self, slot: usize) -> f64 {
        cast_slice(&self.times)[slot]
    }

    #[inline(always)]
    pub fn set(&mut self, slot: usize, time: f64) {
        let old = &mut cast_slice_mut(&mut self.times)[slot];
        let least = self.minima.first().map(|minima| cast_slice(minima)[slot / BLOCK]);
        if least.is_none_or(|least| lesser(*old, time) > least) {
            *old = time;
        } else {
            self.set_with_minima(slot, time);
        }
    }

    #[inline(never)]
    fn set_with_minima(&mut self, mut slot: usize, mut time: f64) {
        let mut block = &mut self.times[slot / BLOCK].0;
        for level in &mut self.minima {
            // Reading the whole block just after the store would stall.
            let at = slot % BLOCK;
            let ([a, b], [c, d, e, f]) =
                (block.as_chunks().0[(at / 2) ^ 1], block.as_chunks().0[(at / 4) ^ 1]);
            let others =
                lesser(lesser(block[at ^ 1], lesser(a, b)), lesser(lesser(c, e), lesser(d, f)));
            block[slot % BLOCK] = time;
            (slot, time) = (slot / BLOCK, lesser(time, others));
            block = &mut level[slot / BLOCK].0;
        }
        block[slot % BLOCK] = time;
    }

    pub fn make_room_for(&mut self, slot: usize) {
        if slot >= self.times.len() * BLOCK {
            let blocks = self.times.len();
            self.times.resize(if blocks < TOP_BLOCKS { blocks + 1 } else { 2 * blocks }, NEVER);
            self.rebuild();
        }
    }

    /// The later slots must have no time.
    pub fn truncate(&mut self, slots: usize) {
        self.times.truncate(slots.div_ceil(BLOCK).max(1));
        self.rebuild();
    }

    #[inline]
    fn top(&self) -> &[Block] {
        self.minima.last().unwrap_or(&self.times)
    }

    #[inline(always)]
    pub fn earliest_time(&self) -> f64 {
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

    /// A slot that has the earliest time, and whether another has it too.
    #[inline(always)]
    pub fn slot_of(&self, Least { time, mut slot, mut ties }: Least) -> (usize, bool) {
        for below in (0..self.minima.len()).rev() {
            let level = below.checked_sub(1).map_or(&self.times, |below| &self.minima[below]);
            let positions = positions_of(time, &level[slot]);
            ties |= all_but_first(positions);
            slot = slot * BLOCK + positions.trailing_zeros() as usize;
        }
        (slot, ties != 0)
    }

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
    fn the_earliest_time_and_its_ties_are_found_at_every_size() {
        let mut generator = Generator::new(1, 0, 0);
        for slots in [5, 16, 20, 32, 33, 128, 129, 1100] {
            let (mut schedule, mut times) = (Schedule::default(), vec![f64::INFINITY; slots]);
            (0..slots).for_each(|slot| schedule.make_room_for(slot));
            for _ in 0..20 * slots.max(100) {
                let [slot, time] = [(); 2].map(|()| generator.bits() as usize % slots);
                times[slot] = time as f64;
                schedule.set(slot, times[slot]);
                let (least, earliest) =
                    (schedule.least(), times.iter().copied().fold(f64::INFINITY, f64::min));
                let (found, is_tied) = schedule.slot_of(least);
                assert_eq!((least.time, times[found]), (earliest, earliest));
                assert_eq!(is_tied, times.iter().filter(|&&it| it == earliest).count() > 1);
            }
        }
    }
}
