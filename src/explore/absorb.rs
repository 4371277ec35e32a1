//! Computes the probability with which a run ends in each absorbing state.
//!
//! Probability flows from the initial states through the strongly connected components, in
//! topological order. Nothing is ever subtracted, so the rarest end is as accurate as the
//! likeliest.

use super::bounds::Bounds;
use super::eliminate::sojourns;
use super::space::{BEYOND, Kind, Pulse, Space, UNDERFLOW};
use crate::error::{Result, fail};

/// A component that is too costly to eliminate is solved by sweeps. All the sweeps together may
/// follow this many transitions, which takes about ten seconds.
const MOST_WORK: u64 = 5_000_000_000;
/// The sweeps end when the probability that is still in the component is at most this share of what
/// has arrived at its least likely exit.
const SETTLED: f64 = 1e-11;

pub struct Ends {
    /// The probability of ending in each state. For an unexpanded state, it is the probability of
    /// getting there.
    pub arrived: Vec<f64>,
    /// The probability that was still inside some component when the sweeps ended.
    pub unsettled: f64,
    /// The mean time that a run spends in the states that it leaves for good.
    time: f64,
}

impl Ends {
    /// Returns a function that turns the probability found for some ends into bounds on it. The
    /// upper bound adds all the probability that might yet have ended anywhere.
    pub fn bounds<'a>(&self, space: &'a Space) -> impl Fn(f64) -> Bounds + 'a {
        // Each product may underflow, and the error of a rate counts for as long as a run lasts.
        let products = (space.edge_count() + 1) as f64;
        let underflow = UNDERFLOW * products * space.greatest_rate.max(1.0) * self.time.max(1.0);
        let unknown = self.unsettled + self.total(space, &[Kind::Unexpanded, Kind::Cut]);
        let reason = space.gap().unwrap_or(match self.unsettled > underflow {
            true => "the runs take too long to settle",
            false => "some rates or probabilities are too small for a 64-bit float",
        });
        move |least| Bounds::new(least, unknown + underflow, reason)
    }

    pub fn total(&self, space: &Space, kinds: &[Kind]) -> f64 {
        let arrived = self.arrived.iter().zip(&space.kinds);
        arrived.filter(|(_, kind)| kinds.contains(kind)).fold(0.0, |sum, (more, _)| sum + more)
    }
}

pub fn ends(space: &Space, pulse: Pulse<'_>) -> Result<Ends> {
    let mut ends = Ends { arrived: space.first_chances(), unsettled: 0.0, time: 0.0 };
    let (mut order, component_of) = components(space);
    let (mut work, mut position) = (0, vec![0; order.len()]);
    let together =
        |one: &u32, other: &u32| component_of[*one as usize] == component_of[*other as usize];
    for members in order.chunk_by_mut(together).rev() {
        members.sort_unstable();
        members.iter().zip(0..).for_each(|(&state, at)| position[state as usize] = at);
        let own = component_of[members[0] as usize];
        let inside = |state: usize| (component_of[state] == own).then(|| position[state]);
        let leads_out =
            |state: &u32| space.transitions(*state as usize).any(|(to, _)| inside(to).is_none());
        if !members.iter().any(leads_out) {
            continue;
        }
        if let &mut [state] = members
            && space.outflows[state as usize].exit >= f64::MIN_POSITIVE
        {
            pass_on(space, state as usize, &mut ends);
        } else if let Some(times) = sojourns(space, members, inside, &ends.arrived) {
            for (&state, time) in members.iter().zip(times) {
                ends.arrived[state as usize] = 0.0;
                ends.time += time;
                let out = space.transitions(state as usize).filter(|&(to, _)| inside(to).is_none());
                out.for_each(|(to, rate)| ends.arrived[to] += time * rate);
            }
        } else {
            let mut exits: Vec<_> = members
                .iter()
                .flat_map(|&it| space.transitions(it as usize))
                .map(|it| it.0)
                .filter(|&to| inside(to).is_none())
                .collect();
            exits.sort_unstable();
            exits.dedup();
            ends.unsettled += sweep(space, (members, &exits), &mut ends, &mut work, pulse)?;
        }
    }
    Ok(ends)
}

/// Moves the probability in a state to its successors, and returns the number of transitions.
#[inline]
fn pass_on(space: &Space, state: usize, ends: &mut Ends) -> usize {
    let (chance, transitions) =
        (std::mem::take(&mut ends.arrived[state]), space.transitions(state));
    let exit = space.outflows[state].exit;
    if exit < f64::MIN_POSITIVE {
        // All the rates have underflowed, so nothing is known about where the run goes next.
        ends.arrived[BEYOND as usize] += chance;
        return 0;
    }
    let time = chance / exit;
    ends.time += time;
    transitions.clone().for_each(|(to, rate)| ends.arrived[to] += time * rate);
    transitions.len()
}

/// Passes probability along the transitions of a component, in forward and backward sweeps, until
/// nearly all of it has left. Returns the probability that remains.
fn sweep(
    space: &Space,
    (members, exits): (&[u32], &[usize]),
    ends: &mut Ends,
    work: &mut u64,
    pulse: Pulse<'_>,
) -> Result<f64> {
    let remaining = |arrived: &[f64]| members.iter().map(|&it| arrived[it as usize]).sum::<f64>();
    // If there is only one exit, or every exit leads to an unknown state, then the result is known
    // without any sweep.
    let is_known = |&&exit: &&usize| !matches!(space.kinds[exit], Kind::Unexpanded | Kind::Cut);
    let only_exit = exits.iter().find(|_| exits.len() == 1).or(exits
        .iter()
        .find(is_known)
        .is_none()
        .then_some(&(BEYOND as usize)));
    let mut left = remaining(&ends.arrived);
    while only_exit.is_none() && *work < MOST_WORK {
        for &state in members.iter().chain(members.iter().rev()) {
            *work += 1 + pass_on(space, state as usize, ends) as u64;
        }
        left = remaining(&ends.arrived);
        let least =
            exits.iter().filter(is_known).fold(1.0, |least, &exit| ends.arrived[exit].min(least));
        if left <= (SETTLED * least).max(0.1 * f64::MIN_POSITIVE) {
            break;
        }
        if !pulse(space.states()) {
            fail!("interrupted");
        }
    }
    members.iter().for_each(|&state| ends.arrived[state as usize] = 0.0);
    only_exit.into_iter().for_each(|&exit| ends.arrived[exit] += std::mem::take(&mut left));
    Ok(left)
}

/// Finds the strongly connected components by Tarjan's algorithm. Returns the states grouped by
/// component, with each component after all those that it leads to, and the component of each
/// state.
fn components(space: &Space) -> (Vec<u32>, Vec<u32>) {
    const NONE: u32 = u32::MAX;
    let count = space.outflows.len();
    let (mut entered, mut component_of) = (vec![NONE; count], vec![NONE; count]);
    let (mut order, mut open, mut clock) = (Vec::with_capacity(count), Vec::new(), 0);
    // Each entry of the depth-first path has a state, the number of its transitions that have been
    // followed, and its low-link value.
    let mut path: Vec<(u32, u32, u32)> = Vec::new();
    for root in 0..count as u32 {
        path.extend((entered[root as usize] == NONE).then_some((root, 0, NONE)));
        while let Some((state, followed, mut low)) = path.pop() {
            if entered[state as usize] == NONE {
                (entered[state as usize], low) = (clock, clock);
                clock += 1;
                open.push(state);
            }
            let mut ahead = space.transitions(state as usize).zip(1..).skip(followed as usize);
            let new = ahead.find(|&((to, _), _)| {
                low = if component_of[to] == NONE { low.min(entered[to]) } else { low };
                entered[to] == NONE
            });
            if let Some(((to, _), followed)) = new {
                path.extend([(state, followed, low), (to as u32, 0, NONE)]);
            } else if low == entered[state as usize] {
                while let Some(member) = open.pop_if(|it| entered[*it as usize] >= low) {
                    component_of[member as usize] = low;
                    order.push(member);
                }
            } else if let Some((.., above)) = path.last_mut() {
                *above = low.min(*above);
            }
        }
    }
    (order, component_of)
}
