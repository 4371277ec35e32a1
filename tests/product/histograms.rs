//! Tests of `run --histogram` and of the debugger's `histogram`.

use serde_json::json;

use crate::harness::{Folder, assert_has};

/// At time 1, each cell holds a Poisson number of X with mean k.
const MAKING: &str = "param n = 2000 rate k = 3 molecule X
                      rule make in @cell: 0 -> X at k init n * @cell[]";
const RUN: &str = "run m.brane --histogram 'X per @cell' --until 1 --samples 1 --seed 1";

fn poisson(value: f64) -> f64 {
    (1..=value as u32).fold((-3.0_f64).exp(), |chance, factor| chance * 3.0 / f64::from(factor))
}

#[test]
fn one_run_gives_the_poisson_distribution_and_the_debugger_agrees() {
    let folder = Folder::with(MAKING);
    let table = folder.run(RUN).table();
    assert_eq!(
        (table.header.join(","), &table.rows[0]),
        ("time,value,cells".to_owned(), &vec![0.0, 0.0, 2000.0])
    );
    assert_eq!(table.column("cells")[1..].iter().sum::<f64>(), 2000.0);
    for row in &table.rows[1..9] {
        let expected = 2000.0 * poisson(row[1]);
        assert!((row[2] - expected).abs() < 4.0 * expected.sqrt(), "{row:?}");
    }
    let said = folder.run("m.brane --seed 1 --batch -x 'goto t=1' -x 'histogram X per @cell'").ok();
    let numbers =
        |line: &str| line.split_whitespace().map(|it| it.parse().unwrap()).collect::<Vec<f64>>();
    let lines = said.lines().skip_while(|line| *line != "value  cells").skip(1);
    assert!(lines.map(numbers).eq(table.rows[1..].iter().map(|row| row[1..].to_vec())), "{said}");
}

#[test]
fn an_ensemble_counts_a_missing_value_as_no_cells() {
    let table = Folder::with(MAKING).run(&format!("{RUN} --set n=4 --runs 2000")).table();
    assert_eq!(table.header.join(","), "time,value,cells-mean,cells-sd");
    assert!((table.column("cells-mean")[1..].iter().sum::<f64>() - 4.0).abs() < 1e-12);
    for row in &table.rows[1..8] {
        let chance = poisson(row[1]);
        let deviation = (4.0 * chance * (1.0 - chance)).sqrt();
        assert!(
            (row[2] - 4.0 * chance).abs() < 0.07 && (row[3] - deviation).abs() < 0.06,
            "{row:?}"
        );
    }
}

#[test]
fn it_counts_at_any_depth_and_at_any_population() {
    let folder = Folder::with("molecule X init 1e18 * @cell[X, 1e9 * @v[1e9 * X]], 3 * @cell[], X");
    let rows = folder.run("run m.brane --histogram 'X per @cell' --until 0 --samples 1").ok();
    assert!(rows.ends_with("\n0,0,3\n0,1000000000000000001,1000000000000000000\n"), "{rows}");
}

#[test]
fn sweeps_shards_snapshots_and_json_carry_it() {
    let folder = Folder::with(MAKING);
    for runs in [1, 5] {
        let line = format!("{RUN} --set n=9 --sweep k=0,2,5 --runs {runs}");
        let whole = folder.run(&line).ok();
        assert!(whole.starts_with("k,time,value,cells") && whole.contains("\n0,1,0,9"), "{whole}");
        assert_eq!(folder.merged(&line, 4).ok(), whole);
    }
    let json = folder.run(&format!("{RUN} --format json --each-run")).json();
    assert_eq!(
        json!([json["histogram"], json["rows"][0]]),
        json!(["X per @cell", [0, 0.0, 0, 2000]])
    );
    folder.run("run m.brane --seed 1 --until 0.5 --save s.ron").ok();
    assert_eq!(folder.run(&RUN.replace("m.brane", "s.ron")).ok(), folder.run(RUN).ok());
}

#[test]
fn it_is_drawn_with_a_bar_for_each_value() {
    let folder = Folder::with(MAKING);
    let values = folder.run(&format!("{RUN} --plot run.svg")).table().rows.len() - 1;
    folder.run("m.brane --seed 1 --batch -x 'goto t=1' -x 'histogram X per @cell here.svg'").ok();
    for svg in ["run.svg", "here.svg"].map(|name| folder.read(name)) {
        assert_eq!(svg.matches("<rect").count(), 1 + values);
        assert_has(&svg, "\nt = 1\n");
        assert_has(&svg, "\nX per @cell\n");
    }
}

#[test]
fn a_bad_histogram_is_refused() {
    let folder = Folder::with(MAKING);
    for (text, reason) in [("X", "per"), ("Y per @cell", "`Y`"), ("@cell per X", "molecule")] {
        assert_eq!(
            folder.run(&format!("run m.brane --histogram '{text}'")).fails(1, reason).out,
            ""
        );
        folder.run(&format!("m.brane --batch -x 'histogram {text}'")).fails(1, reason);
    }
}
