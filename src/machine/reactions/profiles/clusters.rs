//! The profiles on one side of a law, halved on demand into clusters whose readings lie ever closer.

use std::ops::Range;

use smallvec::SmallVec;

use crate::chance::Generator;
use crate::machine::Interval;
use crate::machine::reactions::sum_tree::pick;

pub const WHOLE: usize = 0;

/// A profile that has a match on this side.
#[derive(Clone, Debug)]
pub struct Item {
    pub profile: usize,
    pub reading: SmallVec<[f64; 3]>,
    pub matches: f64,
    /// Those pairs of its first and second matches that would take one instance twice.
    pub impossible: f64,
}

#[derive(Debug)]
pub struct Cluster {
    range: Range<usize>,
    /// On each number of the reading.
    pub bounds: SmallVec<[Interval; 3]>,
    pub matches: f64,
    pub impossible: f64,
    /// The number of the reading by which to halve it, if that differs within it.
    turn: usize,
    halves: Option<[usize; 2]>,
}

#[derive(Debug)]
pub struct Clusters {
    items: Vec<Item>,
    /// By item: the matches up to it, and its own, in its smallest cluster.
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
    pub fn new(items: Vec<Item>) -> Self {
        let mut clusters = Self { running: vec![0.0; items.len()], items, all: Vec::new() };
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

    fn add(&mut self, range: Range<usize>, turn: usize) -> usize {
        let (items, mut matches) = (&self.items[range.clone()], 0.0);
        for (item, running) in items.iter().zip(&mut self.running[range.clone()]) {
            matches += item.matches;
            *running = matches;
        }
        let bound = |at| {
            let points = items.iter().map(|it| Interval::point(it.reading[at]));
            points.reduce(Interval::hull).unwrap_or(Interval::UNKNOWN)
        };
        let bounds = (0..items[0].reading.len()).map(bound).collect();
        let impossible = items.iter().map(|it| it.impossible).sum();
        self.all.push(Cluster { range, bounds, matches, impossible, turn, halves: None });
        self.all.len() - 1
    }

    /// Of a cluster with more than one item.
    pub fn halves(&mut self, at: usize) -> [usize; 2] {
        let Cluster { ref range, ref bounds, turn, halves, .. } = self[at];
        if let Some(halves) = halves {
            return halves;
        }
        let (Range { start, end }, width) = (range.clone(), bounds.len());
        let differs = |&number: &usize| bounds[number].low < bounds[number].high;
        let number = (turn..turn + width).map(|it| it % width).find(differs);
        let items = &mut self.items[start..end];
        let middle = start + number.map_or(items.len() / 2, |it| part_at_median(items, it));
        let turn = number.map_or(turn, |it| it + 1);
        let halves = [start..middle, middle..end].map(|range| self.add(range, turn));
        *self.all[at].halves.insert(halves)
    }

    /// In proportion to its matches.
    pub fn choose(&self, mut at: usize, generator: &mut Generator) -> &Item {
        let mut target = generator.uniform() * self[at].matches;
        while let Some(halves) = self[at].halves {
            at = halves[pick(halves.iter().map(|&it| self[it].matches), &mut target)];
        }
        let Range { start, end } = self[at].range;
        &self.items[start + self.running[start..end - 1].partition_point(|&it| it <= target)]
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.items[..]) + size_of_val(&self.running[..]) + size_of_val(&self.all[..])
    }
}

/// Gives how many come first. The order is this function's own, as a trajectory depends on it.
fn part_at_median(items: &mut [Item], number: usize) -> usize {
    let mut values: Vec<_> = items.iter().map(|it| it.reading[number]).collect();
    let (lower, &mut median, _) = values.select_nth_unstable_by(items.len() / 2, f64::total_cmp);
    let is_least = lower.iter().all(|&it| it == median);
    let mut first = 0;
    for at in 0..items.len() {
        let value = items[at].reading[number];
        if value < median || (is_least && value == median) {
            items.swap(first, at);
            first += 1;
        }
    }
    first
}
