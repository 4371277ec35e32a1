//! Weighted choice of a pair among many siblings, in logarithmic time.
//!
//! Every sum is recomputed from its two parts and nothing is ever subtracted, so the sums neither
//! drift nor cancel, and depend only on the present weights.

use crate::chance::Generator;

/// For a group of siblings: the ways to choose a first reactant, a second, and a pair of different
/// instances.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pairing {
    pub first: f64,
    pub second: f64,
    pub pairs: f64,
}

impl Pairing {
    /// Takes the weights of one instance as the first and as the second reactant.
    #[inline]
    pub fn of_species(count: u64, first: f64, second: f64) -> Self {
        let (count, others) = (count as i64 as f64, (count - 1) as i64 as f64);
        Self {
            first: count * first,
            second: count * second,
            pairs: count * first * others * second,
        }
    }

    /// The pairs, counting also those whose second comes from `outside` the group.
    #[inline]
    pub fn with_outside(self, outside: f64) -> f64 {
        self.pairs + self.first * outside
    }

    /// Joins two groups that have no instance in common.
    #[inline]
    pub fn plus(self, other: Self) -> Self {
        let across = self.first * other.second + other.first * self.second;
        Self {
            first: self.first + other.first,
            second: self.second + other.second,
            pairs: self.pairs + other.pairs + across,
        }
    }
}

/// A complete binary tree in an array: node `n` has the parts `2n` and `2n + 1`.
#[derive(Clone, Debug)]
pub struct SumTree(Vec<Pairing>);

impl SumTree {
    pub fn new(weights: impl ExactSizeIterator<Item = Pairing>) -> Self {
        let leaves = weights.len().next_power_of_two();
        let mut sums = vec![Pairing::default(); 2 * leaves];
        sums[leaves..].iter_mut().zip(weights).for_each(|(leaf, weight)| *leaf = weight);
        for node in (1..leaves).rev() {
            sums[node] = sums[2 * node].plus(sums[2 * node + 1]);
        }
        Self(sums)
    }

    fn leaves(&self) -> usize {
        self.0.len() / 2
    }

    pub fn total(&self) -> Pairing {
        self.0[1]
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }

    /// Sets the weights of a slot, and grows the tree if it has no room for it.
    #[inline]
    pub fn set(&mut self, slot: usize, weight: Pairing) {
        while slot >= self.leaves() {
            let old = &self.0[self.leaves()..];
            *self =
                Self::new((0..2 * old.len()).map(|at| old.get(at).copied().unwrap_or_default()));
        }
        let (mut node, mut sum) = (self.leaves() + slot, weight);
        self.0[node] = sum;
        while node > 1 {
            // `plus` is commutative to the last bit, so which part is the left one does not matter.
            sum = sum.plus(self.0[node ^ 1]);
            node /= 2;
            self.0[node] = sum;
        }
    }

    /// Removes `slot` by moving the `last` slot into it.
    pub fn swap_remove(&mut self, slot: usize, last: usize) {
        if slot != last {
            self.set(slot, self.0[self.leaves() + last]);
        }
        self.set(last, Pairing::default());
    }

    /// Draws a slot under `node`, with a probability in proportion to its `weight`.
    #[inline]
    fn choose_under(
        &self,
        mut node: usize,
        weight: fn(&Pairing) -> f64,
        generator: &mut Generator,
    ) -> usize {
        let mut target = generator.uniform() * weight(&self.0[node]);
        while node < self.leaves() {
            let (left, right) = (weight(&self.0[2 * node]), weight(&self.0[2 * node + 1]));
            // Rounding must never lead into a part that weighs nothing.
            let goes_right = (target >= left) & (right > 0.0);
            target -= left * f64::from(u8::from(goes_right));
            node = 2 * node + usize::from(goes_right);
        }
        node - self.leaves()
    }

    /// Draws the slot of the first reactant only, where the second may also come from `outside`.
    pub fn choose_first(&self, mut outside: f64, generator: &mut Generator) -> usize {
        let (mut node, mut target) = (1, generator.uniform() * self.total().with_outside(outside));
        while node < self.leaves() {
            let parts = [self.0[2 * node], self.0[2 * node + 1]];
            let outsides = [outside + parts[1].second, outside + parts[0].second];
            let part = pick((0..2).map(|at| parts[at].with_outside(outsides[at])), &mut target);
            (node, outside) = (2 * node + part, outsides[part]);
        }
        node - self.leaves()
    }

    /// Draws the slots of the first and the second reactant.
    pub fn choose(&self, generator: &mut Generator) -> (usize, usize) {
        let mut node = 1;
        let mut target = generator.uniform() * self.total().pairs;
        while node < self.leaves() {
            let (left, right) = (self.0[2 * node], self.0[2 * node + 1]);
            let cases =
                [left.pairs, right.pairs, left.first * right.second, right.first * left.second];
            let case = pick(cases.into_iter(), &mut target);
            node = 2 * node + case % 2;
            if case >= 2 {
                let first = self.choose_under(node, |sums| sums.first, generator);
                return (first, self.choose_under(node ^ 1, |sums| sums.second, generator));
            }
        }
        (node - self.leaves(), node - self.leaves())
    }
}

/// Finds the weight within which `target` falls, or else the last positive one. Leaves in `target`
/// how far into that weight it falls.
#[inline]
pub fn pick(weights: impl Iterator<Item = f64>, target: &mut f64) -> usize {
    let mut chosen = 0;
    for (index, weight) in weights.enumerate().filter(|&(_, weight)| weight > 0.0) {
        chosen = index;
        if *target < weight {
            break;
        }
        *target -= weight;
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;

    fn species(count: f64, first: f64, second: f64) -> Pairing {
        Pairing::of_species(count as u64, first, second)
    }

    #[test]
    fn one_rare_pair_beside_a_huge_self_pair_is_not_lost() {
        let tree = SumTree::new([species(1.0, 1e18, 1e18), species(1.0, 0.0, 1.0)].into_iter());
        assert_eq!(tree.total().pairs, 1e18);
    }

    #[test]
    fn pairs_are_chosen_by_their_number_of_ways() {
        let all =
            [(1.0, 1.0, 1.0), (3.0, 1.0, 2.0), (2.0, 0.0, 1.0), (1.0, 2.0, 0.0), (2.0, 1.0, 1.0)];
        let mut tree = SumTree::new(std::iter::empty());
        for (slot, &(count, first, second)) in all.iter().enumerate() {
            tree.set(slot, species(count, first, second));
        }
        let mut generator = Generator::new(1, 0, 0);
        let mut seen = [[0.0; 5]; 5];
        const DRAWS: f64 = 200_000.0;
        for _ in 0..DRAWS as usize {
            let (first, second) = tree.choose(&mut generator);
            seen[first][second] += 1.0;
        }
        for (i, j) in (0..5).flat_map(|i| (0..5).map(move |j| (i, j))) {
            let partners = all[j].0 - f64::from(u8::from(i == j));
            let expected = DRAWS * all[i].0 * all[i].1 * partners * all[j].2 / tree.total().pairs;
            assert!((seen[i][j] - expected).abs() <= 4.0 * expected.sqrt(), "pair {i}, {j}");
        }
    }
}
