//! Means and deviations in the long run.
//!
//! A run ends up in a closed class, and then spends its time there by the class's stationary
//! distribution. In an endless chain, a component that stretches from near the start to the horizon,
//! and is left only there, stands in for a closed class. The transitions that leave it are ignored,
//! and the time that runs spend in its outer states measures what that does to the result.

use super::absorb::Ends;
use super::column::Accuracy;
use super::components::Components;
use super::draws::Tails;
use super::horizon::Horizon;
use super::mean::Mean;
use super::measure::{Columns, MOST_LOST, Measured, Sample};
use super::progress::{OnProgress, Stage, Stopwatch};
use super::search::Search;
use super::sojourn::{PRECISION, elimination_error, stationary};
use super::space::{BEYOND, Kind, Space};
use crate::error::{Error, Result, fail};
use crate::number::brief;
use crate::text::{counted, quoted};

/// Once less probability than this is in doubt, only a tiny result can still lack digits. The chain
/// is then solved again no more than so many times, and widened only up to so many states.
const NEGLIGIBLE: f64 = 1e-13;
const REFINEMENTS: usize = 2;
const MOST_REFINED: usize = 100_000;
/// With less probability than this in doubt, underflow is what limits the result.
const LEAST_LOST: f64 = 1e-280;

pub struct LongRun {
    pub sample: Sample,
    /// The number of states that were solved for.
    pub states: usize,
    /// Whether the chain has more states than those.
    pub is_cut: bool,
}

/// What becomes of a run that is in some state.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    /// The state is in a closed class, or in what stands in for one.
    Recurrent,
    /// The run may go on to such a class.
    Transient,
    /// The run will pass the horizon.
    Unknown,
}

/// The share of the time that runs spend in each state.
struct Shares {
    chances: Vec<f64>,
    /// The states whose values may matter, in order.
    states: Vec<u32>,
    accuracy: Accuracy,
}

/// The long-run mean of an expression, or of the word `stuck`.
pub fn steady(search: Search<'_>, text: &str, on_progress: OnProgress<'_>) -> Result<Mean> {
    let expr = match search.machine.calculus().model().parse_expr(text) {
        Err(_) if text == "stuck" => None,
        expr => Some(expr.map_err(Error::new)?),
    };
    let LongRun { sample, states, is_cut } =
        long_run(search, expr.as_ref().map_or(Measured::Stuck, Measured::Mean), on_progress)?;
    let Some((_, estimate)) = sample.columns.into_iter().next() else {
        fail!("{} cannot be evaluated in the states of the long run", quoted(text))
    };
    Ok(Mean {
        value: estimate.statistic.mean,
        digits: estimate.statistic.digits,
        error: estimate.error,
        cut_at: is_cut.then_some(states),
        undefined: estimate.undefined,
    })
}

pub fn long_run(
    search: Search<'_>,
    measured: Measured<'_>,
    on_progress: OnProgress<'_>,
) -> Result<LongRun> {
    measured.check(search.machine)?;
    let mut space = Space::timeless(search, None, Tails::Far)?;
    let (mut horizon, mut precision) = (Horizon::cautious(&space), PRECISION);
    let (mut refinements, mut best) = (0, None);
    loop {
        horizon.search(&mut space, on_progress)?;
        // A closed class may draw all the runs in the end, however far away it is.
        let is_far = |members: &[u32]| !horizon.holds(members[members.len() - 1] as usize);
        if space.is_complete() || Components::of_all(&space).closed().any(is_far) {
            horizon.states = horizon.states.max(space.frontier() - 1);
        }
        let states = horizon.states.min(space.states());
        let Some(shares) = shares(&space, horizon, precision, on_progress)? else {
            let Some(best) = best else {
                fail!(
                    "the long run cannot be computed: the chain of {} is both too large to eliminate \
                     and too stiff to iterate, or it moves between its parts at rates below 1e-300",
                    counted(states, "state")
                );
            };
            return Ok(best);
        };
        let (lost, is_last) = (shares.accuracy.lost, horizon.is_last(&space));
        if lost <= MOST_LOST {
            let sample = measure(&mut space, measured, &shares, on_progress)?;
            let is_too_wide = lost <= NEGLIGIBLE && !is_last && states > MOST_REFINED;
            let is_final = !sample.can_improve() || lost < LEAST_LOST || refinements == REFINEMENTS;
            let result = LongRun { sample, states, is_cut: !space.is_complete() };
            if is_final || is_too_wide || (is_last && lost > precision) {
                return Ok(result);
            }
            best = Some(result);
        } else if is_last {
            fail!(
                "the long run does not settle: within the nearest {}, a probability of {} is still \
                 unaccounted for; {}",
                counted(states, "state"),
                brief(lost.min(1.0)),
                space.gap().unwrap_or("the runs take too long to reach a closed class")
            );
        }
        if lost <= NEGLIGIBLE {
            (refinements, precision) = (refinements + 1, precision * precision);
        }
        horizon = horizon.widened();
    }
}

fn measure(
    space: &mut Space,
    measured: Measured<'_>,
    shares: &Shares,
    on_progress: OnProgress<'_>,
) -> Result<Sample> {
    let (mut columns, stopwatch) = (Columns::new(measured), Stopwatch::start(Stage::Measuring));
    for (at, &state) in shares.states.iter().enumerate() {
        if at % 256 == 255 {
            stopwatch.report(
                shares.states.len(),
                at as f64 / shares.states.len() as f64,
                on_progress,
            )?;
        }
        columns.record(space, state);
    }
    Ok(columns.sample(&[(1.0, &columns.read(space, &shares.chances))], shares.accuracy))
}

/// Whether a component is left by a transition that the search has not followed. The tail of a draw
/// does not count, because it is far rarer than the component's other transitions, if it has any.
fn is_cut_off(components: &Components<'_>, members: &[u32]) -> bool {
    let ignores_tails = members.len() > 1 && components.space.obstacle().is_none();
    components.exits(members).any(|to| !(ignores_tails && to == BEYOND as usize))
}

/// Returns the fate of each state, and the first of the outer states.
fn fates(components: &Components<'_>) -> (Vec<Fate>, u32) {
    let count = components.space.kinds.len();
    let is_live = |&state: &usize| {
        components.space.kinds[state] == Kind::Live && !components.is_unknown(state)
    };
    let last = (0..count).rfind(is_live).unwrap_or(0) as u32;
    let (inner, outer) = (last / 4 + 1, last - last / 4);
    let mut fates = vec![Fate::Unknown; count];
    for members in components.iter().filter(|it| !components.is_unknown(it[0] as usize)) {
        let stretches = members[0] <= inner && members[members.len() - 1] >= outer;
        let fate = if components.exits(members).any(|to| fates[to] != Fate::Unknown) {
            Fate::Transient
        } else if stretches || !is_cut_off(components, members) {
            Fate::Recurrent
        } else {
            Fate::Unknown
        };
        members.iter().for_each(|&state| fates[state as usize] = fate);
    }
    (fates, outer)
}

/// Solves the states within the `horizon`. Returns `None` if some class cannot be solved.
fn shares(
    space: &Space,
    horizon: Horizon,
    precision: f64,
    on_progress: OnProgress<'_>,
) -> Result<Option<Shares>> {
    let components = Components::within(space, horizon);
    let (fates, outer) = fates(&components);
    let fate = |members: &[u32]| fates[members[0] as usize];
    let classes: Vec<_> = components.iter().filter(|it| fate(it) == Fate::Recurrent).collect();
    let (weights, escaped) = if classes.len() == 1 && space.is_complete() {
        (vec![1.0], 0.0)
    } else {
        let ends = Ends::new(&components, |members| fate(members) != Fate::Transient, on_progress)?;
        let weight = |members: &&[u32]| members.iter().map(|&it| ends.arrived[it as usize]).sum();
        let escaped = ends.unsettled + ends.total(|state| fates[state] == Fate::Unknown);
        (classes.iter().map(weight).collect(), escaped)
    };

    let mut chances = vec![0.0; fates.len()];
    let (mut lost, mut rounding) = (escaped, 0.0_f64);
    for (members, weight) in classes.into_iter().zip(weights) {
        let is_cut = is_cut_off(&components, members);
        if let &[state] = members {
            chances[state as usize] = weight;
            lost += if is_cut { weight } else { 0.0 };
            continue;
        }
        let solution = stationary(|| components.subchain(members), precision, on_progress)?;
        let Some(solution) = solution else { return Ok(None) };
        let total: f64 = solution.times.iter().sum();
        lost += weight * solution.misplaced;
        rounding = rounding.max(solution.rounding);
        for (&state, time) in members.iter().zip(solution.times) {
            let chance = weight * (time / total);
            chances[state as usize] = chance;
            let transitions = space.transitions(state as usize);
            let ignored = transitions.filter(|&(to, _)| fates[to] == Fate::Unknown);
            let ignored = ignored.map(|(_, rate)| rate).sum::<f64>();
            if is_cut && state >= outer {
                lost += chance;
            } else if ignored > 0.0 {
                lost += chance * ignored / space.outflows[state as usize].exit;
            }
        }
    }
    // The runs that escape may end up with any value, and the other states stand in for theirs.
    let matters = |&state: &u32| match escaped {
        0.0 => fates[state as usize] == Fate::Recurrent,
        _ => !components.is_unknown(state as usize),
    };
    let states = (BEYOND + 1..fates.len() as u32).filter(matters).collect();
    let rounding = rounding + elimination_error(fates.len().min(horizon.states));
    let accuracy = Accuracy { lost, rounding, is_complete: space.is_complete() };
    Ok(Some(Shares { chances, states, accuracy }))
}
