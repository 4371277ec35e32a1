//! Tests `--two-way`.

use proptest::prelude::*;

use super::meaning::{any_formula, at, is_close};
use super::{File, rules_of};
use crate::syntax::Model;
use crate::testing::{assert_has, seeded};

fn file() -> File {
    File::new("A=9 B=9 E=1", "k=1 g=2 K=3 minus=-1 up=1 down=1").event(
        "e",
        "",
        "(geq $time 1)",
        "up=(times 2 k); down=(minus down 5)",
    )
}

#[test]
fn a_difference_is_split_whatever_its_mark() {
    for law in ["(minus (times k A) (times g B))", "(times k A (minus 1 (divide B (times A K))))"] {
        let marked = rules_of(&file().reaction("r", "A <-> B", law).text());
        assert_has(&marked, "; B -> A at ");
        assert_eq!(rules_of(&file().reaction("r", "A -> B", law).two_way("")), marked);
    }
}

#[test]
fn any_other_law_runs_backwards_while_it_is_negative() {
    for (law, expected) in [
        ("(log A)", "A -> B law max(log10(A), 0); B -> A law max(-log10(A), 0)"),
        ("(times (minus 1 g) A)", "A -> B at max(1 - g, 0); B -> A law A * max(-(1 - g), 0)"),
        ("(times minus A)", "A -> B at max(minus, 0); B -> A law A * max(-minus, 0)"),
        ("(times down A)", "A -> B at max(down, 0); B -> A law A * max(-down, 0)"),
    ] {
        assert_eq!(rules_of(&file().reaction("r", "A -> B", law).two_way("")), expected);
    }
}

#[test]
fn a_switch_that_stops_short_of_its_pole_is_not_split() {
    let (on, off) = ("(divide (minus 1 X) (minus 1.01 X))", "(divide X (plus 0.01 X))");
    for equation in ["-> X", "<-> X"] {
        let text = File::new("X=0", "").reaction("r", equation, on).two_way("100");
        assert_eq!(at(&crate::Model::parse(&text).unwrap(), 50.0, ["X"]), [1.0], "{text}");
    }
    let enzyme = "(divide (minus A B) (plus A B (minus K g)))";
    assert_has(&rules_of(&file().reaction("r", "A -> B", enzyme).two_way("")), "A -> B law A * ");
    let both = File::new("X=0", "").reaction("r", "-> X", &format!("(minus {on} {off})"));
    assert_has(
        &rules_of(&both.two_way("")),
        "0 -> X law max((1 - X) / (1.01 - X), 0); X -> 0 law ",
    );
}

#[test]
fn a_law_that_is_never_negative_is_left_alone() {
    for law in [
        "(times up A)",
        "(divide (times k A (minus A 1) (minus A 2)) 6)",
        "(divide (power A g) (plus K (exp (minus B))))",
        "(times A (power (minus K B) 2))",
        "(piecewise (piece A (gt B 1)) (otherwise 0))",
    ] {
        let file = file().reaction("r", "3*A -> B", law);
        assert_eq!(rules_of(&file.two_way("")), rules_of(&file.text()));
    }
}

#[test]
fn a_param_that_is_set_negative_is_explained() {
    let text = file().reaction("r", "A -> B", "(times k A)").two_way("");
    let model = crate::Model::parse(&text).unwrap().with("k", -1.0).unwrap();
    let mut simulation = crate::Simulation::new(&model, crate::Options::seeded(1)).unwrap();
    assert_has(&simulation.step().unwrap_err().to_string(), "--two-way goes by the signs");
}

/// Returns the propensities of the forward and the backward rule at the start.
fn propensities(text: &str) -> [f64; 2] {
    let model = Model::parse("m", text, &[]).unwrap().into();
    let (sharing, engine) = Default::default();
    let start = crate::sim::Start { model, sharing, engine, max_species: 9, seed: 1, run: 0 };
    let machine = start.begin().unwrap().machine;
    let mut propensities = [0.0; 2];
    for queued in machine.first_queued(2) {
        propensities[machine.calculus().channel(queued.kind) as usize] = queued.propensity;
    }
    propensities
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_two_directions_differ_by_the_law((formula, value) in any_formula()) {
        // In the formulas, `a` is 2 and `X` is 3. As species, they make some of the laws split.
        let file = File::new("X=3 a=2", "b=-0.5").reaction("r", "X -> a", &formula);
        for (scale, factor) in [("", 1.0), ("4", 4.0)] {
            let text = file.two_way(scale);
            let [forward, backward] = propensities(&text);
            // A negative rate would be queued as infinite.
            prop_assert!(is_close(forward - backward, factor * value), "{text}");
        }
    }
}
