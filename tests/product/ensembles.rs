//! Many runs: their statistics, their independence of threads, and shards.

use crate::harness::{Folder, Table, assert_has, run};

const ENSEMBLE: &str = "run traffic --set cells=20 --until 2 --samples 4 --seed 5 --runs 700";

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let outputs = [1, 2, 7].map(|threads| run(&format!("{ENSEMBLE} --threads {threads}")).ok());
    assert!(outputs[0].starts_with("time,free-mean,free-sd,empty-mean,empty-sd\n"));
    assert!(outputs.iter().all(|output| *output == outputs[0]));
}

#[test]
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
fn shards_merge_to_the_whole() {
    let folder = Folder::new();
    for index in 1..=3 {
        folder.write(
            &format!("{index}.json"),
            folder.run(&format!("{ENSEMBLE} --shard {index}/3")).ok(),
        );
    }
    let (merged, whole): (Table, Table) =
        (folder.run("merge 3.json 1.json 2.json").table(), run(ENSEMBLE).table());
    assert_eq!((&merged.header, merged.rows.len()), (&whole.header, 5));
    assert!(
        merged
            .rows
            .concat()
            .iter()
            .zip(whole.rows.concat())
            .all(|(ours, theirs)| (ours - theirs).abs() < 1e-11)
    );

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
fn a_plot_has_axes_a_legend_and_the_spread() {
    let folder = Folder::new();
    folder.run(&format!("{ENSEMBLE} --plot p.svg")).ok();
    let svg = folder.read("p.svg");
    for part in ["\ntime\n", "mean ± standard deviation", "\nfree\n", "\nempty\n"] {
        assert_has(&svg, part);
    }
    assert_eq!(svg.matches("<polygon").count(), 2);
}
