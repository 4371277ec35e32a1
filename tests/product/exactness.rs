//! Tests against closed forms, tests of the places where the paper cannot be followed to the
//! letter, and tests for the classic faults of stochastic simulators.

use crate::harness::{Folder, MODES, Table, run};

/// Checks that an observable's mean is within four standard errors of `expected` at every time.
#[track_caller]
fn assert_mean(table: &Table, name: &str, runs: f64, expected: impl Fn(f64) -> f64) {
    let (means, deviations) =
        (table.column(&format!("{name}-mean")), table.column(&format!("{name}-sd")));
    for ((time, mean), deviation) in table.column("time").into_iter().zip(means).zip(deviations) {
        let (expected, error) = (expected(time), deviation / runs.sqrt());
        assert!(
            (mean - expected).abs() <= 4.0 * error + 1e-9,
            "at {time}: {mean} is not {expected} ± {error}"
        );
    }
}

fn ensemble(model: &str, until: f64) -> Table {
    Folder::with(model)
        .run(&format!("run m.brane --until {until} --samples 6 --runs 10000 --seed 1"))
        .table()
}

#[test]
#[ignore = "long"]
fn traffic_has_its_stated_mean_in_every_mode() {
    for mode in MODES {
        let table = run(&format!("run traffic --set cells=50 --until 1.5 --samples 5 --runs 1500 --seed 1 --sharing {mode}")).table();
        assert_mean(&table, "free", 1500.0, |time| 50.0 * (1.0 + (-2.0 * time).exp()));
    }
}

#[test]
#[ignore = "long"]
fn a_bundled_pool_has_the_mean_of_independent_molecules() {
    let table = run("run tissue --set cells=40 --until 2 --samples 4 --runs 300 --seed 1").table();
    assert_mean(&table, "pool", 300.0, |_| 400.0);
    // Food enters the cells at a total rate of 400, and each molecule is then converted at rate 4.
    assert_mean(&table, "made", 300.0, |time| 400.0 * time - 100.0 * (1.0 - (-4.0 * time).exp()));
}

#[test]
fn arrivals_and_deaths_are_poisson() {
    let table = ensemble(
        "rate in = 5 rate out = 1 molecule X init !react_in(in: 0 -> X) | !react_out(in: X -> 0)[] observe X = count(X)",
        3.0,
    );
    let mean = |time: f64| 5.0 * (1.0 - (-time).exp());
    assert_mean(&table, "X", 1e4, mean);
    assert!((table.last("X-sd") / mean(3.0).sqrt() - 1.0).abs() < 0.03);
}

#[test]
fn a_last_single_molecule_dies_on_time() {
    let table = ensemble(
        "rate die = 2 molecule X init !react_die(in: X -> 0)[X] observe X = count(X)",
        1.5,
    );
    assert_mean(&table, "X", 1e4, |time| (-2.0 * time).exp());
}

#[test]
fn a_reaction_back_from_propensity_0_draws_afresh() {
    let model = "rate on = 3 rate off = 1 molecule A, B init !react_on(in: A -> B) | !react_off(in: B -> A)[A] observe B = count(B)";
    assert_mean(&ensemble(model, 3.0), "B", 1e4, |time| 0.75 * (1.0 - (-4.0 * time).exp()));
}

#[test]
#[ignore = "long"]
fn fast_reactions_race_fairly_after_a_long_wait() {
    for wait in [1e-9, 1e-15] {
        let model = format!(
            "rate wait = {wait} rate slow = 1e9 rate fast = 3e9 molecule Ready, Go, Slow, Fast
             init !react_wait(in: Ready -> Go) | !react_slow(in: Go -> Slow) | !react_fast(in: Go -> Fast)[Ready]
             observe fast = count(Fast)"
        );
        assert_mean(&ensemble(&model, 6.0 / wait), "fast", 1e4, |time| {
            0.75 * (1.0 - (-wait * time).exp())
        });
    }
}

#[test]
fn a_sample_is_the_state_before_the_next_event_and_the_grid_outlasts_the_reactions() {
    let folder = Folder::with("rate a = 1 init 5 * drip_a(@v)[] observe drops = count(@v)");
    let table =
        folder.run("run m.brane --until 30.1 --samples 301 --seed 1 --trace t.jsonl").table();
    let time = |line: &str| {
        serde_json::from_str::<serde_json::Value>(line).unwrap()["time"].as_f64().unwrap()
    };
    let events: Vec<_> = folder.read("t.jsonl").lines().map(time).collect();
    assert_eq!((events.len(), table.rows.len(), table.last("time")), (5, 302, 30.1));
    for (index, row) in table.rows.iter().enumerate().take(301) {
        assert_eq!(row[0], index as f64 / 10.0);
        assert_eq!(row[1], events.iter().filter(|&&event| event <= row[0]).count() as f64);
    }
}

#[test]
fn a_rate_of_0_neither_fires_nor_hangs() {
    let folder = Folder::with("rate a = 0 init 1e18 * !drip_a(@v)[] observe drops = count(@v)");
    assert_eq!(
        folder.run("run m.brane --until 1e300 --samples 2").table().column("drops"),
        [0.0; 3]
    );
    assert_eq!(folder.run("inspect m.brane --steps 5 --format json").json()["step"], 0);
}

#[test]
fn impossible_rates_are_refused() {
    for rate in ["-1", "inf", "NaN", "1e999"] {
        run(&format!("run paper --set n={rate}")).fails(1, "must be finite and not negative");
    }
    run("run paper --set n=1e305").fails(1, "channel `n` has a propensity above");
}

fn inspect(init: &str, options: &str) -> serde_json::Value {
    Folder::with(format!("rate a = 1 rate b = 0 init {init}"))
        .run(&format!("inspect m.brane --format json --seed 1 {options}"))
        .json()
}

fn total(list: &serde_json::Value, field: &str) -> f64 {
    list.as_array().unwrap().iter().map(|entry| entry[field].as_f64().unwrap()).sum()
}

#[test]
fn propensities_count_every_instance_once() {
    for (init, propensity) in [
        ("10 * exo_b[3 * phago_a[], 2 * cophago_a(0)[]]", 60.0),
        ("10 * coexo_a[3 * exo_a[]]", 30.0),
        ("pino_a(@r)^2[]", 2.0),
        ("5 * (phago_a | cophago_a(@r))[]", 20.0),
    ] {
        for mode in MODES {
            assert_eq!(
                total(&inspect(init, &format!("--sharing {mode}"))["reactions"], "propensity"),
                propensity,
                "{init}"
            );
        }
    }
}

#[test]
fn cow_splits_every_shared_ancestor() {
    let term = &inspect("2 * @s[3 * @t[4 * pino_a(@r)[]]]", "--steps 1 --sharing cow")["term"];
    assert_eq!(
        term,
        "@s[2 * @t[4 * pino_a(@r)[]], @t[3 * pino_a(@r)[], 0[@r[]]]], @s[3 * @t[4 * pino_a(@r)[]]]"
    );
}

#[test]
fn empty_membranes_and_their_names_go() {
    let state = inspect("0[0[pino_a(0)[]]]", "--steps 1");
    assert_eq!((&state["term"], &state["names"]), (&"void".into(), &vec!["root"].into()));
}

#[test]
fn congruent_species_each_contribute_to_a_class() {
    let successors =
        &inspect("3 * !pino_a(0)[]", "--steps 1 --sharing cow --successors")["successors"];
    assert_eq!((successors.as_array().unwrap().len(), total(successors, "rate")), (2, 3.0));
    assert_eq!(successors[0]["term"], successors[1]["term"]);
}
