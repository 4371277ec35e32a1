//! Putative times, and which of them is the earliest.
//!
//! Times are kept in blocks, with each block's minimum in the level above. A small queue is one
//! level, so a change is a single store, and the earliest is found by a scan without branches.

use wide::f64x2;

const BLOCK: usize = 8;
/// The top level has at most this many blocks.
const TOP_BLOCKS: usize = 4;

type Block = [f64; BLOCK];
const NEVER: Block = [f64::INFINITY; BLOCK];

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
fn minimum(block: &Block) -> f64 {
    let four: [f64; 4] = std::array::from_fn(|at| lesser(block[at], block[at + 4]));
    lesser(lesser(four[0], four[2]), lesser(four[1], four[3]))
}

/// As bits.
#[inline]
fn positions_of(time: f64, block: &Block) -> u32 {
    let of_pair =
        |&pair: &[f64; 2]| f64x2::from_array(pair).simd_le(f64x2::splat(time)).to_bitmask();
    block.as_chunks().0.iter().rev().fold(0, |later, pair| later << 2 | of_pair(pair))
}

/// The earliest time.
#[derive(Clone, Copy)]
pub struct Least {
    pub time: f64,
    /// Where the top level has it.
    positions: u32,
}

impl Least {
    #[inline(always)]
    fn of<const N: usize>(blocks: [&Block; N]) -> Self {
        let lanes =
            |least: Block, block: &&Block| std::array::from_fn(|at| lesser(least[at], block[at]));
        let time = minimum(&blocks[1..].iter().fold(*blocks[0], lanes));
        let positions =
            blocks.iter().rev().fold(0, |later, block| later << BLOCK | positions_of(time, block));
        Self { time, positions }
    }
}

impl Schedule {
    #[inline]
    pub fn get(&self, slot: usize) -> f64 {
        self.times.as_flattened()[slot]
    }

    #[inline(always)]
    pub fn set(&mut self, slot: usize, time: f64) {
        let old = &mut self.times.as_flattened_mut()[slot];
        let least = self.minima.first().map(|minima| minima.as_flattened()[slot / BLOCK]);
        if least.is_none_or(|least| lesser(*old, time) > least) {
            *old = time;
        } else {
            self.set_with_minima(slot, time);
        }
    }

    #[inline(never)]
    fn set_with_minima(&mut self, mut slot: usize, mut time: f64) {
        let mut block = &mut self.times[slot / BLOCK];
        for level in &mut self.minima {
            // Reading the whole block just after the store would stall.
            let at = slot % BLOCK;
            let ([a, b], [c, d, e, f]) =
                (block.as_chunks().0[(at / 2) ^ 1], block.as_chunks().0[(at / 4) ^ 1]);
            let others =
                lesser(lesser(block[at ^ 1], lesser(a, b)), lesser(lesser(c, e), lesser(d, f)));
            block[slot % BLOCK] = time;
            (slot, time) = (slot / BLOCK, lesser(time, others));
            block = &mut level[slot / BLOCK];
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
            [one] => Least::of([one]),
            [one, two] => Least::of([one, two]),
            [one, two, three] => Least::of([one, two, three]),
            top => Least::of(std::array::from_fn::<_, TOP_BLOCKS, _>(|at| &top[at])),
        }
    }

    /// A slot that has the earliest time, and whether another has it too.
    #[inline(always)]
    pub fn slot_of(&self, Least { time, positions }: Least) -> (usize, bool) {
        let is_several = |positions: u32| positions & positions.wrapping_sub(1) != 0;
        let (mut slot, mut is_tied) = (positions.trailing_zeros() as usize, is_several(positions));
        for below in (0..self.minima.len()).rev() {
            let level = below.checked_sub(1).map_or(&self.times, |below| &self.minima[below]);
            let positions = positions_of(time, &level[slot]);
            is_tied |= is_several(positions);
            slot = slot * BLOCK + positions.trailing_zeros() as usize;
        }
        (slot, is_tied)
    }

    pub fn subtract(&mut self, elapsed: f64) {
        self.times.iter_mut().flatten().for_each(|time| *time -= elapsed);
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
                self.top().chunks(BLOCK).map(|blocks| std::array::from_fn(|at| least(blocks, at)));
            self.minima.push(level.collect());
        }
    }
}
