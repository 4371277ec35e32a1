//! Tests the commands and the library on SBML files. The ignored tests read files from outside the
//! project, and `.ci/run` runs them where those files are present.

use std::path::PathBuf;

use branescope::{Model, Options, Simulation};

use crate::harness::{Folder, assert_has, in_project};

/// Returns the SBML for A ⇌ B in a compartment of size 2, at the rates 3 forward and 1 backward.
fn isomers(concentration: &str) -> String {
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
    folder.run("run m.xml").fails(1, "line 5: species `A`").fails(1, "--scale 100");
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
fn fixture(name: &str) -> Folder {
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

fn outside_files(folder: &str) -> Vec<PathBuf> {
    let entries = in_project("../shared/sbml").join(folder).read_dir().unwrap();
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.extension().is_some_and(|it| it == "xml"));
    files.sort();
    assert!(!files.is_empty());
    files
}

#[test]
#[ignore = "needs ../shared"]
fn published_and_exported_files_run_and_verify() {
    for file in [outside_files("biomodels"), outside_files("exports")].concat() {
        let folder = Folder::new();
        folder.write("m.xml", std::fs::read(&file).unwrap());
        let state = folder.run("inspect m.xml --steps 5000 --seed 1 --format json").json();
        assert_eq!(state["step"], 5000, "{}", file.display());
        folder.run("verify m.xml --steps 200 --seed 1").ok();
    }
}
