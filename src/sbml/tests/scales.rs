//! Tests the scale that is suggested, and the remarks on scales that do not suit a file.

use super::{File, convert};
use crate::testing::assert_has;

/// Returns the suggestion, after checking that the file converts with its scale.
#[track_caller]
fn suggestion(file: &File) -> String {
    let refusal = convert(&file.xml(), None).unwrap_err().to_string();
    let (_, advice) = refusal.split_once("; --scale ").unwrap();
    convert(&file.xml(), advice.split(' ').next().unwrap().parse().ok()).unwrap();
    advice.to_owned()
}

fn exchange(amounts: &str, rate: &str) -> File {
    let law = "(times k (minus A B))";
    File::new(amounts, &format!("k={rate}")).reaction("r", "A <-> B", law)
}

#[test]
fn a_suggestion_resolves_the_amounts_as_far_as_the_steps_allow() {
    // Every molecule reacts at the rate k, so there are k steps for each in a unit of time.
    for (rate, expected) in [
        ("1e-6", "100000 gives about 200000 molecules at the start and 0."),
        ("200", "100 gives about 200 molecules at the start and 40000 steps per unit of time"),
        ("1e6", "100 gives about 200 molecules at the start and 2e8 steps per unit of time"),
    ] {
        let advice = suggestion(&exchange("A=2 B=0.001", rate));
        assert!(advice.starts_with(expected), "{advice}");
        assert_eq!(advice.ends_with("rounds 1 amount to 0"), rate != "1e-6");
    }
}

#[test]
fn a_suggestion_allows_for_growth() {
    let source = File::new("A=1e-9", "").reaction("r", "-> A", "2");
    assert_has(&suggestion(&source), "10000 gives about 0 molecules at the start and 20000 steps");
    let growing = File::new("A=0.5 B=0.00001", "").reaction("r", "A -> 2*A", "(times 10 A)");
    assert!(suggestion(&growing).starts_with("1000 gives"), "{}", suggestion(&growing));
}

#[test]
fn a_suggestion_loads_and_moves() {
    let divided = File::new("A=1 B=1e-12", "").reaction("r", "A ->", "(divide (times 1e-22 A) B)");
    let seeded = File::new("A=1 B=1e-12", "").reaction("r", "B ->", "B");
    for file in [divided, seeded] {
        assert!(suggestion(&file).starts_with("1e12 gives"), "{}", suggestion(&file));
    }
    let dosed = exchange("A=1e-17 B=0", "1").event("e", "", "(geq $time 1)", "A=50");
    assert!(suggestion(&dosed).starts_with("10 gives"), "{}", suggestion(&dosed));
    assert_has(&suggestion(&exchange("A=1e21 B=0", "1")), "1e-19 gives about 100 molecules");
    assert_has(&suggestion(&exchange("A=1 B=-1e-20", "1")), "100 gives about 100 molecules");
    let one_way = File::new("A=0.5 B=1", "").reaction("r", "A -> B", "(minus A B)");
    assert_has(&suggestion(&one_way), "1000 --two-way gives");
    let undefined = File::new("A=0.5 B=0", "").reaction("r", "A ->", "(divide A B)");
    assert_has(&suggestion(&undefined), "1000 converts it, but at the start rule `r`");
}

#[test]
fn a_suggestion_says_if_its_trial_stopped() {
    let lasting = File::new("A=0.5 B=0", "").reaction("r", "A -> B", "A");
    assert!(suggestion(&lasting).ends_with("per unit of time"), "{}", suggestion(&lasting));
    let failing = lasting.reaction("s", "-> B", "(divide 0.001 A)");
    assert_has(&suggestion(&failing), "stopped, as rule `s` in root has a rate that is not finite");
    // A stays near 0.01. As one molecule it is soon gone, and the law of `s` is then undefined.
    let scarce = File::new("A=0.01 B=1", "").reaction("r", "A ->", "(times 1e5 A)");
    let scarce = scarce.reaction("s", "-> A", "(divide 10 A)");
    assert!(suggestion(&scarce).starts_with("1000 gives"), "{}", suggestion(&scarce));
}

#[test]
fn a_refusal_that_no_scale_mends_comes_first() {
    let file = exchange("A=0.5 B=0", "1").event("e", "delay=1", "(gt A 1)", "A=0");
    assert_has(&convert(&file.xml(), None).unwrap_err().to_string(), "its delay must be 0");
}

#[test]
fn a_law_for_whole_molecules_is_recognised_however_it_is_written() {
    let is_counting = |law| {
        let file = File::new("A=5 B=2.5", "k=1 K=1").reaction("r", "A -> B", law);
        let warnings = convert(&file.xml(), "10".parse().ok()).unwrap().warnings.concat();
        let is_counting = warnings.contains("already counts molecules");
        assert_eq!(suggestion(&file).starts_with("1 gives"), is_counting, "{law}");
        is_counting
    };
    for law in [
        "(times k A (minus A 1))",
        "(divide (minus (power A 2) A) 2)",
        "(times k B A (plus A -1) (minus A 2))",
    ] {
        assert!(is_counting(law), "{law}");
    }
    for law in ["(times k A A)", "(times A (minus 1 (divide A K)))", "(times A (minus A 2))"] {
        assert!(!is_counting(law), "{law}");
    }
}

#[test]
fn a_concentration_of_a_few_molecules_gets_a_note() {
    let note = |attributes| convert(&File::new("", "").species("A", attributes).xml(), None);
    let note = |attributes| note(attributes).unwrap().note.unwrap_or_default();
    assert_has(&note("initialConcentration='1'"), "only 2 molecules");
    assert_has(&note("initialConcentration='20'"), "--scale 10 would make that 400");
    for attributes in [
        "initialConcentration='50'",
        "initialConcentration='0'",
        "initialAmount='1'",
        "initialConcentration='1' substanceUnits='item'",
    ] {
        assert_eq!(note(attributes), "", "{attributes}");
    }
}

#[test]
fn a_rounded_amount_shows_its_fraction() {
    for (amount, expected) in
        [("999.96", "999.96 to 1000"), ("2.00004", "2.00004 to 2"), ("1e-7", "1e-7 to 0")]
    {
        let xml = File::new(&format!("A={amount}"), "").xml();
        assert_has(&convert(&xml, "1".parse().ok()).unwrap().warnings[0], expected);
    }
}
