//! The probability of ever reaching a goal, or of reaching it by a given time.

use super::absorb::Ends;
use super::bounds::{Bounds, CLOSE};
use super::components::Components;
use super::draws::Tails;
use super::horizon::{Horizon, Plateau};
use super::progress::OnProgress;
use super::search::{Goal, Search};
use super::space::{Kind, Space};
use super::transient::Transient;
use crate::error::{Result, fail};
use crate::number::brief;

/// A chance that is too small to print may be exactly 0. The search goes on for this many states to
/// tell which it is.
const STATES_TO_TELL_ZERO: usize = 50_000;
/// Before the master equation is solved, up to this many transitions are searched for the goal.
const EDGES_TO_TELL_ZERO: usize = 1_000_000;
/// A chance by a time is refined with no budget while the threshold is above the first number, and
/// within about a second's work down to the second.
const ALWAYS_REFINED: f64 = 1e-60;
const LEAST_NEGLIGIBLE: f64 = 1e-290;
const REFINEMENT_BUDGET: f64 = 1e9;

pub fn chance(
    search: Search<'_>,
    goal: Goal,
    by: Option<f64>,
    on_progress: OnProgress<'_>,
) -> Result<Bounds> {
    match by {
        Some(time) => in_time(search, goal, time, on_progress),
        None => ever(Space::timeless(search, Some(goal), Tails::Far)?, on_progress),
    }
}

fn ever(mut space: Space, on_progress: OnProgress<'_>) -> Result<Bounds> {
    let (mut horizon, mut plateau) = (Horizon::NEAREST, Plateau::default());
    loop {
        horizon.search(&mut space, on_progress)?;
        let has_goal = space.kinds.contains(&Kind::Goal);
        if space.is_complete() && !has_goal {
            return Ok(Bounds::IMPOSSIBLE);
        } else if space.is_complete() && !Components::of_all(&space).can_miss_goal() {
            return Ok(Bounds::CERTAIN);
        }
        let ends = Ends::new(&Components::within(&space, horizon), |_| false, on_progress)?;
        let bounds = ends.bounds(&space)(ends.at_goal(&space));
        let may_be_zero = !has_goal && space.states() < STATES_TO_TELL_ZERO;
        if (bounds.gap.is_none() && !may_be_zero) || horizon.is_last(&space) {
            return Ok(bounds);
        } else if ends.unsettled > CLOSE {
            // If the solver gave up, it would give up at every size. Try it once more, at the end.
            horizon = Horizon::FARTHEST;
        } else if let Some(reason) = plateau.check(bounds.least, horizon, &space) {
            return Ok(Bounds { gap: Some(reason), ..bounds });
        } else {
            horizon = horizon.widened();
        }
    }
}

/// Whether a short search finds all the states, and the goal in none of them.
fn is_out_of_reach(search: Search<'_>, goal: &Goal, on_progress: OnProgress<'_>) -> Result<bool> {
    let mut space = Space::new(search, Some(goal.clone()), Tails::Near)?;
    while space.events.next().is_none() && space.edge_count() < EDGES_TO_TELL_ZERO {
        match space.expand_next(on_progress)? {
            Some(state) if space.kinds[state] != Kind::Goal => {}
            Some(_) => break,
            None => return Ok(space.is_complete()),
        }
    }
    Ok(false)
}

/// Solves the master equation, and again with a lower threshold while too much of it is left out.
fn in_time(
    search: Search<'_>,
    goal: Goal,
    time: f64,
    on_progress: OnProgress<'_>,
) -> Result<Bounds> {
    let now = search.machine.clock();
    if !time.is_finite() {
        fail!("the time after `by` is not finite; without `by`, the chance is that of ever");
    } else if time < now {
        fail!("time {} is past: the clock is at {}", brief(time), brief(now));
    } else if is_out_of_reach(search, &goal, on_progress)? {
        return Ok(Bounds::IMPOSSIBLE);
    }
    let (mut negligible, mut budget, mut best) = (1e-20, f64::INFINITY, None::<(Bounds, f64)>);
    loop {
        let mut transient = match Transient::new(search, Some(goal.clone()), negligible) {
            Ok(transient) => transient,
            // The draws at the start have more outcomes in a later pass, and perhaps too many.
            Err(error) => return best.map(|(bounds, _)| bounds).ok_or(error),
        };
        if let (Goal::Stuck, Some(_)) = (&goal, transient.solution.space.events.next()) {
            fail!("with a timed event still to come, no state is stuck");
        }
        transient.solution.budget = budget;
        let abandoned = transient.run(&[time], &mut (), on_progress)?;
        let (solution, space) = (&transient.solution, &transient.solution.space);
        if space.is_complete() && !space.kinds.contains(&Kind::Goal) {
            return Ok(Bounds::IMPOSSIBLE);
        }
        let (mut reached, mut unknown) = (0.0, 0.0);
        for (chance, kind) in solution.chances.iter().zip(&space.kinds) {
            match kind {
                Kind::Goal => reached += chance,
                Kind::Cut | Kind::Unexpanded => unknown += chance,
                _ => unknown += if abandoned.is_some() { *chance } else { 0.0 },
            }
        }
        let doubt = solution.misplaced.min(reached);
        let (reached, unknown) = (reached - doubt, unknown + doubt + solution.misplaced);
        let obstacle = abandoned.as_deref().or(space.obstacle());
        let reason = obstacle.unwrap_or("it is too rare to tell from what is left out");
        let bounds = Bounds::new(reached, unknown, reason).widened(solution.rounding());
        // A later pass is worse than an earlier one if it ran out of states or of budget.
        let better = best.filter(|&(_, earlier)| earlier < unknown).unwrap_or((bounds, unknown));
        if better.0.gap.is_none() || obstacle.is_some() || negligible <= LEAST_NEGLIGIBLE {
            return Ok(better.0);
        }
        best = Some(better);
        let mut least_factor = 1e-20;
        if negligible < ALWAYS_REFINED {
            budget = budget.min(REFINEMENT_BUDGET) - solution.cost();
            least_factor = negligible;
        }
        negligible *= (1e-2 * CLOSE * reached / unknown).max(least_factor);
        negligible = negligible.max(LEAST_NEGLIGIBLE);
    }
}
