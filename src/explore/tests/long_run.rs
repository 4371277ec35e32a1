//! Tests of `steady`, `wait` and the linear solvers, against closed forms.

use super::super::components::Components;
use super::super::dissect::PATIENT;
use super::super::krylov::iterate;
use super::super::mean::Mean;
use super::super::progress::Stage;
use super::super::sojourn::{PRECISION, eliminate};
use super::*;

const BRANCHING: &str = "molecule X  init X  rule birth: X -> 2 X at 2  rule death: X -> 0 at 1";

fn long_run(model: &str, text: &str) -> Result<Mean, String> {
    steady(search(&begin(model), 20_000), text, &mut |_| true).map_err(|error| error.to_string())
}

/// Asserts the mean to ten digits, and returns whether the chain was cut.
#[track_caller]
pub fn assert_steady(model: &str, text: &str, expected: f64) -> bool {
    let found = long_run(model, text).unwrap();
    let is_close = (found.value - expected).abs() <= 1e-9 * expected;
    assert!(is_close && found.error.is_none(), "{found:?} is not {expected}");
    found.cut_at.is_some()
}

fn waiting(model: &str, condition: &str) -> Result<Mean, String> {
    let trajectory = begin(model);
    let found = wait(search(&trajectory, 20_000), goal(&trajectory, condition), &mut |_| true);
    found.map_err(|error| error.to_string())
}

#[track_caller]
pub fn assert_wait(model: &str, condition: &str, expected: f64) {
    let found = waiting(model, condition).unwrap();
    let is_close = found.value == expected || (found.value / expected - 1.0).abs() <= 1e-9;
    assert!(is_close && found.error.is_none(), "{found:?} is not {expected}");
}

pub fn poisson(mean: f64, count: u32) -> f64 {
    (1..=count).fold((-mean).exp(), |chance, at| chance * mean / f64::from(at))
}

#[test]
fn the_long_run_of_a_finite_chain_is_exact_however_rare_or_stiff() {
    let switches = "molecule A, B  init 2000 * A  rule a: A -> B at 3e6  rule b: B -> A at 1e6";
    assert!(!assert_steady(switches, "B", 1500.0));
    assert_steady(switches, "A == 0", 0.75_f64.powi(2000));
    let stiff = "molecule A, B, C  init 20 * A  rule ab: A -> B at 1e12  rule ba: B -> A at 1e12
        rule bc: B -> C at 1e-6  rule cb: C -> B at 2e-6";
    assert_steady(stiff, "C", 4.0);
}

#[test]
fn closed_classes_count_by_the_chance_of_ending_in_them() {
    let model = "molecule S, A, B, C, D, E  init S
        rule a: S -> A at 1  rule c: S -> C at 2  rule e: S -> E at 5
        rule ab: A -> B at 1  rule ba: B -> A at 3  rule cd: C -> D at 1  rule dc: D -> C at 1";
    assert_steady(model, "B + 10 * D + 100 * E", (0.25 + 2.0 * 5.0 + 500.0) / 8.0);
    assert_steady(model, "S", 0.0);
    assert_steady(&ruin(30, 1000, 1.0), "X", 30.0);
}

#[test]
fn an_endless_chain_is_cut_where_the_answer_has_settled() {
    assert!(assert_steady(QUEUE, "X", 20.0));
    assert_steady(QUEUE, "X == 100", poisson(20.0, 100));
    assert_steady(&QUEUE.replace("at 10", "at 3000"), "(X - 6000)^2", 6000.0);
    let bursts = QUEUE.replace("0 -> X at 10", "0 -> binomial(9, 0.5) * X at 1");
    assert_steady(&bursts, "X", 9.0);
    // The states at the horizon cannot get back before it, because they must go further first.
    let stages = "molecule A, B  init void  rule a in top: 0 -> A at 2
        rule b: A -> 2 B at 1  rule c: B -> 0 at 1";
    assert_steady(stages, "B", 4.0);
    // A slow choice between two endless classes.
    let choice = "molecule S, L, H, X  init S  rule l: S -> L at 3e-9  rule h: S -> H at 1e-9
        rule come in top: 0 -> X law 1 + 8 * H  rule go: X -> 0 at 1";
    assert_steady(choice, "X", 3.0);
}

#[test]
fn a_far_dead_end_is_not_overlooked() {
    let logistic = "molecule X  init 5000 * X
        rule birth: X -> 2 X law 2 * X * (1 - X / 10000)  rule death: X -> 0 at 1";
    assert_steady(logistic, "X", 0.0);
}

#[test]
fn a_chain_that_does_not_settle_is_refused() {
    let birth = "molecule X  init void  rule r in top: 0 -> X at 1";
    let walk = format!("{birth}  rule back: X -> 0 law 1");
    let stiff = format!(
        "{birth}  molecule A  rule a in top: 0 -> A law 1e15 * (A == 0)
        rule b: A -> 0 at 1e15"
    );
    let switch = format!(
        "{QUEUE}  molecule A  rule on in top: 0 -> A law 1e-12 * (A == 0)
        rule grow: A -> A + X law X + 1"
    );
    for model in [birth, &walk, &stiff, &switch, BRANCHING] {
        assert_has(&long_run(model, "X == 0").err().unwrap(), "does not settle");
    }
    assert_has(&long_run(QUEUE, "X + time").err().unwrap(), "no `time`");
}

#[test]
fn waiting_times_meet_their_closed_forms() {
    let decay = "molecule X  init 4 * X  rule r: X -> 0 at 2";
    assert_wait(decay, "stuck", 25.0 / 24.0);
    assert_wait(decay, "X == 4", 0.0);
    assert_wait(&ruin(30, 1000, 1.0), "stuck", 30.0 * 970.0 / 2.0);
    let stiff = "molecule A, B, C  init A
        rule ab: A -> B at 1e6  rule ba: B -> A at 1e6  rule bc: B -> C at 1e-3";
    assert_wait(stiff, "C == 1", 2000.000001);
    // To get from n to n + 1 takes P(X <= n) / (10 P(X = n)) in the stationary distribution.
    let up = |n| (0..=n).map(|it| poisson(20.0, it)).sum::<f64>() / (10.0 * poisson(20.0, n));
    assert_wait(QUEUE, "X == 150", (0..150).map(up).sum());
}

#[test]
fn a_wait_is_infinite_if_the_goal_can_be_missed_however_rarely() {
    assert_wait(&ruin(1, 1500, 0.5), "X == 0", f64::INFINITY);
    assert_wait(&ruin(1, 4, 1.0), "X == 9", f64::INFINITY);
    assert_wait(BRANCHING, "X == 9000", f64::INFINITY);
}

#[test]
fn a_wait_in_an_endless_chain_is_given_only_if_it_settles() {
    let dying = BRANCHING.replace("at 2", "at 0.5");
    assert_wait(&dying, "X == 0", 2.0 * 2_f64.ln());
    assert!(waiting(&dying, "X == 0").unwrap().cut_at.is_some());
    for births in ["at 1", "at 2"] {
        let refusal = waiting(&BRANCHING.replace("at 2", births), "X == 0").unwrap_err();
        assert_has(&refusal, "does not settle");
    }
}

#[test]
fn the_graph_alone_gives_a_chance_of_0_or_1() {
    let trajectory = begin(&ruin(1, 900, 1.0));
    for (condition, by, expected) in [("stuck", None, "1"), ("X == 901", Some(1e9), "0")] {
        let only_searches = &mut |progress: Progress| progress.stage == Stage::Searching;
        let found =
            chance(search(&trajectory, 9999), goal(&trajectory, condition), by, only_searches);
        assert_eq!(found.unwrap().to_string(), expected);
    }
}

#[test]
fn a_search_stops_when_its_lower_bound_has_stopped_moving() {
    let found = bounds(&BRANCHING.replace("init X", "init 2 * X"), "X == 0", None, 300_000);
    assert!((found.least - 0.25).abs() < 1e-12 && found.most > 1.0 - 1e-12, "{found:?}");
    assert_has(&found.gap.unwrap(), "the lower bound did not move");
}

/// Returns the largest relative error that iteration admits to, if it gives a result.
fn compare_solvers(model: &str, condition: &str) -> Option<f64> {
    let trajectory = begin(model);
    let goal = Some(goal(&trajectory, condition));
    let mut space = Space::timeless(search(&trajectory, 9999), goal, Tails::Near).unwrap();
    while space.expand_next(&mut |_| true).unwrap().is_some() {}
    let components = Components::of_all(&space);
    let chain = components.subchain(components.iter().max_by_key(|it| it.len()).unwrap());
    let entering: Vec<_> = (0..chain.states()).map(|state| f64::from(state == 0)).collect();
    let right = eliminate(&chain, &entering, PATIENT, &mut |_| true).unwrap().unwrap().times;
    let found = iterate(&chain, &entering, PRECISION, &mut |_| Ok(())).unwrap()?;
    let excess =
        |(time, right): (&f64, &f64)| ((time - right).abs() - found.rounding * right).max(0.0);
    let misplaced = found.times.iter().zip(&right).map(excess).sum::<f64>();
    assert!(misplaced <= found.misplaced * right.iter().sum::<f64>(), "{misplaced}");
    Some(found.rounding + found.misplaced)
}

#[test]
fn iteration_agrees_with_elimination_within_the_error_that_it_claims() {
    let model = |fast: &str| {
        format!(
            "molecule A, B, C, D  init 16 * A  rule ab: A -> B at {fast}  rule bc: B -> C at {fast}
             rule ca: C -> A at {fast}  rule cd: C -> D at 1  rule da: D -> A at 1"
        )
    };
    for fast in ["2", "1e3"] {
        assert!(compare_solvers(&model(fast), "D == 9").unwrap() < 1e-11);
    }
    // Iteration may decline a chain as stiff as these, but a result must still be within its error.
    for fast in ["1e7", "1e11", "1e15"] {
        compare_solvers(&model(fast), "D == 9");
    }
}
