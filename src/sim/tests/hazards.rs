//! Rates that vary with time, against the closed forms of their waiting times.

use std::f64::consts::TAU;

use super::*;
use crate::testing::assert_distribution;

const RUNS: u64 = 1000;

/// The time of the first step of each run, which is infinite if there is none.
fn first_steps(model: &str) -> Vec<f64> {
    let start = start(model, Sharing::Norm, 1);
    let first = start.begin().unwrap();
    let time = |run| {
        let mut trajectory = start.begin_run(&first, 1, run).unwrap();
        match trajectory.step() {
            Ok(_) => trajectory.machine.time(),
            Err(Halt::NoReaction) => f64::INFINITY,
            Err(halt) => panic!("{model}: {halt}"),
        }
    };
    (0..RUNS).map(time).collect()
}

#[test]
#[ignore = "long"]
fn waiting_times_follow_their_hazards() {
    type Case = (&'static str, fn(f64) -> f64);
    // Each rate comes with its integral from 0.
    let cases: [Case; 10] = [
        ("3 * time^2", |t| t.powi(3)),
        ("exp(time) / 50", |t| t.exp_m1() / 50.0),
        ("exp(-time)", |t| -(-t).exp_m1()),
        ("1 / (1 + time)^2", |t| t / (1.0 + t)),
        ("time^2 * exp(-time)", |t| {
            2.0 - (-t).exp() * (t.min(1e9).powi(2) + 2.0 * t.min(1e9) + 2.0)
        }),
        ("0.3 * (1 + sin(2 * pi * time))", |t| 0.3 * (t + (1.0 - (TAU * t.min(1e9)).cos()) / TAU)),
        ("if(time < 1, 0.2, 5)", |t| 0.2 * t.min(1.0) + 5.0 * (t - 1.0).max(0.0)),
        ("1000 * (mod(time, 24) < 0.001)", |t| (t / 24.0).floor() + 1000.0 * (t % 24.0).min(0.001)),
        ("time > 1e9", |t| (t - 1e9).max(0.0)),
        ("1 / (5 - time)^2", |t| 1.0 / (5.0 - t).max(0.0) - 0.2),
    ];
    for (rate, integral) in cases {
        let samples = first_steps(&format!("molecule A  init A  rule r: A -> 0 at {rate}"));
        assert_distribution(rate, samples, |time| -(-integral(time)).exp_m1());
    }
}

/// Each cell is born at a random time, and its age at its death is kept in a trait of what is left.
#[test]
fn ages_follow_their_hazard_in_every_form_of_pool() {
    let weibull = |age: f64| -(-age.powf(2.5)).exp_m1();
    let hazard = "2.5 * $x.age^1.5";
    for (births, rule) in [
        (3, format!("@cell[$x] -> @dead{{born = $x.age}}[] at {hazard}")),
        (100, format!("@cell[$x] -> @dead{{born = $x.age}}[] at {hazard}")),
        (100, format!("@cell[$x] -> @dead{{born = $x.age}}[] at {hazard} + born")),
        (50, format!("@cell[$x], @key[$y] -> @dead{{born = $x.age}}[], @key[$y] at {hazard}")),
        (
            50,
            format!(
                "@cell[$x], @key[$y] -> @dead{{born = $x.age}}[], @key[$y] at {hazard} + $y.born"
            ),
        ),
    ] {
        let model = format!(
            "molecule Egg  trait born  let age = time - born  init {RUNS} * Egg, @key[]
             rule hatch: Egg -> @cell{{born = time}}[] law {births}  rule die: {rule}"
        );
        let mut trajectory = start(&model, Sharing::Norm, 1).begin().unwrap();
        assert_eq!(trajectory.run(u64::MAX, None), Err(Halt::NoReaction));
        let tree = trajectory.machine.tree();
        let ages: Vec<_> =
            tree.children(ROOT).map(|id| tree.traits(id)[0]).filter(|&it| it > 0.0).collect();
        assert_eq!(ages.len() as u64, RUNS);
        assert_distribution(&rule, ages, weibull);
    }
}

/// The machine has looked beyond the clock by the time that the change is made.
#[test]
fn a_change_between_steps_keeps_the_distribution() {
    let start =
        start("param k = 0.01  molecule A  init A  rule r: A -> 0 at k * time", Sharing::Norm, 1);
    let first = start.begin().unwrap();
    let time = |run| {
        let mut trajectory = start.begin_run(&first, 1, run).unwrap();
        trajectory.run(1, Some(3.0)).unwrap();
        if trajectory.steps() == 0 {
            trajectory.intervene(trajectory.act("set k = 0.5").unwrap()).unwrap();
            trajectory.step().unwrap();
        }
        trajectory.machine.time()
    };
    let integral = |t: f64| 0.005 * t.min(3.0).powi(2) + 0.25 * (t * t - 9.0).max(0.0);
    assert_distribution("k * time", (0..RUNS).map(time).collect(), |t| -(-integral(t)).exp_m1());
}

/// Other steps keep changing what the rate reads, and the fast paths take most of them.
#[test]
fn a_rate_that_other_steps_change_keeps_its_distribution() {
    let model = "molecule A, B, Done  init 5 * A  rule there: A -> B at 3  rule back: B -> A at 3
        rule r in top: 0 -> Done law (A + B) * time / 10";
    let start = start(model, Sharing::Norm, 1);
    let first = start.begin().unwrap();
    let time = |run| {
        let mut trajectory = start.begin_run(&first, 1, run).unwrap();
        while trajectory.step().unwrap() != 2 {}
        trajectory.machine.time()
    };
    assert_distribution(model, (0..RUNS).map(time).collect(), |t| -(-t * t / 4.0).exp_m1());
}

#[test]
fn a_faulty_rate_stops_the_run_where_it_turns() {
    for (rate, turns, fault) in [
        ("5 - time", 5_f64, "has a negative rate"),
        ("1e-9 * (5 - time)", 5.0, "has a negative rate"),
        ("1e-9 * sqrt(5 - time)", 5.0, "has a rate that is not finite"),
        ("1e-99 / (5 - time)^2", 5.0, "has a rate that is not finite"),
        ("time - 5", 0.0, "has a negative rate"),
    ] {
        let model = format!("molecule A  init void  rule r in top: 0 -> A law {rate}");
        let mut trajectory = start(&model, Sharing::Norm, 1).begin().unwrap();
        assert!(turns == 0.0 || trajectory.run(u64::MAX, Some(4.999)) == Ok(true));
        assert_has(&trajectory.run(u64::MAX, Some(10.0)).unwrap_err().to_string(), fault);
        let time = trajectory.machine.next_time();
        assert!((turns..=turns.next_up()).contains(&time), "{rate}: {time}");
    }
}

#[test]
#[ignore = "long"]
fn a_rate_whose_bounds_never_close_stops_the_run_with_a_reason() {
    let model = "molecule A  init A  rule r: A -> 0 at abs(sin(time) - sin(time))";
    let mut trajectory = start(model, Sharing::Norm, 1).begin().unwrap();
    assert_eq!(trajectory.run(1, Some(1000.0)), Ok(true));
    assert_has(&trajectory.step().unwrap_err().to_string(), "rule `r` does not fire before time");
}
