//! Takes steps of the master equation whose length does not depend on the fastest rate.
//!
//! Let Q be the generator, and R = s / (s - Q). R moves a distribution on by an exponential time of
//! rate s, and elimination applies it without subtraction at any stiffness. The generating function
//! of the Laguerre polynomials L(k, x) gives
//!
//! ```text
//! exp(t Q) = sum over k of L(k, s t) R (1 - R)^k
//! ```
//!
//! The series converges quickly once all that is faster than s has come to rest. So the steps grow
//! with the time that has passed, and one factorisation serves many terms, steps and samples.
//!
//! If the series is cut before term k, then the error of each mode is at most
//! 2 |(1 - R)^k| (1 + exp(s t / 2) |R|), which a test checks over the half plane. That is applied to
//! each state as an estimate. An error that is a small share of a state's probability stays that
//! small, because the equation is linear and positive. The rest of the error may end up in any
//! state, but its sum cannot grow.

use super::eliminate::{Factors, add_scaled};
use super::progress::OnShare;
use super::region::{Region, may_move};
use super::space::{BEYOND, Space};
use crate::error::Result;

/// The product s t for a whole step. A greater one would make the terms cancel.
const REACH: f64 = 8.0;
const LEAST_TERMS: usize = 6;
const MOST_TERMS: usize = 48;
/// The number of terms that a step is expected to take.
const USUAL_TERMS: f64 = 24.0;
/// The relative error that a step may leave in each probability.
pub const TOLERANCE: f64 = 2e-14;
/// After a step has failed, this many must succeed before the steps grow again.
const DELAY: usize = 4;

pub struct Implicit {
    region: Region,
    /// The length of a whole step, and the factors for it.
    pub span: f64,
    factors: Option<Factors>,
    /// The probability that a step may lose, and also that which it may misplace.
    allowance: f64,
    /// The work of the steps with these factors.
    spent: f64,
    /// How many more steps must succeed before they may grow.
    delay: usize,
    /// Whether a step has succeeded since the region was made.
    has_moved: bool,
    /// The work that has been done since this field was last taken.
    pub work: f64,
}

pub enum Attempt {
    Taken(Step),
    /// The step was too long or the region too small. That has been put right for the next attempt.
    Failed,
    /// The region has become too large to eliminate.
    TooLarge,
}

/// The solution during one step.
pub struct Step {
    rate: f64,
    /// The vectors R (1 - R)^k p, over the region.
    terms: Vec<Vec<f64>>,
    /// The sum of the errors beyond the [`TOLERANCE`].
    pub misplaced: f64,
}

/// The values of the Laguerre polynomials at `x`, from degree 0 on.
fn laguerre(x: f64) -> impl Iterator<Item = f64> {
    (0..).scan((0.0, 1.0), move |(before, value), degree| {
        let degree = f64::from(degree);
        let next = ((2.0 * degree + 1.0 - x) * *value - degree * *before) / (degree + 1.0);
        *before = std::mem::replace(value, next);
        Some(*before)
    })
}

/// Estimates the error of a series that ends with `term`, which is R applied to `rest`.
fn truncation(rest: f64, term: f64, amplification: f64) -> f64 {
    2.0 * (rest.abs() + amplification * term.abs())
}

impl Implicit {
    /// Prepares for steps from the probabilities `chances`. Returns `None` if too many states matter.
    pub fn new(
        space: &mut Space,
        chances: &[f64],
        allowance: f64,
        on_share: OnShare<'_>,
    ) -> Result<Option<Self>> {
        let matters = |&state: &usize| chances[state] > 0.0 && may_move(space, state);
        let seeds: Vec<_> = (0..chances.len()).filter(matters).map(|it| it as u32).collect();
        Ok(Region::new(space, &[], &seeds, on_share)?.map(|region| Self {
            work: planning_work(&region),
            region,
            span: 0.0,
            factors: None,
            allowance,
            spent: 0.0,
            delay: 0,
            has_moved: false,
        }))
    }

    fn factor_work(&self) -> f64 {
        self.region.plan.factor_work
    }

    /// The work that it usually takes for the time since the last disturbance to grow by a factor
    /// of e.
    pub fn usual_work(&self) -> f64 {
        self.factor_work() + 6.0 * self.step_work()
    }

    pub fn step_work(&self) -> f64 {
        USUAL_TERMS * self.region.work()
    }

    /// Tries a step of length `time`, which is at most [`Self::span`].
    pub fn attempt(
        &mut self,
        space: &mut Space,
        chances: &[f64],
        time: f64,
        on_share: OnShare<'_>,
    ) -> Result<Attempt> {
        let (region, rate) = (&self.region, REACH / self.span);
        let factors = match &mut self.factors {
            Some(factors) => factors,
            none => {
                (self.work, self.spent) = (self.work + region.plan.factor_work, 0.0);
                none.insert(Factors::new(&region.chain, &region.plan, rate, on_share)?)
            }
        };
        let chance = |&state: &u32| chances.get(state as usize).copied().unwrap_or(0.0);
        let before: Vec<_> = region.states.iter().map(chance).collect();
        // What is in a sink stays there, so the series only has to find what the sinks gain.
        let mut rest = before.clone();
        rest[region.members().len()..].fill(0.0);
        let mut after: Vec<_> =
            before.iter().zip(&rest).map(|(all, moving)| all - moving).collect();
        region.edge.iter().for_each(|&at| after[at] = 0.0);
        let (mut sizes, mut terms) = (vec![0.0; rest.len()], Vec::new());
        let escaped = |vector: &[f64]| region.edge.iter().map(|&at| vector[at]).sum::<f64>();
        let amplification = (0.5 * rate * time).exp();
        for weight in laguerre(rate * time).take(MOST_TERMS) {
            on_share(0.0)?;
            let mut term = rest.clone();
            region.resolve(factors, rate, &mut term);
            (self.work, self.spent) = (self.work + region.work(), self.spent + region.work());
            if terms.is_empty() && escaped(&term) > self.allowance {
                return self.widen(space, &before, &term, on_share);
            }
            let mut misplaced = 0.0;
            for at in 0..term.len() {
                after[at] += weight * term[at];
                sizes[at] += (weight * term[at]).abs();
                let error =
                    truncation(rest[at], term[at], amplification) + f64::EPSILON * sizes[at];
                // The lesser of both probabilities also covers the samples within the step.
                let excess = error - TOLERANCE * before[at].min(after[at]).max(0.0);
                // An error that is not a number must not pass for none.
                misplaced += if excess <= 0.0 { 0.0 } else { excess };
                rest[at] -= term[at];
            }
            terms.push(term);
            if terms.len() >= LEAST_TERMS && misplaced <= self.allowance {
                if escaped(&after) > self.allowance {
                    return self.widen(space, &before, &after, on_share);
                }
                self.has_moved = true;
                return Ok(Attempt::Taken(Step { rate, terms, misplaced }));
            }
        }
        (self.span, self.factors, self.delay) = (self.span / 3.0, None, DELAY);
        Ok(Attempt::Failed)
    }

    /// Widens the region where the probabilities `after` a step have crossed its edge.
    fn widen(
        &mut self,
        space: &mut Space,
        before: &[f64],
        after: &[f64],
        on_share: OnShare<'_>,
    ) -> Result<Attempt> {
        self.factors = None;
        let Region { states, edge, .. } = &self.region;
        let least = 1e-3 * self.allowance / states.len() as f64;
        let seeds: Vec<_> =
            edge.iter().filter(|&&at| after[at] > least).map(|&at| states[at]).collect();
        // A state that is left quickly can pass on much more probability than it ever holds.
        let matters = |&(at, &state): &(usize, &u32)| {
            let visits = 1.0 + space.outflows[state as usize].exit * self.span;
            before[at].max(after[at]) * visits > least
        };
        let members = self.region.members();
        let kept: Vec<_> = members.iter().enumerate().filter(matters).map(|it| *it.1).collect();
        // States are dropped only in bulk and once for each step, so that the attempts must end.
        let drops = std::mem::take(&mut self.has_moved) && 2 * kept.len() < members.len();
        match Region::new(space, if drops { &kept } else { members }, &seeds, on_share)? {
            Some(region) => self.region = region,
            None => return Ok(Attempt::TooLarge),
        }
        self.work += planning_work(&self.region);
        Ok(Attempt::Failed)
    }

    /// Returns the probabilities at `time` into a step that started from `chances`. What has left
    /// the region is moved to [`BEYOND`].
    pub fn chances_at(&self, space: &Space, chances: &[f64], step: &Step, time: f64) -> Vec<f64> {
        let Region { states, edge, .. } = &self.region;
        let mut sum = vec![0.0; states.len()];
        for (weight, term) in laguerre(step.rate * time).zip(&step.terms) {
            add_scaled(&mut sum, weight, term);
        }
        let mut after = chances.to_vec();
        after.resize(space.kinds.len(), 0.0);
        self.region.members().iter().for_each(|&state| after[state as usize] = 0.0);
        let mut lost: f64 = edge.iter().map(|&at| std::mem::take(&mut sum[at]).max(0.0)).sum();
        for state in (0..after.len()).filter(|&state| may_move(space, state)) {
            lost += std::mem::take(&mut after[state]);
        }
        states.iter().zip(sum).for_each(|(&state, more)| after[state as usize] += more.max(0.0));
        after[BEYOND as usize] += lost;
        after
    }

    /// Lengthens the next steps as far as the quick convergence of `step` suggests, if new factors
    /// are worth their work. `left` is the time that remains.
    pub fn adapt(&mut self, step: &Step, left: f64) {
        let growth = match step.terms.len() {
            ..=LEAST_TERMS => 64.0,
            7..=9 => 16.0,
            10..=15 => 4.0,
            16..=22 if self.spent > self.factor_work() => 2.0,
            _ => return,
        };
        self.delay = self.delay.saturating_sub(1);
        let rest = left / self.span * step.terms.len() as f64 * self.region.work();
        if self.delay == 0 && rest > self.factor_work() + 2.0 * self.step_work() {
            (self.span, self.factors) = ((growth * self.span).min(left), None);
        }
    }
}

fn planning_work(region: &Region) -> f64 {
    200.0 * (region.chain.outgoing.edge_count() + region.states.len()) as f64
}

#[cfg(test)]
#[test]
fn the_error_estimate_covers_every_mode_that_decays_or_oscillates() {
    type Complex = [f64; 2];
    let times = |[a, b]: Complex, [c, d]: Complex| [a * c - b * d, a * d + b * c];
    let size = |[a, b]: Complex| a.hypot(b);
    let modes = (-40..80).flat_map(|power| (0..=10).map(move |angle| (power, angle)));
    for (power, angle) in modes {
        let (rate, angle) = (1.1_f64.powi(power), f64::from(angle) * std::f64::consts::PI / 20.0);
        let (decay, turn) = (rate * angle.cos(), rate * angle.sin());
        let resolvent = [1.0 + decay, turn].map(|it| it / size([1.0 + decay, turn]).powi(2));
        for time in [0.01, 1.0, 3.0, 4.0, REACH] {
            let mut error = [(turn * time).cos(), (turn * time).sin()];
            error = error.map(|it| it * (-decay * time).exp());
            let mut rest = [1.0, 0.0];
            for (degree, weight) in laguerre(time).take(MOST_TERMS).enumerate() {
                let term = times(rest, resolvent);
                error = [0, 1].map(|part| error[part] - weight * term[part]);
                let estimate = truncation(size(rest), size(term), (0.5 * time).exp());
                let is_covered = size(error) <= estimate + 1e-14;
                assert!(is_covered || degree + 1 < LEAST_TERMS, "{decay} {turn} {time} {degree}");
                rest = [0, 1].map(|part| rest[part] - term[part]);
            }
        }
    }
}
