//! The hashes by which `norm` looks for congruent siblings. A hash only says where to look, and
//! `congruence.rs` decides, so no trajectory depends on these functions.

use super::node::Head;
use crate::machine::ids::Particle;

/// Folds the two halves of a product together, which lets every bit affect every other.
#[inline]
pub(super) fn mix(value: u64) -> u64 {
    let product = u128::from(value ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

/// What these numbers of particles add to the hash of a compartment's contents.
#[inline]
pub fn hash_of_particles(particles: impl IntoIterator<Item = (Particle, i64)>) -> u64 {
    // Mixing only once would leave neighbouring particles with nearly proportional hashes.
    let hash = |(particle, count)| mix(mix(u64::from(particle) << 32)).wrapping_mul(count as u64);
    particles.into_iter().map(hash).fold(0, u64::wrapping_add)
}

/// What these traits, each after its index, add to the hash of a compartment's contents.
pub(super) fn hash_of_traits(traits: impl IntoIterator<Item = (usize, f64)>) -> u64 {
    let set = traits.into_iter().filter(|&(_, value)| value != 0.0);
    set.map(|(index, value)| mix(mix(value.to_bits()) ^ index as u64)).fold(0, u64::wrapping_add)
}

impl Head {
    /// The hash of one instance that has this head and contents with this hash.
    #[inline]
    pub fn hash_with(self, contents_hash: u64) -> u64 {
        // The number of children is left out, because the hash of the contents reflects it.
        let Self { label, children: _ } = self;
        mix(mix(label.into()).wrapping_add(contents_hash))
    }
}
