//! Tests of `run --sweep`.

use serde_json::json;

use crate::harness::{Folder, assert_has, run};

const DECAY: &str = "param n = 10 rate k = 1 molecule A init n * A, !react_k(out: A -> 0)[]
                     observe a = count(A)";
const RUN: &str = "run m.brane --until 1 --samples 2 --seed 3";
const GRID: &str = "--sweep n=20,1e3 --sweep k=0.5,2,0";

#[test]
fn a_points_rows_are_those_of_the_run_with_set() {
    let folder = Folder::with(DECAY);
    for options in ["", "--run-index 4 --each-run", "--runs 5", "--runs 3 --each-run"] {
        let header = folder.run(&format!("{RUN} {options}")).ok();
        let mut expected = format!("n,k,{}\n", header.lines().next().unwrap());
        for (n, k) in [20, 1000].into_iter().flat_map(|n| [0.5, 2.0, 0.0].map(|k| (n, k))) {
            let rows = folder.run(&format!("{RUN} {options} --set n={n} --set k={k}")).ok();
            expected.extend(rows.lines().skip(1).map(|row| format!("{n},{k},{row}\n")));
        }
        for threads in [1, 5] {
            let swept = folder.run(&format!("{RUN} {options} {GRID} --threads {threads}"));
            assert_eq!(swept.ok(), expected);
        }
    }
}

#[test]
fn the_means_follow_the_swept_rate() {
    let line = "run m.brane --until 1 --samples 1 --seed 1 --runs 100 --set n=100 --sweep k=0.5,2";
    let means = Folder::with(DECAY).run(line).table().column("a-mean");
    for (mean, rate) in [(means[1], 0.5_f64), (means[3], 2.0)] {
        assert!((mean - 100.0 * (-rate).exp()).abs() < 2.0, "{means:?}");
    }
}

#[test]
fn points_share_a_random_seed_and_a_model_from_standard_input() {
    let folder = Folder::new();
    let command = folder.command("run - --until 1 --samples 2 --sweep n=1000,1000 --format json");
    let output = assert_cmd::Command::from_std(command).write_stdin(DECAY).output().unwrap();
    let json = crate::harness::Output::from(output).json();
    let rows = json["rows"].as_array().unwrap();
    assert_eq!((rows.len(), &rows[..3]), (6, &rows[3..]));
    assert_eq!(
        json!([json["sweeps"], json["columns"], json["runs_by_point"]]),
        json!([["n=1000,1000"], ["n", "time", "a"], [1, 1]])
    );
}

#[test]
fn a_sweep_from_a_snapshot_changes_only_the_future() {
    let folder = Folder::with(DECAY);
    folder.run("run m.brane --set n=1000 --seed 1 --until 0.6 --save s.ron").ok();
    let line = "run s.ron --until 2 --samples 4 --runs 3";
    let swept = folder.run(&format!("{line} --sweep k=0,3")).table().column("a-mean");
    let set = |k| folder.run(&format!("{line} --set k={k}")).table().column("a-mean");
    assert_eq!(swept, [set(0), set(3)].concat());
    assert!(swept[..2] == swept[5..7] && swept[4] > 10.0 * swept[9], "{swept:?}");
}

#[test]
fn a_sweeps_shards_merge_to_the_whole() {
    let folder = Folder::with(DECAY);
    for (runs, shards) in [(1, 4), (1, 8), (5, 4), (5, 9)] {
        let line = format!("{RUN} {GRID} --runs {runs}");
        assert_eq!(folder.merged(&line, shards).ok(), folder.run(&line).ok());
    }
    let other = format!("{RUN} {} --runs 5 --shard 2/9", GRID.replace("1e3", "99"));
    folder.write("2.json", folder.run(&other).ok());
    folder.run("merge 1.json 2.json").fails(1, "another sweep");
}

#[test]
fn a_bad_sweep_is_refused_before_any_run() {
    let folder = Folder::with(DECAY);
    let wide = |name| format!("--sweep {name}={}", ["1"; 1001].join(","));
    for (options, status, reason) in [
        ("--sweep k", 2, "write NAME=LIST"),
        ("--sweep k=1,,2", 2, "is not a number"),
        ("--sweep k=1 --sweep k=2", 2, "`k` is swept twice"),
        ("--sweep k=1,2 --save s.ron", 2, "cannot be used with"),
        (&format!("{} {}", wide("k"), wide("n")), 2, "limit of 1000000 points"),
        ("--sweep kk=1,2", 1, "did you mean `k`?"),
        ("--sweep n=1,2.5 --sweep k=1,2", 1, "this is at n=2.5, k=1 of the sweep"),
        ("--sweep k=1,-1", 1, "this is at k=-1 of the sweep"),
    ] {
        assert_eq!(folder.run(&format!("{RUN} {options}")).fails(status, reason).out, "");
    }
    folder.run(&format!("{RUN} --sweep k=1 --set k=2")).fails(0, "--set has no effect on `k`");
}

#[test]
fn a_point_that_passes_a_limit_is_named_and_the_earlier_ones_are_kept() {
    let folder = Folder::with("rate k = 1 init !drip_k(@v)[] observe v = count(@v)");
    let line = format!("{RUN} --sharing flat --max-species 9 --runs 2 --sweep k=0,1000,0");
    let output = folder.run(&line).fails(1, "`--set k=1000 --run-index 0` opens it");
    assert_has(&output.err, "2 finished runs: 1 of 3 points in full");
    assert_eq!(output.out, "k,time,v-mean,v-sd\n0,0,0,0\n0,0.5,0,0\n0,1,0,0\n");
}

#[test]
fn coverage_is_given_for_each_point() {
    let said = run("run paper --sweep n=1,0 --seed 1 --coverage").err;
    let (first, second) = said.split_once("at n=0:").unwrap();
    assert_has(first, "Every channel that is meant to fire has fired");
    assert_has(second, "Never fired");
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_finished_points() {
    let folder =
        Folder::with("rate k = 1 molecule A init !react_k(out: 0 -> A)[] observe a = count(A)");
    let line = format!("{RUN} --runs 4 --sweep k=1,2");
    let output = folder.signalled(&format!("{line},1e15 --plot p.svg"), 7, "INT");
    let output = output.fails(130, "8 finished runs: 2 of 3 points in full");
    assert_eq!(output.out, folder.run(&line).ok());
    assert_has(&folder.read("p.svg"), "\nk=2\n");
}
