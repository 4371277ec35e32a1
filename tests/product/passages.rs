//! Tests of the options that choose when a run ends and reports: `--stop`, `--times` and `--each-step`.

use crate::harness::{Folder, MODES, assert_has, in_project};

const DECAY: &str =
    "param n = 5 param k = 2 molecule X init n * X rule decay: X -> 0 at k observe x = X";

/// Checks the mean of the times at which the runs stop against a closed form, given its variance.
#[track_caller]
fn assert_passage(model: &str, options: &str, mean: f64, variance: f64) {
    let table =
        Folder::with(model).run(&format!("run m.brane --runs 600 --seed 1 {options}")).table();
    assert_eq!(table.header[..3], ["run", "stopped", "time"]);
    assert_eq!(table.column("stopped"), [1.0; 600]);
    let found = table.column("time").iter().sum::<f64>() / 600.0;
    assert!(
        (found - mean).abs() < 4.0 * (variance / 600.0).sqrt(),
        "{options}: {found}, not {mean}"
    );
}

#[test]
fn mean_first_passage_times_meet_their_closed_forms() {
    // Each is a sum of exponential waits, whose rates are k times the population.
    let sum = |power| (1..=5).map(|n| (2.0 * f64::from(n)).powi(power)).sum::<f64>();
    assert_passage(DECAY, "--stop 'x == 0'", sum(-1), sum(-2));
    let birth = "init @c[] rule split: @c[$x] -> @c[$x], @c[$x] at 2";
    for mode in MODES {
        assert_passage(
            birth,
            &format!("--stop 'count(@c) > 5' --sharing {mode}"),
            sum(-1),
            sum(-2),
        );
    }
    // The threshold falls to 0 at time 1, so the time is the least of 1 and an exponential wait.
    let (once, e) = ("molecule X init 1 * @c[] rule make in @c: 0 -> X at 1", std::f64::consts::E);
    assert_passage(once, "--stop 'X >= 1 - time^2'", 1.0 - 1.0 / e, 1.0 - 2.0 / e - e.powi(-2));
}

#[test]
fn one_run_prints_its_rows_and_then_the_moment() {
    let folder = Folder::with(DECAY);
    let steps = folder.run("run m.brane --seed 1 --each-step").table();
    assert_eq!(steps.column("x"), [5.0, 4.0, 3.0, 2.0, 1.0, 0.0]);
    let line = "run m.brane --seed 1 --until 10 --samples 200";
    let mut expected = folder.run(line).table().rows;
    expected.retain(|row| row[1] > 2.0);
    expected.push(steps.rows[3].clone());
    for engine in ["plain", "auto"] {
        let stopped = folder.run(&format!("{line} --stop 'X <= 2' --engine {engine} --save s.ron"));
        assert_has(&stopped.err, "`X <= 2` holds at step 3");
        assert_eq!(stopped.table().rows, expected);
    }
    assert_eq!(folder.run("inspect s.ron --format json").json()["step"], 3);
    assert_eq!(
        folder.run("run m.brane --seed 1 --each-step --stop 'X <= 2'").table().rows,
        steps.rows[..4]
    );
    assert_eq!(folder.run("run m.brane --stop 'X == 5'").ok(), "time,x\n0,5\n");
    let never = folder.run("run m.brane --stop 'X > 5' --times 0,90");
    assert_has(&never.err, "has not held by time 90");
    assert_eq!(never.ok(), "time,x\n0,5\n90,0\n");
}

#[test]
fn a_condition_that_moves_with_time_stops_between_steps() {
    let folder = Folder::with(DECAY);
    let time = |line: &str| folder.run(&format!("run {line} --seed 1")).table().last("time");
    assert_eq!(time("m.brane --stop 'time >= 0.1 * 3'"), 0.3);
    assert_eq!(time("m.brane --stop 'time > 1e9'"), 1e9_f64.next_up());
    assert_eq!(
        folder.run("run m.brane --times 50,60,70 --stop 'time == 60'").ok(),
        "time,x\n50,0\n60,0\n"
    );
    let crossing = time("adder --set cells=3 --set make=2 --stop 'volume >= 10'");
    assert!((crossing / (10.0_f64 / 3.0).log2() - 1.0).abs() < 1e-12, "{crossing}");
    folder.run("run m.brane --stop 'sin(time)^2 + cos(time)^2 > 1.5'").fails(1, "given up");
}

#[test]
fn the_last_row_shows_the_whole_instant_unless_that_undoes_the_condition() {
    let last = |model: &str, stop: &str| {
        Folder::with(model)
            .run(&format!("run m.brane --until 99 --stop '{stop}'"))
            .table()
            .rows
            .pop()
            .unwrap()
    };
    let together = "trait due init @c{due = 1}[] observe n = count(@c)
        rule split: @c[$x] -> 2 * @c{due = time + 1}[] when time >= $x.due";
    assert_eq!(last(together, "n >= 5"), [3.0, 8.0]);
    assert_eq!(last(together, "time >= 2"), [2.0, 4.0]);
    assert_eq!(last(together, "min(due - time per @c) <= 0"), [1.0, 1.0]);
    let reset = "molecule X init void observe x = X event tick at 1 every 1: add X
        event reset when X >= 3: set X = 0";
    assert_eq!(last(reset, "x >= 3"), [3.0, 3.0]);
}

#[test]
fn a_run_that_meets_a_limit_or_a_dead_end_first_has_not_stopped() {
    let folder = Folder::with(DECAY);
    let table =
        |options: &str| folder.run(&format!("run m.brane --runs 400 --seed 1 {options}")).table();
    let cut = table("--stop 'x == 0' --until 1");
    let (share, expected) =
        (cut.column("stopped").iter().sum::<f64>() / 400.0, (1.0 - (-2.0_f64).exp()).powi(5));
    assert!((share - expected).abs() < 0.1, "{share}");
    assert!(
        cut.rows
            .iter()
            .all(|row| (row[1] == 0.0) == (row[2] == 1.0) && (row[1] == 0.0) == (row[3] > 0.0))
    );
    assert!(
        table("--stop 'x == 0' --steps 2").rows.iter().all(|row| row[1] == 0.0 && row[3] == 3.0)
    );
    assert!(table("--stop 'x > 5'").rows.iter().all(|row| row[1] == 0.0 && row[3] == 0.0));
    let full = Folder::with("init @c[] rule split: @c[$x] -> @c[$x], @c[$x] at 1")
        .run("run m.brane --sharing flat --max-species 9 --stop 'count(@c) == 0' --runs 2");
    assert_has(&full.err, "2 runs ended before the condition held");
    assert_eq!(full.table().column("stopped"), [0.0; 2]);
}

#[test]
fn sweeps_shards_and_plots_carry_first_passages() {
    let folder = Folder::with(DECAY);
    for more in [
        "--runs 5",
        "--sweep k=1:4:x2",
        "--sweep k=1,2 --runs 3 --until 1",
        "--runs 3 --each-step",
        "--runs 3 --cells top",
    ] {
        let line = format!("run m.brane --seed 1 --stop 'x <= 1' {more}");
        let whole = folder.run(&format!("{line} --plot whole.svg"));
        assert_eq!(folder.merged(&line, 2).ok(), whole.ok());
        folder.run("merge 1.json 2.json --plot merged.svg").ok();
        assert_eq!(folder.read("merged.svg"), folder.read("whole.svg"));
    }
    assert_has(&folder.read("whole.svg"), "share of runs stopped");
    folder.write(
        "2.json",
        folder.run("run m.brane --seed 1 --stop 'x <= 2' --runs 3 --cells top --shard 2/2").ok(),
    );
    folder.run("merge 1.json 2.json").fails(1, "another --stop");
}

#[test]
fn shards_in_format_3_merge() {
    let shards = [1, 2]
        .map(|it| in_project(&format!("tests/fixtures/shard-v3-{it}.json")).display().to_string());
    let folder = Folder::with(DECAY);
    let whole = folder
        .run("run m.brane --seed 1 --stop 'x <= 1' --runs 3 --times 1 --cells 'X / 2 per top'")
        .ok();
    assert_eq!(folder.run(&format!("merge '{}' '{}'", shards[0], shards[1])).ok(), whole);
}

#[test]
fn a_snapshot_goes_on_to_the_same_moment_and_through_its_later_changes() {
    let folder = Folder::with(DECAY);
    folder.run("run m.brane --seed 1 --steps 2 --save s.ron").ok();
    for options in ["--until 9 --stop 'x == 0'", "--until 9 --each-step", "--times 0.01,0.4,3"] {
        let [saved, fresh] =
            ["s.ron", "m.brane --seed 1"].map(|it| folder.run(&format!("run {it} {options}")).ok());
        assert_eq!(saved, fresh);
    }
    folder.run("m.brane --seed 1 --batch -x 'set k = 0' -x 'goto t=7' -x 'add 9 * X' -x 'goto t=1' -x 'save r.ron'").ok();
    assert_eq!(folder.run("run r.ron --stop 'x > 5'").table().rows.pop().unwrap(), [7.0, 14.0]);
}

#[test]
fn listed_times_give_the_rows_of_a_grid() {
    let folder = Folder::with(DECAY);
    for more in ["--seed 1", "--seed 1 --runs 9", "--exact"] {
        let [listed, grid] = ["--times 0.3,0:0.3:0.1", "--until 0.3 --samples 3"]
            .map(|it| folder.run(&format!("run m.brane {it} {more}")).ok());
        assert_eq!(listed, grid);
    }
    let line = "run m.brane --seed 1 --times 1e-2:1:x10 --runs 4";
    assert_eq!(folder.merged(line, 2).table().column("time"), [0.01, 0.1, 1.0]);
    let swept = folder.run("run m.brane --times 0 --sweep n=1:100:x10,0:4:2").table();
    assert_eq!(swept.column("x"), [1.0, 10.0, 100.0, 0.0, 2.0, 4.0]);
}

#[test]
fn combinations_without_a_meaning_are_refused() {
    let folder = Folder::with(DECAY);
    for (options, status, reason) in [
        ("--stop x", 1, "needs a condition"),
        ("--stop 'y > 1'", 1, "--stop: there is no"),
        ("--stop 'x < 1' --exact --until 1", 2, "`chance C by T`"),
        ("--each-step --exact --until 1", 2, "no steps"),
        ("--each-step --times 1", 2, "choose one"),
        ("--each-step --samples 3", 2, "cannot be used with"),
        ("--each-step --runs 2 --plot p.svg", 1, "no mean"),
        ("--times 1 --until 2", 2, "cannot be used with"),
        ("--times=-1", 2, "0 or more"),
        ("--times 0:1:0", 2, "does not lead"),
        ("--sweep k=0:1:1e-9", 2, "limit"),
    ] {
        assert_eq!(folder.run(&format!("run m.brane {options}")).fails(status, reason).out, "");
    }
}
