//! Remembered steps against full ones.

use super::*;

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
