//! Tests `--observe`.

use crate::harness::{Folder, assert_has};
use crate::sbml::{fixture, isomers};

const DECAY: &str = "param k = 1  molecule A, B  init 10 * A  rule r: A -> B at k
    event refill when A < 3: add 5 * A
    observe b = B  # The file does not end with a line break.";

#[test]
fn a_param_that_an_event_changes_gets_a_column() {
    let table = fixture("param_event").run("run m.xml --observe k=k --until 2 --samples 4").table();
    assert_eq!(table.header, ["time", "X", "k"]);
    assert_eq!(table.column("k"), [1.0, 1.0, 2.0, 2.0, 2.0]);
}

#[test]
fn an_expression_can_read_what_the_translation_would_leave_out() {
    let folder = Folder::new();
    folder.write("m.xml", isomers("0.25"));
    let options = "--scale 100 --observe c=A/cell --observe flux=turn";
    let state = folder.run(&format!("inspect m.xml {options} --format json")).json();
    assert_eq!([&state["observables"]["c"], &state["observables"]["flux"]], [0.25, 1.5]);
    assert_has(&folder.run(&format!("convert m.xml {options}")).ok(), "\nobserve c = A/cell ");
}

#[test]
fn observables_survive_in_snapshots_shards_and_reloads() {
    let folder = Folder::with(DECAY);
    let (added, grid) = ("--observe 'all = A + b' --observe half=all/2", "--until 2 --seed 1");
    let expected = folder.run(&format!("run m.brane {added} {grid}")).ok();
    assert!(expected.starts_with("time,b,all,half\n0,0,10,5\n"), "{expected}");
    folder.run(&format!("run m.brane {added} --steps 5 --seed 1 --save with.ron")).ok();
    folder.run("run m.brane --steps 5 --seed 1 --save without.ron").ok();
    for start in ["with.ron", &format!("with.ron {added}"), &format!("without.ron {added}")] {
        assert_eq!(folder.run(&format!("run {start} {grid}")).ok(), expected);
    }
    let ensemble = format!("{added} run m.brane {grid} --runs 6");
    let merged = folder.merged(&ensemble, 2).ok();
    assert_has(&merged, "half-mean");
    assert_eq!(merged, folder.run(&ensemble).ok());
    let commands = "-x reload -x 'load paper' -x 'load m.brane' -x 'print half'";
    assert!(folder.run(&format!("m.brane {added} --batch {commands}")).ok().ends_with("\n5\n"));
}

#[test]
fn an_observable_cannot_change_the_run() {
    let folder = Folder::with(DECAY);
    let run = |option: &str| folder.run(&format!("run m.brane --until 9 --seed 1 {option}"));
    assert_eq!(run("--observe A=count(A)").table().column("b"), run("").table().column("b"));
    run("--observe A=2*A").fails(1, "would change `refill`");
    run("--observe B=0").fails(1, "would change `b`");
    run("--observe b=A").fails(1, "`b` is defined twice").fails(1, "from --observe");
    run("--observe x=C").fails(1, "`C`").fails(1, "from --observe");
    for malformed in ["A", "=A", "x=", "x y=1", "2x=1", "x#=1", "x=A +", "x=1 init void"] {
        run(&format!("--observe '{malformed}'")).fails(2, "--observe");
    }
}
