//! The machine against the SOS, and against itself.

use std::borrow::Borrow;
use std::collections::BTreeMap;

use proptest::prelude::*;

use super::*;
use crate::brane::System;
use crate::encoding::{Brane, BraneMachine, read_back, read_back_contents};
use crate::limits::Limit;
use crate::machine::*;
use crate::number::Number;
use crate::testing::{
    PRELUDE, any_model, any_sharing, any_steady_model, assert_has, seeded, start,
};

/// Checks every state of a run, and shows each to `visit`.
fn check_run(mut trajectory: Trajectory, steps: u64, mut visit: impl FnMut(&BraneMachine)) {
    let mut allowed = None;
    for _ in 0..=steps {
        let machine = &trajectory.machine;
        if machine.reaction_count() * machine.tree().species() as u64 > 30_000 {
            return;
        }
        match verify(machine, allowed.as_ref()) {
            Verdict::Agrees(successors) => allowed = Some(successors),
            Verdict::Mismatch(report) | Verdict::Unchecked(report) => panic!("{report}"),
        }
        visit(machine);
        if trajectory.step().is_err() {
            return;
        }
    }
}

/// With norm instead, if `sharing` would need many species.
fn small_start(model: &str, sharing: Sharing) -> Start {
    let start = start(model, sharing, 1);
    if start.species() > 200 { Start { sharing: Sharing::Norm, ..start } } else { start }
}

fn is_close(one: f64, other: f64) -> bool {
    (one - other).abs() <= 1e-12 * one.max(other)
}

/// The term and the total propensity after each phase.
#[derive(Default)]
struct Phases(Vec<(System, f64)>);

impl Observer<Brane> for Phases {
    fn after(&mut self, _: Phase, machine: &BraneMachine, _: &Event) {
        self.0.push((read_back(machine), machine.clone().into_preview().total_propensity()));
    }
}

const SELECTORS: [&str; 10] = [
    "count(any)",
    "count(A) + count(B in top)",
    "count(A within not mate_a)",
    "count(phago_a & not exo_a in any)",
    "count(has(A) within top)",
    "count(not has(any))",
    "count(any in any in top)",
    "count(has(has(B)) & not not coexo_a)",
    "count(B in has(any) within has(A))",
    "count(has(not has(A in any in has(B))))",
];

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn random_models_agree_with_the_sos(model in any_model(), sharing in any_sharing(), seed: u64) {
        check_run(start(&model, sharing, seed).begin().unwrap(), 25, |_| {});
    }

    #[test]
    fn cow_dup_and_norm_change_neither_the_term_nor_the_total_propensity(model in any_model(), sharing in any_sharing()) {
        let mut trajectory = start(&model, sharing, 1).begin().unwrap();
        for _ in 0..10 {
            let before = (read_back(&trajectory.machine), trajectory.machine.total_propensity());
            let mut phases = Phases::default();
            if trajectory.step_observed(&mut phases).is_err() {
                break;
            }
            let [next, cow, dup, _, rename, norm] = &phases.0[..] else { panic!("there are six phases") };
            for (one, other) in [(&before, next), (next, cow), (cow, dup), (rename, norm)] {
                prop_assert!(one.0 == other.0 && is_close(one.1, other.1));
            }
        }
    }

    #[test]
    fn norm_holds_the_normal_form_and_flat_every_instance(model in any_model()) {
        for sharing in [Sharing::Norm, Sharing::Flat] {
            let mut trajectory = start(&model, sharing, 1).begin().unwrap();
            (0..50).find_map(|_| trajectory.step().err());
            let size = read_back(&trajectory.machine).size();
            let expected = if sharing == Sharing::Norm { size.shared } else { size.flat };
            prop_assert_eq!(trajectory.machine.tree().species() as u128, expected);
            prop_assert_eq!(Census::new(&trajectory.machine).flat_species(), Number::Whole(size.flat as i128));
        }
    }

    #[test]
    fn tracked_counts_equal_counts_by_walking(model in prop_oneof![any_model(), any_steady_model()], sharing in any_sharing()) {
        let mut trajectory = small_start(&model, sharing).begin().unwrap();
        let exprs = SELECTORS.map(|text| trajectory.model().parse_expr(text).unwrap());
        let mut tracked = exprs.each_ref().map(|expr| Tracked::new(expr, &trajectory.machine));
        while trajectory.steps() < 60 && trajectory.step().is_ok() {
            let census = Census::new(&trajectory.machine);
            for (tracked, expr) in tracked.iter_mut().zip(&exprs) {
                tracked.after_step(&trajectory.machine);
                prop_assert_eq!(tracked.value(&trajectory.machine), census.evaluate(expr));
            }
        }
    }

    #[test]
    fn watching_a_run_does_not_change_it(model in any_model(), sharing in any_sharing()) {
        let mut plain = start(&model, sharing, 1).begin().unwrap();
        let mut watched = plain.clone();
        for _ in 0..40 {
            prop_assert_eq!(plain.step(), watched.step_witnessed());
        }
        prop_assert!(plain.is_same_state(&watched));
    }

    #[test]
    fn the_species_limit_is_never_passed(model in any_model(), sharing in any_sharing(), room in 0..12_usize) {
        let mut start = start(&model, sharing, 1);
        start.max_species = start.species() as usize + room;
        let mut trajectory = start.begin().unwrap();
        for _ in 0..40 {
            let before = trajectory.clone();
            prop_assert!(trajectory.step().is_ok() || trajectory.is_same_state(&before));
            prop_assert!(trajectory.machine.tree().species() <= start.max_species);
        }
    }
}

/// Runs once with remembered steps and once with every step in full. Gives how many were
/// remembered, and how many of those split and merged.
fn assert_shortcuts_change_nothing(start: &Start, steps: u64) -> [u64; 2] {
    let mut quick = start.begin().unwrap();
    let (mut full, mut remembered) = (quick.clone(), [0, 0]);
    while quick.steps() < steps && quick.machine.tree().species() < 200 {
        let was_known = quick.machine.knows_next_step();
        let fired = quick.step();
        assert_eq!(fired, full.step_witnessed());
        let (ours, theirs) = (quick.machine.tree(), full.machine.tree());
        assert_eq!((ours.splits, ours.merges), (theirs.splits, theirs.merges));
        assert!(!was_known || quick.is_same_state(&full), "step {}", quick.steps());
        remembered = [
            remembered[0] + u64::from(was_known),
            remembered[1] + u64::from(was_known && ours.merges > 0),
        ];
        if fired.is_err() {
            break;
        }
    }
    assert!(quick.is_same_state(&full) && quick.machine.fault().is_none());
    remembered
}

#[test]
fn remembered_steps_leave_the_state_that_full_steps_do() {
    let totals = std::cell::Cell::new([0, 0]);
    let check = |(model, sharing): (String, Sharing)| {
        let [remembered, merged] =
            assert_shortcuts_change_nothing(&small_start(&model, sharing), 400);
        totals.set([totals.get()[0] + remembered, totals.get()[1] + merged]);
        Ok(())
    };
    let sharing = prop_oneof![Just(Sharing::Norm), any_sharing()];
    proptest::test_runner::TestRunner::new(seeded(400))
        .run(&(any_steady_model(), sharing), check)
        .unwrap();
    assert!(totals.get().iter().all(|&total| total > 10_000), "{totals:?}");
    for model in
        ["vilar", "traffic", "traffic cells=300", "traffic cells=1e12", "vacuole atp=5000", "paper"]
    {
        assert!(
            assert_shortcuts_change_nothing(&start(model, Sharing::Norm, 1), 5000)[0] > 100,
            "{model}"
        );
    }
}

/// Each shape of reaction in a compartment whose cells come to differ, and then die out.
const WIDE: [&str; 3] = [
    "init 12 * (!react_a(in: 0 -> A) | !react_b(in: 0 -> B) | mate_c | comate_c)[]",
    "init (!coexo_c | !coexo_c.@v | !coexo_c.@w)[25 * (exo_c | !react_a(in: 0 -> A) | !react_b(in: 0 -> B))[]]",
    "init 400 * A, 30 * (react_a(out: A -> 0; in: 0 -> A)^2 | react_a(out: A -> 0; in: 0 -> B)^3 | react_a(out: A -> A))[]",
];

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn bundles_form_and_dissolve_without_changing_a_rate(seed: u64) {
        for init in WIDE {
            let (mut formed, mut dissolved) = (false, false);
            for sharing in [Sharing::Cow, Sharing::Norm] {
                let mut forms = Vec::new();
                let model = format!("{PRELUDE} rate c = 0.1\n{init}");
                check_run(start(&model, sharing, seed).begin().unwrap(), 400, |machine| {
                    let is_watched = |queued: &&Queued| init.contains("40") || machine.calculus().channel(queued.link) == 2;
                    forms.push(machine.queue().iter().filter(is_watched).any(|queued| queued.event.is_none()));
                });
                formed |= forms.array_windows().any(|pair| *pair == [false, true]);
                dissolved |= forms.array_windows().any(|pair| *pair == [true, false]);
            }
            prop_assert!(formed && dissolved, "{init}: formed {formed}, dissolved {dissolved}");
        }
    }
}

/// `verify` sees a bundle's rates, but not how it draws from them.
#[test]
fn a_bundle_draws_each_class_by_its_sos_rate() {
    let cells = |membrane: &str| {
        (1..=9)
            .map(|n| format!("{} * ({membrane} | @v^{n})[{n} * A]", 1 + n % 3))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let siblings = cells("phago_a^2 | cophago_a(0) | cophago_a(@w)^3");
    let children = format!("(coexo_a | coexo_a.@w^2)[{}]", cells("exo_a | exo_a.@w^3"));
    let solos = format!(
        "5 * B, {}",
        cells(
            "react_a(out: B -> 0; in: 2 A -> 0) | react_a(out: B -> 0; in: A -> 0)^2 | react_a(out: B -> 0) | react_a(out: B -> B)"
        )
    );
    for init in [siblings, children, solos] {
        let first = start(&format!("{PRELUDE}init {init}"), Sharing::Norm, 1).begin().unwrap();
        assert!(
            matches!(first.machine.queue()[..], [Queued { event: None, .. }]),
            "{init} is one bundle"
        );
        const RUNS: u64 = 6000;
        let mut seen = BTreeMap::<System, f64>::new();
        for run in 0..RUNS {
            let mut trajectory = first.clone();
            trajectory.restart(1, run);
            trajectory.step().unwrap();
            *seen.entry(read_back(&trajectory.machine)).or_default() += 1.0;
        }
        let classes = crate::sos::successors(
            &first.model().signature,
            first.machine.rates(),
            &read_back(&first.machine),
        );
        let deviation = |(class, rate): (&System, &f64)| {
            let expected = RUNS as f64 * rate / first.machine.total_propensity();
            (seen.get(class).unwrap_or(&0.0) - expected).powi(2) / expected
        };
        let (chi_squared, freedom) =
            (classes.iter().map(deviation).sum::<f64>(), classes.len() as f64 - 1.0);
        assert!(
            chi_squared < freedom + 4.0 * (2.0 * freedom).sqrt(),
            "{chi_squared} for {freedom}: {init}"
        );
    }
}

/// The real encoding, but either without the renaming or blind to one membrane.
#[derive(Clone)]
struct Faulty {
    brane: Brane,
    skips_renaming: bool,
}

impl Borrow<Brane> for Faulty {
    fn borrow(&self) -> &Brane {
        &self.brane
    }
}

impl Calculus for Faulty {
    type Process = System;
    type Products = <Brane as Calculus>::Products;

    fn links(&self) -> &Links {
        self.brane.links()
    }

    fn species<'p>(&mut self, system: &'p System) -> Vec<Piece<'p, System>> {
        self.brane.species(system)
    }

    fn reactions(&self, label: Label) -> &Offers {
        self.brane.reactions(if label == 2 && !self.skips_renaming { BARE } else { label })
    }

    fn products(&mut self, tree: &Tree, event: &Event) -> Result<Self::Products, Limit> {
        self.brane.products(tree, event)
    }

    fn apply(&self, tree: &mut Tree, event: &Event, products: Self::Products) -> Option<Renaming> {
        self.brane.apply(tree, event, products).filter(|_| !self.skips_renaming)
    }

    fn forget_unused_labels(&mut self, _: &Tree) {}

    fn heap_bytes(&self) -> usize {
        0
    }
}

fn verify_faulty(init: &str, skips_renaming: bool) -> String {
    let start = start(&format!("{PRELUDE}init {init}"), Sharing::Norm, 1);
    let setup = start.begin().unwrap().machine.image().setup;
    let machine = Machine::new(
        Faulty { brane: Brane::new(start.model.clone()), skips_renaming },
        &start.model.init,
        setup,
    );
    assert!(
        read_back_contents(&machine.calculus().brane, machine.tree(), ROOT) == start.model.init
    );
    match verify(&machine, None) {
        Verdict::Mismatch(report) => report,
        _ => panic!("the fault went unnoticed"),
    }
}

#[test]
fn verify_catches_an_encoding_that_is_unsound() {
    let report = verify_faulty("coexo_a[exo_a[A]]", true);
    assert_eq!(
        report,
        "mismatch at step 0\nstate:   coexo_a[exo_a[A]]\nclass:   0[0[A]]\nmachine: 2\nSOS:     0"
    );
}

#[test]
fn verify_catches_an_encoding_that_is_incomplete() {
    let report = verify_faulty("pino_a(0)[], 3 * drip_a(0)[]", false);
    assert_has(&report, "class:   2 * drip_a(0)[], pino_a(0)[]\nmachine: 0\nSOS:     6");
}

#[test]
fn verify_catches_a_step_that_the_sos_does_not_allow() {
    let trajectory = start("paper", Sharing::Norm, 1).begin().unwrap();
    let Verdict::Agrees(allowed) = verify(&trajectory.machine, None) else {
        panic!("the start is right")
    };
    assert!(matches!(verify(&trajectory.machine, Some(&allowed)), Verdict::Mismatch(_)));
}

#[test]
fn the_papers_first_cow_makes_four_reactions() {
    struct AfterDup(Vec<f64>);
    impl Observer<Brane> for AfterDup {
        fn after(&mut self, phase: Phase, machine: &BraneMachine, _: &Event) {
            if phase == Phase::Dup {
                self.0 =
                    machine.clone().into_preview().queue().iter().map(|it| it.propensity).collect();
            }
        }
    }
    let mut trajectory = start("paper", Sharing::Cow, 1).begin().unwrap();
    assert!(matches!(trajectory.machine.queue()[..], [Queued { propensity: 1e7, .. }]));
    let mut observer = AfterDup(Vec::new());
    trajectory.step_observed(&mut observer).unwrap();
    observer.0.sort_by(f64::total_cmp);
    assert_eq!(observer.0, [10.0, 990.0, 99990.0, 9_899_010.0]);
}

#[test]
fn a_step_touches_as_little_among_ten_thousand_cells_as_among_a_hundred() {
    let most_touched = |cells: u64| {
        let mut trajectory =
            start(&format!("tissue cells={cells}"), Sharing::Norm, 1).begin().unwrap();
        assert_eq!((0..60 * cells).find_map(|_| trajectory.step().err()), None);
        assert!(trajectory.machine.tree().species() as u64 > 3 * cells);
        assert!(trajectory.machine.queue_len() <= 3);
        (0..1000)
            .map(|_| trajectory.step().map(|_| trajectory.machine.tree().touched().len()).unwrap())
            .max()
    };
    assert!(most_touched(100) <= Some(3) && most_touched(10_000) <= Some(3));
}

#[test]
fn a_steady_state_holds_steady_memory() {
    // Each exo leaves another marker on the host, so no membrane ever comes back.
    let churn = format!("{PRELUDE}init (!coexo_a | !pino_b(exo_a.@v))[]");
    for model in ["traffic cells=100", &churn] {
        let mut trajectory = start(model, Sharing::Norm, 1).begin().unwrap();
        let mut peak = || {
            (0..20_000)
                .map(|_| trajectory.step().map(|_| trajectory.machine.bytes()).unwrap())
                .max()
                .unwrap()
        };
        let (early, _, _, late) = (peak(), peak(), peak(), peak());
        assert!(late < early * 5 / 4, "{early} bytes grew to {late}");
    }
}

#[test]
fn selectors_count_what_the_manual_says() {
    let model = "rate a = 1  molecule A, B
        init 7 * A, 2 * @cell[3 * A, 5 * (@vesicle | exo_a)[11 * A, B], pino_a(0).exo_a[]], @vesicle[]";
    let trajectory = start(model, Sharing::Norm, 1).begin().unwrap();
    for (selector, expected) in [
        ("A", 7 + 6 + 110),
        ("A in top", 7),
        ("A in @cell", 6),
        ("A within @cell", 116),
        ("A in @vesicle in @cell in top", 110),
        ("any", 15),
        ("any within top", 15),
        ("exo_a", 10),
        ("not exo_a", 5),
        ("not A", 15),
        ("A & any", 0),
        ("@vesicle & not has(B)", 1),
        ("has(@vesicle & has(B))", 2),
        ("has(B)", 10),
        ("has(A in @cell)", 2),
    ] {
        let expr = trajectory.model().parse_expr(&format!("count({selector})")).unwrap();
        assert_eq!(
            Census::new(&trajectory.machine).evaluate(&expr),
            Number::Whole(expected),
            "{selector}"
        );
    }
}

#[test]
fn counts_are_exact_to_the_last_digit_and_then_stay_finite() {
    let model = "rate a = 1  molecule A  init 1e18 * @x[999999999999999999 * drip_a(0)[1e18 * A]]";
    let mut trajectory = start(model, Sharing::Norm, 1).begin().unwrap();
    let exprs =
        ["count(drip_a)", "count(A)"].map(|text| trajectory.model().parse_expr(text).unwrap());
    let mut tracked = exprs.each_ref().map(|expr| Tracked::new(expr, &trajectory.machine));
    trajectory.step().unwrap();
    tracked.iter_mut().for_each(|it| it.after_step(&trajectory.machine));
    assert_eq!(
        tracked[0].value(&trajectory.machine).to_string(),
        "999999999999999998999999999999999999"
    );
    assert!(is_close(tracked[1].value(&trajectory.machine).to_f64(), 1e54));
}

#[test]
fn moments_keep_a_small_spread_on_a_large_mean() {
    let mut summary = Summary::default();
    for value in [1, 2, 3, 4, 5] {
        summary
            .add(&Summary::of_run(&[vec![Number::ZERO, Number::Whole(1_000_000_000_000 + value)]]));
    }
    let row = summary.table().next().unwrap();
    assert_eq!((row[1].to_f64(), row[2].to_f64()), (1e12 + 3.0, 2.5_f64.sqrt()));
}
