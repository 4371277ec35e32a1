//! Chooses between elimination and iteration to find the time that a run spends in each state of a
//! subchain, either until it leaves or in the long run.

use super::dissect::{EliminationPlan, PATIENT, QUICK};
use super::eliminate::Factors;
use super::krylov::{busy_state, iterate};
use super::progress::{OnProgress, solving};
use super::subchain::{Sojourns, Subchain};
use crate::error::Result;

/// Iteration aims to misplace at most this share of the time, unless a result needs more.
pub const PRECISION: f64 = 1e-14;
/// If iteration leaves a greater relative error than this, a slow elimination is worth its time.
const TOLERABLE: f64 = 2e-11;
/// A rate below this may have lost digits to underflow, in one of the products that it sums.
const LEAST_RATE: f64 = 1e-305;

/// Estimates the relative error that an elimination of so many states leaves.
pub fn elimination_error(states: usize) -> f64 {
    f64::EPSILON * (16.0 + 4.0 * (states as f64).sqrt())
}

/// Returns the mean time in each state, given the probability of `entering` at each. Returns `None`
/// if that takes more than `most_work`, or if a time overflows.
pub fn eliminate(
    chain: &Subchain,
    entering: &[f64],
    most_work: f64,
    on_progress: OnProgress<'_>,
) -> Result<Option<Sojourns>> {
    let Some(plan) = plan(chain, most_work, on_progress)? else { return Ok(None) };
    follow(chain, &plan, entering, on_progress)
}

fn plan(
    chain: &Subchain,
    most_work: f64,
    on_progress: OnProgress<'_>,
) -> Result<Option<EliminationPlan>> {
    EliminationPlan::new(chain, most_work, &mut solving(chain.states(), on_progress))
}

fn follow(
    chain: &Subchain,
    plan: &EliminationPlan,
    entering: &[f64],
    on_progress: OnProgress<'_>,
) -> Result<Option<Sojourns>> {
    let factors = Factors::new(chain, plan, 0.0, &mut solving(chain.states(), on_progress))?;
    let mut times = entering.to_vec();
    factors.solve(plan, &mut times);
    let total: f64 = times.iter().sum();
    let misplaced = LEAST_RATE / factors.least_exit().min(1.0);
    let rounding = elimination_error(times.len());
    Ok(total.is_finite().then_some(Sojourns { times, rounding, misplaced }))
}

fn is_tolerable(solution: &Option<Sojourns>) -> bool {
    solution.as_ref().is_some_and(|it| it.rounding + it.misplaced <= TOLERABLE)
}

/// As [`eliminate`], for a subchain that is too large to be eliminated quickly.
pub fn until_leaving(
    chain: &Subchain,
    entering: &[f64],
    on_progress: OnProgress<'_>,
) -> Result<Option<Sojourns>> {
    let iterated = iterate(chain, entering, PRECISION, &mut solving(chain.states(), on_progress))?;
    if is_tolerable(&iterated) {
        return Ok(iterated);
    }
    Ok(eliminate(chain, entering, PATIENT, on_progress)?.or(iterated))
}

/// Returns times in proportion to the stationary distribution of an irreducible subchain, whose
/// leaks are ignored. They are the mean times between two visits to one state, which must be a
/// likely one, or they could overflow. `chain` builds the subchain.
pub fn stationary(
    chain: impl Fn() -> Subchain,
    precision: f64,
    on_progress: OnProgress<'_>,
) -> Result<Option<Sojourns>> {
    let closed = || {
        let mut chain = chain();
        chain.leaks.fill(0.0);
        chain
    };
    let mut chain = closed();
    if let Some(plan) = plan(&chain, QUICK, on_progress)? {
        return eliminate_cycle(chain, &plan, on_progress);
    }
    let states = chain.states();
    let start = busy_state(&chain, &mut solving(states, on_progress))?;
    let entering = cycle_from(&mut chain, start);
    let iterated = iterate(&chain, &entering, precision, &mut solving(states, on_progress))?;
    if !is_tolerable(&iterated)
        && let Some(plan) = plan(&chain, PATIENT, on_progress)?
    {
        return eliminate_cycle(closed(), &plan, on_progress);
    }
    Ok(iterated)
}

/// Makes runs end when they return to `start`, and returns their initial distribution.
fn cycle_from(chain: &mut Subchain, start: usize) -> Vec<f64> {
    chain.end_at(start);
    (0..chain.states()).map(|state| f64::from(state == start)).collect()
}

fn eliminate_cycle(
    mut chain: Subchain,
    plan: &EliminationPlan,
    on_progress: OnProgress<'_>,
) -> Result<Option<Sojourns>> {
    // With a tiny leak from every state no time can overflow, and the longest is in a likely state.
    let mut times = vec![1.0; chain.states()];
    Factors::new(&chain, plan, 1e-200, &mut solving(times.len(), on_progress))?
        .solve(plan, &mut times);
    let start = (0..times.len()).max_by(|&one, &other| times[one].total_cmp(&times[other]));
    let entering = cycle_from(&mut chain, start.unwrap_or(0));
    follow(&chain, plan, &entering, on_progress)
}
