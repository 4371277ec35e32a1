//! Tests that each built-in model has the property that its comment claims.

use branescope::{Model, Options, Sharing, Simulation};

use crate::harness::{assert_has, in_project, run};

/// Runs `model` to its end or for `steps`, and checks after every step that `conserved` is 0.
fn simulate(model: &Model, seed: u64, steps: u64, conserved: &str) -> Simulation {
    let mut simulation = Simulation::new(model, Options::seeded(seed)).unwrap();
    while simulation.steps() < steps && simulation.step().unwrap() {
        assert_eq!(
            simulation.observe(conserved).unwrap(),
            0.0,
            "{conserved} at step {}",
            simulation.steps()
        );
    }
    simulation
}

fn model(name: &str) -> Model {
    Model::open(name).unwrap()
}

#[test]
#[ignore = "long"]
fn every_model_is_built_in_says_what_to_try_and_agrees_with_the_sos() {
    let list = run("models").ok();
    for entry in in_project("models").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert_has(&format!("\n{list}"), &format!("\n{name} "));
        assert_has(&std::fs::read_to_string(&path).unwrap(), "Try: ");
        assert_has(&run(&format!("verify {name} --steps 40 --seed 1")).ok(), "ok: ");
    }
}

#[test]
fn each_rules_model_ends_as_the_rule_says() {
    for (name, term) in [
        ("phago", "2 * (@prey | phago_eat)[], @hunter[@vesicle[@prey[]]]"),
        ("exo", "100 * Insulin, (!coexo_release | @cell)[]"),
        ("pino", "3 * @cell[2 * @vesicle[]]"),
        ("mate", "2 * (@endosome | @lysosome)[20 * Protein, 5 * Enzyme]"),
        ("bud", "6 * @coat[@core[]], 2 * (!cobud_leave(@coat) | @cell)[]"),
        (
            "react",
            "15 * Na, 10 * K, (!react_pump(out: 2 K -> 3 Na; in: ATP + 3 Na -> 2 K) | @cell)[15 * Na, 10 * K]",
        ),
    ] {
        assert_eq!(simulate(&model(name), 1, 100, "0").term().unwrap(), term);
    }
}

#[test]
fn drip_alternates() {
    assert_eq!(
        simulate(&model("drip"), 1, 50, "(dark - light) * (dark - light - 1)")
            .observe("light")
            .unwrap(),
        25.0
    );
}

#[test]
fn nested_spreads_out_and_comes_back_to_four_species() {
    assert!(simulate(&model("nested"), 1, 12, "ripe - step").species() > 12);
    let end = simulate(&model("nested"), 1, 100, "ripe - step");
    assert_eq!((end.species(), end.observe("finished_cells").unwrap()), (4, 6.0));
}

#[test]
fn one_virion_yields_new_ones_that_infect() {
    let infected = |seed| {
        simulate(&model("virus"), seed, 5000, "count(@cell) - cells").observe("infected").unwrap()
    };
    assert!((1..=10).filter(|&seed| infected(seed) == 5.0).count() >= 8);
}

#[test]
fn six_receptors_take_up_forty_particles_only_by_recycling() {
    let cargo = "count(Cholesterol) - 400";
    let end = simulate(&model("uptake"), 1, 1000, cargo);
    assert_eq!(end.observe("cholesterol").unwrap(), 400.0);
    assert_eq!(end.observe("count(cophago_bind) + returning").unwrap(), 2.0);
    assert_has(&end.term().unwrap(), "cophago_bind(Pit)^3");
    let stuck = simulate(&model("uptake").with("recycle", 0.0).unwrap(), 1, 1000, cargo);
    assert_eq!(stuck.observe("cholesterol").unwrap(), 60.0);
}

#[test]
fn chloride_follows_protons_and_only_with_atp() {
    let conserved =
        "(count(H) - 60) + 100 * (count(Cl) - 40) + 10000 * (count(ATP) + count(ADP) - 50)";
    assert_eq!(simulate(&model("vacuole"), 1, 2000, conserved).observe("chloride").unwrap(), 40.0);
    assert_eq!(simulate(&model("vacuole").with("atp", 0.0).unwrap(), 1, 2000, "0").steps(), 0);
}

#[test]
fn the_encodings_end_as_the_primitives_do() {
    for (seed, sharing) in (1..).zip([Sharing::Flat, Sharing::Cow, Sharing::Norm]) {
        let mut simulation =
            Simulation::new(&model("encoded"), Options::seeded(seed).sharing(sharing)).unwrap();
        simulation.run_until(f64::INFINITY).unwrap();
        let term = "2 * @bud[@coat[@core[A]], @host[B]], 2 * @drip[@drop[], @host[B]], 2 * @mate[(@left | @right)[A, B]]";
        assert_eq!(simulation.term().unwrap(), term);
    }
}

#[test]
fn the_benchmarks_conserve_what_they_should() {
    let small = |name| model(name).with("cells", 30.0).unwrap();
    assert!(simulate(&small("traffic"), 1, 1000, "count(@cargo) - 60").species() < 30);
    assert!(simulate(&small("tissue"), 1, 3000, "count(@cell) - 30").species() > 120);
    assert!(simulate(&small("crowd"), 1, 3000, "all - 30").reactions() > 400);
}

#[test]
fn vilar_oscillates_daily() {
    let repressor = run("run vilar --until 120 --samples 120 --seed 1").table().column("R");
    let rises = repressor
        .array_windows()
        .filter(|[before, after]| *before < 800.0 && *after >= 800.0)
        .count();
    assert!((4..=6).contains(&rises), "{rises} peaks in five days");
}

/// Checks the last row of an ensemble. `expected` has the name, the mean and optionally the
/// deviation of each observable to check.
fn assert_settles(command: &str, runs: f64, expected: &[(&str, f64, Option<f64>)]) {
    let table = run(&format!("run {command} --samples 1 --runs {runs} --seed 1")).table();
    for &(name, mean, deviation) in expected {
        let (found, spread) =
            (table.last(&format!("{name}-mean")), table.last(&format!("{name}-sd")));
        assert!((found - mean).abs() < 4.0 * spread / runs.sqrt(), "{command}: {name} is {found}");
        let is_as_wide =
            deviation.is_none_or(|it| (spread / it - 1.0).abs() < 4.0 / (2.0 * runs).sqrt());
        assert!(is_as_wide, "{command}: {name} has a deviation of {spread}");
    }
}

#[test]
#[ignore = "long"]
fn nested_birth_and_death_settles_at_its_moments() {
    assert_settles(
        "birth --until 600",
        40.0,
        &[("vesicles", 100.0, Some(10.0)), ("X", 1000.0, Some(104.88))],
    );
}

#[test]
fn coagulation_follows_its_mean() {
    assert_settles(
        "coagulation --until 10",
        200.0,
        &[("X", 5000.0 - 4000.0 * (-1.0_f64).exp(), None)],
    );
}

#[test]
#[ignore = "long"]
fn the_community_settles_at_its_moments() {
    assert_settles(
        "community --until 150",
        60.0,
        &[("on", 90.0, Some(3.162)), ("S", 1800.0, None)],
    );
}

#[test]
#[ignore = "long"]
fn fusing_vesicles_keep_the_rate_of_their_chemistry() {
    assert_settles(
        "fusion --until 200",
        300.0,
        &[("N", 20.255, None), ("A", 100.0, None), ("B", 200.0, None)],
    );
}

#[test]
#[ignore = "long"]
fn no_dead_stem_cell_stays_behind() {
    let end = simulate(&model("stem"), 1, 20_000, "count(any) - stem - mature");
    assert!(end.observe("stem").unwrap() > 3.0 && end.observe("mature").unwrap() > 10.0);
    assert_has(
        &run("run stem --until 100 --seed 1 --coverage").err,
        "Every channel that is meant to fire has fired.",
    );
}

#[test]
fn lipoplexes_enter_until_the_wash_and_release_their_share() {
    let taken = 200.0 * (1.0 - (-0.9_f64).exp());
    assert_settles(
        "lipoplex --until 60",
        300.0,
        &[("taken", taken, None), ("released", 0.2787 * taken, None)],
    );
    assert_eq!(run("run lipoplex --until 1 --samples 1 --seed 1").table().last("outside"), 0.0);
}

#[test]
fn ambients_enter_merge_and_exit() {
    let end = simulate(&model("ambients"), 1, 100, "count(Goods) - 30");
    assert_eq!(end.term().unwrap(), "3 * @courier[10 * Goods], (@accept | @depot | @expel)[]");
}

#[test]
#[ignore = "long"]
fn doses_hold_the_cells_down_and_the_colony_holds_its_size() {
    let cells = |amount| {
        run(&format!("run dosing --until 240 --runs 20 --seed 1 --set amount={amount}"))
            .table()
            .last("cells-mean")
    };
    assert!(cells(0) > 180.0 && cells(300) < 160.0);
    assert_settles("colony --set cells=50 --until 10", 20.0, &[("N", 49.5, None)]);
}
