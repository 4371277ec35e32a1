use proptest::prelude::*;

use super::*;
use crate::machine::Sharing;
use crate::testing::{
    any_eventful_model, any_model, any_sharing, ask, assert_has, debugger, debugger_from, mangled,
    seeded, start,
};

fn reopened(snapshot: &Snapshot) -> Snapshot {
    Snapshot::from_ron("s.ron", &snapshot.to_ron(), None).unwrap_or_else(|error| panic!("{error}"))
}

fn assert_resumes_exactly(start: Start, before: u64, after: u64) {
    let mut straight = Snapshot::fresh(start).unwrap();
    (0..before).find_map(|_| straight.present.step().err());
    let mut resumed = reopened(&straight);
    for _ in 0..after {
        assert_eq!(straight.present.step(), resumed.present.step());
    }
    assert_eq!(straight.to_ron(), resumed.to_ron());
}

/// Returns a snapshot that has a bundle, molecules, a mark, a breakpoint and both kinds of
/// intervention.
fn sample() -> String {
    let mut debugger = debugger("crowd cells=9");
    ask(
        &mut debugger,
        "step 5; mark early; fire 2; set spit = 3; step 14; break outside < 3; watch all",
    );
    debugger.snapshot().to_ron()
}

fn refusal(text: &str) -> String {
    Snapshot::from_ron("s.ron", text, None).err().expect("it is refused").to_string()
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_random_model_resumes_exactly(model in prop_oneof![any_model(), any_eventful_model()], sharing in any_sharing(), before in 0..60_u64) {
        assert_resumes_exactly(start(&model, sharing, 1), before, 100);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn rewinding_across_events_equals_running_straight(model in any_eventful_model(), back in 0..40_u64) {
        let [mut straight, mut rewound] = [(); 2].map(|()| debugger_from(Snapshot::fresh(start(&model, Sharing::Norm, 1)).unwrap()));
        ask(&mut straight, "step 40");
        let end = straight.snapshot().present.steps();
        ask(&mut rewound, "step 40");
        ask(&mut rewound, &format!("goto {}", end.saturating_sub(back)));
        ask(&mut rewound, &format!("goto {end}"));
        prop_assert_eq!(straight.snapshot().to_ron(), rewound.snapshot().to_ron());
    }
}

#[test]
#[ignore = "long"]
fn wide_models_resume_exactly() {
    for model in [
        "crowd cells=60",
        "tissue cells=80",
        "traffic cells=500",
        "vilar",
        "virus",
        "colony cells=50",
        "coagulation",
        "dosing",
        "adder cells=40",
        "delay bursts=1",
        "persisters cells=40 capacity=100",
    ] {
        for sharing in Sharing::ALL {
            assert_resumes_exactly(start(model, sharing, 2), 700, 3000);
        }
    }
}

#[test]
fn an_editors_mark_and_line_ends_do_no_harm() {
    let text = sample();
    let edited = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    for edited in [edited, format!("// The version for the paper\n{text}")] {
        assert_eq!(Snapshot::from_ron("s.ron", &edited, None).unwrap().to_ron(), text);
    }
}

#[test]
fn a_snapshot_that_is_cut_short_says_so() {
    let text = sample();
    for length in (0..text.len() - 2).step_by(37) {
        assert_has(&refusal(&text[..length]), "cut short");
    }
}

#[test]
fn a_newer_snapshot_says_so() {
    assert_has(
        &refusal("Snapshot(version: 4, anything: [else"),
        "format version 4, from a newer branescope",
    );
    assert_has(
        &refusal("// version 1 of my run\nSnapshot(/* version: 2 */ version: 4,"),
        "version 4",
    );
    assert_has(&refusal("Config(volume: 11, more: \"settings\")"), "not a branescope snapshot");
}

#[test]
fn an_inconsistent_snapshot_says_why() {
    let mut debugger = debugger("paper");
    ask(&mut debugger, "step");
    let text = debugger.snapshot().to_ron();
    for (right, wrong, reason) in [
        ("name: 5, parent: 0", "name: 5, parent: 7", "as in a cycle"),
        ("name: 7, parent: 5", "name: 7, parent: 7", "as in a cycle"),
        ("name: 7, parent: 5", "name: 7, parent: 77", "x77 dangles"),
        ("name: 7,", "name: 5,", "two species are named x5"),
        ("count: 9999", "count: 0", "impossible count"),
        ("count: 9999", "count: 1000000000000000001", "impossible count"),
        ("sharing: \"norm\"", "sharing: \"flat\"", "impossible count"),
        ("next_name: 10", "next_name: 3", "not fresh"),
        ("(\"n\", 10.0", "(\"n\", -10.0", "a rate is negative"),
        ("(\"m\", 5.0", "(\"m\", 0.0", "its queue has 2 reactions, its species 1"),
        ("epoch: 0.0", "epoch: NaN", "not finite"),
        ("\"exo_m\"", "\"exo_n\"", "the model has nothing like it"),
        ("applied: 0", "applied: 1", "out of order"),
        ("max_species: 5000000", "max_species: 3", "limit of 3 species"),
    ] {
        assert_has(&text, right);
        assert_has(&refusal(&text.replacen(right, wrong, 1)), reason);
    }
}

#[test]
fn when_replay_differs_the_stored_states_still_open() {
    // Changing the seed makes the replay differ, just as another version of the engine would.
    let text = sample().replace("seed: 1,", "seed: 2,");
    let mut debugger = debugger_from(Snapshot::from_ron("s.ron", &text, None).unwrap());
    let term = ask(&mut debugger, "term");
    assert_eq!(ask(&mut debugger, "step 3; back 10; print step"), "20");
    assert_has(&debugger.take_notices().concat(), "History starts at step 20");
    assert_eq!(ask(&mut debugger, "term"), term);
    assert_eq!(ask(&mut debugger, "goto early; step 2; print step"), "7");
}

#[test]
fn a_false_number_of_steps_does_not_cause_an_endless_replay() {
    let mut debugger = debugger("vilar");
    ask(&mut debugger, "step 20");
    let text = debugger.snapshot().to_ron().replace("step: 20,", "step: 1000000000000000,");
    let snapshot = Snapshot::from_ron("s.ron", &text, None).unwrap();
    let plan = crate::sim::Plan { until: Some(1.0), samples: 10, ..Default::default() };
    assert!(
        crate::sim::rows_before(
            &snapshot.start,
            &snapshot.present,
            &plan,
            &mut Default::default(),
            &false.into()
        )
        .is_none()
    );
    assert_eq!(ask(&mut debugger_from(snapshot), "back; print step"), "1000000000000000");
}

const TOKENS: &[&str] = &[
    "0",
    "1",
    "2",
    "7",
    "-1",
    "18446744073709551615",
    "inf",
    "NaN",
    "true",
    "(",
    ")",
    "[",
    "]",
    ",",
    "\"",
];

/// Replacing one number keeps a file well-formed, so it reaches the checks behind the parser.
fn with_another_number() -> impl Strategy<Value = String> {
    let text = sample();
    let is_start = |&at: &usize| {
        text.as_bytes()[at].is_ascii_digit() && b" (".contains(&text.as_bytes()[at - 1])
    };
    let starts: Vec<_> = (text.find("settings:").unwrap()..text.len()).filter(is_start).collect();
    (prop::sample::select(starts), prop::sample::select(&TOKENS[..8])).prop_map(
        move |(at, number)| {
            let end = at + text[at..].find([',', ')', ']', ' ']).unwrap();
            format!("{}{number}{}", &text[..at], &text[end..])
        },
    )
}

proptest! {
    #![proptest_config(seeded(2500))]

    #[test]
    #[ignore = "long"]
    fn a_mangled_snapshot_is_refused_or_sound(text in prop_oneof![mangled(Just(sample()), TOKENS), with_another_number()]) {
        if let Ok(snapshot) = Snapshot::from_ron("s.ron", &text, None) {
            let mut debugger = debugger_from(snapshot);
            ask(&mut debugger, "step 9; phase; phase; back 15; goto early; step 3");
            prop_assert_eq!(debugger.present().machine.fault(), None);
        }
    }
}
