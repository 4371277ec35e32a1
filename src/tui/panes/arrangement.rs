//! A selection and ordering of the outline's rows. There may be millions of rows, so it keeps only
//! one number for each.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::rows::TreeRow;

/// Keys below this are looked up in an array, which is quicker than hashing them.
const SMALL: usize = 1024;
const NONE: u32 = u32::MAX;

pub struct Arrangement {
    /// The place in the pane of each row of the outline, or [`NONE`] if the row is hidden.
    places: Vec<u32>,
    len: usize,
}

impl Arrangement {
    /// Keeps the rows for which `is_shown` is true, in the outline's order.
    pub fn of_shown(is_shown: Vec<bool>) -> Self {
        let mut len = 0;
        let place = |is_shown: bool| {
            len += u32::from(is_shown);
            if is_shown { len - 1 } else { NONE }
        };
        Self { places: is_shown.into_iter().map(place).collect(), len: len as usize }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Returns the place in the pane of a row of the outline, or `None` if the row is hidden.
    pub fn place_of(&self, row: usize) -> Option<usize> {
        (self.places[row] != NONE).then_some(self.places[row] as usize)
    }

    /// Returns the indices in the outline of the rows at these places. Places past the end are
    /// ignored.
    pub fn rows_at(&self, places: Range<usize>) -> Vec<usize> {
        let mut rows = vec![0; (places.start..places.end.min(self.len)).len()];
        for (row, &place) in self.places.iter().enumerate() {
            if let Some(shown) = rows.get_mut((place as usize).wrapping_sub(places.start)) {
                *shown = row;
            }
        }
        rows
    }
}

/// A stable bucket sort for rows that have few distinct keys. Every row of the outline must be
/// either added or left out, in order.
pub struct Buckets {
    /// The bucket of each row, or [`NONE`] if the row was left out.
    by_row: Vec<u32>,
    /// The bucket of each key below [`SMALL`], or [`NONE`] if it has none yet.
    by_small_key: Vec<u32>,
    by_key: FxHashMap<u64, u32>,
    /// The key, the first row and the size of each bucket.
    buckets: Vec<(u64, TreeRow, u32)>,
}

impl Buckets {
    pub fn with_capacity(rows: usize) -> Self {
        let (by_row, by_small_key) = (Vec::with_capacity(rows), vec![NONE; SMALL]);
        Self { by_row, by_small_key, by_key: FxHashMap::default(), buckets: Vec::new() }
    }

    #[inline(always)]
    pub fn leave_out(&mut self) {
        self.by_row.push(NONE);
    }

    #[inline(always)]
    pub fn add(&mut self, row: TreeRow, key: u64) {
        let known =
            self.by_small_key.get(key as usize).filter(|&&it| it != NONE && key < SMALL as u64);
        let bucket = known.copied().unwrap_or_else(|| self.bucket_for(row, key));
        self.buckets[bucket as usize].2 += 1;
        self.by_row.push(bucket);
    }

    /// Finds or creates the bucket for a key. This is kept out of line so that the loop around
    /// [`Self::add`] stays small.
    #[inline(never)]
    fn bucket_for(&mut self, row: TreeRow, key: u64) -> u32 {
        let bucket = *self.by_key.entry(key).or_insert_with(|| {
            self.buckets.push((key, row, 0));
            self.buckets.len() as u32 - 1
        });
        if key < SMALL as u64 {
            self.by_small_key[key as usize] = bucket;
        }
        bucket
    }

    /// Arranges the rows bucket by bucket. The buckets are ordered by `rank`, which is given each
    /// one's key and first row.
    pub fn sorted<R: Ord>(self, rank: impl Fn(u64, TreeRow) -> R) -> Arrangement {
        let Self { by_row: mut places, buckets, .. } = self;
        let mut ranked: Vec<_> = (0..buckets.len()).collect();
        ranked.sort_by_cached_key(|&bucket| rank(buckets[bucket].0, buckets[bucket].1));
        let (mut next_places, mut len) = (vec![0; buckets.len()], 0);
        for bucket in ranked {
            next_places[bucket] = len;
            len += buckets[bucket].2;
        }
        for place in &mut places {
            if let Some(next) = next_places.get_mut(*place as usize) {
                (*place, *next) = (*next, *next + 1);
            }
        }
        Arrangement { places, len: len as usize }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn buckets_sort_stably_what_is_not_left_out(keys in prop::collection::vec(prop::option::of(0_u64..12), 0..80), start in 0_usize..80) {
            let mut buckets = Buckets::with_capacity(0);
            for key in &keys {
                match key {
                    Some(key) => buckets.add(TreeRow::Cell(0), 256 * key),
                    None => buckets.leave_out(),
                }
            }
            let mut rows: Vec<_> = (0..keys.len()).filter(|&row| keys[row].is_some()).collect();
            let shown = Arrangement::of_shown(keys.iter().map(Option::is_some).collect());
            prop_assert_eq!(&shown.rows_at(0..shown.len()), &rows);
            rows.sort_by_key(|&row| keys[row].map(|key| 256 * key % 13));
            let sorted = buckets.sorted(|key, _| key % 13);
            prop_assert!(sorted.rows_at(start..start + 9).iter().eq(rows.iter().skip(start).take(9)));
            for row in 0..keys.len() {
                prop_assert_eq!(sorted.place_of(row), rows.iter().position(|&it| it == row));
            }
        }
    }
}
