//! The mean time until a run first reaches a goal.

use super::absorb::Ends;
use super::components::Components;
use super::digits::{DIGITS, right_digits, rounded};
use super::draws::Tails;
use super::horizon::{Horizon, Plateau};
use super::mean::Mean;
use super::progress::OnProgress;
use super::search::{Goal, Search};
use super::sojourn::{elimination_error, until_leaving};
use super::space::{Kind, Space};
use super::subchain::Subchain;
use crate::error::{Result, fail};
use crate::number::brief;
use crate::text::counted;

/// An endless chain is cut once that changes the time by no more than this share. At the limit on
/// states, the second share is accepted, and fewer digits are given.
const SETTLED: f64 = 1e-11;
const NEARLY_SETTLED: f64 = 1e-6;

/// What becomes of the runs until they reach either the goal or the horizon.
struct Passage {
    time: f64,
    /// The relative error of `time`.
    error: f64,
    /// The probabilities of getting to the goal first, and to the horizon first.
    reached: f64,
    escaped: f64,
}

impl Passage {
    fn rounded(&self, truncation: f64, cut_at: Option<usize>) -> Mean {
        let error = self.time * (self.error + truncation);
        let digits = right_digits(self.time, error);
        let value = rounded(self.time, digits);
        let error = (digits < DIGITS).then(|| error + (value - self.time).abs());
        Mean { value, error, cut_at, ..Mean::default() }
    }
}

/// The time is infinite if a run can miss the goal.
pub fn wait(search: Search<'_>, goal: Goal, on_progress: OnProgress<'_>) -> Result<Mean> {
    let mut space = Space::timeless(search, Some(goal), Tails::Far)?;
    let (mut horizon, mut plateau) = (Horizon::cautious(&space), Plateau::default());
    let mut earlier = 0.0;
    loop {
        horizon.search(&mut space, on_progress)?;
        let all = Components::of_all(&space);
        if all.can_miss_goal() {
            return Ok(Mean { value: f64::INFINITY, ..Mean::default() });
        } else if space.is_complete() {
            return Ok(passage(&all, on_progress)?.rounded(0.0, None));
        }
        drop(all);
        let passage = passage(&Components::within(&space, horizon), on_progress)?;
        // The runs that escape take an unknown time, and the last widening shows how much they matter.
        // If only the tails of draws are left out, there has been nothing to widen.
        let is_last = horizon.is_last(&space);
        let truncation = match passage.escaped {
            escaped if escaped == 0.0 || (is_last && space.obstacle().is_none()) => escaped,
            escaped => escaped + (1.0 - earlier / passage.time - 2.0 * passage.error).max(0.0),
        };
        if truncation <= if is_last { NEARLY_SETTLED } else { SETTLED } {
            return Ok(passage.rounded(truncation, Some(horizon.states.min(space.states()))));
        }
        let stalled = plateau.check(passage.reached, horizon, &space).is_some();
        if is_last || (stalled && passage.escaped > NEARLY_SETTLED) {
            fail!(
                "the wait does not settle, and may be infinite: it is at least {}, and a share of {} \
                 of the runs leaves the nearest {} first; {}",
                brief(passage.time),
                brief(passage.escaped),
                counted(horizon.states.min(space.states()), "state"),
                space.gap().unwrap_or("that share has stopped falling")
            );
        }
        (earlier, horizon) = (passage.time, horizon.widened());
    }
}

fn passage(components: &Components<'_>, on_progress: OnProgress<'_>) -> Result<Passage> {
    let space = components.space;
    if let Some(ends) =
        Ends::by_elimination(components, on_progress)?.filter(|it| it.time.is_finite())
    {
        let (reached, error) = (ends.at_goal(space), elimination_error(space.states()));
        return Ok(Passage { time: ends.time, error, reached, escaped: ends.unknown });
    }
    let is_member =
        |state: usize| space.kinds[state] == Kind::Live && !components.is_unknown(state);
    let (mut members, mut positions) = (Vec::new(), vec![None; space.kinds.len()]);
    for state in (0..positions.len()).filter(|&state| is_member(state)) {
        positions[state] = Some(members.len() as u32);
        members.push(state as u32);
    }
    let mut arrived = space.first_chances();
    let entering: Vec<_> = members.iter().map(|&state| arrived[state as usize]).collect();
    let chain = Subchain::new(space, &members, |state| positions[state]);
    let Some(solution) = until_leaving(&chain, &entering, on_progress)? else {
        fail!(
            "the wait cannot be computed: it is above 1e308, or the chain of {} is both too large \
             to eliminate and too stiff to iterate",
            counted(members.len(), "state")
        );
    };
    for (&state, time) in members.iter().zip(&solution.times) {
        space.transitions(state as usize).for_each(|(to, rate)| arrived[to] += time * rate);
    }
    let total = |is_counted: &dyn Fn(usize) -> bool| {
        (0..arrived.len()).filter(|&state| is_counted(state)).map(|state| arrived[state]).sum()
    };
    Ok(Passage {
        time: solution.times.iter().sum(),
        error: solution.rounding + solution.misplaced,
        reached: total(&|state| space.kinds[state] == Kind::Goal),
        escaped: total(&|state| components.is_unknown(state)),
    })
}
