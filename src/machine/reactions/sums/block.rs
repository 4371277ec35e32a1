//! Eight weights in a cache line, as integers or as floats.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable, cast_ref};

pub const BLOCK: usize = 8;
/// Sums are kept as integers only while they are below this, where floats hold them exactly too.
pub const EXACT: f64 = (1_u64 << 50) as f64;
/// Adding this to a number rounds it to a whole one, and leaves that in the low bits of the sum.
const ROUNDER: f64 = 6.0 * EXACT;

/// Holds integers or the bits of floats, as the tree that owns it says.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Block(pub [i64; BLOCK]);

/// Sets one weight and returns the block's new sum. The other weights are read before the store,
/// since reading after it would stall.
#[inline]
pub fn set_real(block: &mut [f64; BLOCK], at: usize, weight: f64) -> f64 {
    let ([a, b], [c, d, e, f]) =
        (block.as_chunks().0[(at / 2) ^ 1], block.as_chunks().0[(at / 4) ^ 1]);
    let sum = ((weight + block[at ^ 1]) + (a + b)) + ((c + d) + (e + f));
    block[at] = weight;
    sum
}

#[inline]
pub fn sum_real(&[a, b, c, d, e, f, g, h]: &[f64; BLOCK]) -> f64 {
    ((a + b) + (c + d)) + ((e + f) + (g + h))
}

/// Finds the weight within which `target` falls, and leaves in `target` how far into it that is.
#[inline]
pub fn find_real(block: &Block, target: &mut f64) -> usize {
    let block @ &[a, b, c, d, e, f, g, _] = cast_ref::<_, [f64; BLOCK]>(block);
    let half = (a + b) + (c + d);
    let before = [0.0, a, a + b, a + b + c, half, half + e, half + (e + f), half + (e + f) + g];
    let mut at = before[1..].iter().map(|&sum| usize::from(sum <= *target)).sum::<usize>() % BLOCK;
    // Rounding must never lead to a weight of 0.
    while block[at] == 0.0 && at > 0 {
        at -= 1;
    }
    *target -= before[at];
    at
}

/// Does for a block of integers what [`find_real`] does for floats.
#[inline]
pub fn find_whole(block: &Block, target: &mut i64) -> usize {
    let (mut rest, mut at) = (*target, 0);
    for weight in &block.0[..BLOCK - 1] {
        rest -= weight;
        *target = select_unpredictable(rest >= 0, rest, *target);
        at += usize::from(rest >= 0);
    }
    at
}

#[inline]
pub fn is_whole(weight: f64) -> bool {
    (weight + ROUNDER) - ROUNDER == weight
}

/// Converts a whole number of either sign below [`EXACT`], without the range check that `as` makes.
#[inline]
pub fn integer(whole: f64) -> i64 {
    ((whole + ROUNDER).to_bits() << 13) as i64 >> 13
}

/// The weight as an integer, if it can be part of exact sums.
#[inline]
pub fn whole(weight: f64) -> Option<i64> {
    (is_whole(weight) & (weight < EXACT)).then(|| integer(weight))
}
