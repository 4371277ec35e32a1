//! A map with small integer keys, stored as a sorted list. A lookup is as quick as in an array when
//! no key below the wanted one is missing.

#[derive(Clone, Debug, Default)]
pub struct SparseMap<T>(Vec<(u32, T)>);

impl<T: Default> SparseMap<T> {
    #[inline]
    fn position(&self, key: u32) -> Result<usize, usize> {
        match self.0.get(key as usize) {
            Some((found, _)) if *found == key => Ok(key as usize),
            _ => self.search(key),
        }
    }

    #[inline(never)]
    fn search(&self, key: u32) -> Result<usize, usize> {
        self.0.binary_search_by_key(&key, |(found, _)| *found)
    }

    #[inline]
    pub fn get(&self, key: u32) -> Option<&T> {
        match self.0.get(key as usize) {
            Some((found, value)) if *found == key => Some(value),
            _ => self.search(key).ok().map(|at| &self.0[at].1),
        }
    }

    #[inline]
    pub fn entry(&mut self, key: u32) -> &mut T {
        let at = self.position(key).unwrap_or_else(|at| self.insert(at, key));
        &mut self.0[at].1
    }

    /// Small maps grow by one entry at a time, because there may be millions of them.
    #[inline(never)]
    fn insert(&mut self, at: usize, key: u32) -> usize {
        if self.0.len() < 8 {
            self.0.reserve_exact(1);
        }
        self.0.insert(at, (key, T::default()));
        let (len, span) = (self.0.len(), self.0[self.0.len() - 1].0 as usize + 1);
        if span == len || span > len * len.clamp(2, 8) {
            return at;
        }
        // Few keys are missing, so filling the gaps costs little and makes every lookup direct.
        let blank = (0..span as u32).map(|key| (key, T::default())).collect();
        for (key, value) in std::mem::replace(&mut self.0, blank) {
            self.0[key as usize].1 = value;
        }
        key as usize
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Becomes a copy of `other`, reusing its own allocation.
    pub fn copy_from(&mut self, other: &Self)
    where
        T: Copy,
    {
        self.0.clear();
        self.0.reserve_exact(other.0.len());
        self.0.extend_from_slice(&other.0);
    }

    /// Sets every value to its default, and keeps the keys.
    pub fn reset(&mut self) {
        self.0.iter_mut().for_each(|(_, value)| *value = T::default());
    }

    pub fn entries(&self) -> &[(u32, T)] {
        &self.0
    }
}

impl SparseMap<u64> {
    /// The entries whose count is not 0.
    pub fn present(&self) -> impl Iterator<Item = (u32, u64)> + Clone {
        self.0.iter().copied().filter(|&(_, count)| count > 0)
    }

    /// Whether this map would have the same counts as `other` after the changes.
    #[inline(never)]
    pub fn would_match(&self, changes: &[(u32, i64)], other: &Self) -> bool {
        let count = |list: &Self, key| list.get(key).copied().unwrap_or(0);
        let is_kept = |entry: &(u32, u64)| changes.iter().all(|it| it.0 != entry.0);
        changes.iter().all(|&(it, by)| count(self, it).wrapping_add_signed(by) == count(other, it))
            && (self.0 == other.0
                || self.present().filter(is_kept).eq(other.present().filter(is_kept)))
    }
}
