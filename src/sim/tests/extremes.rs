//! Propensities at the ends of the range of floats, against closed forms.

use super::*;

const RUNS: u64 = 2000;

/// Asserts that `On` is there at time `until` with this probability, under both engines.
#[track_caller]
fn assert_chance_of_on(model: &str, until: f64, expected: f64) {
    for engine in ENGINES {
        let first = begin_with(&start(model, Sharing::Norm, 1), engine);
        let on = first.model().parse_expr("count(On)").unwrap();
        let is_on = |&run: &u64| {
            let mut trajectory = first.clone();
            trajectory.restart(1, run);
            assert_eq!(trajectory.run(u64::MAX, Some(until)), Ok(true));
            !Census::new(&trajectory.machine).evaluate(&on).is_zero()
        };
        let share = (0..RUNS).filter(is_on).count() as f64 / RUNS as f64;
        let error = (expected * (1.0 - expected) / RUNS as f64).sqrt();
        assert!((share - expected).abs() < 4.0 * error, "{share} for {expected}: {model}");
    }
}

/// The rate rises from 0 through every size that a float has, while no time passes to speak of.
#[test]
#[ignore = "long"]
fn a_propensity_that_passes_through_the_least_floats_keeps_its_distribution() {
    let model = "molecule R, Off, On  init 760 * R, Off
        rule decay: R -> 0 at 1e9
        rule start: Off -> On at exp(-R)";
    assert_chance_of_on(model, 1.0, 1.0 - (-1.0_f64).exp());
}

#[test]
fn a_propensity_that_dips_to_a_tiny_value_keeps_its_distribution() {
    for dip in ["1e-307", "1e-308", "1e-320"] {
        let model = format!(
            "param k = 1  molecule Off, On  init Off  rule start: Off -> On at k
             event down at 0.25: set k = {dip}  event up at 1.25: set k = 1"
        );
        assert_chance_of_on(&model, 2.0, 1.0 - (-1.0_f64).exp());
    }
}

/// The first two events move the epoch to a time that differs from 0.9 by a rounding error. That
/// error is far longer than the delay at the huge rate, although no time passes at that rate.
#[test]
fn a_huge_propensity_that_lasts_no_time_fires_nothing() {
    let model = "param k = 1  param j = 0  molecule Off, On, Spark  init Off, Spark
        rule start: Off -> On at k  rule spark: Spark -> 0 at j
        event early at 0.2: set j = 1e9
        event up at 0.9: set k = 1e30  event down at 0.9: set k = 1";
    assert_chance_of_on(model, 1.0, 1.0 - (-1.0_f64).exp());
}
