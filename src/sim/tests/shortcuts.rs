//! Remembered steps against full ones.

use super::*;

/// Runs once with remembered steps, once coasting and once with every step in full. Gives how many
/// were remembered, how many of those split and merged, and how many were coasted.
fn assert_shortcuts_change_nothing(start: &Start, steps: u64) -> [u64; 3] {
    let mut quick = start.begin().unwrap();
    let (mut full, mut coasting) = (quick.clone(), quick.clone());
    let [mut remembered, mut merged, mut coasted] = [0; 3];
    while quick.steps() < steps && quick.machine.tree().species() < 200 {
        let was_known = quick.machine.knows_next_step();
        let fired = quick.step();
        assert_eq!(fired, full.step_witnessed());
        let (ours, theirs) = (quick.machine.tree(), full.machine.tree());
        assert_eq!((ours.splits, ours.merges), (theirs.splits, theirs.merges));
        assert!(!was_known || quick.is_same_state(&full), "step {}", quick.steps());
        remembered += u64::from(was_known);
        merged += u64::from(was_known && ours.merges > 0);
        if coasting.steps() < quick.steps() || fired.is_err() {
            assert_eq!(fired, coasting.step());
            coasting.step_batch((steps - quick.steps()).min(quick.steps()), None);
            coasted += coasting.steps() - quick.steps();
        } else if coasting.steps() == quick.steps() {
            assert!(coasting.is_same_state(&full), "step {}", quick.steps());
        }
        if fired.is_err() {
            break;
        }
    }
    assert!(quick.is_same_state(&full) && quick.machine.fault().is_none());
    assert_eq!(coasting.machine.fault(), None);
    [remembered, merged, coasted]
}

#[test]
fn remembered_steps_leave_the_state_that_full_steps_do() {
    let totals = std::cell::Cell::new([0; 3]);
    let check = |(model, sharing): (String, Sharing)| {
        let counts = assert_shortcuts_change_nothing(&small_start(&model, sharing), 400);
        totals.set(std::array::from_fn(|at| totals.get()[at] + counts[at]));
        Ok(())
    };
    let sharing = prop_oneof![Just(Sharing::Norm), any_sharing()];
    proptest::test_runner::TestRunner::new(seeded(400))
        .run(&(any_steady_model(), sharing), check)
        .unwrap();
    assert!(totals.get().iter().all(|&total| total > 10_000), "{totals:?}");
    for model in [
        "vilar",
        "traffic",
        "traffic cells=300",
        "traffic cells=1e12",
        "vacuole atp=5000",
        "paper",
        "ring",
        "param k = 2 molecule A, B init 50 * A, @c[] rule in: A, @c[$x] -> @c[B, $x] at k  rule out: @c[2 B, $x] -> 2 A, @c[$x] law 3 + count(B in $x) * A  event e at 1 every 0.7: set k = 5 - k  event f when count(A in top) < 2: add A",
    ] {
        assert!(
            assert_shortcuts_change_nothing(&start(model, Sharing::Norm, 1), 5000)[0] > 100,
            "{model}"
        );
    }
}

#[test]
fn what_cannot_be_remembered_leaves_the_rest_in_memory() {
    let idle: String = (1..=33).map(|count| format!(" | !react_c(in: {count} B -> 0)")).collect();
    let flip = "!react_a(in: A -> 0) | !react_b(in: 0 -> A)";
    for more in [
        format!("init ({flip}{idle})[]"),
        format!("init ({flip})[], 3e17 * @v[]"),
        format!("init ({flip})[] rule rare in top: 0 -> poisson(2) * B at 0.1"),
        format!("init ({flip})[] event e when count(A) > 6: add B"),
        format!("init 200 * (@v | !react_a(in: A -> 0) | !react_b(in: 0 -> 0){idle})[A]"),
    ] {
        let start = start(&format!("{PRELUDE} rate c = 1 {more}"), Sharing::Norm, 1);
        assert!(assert_shortcuts_change_nothing(&start, 3000)[0] > 2000, "{more}");
    }
}

#[test]
fn a_shape_that_comes_back_finds_its_steps_again() {
    let [remembered, ..] =
        assert_shortcuts_change_nothing(&start("traffic cells=30", Sharing::Norm, 1), 30_000);
    assert!(remembered > 15_000, "{remembered}");
}

/// The membrane keeps growing, so its old labels are swept and given to other membranes.
#[test]
fn steps_are_not_remembered_for_a_label_that_has_been_reused() {
    let model = "rate grow = 1  rate make = 30  rate idle = 0  molecule A
        init (!react_grow(in: 0 -> 0).(exo_idle | !react_make(in: 2 A -> 0)) | !react_make(in: 0 -> A))[]";
    let [remembered, ..] = assert_shortcuts_change_nothing(&start(model, Sharing::Norm, 1), 80_000);
    assert!(remembered > 40_000, "{remembered}");
}

fn coasted(model: &str, steps: u64) -> u64 {
    assert_shortcuts_change_nothing(&start(model, Sharing::Norm, 1), steps)[2]
}

#[test]
fn laws_coast_whatever_they_read() {
    let flow = "molecule A, B, C  init 30 * A, 3 * @c[2 * A], @d[A]  rule feed in top: 0 -> A at 9";
    for rules in [
        "rule r: A -> B law 30 * A / (7.1 + A)  rule s: B -> 0 law 0.3 * A * B / (1 + A + B)",
        "rule r: 2 A -> B at 0.3 / (1 + B)  rule s: 3 B -> 0 at 0.01  rule t: 2 A -> C law 0.7",
        "rule r: A, @c[A, $x] -> @c[A, $x] law 0.9 * count(A in $x)  rule s in top: A -> 0 at 0.1",
        "rule r: A, @d[$x] -> @d[$x] law sqrt(A + count(A in $x))",
        "rule r: A, @d[A, $x] -> @d[2 A, $x] at 0.7 / (1 + count(A in $x))  rule s in @d: A -> 0 law 0.1 * A",
        "rule r in top: A -> 0 at 1  event e at 0.5 every 3: add poisson(count(@c) + count(A)) * A",
    ] {
        assert!(coasted(&format!("{flow} {rules}"), 3000) > 1000, "{rules}");
    }
}

#[test]
fn a_bundle_follows_the_steps_that_coast() {
    let rare: String = (1..=33).map(|count| format!(" | !react_c(in: A -> {count} B)")).collect();
    let flip = "!react_a(in: A -> 0) | !react_b(in: 0 -> A)";
    assert!(coasted(&format!("{PRELUDE} rate c = 1e-9 init ({flip}{rare})[]"), 3000) > 2000);
}

#[test]
fn coasting_misses_no_turn_of_a_condition() {
    let walk = "molecule A, B, C, Seen  init 40 * A, @c[40 * A]  param k = 3
        rule up in top: 0 -> 2 A at 20  rule down: A -> B at 1  rule fade: B -> 0 at 9
        rule feed in @c: 0 -> A at 40  rule idle in top: 0 -> C at 300";
    for condition in [
        "A > 85",
        "A == 73 or count(A in @c) <= 30",
        "count(A) * k - B / 0.1 >= 190",
        "-0.01 * abs(A - 80) < -0.09",
        "max(count(A in top), count(A within @c)) > 47 and time > 2",
        "(time > 2) * A > 85",
        "time > A / 20 or time == 3",
        "A * B > 500",
        "A + 1e17 / 3 - 1e17 / 3 > 82",
        "count(@c & has(45 * A)) > 0",
        "step == 3000 or step == 3002",
    ] {
        let model = format!("{walk} event e when {condition}: add Seen");
        assert_eq!(coasted(&model, 6000) > 100, !condition.contains("step"), "{condition}");
        let mut run = start(&model, Sharing::Norm, 1).begin().unwrap();
        assert_eq!(run.run(6000, None), Ok(false));
        assert!(run.machine.fired().last() > Some(&1), "{condition}");
    }
}

#[test]
fn cells_with_one_membrane_coast_until_they_merge() {
    let flip = "rule r in @c: A -> B at 1  rule s in @c: B -> A at 1";
    for init in [
        "3 * @c[300 * A]",
        "2 * @v[@c[300 * A]]",
        "@v[2 * @c[300 * A], @w[]]",
        "2 * @v[150 * A, @c[150 * A]]  rule in: A, @c[$x] -> @c[A, $x] at 1  rule out: @c[A, $x] -> A, @c[$x] at 1",
    ] {
        let start = start(&format!("molecule A, B {flip} init {init}"), Sharing::Norm, 1);
        let mut run = start.begin().unwrap();
        let merges = (0..6000).map(|_| run.step().map(|_| run.machine.tree().merges).unwrap());
        assert!(merges.skip(2000).sum::<u32>() > 0, "{init}");
        let [.., coasted] = assert_shortcuts_change_nothing(&start, 6000);
        assert!(coasted > 500, "{coasted}: {init}");
    }
}

#[test]
fn coasting_stops_at_a_fault_and_at_each_limit() {
    for (rules, max_species, cause) in [
        (
            "rule r in top: 0 -> A at 2  rule s in top: 0 -> B law 1 - A / 300",
            1_000_000,
            "a negative rate",
        ),
        ("rule r in top: 0 -> 1e14 * B at 1", 1_000_000, "copies"),
        (
            "rule r: A -> B at 1  rule s: B -> A at 99  rule t: B -> C law 1e3 * (B > 1)",
            2,
            "species",
        ),
    ] {
        let model = format!("molecule A, B, C  init 9 * A  {rules}");
        let first = Start { max_species, ..start(&model, Sharing::Norm, 1) }.begin().unwrap();
        let (mut coasting, mut plain) = (first.clone(), first);
        let halt = coasting.run(20_000, None).unwrap_err();
        assert_eq!((0..20_000).find_map(|_| plain.step().err()).as_ref(), Some(&halt));
        assert!(coasting.is_same_state(&plain));
        assert_has(&halt.to_string(), cause);
    }
}

#[test]
fn coasting_stops_at_the_time_asked_and_for_the_script() {
    let mut plain = start("vilar", Sharing::Norm, 1).begin().unwrap();
    let (mut coasting, mut times) = (plain.clone(), Vec::new());
    for _ in 0..4 {
        assert_eq!((0..700).find_map(|_| plain.step().err()), None);
        times.push((plain.steps(), plain.machine.time()));
        plain.intervene(plain.act("add Clock[5 * A]").unwrap()).unwrap();
        plain.intervene(Act::Fire(1)).unwrap();
    }
    coasting.follow(plain.script.clone());
    let mut nonstop = coasting.clone();
    assert_eq!(nonstop.run(plain.steps(), None), Ok(false));
    assert!(nonstop.is_same_state(&plain));
    for (step, time) in times {
        assert_eq!(
            (coasting.run(u64::MAX, Some(time.next_down())), coasting.steps()),
            (Ok(true), step - 1)
        );
        assert_eq!((coasting.run(0, Some(time)), coasting.steps()), (Ok(false), step - 1));
    }
    assert_eq!(coasting.run(1, None), Ok(false));
    assert!(coasting.is_same_state(&plain));
}
