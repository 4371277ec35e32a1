//! Tests the clock: whatever is done to a stopped run acts at the time at which it was stopped, and
//! events, samples and breakpoints agree on instants.

use branescope::{Model, Options, Simulation};

use crate::harness::{Folder, assert_has, in_project};

const DOSE: &str =
    "rate drug = 0  molecule B  init 1000 * B, !react_drug(out: B -> 0)[]  observe b = count(B)";

fn stopped_at_100() -> Folder {
    let folder = Folder::with(DOSE);
    folder.run("run m.brane --seed 1 --until 100 --save s.ron").ok();
    folder
}

#[test]
fn a_setting_acts_from_the_clock_on() {
    let folder = stopped_at_100();
    let run =
        |more| folder.run(&format!("run s.ron --set drug=0.1 --until 110 --samples 11 {more}"));
    let one = run("").table().column("b");
    assert_eq!(one[..11], [1000.0; 11]);
    assert!((one[11] - 368.0).abs() < 60.0, "{one:?}");
    for more in ["--runs 200", "--runs 200 --seed 5", "--runs 200 --resume"] {
        let means = run(more).table().column("b-mean");
        assert_eq!(means[means.len() - 2], 1000.0);
        assert!((means[means.len() - 1] - 367.88).abs() < 4.0, "{more}: {means:?}");
    }
    let state = folder.run("inspect s.ron --format json").json();
    assert_eq!((state["time"].as_f64(), state["clock"].as_f64()), (Some(0.0), Some(100.0)));
}

#[test]
fn stopping_and_going_on_equals_running_straight() {
    let folder = Folder::new();
    for model in ["virus", "dosing", "coagulation"] {
        let rows = |line: &str| folder.run(&format!("run {line} --until 60 --samples 12")).ok();
        folder.run(&format!("run {model} --seed 3 --until 22.5 --save s.ron")).ok();
        assert_eq!(rows("s.ron"), rows(&format!("{model} --seed 3")));
    }
}

#[test]
fn the_library_keeps_the_clock_beside_the_time() {
    let mut simulation = Simulation::new(&Model::parse(DOSE).unwrap(), Options::seeded(1)).unwrap();
    simulation.run_until(100.0).unwrap();
    let mut restored = Simulation::restore(&simulation.save()).unwrap();
    assert_eq!((restored.time(), restored.clock()), (0.0, 100.0));
    assert_eq!(restored.observe("time").unwrap(), 100.0);
    restored.apply("set drug = 1").unwrap();
    assert!(restored.step().unwrap() && restored.time() > 100.0);
}

#[test]
fn all_runs_from_a_rewound_snapshot_have_one_future() {
    let folder = Folder::with(DOSE);
    let script = "-x 'set drug = 1' -x 'step 500' -x 'set drug = 0' -x 'goto 10' -x 'save s.ron'";
    folder.run(&format!("m.brane --seed 1 --batch {script}")).ok();
    let ensemble = folder.run("run s.ron --until 30 --samples 1 --runs 4");
    assert_has(&ensemble.err, "left out of every run");
    assert_eq!(ensemble.table().last("b-mean"), 0.0);
    let lone = folder.run("run s.ron --until 30 --samples 1");
    assert_has(&lone.err, "will be made again");
    assert_eq!(lone.table().last("b"), 500.0);
}

#[test]
fn a_stop_before_the_snapshot_saves_that_earlier_state() {
    let folder = Folder::new();
    folder.run("run virus --seed 1 --until 20 --save late.ron").ok();
    folder.run("run late.ron --until 10 --save back.ron").ok();
    folder.run("run virus --seed 1 --until 10 --save early.ron").ok();
    let state = |file: &str| folder.run(&format!("inspect {file} --format json")).json();
    assert_eq!(state("back.ron"), state("early.ron"));
}

#[test]
fn going_back_to_an_earlier_run_index_draws_new_numbers() {
    let folder = Folder::with("rate a = 1  init !react_a(out: 0 -> X)[]  molecule X");
    let time = |file: &str| {
        folder.run(&format!("inspect {file} --format json")).json()["time"].as_f64().unwrap()
    };
    folder.run("run m.brane --seed 1 --steps 5 --save 0.ron").ok();
    folder.run("run 0.ron --run-index 1 --steps 5 --save 1.ron").ok();
    folder.run("run 1.ron --run-index 0 --steps 5 --save 2.ron").ok();
    assert!((time("2.ron") - time("1.ron") - time("0.ron")).abs() > 1e-6);
}

#[test]
fn samples_lie_on_the_decimal_grid() {
    let times =
        Folder::with(DOSE).run("run m.brane --until 0.3 --samples 3").table().column("time");
    assert_eq!(times, [0.0, 0.1, 0.2, 0.3]);
}

#[test]
fn every_sample_sees_the_dose_that_is_due_at_its_time() {
    let folder = Folder::with(
        "param n = 1  molecule D  init void  observe d = D  event dose at 0 every 7/n: add D",
    );
    for n in [3, 24, 49, 365] {
        let line = format!("run m.brane --set n={n} --until 7 --samples {n}");
        let expected: Vec<_> = (1..=n + 1).map(f64::from).collect();
        assert_eq!(folder.run(&line).table().column("d"), expected, "every 7/{n}");
    }
}

#[test]
fn goto_and_breakpoints_agree_with_events_on_an_instant() {
    let folder = Folder::with(
        "param T = 3 * 0.1  molecule A  init void  event on at T: add A  \
         event after when time > T: add 10 * A  event end at 9: add 100 * A",
    );
    let printed = |commands: &str| {
        let out = folder.run(&format!("m.brane --batch {commands}")).ok();
        out.lines().last().unwrap().to_owned()
    };
    assert_eq!(printed("-x 'goto t=0.3' -x 'print A + 100 * (time == T)'"), "101");
    assert_eq!(printed("-x 'break time >= 0.1 + 0.2' -x continue -x 'print A'"), "1");
    assert_eq!(printed("-x 'break time > T' -x continue -x 'print A + (time <= T)'"), "11");
    assert_eq!(printed("-x 'break time >= 6 * 0.1' -x continue -x 'print time'"), "0.6");
}

#[test]
fn a_snapshot_at_an_instant_keeps_what_comes_just_after_it() {
    let folder = Folder::with("molecule A  init void  observe a = A  event e when time > 1: add A");
    folder.run("run m.brane --until 1 --save before.ron").ok();
    folder.run("run m.brane --steps 1 --save after.ron").ok();
    for file in ["m.brane", "before.ron", "after.ron"] {
        let table = folder.run(&format!("run {file} --until 2 --samples 2")).table();
        assert_eq!(table.column("a"), [0.0, 0.0, 1.0], "{file}");
    }
}

#[test]
fn a_setting_that_is_idle_or_doubled_gets_a_warning() {
    let folder = stopped_at_100();
    for file in ["m.brane", "s.ron"] {
        let warnings = |options| folder.run(&format!("run {file} --steps 1 {options}")).err;
        assert_has(&warnings("--set drug=0"), "changes nothing");
        assert_has(&warnings("--set drug=1 --set drug=2"), "twice");
        assert!(!warnings("--set drug=1").contains("warning"));
    }
}

#[test]
fn a_last_digit_does_not_cost_a_snapshot_its_history() {
    let text = std::fs::read_to_string(in_project("tests/fixtures/snapshot-v1.ron")).unwrap();
    let (before, after) = text.split_once("time: ").unwrap();
    let (time, after) = after.split_once(')').unwrap();
    let folder = Folder::new();
    folder.write(
        "s.ron",
        format!("{before}time: {}){after}", time.parse::<f64>().unwrap().next_up()),
    );
    assert_has(&folder.run("s.ron --batch -x 'goto 3'").ok(), "step 3,");
}
