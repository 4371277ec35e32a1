//! The profiles on one side of a law, halved on demand into clusters of ever closer readings.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use crate::chance::Generator;
use crate::machine::interval::Interval;
use crate::machine::reactions::sums::pick;

/// The index of the cluster that has all the items.
pub const WHOLE: usize = 0;

/// A profile that has a match on this side.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub profile: usize,
    /// Where its reading starts among the `readings` of the clusters.
    pub start: usize,
    pub matches: f64,
    /// The pairs of its own first and second matches that would take one instance twice.
    pub impossible: f64,
}

#[derive(Debug)]
pub struct Cluster {
    /// Its items, among those of all clusters.
    range: Range<usize>,
    /// Bounds on each number of the items' readings.
    pub bounds: SmallVec<[Interval; 5]>,
    pub matches: f64,
    pub impossible: f64,
    /// The cluster is halved by the first number of the reading, from this one on, that differs in it.
    next_split: usize,
    halves: Option<[usize; 2]>,
}

#[derive(Debug)]
pub struct Clusters {
    items: Vec<Item>,
    /// The readings of the items, which all have the same length, one after the other.
    readings: Vec<f64>,
    /// For each item, the sum of the matches up to and including its own, in its smallest cluster.
    running: Vec<f64>,
    all: Vec<Cluster>,
}

impl std::ops::Index<usize> for Clusters {
    type Output = Cluster;
    fn index(&self, at: usize) -> &Cluster {
        &self.all[at]
    }
}

impl Clusters {
    pub fn new(items: Vec<Item>, readings: Vec<f64>) -> Self {
        let mut clusters =
            Self { running: vec![0.0; items.len()], items, readings, all: Vec::with_capacity(8) };
        if !clusters.is_empty() {
            clusters.add(0..clusters.items.len(), 0);
        }
        clusters
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    pub fn items(&self, at: usize) -> &[Item] {
        &self.items[self[at].range.clone()]
    }

    fn add(&mut self, range: Range<usize>, next_split: usize) -> usize {
        let (items, mut matches) = (&self.items[range.clone()], 0.0);
        for (item, running) in items.iter().zip(&mut self.running[range.clone()]) {
            matches += item.matches;
            *running = matches;
        }
        let width = self.readings.len() / self.items.len();
        let mut bounds: SmallVec<[Interval; 5]> = smallvec![Interval::EMPTY; width];
        let bounds_slice = &mut bounds[..];
        for item in items {
            let reading = &self.readings[item.start..][..width];
            bounds_slice.iter_mut().zip(reading).for_each(|(bounds, &it)| bounds.include(it));
        }
        let impossible = items.iter().map(|it| it.impossible).sum();
        self.all.push(Cluster { range, bounds, matches, impossible, next_split, halves: None });
        self.all.len() - 1
    }

    /// The indices of the two halves of a cluster, which must have more than one item.
    pub fn halves(&mut self, at: usize) -> [usize; 2] {
        let Cluster { ref range, ref bounds, next_split, halves, .. } = self[at];
        if let Some(halves) = halves {
            return halves;
        }
        let (Range { start, end }, width) = (range.clone(), bounds.len());
        let differs = |&number: &usize| bounds[number].low < bounds[number].high;
        let number = (next_split..next_split + width).map(|it| it % width).find(differs);
        let items = &mut self.items[start..end];
        let middle = start
            + match number {
                Some(number) => partition_at_median(items, |it| self.readings[it.start + number]),
                None => items.len() / 2,
            };
        let next_split = number.map_or(next_split, |it| it + 1);
        let halves = [start..middle, middle..end].map(|range| self.add(range, next_split));
        *self.all[at].halves.insert(halves)
    }

    /// Draws an item of a cluster, with a probability in proportion to its matches.
    pub fn choose(&self, mut at: usize, generator: &mut Generator) -> &Item {
        let mut target = generator.uniform() * self[at].matches;
        while let Some(halves) = self[at].halves {
            at = halves[pick(halves.iter().map(|&it| self[it].matches), &mut target)];
        }
        let Range { start, end } = self[at].range;
        &self.items[start + self.running[start..end - 1].partition_point(|&it| it <= target)]
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.items[..])
            + size_of_val(&self.readings[..])
            + size_of_val(&self.running[..])
            + size_of_val(&self.all[..])
    }
}

/// Moves the items whose `value` is below the median to the front, and returns how many they are.
/// The library's own partition is not used, because trajectories depend on the resulting order.
fn partition_at_median(items: &mut [Item], value: impl Fn(&Item) -> f64) -> usize {
    let mut values: Vec<_> = items.iter().map(&value).collect();
    let (lower, &mut median, _) = values.select_nth_unstable_by(items.len() / 2, f64::total_cmp);
    let is_least = lower.iter().all(|&it| it == median);
    let mut first = 0;
    for at in 0..items.len() {
        let value = value(&items[at]);
        if value < median || (is_least && value == median) {
            items.swap(first, at);
            first += 1;
        }
    }
    first
}
