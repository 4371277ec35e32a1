//! Computes the probability with which a run ends in each absorbing state.
//!
//! Probability flows from the initial states through the strongly connected components, in
//! topological order. Nothing is ever subtracted, so the rarest end is as accurate as the
//! likeliest.

use super::bounds::Bounds;
use super::components::Components;
use super::dissect::{PATIENT, QUICK};
use super::progress::{OnProgress, solving};
use super::sojourn::eliminate;
use super::space::{BEYOND, Kind, Space, UNDERFLOW};
use crate::error::Result;

/// A component that is too costly to eliminate is solved by sweeps. All the sweeps together may
/// follow this many transitions, which takes about ten seconds.
const MOST_WORK: u64 = 5_000_000_000;
/// The sweeps end when the probability that is still in the component is at most this share of what
/// has arrived at its least likely exit.
const SETTLED: f64 = 1e-11;

pub struct Ends {
    /// The probability of ending in each state. For a state whose transitions are not followed, it
    /// is the probability of getting there.
    pub arrived: Vec<f64>,
    /// The probability that was still inside some component when the sweeps ended.
    pub unsettled: f64,
    /// The probability of getting to a state whose transitions are not known.
    pub unknown: f64,
    /// The mean time that a run spends in the states that it leaves for good. It is complete only
    /// if no sweeps were needed.
    pub time: f64,
}

impl Ends {
    /// Follows the runs until they are in a component that has no exit, or of which `is_final` holds.
    pub fn new(
        components: &Components<'_>,
        is_final: impl Fn(&[u32]) -> bool,
        on_progress: OnProgress<'_>,
    ) -> Result<Self> {
        let (mut ends, mut work) = (Self::at_start(components.space), 0);
        for members in transient(components).filter(|members| !is_final(members)) {
            if ends.pass_through(components, members, QUICK, on_progress)? {
                continue;
            }
            let left = ends.sweep(components, members, &mut work, on_progress)?;
            let is_too_slow = work >= MOST_WORK && left > 0.0;
            if !(is_too_slow && ends.pass_through(components, members, PATIENT, on_progress)?) {
                members.iter().for_each(|&state| ends.arrived[state as usize] = 0.0);
                ends.unsettled += left;
            }
        }
        Ok(ends.with_unknown(components))
    }

    /// As [`Self::new`], but returns `None` if some component cannot be eliminated quickly.
    pub fn by_elimination(
        components: &Components<'_>,
        on_progress: OnProgress<'_>,
    ) -> Result<Option<Self>> {
        let mut ends = Self::at_start(components.space);
        for members in transient(components) {
            if !ends.pass_through(components, members, QUICK, on_progress)? {
                return Ok(None);
            }
        }
        Ok(Some(ends.with_unknown(components)))
    }

    fn at_start(space: &Space) -> Self {
        Self { arrived: space.first_chances(), unsettled: 0.0, unknown: 0.0, time: 0.0 }
    }

    fn with_unknown(self, components: &Components<'_>) -> Self {
        Self { unknown: self.total(|state| components.is_unknown(state)), ..self }
    }

    /// Returns a function that turns the probability found for some ends into bounds on it. The
    /// upper bound adds all the probability that might yet have ended anywhere.
    pub fn bounds<'a>(&self, space: &'a Space) -> impl Fn(f64) -> Bounds + 'a {
        // Each product may underflow, and the error of a rate counts for as long as a run lasts.
        let products = (space.edge_count() + 1) as f64;
        let underflow = UNDERFLOW * products * space.greatest_rate.max(1.0) * self.time.max(1.0);
        let unknown = self.unsettled + self.unknown;
        let reason = space.gap().unwrap_or(match self.unsettled > underflow {
            true => "the runs take too long to settle",
            false => "some rates or probabilities are too small for a 64-bit float",
        });
        move |least| Bounds::new(least, unknown + underflow, reason)
    }

    pub fn at_goal(&self, space: &Space) -> f64 {
        self.total(|state| space.kinds[state] == Kind::Goal)
    }

    pub fn total(&self, is_counted: impl Fn(usize) -> bool) -> f64 {
        let arrived = self.arrived.iter().enumerate();
        arrived.filter(|&(state, _)| is_counted(state)).fold(0.0, |sum, (_, more)| sum + more)
    }

    /// Moves the probability in a component to its exits by elimination. Returns false, and changes
    /// nothing, if that takes more than `most_work` or overflows.
    fn pass_through(
        &mut self,
        components: &Components<'_>,
        members: &[u32],
        most_work: f64,
        on_progress: OnProgress<'_>,
    ) -> Result<bool> {
        let space = components.space;
        if let &[state] = members
            && space.outflows[state as usize].exit >= f64::MIN_POSITIVE
        {
            self.pass_on(space, state as usize);
            return Ok(true);
        }
        solving(space.states(), on_progress)(0.0)?;
        let entering: Vec<_> = members.iter().map(|&state| self.arrived[state as usize]).collect();
        let solution = eliminate(&components.subchain(members), &entering, most_work, on_progress)?;
        let Some(solution) = solution else { return Ok(false) };
        for (&state, time) in members.iter().zip(solution.times) {
            self.arrived[state as usize] = 0.0;
            self.time += time;
            let transitions = space.transitions(state as usize);
            let out = transitions.filter(|&(to, _)| components.position(members, to).is_none());
            out.for_each(|(to, rate)| self.arrived[to] += time * rate);
        }
        Ok(true)
    }

    /// Moves the probability in a state to its successors, and returns the number of transitions.
    #[inline]
    fn pass_on(&mut self, space: &Space, state: usize) -> usize {
        let (chance, transitions) =
            (std::mem::take(&mut self.arrived[state]), space.transitions(state));
        let exit = space.outflows[state].exit;
        if exit < f64::MIN_POSITIVE {
            // All the rates have underflowed, so nothing is known about where the run goes next.
            self.arrived[BEYOND as usize] += chance;
            return 0;
        }
        let time = chance / exit;
        self.time += time;
        transitions.clone().for_each(|(to, rate)| self.arrived[to] += time * rate);
        transitions.len()
    }

    /// Passes probability along the transitions of a component, in forward and backward sweeps,
    /// until nearly all of it has left. Returns the probability that remains.
    fn sweep(
        &mut self,
        components: &Components<'_>,
        members: &[u32],
        work: &mut u64,
        on_progress: OnProgress<'_>,
    ) -> Result<f64> {
        let space = components.space;
        let remaining = |arrived: &[f64]| members.iter().map(|&it| arrived[it as usize]).sum();
        let mut exits: Vec<_> = components.exits(members).collect();
        exits.sort_unstable();
        exits.dedup();
        let known: Vec<_> = exits.iter().filter(|&&it| !components.is_unknown(it)).collect();
        let mut left: f64 = remaining(&self.arrived);
        // If there is only one exit, or every exit leads to an unknown state, then the result is
        // known without any sweep.
        if exits.len() == 1 || known.is_empty() {
            self.arrived[exits[0]] += left;
            return Ok(0.0);
        }
        let (at_first, work_before, mut on_share) =
            (left, *work, solving(space.states(), on_progress));
        while *work < MOST_WORK {
            for &state in members.iter().chain(members.iter().rev()) {
                *work += 1 + self.pass_on(space, state as usize) as u64;
            }
            left = remaining(&self.arrived);
            let least = known.iter().fold(1.0, |least, &&exit| self.arrived[exit].min(least));
            let enough = (SETTLED * least).max(0.1 * f64::MIN_POSITIVE);
            if left <= enough {
                break;
            }
            let spent = (*work - work_before) as f64 / (MOST_WORK - work_before) as f64;
            on_share(spent.max((left / at_first).ln() / (enough / at_first).ln()))?;
        }
        Ok(left)
    }
}

/// The components that have an exit, each before all those that it leads to.
fn transient<'a>(components: &'a Components<'_>) -> impl Iterator<Item = &'a [u32]> {
    components.iter().rev().filter(|members| components.exits(members).next().is_some())
}
