//! The states among which an implicit step moves probability.
//!
//! Uniformisation finds states as probability reaches them, but an implicit step needs its states
//! beforehand. So a region holds the states that matter and a margin around them. It is widened
//! where too much probability crosses its edge.

use std::collections::VecDeque;

use super::dissect::{EliminationPlan, PATIENT};
use super::eliminate::Factors;
use super::progress::OnShare;
use super::space::{Kind, Space};
use super::subchain::Subchain;
use crate::error::Result;

/// A margin adds half as many states as the region has, and this many more.
const LEAST_MARGIN: usize = 500;

pub struct Region {
    /// The members in order, and then the sinks, which are the other states that the members lead
    /// to. A vector over the region has an entry for each of these.
    pub states: Vec<u32>,
    pub chain: Subchain,
    pub plan: EliminationPlan,
    /// The transitions from members to sinks, by their positions in `states`.
    outlets: Vec<(u32, u32, f64)>,
    /// The positions of the sinks from which a run would go on.
    pub edge: Vec<usize>,
}

/// Whether a run may go on from this state.
pub fn may_move(space: &Space, state: usize) -> bool {
    let exit = space.outflows[state].exit;
    space.kinds[state] == Kind::Unexpanded || (exit > 0.0 && exit.is_finite())
}

impl Region {
    /// Makes a region of the states `kept` and `seeds`, with a margin around the seeds. Returns
    /// `None` if it is too large to eliminate.
    pub fn new(
        space: &mut Space,
        kept: &[u32],
        seeds: &[u32],
        on_share: OnShare<'_>,
    ) -> Result<Option<Self>> {
        let mut members = kept.to_vec();
        let mut is_seen = vec![false; space.kinds.len()];
        kept.iter().chain(seeds).for_each(|&state| is_seen[state as usize] = true);
        let most = (kept.len() + seeds.len()) * 3 / 2 + LEAST_MARGIN;
        let mut waiting: VecDeque<_> = seeds.iter().map(|&state| state as usize).collect();
        while let Some(state) = waiting.pop_front().filter(|_| members.len() < most) {
            if space.kinds[state] == Kind::Unexpanded {
                on_share(0.0)?;
                space.expand(state);
                is_seen.resize(space.kinds.len(), false);
            }
            if may_move(space, state) {
                members.push(state as u32);
                let targets = space.transitions(state).map(|(to, _)| to);
                waiting.extend(targets.filter(|&to| !std::mem::replace(&mut is_seen[to], true)));
            }
        }
        members.sort_unstable();

        let mut positions = vec![None; space.kinds.len()];
        members.iter().zip(0..).for_each(|(&state, at)| positions[state as usize] = Some(at));
        let chain = Subchain::new(space, &members, |state| positions[state]);
        let Some(plan) = EliminationPlan::new(&chain, PATIENT, on_share)? else { return Ok(None) };
        let (mut states, mut outlets) = (members, Vec::new());
        for from in 0..chain.states() {
            for (to, rate) in space.transitions(states[from] as usize) {
                let at = *positions[to].get_or_insert_with(|| {
                    states.push(to as u32);
                    states.len() as u32 - 1
                });
                outlets.extend((at as usize >= chain.states()).then_some((from as u32, at, rate)));
            }
        }
        let sinks = chain.states()..states.len();
        let edge = sinks.filter(|&at| may_move(space, states[at] as usize)).collect();
        Ok(Some(Self { states, chain, plan, outlets, edge }))
    }

    pub fn members(&self) -> &[u32] {
        &self.states[..self.chain.states()]
    }

    /// Moves a vector on by an exponential time. `factors` must have that time's `rate` as their leak.
    pub fn resolve(&self, factors: &Factors, rate: f64, vector: &mut [f64]) {
        factors.solve(&self.plan, &mut vector[..self.chain.states()]);
        for &(from, to, rate) in &self.outlets {
            vector[to as usize] += vector[from as usize] * rate;
        }
        vector[..self.chain.states()].iter_mut().for_each(|time| *time *= rate);
    }

    /// The work of one call of [`Self::resolve`], and of the vector operations that go with it.
    pub fn work(&self) -> f64 {
        self.plan.solve_work + (2 * self.outlets.len() + 5 * self.states.len()) as f64
    }
}
