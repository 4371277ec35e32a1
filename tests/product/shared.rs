//! Tests against outside references, which are not part of the project. They are ignored by default,
//! and `.ci/run` runs them if it finds the files.

use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;
use std::path::PathBuf;

use branescope::{Model, Options, Simulation};
use serde_json::Value;

use crate::harness::{Folder, MODES, Table, in_project};

/// The cases of the Discrete Stochastic Model Test Suite that are also written as brane models.
const BRANE_CASES: [&str; 5] = ["00001", "00004", "00020", "00030", "00037"];
/// A correct simulator fails a test of the suite with at most this probability, as long as the test
/// makes no more than `MOST_COMPARISONS`.
const FALSE_ALARM: f64 = 0.01;
const MOST_COMPARISONS: usize = 6000;

fn read(name: &str) -> String {
    std::fs::read_to_string(in_project(&format!("../shared/{name}"))).unwrap()
}

#[test]
#[ignore = "needs ../shared"]
fn every_conformance_case_holds_in_every_mode() {
    let cases = ["conformance.json", "conformance-rules.json"]
        .map(|name| serde_json::from_str::<Vec<Value>>(&read(name)).unwrap());
    assert!(cases.iter().all(|cases| !cases.is_empty()));
    for case in cases.concat() {
        let model = case["model"].as_str().unwrap();
        let (definitions, _) = model.split_once("init ").unwrap();
        let classes = |successors: &Value| {
            let mut rates = BTreeMap::<String, f64>::new();
            for successor in successors.as_array().unwrap() {
                let again = Model::parse(&format!(
                    "{definitions}init {}",
                    successor["term"].as_str().unwrap()
                ))
                .unwrap();
                let term = Simulation::new(&again, Options::seeded(1)).unwrap().term().unwrap();
                *rates.entry(term).or_default() += successor["rate"].as_f64().unwrap();
            }
            // A probability times a rate may differ in its last digit.
            rates.into_iter().map(|(term, rate)| (term, format!("{rate:.12e}"))).collect::<Vec<_>>()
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

#[test]
#[ignore = "needs ../shared"]
fn the_stochastic_test_suite_passes() {
    assert_all_pass(BRANE_CASES.map(|case| Case {
        name: case.to_owned(),
        model: read(&format!("dsmts/{case}.brane")),
        expected: Table::parse(&read(&format!("dsmts/{case}-results.csv"))),
    }));
}

#[test]
#[ignore = "needs ../shared"]
fn the_whole_stochastic_test_suite_passes() {
    assert_all_pass((1..=39).map(Case::from_sbml));
}

#[test]
#[ignore = "needs ../shared"]
fn the_stochastic_test_suite_fails_a_rate_that_is_1_percent_too_high() {
    for setting in ["Alpha=1.01", "Mu=0.101"] {
        let scores = Case::from_sbml(20).scores(&format!("--set {setting}"));
        assert!(scores.iter().any(|&(_, score)| is_miss(score)), "{setting}: {scores:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_master_equation_gives_the_suites_tables() {
    for case in BRANE_CASES {
        let expected = Table::parse(&read(&format!("dsmts/{case}-results.csv")));
        let folder = Folder::with(read(&format!("dsmts/{case}.brane")));
        let actual = folder.run("run m.brane --exact --until 50 --samples 50").table();
        assert!(expected.header.len() > 2);
        for name in &expected.header {
            for (ours, theirs) in actual.column(name).into_iter().zip(expected.column(name)) {
                assert!(
                    (ours - theirs).abs() <= 1e-5 * theirs.max(1.0),
                    "{case}, {name}: {ours}, not {theirs}"
                );
            }
        }
    }
}

/// A model of the suite, with its true means and deviations at the times 0 to 50.
struct Case {
    name: String,
    model: String,
    expected: Table,
}

impl Case {
    fn from_sbml(number: u32) -> Self {
        let name = format!("{number:05}");
        let model = read(&format!("sbml/dsmts/{name}-sbml-l3v1.xml"));
        let expected = Table::parse(&read(&format!("sbml/dsmts/{name}-results.csv")));
        Self { name, model, expected }
    }

    /// As many runs as ten million steps allow, within limits. At the upper limit, an error of 1% in
    /// a mean of 10 molecules is six standard errors.
    fn runs(&self) -> u64 {
        let model = Model::parse(&self.model).unwrap();
        let mut trial = Simulation::new(&model, Options::seeded(1)).unwrap();
        trial.run_until(50.0).unwrap();
        (10_000_000 / trial.steps()).clamp(1000, 40_000)
    }

    /// Takes one fixed sample, and compares the mean and the variance of each observable at each time.
    fn scores(&self, options: &str) -> Vec<(String, f64)> {
        let runs = self.runs();
        let line = format!("run m.brane --until 50 --samples 50 --runs {runs} --seed 1 --each-run");
        let sample = Folder::with(&self.model).run(&format!("{line} {options}")).table();
        let times = self.expected.column("time");
        assert_eq!(sample.column("time"), times.repeat(runs as usize));
        let mut scores = Vec::new();
        for name in self.expected.header.iter().filter_map(|column| column.strip_suffix("-mean")) {
            let all_values = sample.column(name);
            let [means, sds] =
                ["mean", "sd"].map(|it| self.expected.column(&format!("{name}-{it}")));
            for (time, (mean, sd)) in means.into_iter().zip(sds).enumerate() {
                let errors = all_values[time..].iter().step_by(times.len()).map(|it| it - mean);
                let of_variance = errors.clone().map(|error| error * error - sd * sd);
                let place = format!("of {name} at {time} in case {}", self.name);
                scores.push((format!("mean {place}"), score(errors.collect())));
                scores.push((format!("variance {place}"), score(of_variance.collect())));
            }
        }
        scores
    }
}

/// A statistic that is close to standard normal if the values have an expectation of 0.
///
/// The suite's own statistics assume normal values, which a population that has nearly died out is
/// far from. This is Student's t with Hall's cubic transformation, which removes the skewness.
fn score(values: Vec<f64>) -> f64 {
    if values.iter().all(|&value| value == 0.0) {
        return 0.0;
    }
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let moment = |power| values.iter().map(|value| (value - mean).powi(power)).sum::<f64>() / count;
    let t = mean / (moment(2) / count).sqrt();
    let skew = moment(3) / moment(2).powf(1.5) / count.sqrt();
    t + skew * t * t / 3.0 + skew * skew * t.powi(3) / 27.0 + skew / 6.0
}

/// Bonferroni's correction shares the chance of a false alarm among all the comparisons, however
/// they are correlated. The threshold is about 4.8.
fn is_miss(score: f64) -> bool {
    score.is_nan() || libm::erfc(score.abs() / SQRT_2) < FALSE_ALARM / MOST_COMPARISONS as f64
}

fn assert_all_pass(cases: impl IntoIterator<Item = Case>) {
    let mut scores: Vec<_> = cases.into_iter().flat_map(|case| case.scores("")).collect();
    assert!((500..=MOST_COMPARISONS).contains(&scores.len()), "{} comparisons", scores.len());
    scores.retain(|&(_, score)| is_miss(score));
    assert!(scores.is_empty(), "{scores:?}");
}

fn outside_files(folder: &str) -> Vec<PathBuf> {
    let entries = in_project("../shared/sbml").join(folder).read_dir().unwrap();
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.extension().is_some_and(|it| it == "xml"));
    files.sort();
    assert!(!files.is_empty());
    files
}

#[test]
#[ignore = "needs ../shared"]
fn published_and_exported_files_run_and_verify() {
    for file in [outside_files("biomodels"), outside_files("exports")].concat() {
        let folder = Folder::new();
        folder.write("m.xml", std::fs::read(&file).unwrap());
        let state = folder.run("inspect m.xml --steps 5000 --seed 1 --format json").json();
        assert_eq!(state["step"], 5000, "{}", file.display());
        folder.run("verify m.xml --steps 200 --seed 1").ok();
    }
}
