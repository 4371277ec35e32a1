//! Outside references, which are not part of the project. `.ci/run` runs these when `../shared` has
//! them.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::harness::{Folder, MODES, Table, in_project};

fn read(name: &str) -> String {
    std::fs::read_to_string(in_project(&format!("../shared/{name}"))).unwrap()
}

#[test]
#[ignore = "needs ../shared"]
fn every_conformance_case_holds_in_every_mode() {
    let cases: Vec<Value> = serde_json::from_str(&read("conformance.json")).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let model = case["model"].as_str().unwrap();
        let (definitions, _) = model.split_once("init ").unwrap();
        let classes = |successors: &Value| {
            let mut rates = BTreeMap::<String, f64>::new();
            for successor in successors.as_array().unwrap() {
                let again = branescope::Model::parse(&format!(
                    "{definitions}init {}",
                    successor["term"].as_str().unwrap()
                ))
                .unwrap();
                let term = branescope::Simulation::new(&again, branescope::Options::seeded(1))
                    .unwrap()
                    .term()
                    .unwrap();
                *rates.entry(term).or_default() += successor["rate"].as_f64().unwrap();
            }
            rates
        };
        for mode in MODES {
            let output = Folder::with(model)
                .run(&format!("inspect m.brane --successors --format json --sharing {mode}"));
            if mode == "flat" && model.contains("1e12") {
                output.fails(1, "limit of 5000000 species");
            } else {
                assert_eq!(
                    classes(&output.json()["successors"]),
                    classes(&case["successors"]),
                    "{} in {mode}",
                    case["name"]
                );
            }
        }
    }
}

/// The suite allows a correct simulator to miss now and then, but not at one point under two seeds.
#[test]
#[ignore = "needs ../shared"]
fn the_stochastic_test_suite_passes() {
    const RUNS: f64 = 10_000.0;
    for case in ["00001", "00004", "00020", "00030", "00037"] {
        let folder = Folder::with(read(&format!("dsmts/{case}.brane")));
        let expected = Table::parse(&read(&format!("dsmts/{case}-results.csv")));
        let [one, other] = [1, 2].map(|seed| {
            let actual = folder
                .run(&format!("run m.brane --until 50 --samples 50 --runs {RUNS} --seed {seed}"))
                .table();
            assert_eq!(actual.column("time"), expected.column("time"));
            let mut misses = Vec::new();
            for name in expected.header.iter().filter_map(|column| column.strip_suffix("-mean")) {
                let moments = |table: &Table| {
                    table
                        .column(&format!("{name}-mean"))
                        .into_iter()
                        .zip(table.column(&format!("{name}-sd")))
                };
                for (time, ((mean, sd), (mu, sigma))) in
                    moments(&actual).zip(moments(&expected)).enumerate().skip(1)
                {
                    let z = RUNS.sqrt() * (mean - mu) / sigma;
                    let y = (RUNS / 2.0).sqrt() * ((sd / sigma).powi(2) - 1.0);
                    misses.extend(
                        (z.abs() >= 3.0 || y.abs() >= 5.0).then(|| (name.to_owned(), time)),
                    );
                }
            }
            println!("{case}, seed {seed}: misses {misses:?}");
            misses
        });
        assert!(
            one.len().max(other.len()) <= 5 && one.iter().all(|miss| !other.contains(miss)),
            "{case}: {one:?} and {other:?}"
        );
    }
}
