//! Tests the commands and the library on SBML files.

use branescope::{Model, Options, Simulation};

use crate::harness::{Folder, assert_has, in_project};

/// Returns the SBML for A ⇌ B in a compartment of size 2, at the rates 3 forward and 1 backward.
pub fn isomers(concentration: &str) -> String {
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model id="isomers">
<listOfCompartments><compartment id="cell" size="2"/></listOfCompartments>
<listOfSpecies>
  <species id="A" compartment="cell" initialConcentration="{concentration}"/>
  <species id="B" compartment="cell" initialAmount="0"/>
</listOfSpecies>
<listOfParameters><parameter id="k" value="3"/></listOfParameters>
<listOfReactions><reaction id="turn">
  <listOfReactants><speciesReference species="A"/></listOfReactants>
  <listOfProducts><speciesReference species="B"/></listOfProducts>
  <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>cell</ci>
    <apply><minus/><apply><times/><ci>k</ci><ci>A</ci></apply><ci>B</ci></apply>
  </apply></math></kineticLaw>
</reaction></listOfReactions>
</model></sbml>"#
    )
}

fn folder(concentration: &str) -> Folder {
    let folder = Folder::new();
    folder.write("m.xml", isomers(concentration));
    folder
}

#[test]
fn a_reversible_reaction_settles_at_its_binomial() {
    let table = folder("24").run("run m.xml --until 5 --samples 1 --runs 2000 --seed 1").table();
    assert!((table.last("B-mean") - 36.0).abs() < 0.25, "{}", table.last("B-mean"));
    assert!((table.last("B-sd") - 3.0).abs() < 0.2, "{}", table.last("B-sd"));
}

#[test]
fn a_file_its_conversion_and_its_snapshot_run_alike() {
    let folder = folder("0.25");
    folder.write("unnamed", isomers("0.25"));
    folder.run("convert m.xml m.brane --scale 100").ok();
    assert_eq!(folder.run("--scale 100 convert m.xml").ok(), folder.read("m.brane"));
    folder.run("run m.xml --scale 100 --set k=5 --steps 20 --seed 1 --save s.ron").ok();
    let rows = |file| folder.run(&format!("run {file} --until 2 --samples 8")).ok();
    let expected = rows("unnamed --scale 100 --set k=5 --seed 1");
    assert!(expected.starts_with("time,A,B\n0,0.5,0\n"), "{expected}");
    assert_eq!(rows("m.brane --set k=5 --seed 1"), expected);
    std::fs::remove_file(folder.path().join("m.xml")).unwrap();
    assert_eq!(rows("s.ron"), expected);
    folder.run("verify unnamed --scale 100 --steps 50").ok();
}

#[test]
fn the_debugger_keeps_the_scale() {
    let commands = "-x 'step 5' -x reload -x 'print count(A)' -x 'load m.xml' -x 'print count(A)'";
    let printed = folder("0.25").run(&format!("m.xml --scale 100 --batch {commands}")).ok();
    assert_eq!(printed.lines().filter(|line| *line == "50").count(), 2, "{printed}");
}

#[test]
fn fractions_need_a_scale_and_rounding_is_reported() {
    let folder = folder("0.13");
    folder.run("run m.xml").fails(1, "line 5: species `A`").fails(1, "--scale 1000 ");
    for command in ["check", "inspect", "convert", "run --steps 1", "--batch"] {
        folder.run(&format!("{command} m.xml --scale 10")).fails(0, "`A` from 2.6 to 3");
    }
    for scale in ["0", "inf", "ten"] {
        folder.run(&format!("check m.xml --scale {scale}")).fails(2, "above 0");
    }
    folder.run("check paper --scale 10").fails(0, "--scale has no effect");
}

#[test]
fn convert_loses_no_file() {
    let folder = folder("1");
    folder.write("notes.txt", "mine");
    folder.run("convert m.xml m.xml").fails(1, "will not overwrite");
    folder.run("convert m.xml notes.txt").fails(1, "will not overwrite");
    assert_eq!([folder.read("m.xml"), folder.read("notes.txt")], [isomers("1"), "mine".to_owned()]);
    folder.run("convert paper").fails(1, "not SBML");
    folder.write("large.xml", isomers("1") + &" ".repeat(16 << 20));
    folder.run("convert large.xml").fails(1, "limit of 16 MiB");
}

#[test]
fn the_library_reads_sbml() {
    let molecules = |model: Result<Model, _>| {
        Simulation::new(&model.unwrap(), Options::seeded(1)).unwrap().observe("count(A)").unwrap()
    };
    assert_eq!(molecules(Model::parse(&isomers("4"))), 8.0);
    assert_eq!(molecules(Model::open(folder("4").path().join("m.xml"))), 8.0);
    assert_eq!(molecules(Model::from_sbml(isomers("0.25"), 1000.0)), 500.0);
    assert_has(&Model::from_sbml(isomers("1"), -1.0).unwrap_err().to_string(), "above 0");
}

/// Returns a folder that holds this file of `tests/fixtures/sbml` as `m.xml`.
pub fn fixture(name: &str) -> Folder {
    let folder = Folder::new();
    let path = in_project(&format!("tests/fixtures/sbml/{name}.xml"));
    folder.write("m.xml", std::fs::read(path).unwrap());
    folder
}

#[test]
fn the_corners_of_sbml_give_their_values() {
    for (name, column, expected) in [
        ("true_at_start", "X", [0.0, 0.0, 0.0]),
        ("strict_order", "X", [0.0, 2.0, 1.0]),
        ("repeat_trigger", "y", [0.0, 1.0, 1.0]),
        ("repeat_trigger", "z", [0.0, 1.0, 1.0]),
        ("zero_dim", "y", [5.0, 5.0, 5.0]),
    ] {
        let folder = fixture(name);
        let table = folder.run("run m.xml --until 2 --samples 2").table();
        assert_eq!(table.column(column), expected, "{name}");
        folder.run("verify m.xml --steps 20").ok();
    }
}

#[test]
fn a_pulse_between_two_strict_triggers_makes_a_poisson_number() {
    let line = "run m.xml --until 3 --samples 6 --runs 400 --seed 1";
    let means = fixture("pulse").run(line).table().column("X-mean");
    assert_eq!(means[2], 0.0);
    assert!((means[3] - 50.0).abs() < 1.5 && (means[6] - 100.0).abs() < 2.0, "{means:?}");
}

#[test]
fn the_master_equation_follows_triggers_on_the_time() {
    let means = |name| {
        fixture(name).run("run m.xml --exact --until 3 --samples 6").table().column("X-mean")
    };
    assert_eq!(means("strict_order"), [0.0, 0.0, 2.0, 1.0, 1.0, 1.0, 1.0]);
}

#[test]
fn a_reaction_that_starts_without_its_reactant_is_named() {
    fixture("empty_source").run("check m.xml").fails(0, "`influx` when `Out` is 0 at the start");
}

#[test]
fn every_stop_at_a_negative_law_names_two_way() {
    let folder = fixture("one_way");
    folder.run("convert m.xml m.brane").ok();
    folder.run("run m.xml --steps 1 --save s.ron").ok();
    for line in [
        "run m.xml --until 100",
        "run m.xml --until 100 --runs 2",
        "run m.xml --until 100 --exact",
        "inspect m.xml --until 100",
        "verify m.xml",
        "run m.brane --until 100",
        "run s.ron --until 100",
    ] {
        folder.run(&format!("{line} --seed 1")).fails(1, "negative rate").fails(1, "--two-way");
    }
    assert_has(&folder.run("explore m.xml").ok(), "--two-way");
    let debugged = folder.run("m.xml --batch -x continue --seed 1");
    assert_has(&(debugged.out + &debugged.err), "--two-way");
    folder.write("m.xml", folder.read("m.xml").replace(r#"Amount="0""#, r#"Amount="200""#));
    folder.run("check m.xml").fails(1, "B = 200; open the SBML file with --two-way");
    folder.write("own.brane", "molecule A  init A  rule r: A -> 0 law A - 2");
    let own = folder.run("run own.brane").fails(1, "negative rate");
    assert!(!own.err.contains("--two-way"));
    folder.run("check paper --two-way").fails(0, "--two-way has no effect");
}

#[test]
fn two_way_gives_a_one_way_difference_its_binomial() {
    let folder = fixture("one_way");
    let table = folder.run("run m.xml --two-way --exact --until 20 --samples 1").table();
    assert!((table.last("B-mean") - 50.5).abs() < 1e-6);
    assert!((table.last("B-sd") - 101_f64.sqrt() / 2.0).abs() < 1e-6);
    assert_has(&folder.run("--two-way convert m.xml").ok(), "rule R_reverse ");
    let reloaded = folder.run("m.xml --two-way --batch -x reload -x 'step 500' -x 'print step'");
    assert!(reloaded.ok().ends_with("\n500\n"));
}

#[test]
fn a_scale_is_blamed_in_a_file_that_counts_molecules() {
    let folder = fixture("dimer");
    let stopped = folder.run("run m.xml --scale 100 --until 1 --seed 1");
    let stopped = stopped.fails(1, "already counts molecules").fails(1, "the scale is the cause");
    assert!(!stopped.err.contains("--two-way"), "{}", stopped.err);
    assert_eq!(folder.run("run m.xml --scale 1 --until 1 --seed 1").err, "seed 1\n");
}

#[test]
fn the_small_faults_of_files_are_put_in_plain_words() {
    for (name, options, status, words) in [
        ("molar", "", 0, "note: `A` is given as a concentration, and starts as only 1 molecule"),
        ("rounding", "--scale 1000", 0, "`A` from 8795.1 to 8795;"),
        ("nan_param", "", 1, "parameter `k`: its value is NaN"),
        ("trace_event", "", 1, "--scale 100 gives about 100 molecules"),
    ] {
        fixture(name).run(&format!("check m.xml {options}")).fails(status, words);
    }
    for (name, options) in [("molar", "--scale 1"), ("unused_comp", "")] {
        let checked = fixture(name).run(&format!("check m.xml {options}"));
        assert_eq!([checked.out, checked.err], ["m.xml: ok\n", ""]);
    }
    fixture("trace_event").run("run m.xml --scale 100 --until 2").ok();
}

#[test]
fn antimony_is_told_how_to_become_sbml() {
    let folder = Folder::new();
    for text in [
        "// Created by libAntimony\nmodel *decay()\n  J0: A -> ; k*A\n  A = 10; k = 1\nend\n",
        "A + B => C; k*A*B\nk = 1",
        "x' = -x\nx = 1",
    ] {
        folder.write("m.txt", text);
        for command in ["run", "convert"] {
            folder.run(&format!("{command} m.txt")).fails(1, "Antimony").fails(1, "writeSBMLFile");
        }
    }
    folder.write("m.brane", "molecule A\nrule r: A -> 0; 1");
    assert!(!folder.run("check m.brane").fails(1, "m.brane:2").err.contains("Antimony"));
}

#[test]
fn a_step_input_makes_a_poisson_number() {
    let line = "run m.xml --until 4 --samples 2 --runs 400 --seed 1";
    let table = fixture("step_input").run(line).table();
    assert_eq!(table.column("A-mean")[1], 0.0);
    assert!((table.last("A-mean") - 200.0).abs() < 2.5, "{}", table.last("A-mean"));
    assert!((table.last("A-sd") - 200_f64.sqrt()).abs() < 2.0, "{}", table.last("A-sd"));
}
