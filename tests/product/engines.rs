//! Tests that `--engine` changes how steps are taken, and nothing else.

use crate::harness::{Folder, assert_has, run};

#[test]
fn both_engines_print_the_same_rows_trace_and_snapshot() {
    for model in ["vilar", "colony --set cells=50", "rhythm"] {
        let [plain, auto] = ["plain", "auto"].map(|engine| {
            let folder = Folder::new();
            let line = format!("run {model} --steps 500 --seed 1 --engine {engine}");
            let rows = folder.run(&format!("{line} --trace t.csv")).ok();
            folder.run(&format!("{line} --save s.ron")).ok();
            [rows, folder.read("t.csv"), folder.read("s.ron")]
        });
        assert_eq!(plain, auto, "{model}");
        assert!(auto[1].lines().count() >= 500, "the trace of {model} has every step");
    }
}

#[test]
fn coverage_gives_the_share_of_each_path() {
    let coverage = |options: &str| {
        let output = run(&format!("run vilar --steps 20000 --seed 1 --coverage {options}"));
        output.out + &output.err
    };
    assert_has(&coverage("--engine plain"), "Steps by path: plain 100%, local 0%, cached 0%.");
    assert_has(&coverage(""), "cached >99.9%");
}
