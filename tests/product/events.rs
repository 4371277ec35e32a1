//! Tests ensembles of models with events against closed forms.

use crate::harness::{Folder, Table};

const RUNS: f64 = 2000.0;

fn ensemble(model: &str, until: f64, samples: u32) -> Table {
    let line = format!("run m.brane --until {until} --samples {samples} --runs {RUNS} --seed 1");
    Folder::with(format!("molecule A, B  observe a = A  observe b = B  {model}")).run(&line).table()
}

fn assert_mean(table: &Table, name: &str, expected: f64) {
    let (mean, sd) = (table.last(&format!("{name}-mean")), table.last(&format!("{name}-sd")));
    assert!((mean - expected).abs() < 4.0 * sd / RUNS.sqrt(), "{mean} is not {expected}");
}

#[test]
fn a_dose_after_the_last_reaction_decays_from_its_own_time() {
    let table = ensemble("init A  rule r: A -> 0 at 1  event dose at 50: add 100 * A", 51.0, 51);
    assert_eq!(table.column("a-mean")[49..51], [0.0, 100.0]);
    assert_mean(&table, "a", 100.0 / std::f64::consts::E);
}

#[test]
fn repeated_doses_sum_to_a_geometric_series() {
    let model = "init void  rule r: A -> 0 at 0.5  event dose at 0 every 1: add 20 * A";
    let expected = (0..5).map(|dose| 20.0 * (-0.5 * (4.5 - f64::from(dose))).exp()).sum();
    assert_mean(&ensemble(model, 4.5, 1), "a", expected);
}

#[test]
fn a_refill_at_zero_makes_a_poisson_process() {
    let table = ensemble("init A  rule r: A -> B at 2  event refill when A == 0: add A", 10.0, 5);
    assert_eq!(table.column("a-mean"), [1.0; 6]);
    assert_mean(&table, "b", 20.0);
    assert!((table.last("b-sd") - 20_f64.sqrt()).abs() < 0.3);
}

#[test]
fn a_wash_leaves_what_had_reacted_by_then() {
    let model = "init 50 * A  rule r: A -> B at 1  event wash at 0.5: remove A";
    assert_mean(&ensemble(model, 9.0, 1), "b", 50.0 * (1.0 - (-0.5_f64).exp()));
}
