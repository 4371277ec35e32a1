//! Tests of ensembles: their statistics, their independence of the number of threads, and their
//! shards.

use serde_json::json;

use crate::harness::{Folder, assert_has, in_project, run};

const ENSEMBLE: &str = "run traffic --set cells=20 --until 2 --samples 4 --seed 5 --runs 700";

#[test]
#[ignore = "long"]
fn the_result_does_not_depend_on_the_threads() {
    let outputs = [1, 2, 7].map(|threads| run(&format!("{ENSEMBLE} --threads {threads}")).ok());
    assert!(outputs[0].starts_with("time,free-mean,free-sd,empty-mean,empty-sd\n"));
    assert!(outputs.iter().all(|output| *output == outputs[0]));
}

#[test]
#[ignore = "long"]
fn the_statistics_are_those_of_the_runs_and_each_run_can_be_opened() {
    let (summary, each) = (run(ENSEMBLE).table(), run(&format!("{ENSEMBLE} --each-run")).table());
    let finals: Vec<_> = each.column("free").into_iter().skip(4).step_by(5).collect();
    let mean = finals.iter().sum::<f64>() / 700.0;
    let deviation = (finals.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 699.0).sqrt();
    assert!(
        (summary.last("free-mean") - mean).abs() < 1e-11
            && (summary.last("free-sd") - deviation).abs() < 1e-11
    );
    for index in [0, 1, 613] {
        let options = format!("traffic --set cells=20 --seed 5 --run-index {index}");
        let alone = run(&format!("run {options} --until 2 --samples 4")).table();
        assert_eq!(alone.column("free"), each.column("free")[5 * index..5 * index + 5]);
        let said = run(&format!("{options} --batch -x 'goto t=2' -x 'print free'")).ok();
        assert_eq!(said.lines().last().unwrap().parse(), Ok(finals[index]));
    }
}

#[test]
fn runs_from_a_snapshot_share_its_past_and_not_its_future() {
    let folder = Folder::new();
    folder.run("run traffic --set cells=200 --seed 1 --until 1 --save s.ron").ok();
    let spread = folder.run("run s.ron --until 2 --samples 4 --runs 20").table().column("free-sd");
    assert!(spread[..2] == [0.0, 0.0] && spread[3] > 0.0, "{spread:?}");
}

#[test]
#[ignore = "long"]
fn shards_merge_to_the_whole() {
    let folder = Folder::new();
    for index in 1..=3 {
        folder.write(
            &format!("{index}.json"),
            folder.run(&format!("{ENSEMBLE} --shard {index}/3")).ok(),
        );
    }
    for format in ["csv", "json"] {
        assert_eq!(
            folder.run(&format!("merge 3.json 1.json 2.json --format {format}")).ok(),
            run(&format!("{ENSEMBLE} --format {format}")).ok()
        );
    }

    folder.run("merge 1.json 3.json").fails(1, "missing from the shards: 2/3");
    folder.run("merge 1.json 2.json 2.json 3.json").fails(1, "shard 2/3 is repeated");
    for (usual, other, reason) in [
        ("--seed 5", "--seed 6", "another seed"),
        ("--samples 4", "--samples 5", "another time grid"),
        ("cells=20", "cells=21", "another model"),
        ("traffic", "crowd", "another model"),
        ("--runs 700", "--runs 9", "another number of runs"),
    ] {
        folder.write(
            "other.json",
            folder.run(&format!("{} --shard 2/3", ENSEMBLE.replace(usual, other))).ok(),
        );
        folder.run("merge 1.json other.json 3.json").fails(1, reason);
    }
    folder.write("cut.json", &folder.read("2.json")[..300]);
    folder.run("merge 1.json cut.json 3.json").fails(1, "`cut.json` is not a whole result");
}

#[test]
fn means_and_deviations_are_right_at_every_count() {
    for power in [12, 15, 18] {
        let folder = Folder::with(format!(
            "rate k = 1e-{} molecule A, B init 1e{power} * A, !react_k(out: A -> B)[]
             observe a = count(A) observe b = count(B)",
            power - 1
        ));
        let line = "run m.brane --until 1 --samples 1 --runs 1000 --seed 1";
        let whole = folder.run(line).ok();
        let last: Vec<_> = whole.lines().last().unwrap().split(',').collect();
        let thousandths = |mean: &str| {
            let (whole, fraction) = mean.split_once('.').unwrap_or((mean, ""));
            format!("{whole}{fraction:0<3}").parse::<u128>().unwrap()
        };
        // B gains what A loses, which is a Poisson number with mean 10.
        assert_eq!(thousandths(last[1]) + thousandths(last[3]), 10_u128.pow(power + 3));
        assert_eq!(last[2], last[4]);
        assert!(thousandths(last[3]).abs_diff(10_000) < 400, "{whole}");
        assert!((last[2].parse::<f64>().unwrap() - 10_f64.sqrt()).abs() < 0.3, "{whole}");
        assert_has(&folder.run(&format!("{line} --format json")).ok(), &last[1..].join(","));
        assert_eq!(folder.merged(line, 3).ok(), whole);
    }
}

#[test]
fn undefined_values_are_left_out_and_counted() {
    let folder = Folder::with(
        "rate k = 1 molecule A init A, !react_k(out: A -> 0)[]
         observe a = count(A) observe one = count(A) / count(A) observe inverse = 1 / count(A)",
    );
    let line = "run m.brane --until 1 --samples 1 --runs 100 --seed 1";
    let output = folder.run(line);
    let (said, table) = (output.err.clone(), output.table());
    let gone = (100.0 - 100.0 * table.last("a-mean")).round() as u64;
    assert_has(&said, &format!("`one` is undefined in {gone} runs, in 1 row"));
    assert_eq!([table.last("one-mean"), table.last("one-sd")], [1.0, 0.0]);
    assert_eq!(table.last("inverse-mean"), f64::INFINITY);
    let json = folder.run(&format!("{line} --format json")).json();
    assert_eq!(json["undefined"], json!({"one": [0, gone]}));
    let merged = folder.merged(line, 7);
    assert_eq!((merged.err, merged.out), (said, folder.run(line).ok()));
}

#[test]
fn json_has_what_it_takes_to_run_again() {
    let json =
        run("run traffic --set cells=9 --seed 4 --run-index 3 --until 2 --samples 1 --format json")
            .json();
    let fields = ["version", "settings", "seed", "run", "runs", "until", "samples", "steps"];
    assert_eq!(
        json!(fields.map(|field| &json[field])),
        json!([env!("CARGO_PKG_VERSION"), ["cells=9"], 4, 3, 1, 2.0, 1, null])
    );
}

#[test]
fn shards_from_a_snapshot_are_known_by_its_state() {
    let folder = Folder::new();
    let start = "traffic --set cells=20 --seed 1 --batch -x 'step 5'";
    folder.run(&format!("{start} -x 'save s.ron' -x 'watch free' -x 'save noted.ron'")).ok();
    folder.run(&format!("{start} -x 'set give = 7' -x 'save other.ron'")).ok();
    let line = |file| format!("run {file}.ron --until 2 --samples 2 --runs 9 --seed 1");
    for (file, index) in [("s", 1), ("noted", 2), ("other", 2)] {
        let shard = folder.run(&format!("{} --shard {index}/2", line(file))).ok();
        folder.write(&format!("{file}.json"), shard);
    }
    assert_eq!(folder.run("merge s.json noted.json").ok(), folder.run(&line("s")).ok());
    folder.run("merge s.json other.json").fails(1, "another saved state");
}

#[test]
fn shards_of_each_run_keep_every_row_and_the_statistics_for_a_plot() {
    let (folder, line) = (Folder::new(), "run dosing --until 2 --samples 2 --runs 5 --seed 1");
    for (file, options) in [("1", "1/2 --each-run"), ("2", "2/2 --each-run"), ("plain", "2/2")] {
        folder.write(file, folder.run(&format!("{line} --shard {options}")).ok());
    }
    assert_eq!(
        folder.run("merge 1 2 --plot merged.svg").ok(),
        folder.run(&format!("{line} --each-run --plot whole.svg")).ok()
    );
    assert_eq!(folder.read("merged.svg"), folder.read("whole.svg"));
    folder.run("merge 1 plain").fails(1, "another --each-run");
}

/// The fixtures are the two halves of one ensemble, stored in each shard format.
#[test]
fn shards_of_every_format_merge() {
    let folder = Folder::new();
    for name in ["v1-1", "v1-2", "v2-1", "v2-2"] {
        let path = in_project(&format!("tests/fixtures/shard-{name}.json"));
        folder.write(name, std::fs::read(path).unwrap());
    }
    let released = crate::harness::Table::parse(include_str!("../fixtures/shard-merged.csv"));
    for pair in ["v1-1 v1-2", "v2-1 v2-2", "v1-1 v2-2"] {
        let merged = folder.run(&format!("merge {pair}")).table();
        assert_eq!((&merged.header, merged.rows.len()), (&released.header, 3));
        for (ours, theirs) in merged.rows.concat().iter().zip(released.rows.concat()) {
            assert!((ours - theirs).abs() < 1e-13, "{pair}: {ours} is not {theirs}");
        }
    }
    for (file, from, to, reason) in [
        ("v2-2", r#""version":2"#, r#""version":4"#, "from a newer branescope"),
        ("v2-2", r#""runs":10"#, r#""runs":0"#, "inconsistent"),
        ("v2-2", r#""sum":"0""#, r#""sum":"0","undefined":99"#, "inconsistent"),
        ("v2-2", r#""sum":"0""#, r#""sum":"1/2^4000000000""#, "not of the form"),
        ("v1-2", r#""runs":5"#, r#""runs":0"#, "inconsistent"),
    ] {
        folder.write("bad", folder.read(file).replace(from, to));
        folder.run("merge v2-1 bad").fails(1, reason);
    }
    folder.write("large", folder.read("v1-2").replace(r#""sum":100.0"#, r#""sum":1e18"#));
    assert_has(&folder.run("merge v1-1 large").err, "warning: shards in format 1 round counts");
}

#[cfg(unix)]
#[test]
fn ctrl_c_gives_the_first_runs_and_says_how_many() {
    let line = "run traffic --set cells=5 --until 1 --samples 1 --seed 1 --each-run";
    let output = Folder::new().signalled(&format!("{line} --runs 1e9 --threads 8"), 200, "INT");
    let runs = output.out.lines().count() / 2;
    let output = output.fails(130, &format!("the result is that of {runs} finished runs"));
    assert_eq!(output.out, run(&format!("{line} --runs {runs}")).ok());
}
