//! Takes one jump of the uniformised chain, on all cores.
//!
//! Gathering each state's inflow is several times as fast as scattering its outflow. So the
//! transitions of the states with a significant probability are transposed from time to time, and
//! only the states that have become significant since then scatter.

use std::mem::take;

use rayon::prelude::*;

use super::space::{BEYOND, Edge, Kind, Outflow, Space};

/// The number of states in one parallel task. It is fixed, so that no digit of a result depends on
/// the number of threads.
const CHUNK: usize = 1 << 14;

#[derive(Clone, Copy)]
pub struct Jump {
    pub rate: f64,
    pub negligible: f64,
}

/// The transposed transitions, grouped by their target.
#[derive(Default)]
pub struct Inflow {
    /// The exit rate of each state whose transitions are included, and infinity for the other
    /// states.
    exits: Vec<f64>,
    /// Where each state's incoming transitions start in `edges`. One more entry marks the end.
    starts: Vec<u32>,
    edges: Vec<Edge>,
    /// The work that a fresh transposition would have saved so far. It decides when to make one.
    waste: usize,
}

/// What the first, parallel half of a jump leaves to be done on one thread.
#[derive(Default)]
struct Leftover {
    /// The states that must scatter, with their probabilities. Their transitions are not in the
    /// inflow, or their exit rate is above the jump rate.
    to_scatter: Vec<(usize, f64)>,
    /// The sum of the probabilities that were dropped as negligible.
    lost: f64,
    /// The number of states that are in the inflow but no longer take part in it.
    idle: usize,
}

impl Inflow {
    fn of(space: &Space, chances: &[f64]) -> Self {
        let exit = |(outflow, &chance): (&Outflow, &f64)| {
            if chance > 0.0 { outflow.exit } else { f64::INFINITY }
        };
        let exits: Vec<_> = space.outflows.iter().zip(chances).map(exit).collect();
        let sources = || (0..exits.len()).filter(|&state| exits[state].is_finite());
        let mut starts = vec![0; space.outflows.len() + 1];
        sources().flat_map(|state| space.transitions(state)).for_each(|(to, _)| starts[to] += 1);
        (1..starts.len()).for_each(|state| starts[state] += starts[state - 1]);
        let mut edges = vec![Edge::default(); starts[space.outflows.len()] as usize];
        for state in sources().rev() {
            for (to, rate) in space.transitions(state) {
                starts[to] -= 1;
                edges[starts[to] as usize] = Edge { rate, state: state as u32 };
            }
        }
        Self { exits, starts, edges, waste: 0 }
    }

    /// Adds each state's inflow to `next`, which covers the states from `first` on.
    #[inline(never)]
    fn gather(&self, shares: &[f64], first: usize, next: &mut [f64]) {
        let spans = self.starts.get(first..).unwrap_or_default().array_windows();
        for (chance, &[start, end]) in next.iter_mut().zip(spans) {
            let edges = self.edges[start as usize..end as usize].iter();
            *chance =
                edges.fold(*chance, |sum, edge| sum + shares[edge.state as usize] * edge.rate);
        }
    }
}

/// Runs the tasks, in parallel if there are enough of them to be worth it.
fn each_chunk<T: Send>(tasks: Vec<impl FnOnce() -> T + Send>) -> Vec<T> {
    match tasks.len() {
        ..=2 => tasks.into_iter().map(|task| task()).collect(),
        _ => tasks.into_par_iter().map(|task| task()).collect(),
    }
}

impl Jump {
    /// Computes the probabilities after the jump into `next`, and overwrites `present`. Returns the
    /// number of transitions followed. If a state's exit rate is above the jump rate, it returns
    /// that exit rate as the error.
    pub fn take(
        self,
        (space, inflow): (&mut Space, &mut Inflow),
        present: &mut Vec<f64>,
        next: &mut Vec<f64>,
    ) -> Result<usize, f64> {
        if inflow.waste > 4 * (inflow.edges.len() + present.len()) {
            // The old inflow is dropped first, so that both are never in memory together.
            *inflow = Inflow::default();
            *inflow = Inflow::of(space, present);
        }
        present.resize(space.outflows.len(), 0.0);
        next.resize(space.outflows.len(), 0.0);
        inflow.exits.resize(space.outflows.len(), f64::INFINITY);
        let chunks = present.chunks_mut(CHUNK).zip(next.chunks_mut(CHUNK)).enumerate();
        let known = (&space.outflows[..], &inflow.exits[..]);
        let leftovers = each_chunk(
            chunks
                .map(|(at, (present, next))| move || self.stay(known, at * CHUNK, present, next))
                .collect(),
        );
        let (gathering, shares) = (&*inflow, &present[..]);
        let chunks = next.chunks_mut(CHUNK).enumerate();
        each_chunk(
            chunks.map(|(at, next)| move || gathering.gather(shares, at * CHUNK, next)).collect(),
        );
        let mut scattered = 0;
        for leftover in leftovers {
            next[BEYOND as usize] += leftover.lost;
            inflow.waste += leftover.idle;
            for to_scatter in leftover.to_scatter {
                scattered += self.scatter(space, to_scatter, next)?;
            }
        }
        inflow.waste += 2 * scattered;
        Ok(inflow.edges.len() + scattered)
    }

    /// Handles the states from `first` on. It writes the probability that stays in each to `next`,
    /// and replaces `present` with the probability that leaves per unit of rate.
    #[inline(never)]
    fn stay(
        self,
        (outflows, exits): (&[Outflow], &[f64]),
        first: usize,
        present: &mut [f64],
        next: &mut [f64],
    ) -> Leftover {
        let (mut leftover, interval) = (Leftover::default(), 1.0 / self.rate);
        for (state, ((chance, stays), &exit)) in
            (first..).zip(present.iter_mut().zip(next).zip(&exits[first..]))
        {
            if *chance >= self.negligible && exit <= self.rate {
                *chance *= interval;
                *stays = *chance * (self.rate - exit);
                continue;
            }
            *stays = 0.0;
            leftover.idle += usize::from(exit.is_finite());
            match take(chance) {
                0.0 => {}
                chance if chance < self.negligible && outflows[state].exit > 0.0 => {
                    leftover.lost += chance
                }
                chance => leftover.to_scatter.push((state, chance)),
            }
        }
        leftover
    }

    /// Passes one state's probability to its successors. Returns the work done, or the state's exit
    /// rate as the error if that is above the jump rate.
    fn scatter(
        self,
        space: &mut Space,
        (state, chance): (usize, f64),
        next: &mut Vec<f64>,
    ) -> Result<usize, f64> {
        if space.kinds[state] == Kind::Unexpanded {
            space.expand(state);
            next.resize(space.outflows.len(), 0.0);
        }
        match space.outflows[state].exit {
            f64::INFINITY => next[BEYOND as usize] += chance,
            exit if exit > self.rate => return Err(exit),
            exit => {
                let (share, moves) = (chance / self.rate, space.transitions(state));
                moves
                    .chain([(state, self.rate - exit)])
                    .for_each(|(to, rate)| next[to] += share * rate);
            }
        }
        Ok(1 + space.transitions(state).len())
    }
}
