//! Tests of the master equation on stiff chains, against a reference with 600 binary digits.

use num_bigint::BigUint;

use super::super::progress::Stage;
use super::super::transient::Transient;
use super::*;

/// The reference computes with whole multiples of two to the power of minus this.
const BITS: usize = 600;

/// A transition of one molecule: from which form, to which, and at what rate.
type Conversion = (usize, usize, f64);

fn fixed(number: f64) -> BigUint {
    let (fraction, exponent) = libm::frexp(number);
    BigUint::from((fraction * 2_f64.powi(53)) as u64) << (BITS as i32 + exponent - 53) as usize
}

fn float(number: &BigUint) -> f64 {
    format!("{}e-200", (number * BigUint::from(10_u8).pow(200)) >> BITS).parse().unwrap()
}

/// Returns the probability of each form at `time`, starting from the first. It takes 2^150 steps
/// of Euler's method, by squaring the matrix of one step.
fn reference(conversions: &[Conversion], time: f64) -> Vec<f64> {
    const SQUARINGS: usize = 150;
    let forms = conversions.iter().map(|it| it.0.max(it.1) + 1).max().unwrap();
    let mut matrix = vec![vec![BigUint::ZERO; forms]; forms];
    (0..forms).for_each(|form| matrix[form][form] = fixed(1.0));
    for &(from, to, rate) in conversions {
        let chance = (fixed(rate) * fixed(time)) >> (BITS + SQUARINGS);
        matrix[from][to] += &chance;
        matrix[from][from] -= &chance;
    }
    for _ in 0..SQUARINGS {
        let entry = |row: &[BigUint], to: usize| {
            row.iter().zip(&matrix).map(|(first, next)| first * &next[to]).sum::<BigUint>() >> BITS
        };
        matrix = matrix.iter().map(|row| (0..forms).map(|to| entry(row, to)).collect()).collect();
    }
    matrix[0].iter().map(float).collect()
}

/// A model of independent molecules, in which `last` counts those in the last form.
fn model(conversions: &[Conversion], molecules: u32) -> String {
    let last = conversions.iter().map(|it| it.0.max(it.1)).max().unwrap();
    let forms = (0..=last).map(|form| format!("molecule S{form} "));
    let rules = (conversions.iter().enumerate())
        .map(|(at, (from, to, rate))| format!("rule r{at}: S{from} -> S{to} at {rate:e} "));
    forms.chain(rules).collect::<String>()
        + &format!("init {molecules} * S0 observe last = S{last}")
}

const THREE_SCALES: [Conversion; 6] =
    [(0, 1, 1e6), (1, 0, 3e5), (1, 2, 40.0), (2, 1, 7.0), (2, 3, 1e-3), (3, 0, 2e-3)];

fn binding(fast: f64) -> [Conversion; 3] {
    [(0, 1, fast), (1, 0, fast), (1, 2, 1e-3)]
}

#[test]
fn the_cost_hardly_grows_with_the_fastest_rate() {
    let shown = bounds(&model(&binding(1e6), 1), "last == 1", Some(1000.0), 9).to_string();
    assert_eq!(shown, "0.3934693401");
    let work = |fast| {
        let (trajectory, conversions) = (begin(&model(&binding(fast), 1)), binding(fast));
        let mut transient = Transient::new(search(&trajectory, 9), None, 1e-20).unwrap();
        assert_eq!(transient.run(&[1000.0], &mut (), &mut |_| true).unwrap(), None);
        let error = transient.solution.chances[3] / reference(&conversions, 1000.0)[2] - 1.0;
        assert!(error.abs() < transient.solution.rounding(), "{error} at {fast}");
        transient.solution.work
    };
    assert!(work(1e20) < 2.0 * work(1e3));
}

#[test]
fn many_stiff_molecules_have_binomial_counts() {
    assert_course(&model(&THREE_SCALES, 9), &[1e-7, 0.01, 3.0, 700.0, 1e9], |time| {
        let chance = reference(&THREE_SCALES, time)[3];
        (9.0 * chance, 9.0 * chance * (1.0 - chance))
    });
}

#[test]
#[ignore = "long"]
fn ten_thousand_stiff_states_have_all_their_digits() {
    assert_course(&model(&THREE_SCALES, 38), &[1000.0], |time| {
        let chance = reference(&THREE_SCALES, time)[3];
        (38.0 * chance, 38.0 * chance * (1.0 - chance))
    });
}

#[test]
fn a_rare_chance_in_a_stiff_chain_keeps_its_digits() {
    let one = reference(&binding(1e6), 2.0)[2];
    assert_chance(&model(&binding(1e6), 12), "last == 12", Some(2.0), one.powi(12));
}

/// A method that looks only at the time asked for would see the cycle's average here.
#[test]
fn a_fast_cycle_is_followed_for_as_long_as_it_keeps_its_phase() {
    // The first form is left at once, and its high rate makes the chain stiff from the start.
    let cycle = (1..=12).map(|form| (form, form % 12 + 1, 1e6));
    let conversions: Vec<_> = cycle.chain([(0, 1, 1e12), (1, 0, 1.0)]).collect();
    assert_course(&model(&conversions, 1), &[9e-5, 1.0], |time| {
        let chance = reference(&conversions, time)[12];
        (chance, chance * (1.0 - chance))
    });
}

#[test]
#[ignore = "long"]
fn an_endless_stiff_chain_is_followed_as_it_spreads_and_through_events() {
    let model = "molecule A, B, X  init A  observe x = X
        rule ab: A -> B at 1e9  rule ba: B -> A at 1e9
        rule come in top: 0 -> X at 1  rule go: X -> 0 at 1e-3
        event wash at 1e6: remove X";
    assert_course(model, &[5.0, 400.0, 1e6 + 30.0], |time| {
        let mean = -1000.0 * (-1e-3 * (time % 1e6)).exp_m1();
        (mean, mean)
    });
}

#[test]
fn long_work_is_foreseen_and_can_be_interrupted() {
    let trajectory = begin(&model(&binding(1e6), 30));
    let mut forecasts = 0;
    let on_progress = &mut |progress: Progress| {
        let is_foreseen = progress.stage == Stage::Solving && progress.seconds_left.is_some();
        forecasts += usize::from(is_foreseen);
        forecasts < 100
    };
    let ended =
        chance(search(&trajectory, 999), goal(&trajectory, "last == 9"), Some(1e3), on_progress);
    assert_has(&ended.unwrap_err().to_string(), "interrupted");
}

#[test]
fn hopeless_work_is_refused() {
    let model = "molecule A, B  init A  rule ab: A -> B at 1  rule ba: B -> A at 1
        event on_share at 0 every 1e-9: add void  observe a = A";
    assert_has(&course(model, &[1e3], 9).unwrap_err(), "would take too long");
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn random_stiff_chains_are_within_their_estimated_error(
        steps in prop::collection::vec((0..5_usize, 1..5_usize, -3.0..9.0_f64), 4..10),
        time in -2.0..4.0_f64,
    ) {
        let conversion = |&(from, by, power)| (from, (from + by) % 5, 10_f64.powf(power));
        let conversions: Vec<_> = steps.iter().map(conversion).chain([(0, 4, 1e-3)]).collect();
        let (time, trajectory) = (10_f64.powf(time), begin(&model(&conversions, 1)));
        let mut transient = Transient::new(search(&trajectory, 9), None, 1e-30).unwrap();
        prop_assert_eq!(transient.run(&[time], &mut (), &mut |_| true).unwrap(), None);
        let (expected, solution) = (reference(&conversions, time), &mut transient.solution);
        let accuracy = solution.accuracy(solution.chances[0]);
        prop_assert!(accuracy.rounding < 2e-11 && accuracy.lost < 1e-24);
        for (state, &chance) in solution.chances.iter().enumerate().skip(1) {
            let term = solution.space.mover.term(solution.space.term(state as u32)).unwrap();
            let right = expected[term[1..].parse::<usize>().unwrap()];
            let allowed = accuracy.rounding * right + accuracy.lost;
            prop_assert!((chance - right).abs() <= allowed, "{term}: {chance} is not {right}");
        }
    }
}
