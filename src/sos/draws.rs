//! The outcomes of random draws, computed from the textbook formulas of their distributions.

use super::Fault;
use crate::brane::System;
use crate::chance::{Chance, Draw};

/// The possible results of a draw, each after its probability.
pub type Outcomes<T> = Vec<(f64, T)>;

/// Outcomes below this probability are left out. The machine cuts an endless distribution earlier,
/// and `verify` allows for the difference.
const NEGLIGIBLE: f64 = 1e-20;

/// Returns the outcomes of two independent draws, with each pair of results combined by `join`.
pub fn both<A, B, T>(
    one: &Outcomes<A>,
    other: &Outcomes<B>,
    join: impl Fn(&A, &B) -> T,
) -> Outcomes<T> {
    let pairs = one.iter().flat_map(|left| other.iter().map(move |right| (left, right)));
    pairs.map(|(left, right)| (left.0 * right.0, join(&left.1, &right.1))).collect()
}

/// Returns the outcomes of a draw that depends on the result of an earlier one.
pub fn then<A, T>(
    first: Outcomes<A>,
    next: impl Fn(A) -> Result<Outcomes<T>, Fault>,
) -> Result<Outcomes<T>, Fault> {
    let mut outcomes = Vec::new();
    for (chance, result) in first {
        outcomes.extend(next(result)?.into_iter().map(|(more, result)| (chance * more, result)));
    }
    Ok(outcomes)
}

/// Answers draws from a script, and notes the first draw that comes after its end.
struct Scripted<'a> {
    script: &'a [u64],
    next: Option<Draw>,
}

impl Chance for Scripted<'_> {
    fn draw(&mut self, draw: Draw) -> u64 {
        let answer = self.script.split_off_first().copied();
        self.next = self.next.or(answer.is_none().then_some(draw));
        answer.unwrap_or(0)
    }
}

/// Returns the result of `work` for each way in which its whole draws can come out.
pub fn each_way<T>(
    work: &dyn Fn(&mut dyn Chance) -> Result<T, Fault>,
) -> Result<Outcomes<T>, Fault> {
    let (mut outcomes, mut waiting) = (Vec::new(), vec![(1.0, Vec::new())]);
    while let Some((chance, script)) = waiting.pop() {
        let mut scripted = Scripted { script: &script, next: None };
        let result = work(&mut scripted);
        let Some(next) = scripted.next else {
            outcomes.push((chance, result?));
            continue;
        };
        let longer = |(more, count)| (chance * more, [&script[..], &[count as u64]].concat());
        waiting.extend(counts(next).into_iter().map(longer));
    }
    Ok(outcomes)
}

fn counts(draw: Draw) -> Outcomes<u128> {
    match draw {
        Draw::Poisson(mean) => poisson(mean),
        Draw::Geometric(mean) => geometric(mean),
        Draw::Binomial(trials, chance) => binomial(trials.into(), chance),
        Draw::Integer(last) => {
            (0..=last).map(|count| (1.0 / (last + 1) as f64, count.into())).collect()
        }
        Draw::Hypergeometric { taken, good, total } => {
            hypergeometric(taken.into(), good.into(), total.into())
        }
        Draw::Share { .. } => unreachable!("an expression splits nothing"),
    }
}

fn log_factorial(n: u128) -> f64 {
    libm::lgamma(n as f64 + 1.0)
}

fn log_subsets(of: u128, size: u128) -> f64 {
    match size.min(of - size) {
        // The logarithms of large factorials would cancel.
        few @ ..=1000 => (0..few).map(|at| ((of - at) as f64 / (at + 1) as f64).ln()).sum(),
        _ => log_factorial(of) - log_factorial(size) - log_factorial(of - size),
    }
}

fn log_power(log_base: f64, exponent: u128) -> f64 {
    if exponent == 0 { 0.0 } else { log_base * exponent as f64 }
}

/// Returns the counts from 0 to `last` that are not negligible, by searching outwards from `mean`.
fn around(mean: f64, last: u128, log_chance: impl Fn(u128) -> f64) -> Outcomes<u128> {
    let (middle, outcome) = ((mean as u128).min(last), |count| (log_chance(count).exp(), count));
    let below = (0..middle).rev().map(outcome).take_while(|it| it.0 > NEGLIGIBLE);
    below.chain((middle..=last).map(outcome).take_while(|it| it.0 > NEGLIGIBLE)).collect()
}

fn poisson(mean: f64) -> Outcomes<u128> {
    around(mean, u128::MAX, |count| log_power(mean.ln(), count) - mean - log_factorial(count))
}

fn geometric(mean: f64) -> Outcomes<u128> {
    around(0.0, u128::MAX, |count| log_power((mean / (1.0 + mean)).ln(), count) - mean.ln_1p())
}

fn binomial(trials: u128, chance: f64) -> Outcomes<u128> {
    around(trials as f64 * chance, trials, |hits| {
        log_subsets(trials, hits)
            + log_power(chance.ln(), hits)
            + log_power((-chance).ln_1p(), trials - hits)
    })
}

fn hypergeometric(taken: u128, good: u128, total: u128) -> Outcomes<u128> {
    let mean = (taken * good).div_ceil(total.max(1));
    around(mean as f64, taken.min(good), |hits| match taken - hits {
        bad if bad > total - good => f64::NEG_INFINITY,
        bad => log_subsets(good, hits) + log_subsets(total - good, bad) - log_subsets(total, taken),
    })
}

/// Returns each subset of `system` that can go to `part`, with its probability. If `chance` is
/// `None`, the chance for each thing is itself drawn uniformly.
pub fn split(system: &System, chance: Option<f64>) -> Outcomes<System> {
    let mut parts = vec![(1.0, System::default())];
    for (item, count) in system.iter() {
        let taken = chance
            .map_or_else(|| (0..=count).map(|it| (1.0, it)).collect(), |it| binomial(count, it));
        parts = both(&parts, &taken, |part, &taken| {
            part.plus(&[(item.clone(), taken)].into_iter().collect())
        });
    }
    let size = |system: &System| system.iter().map(|(_, count)| count).sum::<u128>();
    for (probability, part) in parts.iter_mut().filter(|_| chance.is_none()) {
        // Each size of the part is as likely as any other, and so is each subset of that size.
        let subsets: f64 =
            part.iter().map(|(item, taken)| log_subsets(system.count(item), taken)).sum();
        *probability =
            (subsets - log_subsets(size(system), size(part))).exp() / (size(system) + 1) as f64;
    }
    parts
}
