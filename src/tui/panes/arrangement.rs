//! Some of the outline's rows, in some order. Only numbers are kept, one for each row.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::rows::Row;

/// Keys below this are not hashed.
const SMALL: usize = 1024;
const NONE: u32 = u32::MAX;

pub struct Arrangement {
    /// Where each of the outline's rows is shown, if it is.
    places: Vec<u32>,
    len: usize,
}

impl Arrangement {
    /// In the outline's order.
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

    /// Where a row of the outline is shown.
    pub fn place_of(&self, row: usize) -> Option<usize> {
        (self.places[row] != NONE).then_some(self.places[row] as usize)
    }

    /// The outline's rows that are shown at these places, as far as there are any.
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

/// Sorts rows by keys of which there are few, with a heap for each. It is told of every row, in order.
pub struct Heaps {
    by_row: Vec<u32>,
    by_small_key: Vec<u32>,
    by_key: FxHashMap<u64, u32>,
    /// The key, first row and size of each.
    heaps: Vec<(u64, Row, u32)>,
}

impl Heaps {
    pub fn with_capacity(rows: usize) -> Self {
        let (by_row, by_small_key) = (Vec::with_capacity(rows), vec![NONE; SMALL]);
        Self { by_row, by_small_key, by_key: FxHashMap::default(), heaps: Vec::new() }
    }

    #[inline(always)]
    pub fn leave_out(&mut self) {
        self.by_row.push(NONE);
    }

    #[inline(always)]
    pub fn add(&mut self, row: Row, key: u64) {
        let known =
            self.by_small_key.get(key as usize).filter(|&&it| it != NONE && key < SMALL as u64);
        let heap = known.copied().unwrap_or_else(|| self.heap_for(row, key));
        self.heaps[heap as usize].2 += 1;
        self.by_row.push(heap);
    }

    #[inline(never)]
    fn heap_for(&mut self, row: Row, key: u64) -> u32 {
        let heap = *self.by_key.entry(key).or_insert_with(|| {
            self.heaps.push((key, row, 0));
            self.heaps.len() as u32 - 1
        });
        if key < SMALL as u64 {
            self.by_small_key[key as usize] = heap;
        }
        heap
    }

    /// Heap after heap, in the order of what `rank` makes of their keys and first rows.
    pub fn sorted<R: Ord>(self, rank: impl Fn(u64, Row) -> R) -> Arrangement {
        let Self { by_row: mut places, heaps, .. } = self;
        let mut ranked: Vec<_> = (0..heaps.len()).collect();
        ranked.sort_by_cached_key(|&heap| rank(heaps[heap].0, heaps[heap].1));
        let (mut next_places, mut len) = (vec![0; heaps.len()], 0);
        for heap in ranked {
            next_places[heap] = len;
            len += heaps[heap].2;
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
        fn heaps_sort_stably_what_is_not_left_out(keys in prop::collection::vec(prop::option::of(0_u64..12), 0..80), start in 0_usize..80) {
            let mut heaps = Heaps::with_capacity(0);
            for key in &keys {
                match key {
                    Some(key) => heaps.add(Row::Cell(0), 256 * key),
                    None => heaps.leave_out(),
                }
            }
            let mut rows: Vec<_> = (0..keys.len()).filter(|&row| keys[row].is_some()).collect();
            let shown = Arrangement::of_shown(keys.iter().map(Option::is_some).collect());
            prop_assert_eq!(&shown.rows_at(0..shown.len()), &rows);
            rows.sort_by_key(|&row| keys[row].map(|key| 256 * key % 13));
            let sorted = heaps.sorted(|key, _| key % 13);
            prop_assert!(sorted.rows_at(start..start + 9).iter().eq(rows.iter().skip(start).take(9)));
            for row in 0..keys.len() {
                prop_assert_eq!(sorted.place_of(row), rows.iter().position(|&it| it == row));
            }
        }
    }
}
