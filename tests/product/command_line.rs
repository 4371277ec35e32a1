//! Tests of the commands and output formats that scripts rely on.

use serde_json::{Value, json};

use crate::harness::{Folder, MODES, assert_has, run};

#[test]
fn the_papers_example_ends_as_the_paper_says_in_every_mode() {
    for mode in MODES {
        let state =
            run(&format!("inspect paper --steps 1000 --sharing {mode} --seed 1 --format json"))
                .json();
        assert_eq!(state["step"], 200);
        assert_eq!(state["term"], "9900 * phago_n.exo_m[phago_k[]], 100 * coexo_k[2 * phago_k[]]");
        assert_eq!(state["observables"], json!({"free": 9900, "swallowed": 0, "infected": 100}));
        assert_eq!(state["reactions"], json!([]));
        assert_eq!(state["species"].as_array().unwrap().len() == 4, mode == "norm");
    }
}

#[test]
fn inspect_has_the_promised_fields() {
    let state = run("inspect paper --steps 1 --successors --seed 1 --format json").json();
    assert_eq!((&state["names"][0], &state["names"][1]), (&json!("root"), &json!("x1")));
    assert_eq!(
        state["species"][0],
        json!({"label": "phago_n.exo_m", "parent": "root", "inner": "x5", "count": 9999, "total": 9999})
    );
    let reactions = state["reactions"].as_array().unwrap();
    assert!(reactions.is_sorted_by_key(|reaction| reaction["time"].as_f64()));
    assert_eq!(
        [&reactions[0]["rule"], &reactions[0]["channel"], &reactions[0]["propensity"]],
        [&json!("phago"), &json!("n"), &json!(9_899_010.0)]
    );
    assert_eq!(state["successors"][1]["rate"], 5.0);
    assert_eq!(
        run("inspect exo --seed 1 --format json").json()["species"][2]["inner"],
        Value::Null
    );
}

#[test]
fn one_seed_is_one_trajectory_in_every_command() {
    let folder = Folder::new();
    let time = folder.run("inspect virus --seed 7 --steps 150 --format json").json()["time"]
        .as_f64()
        .unwrap();
    assert_eq!(
        folder.run("run virus --seed 7 --steps 150 --save s.ron").table().last("time"),
        time
    );
    assert_eq!(folder.run("inspect s.ron --format json").json()["time"], time);
    let said = folder
        .run("--seed 7 virus --batch -x 'step 200' -x phase -x 'goto 150' -x 'print time'")
        .ok();
    assert_eq!(said.lines().last().unwrap().parse(), Ok(time));
    let mut simulation = branescope::Simulation::new(
        &branescope::Model::open("virus").unwrap(),
        branescope::Options::seeded(7),
    )
    .unwrap();
    simulation.run_until(time).unwrap();
    assert_eq!((simulation.steps(), simulation.time()), (150, time));
}

#[test]
fn a_random_seed_is_shown_and_gives_the_run_again() {
    let first = run("run virus --until 20");
    let seed = first.err.lines().next().unwrap().strip_prefix("seed ").unwrap().to_owned();
    assert_eq!(run(&format!("run virus --until 20 --seed {seed}")).ok(), first.ok());
}

#[test]
#[ignore = "long"]
fn without_a_limit_a_run_stops_after_a_million_steps() {
    let output = run("run vilar --seed 1");
    assert_has(&output.err, "stopped after a million");
    assert_eq!(output.table().rows.len(), 2);
    assert_has(&run("vilar --batch -x continue").ok(), "step 1000000,");
}

#[test]
fn a_batch_ends_at_its_first_failure() {
    let output = run("paper --batch -x 'print 1 + 1' -x 'print oops' -x 'print 3'")
        .fails(1, "no observable, param or rate `oops`");
    assert_eq!(output.out, "2\n");
}

#[test]
fn bad_usage_is_status_2_and_bad_input_status_1() {
    for line in [
        "run",
        "run paper --until -1",
        "run paper --until inf",
        "run paper --samples 0",
        "run paper --sharing x",
        "run paper --set n",
        "run paper --runs 2 --save s.ron",
        "run paper --runs 4 --shard 1/2",
        "--batch",
    ] {
        run(line).fails(2, "error:");
    }
    run("run papre").fails(1, "did you mean `paper`?");
    run("run paper --set virus=1").fails(1, "did you mean `viruses`?");
    run("paper").fails(1, "`branescope run FILE`");
}

#[test]
fn settings_reach_what_depends_on_them() {
    let state = run("--set cells=7 inspect traffic --set give=3 --format json").json();
    assert_eq!(
        (&state["observables"]["free"], &state["reactions"][0]["propensity"]),
        (&json!(14), &json!(14.0))
    );
}

#[test]
fn a_trace_has_a_line_for_each_step() {
    let folder = Folder::new();
    let output = folder.run("run paper --seed 2 --trace t.jsonl --coverage");
    assert_has(&output.err, "Every channel that is meant to fire has fired");
    let steps: Vec<Value> =
        folder.read("t.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(steps.len(), 200);
    assert_eq!(steps[199]["time"], output.table().last("time"));
    assert_eq!(
        (&steps[0]["cow"], &steps[1]["norm"][0]),
        (&json!([["x1", "x5"], ["x3", "x6"]]), &json!(["x6", "x3"]))
    );
}

#[test]
fn json_rows_are_the_csv_rows() {
    let line = "run vacuole --until 5 --samples 4 --runs 3 --seed 1";
    let (table, json) = (run(line).table(), run(&format!("{line} --format json")).json());
    assert_eq!((&json["columns"], &json["rows"]), (&json!(table.header), &json!(table.rows)));
}

#[test]
fn a_built_in_model_is_written_out_once() {
    let folder = Folder::new();
    folder.run("new virus").ok();
    assert_eq!(folder.run("check virus.brane").ok(), "virus.brane: ok\n");
    folder.write("virus.brane", "# mine");
    folder.run("new virus").fails(1, "will not overwrite");
    assert_eq!(folder.read("virus.brane"), "# mine");
}

#[test]
fn completions_the_man_page_and_the_tour_need_no_terminal() {
    assert_has(&run("completions bash").ok(), "--sharing");
    assert_has(&run("man").ok(), "\\-\\-until");
    assert_has(&run("tour").ok(), "dup copies x2 as x7");
}

#[test]
fn an_option_that_can_have_no_effect_gets_a_warning() {
    for (line, warning) in [
        ("--seed 1 models", "--seed has no effect on `models`"),
        ("--set a=1 man", "--set has no effect on `man`"),
        ("--history 5 check paper", "--history has no effect on `check`"),
        ("--ascii run paper", "--ascii has no effect on `run`"),
        ("paper --batch --ascii", "--ascii has no effect with --batch"),
        (
            "--seed 1 inspect paper --seed 2",
            "--seed is given twice; the one after `inspect` counts",
        ),
        ("run paper --samples 100", "--samples has no effect without --until"),
        ("run paper --threads 2", "--threads has no effect without --runs"),
        ("run paper --until 1 --resume", "--resume has no effect on a model"),
        ("run paper --runs 2 --seed 1 --shard 1/2 --format csv", "--format has no effect"),
    ] {
        let output = run(line).fails(0, &format!("warning: {warning}"));
        assert_eq!(output.err.matches("warning").count(), 1, "{line}");
    }
    for line in ["--ascii tour", "--seed 1 run paper --until 1 --samples 2 --runs 2 --threads 2"] {
        assert!(!run(line).err.contains("warning"), "{line}");
    }
}

#[test]
fn run_and_the_debugger_show_the_models_warnings() {
    let folder = Folder::with("rate a = 1 init exo_a[] observe cells = count(any)");
    let warning = "warning: `exo_a` can never fire";
    assert_eq!(folder.run("run m.brane").fails(0, warning).out, "time,cells\n0,1\n0,1\n");
    assert_eq!(folder.run("m.brane --batch -x 'print 1'").fails(0, warning).out, "1\n");
    folder.run("paper --batch -x 'load m.brane'").fails(0, "The model has 1 warning: see `check`.");
}

#[test]
fn inspect_until_gives_the_state_in_force() {
    let folder = Folder::new();
    let rows = folder.run("run dosing --seed 1 --until 96 --samples 2 --save s.ron").table();
    for file in ["dosing --seed 1", "s.ron"] {
        let state = folder.run(&format!("inspect {file} --until 48 --format json")).json();
        assert_eq!([&state["clock"], &state["observables"]["drug"]], [&json!(48.0), &json!(300)]);
        assert_eq!(state["observables"]["cells"].as_f64(), Some(rows.rows[1][1]));
    }
    let state = run("inspect paper --until 1e6 --format json").json();
    assert!(state["step"] == 200 && state["clock"] == 1e6 && state["time"].as_f64() < Some(100.0));
    assert_eq!(
        run("inspect dosing --until 48 --steps 7 --format json").fails(0, "before --until").json()
            ["step"],
        7
    );
}

#[test]
fn help_has_the_five_entries_that_matter_on_its_first_screen() {
    let first_group = |line: &str, heading: &str, start: &str| {
        let help = Folder::new().shell(&format!("COLUMNS=80 branescope {line}")).ok();
        assert!(help.lines().all(|it| it.chars().count() <= 80), "{help}");
        let screen = help.lines().take(23).skip_while(|it| *it != heading);
        let group = screen.take_while(|it| !it.is_empty());
        let entries = group.filter_map(|it| it.strip_prefix(start)?.split(' ').next());
        entries.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(
        first_group("--help", "Start here:", "  branescope "),
        "tour paper new mine.brane run"
    );
    assert_eq!(first_group("run --help", "Options:", "      --"), "until samples runs sweep plot");
    assert_has(&run("man").ok(), ".SS \"MANY RUNS\"");
}
