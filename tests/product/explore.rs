//! Tests of `explore`, `find`, `chance` and `--exact` through the command line.

use serde_json::json;

use crate::harness::{Folder, assert_has, run};

const RUIN: &str = "param up = 1  molecule X  init X  observe x = X  observe rich = X == 4
    rule win: X -> 2 X law up * (X < 4)  rule lose: X -> 0 law X < 4  rule split: 5 X -> 0 at 1";

#[test]
fn explore_reports_the_states_and_the_dead_ends() {
    let folder = Folder::with(RUIN);
    let found = folder.run("explore m.brane --format json").json();
    assert_eq!([&found["states"], &found["transitions"]], [&json!(5), &json!(6)]);
    assert_eq!([&found["complete"], &found["never"]], [&json!(true), &json!(["split"])]);
    assert_eq!(found["dead_ends"][1]["term"], "4 * X");
    assert!((found["dead_ends"][1]["probability"].as_f64().unwrap() - 0.25).abs() < 1e-14);
    let cut = folder.run("explore m.brane --format json --max-states 3").json();
    assert_eq!(
        [&cut["complete"], &cut["never"], &cut["states"]],
        [&json!(false), &json!([]), &json!(3)]
    );
}

#[test]
fn find_puts_a_shortest_way_on_the_timeline_and_it_can_be_saved() {
    let folder = Folder::with(RUIN);
    assert_has(&folder.run("m.brane --batch -x 'find rich' -x 'save s.ron'").ok(), "step 3,");
    let replayed =
        folder.run("s.ron --batch -x 'goto 1' -x 'print x' -x 'goto end' -x 'print x'").ok();
    assert!(replayed.contains("\n2\n") && replayed.ends_with("\n4\n"), "{replayed}");
    assert!(folder.run("m.brane --batch -x 'find stuck' -x term").ok().ends_with("void\n"));
    folder
        .run("m.brane --batch -x 'find x > 4'")
        .fails(1, "never: `x > 4` holds in none of the 5 states");
    folder.run("m.brane --max-states 3 --batch -x 'find rich'").fails(1, "not complete");
    folder.run("m.brane --batch -x 'find time > 1'").fails(1, "no `time`");
    run("dosing --batch -x 'find cells == 0'").fails(1, "event `dose` is still to come");
}

#[test]
fn a_chance_stands_alone_on_its_line() {
    let ask = |more: &str| Folder::with(RUIN).run(&format!("m.brane --batch {more}")).ok();
    assert_eq!(ask("-x 'chance rich'"), "0.25\n");
    assert_eq!(ask("-x 'chance x != 1 by 0.5'"), "0.6321205588\n");
    assert_has(&ask("--max-states 3 -x 'chance rich'"), "between 0 and ");
}

#[test]
fn exact_works_with_sweeps_histograms_and_plots() {
    let folder = Folder::with(
        "param k = 1  molecule X  init 2 * @c[]  observe x = X
         rule make in @c: 0 -> X at k  rule lose: X -> 0 at 1",
    );
    let output = folder.run("run m.brane --exact --until 2 --samples 1 --sweep k=1,3 --plot p.svg");
    assert_has(&output.err, "the probability lost is");
    let (table, mean) = (output.table(), -(-2_f64).exp_m1());
    assert!((table.last("x-mean") - 6.0 * mean).abs() < 1e-8);
    assert!((table.column("x-sd")[1] - (2.0 * mean).sqrt()).abs() < 1e-8);
    assert_has(&folder.read("p.svg"), "k=3");
    let bars =
        folder.run("run m.brane --exact --until 2 --samples 1 --histogram 'X per @c'").table();
    assert!((bars.column("cells-mean")[1] - 2.0 * (-mean).exp()).abs() < 1e-8);
    folder.run("run m.brane --exact --until 2 --max-states 9").fails(1, "--max-states");
    folder.run("run m.brane --exact").fails(2, "--until");
}

#[test]
fn the_chain_is_exported_for_each_checker() {
    let folder = Folder::with(RUIN);
    for file in ["c.drn", "c.tra", "c.dot"] {
        folder.run(&format!("explore m.brane --set up=2 --export {file}")).ok();
    }
    let files = ["c.drn", "c.tra", "c.lab", "c.sta", "c.dot"].map(|name| folder.read(name));
    insta::assert_snapshot!(files.join("\n"));
    folder.run("explore m.brane --export c.txt").fails(1, ".drn for Storm");
}

#[test]
fn prisms_keywords_are_escaped_for_prism_only() {
    let folder = Folder::with("molecule X  init X  observe clock = X  observe module = X > 0");
    for file in ["c.drn", "c.tra"] {
        folder.run(&format!("explore m.brane --export {file}")).ok();
    }
    assert_has(&folder.read("c.sta"), "(state,clock_,module_)");
    assert_has(&folder.read("c.lab"), "3=\"module_\"");
    assert_has(&folder.read("c.drn"), "\nclock module \n");
}

#[test]
#[ignore = "long"]
fn exact_prints_only_digits_that_are_right() {
    let folder = Folder::with(
        "molecule X  init 1000 * X  rule r: X -> 0 at 1  observe x = X  observe one = X / X",
    );
    let output = folder.run("run m.brane --exact --until 25 --samples 5");
    assert!(!output.err.contains("digits"), "{}", output.err);
    let rows = output.ok();
    assert_has(&rows, "\n20,2.061153622e-6,0.001435671835,1,0\n");
    assert_has(&rows, "\n25,1.388794386e-8,0.0001178471207,1,0\n");

    // The mean is 5e-432 by then.
    let late = folder.run("run m.brane --exact --until 1000 --samples 1");
    assert_has(&late.err, "in 1 row, fewer than ten digits of `x` are known");
    assert_has(&late.ok(), "\n1000,0,0,");
}

#[test]
fn an_outcome_whose_probability_underflows_is_still_possible() {
    let model = |trials| {
        Folder::with(format!(
            "molecule A, X  init A  rule r: A -> binomial({trials}, 1e-4) * X at 1"
        ))
    };
    let folder = model("100");
    assert!(folder.run("m.brane --batch -x 'find X == 100' -x term").ok().ends_with("100 * X\n"));
    folder.run("m.brane --batch -x 'find X == 101'").fails(1, "never");
    assert_has(&folder.run("m.brane --batch -x 'chance X == 100'").ok(), "below 2.3e-308\n");
    assert_eq!(folder.run("m.brane --batch -x 'chance X == 101'").ok(), "0\n");
    let found = folder.run("explore m.brane --format json").json();
    assert_eq!([&found["states"], &found["complete"]], [&json!(102), &json!(true)]);
    assert!(found["dead_ends"][100]["at_most"].as_f64().unwrap() > 0.0);
    folder.run("verify m.brane").ok();
    model("1e6").run("m.brane --batch -x 'find X == 1e6'").fails(1, "not complete");
}

#[test]
fn steady_and_wait_stand_alone_on_their_lines() {
    let ask = |more: &str| Folder::with(RUIN).run(&format!("m.brane --batch {more}"));
    assert_eq!(ask("-x 'steady x' -x 'steady rich' -x 'steady stuck'").ok(), "1\n0.25\n1\n");
    assert_eq!(ask("-x 'wait stuck' -x 'wait rich'").ok(), "1.5\ninf\n");
    assert!(ask("-x 'set X = 2' -x 'wait stuck'").ok().ends_with("\n2\n"));
    ask("-x 'wait x'").fails(1, "compare it with something");
    ask("-x steady").fails(1, "write `steady EXPR`");
    ask("--max-states 3 -x 'steady x'").fails(1, "--max-states");
    run("dosing --batch -x 'steady cells'").fails(1, "event `dose` is still to come");
}

#[test]
fn the_long_run_works_with_sweeps_histograms_and_plots() {
    let folder = Folder::with(
        "param k = 1  molecule X  init @c[]  observe x = X
         rule make in @c: 0 -> X at k  rule lose: X -> 0 at 1",
    );
    let exact = |more: &str| {
        folder.run(&format!("run m.brane --exact --until inf --max-states 9000 {more}"))
    };
    let output = exact("--sweep k=9,4 --plot p.svg");
    assert_has(&output.err, "cut where the answer had settled");
    assert_eq!(output.ok(), "k,time,x-mean,x-sd\n9,inf,9,3\n4,inf,4,2\n");
    assert_has(&folder.read("p.svg"), "k, in the long run");
    assert_has(&exact("--histogram 'X per @c' --plot h.svg").ok(), "\ninf,2,0.1839397206,");
    assert_has(&folder.read("h.svg"), "t = inf");
    assert_eq!(exact("--format json --plot one.svg").json()["rows"], json!([[null, 1.0, 1.0]]));
    assert_has(&folder.read("one.svg"), "in the long run");
    folder.run("run m.brane --until inf").fails(2, "needs --exact");
    let asked = folder.run("m.brane --max-states 9000 --batch -x 'steady x'");
    assert_has(&asked.err, "The chain was cut at");
    assert_eq!(asked.ok(), "1\n");
}

#[test]
fn a_drawn_init_counts_with_all_its_outcomes_except_from_a_present_state() {
    let folder =
        Folder::with("molecule X  init integer(1, 3) * X  rule r: X -> 0 at 1  observe x = X");
    let first_row = |arguments: &str| {
        let output = folder.run(&format!("run {arguments} --exact --until 1 --samples 1")).ok();
        output.lines().nth(1).unwrap().to_owned()
    };
    for seed in 1..4 {
        assert_eq!(first_row(&format!("m.brane --seed {seed}")), "0,2,0.8164965809");
        assert_eq!(
            folder.run(&format!("explore m.brane --seed {seed} --format json")).json()["states"],
            4
        );
    }
    folder.run("explore m.brane --export m.drn").fails(1, "the first state is random");
    let asked = folder.run("m.brane --seed 1 --batch -x 'wait stuck' -x 'save s.ron'");
    assert_has(&asked.err, "the initial state that this run has drawn");
    assert!(first_row("s.ron").ends_with(",0"));
    let real = Folder::with("trait size  init @cell{size = uniform(1, 2)}[]");
    real.run("run m.brane --exact --until 1").fails(1, "`init` draws a real number with `uniform`");
}

#[cfg(unix)]
#[test]
fn a_batch_forecasts_long_work_and_can_be_interrupted() {
    use std::io::{BufRead, BufReader};
    let folder = Folder::new();
    let mut child = folder.command("ring --batch -x 'chance high by 1000'").spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert_has(&lines.find(|line| line.starts_with("working: ")).unwrap(), " left");
    crate::harness::send_signal("INT", child.id());
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), &ended.stdout[..]), (Some(130), &[][..]));
}
