//! The warnings about counts that look in the wrong place, and about copied shares of a split.

use proptest::prelude::*;

use super::classes::TOP;
use super::locations::Locations;
use crate::machine::Sharing;
use crate::sim::Census;
use crate::syntax::Model;
use crate::testing::{
    any_eventful_model, any_model, any_rule_model, assert_has, seeded, start, warnings_of_r,
};

fn warnings(text: &str) -> String {
    warnings_of_r(&format!("molecule P, S, X rate a = 1 param none = 0 {text}"))
}

#[test]
fn a_count_in_the_wrong_place_is_shown_the_right_one() {
    for (rule, advice) in [
        (": @c[$x] -> 0 at 0.1 * P", "write `count(P in $x)`"),
        (": @c[$x] -> $x at 0.1 * P", "write `count(P in $x)`"),
        (": @c[$x] -> $x at P^2 / (4 + P^2)", "write `count(P in $x)`"),
        (": @c[$x] -> $x at if(P > a, 1, 0)", "write `count(P in $x)`"),
        (": @c[$x] -> 2 * @c[$x] at 1 / (1 + P)", "write `count(P in $x)`"),
        (": @c[$x] -> 0 at twice let twice = 2 * P", "write `count(P in $x)`"),
        (": @c[$x] -> @c[$x], P * S at 1", "write `count(P in $x)`"),
        (": @c[$x] -> @c[part($x, 1 / (1 + P))] at 1", "write `count(P in $x)`"),
        (": @c[$x] -> 0 at count(X in $x)", "write `count(X within $x)`"),
        (": @c[$x] -> 0 at count(S in $x)", "write `S`"),
        (": @c[$x] -> 0 at count(@c in $x)", "write `count(@c)`"),
        (": @c[$x] -> 0 at count(@n & has(X) in top)", "write `count(@n & has(X) in $x)`"),
        (": @c[@n[$y], $x] -> 0 at count(X in $x)", "write `count(X within $x)`"),
        ("in top: 0 -> S law P", "write `count(P)`"),
        ("in @c: P -> 0 at count(P in @c)", "write `P`"),
        ("in @c: 0 -> P law S", "`rule r: (@c | $m)[$x] -> (@c | $m)[P, $x] law S`"),
        ("in @c: 0 -> P law 1 / (1 + count(@c))", "(@c | $m)[P, $x] law 1 / (1 + count(@c))`"),
        ("in @c: 0 -> P law count(S in top)", "(@c | $m)[P, $x] law count(S in top)`"),
        ("in @c: 0 -> S law 1 + S - count(S in top)", "If the inside is meant, write `S`"),
        ("in @c: @n[$x] -> 0 at S", "`rule r: (@c | $m)[@n[$x], $y] -> (@c | $m)[$y] at S`"),
        ("in @c: P -> 0 at S * P", "at …`, where the counts of the inside end with `in $x`"),
        (": P -> 0 at count(S)", "`rule r: $m[P, $x] -> $m[$x] at count(S)`"),
        ("in @n: X -> 0 at S", "a compartment that holds all that it counts"),
    ] {
        let init = "init S, 2 @c[P, @n[X]]";
        let said = warnings(&format!("rule r {rule} {init}"));
        assert_has(&said, advice);
        assert_eq!(said.lines().count(), 1, "{said}");
        // A rule that the help spells out must itself be free of warnings.
        let suggested = said.split('`').find(|it| it.starts_with("rule r:") && !it.contains('…'));
        suggested.inspect(|rule| assert_eq!(warnings(&format!("{rule} {init}")), ""));
    }
}

#[test]
fn a_count_gets_no_warning_if_anything_can_bring_its_molecule_there() {
    for way in [
        "init P, @c[P]",
        "init none * P, @c[P]",
        "init @c[]",
        "init @c[P] event e at 1: add P",
        "init @c[P] event e at 1: set P = 1",
        "init @c[P] rule leak: @c[P, $x] -> P, @c[$x] at none",
        "init @c[P] rule burst: @c[$x] -> $x at count(P in $x)",
        "init @c[P] rule burst: @c[$x] -> $x at P >= a event e at 1: set a = 0",
        "init @c[P] rule mark: @c[$x] -> @d[$x] at 1 rule burst: (@d | $m)[$x] -> $x at 1",
        "init @c[P], S rule late: X -> P at 1 rule early: S -> X at 1",
        "init @c[P], react_a(out: 0 -> P)[]",
        "init @c[], coexo_a[exo_a[P]]",
        "init @c[], cobud_a(react_a(out: 0 -> P))[bud_a[P]]",
        "init @c[P], drip_a(react_a(out: 0 -> P))[]",
        "init @c[], phago_a.exo_a[P], cophago_a(coexo_a.exo_a).coexo_a[]",
        "init @c[], (@d | mate_a)[], comate_a[P] rule burst: (@d | $m)[$x] -> $x at 1",
        "init @c[], @e[P] rule tag: $m[$x] -> (@d | $m)[$x] at 1 rule b: (@d | $m)[$x] -> $x at 1",
    ] {
        assert_eq!(warnings(&format!("rule r in top: @c[$x] -> 0 at P {way}")), "", "{way}");
    }
    for model in [
        "rule r in @c: 0 -> X law count(@c) init @c[@c[]]",
        "rule r in @c: 0 -> X law count(@n in top) init @n[], @c[@n[]]",
        "rule r in @c: 0 -> X law count(S in top) init @c[S]",
        "rule r in @c: 0 -> X law S init S, @c[] rule in: S, @c[$x] -> @c[S, $x] at 1",
        "rule r: @c[$x] -> 0 at count(S in top) init S, @c[S]",
    ] {
        assert_eq!(warnings(model), "", "{model}");
    }
}

#[test]
fn a_share_that_is_used_twice_gets_a_warning() {
    let split = |right| warnings(&format!("param n = 3 rule r: @c[$x] -> {right} at 1 init @c[P]"));
    for (right, share) in [
        ("@c[part($x, 1/3)], @c[part($x, 1/3)], @c[rest($x)]", "part($x, …)"),
        ("@c[part($x, 0.5)], @d[part($x, 0.5)]", "part($x, …)"),
        ("2 * @c[part($x, uniform)]", "part($x, …)"),
        ("n * @c[part($x, 1 / n)]", "part($x, …)"),
        ("@c[part($x, 1/3)], @c[rest($x)], rest($x)", "rest($x)"),
    ] {
        assert_has(&split(right), &format!("uses `{share}` more than once"));
    }
    for right in [
        "@c[part($x, 0.5)], @c[rest($x)]",
        "@c[part($x, 0.5)]",
        "2 * @c[$x]",
        "@c[2 * part($x, 0.1), rest($x)]",
        "(count(P in $x) > 1) * @c[part($x, 0.5)], (count(P in $x) <= 1) * @d[part($x, 0.5)]",
    ] {
        assert_eq!(split(right), "", "{right}");
    }
}

#[test]
fn the_analysis_gives_up_rather_than_pass_over_a_long_chain_again_and_again() {
    let is_analysed = |length: usize| {
        let step = |at| format!("molecule M{at} rule r{at}: M{at} -> M{} at 1 ", at + 1);
        let chain: String = (0..length).rev().map(step).collect();
        let text = format!("{chain} molecule M{length} init @c[M0]");
        Locations::new(&Model::parse("m", &text, &[]).unwrap()).is_some()
    };
    assert!(is_analysed(20) && !is_analysed(100));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_count_that_is_ruled_out_stays_zero_in_a_run(
        text in prop_oneof![any_model(), any_rule_model(), any_eventful_model()],
    ) {
        let mut start = start(&text, Sharing::Norm, 1);
        start.max_species = start.species() as usize + 40;
        let model = start.model.clone();
        let locations = Locations::new(&model).unwrap();
        let markers = model.signature.markers().map(|marker| format!("@{marker}"));
        let cells: Vec<_> = markers.chain(["any".to_owned()]).collect();
        let mut ruled_out = Vec::new();
        for subject in model.signature.molecules.iter().chain(&cells) {
            let places = cells.iter().flat_map(|it| [format!("in {it}"), format!("within {it}")]);
            for place in places.chain(["in top".to_owned(), "in any in top".to_owned()]) {
                let count = model.parse_expr(&format!("count({subject} {place})")).unwrap();
                if !locations.may_count(&count.selectors[0], [TOP, 0, 0]) {
                    ruled_out.push(count);
                }
            }
        }
        let mut trajectory = start.begin().unwrap();
        for _ in 0..25 {
            let census = Census::new(&trajectory.machine);
            let found = ruled_out.iter().find(|count| !census.evaluate(count).is_zero());
            prop_assert_eq!(found.map(|count| &count.text), None);
            if trajectory.step().is_err() {
                break;
            }
        }
    }
}
