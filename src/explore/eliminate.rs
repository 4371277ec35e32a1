//! Computes the mean time that a run spends in each state of a component, by the state elimination
//! of Grassmann, Taksar and Heyman. The method never subtracts, and its cost does not depend on how
//! slowly the runs leave the component.

use std::collections::BinaryHeap;

use super::space::Space;

/// Elimination adds transitions. It is given up when it has stored or updated more than these
/// numbers of them.
const MOST_ENTRIES: usize = 12_000_000;
const MOST_WORK: usize = 2_000_000_000;

/// A state's transitions after all the later states have been eliminated.
#[derive(Clone, Default)]
struct Reduced {
    to_earlier: Box<[(u32, f64)]>,
    /// The transitions to later states, each with the rate that it had when its target was
    /// eliminated.
    to_later: Box<[(u32, f64)]>,
    /// The rate of leaving the component.
    out: f64,
    /// The sum of `out` and the rates to earlier states.
    exit: f64,
}

/// Returns the mean time spent in each of the `members`, or `None` if that is too costly or
/// overflows. `inside` gives a state's position among the members, and `arrived` has the
/// probability of entering the component at each state.
pub fn sojourns(
    space: &Space,
    members: &[u32],
    inside: impl Fn(usize) -> Option<u32>,
    arrived: &[f64],
) -> Option<Vec<f64>> {
    let mut reduced = vec![Reduced::default(); members.len()];
    let (mut rates, mut pending) = (vec![0.0; members.len()], BinaryHeap::new());
    let (mut entries, mut work) = (0, 0);
    // The states farthest from the start are eliminated first, so that new transitions only join
    // neighbouring layers of the breadth-first search.
    for at in (0..members.len()).rev() {
        let (mut earlier, mut later, mut out) = (Vec::new(), Vec::new(), 0.0);
        let add = |to: u32, rate: f64, rates: &mut [f64], pending: &mut BinaryHeap<u32>| {
            if rates[to as usize] == 0.0 && rate > 0.0 {
                pending.push(to);
            }
            rates[to as usize] += rate;
        };
        for (to, rate) in space.transitions(members[at] as usize) {
            match inside(to) {
                Some(to) => add(to, rate, &mut rates, &mut pending),
                None => out += rate,
            }
        }
        while let Some(to) = pending.pop() {
            let rate = std::mem::take(&mut rates[to as usize]);
            if (to as usize) < at {
                earlier.push((to, rate));
            } else if to as usize > at {
                let bypassed = &reduced[to as usize];
                let share = rate / bypassed.exit;
                bypassed
                    .to_earlier
                    .iter()
                    .for_each(|&(to, rate)| add(to, share * rate, &mut rates, &mut pending));
                out += share * bypassed.out;
                work += bypassed.to_earlier.len();
                later.push((to, rate));
            }
        }
        entries += earlier.len() + later.len();
        if entries > MOST_ENTRIES || work > MOST_WORK {
            return None;
        }
        let exit = earlier.iter().fold(out, |sum, (_, rate)| sum + rate);
        reduced[at] = Reduced { to_earlier: earlier.into(), to_later: later.into(), out, exit };
    }
    let mut flows: Vec<_> = members.iter().map(|&state| arrived[state as usize]).collect();
    for (at, state) in reduced.iter().enumerate().rev() {
        let time = flows[at] / state.exit;
        state.to_earlier.iter().for_each(|&(to, rate)| flows[to as usize] += time * rate);
    }
    for (at, state) in reduced.iter().enumerate() {
        let time = flows[at] / state.exit;
        state.to_later.iter().for_each(|&(to, rate)| flows[to as usize] += time * rate);
        flows[at] = time;
    }
    flows.iter().all(|time| time.is_finite()).then_some(flows)
}
