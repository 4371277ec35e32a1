//! Putative times, and which of them is the earliest.
//!
//! Times are kept in blocks, with each block's minimum in the level above. A small queue is one
//! level, so a change is a single store, and a scan of one block takes no branches.

const BLOCK: usize = 16;

type Block = [f64; BLOCK];
const NEVER: Block = [f64::INFINITY; BLOCK];

#[derive(Clone, Debug)]
pub struct Schedule {
    times: Vec<Block>,
    /// The last level is a single block.
    minima: Vec<Vec<Block>>,
}

impl Default for Schedule {
    fn default() -> Self {
        Self { times: vec![NEVER], minima: Vec::new() }
    }
}

#[inline]
fn minimum(block: &Block) -> f64 {
    let lesser = |left: f64, right: f64| if left < right { left } else { right };
    let eight: [f64; 8] = std::array::from_fn(|at| lesser(block[at], block[at + 8]));
    let four: [f64; 4] = std::array::from_fn(|at| lesser(eight[at], eight[at + 4]));
    lesser(lesser(four[0], four[2]), lesser(four[1], four[3]))
}

#[inline]
fn positions_of(time: f64, block: &Block) -> u32 {
    block.iter().enumerate().fold(0, |bits, (at, &other)| bits | u32::from(other == time) << at)
}

impl Schedule {
    #[inline]
    pub fn get(&self, slot: usize) -> f64 {
        self.times[slot / BLOCK][slot % BLOCK]
    }

    #[inline]
    pub fn set(&mut self, mut slot: usize, time: f64) {
        let mut block = &mut self.times[slot / BLOCK];
        block[slot % BLOCK] = time;
        for level in &mut self.minima {
            let least = minimum(block);
            slot /= BLOCK;
            block = &mut level[slot / BLOCK];
            if std::mem::replace(&mut block[slot % BLOCK], least) == least {
                break;
            }
        }
    }

    pub fn make_room_for(&mut self, slot: usize) {
        if slot >= self.times.len() * BLOCK {
            self.times.resize(2 * self.times.len(), NEVER);
            self.rebuild();
        }
    }

    #[inline]
    pub fn earliest_time(&self) -> f64 {
        minimum(&self.minima.last().unwrap_or(&self.times)[0])
    }

    /// A slot that has `time`, the earliest, and whether another has it too.
    #[inline]
    pub fn slot_of_earliest(&self, time: f64) -> (usize, bool) {
        let (mut slot, mut is_tied) = (0, false);
        for level in self.minima.iter().rev().chain([&self.times]) {
            let positions = positions_of(time, &level[slot]);
            is_tied |= positions & positions.wrapping_sub(1) != 0;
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
        while let below @ [_, _, ..] = &self.minima.last().unwrap_or(&self.times)[..] {
            let least = |blocks: &[Block], at: usize| blocks.get(at).map_or(f64::INFINITY, minimum);
            let level =
                below.chunks(BLOCK).map(|blocks| std::array::from_fn(|at| least(blocks, at)));
            self.minima.push(level.collect());
        }
    }
}
