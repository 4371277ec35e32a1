//! The probability of ever reaching a goal, or of reaching it by a given time.

use super::absorb::ends;
use super::bounds::{Bounds, CLOSE};
use super::space::{Goal, Kind, Pulse, Search, Space};
use super::transient::Transient;
use crate::error::{Result, fail};
use crate::number::brief;

/// A chance that is too small to print may be exactly 0. The search goes on for this many states to
/// tell which it is.
const STATES_TO_TELL_ZERO: usize = 50_000;
/// A chance by a time is refined with no budget while the threshold is above the first number, and
/// within about a second's work down to the second.
const ALWAYS_REFINED: f64 = 1e-60;
const LEAST_NEGLIGIBLE: f64 = 1e-290;
const REFINEMENT_BUDGET: f64 = 1e9;

pub fn chance(search: Search<'_>, goal: Goal, by: Option<f64>, pulse: Pulse<'_>) -> Result<Bounds> {
    match by {
        Some(time) => in_time(search, goal, time, pulse),
        None => ever(Space::timeless(search, Some(goal))?, pulse),
    }
}

/// The states near the start often decide the answer, even in an infinite space. So the chain is
/// solved each time that the space has grown fourfold.
fn ever(mut space: Space, pulse: Pulse<'_>) -> Result<Bounds> {
    let mut enough = 1000;
    loop {
        while space.expand_next(pulse)?.is_some_and(|state| state < enough) {}
        let has_goal = space.kinds.contains(&Kind::Goal);
        if !has_goal && space.is_complete() {
            return Ok(Bounds::IMPOSSIBLE);
        }
        let ends = ends(&space, pulse)?;
        let bounds = ends.bounds(&space)(ends.total(&space, &[Kind::Goal]));
        let may_be_zero = !has_goal && enough < STATES_TO_TELL_ZERO;
        if (bounds.gap.is_none() && !may_be_zero) || space.is_expanded() {
            return Ok(bounds);
        }
        // If the solver gave up, it would give up at every size. Try it once more, at the end.
        enough = if ends.unsettled > CLOSE { usize::MAX } else { 4 * enough };
    }
}

/// Solves the master equation, and again with a lower threshold while too much of it is left out.
fn in_time(search: Search<'_>, goal: Goal, time: f64, pulse: Pulse<'_>) -> Result<Bounds> {
    let now = search.machine.clock();
    if time < now {
        fail!("time {} is past: the clock is at {}", brief(time), brief(now));
    }
    let (mut negligible, mut budget, mut best) = (1e-20, f64::INFINITY, None::<(Bounds, f64)>);
    loop {
        let mut transient = Transient::new(search, Some(goal.clone()), negligible)?;
        if let (Goal::Stuck, Some(_)) = (&goal, transient.space.events.next()) {
            fail!("with a timed event still to come, no state is stuck");
        }
        transient.budget = budget;
        let abandoned = transient.run(&[time], &mut (), pulse)?;
        let space = &transient.space;
        if space.is_complete() && !space.kinds.contains(&Kind::Goal) {
            return Ok(Bounds::IMPOSSIBLE);
        }
        let (mut reached, mut unknown) = (0.0, 0.0);
        for (chance, kind) in transient.chances.iter().zip(&space.kinds) {
            match kind {
                Kind::Goal => reached += chance,
                Kind::Cut | Kind::Unexpanded => unknown += chance,
                _ => unknown += if abandoned.is_some() { *chance } else { 0.0 },
            }
        }
        let obstacle = abandoned.as_deref().or(space.obstacle());
        let reason = obstacle.unwrap_or("it is too rare to tell from what is left out");
        let bounds = Bounds::new(reached, unknown, reason).widened(transient.rounding());
        // A later pass is worse than an earlier one if it ran out of states or of budget.
        let better = best.filter(|&(_, earlier)| earlier < unknown).unwrap_or((bounds, unknown));
        if better.0.gap.is_none() || obstacle.is_some() || negligible <= LEAST_NEGLIGIBLE {
            return Ok(better.0);
        }
        best = Some(better);
        let mut least_factor = 1e-20;
        if negligible < ALWAYS_REFINED {
            budget = budget.min(REFINEMENT_BUDGET) - transient.cost();
            least_factor = negligible;
        }
        negligible *= (1e-2 * CLOSE * reached / unknown).max(least_factor);
        negligible = negligible.max(LEAST_NEGLIGIBLE);
    }
}
