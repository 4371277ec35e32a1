//! A binary tree that finds the earliest of many due times, and draws among those that share it.

use crate::chance::Generator;
use crate::machine::calculus::Deadline;

/// The earliest due time below a node, with the total weight of the leaves that have it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Earliest {
    pub time: f64,
    /// This is NaN if the time of any of those leaves is provisional.
    pub weight: f64,
}

impl Earliest {
    pub const NEVER: Self = Self { time: f64::INFINITY, weight: 0.0 };

    pub fn new(due: Deadline, weight: f64) -> Self {
        match due {
            Deadline::NEVER => Self::NEVER,
            Deadline { time, is_provisional } => {
                Self { time, weight: if is_provisional { f64::NAN } else { weight } }
            }
        }
    }

    pub fn deadline(self) -> Deadline {
        Deadline { time: self.time, is_provisional: self.weight.is_nan() }
    }

    fn of_both(self, other: Self) -> Self {
        if self.time == other.time {
            Self { weight: self.weight + other.weight, ..self }
        } else if self.time < other.time {
            self
        } else {
            other
        }
    }
}

/// Node 1 is the root, and node `n` has the children `2n` and `2n + 1`. The leaves are the second half.
#[derive(Clone, Debug)]
pub struct DueTree(Vec<Earliest>);

impl Default for DueTree {
    fn default() -> Self {
        Self(vec![Earliest::NEVER; 2])
    }
}

impl DueTree {
    fn leaves(&self) -> usize {
        self.0.len() / 2
    }

    pub fn first(&self) -> Earliest {
        self.0[1]
    }

    pub fn get(&self, leaf: usize) -> Earliest {
        self.0.get(self.leaves() + leaf).copied().unwrap_or(Earliest::NEVER)
    }

    pub fn set(&mut self, leaf: usize, value: Earliest) {
        if self.get(leaf) == value {
            return;
        }
        if leaf >= self.leaves() {
            self.grow((leaf + 1).next_power_of_two());
        }
        let mut at = self.leaves() + leaf;
        self.0[at] = value;
        while at > 1 {
            at /= 2;
            let both = self.0[2 * at].of_both(self.0[2 * at + 1]);
            if std::mem::replace(&mut self.0[at], both) == both {
                break;
            }
        }
    }

    fn grow(&mut self, leaves: usize) {
        let mut nodes = vec![Earliest::NEVER; 2 * leaves];
        nodes[leaves..][..self.leaves()].copy_from_slice(&self.0[self.leaves()..]);
        (1..leaves).rev().for_each(|at| nodes[at] = nodes[2 * at].of_both(nodes[2 * at + 1]));
        self.0 = nodes;
    }

    /// The leaves that have the earliest time, in order.
    pub fn first_leaves(&self) -> impl Iterator<Item = usize> {
        let mut waiting = smallvec::SmallVec::<[usize; 32]>::from_slice(&[1]);
        std::iter::from_fn(move || {
            loop {
                match waiting.pop()? {
                    at if self.0[at].time != self.first().time || self.0[at] == Earliest::NEVER => {
                    }
                    at if at >= self.leaves() => return Some(at - self.leaves()),
                    at => waiting.extend([2 * at + 1, 2 * at]),
                }
            }
        })
    }

    /// A leaf whose time is the earliest and is provisional. The root must be so too.
    pub fn provisional_leaf(&self) -> usize {
        self.descend(|left, _| left.weight.is_nan())
    }

    /// Draws a leaf with the earliest time, by weight. Only a tie takes random numbers.
    pub fn choose(&self, generator: &mut Generator) -> usize {
        self.descend(|left, right| generator.uniform() * (left.weight + right.weight) < left.weight)
    }

    /// Walks down to a leaf with the earliest time. `goes_left` decides where both sides have it.
    fn descend(&self, mut goes_left: impl FnMut(Earliest, Earliest) -> bool) -> usize {
        let mut at = 1;
        while at < self.leaves() {
            let (left, right) = (self.0[2 * at], self.0[2 * at + 1]);
            let is_left = if left.time == right.time {
                goes_left(left, right)
            } else {
                left.time < right.time
            };
            at = 2 * at + usize::from(!is_left);
        }
        at - self.leaves()
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}
