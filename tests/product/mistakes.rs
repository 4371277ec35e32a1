//! Models with one mistake each, and the tool that points to it.

use crate::harness::{Folder, Output, assert_has, in_project};

fn ask(model: &str, line: &str) -> Output {
    Folder::with(std::fs::read(in_project(&format!("tests/mistakes/{model}.brane"))).unwrap())
        .run(&format!("{line} --seed 1"))
}

#[test]
fn check_finds_a_misspelt_channel() {
    let output = ask("misspelt_channel", "check m.brane");
    assert_has(
        &output.err,
        "`exo_fuze` can never fire: the model has no `coexo_fuze`\n --> m.brane:5:32",
    );
    assert_has(&output.err, "`coexo_fuse` has no partner either");
    assert_eq!(output.ok(), "m.brane: ok, with 2 warnings\n");
}

#[test]
fn why_finds_wrong_nesting() {
    let said = ask("wrong_nesting", "m.brane --batch -x 'why exo_fuse'").ok();
    assert_has(
        &said,
        "not the direct parent: exo_fuse is on x3 (exo_fuse), whose parent is x2 (@nucleus)",
    );
}

#[test]
fn a_run_that_ends_early_names_a_missing_bang() {
    let said = ask("missing_bang", "m.brane --batch -x continue").ok();
    assert_has(
        &said,
        "cophago_eat is used up: it has fired 1 time, and without `!` an action fires only once",
    );
}

#[test]
fn why_finds_swapped_sides() {
    let said = ask("swapped_sides", "m.brane --batch -x continue -x 'why react_import'").ok();
    assert_has(&said, "on the other side of the membrane: are `in` and `out` swapped?");
}

#[test]
fn why_finds_prefixes_in_the_wrong_order() {
    let said = ask("wrong_order", "m.brane --batch -x 'why phago_enter'").ok();
    assert_has(&said, "still guarded behind exo_fuse");
}

#[test]
fn coverage_and_why_find_a_rate_that_is_far_off() {
    assert_has(&ask("rate_off", "run m.brane --until 2 --coverage").err, "Never fired: leak.");
    assert_has(&ask("rate_off", "m.brane --batch -x 'why leak'").ok(), "a share of 0.10%");
}

#[test]
fn check_and_why_find_a_count_in_the_wrong_place() {
    let advice = "to count `P` inside the cell, write `count(P in $x)`";
    let output = ask("count_outside", "check m.brane");
    assert_has(&output.err, "in rule `divide`, `P` is always 0");
    assert_has(&output.err, advice);
    assert_eq!(output.ok(), "m.brane: ok, with 1 warning\n");
    assert_has(&ask("count_outside", "m.brane --batch -x 'why divide'").ok(), advice);
}
