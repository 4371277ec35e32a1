//! Sorting many rows by keys of which there are few.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::rows::Row;

/// Stably, by what `rank` makes of each row's key. It is asked once for each different key, and must
/// tell them apart.
pub fn sorted<K: Copy + Eq + Hash, R: Ord>(
    rows: &[Row],
    key: impl Fn(Row) -> K,
    rank: impl Fn(K) -> R,
) -> Vec<Row> {
    let (mut numbers, mut heaps) = (FxHashMap::default(), Vec::<(K, u32)>::new());
    let heap_of = |&row: &Row| {
        let heap = *numbers.entry(key(row)).or_insert_with_key(|&key| {
            heaps.push((key, 0));
            heaps.len() as u32 - 1
        });
        heaps[heap as usize].1 += 1;
        heap
    };
    let by_row: Vec<u32> = rows.iter().map(heap_of).collect();
    let mut ranked: Vec<_> = (0..heaps.len()).collect();
    ranked.sort_by_cached_key(|&heap| rank(heaps[heap].0));
    // Each heap's size gives way to its next free place.
    ranked.into_iter().fold(0, |start, heap| start + std::mem::replace(&mut heaps[heap].1, start));
    let mut sorted = rows.to_vec();
    for (&row, heap) in rows.iter().zip(by_row) {
        let place = &mut heaps[heap as usize].1;
        sorted[*place as usize] = row;
        *place += 1;
    }
    sorted
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn it_is_a_stable_sort(keys in prop::collection::vec(0_u32..12, 0..80)) {
            let rows: Vec<_> = (0..keys.len() as u32).map(Row::Cell).collect();
            let (key, rank) = (|row: Row| keys[row.node() as usize], |key: u32| key * 5 % 13);
            let mut expected = rows.clone();
            expected.sort_by_key(|&row| rank(key(row)));
            prop_assert!(sorted(&rows, key, rank) == expected);
        }
    }
}
