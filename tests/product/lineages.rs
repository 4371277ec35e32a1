//! `run --lineage`.

use std::collections::HashMap;

use crate::harness::{Folder, assert_has, run};

const YULE: &str = "param cells = 2\nrule divide: @c[$x] -> 2 * @c[$x] at 1\ninit cells * @c[]\nobserve N = count(@c)";

fn records(csv: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
fn each_divided_cell_of_adder_has_added_its_goal() {
    let cells = records(&run("run adder --seed 1 --set cells=5 --set make=2 --until 4 --lineage 'size, goal per @cell'").ok());
    let number =
        |cell: &HashMap<String, String>, column: &str| cell[column].parse::<f64>().unwrap();
    let (divided, living): (Vec<_>, Vec<_>) =
        cells.iter().partition(|cell| cell["fate"] == "divide");
    assert!(divided.len() > 30 && living.len() == divided.len() + 5);
    for mother in divided {
        let size = number(mother, "size-ended");
        assert!((size - number(mother, "size-born") - number(mother, "goal-born")).abs() < 1e-9);
        let daughters = || cells.iter().filter(|cell| cell["mother"] == mother["cell"]);
        assert!(
            daughters().count() == 2 && daughters().all(|cell| cell["born"] == mother["ended"])
        );
        assert!(
            (daughters().map(|cell| number(cell, "size-born")).sum::<f64>() - size).abs() < 1e-9
        );
    }
    assert!(living.iter().all(|cell| cell["ended"].is_empty() && cell["fate"].is_empty()));
    assert!(
        (living.iter().map(|cell| number(cell, "size-ended")).sum::<f64>() - 80.0).abs() < 1e-9
    );
}

#[test]
fn a_lineage_is_written_as_json_newick_and_svg() {
    let folder = Folder::with(YULE);
    let line = "run m.brane --seed 1 --stop 'N >= 5' --lineage @c";
    let json = folder.run(&format!("{line} --format json")).json();
    assert_eq!(json["columns"], serde_json::json!(["cell", "mother", "born", "ended", "fate"]));
    assert_eq!((json["rows"].as_array().unwrap().len(), &json["living"]), (8, &5.into()));
    assert!(json["rows"][0][1].is_null() && json["rows"][7][3].is_null());
    let newick = folder.run(&format!("{line} --format newick --plot tree.svg")).ok();
    assert_eq!([";\n", "(", ":"].map(|it| newick.matches(it).count()), [2, 3, 8]);
    assert_has(&folder.read("tree.svg"), "8 cells, 5 living.");
}

#[test]
fn a_lineage_leaves_the_run_alone_and_goes_through_a_snapshot() {
    let folder = Folder::with(YULE);
    let whole = folder.run("run m.brane --seed 1 --until 2 --lineage @c --save with.ron").ok();
    folder.run("run m.brane --seed 1 --until 2 --save without.ron").ok();
    assert_eq!(folder.read("with.ron"), folder.read("without.ron"));
    folder.run("run m.brane --seed 1 --until 1.5 --save half.ron").ok();
    assert_eq!(folder.run("run half.ron --until 2 --lineage @c").ok(), whole);
    let resumed = records(&folder.run("run half.ron --until 2 --lineage @c --resume").ok());
    assert!(resumed.iter().all(|cell| cell["mother"].is_empty() == (cell["born"] == "1.5")));
}

#[test]
fn what_has_no_meaning_is_refused() {
    for (options, status, reason) in [
        ("--lineage @cell --runs 2", 2, "for one run"),
        ("--lineage @cell --sweep cells=1,2", 2, "for one run"),
        ("--lineage @cell --cells @cell", 2, "choose one"),
        ("--lineage @cell --each-step", 2, "a row for each cell"),
        ("--lineage @cell --exact --until 1", 2, "--exact takes none"),
        ("--lineage @cell --plot p.svg --plot-log", 2, "is a tree"),
        ("--format newick", 2, "is for --lineage"),
        ("--lineage top", 1, "the top has no lineage"),
        ("--lineage P", 1, "say which cells are meant"),
        ("--lineage @cell --set cells=1e12", 1, "at most a million living cells"),
    ] {
        Folder::new().run(&format!("run colony {options}")).fails(status, reason);
    }
}

#[test]
#[ignore = "long"]
fn past_its_limit_a_lineage_stops_and_keeps_what_it_has() {
    let lines = |model: &str, options: &str, reason: &str| {
        let output =
            Folder::with(model).run(&format!("run m.brane --until 9 --lineage @c {options}"));
        output.fails(1, reason).out.lines().count()
    };
    assert_eq!(
        lines(YULE, "--set cells=999999", "limit of a million living cells"),
        1 + 999_999 + 4
    );
    let burst = "rule r: @c[] -> 1e12 * @c[@n[]] at 9\ninit @c[]";
    assert!(lines(burst, "", "some cells of the last step are left out") > 1_000_000);
}
