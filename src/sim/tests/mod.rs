//! The machine against the SOS, and against itself.

mod bundles;
mod counts;
mod events;
mod in_place;
mod rewrites;
mod shortcuts;
mod wrong_encodings;

use proptest::prelude::*;

use super::*;
use crate::brane::System;
use crate::encoding::{Brane, BraneMachine, read_back, read_back_contents};
use crate::machine::*;
use crate::number::Number;
use crate::testing::{
    PRELUDE, any_eventful_model, any_model, any_rule_model, any_sharing, any_steady_model,
    assert_has, seeded, start,
};

/// Checks every state of a run, and shows each to `visit`.
fn check_run(mut trajectory: Trajectory, steps: u64, mut visit: impl FnMut(&BraneMachine)) {
    let mut allowed = None;
    for _ in 0..=steps {
        let machine = &trajectory.machine;
        let outcomes = machine.queue().into_iter().flat_map(|it| machine.open(it.id));
        let outcomes =
            outcomes.map(|(event, _)| machine.outcomes(&event, 300).map_or(30_000, |it| it.len()));
        if machine.reaction_count() > 30_000
            || outcomes.sum::<usize>() * (1 + machine.tree().species()) > 30_000
        {
            return;
        }
        match verify(machine, allowed.as_ref()) {
            Verdict::Agrees(successors) => allowed = Some(successors),
            // Both sides have found the fault.
            Verdict::Unchecked(fault) if fault.starts_with("rule ") => return,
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
    fn after(&mut self, _: Phase, machine: &BraneMachine, _: &Reaction) {
        self.0.push((read_back(machine), machine.clone().into_preview().total_propensity()));
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn random_models_agree_with_the_sos(model in any_model(), sharing in any_sharing(), seed: u64) {
        check_run(start(&model, sharing, seed).begin().unwrap(), 25, |_| {});
    }

    #[test]
    fn cow_dup_and_norm_change_neither_the_term_nor_the_total_propensity(model in prop_oneof![any_model(), any_rule_model()], sharing in any_sharing()) {
        let mut trajectory = start(&model, sharing, 1).begin().unwrap();
        for _ in 0..10 {
            let before = (read_back(&trajectory.machine), trajectory.machine.total_propensity());
            let mut phases = Phases::default();
            if trajectory.step_observed(&mut phases).is_err() {
                break;
            }
            let [next, cow, dup, _, rename, norm] = &phases.0[..] else { panic!("there are six phases") };
            for (one, other) in [(&before, next), (next, cow), (cow, dup), (rename, norm)] {
                prop_assert!(one.0 == other.0 && (one.1 == other.1 || is_close(one.1, other.1)));
            }
        }
    }

    #[test]
    fn norm_holds_the_normal_form_and_flat_every_instance(model in prop_oneof![any_model(), any_rule_model()]) {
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
    fn watching_a_run_does_not_change_it(model in prop_oneof![any_model(), any_rule_model()], sharing in any_sharing()) {
        let mut plain = start(&model, sharing, 1).begin().unwrap();
        let mut watched = plain.clone();
        for _ in 0..40 {
            prop_assert_eq!(plain.step(), watched.step_witnessed());
        }
        prop_assert!(plain.is_same_state(&watched));
    }

    #[test]
    fn the_species_limit_is_never_passed(model in prop_oneof![any_model(), any_rule_model()], sharing in any_sharing(), room in 0..12_usize) {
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

#[test]
fn the_papers_first_cow_makes_four_reactions() {
    struct AfterDup(Vec<f64>);
    impl Observer<Brane> for AfterDup {
        fn after(&mut self, phase: Phase, machine: &BraneMachine, _: &Reaction) {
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
