//! Tests of chains with draws, traits and `when` rules, against closed forms.

use super::long_run::{assert_steady, assert_wait, poisson};
use super::*;

fn decaying(init: &str) -> String {
    format!("molecule X  init {init}  rule r: X -> 0 at 1  observe x = count(X)")
}

#[test]
fn an_exact_run_starts_from_every_outcome_of_init() {
    assert_course(&decaying("poisson(7) * X"), &[0.0, 1.0], |time| {
        let mean = 7.0 * (-time).exp();
        (mean, mean)
    });
    assert_course(&decaying("2 * X, integer(1, 6) * X"), &[0.0], |_| (5.5, 35.0 / 12.0));
    assert_chance(&decaying("poisson(7) * X"), "X == 30", Some(0.0), poisson(7.0, 30));
}

#[test]
fn each_copy_in_init_makes_its_own_draws() {
    let coins = "100 * @cell[binomial(1, 0.25) * X]";
    assert_eq!(survey(&decaying(coins), 999).states(), 101);
    for init in [coins, &format!("@tissue[{coins}]")] {
        assert_course(&decaying(init), &[0.0, 1.0], |time| {
            let chance = 0.25 * (-time).exp();
            (100.0 * chance, 100.0 * chance * (1.0 - chance))
        });
    }
    assert_course(&decaying("2 * @cell[poisson(1.5) * X]"), &[0.0], |_| (3.0, 3.0));
    // The variance of a random sum is E(N) Var(X) + Var(N) E(X)^2.
    let random_sum = decaying("integer(0, 2) * @cell[integer(0, 4) * X]");
    assert_course(&random_sum, &[0.0], |_| (2.0, 2.0 + 4.0 * 2.0 / 3.0));
    let rare = decaying("3 * @cell[binomial(1, 1e-20) * X]");
    assert_chance(&rare, "count(X) == 3", None, 1e-60);
}

#[test]
fn what_is_due_at_the_start_depends_on_each_outcome_of_init() {
    let model = "molecule X, Y  init integer(0, 3) * X  observe y = Y
        event high when X >= 2: add 10 * Y  event first at 0: add 100 * Y
        rule pair: 3 X -> Y when X == 3";
    assert_course(model, &[0.0], |_| (105.25, 221.0 / 4.0 - 5.25 * 5.25));
}

#[test]
fn an_init_that_cannot_be_listed_is_refused() {
    let refusal = |model: &str| course(model, &[0.0], DEFAULT_STATES).unwrap_err();
    assert_has(
        &refusal("trait size  init @cell{size = gamma(2, 1)}[]"),
        "`init` draws a real number with `gamma`",
    );
    assert_has(&refusal(&decaying("integer(0, 1e6) * X")), "the draws of `init` have more than");
    assert_has(&refusal(&decaying("(1 - 2 * binomial(1, 1e-9)) * X")), "`init` can have a count");
}

#[test]
fn the_long_run_and_waits_follow_traits_and_when_rules() {
    // A cell makes X up to a goal that it has drawn. Then it empties, and draws another.
    let model = "molecule X  trait goal  init @cell{goal = integer(1, 3)}[]
        rule make in @cell: 0 -> X at 2
        rule empty: @cell[$x] -> @cell{goal = integer(1, 3)}[] when $x.X >= $x.goal";
    assert_steady(model, "mean(goal per @cell)", 14.0 / 6.0);
    assert_steady(model, "count(X)", 4.0 / 6.0);
    assert_steady(model, "count(X) == 3", 0.0);
    // On average, one cycle of each other goal passes before the goal is 3.
    assert_wait(model, "count(X) == 2", (1.0 + 2.0 + 2.0) / 2.0);
    assert_wait(model, "count(X) == 3", f64::INFINITY);
}

#[test]
fn the_tails_of_draws_do_not_add_up_over_a_long_run() {
    let retry = "molecule X  init void  rule r in top: 0 -> (poisson(1) == 12) * X at 1";
    assert_wait(retry, "X == 1", 1.0 / poisson(1.0, 12));
    assert_chance(retry, "X == 1", None, 1.0);
    let capped = "molecule X  init void  rule lose: X -> 0 at 1
        rule burst in top: 0 -> min(poisson(1), 1 - X) * X at 1";
    let rise = 1.0 - poisson(1.0, 0);
    assert_steady(capped, "X", rise / (rise + 1.0));
}

#[test]
#[ignore = "long"]
fn bursts_have_a_negative_binomial_long_run() {
    let model = "molecule X  init void  rule lose: X -> 0 at 0.5
        rule burst in top: 0 -> geometric(2) * X at 1";
    assert_steady(model, "X", 4.0);
    assert_steady(model, "X == 0", 1.0 / 9.0);
}
