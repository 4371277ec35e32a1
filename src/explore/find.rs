//! Finds a shortest path to a goal, as steps that the machine can be forced to take.

use super::draws::{MOST_OUTCOMES, Tails};
use super::progress::{OnProgress, Progress, solving};
use super::search::{Goal, Search};
use super::space::{Kind, Space};
use super::terms::TermId;
use crate::encoding::BraneMachine;
use crate::error::{Result, fail};
use crate::machine::{Choice, Scheduling};
use crate::sim::Forced;

pub enum Found {
    Way(Vec<Forced>),
    /// No state meets the goal. `gap` says why the search is not complete, if it is not.
    Nothing {
        states: usize,
        gap: Option<String>,
    },
}

pub fn find(search: Search<'_>, goal: Goal, on_progress: OnProgress<'_>) -> Result<Found> {
    let mut space = Space::timeless(search, Some(goal), Tails::Near)?;
    while let Some(state) = space.expand_next(on_progress)? {
        if space.kinds[state] == Kind::Goal {
            return way_to(&mut space, search.machine, state, on_progress).map(Found::Way);
        }
    }
    Ok(Found::Nothing { states: space.states(), gap: space.gap().map(str::to_owned) })
}

/// Returns the steps that lead from `machine` to the state `goal`. The space must have been
/// expanded breadth first from that machine.
pub fn way_to(
    space: &mut Space,
    machine: &BraneMachine,
    goal: usize,
    on_progress: OnProgress<'_>,
) -> Result<Vec<Forced>> {
    // In a breadth-first search, each state is discovered by its lowest-numbered predecessor.
    let mut discoverers = vec![None; goal + 1];
    for state in (1..goal).rev() {
        let known =
            space.transitions(state).map(|(to, _)| to).filter(|&to| to > state && to <= goal);
        known.for_each(|to| discoverers[to] = Some(state));
    }
    space
        .first
        .iter()
        .filter(|it| it.0 as usize <= goal)
        .for_each(|it| discoverers[it.0 as usize] = None);
    let mut path: Vec<_> = std::iter::successors(Some(goal), |&state| discoverers[state]).collect();
    let (mut machine, mut way, mut may_react) = (machine.clone(), Vec::new(), false);
    while let Some(state) = path.pop() {
        let target = space.term(state as u32);
        let mut finder = StepFinder { space, target, way: &mut way, on_progress };
        match finder.reach_target(&machine, std::mem::replace(&mut may_react, true))? {
            Some(arrived) => machine = arrived,
            None => fail!("there is a way, but the run would pass a limit on it"),
        }
    }
    Ok(way)
}

/// Finds the steps of the machine that make one transition of the chain, by trying each in turn.
struct StepFinder<'a, 'p> {
    space: &'a mut Space,
    target: TermId,
    way: &'a mut Vec<Forced>,
    on_progress: &'a mut (dyn FnMut(Progress) -> bool + 'p),
}

impl StepFinder<'_, '_> {
    /// Takes one reaction if `must_react`, and then all the events that are due. Returns the
    /// machine if it can reach the target in this way, and leaves the steps in `way`.
    fn reach_target(
        &mut self,
        machine: &BraneMachine,
        must_react: bool,
    ) -> Result<Option<BraneMachine>> {
        let is_event_due = machine.calculus().next_scheduled().is_some();
        if !must_react && !is_event_due {
            return Ok(
                (self.space.mover.state_of(machine) == Ok(self.target)).then(|| machine.clone())
            );
        }
        let queue = machine.first_queued(if is_event_due { 1 } else { usize::MAX });
        for (place, queued) in queue.into_iter().enumerate() {
            for (reaction, choice) in machine.choices(queued.id).enumerate() {
                for (_, draws) in machine.outcomes(&choice, MOST_OUTCOMES).unwrap_or_default() {
                    solving(self.space.states(), self.on_progress)(0.0)?;
                    let mut next = machine.clone();
                    if next.step(Choice::Exactly(choice, &draws), &mut ()).is_err() {
                        continue;
                    }
                    self.way.push(Forced { place, reaction, draws });
                    if let Some(arrived) = self.reach_target(&next, false)? {
                        return Ok(Some(arrived));
                    }
                    self.way.pop();
                }
            }
        }
        Ok(None)
    }
}
