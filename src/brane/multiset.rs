//! Multisets in normal form. The entries are sorted, each element has one entry, and no count is 0.

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Multiset<T>(Vec<(T, u128)>);

impl<T> Default for Multiset<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Ord + Clone> Multiset<T> {
    pub fn one(element: T) -> Self {
        Self(vec![(element, 1)])
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The number of different elements.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&T, u128)> + Clone {
        self.0.iter().map(|(element, count)| (element, *count))
    }

    pub fn count(&self, element: &T) -> u128 {
        let found = self.0.binary_search_by(|(other, _)| other.cmp(element));
        found.map_or(0, |at| self.0[at].1)
    }

    pub fn largest_count(&self) -> u128 {
        self.iter().map(|(_, count)| count).max().unwrap_or(0)
    }

    /// Returns the entries with their counts multiplied by `factor`. Counts saturate, far above
    /// every limit.
    pub fn times(&self, factor: u128) -> impl Iterator<Item = (T, u128)> {
        self.iter().map(move |(element, count)| (element.clone(), count.saturating_mul(factor)))
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.times(1).chain(other.times(1)).collect()
    }

    /// Subtracts `other`. A count that would fall below 0 becomes 0.
    pub fn minus(&self, other: &Self) -> Self {
        let left = |(element, count): (T, u128)| {
            let count = count.saturating_sub(other.count(&element));
            (count > 0).then_some((element, count))
        };
        Self(self.times(1).filter_map(left).collect())
    }

    pub fn without_one(&self, element: &T) -> Self {
        self.minus(&Self::one(element.clone()))
    }

    pub fn contains(&self, other: &Self) -> bool {
        other.iter().all(|(element, count)| self.count(element) >= count)
    }
}

impl<T: Ord> FromIterator<(T, u128)> for Multiset<T> {
    fn from_iter<I: IntoIterator<Item = (T, u128)>>(entries: I) -> Self {
        let mut entries: Vec<_> = entries.into_iter().filter(|(_, count)| *count > 0).collect();
        entries.sort_by(|left, right| left.0.cmp(&right.0));
        entries.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1 = earlier.1.saturating_add(later.1);
            }
            same
        });
        entries.shrink_to_fit();
        Self(entries)
    }
}
