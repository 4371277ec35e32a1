//! Tests of `run --cells`, of histograms of any expression, and of the debugger's `cells` and `scatter`.

use serde_json::json;

use crate::harness::{Folder, MODES, assert_has, run};

const STILL: &str = "param k = 2 molecule X trait a let b = a * k + time
    init 2 * @tissue[3 * @cell{a = 0.3}[4 * X]], @cell{a = -0.05}[], 1e12 * @cell{a = 0.25}[X]";
const ADDER: &str = "run adder --set cells=5 --until 1 --samples 2 --seed 1";

/// Returns the rows without the field that has the name, in alphabetical order.
fn nameless(text: &str, name_at: usize, separator: char) -> Vec<String> {
    let line = |line: &str| {
        let mut fields: Vec<_> = line.split(separator).filter(|it| !it.is_empty()).collect();
        fields.remove(name_at);
        fields.join(" ")
    };
    let mut lines: Vec<_> = text.lines().skip(1).map(line).collect();
    lines.sort();
    lines
}

#[test]
fn each_species_has_a_row_with_its_copies_and_the_debugger_agrees() {
    let folder = Folder::with(STILL);
    let rows = folder.run("run m.brane --times 1 --cells @cell").ok();
    assert!(rows.starts_with("time,name,copies,a,b,X\n1,x"), "{rows}");
    let expected = ["1 -0.05 0.9 0", "1000000000000 0.25 1.5 1", "6 0.3 1.6 4"];
    assert_eq!(nameless(&rows, 1, ','), expected.map(|it| format!("1 {it}")));
    let said = folder.run("m.brane --batch -x 'cells a, a * k + 1, X per @cell'").ok();
    assert_eq!(nameless(&said, 0, ' '), expected);
    let quoted = folder.run("run m.brane --times 0 --cells 'max(X, 2), @cell per @tissue'").ok();
    assert!(
        quoted.starts_with("time,name,copies,\"max(X, 2)\",@cell\n")
            && quoted.ends_with(",2,12,3\n"),
        "{quoted}"
    );
    let json = folder.run("run m.brane --times 0 --cells '0 / 0, X per top' --format json").json();
    assert_eq!(
        json!([json["cells"], json["rows"]]),
        json!(["0 / 0, X per top", [[0.0, "root", 1, null, 1_000_000_000_024_u64]]])
    );
}

#[test]
fn the_sizes_of_adder_add_up_to_its_volume_in_every_mode() {
    for mode in MODES {
        let json =
            run(&format!("{ADDER} --sharing {mode} --cells 'size per @cell' --format json")).json();
        let rows = json["rows"].as_array().unwrap().iter().filter(|row| row[0] == 1.0);
        let volume: f64 = rows.map(|row| row[2].as_f64().unwrap() * row[3].as_f64().unwrap()).sum();
        assert!((volume - 10.0).abs() < 1e-12, "{volume}");
    }
}

#[test]
fn ensembles_sweeps_shards_and_snapshots_carry_the_cells() {
    let (folder, line) = (Folder::new(), format!("{ADDER} --cells 'size, P, 0 / 0 per @cell'"));
    let all = folder.run(&format!("{line} --runs 3")).ok();
    assert!(all.starts_with("run,time,name,copies,size,P,"), "{all}");
    let last = folder.run(&format!("{line} --run-index 2")).ok();
    assert!(all.lines().filter_map(|it| it.strip_prefix("2,")).eq(last.lines().skip(1)));
    for more in ["--runs 3", "--sweep make=5,10", "--sweep make=5,10 --runs 2"] {
        let line = format!("{line} {more}");
        let whole = folder.run(&format!("{line} --format json")).ok();
        folder.merged(&line, 3).ok();
        assert_eq!(folder.run("merge 1.json 2.json 3.json --format json").ok(), whole);
    }
    folder.run("run adder --set cells=5 --seed 1 --until 0.7 --save s.ron").ok();
    assert_eq!(
        folder.run(&line.replace("adder --set cells=5", "s.ron")).ok(),
        folder.run(&line).ok()
    );
}

#[test]
fn a_value_on_an_edge_starts_its_bin_and_fractions_need_bins() {
    let folder = Folder::with(STILL);
    let bars = |options: &str| folder.run(&format!("run m.brane --times 0 --histogram {options}"));
    assert_eq!(
        bars("'a per @cell' --bin 0.1").ok(),
        "time,value,cells\n0,-0.1,1\n0,0.2,1000000000000\n0,0.3,6\n"
    );
    assert_eq!(
        bars("'X - 1 per @cell' --bin 5").ok(),
        "time,value,cells\n0,-5,1\n0,0,1000000000006\n"
    );
    assert_eq!(bars("'X / X per @cell'").ok(), "time,value,cells\n0,1,1000000000006\n0,NaN,1\n");
    assert_eq!(bars("'a per @cell'").fails(1, "--bin").out, "");
    bars("'X * 1e-20 per @cell'").fails(1, "--bin");
    bars("'a, X per @cell'").fails(1, "one value");
    bars("@cell").fails(1, "one value");
    bars("'a per @cell' --bin 0").fails(2, "above 0");
    let later =
        folder.run("run m.brane --times 0,0.5 --histogram 'time per top'").fails(1, "--bin");
    assert_eq!(later.out, "time,value,cells\n0,0,1\n");
    let line = "run m.brane --times 0 --histogram 'a / X per @cell' --bin 0.02 --runs 4 --seed 1";
    assert_eq!(folder.merged(line, 2).ok(), folder.run(line).ok());
}

#[test]
fn per_top_gives_the_distribution_over_runs_and_the_master_equation_agrees() {
    let folder = Folder::with("molecule X init 3 * X rule decay: X -> 0 at log(2)");
    let line = "run m.brane --times 1 --histogram 'X / 10 - 0.1 per top' --bin 0.15";
    for (more, error) in [("--exact", 1e-9), ("--runs 2000 --seed 1", 0.04)] {
        let table = folder.run(&format!("{line} {more}")).table();
        assert_eq!(table.column("value"), [-0.15, 0.0, 0.15]);
        for (share, expected) in table.column("cells-mean").into_iter().zip([0.125, 0.75, 0.125]) {
            assert!((share - expected).abs() < error, "{more}: {share}");
        }
    }
    folder.run("run m.brane --times 1 --histogram 'X / 3 per top' --exact").fails(1, "--bin");
}

#[test]
fn cells_are_drawn_as_dots_and_bins_as_bars() {
    let folder = Folder::with(STILL);
    folder.run("run m.brane --times 0,1 --cells 'b, X, a per @cell' --plot run.svg").ok();
    folder.run("m.brane --batch -x 'scatter b, X per @cell here.svg'").ok();
    for svg in ["run.svg", "here.svg"].map(|name| folder.read(name)) {
        assert_eq!(svg.matches("<circle").count(), 3);
        assert!(svg.contains("\nb\n") && svg.contains("\nX\n"), "{svg}");
    }
    folder
        .run("run m.brane --times 0 --histogram 'a / X per @cell' --bin 0.05 --plot bins.svg")
        .ok();
    assert_eq!(folder.read("bins.svg").matches("<rect").count(), 1 + 2);
    assert_has(&folder.read("bins.svg"), "1 left out");
}

#[test]
fn combinations_without_a_meaning_are_refused() {
    let folder = Folder::with(STILL);
    for (options, status, reason) in [
        ("--cells @cell --histogram 'X per @cell'", 2, "choose one"),
        ("--cells @cell --bin 2", 2, "--histogram"),
        ("--cells @cell --exact --until 1", 2, "no single cells"),
        ("--cells 'X per @cell' --plot p.svg", 1, "two values"),
        ("--cells 'Y per @cell'", 1, "--cells: there is no molecule"),
    ] {
        assert_eq!(folder.run(&format!("run m.brane {options}")).fails(status, reason).out, "");
    }
    folder.run("m.brane --batch -x 'scatter X per @cell'").fails(1, "two values");
}
