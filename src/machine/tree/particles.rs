//! Reading and changing the particles of a compartment, whether a table or the node stores them.

use std::mem::take;

use prefetch_index::prefetch_index;

use super::Tree;
use crate::machine::ids::{NodeId, Particle};

impl Tree {
    /// The number of a particle directly inside one instance of a compartment.
    #[inline(always)]
    pub fn holds(&self, id: NodeId, particle: Particle) -> u64 {
        match self.table.get(id, particle) {
            Some(count) => count,
            None => self[id].listed.get(particle).copied().unwrap_or(0),
        }
    }

    /// The particles that a compartment holds, in order, with their numbers.
    #[inline]
    pub fn particles(&self, id: NodeId) -> impl Iterator<Item = (Particle, u64)> + Clone {
        let row = (0..).zip(self.table.row(id).iter().copied());
        let listed = if self.table.is_used() { &[] } else { self[id].listed.entries() };
        row.chain(listed.iter().copied()).filter(|&(_, count)| count > 0)
    }

    /// Visits the same as [`Self::particles`] in plain loops, which is quicker over a whole tree.
    #[inline(always)]
    pub fn each_particle(&self, id: NodeId, mut each: impl FnMut(Particle, u64)) {
        if self.table.is_used() {
            for (particle, &count) in (0..).zip(self.table.row(id)) {
                if count > 0 {
                    each(particle, count);
                }
            }
        } else {
            for (particle, count) in self[id].listed.present() {
                each(particle, count);
            }
        }
    }

    /// How many kinds of particle a compartment holds.
    #[inline]
    pub fn particle_kinds(&self, id: NodeId) -> usize {
        let mut kinds = 0;
        self.each_particle(id, |_, _| kinds += 1);
        kinds
    }

    pub fn is_empty(&self, id: NodeId) -> bool {
        self[id].children == 0 && self.particles(id).next().is_none()
    }

    /// Starts loading a compartment's particles into the cache.
    #[inline]
    pub fn fetch_particles(&self, id: NodeId) {
        if self.table.is_used() {
            self.table.prefetch(id);
        } else {
            prefetch_index(std::slice::from_ref(&self[id].listed), 0);
        }
    }

    /// Starts loading what it takes to weigh a compartment: the start of its node, and its particles.
    #[inline]
    pub(in crate::machine) fn prefetch_node(&self, id: NodeId) {
        prefetch_index(&self.nodes, id as usize);
        self.fetch_particles(id);
    }

    /// Replaces a count, and returns its old and its new value. The caller must update the hash.
    #[inline(always)]
    pub(in crate::machine) fn update_count(
        &mut self,
        id: NodeId,
        particle: Particle,
        update: impl FnOnce(u64) -> u64,
    ) -> (u64, u64) {
        let count = match self.table.get_mut(id, particle) {
            Some(count) => count,
            None => self.nodes[id as usize].listed.entry(particle),
        };
        let (from, to) = (*count, update(*count));
        *count = to;
        self.species = self.species + usize::from(from == 0) - usize::from(to == 0);
        self.highest.particles = self.highest.particles.max(to);
        self.changed_particles.push((id, particle));
        (from, to)
    }

    /// Copies the particles and traits of a compartment into a new one, along with the hash of all its
    /// contents.
    #[inline]
    pub(in crate::machine) fn copy_rows(&mut self, original: NodeId, copy: NodeId) {
        if self.table.is_used() {
            self.table.copy_row(original, copy);
        } else if !self[original].listed.entries().is_empty() {
            let mut listed = take(&mut self[copy].listed);
            listed.copy_from(&self[original].listed);
            self[copy].listed = listed;
        }
        self.trait_table.copy_row(original, copy);
        self.species += self.particle_kinds(original);
        self[copy].contents_hash = self[original].contents_hash;
    }
}
