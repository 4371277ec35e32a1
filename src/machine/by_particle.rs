//! A map from particles that is as small as a sorted list and, when no particle below the wanted
//! one is missing, as quick as an array.

use super::Particle;

#[derive(Clone, Debug, Default)]
pub struct ByParticle<T>(Vec<(Particle, T)>);

impl<T: Default> ByParticle<T> {
    #[inline(always)]
    fn position(&self, particle: Particle) -> Result<usize, usize> {
        match self.0.get(particle as usize) {
            Some((found, _)) if *found == particle => Ok(particle as usize),
            _ => self.search(particle),
        }
    }

    #[inline(never)]
    fn search(&self, particle: Particle) -> Result<usize, usize> {
        self.0.binary_search_by_key(&particle, |(found, _)| *found)
    }

    #[inline(always)]
    pub fn get(&self, particle: Particle) -> Option<&T> {
        match self.0.get(particle as usize) {
            Some((found, value)) if *found == particle => Some(value),
            _ => self.search(particle).ok().map(|at| &self.0[at].1),
        }
    }

    #[inline(always)]
    pub fn entry(&mut self, particle: Particle) -> &mut T {
        let at = self.position(particle).unwrap_or_else(|at| self.insert(at, particle));
        &mut self.0[at].1
    }

    /// Most compartments have a few kinds, and there may be millions of compartments.
    #[inline(never)]
    fn insert(&mut self, at: usize, particle: Particle) -> usize {
        if self.0.len() < 8 {
            self.0.reserve_exact(1);
        }
        self.0.insert(at, (particle, T::default()));
        let (len, span) = (self.0.len(), self.0[self.0.len() - 1].0 as usize + 1);
        if span == len || span > len * len.clamp(2, 8) {
            return at;
        }
        // Few are missing, and with a place for each none has to be searched for.
        let blank = (0..span as Particle).map(|particle| (particle, T::default())).collect();
        for (particle, value) in std::mem::replace(&mut self.0, blank) {
            self.0[particle as usize].1 = value;
        }
        particle as usize
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Keeps its own memory.
    pub fn copy_from(&mut self, other: &Self)
    where
        T: Copy,
    {
        self.0.clear();
        self.0.reserve_exact(other.0.len());
        self.0.extend_from_slice(&other.0);
    }

    pub fn reset(&mut self) {
        self.0.iter_mut().for_each(|(_, value)| *value = T::default());
    }

    pub fn entries(&self) -> &[(Particle, T)] {
        &self.0
    }
}

impl ByParticle<u64> {
    pub fn present(&self) -> impl Iterator<Item = (Particle, u64)> + Clone {
        self.0.iter().copied().filter(|&(_, count)| count > 0)
    }

    /// Whether it would have the counts of `other` after the changes.
    #[inline(never)]
    pub fn would_match(&self, changes: &[(Particle, i64)], other: &Self) -> bool {
        let count = |list: &Self, particle| list.get(particle).copied().unwrap_or(0);
        let is_kept = |kind: &(Particle, u64)| changes.iter().all(|it| it.0 != kind.0);
        changes.iter().all(|&(it, by)| count(self, it).wrapping_add_signed(by) == count(other, it))
            && (self.0 == other.0
                || self.present().filter(is_kept).eq(other.present().filter(is_kept)))
    }
}

impl<T> ByParticle<Vec<T>> {
    #[inline]
    pub fn all(&self, particle: Particle) -> &[T] {
        self.get(particle).map_or(&[], Vec::as_slice)
    }
}
