//! Runs forward or backward to a breakpoint.

use super::Reason;
use super::breakpoints::Breakpoints;
use super::history::{OnProgress, Progress, Stop, interval};
use super::timeline::Timeline;
use crate::sim::Trajectory;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// Runs forward by at most `steps`, and stops at a breakpoint. Only the last step is witnessed,
/// that is, recorded in enough detail to describe it. `on_step` sees the state after each step, and
/// returns true to stop there.
pub fn forward(
    timeline: &mut Timeline,
    breakpoints: &mut Breakpoints,
    steps: u64,
    mut on_step: Option<&mut dyn FnMut(&mut Trajectory) -> bool>,
    on_progress: OnProgress<'_>,
) -> Option<Reason> {
    let sees_each_step = breakpoints.any_enabled() || on_step.is_some();
    let until = timeline.present.steps().saturating_add(steps);
    let mut armed = breakpoints.arm(&timeline.present.machine);
    let mut hit = None;
    let (history, present) = (&mut timeline.history, &mut timeline.present);
    let mut step = |trajectory: &mut Trajectory, is_witnessed: bool| {
        hit = armed.advance(trajectory, is_witnessed)?;
        Ok(on_step.as_mut().is_some_and(|on_step| on_step(trajectory)) || hit.is_some())
    };
    let last_unwitnessed = until.saturating_sub(1);
    let mut stop = if sees_each_step {
        history.run_with(present, last_unwitnessed, on_progress, |it, _| step(it, false))
    } else {
        history.run(present, last_unwitnessed, on_progress)
    };
    if matches!(stop, Stop::Arrived | Stop::Interrupted) {
        let until = until.min(present.steps() + 1);
        stop = history.run_with(present, until, &mut |_| true, |it, _| step(it, true));
    }
    if stop == Stop::Arrived {
        breakpoints.keep_armed(armed);
    }
    let reason = timeline.finish(stop);
    hit.map(|number| breakpoints.announce(number)).or(reason)
}

/// Runs backward by at most `steps`, and stops at the latest point where a forward run would have
/// stopped. It finds that point by replaying stretches of the history, from the latest to the
/// earliest.
pub fn backward(
    timeline: &mut Timeline,
    breakpoints: &Breakpoints,
    steps: u64,
    on_progress: OnProgress<'_>,
) -> Option<Reason> {
    let goal = timeline.present.steps().saturating_sub(steps);
    if !timeline.open_history_to(goal.saturating_sub(1), on_progress) {
        return None;
    }
    let first = timeline.history.first_step();
    let goal = goal.max(first);
    let place = |it: &Trajectory| (it.steps(), it.machine.clock());
    // Only a breakpoint that is hit before this step and time counts.
    let mut end = place(&timeline.present);
    let mut hit = None;
    let mut reached = if breakpoints.any_enabled() { timeline.present.steps() + 1 } else { goal };
    while reached > goal && hit.is_none() && on_progress(Progress::Step(end.0)) {
        let from = end
            .0
            .saturating_sub(interval(&timeline.present))
            .max(goal.saturating_sub(1))
            .max(first);
        let Some(mut trajectory) =
            timeline.history.replay(&timeline.present.script, from, on_progress)
        else {
            break;
        };
        let mut armed = breakpoints.arm_afresh(&trajectory.machine);
        while place(&trajectory) < end
            && let Ok(number) = armed.advance(&mut trajectory, false)
        {
            hit = number.map(|number| (place(&trajectory), number)).filter(|it| it.0 < end).or(hit);
        }
        (end, reached) = ((from + 1, 0.0), if from == first { goal } else { from + 1 });
    }
    let landing = hit.map_or(reached.min(timeline.present.steps()), |((step, _), _)| step);
    let stopped = timeline.seek(landing, &mut |_| true);
    hit.into_iter().for_each(|((_, clock), _)| _ = timeline.present.wait_until(clock));
    let at_start = (landing == first).then_some(Reason::AtStart);
    hit.map(|(_, number)| breakpoints.announce(number)).or(stopped).or(at_start)
}
