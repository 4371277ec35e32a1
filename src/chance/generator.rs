//! The random generator, which is Blackman and Vigna's xoshiro256++ seeded by SplitMix64.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

/// `rand` promises that this generator gives the same bits on every platform and in every release.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Generator(Xoshiro256PlusPlus);

/// Returns the `index`-th output of SplitMix64, counting from 1. For a given index, different seeds
/// give different outputs.
fn split_mix(seed: u64, index: u64) -> u64 {
    let state = seed.wrapping_add(index.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let mixed = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}

impl Generator {
    /// Different runs of one seed never get the same state. The states are scattered over a period of
    /// 2^256, so their sequences do not overlap in practice. `round` counts how often a trajectory
    /// has had this seed and run before.
    pub fn new(seed: u64, run: u64, round: u64) -> Self {
        let start = split_mix(split_mix(seed, 1).wrapping_add(run), 1);
        let word = |index| split_mix(start, round.wrapping_mul(4).wrapping_add(index));
        Self::from_words([1, 2, 3, 4].map(word))
    }

    /// Restores the state that [`Self::words`] returned. The words must not all be 0.
    pub fn from_words(words: [u64; 4]) -> Self {
        Self(Xoshiro256PlusPlus::from_seed(bytemuck::cast(words.map(u64::to_le_bytes))))
    }

    /// Returns the four words of the state, which a snapshot stores. `rand` exposes them only
    /// through serialisation.
    pub fn words(&self) -> [u64; 4] {
        let state = serde_json::to_value(&self.0);
        let words = state.and_then(|mut state| serde_json::from_value(state["s"].take()));
        words.expect("the generator serialises as four words named `s`")
    }

    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Draws uniformly from [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as i64 as f64 * (f64::EPSILON / 2.0)
    }
}
