//! The machine against the SOS, and against itself.

mod bundles;
mod cached_path;
mod counts;
mod events;
mod extremes;
mod hazards;
mod instants;
mod lineages;
mod local_path;
mod per_cell;
mod rewrites;
mod traits;
mod wrong_encodings;

use std::cell::RefCell;

use proptest::prelude::*;

use super::*;
use crate::brane::System;
use crate::encoding::{Brane, BraneMachine, read_back, read_back_contents};
use crate::machine::fast::{Budget, Engine, PathCounts};
use crate::machine::*;
use crate::number::Number;
use crate::testing::{
    PRELUDE, any_chemical_model, any_eventful_model, any_model, any_rule_model, any_sharing,
    any_steady_model, assert_has, seeded, start,
};

/// Every property is tested under both engines.
const ENGINES: [Engine; 2] = [Engine::Plain, Engine::Auto];

fn begin_with(start: &Start, engine: Engine) -> Trajectory {
    Start { engine, ..start.clone() }.begin().unwrap()
}

/// Checks a property on random cases, which are the same in every run of the tests.
fn for_all<S: Strategy>(cases: u32, strategy: S, check: impl FnMut(S::Value)) {
    let check = RefCell::new(check);
    let mut runner = proptest::test_runner::TestRunner::new(seeded(cases));
    let run = |case| {
        check.borrow_mut()(case);
        Ok(())
    };
    runner.run(&strategy, run).unwrap();
}

#[track_caller]
fn assert_reached_every_path(counts: PathCounts, least: u64) {
    assert!(counts.plain.min(counts.local).min(counts.cached) >= least, "{counts:?}");
}

/// How much some calls of [`check_run`] have checked, so that a test can assert that it was enough.
#[derive(Debug, Default)]
struct Checked {
    states: u64,
    /// The runs that were left at a state with too many successors to check.
    too_large: u64,
    runs: u64,
    paths: PathCounts,
}

impl Checked {
    /// Asserts that at least `states` states were checked, and that few runs were cut short.
    #[track_caller]
    fn assert_covers(&self, states: u64) {
        assert!(self.states >= states && 5 * self.too_large <= self.runs, "{self:?}");
    }
}

/// Checks every state of a run against the reference semantics, and shows each to `visit`.
fn check_run(
    mut trajectory: Trajectory,
    steps: u64,
    checked: &mut Checked,
    mut visit: impl FnMut(&BraneMachine),
) {
    let mut allowed = None;
    for _ in 0..=steps {
        let machine = &trajectory.machine;
        let outcomes = machine.queue().into_iter().flat_map(|it| machine.open(it.id));
        let outcomes =
            outcomes.map(|(it, _)| machine.outcomes(&it, 300).map_or(30_000, |it| it.len()));
        if machine.reaction_count() > 30_000
            || outcomes.sum::<usize>() * (1 + machine.tree().species()) > 30_000
        {
            checked.too_large += 1;
            break;
        }
        match verify(machine, allowed.as_ref()) {
            Verdict::Agrees(successors) => allowed = Some(successors),
            // The machine and the reference have both found a fault in the model.
            Verdict::Unchecked(fault) if fault.starts_with("rule ") => break,
            Verdict::Mismatch(report) | Verdict::Unchecked(report) => panic!("{report}"),
        }
        checked.states += 1;
        visit(machine);
        if trajectory.step().is_err() {
            break;
        }
    }
    checked.runs += 1;
    checked.paths += trajectory.fast.counts;
}

/// Runs the plain engine beside the fast paths, once a step at a time and once in batches. Whole
/// states are compared every `interval` steps. Returns the steps that each path took in batches.
fn compare_engines(start: &Start, steps: u64, interval: u64) -> PathCounts {
    let [mut plain, mut single] = ENGINES.map(|engine| begin_with(start, engine));
    let mut batched = single.clone();
    let most_species = 500 + 2 * plain.machine.tree().species();
    while plain.steps() < steps && plain.machine.tree().species() < most_species {
        let wanted = interval.min(steps - plain.steps());
        let mut halt = None;
        for _ in 0..wanted {
            let fired = plain.step();
            assert_eq!(single.step(), fired);
            let (ours, theirs) = (single.machine.tree(), plain.machine.tree());
            if fired.is_err() || theirs.species() >= most_species {
                halt = fired.err();
                break;
            }
            assert_eq!((ours.splits, ours.merges), (theirs.splits, theirs.merges));
        }
        let behind = plain.steps() - batched.steps();
        assert_eq!(batched.run(behind + u64::from(halt.is_some()), None).err(), halt);
        for fast in [&single, &batched] {
            assert!(fast.is_same_state(&plain), "at step {}", plain.steps());
            assert_eq!(fast.machine.fault(), None, "at step {}", plain.steps());
        }
        if halt.is_some() {
            break;
        }
    }
    assert_eq!(plain.fast.counts, PathCounts { plain: plain.steps(), ..PathCounts::default() });
    let PathCounts { plain, local, cached } = batched.fast.counts;
    assert_eq!(plain + local + cached, batched.steps());
    batched.fast.counts
}

/// Starts a model, with `norm` instead if `sharing` would need many species.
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

#[test]
#[ignore = "long"]
fn random_models_agree_with_the_sos() {
    for engine in ENGINES {
        let mut checked = Checked::default();
        let models = prop_oneof![3 => any_model(), 1 => any_steady_model()];
        for_all(120, (models, any_sharing(), any::<u64>()), |(model, sharing, seed)| {
            let start = Start { seed, ..small_start(&model, sharing) };
            check_run(begin_with(&start, engine), 25, &mut checked, |_| {});
        });
        checked.assert_covers(1500);
        if engine == Engine::Auto {
            assert_reached_every_path(checked.paths, 20);
        }
    }
}

#[test]
#[ignore = "long"]
fn every_path_takes_the_steps_of_the_plain_engine() {
    let mut paths = PathCounts::default();
    let models =
        prop_oneof![any_model(), any_rule_model(), any_eventful_model(), any_chemical_model()];
    for_all(150, (models, any_sharing()), |(model, sharing)| {
        paths += compare_engines(&small_start(&model, sharing), 150, 30);
    });
    assert_reached_every_path(paths, 300);
}

proptest! {
    #![proptest_config(seeded(150))]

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
    #[ignore = "long"]
    fn norm_holds_the_normal_form_and_flat_every_instance(model in prop_oneof![any_model(), any_rule_model()]) {
        for (sharing, engine) in [Sharing::Norm, Sharing::Flat].into_iter().flat_map(|it| ENGINES.map(|engine| (it, engine))) {
            let mut trajectory = begin_with(&start(&model, sharing, 1), engine);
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
        for mut trajectory in ENGINES.map(|engine| begin_with(&start, engine)) {
            for _ in 0..40 {
                let before = trajectory.clone();
                prop_assert!(trajectory.step().is_ok() || trajectory.is_same_state(&before));
                prop_assert!(trajectory.machine.tree().species() <= start.max_species);
            }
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
