//! Computes the mean times in the states of a subchain that is too large to eliminate.
//!
//! The method is BiCGSTAB with an incomplete factorisation. A small residual alone proves nothing,
//! because a slow transition can hide a large error behind it. So the solver also bounds the mean
//! time until the subchain is left from each state. A residual is a flow of probability that is
//! unaccounted for, and that flow times that time bounds the error.

use super::eliminate::{add_scaled, dot};
use super::progress::Tick;
use super::sojourn::Sojourns;
use super::subchain::{Rows, Subchain};
use crate::error::Result;

/// A residual of up to this share of the flow through its state is put down to rounding.
const NOISE: f64 = 4.0 * f64::EPSILON;
/// One run of BiCGSTAB reduces the residual by at most this factor. It is then computed afresh,
/// because the one that the method updates drifts away from the true one.
const REDUCTION: f64 = 1e-10;
const MOST_RUNS: usize = 24;
/// A run ends when its residual has not halved for this many iterations.
const PATIENCE: usize = 300;
/// The bound on the times takes about as long as reducing a residual by this factor.
const BOUND_REDUCTION: f64 = 1e-6;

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
        pivots[state] = pivots[state].max(NOISE * exits[state]);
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

    fn residual(&self, x: &[f64], b: impl Fn(usize) -> f64) -> Vec<f64> {
        let of = |at: usize| {
            let edges = self.rows.of(at).iter();
            edges.fold(b(at), |sum, it| sum + it.rate * x[it.state as usize])
                - self.exits[at] * x[at]
        };
        (0..x.len()).map(of).collect()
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

    /// Adds to `x` a correction that reduces `residual` by about the factor `reduction`. Returns
    /// whether it got that far. `tick` receives the logarithm of the reduction so far.
    fn correct(
        &self,
        x: &mut [f64],
        residual: &[f64],
        reduction: f64,
        tick: Tick<'_>,
    ) -> Result<bool> {
        let [mut r, mut p, mut v, mut t, mut sum, mut scratch] =
            [(); 6].map(|()| vec![0.0; x.len()]);
        // Scaling keeps the squares of a tiny residual from underflowing.
        let scale = residual.iter().fold(f64::MIN_POSITIVE, |most, it| it.abs().max(most));
        self.forward(|at| residual[at] / scale, &mut r);
        // The usual shadow vector is the first residual, but that may be a single state, on which
        // the method breaks down. The fractions of the golden ratio's multiples have no structure.
        let shadow: Vec<_> =
            (0..x.len()).map(|at| (at as f64 * 0.618_033_988_75).fract()).collect();
        let first = norm(&r);
        let (mut rho, mut alpha, mut omega) = (1.0, 1.0, 1.0);
        let (mut size, mut least, mut waited) = (first, first, 0);
        while size > reduction * first && waited < PATIENCE {
            tick((first / least).ln())?;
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
        if size < first {
            self.backward(&sum, &mut scratch);
            add_scaled(x, scale, &scratch);
        }
        Ok(size <= reduction * first)
    }

    /// Returns an upper bound on the solution for a right side of ones. The inverse of the matrix
    /// has no negative entry, so any vector that gives at least 1 in every row is such a bound.
    fn bound(&self, tick: Tick<'_>) -> Result<Option<Vec<f64>>> {
        let (mut x, mut failures) = (vec![0.0; self.exits.len()], 0);
        for _ in 0..MOST_RUNS / 4 {
            let residual = self.residual(&x, |_| 1.0);
            let doubt = |at: usize| residual[at].abs() + NOISE * self.exits[at] * x[at].abs();
            if (0..x.len()).all(|at| doubt(at) < 0.5) {
                let worst = (0..x.len()).map(doubt).fold(0.0, f64::max);
                return Ok(Some(x.iter().map(|it| it / (1.0 - worst)).collect()));
            } else if failures == 2 {
                break;
            }
            failures += usize::from(!self.correct(&mut x, &residual, BOUND_REDUCTION, tick)?);
        }
        Ok(None)
    }
}

/// Returns the mean time in each state, given the probability of `entering` at each. The solver
/// aims to misplace at most the share `precision` of the total time. It returns `None` if it cannot
/// bound its error at all.
pub fn iterate(
    chain: &Subchain,
    entering: &[f64],
    precision: f64,
    tick: Tick<'_>,
) -> Result<Option<Sojourns>> {
    let exits = chain.exits();
    let pivots = pivots(chain, &exits);
    let whole = -(BOUND_REDUCTION * precision).ln();
    let leaving = System::new(&chain.outgoing, &exits, &pivots);
    let Some(stays) = leaving.bound(&mut |gained| tick(gained / whole))? else { return Ok(None) };

    let system = System::new(&chain.incoming, &exits, &pivots);
    let (mut times, mut failures) = (vec![0.0; exits.len()], 0);
    for run in 0.. {
        // Only the residuals above the noise are corrected. So once the likely states are right,
        // the next run works on the rare ones.
        let mut residual = system.residual(&times, |at| entering[at]);
        let (mut misplaced, mut noise) = (0.0, 0.0);
        for (at, residual) in residual.iter_mut().enumerate() {
            let level = NOISE * exits[at] * times[at];
            *residual = if residual.abs() <= level { 0.0 } else { *residual };
            misplaced += residual.abs() * stays[at];
            noise += level * stays[at];
        }
        let total: f64 = times.iter().sum();
        let misplaced = misplaced / total;
        if misplaced <= precision || run == MOST_RUNS || failures == 2 {
            let solution = Sojourns { times, rounding: noise / total, misplaced };
            return Ok(Some(solution).filter(|it| it.rounding + it.misplaced < 0.01));
        }
        let done = -(BOUND_REDUCTION * misplaced.min(1.0)).ln();
        let reduction = (0.01 * precision / misplaced).clamp(REDUCTION, 1e-3);
        let tick = &mut |gained: f64| tick((done + gained) / whole);
        failures += usize::from(!system.correct(&mut times, &residual, reduction, tick)?);
        times.iter_mut().for_each(|time| *time = time.max(0.0));
    }
    Ok(None)
}

/// Guesses a state that a closed subchain often visits, by some sweeps of Gauss and Seidel.
pub fn busy_state(chain: &Subchain, tick: Tick<'_>) -> Result<usize> {
    const SWEEPS: usize = 30;
    let exits = chain.exits();
    let mut times: Vec<_> = exits.iter().map(|exit| 1.0 / exit).collect();
    for sweep in 0..SWEEPS {
        tick(0.1 * sweep as f64 / SWEEPS as f64)?;
        for at in (0..exits.len()).chain((0..exits.len()).rev()) {
            let edges = chain.incoming.of(at).iter();
            times[at] = edges.map(|it| it.rate * times[it.state as usize]).sum::<f64>() / exits[at];
        }
    }
    let visits = |at: &usize| times[*at] * exits[*at];
    Ok((0..exits.len()).max_by(|one, other| visits(one).total_cmp(&visits(other))).unwrap_or(0))
}
