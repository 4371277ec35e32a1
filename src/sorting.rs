//! Stable sorts that are quick to compile.
//!
//! The standard library compiles some 10 KB of code for every place that sorts with a closure, which
//! adds up to a large part of the build. These methods share one copy of it. They are as quick on
//! short slices, and up to three times slower on long ones, so a hot sort of many items should still
//! use the standard methods.

use std::cmp::Ordering;

/// Up to this length, the standard library also sorts by insertion.
const SHORT: usize = 20;

pub trait Sorting<T> {
    fn order_by(&mut self, compare: impl FnMut(&T, &T) -> Ordering);

    fn order_by_key<K: Ord>(&mut self, mut key: impl FnMut(&T) -> K) {
        self.order_by(|one, other| key(one).cmp(&key(other)));
    }

    /// Computes each item's key only once.
    fn order_by_cached_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K);
}

impl<T> Sorting<T> for [T] {
    fn order_by(&mut self, mut compare: impl FnMut(&T, &T) -> Ordering) {
        if self.len() > SHORT {
            let order = sorted_indices(self.len(), &mut |i, j| compare(&self[i], &self[j]));
            return rearrange(order, &mut |i, j| self.swap(i, j));
        }
        for mut at in 1..self.len() {
            while at > 0 && compare(&self[at - 1], &self[at]).is_gt() {
                self.swap(at - 1, at);
                at -= 1;
            }
        }
    }

    fn order_by_cached_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K) {
        let keys: Vec<_> = self.iter().map(key).collect();
        let order = sorted_indices(keys.len(), &mut |i, j| keys[i].cmp(&keys[j]));
        rearrange(order, &mut |i, j| self.swap(i, j));
    }
}

#[inline(never)]
fn sorted_indices(len: usize, compare: &mut dyn FnMut(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order: Vec<_> = (0..len).collect();
    order.sort_by(|&i, &j| compare(i, j));
    order
}

/// Moves the item at `order[i]` to position `i`, for every `i`, one cycle at a time.
#[inline(never)]
fn rearrange(mut order: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..order.len() {
        let mut at = start;
        while order[at] != start {
            let source = std::mem::replace(&mut order[at], at);
            swap(at, source);
            at = source;
        }
        order[at] = at;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chance::Generator;

    #[test]
    fn the_order_is_that_of_the_standard_stable_sort() {
        let mut generator = Generator::new(1, 0, 0);
        for len in 0..3 * SHORT {
            let items: Vec<_> = (0..len).map(|at| (generator.bits() % 7, at)).collect();
            let [mut expected, mut plain, mut cached] = [(); 3].map(|()| items.clone());
            expected.sort_by_key(|item| item.0);
            plain.order_by_key(|item| item.0);
            cached.order_by_cached_key(|item| item.0);
            assert_eq!((&plain, &cached), (&expected, &expected));
        }
    }
}
