//! Computes the mean times in the states of a subchain that is too large to eliminate.
//!
//! The method is BiCGSTAB with an incomplete factorisation. A small residual alone proves nothing,
//! because a slow transition can hide a large error behind it. So the solver also bounds the mean
//! time until the subchain is left from each state. A residual is a flow of probability that is
//! unaccounted for, and that flow times that time bounds the error.

use super::double::Double;
use super::eliminate::{add_scaled, dot};
use super::progress::OnShare;
use super::subchain::{Rows, Sojourns, Subchain};
use crate::error::Result;

/// Residuals are computed in twice the usual precision. One of up to this share of the flow through
/// its state is put down to rounding.
const NOISE: f64 = 1e-26;
/// One run of BiCGSTAB reduces the residual by at most this factor. It is then computed afresh,
/// because the one that the method updates drifts away from the true one.
const REDUCTION: f64 = 1e-10;
const MOST_RUNS: usize = 12;
/// A run ends when its residual has not halved for this many iterations.
const PATIENCE: usize = 300;
/// The bound on the times takes about as long as reducing a residual by this factor.
const BOUND_REDUCTION: f64 = 1e-4;

/// The equations `exits[i] x[i] - (sum of rate x[j] over row i) = b[i]`.
struct System<'a> {
    rows: &'a Rows,
    exits: &'a [f64],
    /// The diagonal of an incomplete factorisation that changes no other entry.
    pivots: &'a [f64],
    /// For each row, the number of its edges that lead to earlier states.
    earlier: Vec<u32>,
}

fn pivots(chain: &Subchain, exits: &[f64]) -> Vec<f64> {
    let mut pivots = exits.to_vec();
    for state in 0..exits.len() {
        let incoming = chain.incoming.of(state);
        for edge in chain.outgoing.of(state).iter().filter(|it| (it.state as usize) < state) {
            if let Ok(back) = incoming.binary_search_by_key(&{ edge.state }, |it| it.state) {
                pivots[state] -= edge.rate * (incoming[back].rate / pivots[edge.state as usize]);
            }
        }
        pivots[state] = pivots[state].max(4.0 * f64::EPSILON * exits[state]);
    }
    pivots
}

fn norm(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}

impl<'a> System<'a> {
    fn new(rows: &'a Rows, exits: &'a [f64], pivots: &'a [f64]) -> Self {
        let earlier = |at| rows.of(at).partition_point(|it| (it.state as usize) < at) as u32;
        Self { rows, exits, pivots, earlier: (0..exits.len()).map(earlier).collect() }
    }

    /// Solves with the lower factor, for the right side `b`.
    fn forward(&self, b: impl Fn(usize) -> f64, x: &mut [f64]) {
        for at in 0..x.len() {
            let edges = self.rows.of(at)[..self.earlier[at] as usize].iter();
            x[at] =
                edges.fold(b(at), |sum, it| sum + it.rate * x[it.state as usize]) / self.pivots[at];
        }
    }

    /// Solves with the upper factor, whose diagonal is 1.
    fn backward(&self, b: &[f64], x: &mut [f64]) {
        for at in (0..x.len()).rev() {
            let edges = self.rows.of(at)[self.earlier[at] as usize..].iter();
            let inflow = edges.fold(0.0, |sum, it| sum + it.rate * x[it.state as usize]);
            x[at] = b[at] + inflow / self.pivots[at];
        }
    }

    /// Applies the matrix between the inverses of both factors. By Eisenstat's trick, that reads
    /// each transition only once.
    fn apply(&self, vector: &[f64], scratch: &mut [f64], product: &mut [f64]) {
        self.backward(vector, scratch);
        let rest = |at: usize| {
            self.pivots[at] * (vector[at] - 2.0 * scratch[at]) + self.exits[at] * scratch[at]
        };
        self.forward(rest, product);
        add_scaled(product, 1.0, scratch);
    }

    /// Solves for the right side `residual`, until that has fallen by about the factor `reduction`.
    /// Also returns whether it got that far. `on_share` receives the logarithm of the reduction so far.
    fn solve(
        &self,
        residual: &[f64],
        reduction: f64,
        on_share: OnShare<'_>,
    ) -> Result<(Vec<f64>, bool)> {
        let [mut r, mut p, mut v, mut t, mut sum, mut scratch] =
            [(); 6].map(|()| vec![0.0; residual.len()]);
        // Scaling keeps the squares of a tiny residual from underflowing.
        let scale = residual.iter().fold(f64::MIN_POSITIVE, |most, it| it.abs().max(most));
        self.forward(|at| residual[at] / scale, &mut r);
        // The usual shadow vector is the first residual, but that may be a single state, on which
        // the method breaks down. The fractions of the golden ratio's multiples have no structure.
        let shadow: Vec<_> =
            (0..r.len()).map(|at| (at as f64 * 0.618_033_988_75).fract()).collect();
        let first = norm(&r);
        let (mut rho, mut alpha, mut omega) = (1.0, 1.0, 1.0);
        let (mut size, mut least, mut waited, mut credit) = (first, first, 0, 0.0_f64);
        while size > reduction * first && waited < PATIENCE {
            // The residual often stands still at first, though that work is not in vain.
            credit = (credit + 0.1).min(-0.5 * reduction.ln());
            on_share(credit.max((first / least).ln()))?;
            let before = std::mem::replace(&mut rho, dot(&shadow, &r));
            let beta = rho / before * alpha / omega;
            (p.iter_mut().zip(&r).zip(&v)).for_each(|((p, r), v)| *p = r + beta * (*p - omega * v));
            self.apply(&p, &mut scratch, &mut v);
            alpha = rho / dot(&shadow, &v);
            if !alpha.is_finite() {
                break;
            }
            add_scaled(&mut r, -alpha, &v);
            add_scaled(&mut sum, alpha, &p);
            self.apply(&r, &mut scratch, &mut t);
            omega = Some(dot(&t, &r) / dot(&t, &t)).filter(|it| it.is_finite()).unwrap_or(0.0);
            add_scaled(&mut sum, omega, &r);
            add_scaled(&mut r, -omega, &t);
            size = norm(&r);
            (least, waited) = if size < 0.5 * least { (size, 0) } else { (least, waited + 1) };
        }
        self.backward(&sum, &mut scratch);
        scratch.iter_mut().for_each(|it| *it = if size < first { *it * scale } else { 0.0 });
        Ok((scratch, size <= reduction * first))
    }
}

/// Returns an upper bound on the mean time until the subchain is left from each state. The inverse
/// of the matrix has no negative entry, so any vector that gives at least 1 in every row is one.
fn longest_stays(
    chain: &Subchain,
    system: &System<'_>,
    on_share: OnShare<'_>,
) -> Result<Option<Vec<f64>>> {
    let (mut stays, mut failures) = (vec![0.0; chain.states()], 0);
    for _ in 0..MOST_RUNS {
        // The mean times are subtracted first, because those of neighbours may be long and nearly equal.
        let residual = |at: usize| {
            let edges = chain.outgoing.of(at).iter();
            let changes = edges.map(|it| it.rate * (stays[it.state as usize] - stays[at]));
            1.0 - chain.leaks[at] * stays[at] + changes.sum::<f64>()
        };
        let residuals: Vec<_> = (0..stays.len()).map(residual).collect();
        if residuals.iter().all(|it| it.abs() < 0.5) {
            return Ok(Some(stays.iter().map(|stay| 2.0 * stay).collect()));
        } else if failures == 2 {
            break;
        }
        let (more, has_converged) = system.solve(&residuals, BOUND_REDUCTION, on_share)?;
        add_scaled(&mut stays, 1.0, &more);
        failures += usize::from(!has_converged);
    }
    Ok(None)
}

/// The flow into a state less the flow out of it.
fn imbalance(chain: &Subchain, times: &[Double], entering: f64, state: usize) -> f64 {
    let outgoing = chain.outgoing.of(state).iter().map(|edge| edge.rate);
    let outflows = outgoing.chain([chain.leaks[state]]).map(|rate| times[state] * -rate);
    let inflows = chain.incoming.of(state).iter().map(|it| times[it.state as usize] * it.rate);
    inflows.chain(outflows).fold(Double::from(entering), |sum, flow| sum + flow).high
}

/// Returns the mean time in each state, given the probability of `entering` at each. The solver
/// aims to misplace at most the share `precision` of the total time. It returns `None` if it cannot
/// bound its error at all.
pub fn iterate(
    chain: &Subchain,
    entering: &[f64],
    precision: f64,
    on_share: OnShare<'_>,
) -> Result<Option<Sojourns>> {
    let exits = chain.exits();
    let pivots = pivots(chain, &exits);
    let whole = -(BOUND_REDUCTION * precision).ln();
    let leaving = System::new(&chain.outgoing, &exits, &pivots);
    let stays = longest_stays(chain, &leaving, &mut |gained| on_share(gained / whole))?;
    let Some(stays) = stays else { return Ok(None) };

    let system = System::new(&chain.incoming, &exits, &pivots);
    let (mut times, mut runs, mut failures) = (vec![Double::from(0.0); exits.len()], 0, 0);
    loop {
        // Only the residuals above the noise are corrected. So once the likely states are right,
        // the next run works on the rare ones.
        let (mut residuals, mut misplaced, mut noise) = (vec![0.0; exits.len()], 0.0, 0.0);
        for at in 0..exits.len() {
            let residual = imbalance(chain, &times, entering[at], at);
            let level = NOISE * exits[at] * times[at].high.abs();
            residuals[at] = if residual.abs() <= level { 0.0 } else { residual };
            misplaced += residuals[at].abs() * stays[at];
            noise += level * stays[at];
        }
        let total: f64 = times.iter().map(|time| time.high.max(0.0)).sum();
        let misplaced = misplaced / total;
        if misplaced <= precision || runs == MOST_RUNS || failures == 2 {
            let times = times.iter().map(|time| time.high.max(0.0)).collect();
            let rounding = noise / total + f64::EPSILON * (exits.len() as f64).sqrt();
            return Ok((rounding + misplaced < 0.01).then_some(Sojourns {
                times,
                rounding,
                misplaced,
            }));
        }
        let done = -(BOUND_REDUCTION * misplaced.min(1.0)).ln();
        let reduction = (0.1 * precision / misplaced).clamp(REDUCTION, 1e-3);
        let on_share = &mut |gained: f64| on_share((done + gained) / whole);
        let (more, has_converged) = system.solve(&residuals, reduction, on_share)?;
        times.iter_mut().zip(more).for_each(|(time, more)| *time = *time + more.into());
        (runs, failures) = (runs + 1, failures + usize::from(!has_converged));
    }
}

/// Guesses a state that a closed subchain often visits, by some sweeps of Gauss and Seidel.
pub fn busy_state(chain: &Subchain, on_share: OnShare<'_>) -> Result<usize> {
    const SWEEPS: usize = 30;
    let exits = chain.exits();
    let mut times: Vec<_> = exits.iter().map(|exit| 1.0 / exit).collect();
    for sweep in 0..SWEEPS {
        on_share(0.1 * sweep as f64 / SWEEPS as f64)?;
        for at in (0..exits.len()).chain((0..exits.len()).rev()) {
            let edges = chain.incoming.of(at).iter();
            times[at] = edges.map(|it| it.rate * times[it.state as usize]).sum::<f64>() / exits[at];
        }
    }
    let visits = |at: &usize| times[*at] * exits[*at];
    Ok((0..exits.len()).max_by(|one, other| visits(one).total_cmp(&visits(other))).unwrap_or(0))
}
