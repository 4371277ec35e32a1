//! The properties of a compartment that a reaction can read, and tables of who reads each.

use super::ids::Particle;
use super::sparse_map::SparseMap;
use crate::sorting::Sorting;

/// A property of a compartment on which a propensity or a scheduled time can depend.
///
/// Code that must deal with every quantity matches this enum without a wildcard. A new variant then
/// fails to compile in each such place, the fast paths included, until someone has decided what it
/// means there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    /// The number of one particle directly inside.
    Particle(Particle),
    /// The numbers of all the particles directly inside.
    AllParticles,
    /// The tally with this index, which is a count over the contents at any depth.
    Tally(u32),
    /// The compartment's own label.
    Label,
    /// Any of the compartment's own traits.
    Traits,
}

/// For each quantity, the sorted list of whatever reads it.
#[derive(Clone, Debug)]
pub struct Readers<T> {
    of_particle: SparseMap<Vec<T>>,
    of_all_particles: Vec<T>,
    of_tally: SparseMap<Vec<T>>,
    of_label: Vec<T>,
    of_traits: Vec<T>,
}

impl<T: Ord> Readers<T> {
    pub fn new(mut reads: Vec<(Quantity, T)>) -> Self {
        reads.order_by(Ord::cmp);
        reads.dedup();
        let mut readers = Self {
            of_particle: SparseMap::default(),
            of_all_particles: Vec::new(),
            of_tally: SparseMap::default(),
            of_label: Vec::new(),
            of_traits: Vec::new(),
        };
        for (quantity, reader) in reads {
            let list = match quantity {
                Quantity::Particle(particle) => readers.of_particle.entry(particle),
                Quantity::AllParticles => &mut readers.of_all_particles,
                Quantity::Tally(tally) => readers.of_tally.entry(tally),
                Quantity::Label => &mut readers.of_label,
                Quantity::Traits => &mut readers.of_traits,
            };
            list.push(reader);
        }
        readers
    }

    #[inline]
    pub fn of(&self, quantity: Quantity) -> &[T] {
        let list = match quantity {
            Quantity::Particle(particle) => self.of_particle.get(particle),
            Quantity::AllParticles => Some(&self.of_all_particles),
            Quantity::Tally(tally) => self.of_tally.get(tally),
            Quantity::Label => Some(&self.of_label),
            Quantity::Traits => Some(&self.of_traits),
        };
        list.map_or(&[], Vec::as_slice)
    }
}
