//! A set of states with the transitions among them, as a sparse matrix for the linear solvers.

use super::space::{Edge, Space};

/// A list of edges for each state.
pub struct Rows {
    /// Where each row starts in `edges`. One more entry marks the end.
    starts: Vec<u32>,
    edges: Vec<Edge>,
}

impl Rows {
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    #[inline]
    pub fn of(&self, state: usize) -> &[Edge] {
        &self.edges[self.starts[state] as usize..self.starts[state + 1] as usize]
    }

    /// Reverses every edge. Each new row is in the order of the states.
    fn transposed(&self) -> Self {
        let mut starts = vec![0; self.starts.len()];
        self.edges.iter().for_each(|edge| starts[edge.state as usize] += 1);
        (1..starts.len()).for_each(|state| starts[state] += starts[state - 1]);
        let mut edges = vec![Edge::default(); self.edges.len()];
        for state in (0..self.count()).rev() {
            for &Edge { rate, state: to } in self.of(state) {
                starts[to as usize] -= 1;
                edges[starts[to as usize] as usize] = Edge { rate, state: state as u32 };
            }
        }
        Self { starts, edges }
    }
}

/// The states of a subchain are numbered from 0, in the order that they have in the space.
pub struct Subchain {
    /// The transitions from each state to the others, in the order of their targets.
    pub outgoing: Rows,
    /// The same transitions, grouped by their target.
    pub incoming: Rows,
    /// The rate at which each state leaves the subchain. It is kept apart from the other rates,
    /// because in their sum a slow rate would lose its digits.
    pub leaks: Vec<f64>,
}

impl Subchain {
    /// `members` must be in order, and `position` gives a state's index among them.
    pub fn new(space: &Space, members: &[u32], position: impl Fn(usize) -> Option<u32>) -> Self {
        let count = members.iter().map(|&state| space.transitions(state as usize).len()).sum();
        let (mut starts, mut edges) = (vec![0], Vec::with_capacity(count));
        let mut leaks = vec![0.0; members.len()];
        for (&member, leak) in members.iter().zip(&mut leaks) {
            for (to, rate) in space.transitions(member as usize) {
                match position(to) {
                    Some(state) => edges.push(Edge { rate, state }),
                    None => *leak += rate,
                }
            }
            starts.push(edges.len() as u32);
        }
        let outgoing = Rows { starts, edges };
        Self { incoming: outgoing.transposed(), outgoing, leaks }
    }

    pub fn states(&self) -> usize {
        self.leaks.len()
    }

    /// The total rate at which each state is left.
    pub fn exits(&self) -> Vec<f64> {
        let exit = |(state, &leak): (usize, &f64)| {
            self.outgoing.of(state).iter().fold(leak, |sum, edge| sum + edge.rate)
        };
        self.leaks.iter().enumerate().map(exit).collect()
    }

    /// The states that are joined to `state` in either direction. Some may be listed twice.
    pub fn neighbours(&self, state: usize) -> impl Iterator<Item = usize> {
        let edges = self.outgoing.of(state).iter().chain(self.incoming.of(state));
        edges.map(|edge| edge.state as usize)
    }

    /// Makes every transition into `state` leave the subchain instead.
    pub fn end_at(&mut self, state: usize) {
        let Self { outgoing, incoming, leaks } = self;
        let sources = incoming.starts[state] as usize..incoming.starts[state + 1] as usize;
        for edge in &mut incoming.edges[sources] {
            leaks[edge.state as usize] += edge.rate;
            edge.rate = 0.0;
        }
        let edges = outgoing.edges.iter_mut();
        edges.filter(|edge| edge.state as usize == state).for_each(|edge| edge.rate = 0.0);
    }
}

/// The mean time that a run spends in each state of a subchain.
pub struct Sojourns {
    pub times: Vec<f64>,
    /// An estimate of the relative error of each time.
    pub rounding: f64,
    /// The share of the total time that may, in addition, belong to other states.
    pub misplaced: f64,
}
