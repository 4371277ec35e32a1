//! Tests that the models with size, age and delay meet the values of their equations.

use crate::harness::{Folder, MODES, in_project, run};

/// Asserts that the last row of an ensemble has this mean and deviation, within four standard errors.
#[track_caller]
fn assert_moments(line: &str, runs: u32, name: &str, (mean, sd): (f64, f64)) {
    for mode in MODES {
        let table =
            run(&format!("run {line} --samples 1 --runs {runs} --seed 1 --sharing {mode}")).table();
        let (found, spread) =
            (table.last(&format!("{name}-mean")), table.last(&format!("{name}-sd")));
        let error = sd / f64::from(runs).sqrt();
        assert!((found - mean).abs() < 4.0 * error, "{line} in {mode}: a mean of {found}");
        assert!((spread - sd).abs() < 4.0 * error, "{line} in {mode}: a deviation of {spread}");
    }
}

#[test]
fn the_adder_doubles_its_volume_and_keeps_its_protein_poisson() {
    for mode in MODES {
        let table =
            run(&format!("run adder --until 2 --samples 4 --seed 1 --sharing {mode}")).table();
        for (time, volume) in table.column("time").into_iter().zip(table.column("volume")) {
            assert!((volume / (100.0 * time.exp2()) - 1.0).abs() < 1e-12, "{volume} at {time}");
        }
        assert!(table.last("N") > 250.0);
    }
    let mean = 4.0 * 100.0 / (2_f64.ln() + 1.0);
    assert_moments("adder --set cells=1 --until 2", 200, "protein", (mean, mean.sqrt()));
}

#[test]
fn nascent_rna_has_the_moments_of_its_delay() {
    assert_moments("delay --until 200", 1000, "nascent", (12.684, 10.023));
}

#[test]
fn plasmids_drift_at_their_rate() {
    for mode in MODES {
        let table =
            run(&format!("run plasmids --until 10 --samples 1 --seed 1 --sharing {mode}")).table();
        // A cell's diversity lies between 0 and 0.5, so the mean of 1,000 has an error below 0.008.
        let expected = 0.5 * (18.0_f64 / 19.0).powi(10);
        assert!((table.last("diversity") - expected).abs() < 0.025, "{mode}");
    }
}

#[test]
fn rna_follows_its_daily_rhythm() {
    assert_moments("rhythm --until 12", 300, "rna", (100.196, 100.196_f64.sqrt()));
    assert_moments("rhythm --until 48", 100, "rna", (48.773, 48.773_f64.sqrt()));
}

#[test]
fn complexes_settle_and_part_together() {
    assert_moments("complexes --until 3", 200, "bound", (7.912, 1.586));
    let table = run("run complexes --until 20 --samples 50 --seed 1").table();
    assert!(table.column("mismatch").iter().all(|mismatch| mismatch.abs() < 1e-12));
}

#[test]
fn persisters_outlast_the_drug() {
    let table =
        run("run persisters --set capacity=300 --set potency=9 --until 48 --samples 48 --seed 1")
            .table();
    let growing = table.column("growing");
    assert!(growing[19] > 250.0 && growing[24] < 30.0 && growing[43] > 200.0, "{growing:?}");
}

#[test]
fn the_explorer_follows_traits_whole_draws_and_when_rules() {
    let folder = Folder::with(
        "molecule A, B, C  trait k  init A
         rule make: A -> 3 * @c{k = integer(0, 3)}[] at 1
         rule top:  @c[$x] -> B when $x.k == 3
         rule roll: @c[$x] -> @c{k = 3 * binomial(1, 0.5)}[$x] when $x.k == 2
         rule join: 2 B -> C when 1",
    );
    // Each cell ends as a B with the chance 3/8.
    let chance = folder.run("m.brane --batch -x 'chance C == 1'").ok();
    let expected = 3.0 * 0.375_f64.powi(2) * 0.625 + 0.375_f64.powi(3);
    let found: f64 = chance.lines().last().unwrap().parse().unwrap();
    assert!((found - expected).abs() < 1e-9, "{chance}");
}

#[test]
fn the_explorer_refuses_time_and_real_draws_by_name() {
    run("explore rhythm").fails(1, "rule `make` reads `time`");
    run("explore complexes").fails(1, "rule `bind` draws a real number with `uniform`");
}

#[test]
fn a_version_3_snapshot_opens_whole() {
    let folder = Folder::new();
    folder.write("s.ron", std::fs::read(in_project("tests/fixtures/snapshot-v3.ron")).unwrap());
    let commands = "-x 'print time' -x 'print sum(size per @cell)' -x verify -x 'goto early' -x term \
                    -x 'goto 3' -x term -x 'goto end' -x 'step 500' -x term";
    insta::assert_snapshot!(folder.run(&format!("s.ron --batch {commands}")).ok());
}

#[test]
fn inspect_lists_traits_and_only_the_times_that_are_certain() {
    let state = run("inspect adder --set cells=2 --steps 3 --seed 1 --format json").ok();
    let state: serde_json::Value = serde_json::from_str(&state).unwrap();
    let species = &state["species"];
    assert_eq!(species[0]["traits"]["first"], 1.0);
    assert!(species[0]["traits"].get("born").is_none() && species[1].get("traits").is_none());
    for (place, entry) in state["reactions"].as_array().unwrap().iter().enumerate() {
        assert_eq!(entry["time"].is_null(), place > 0 && entry["channel"] == "make", "{entry}");
    }
}

#[test]
fn shards_and_traces_follow_draws_and_deadlines() {
    let (folder, line) =
        (Folder::new(), "run persisters --set cells=9 --until 2 --runs 4 --seed 1");
    for shard in [1, 2] {
        folder.write(&format!("{shard}.json"), run(&format!("{line} --shard {shard}/2")).ok());
    }
    assert_eq!(folder.run("merge 1.json 2.json").ok(), run(line).ok());
    let trace = run("run delay --until 150 --seed 1 --trace -").ok();
    let first_time = |rule: &str| {
        let mut steps =
            trace.lines().map(|it| serde_json::from_str::<serde_json::Value>(it).unwrap());
        steps.find(|step| step["channel"] == rule).unwrap()["time"].as_f64().unwrap()
    };
    assert!((first_time("release") - first_time("burst") - 130.0).abs() < 1e-12);
}

#[test]
fn the_library_observes_changes_and_restores_cells_with_traits() -> Result<(), branescope::Error> {
    use branescope::{Model, Options, Simulation};
    let model = Model::open(in_project("models/adder.brane"))?.with("cells", 2.0)?;
    let mut simulation = Simulation::new(&model, Options::seeded(1))?;
    simulation.run_until(1.0)?;
    simulation.apply("add @cell{first = 4, born = time, goal = added}[poisson(9) * P]")?;
    let mut restored = Simulation::restore(&simulation.save())?;
    simulation.run_until(2.0)?;
    restored.run_until(2.0)?;
    assert!((simulation.observe("sum(size per @cell)")? - 16.0).abs() < 1e-12);
    assert_eq!(restored.term()?, simulation.term()?);
    Ok(())
}
