//! The cached fast path, against the plain engine.

use super::*;

/// Compares the engines, and returns how many steps the cached path took.
fn cached_steps(model: &str, steps: u64) -> u64 {
    compare_engines(&start(model, Sharing::Norm, 1), steps, 97).cached
}

/// The most steps that the fast paths take in one call, within the first `steps` of a run.
fn longest_batch(model: &str, steps: u64) -> u64 {
    let (mut run, mut longest) = (start(model, Sharing::Norm, 1).begin().unwrap(), 0);
    while run.steps() < steps {
        let cached = run.fast.counts.cached;
        if run.step_batch(Budget::new(steps - run.steps(), None)) == 0 {
            run.step().unwrap();
        }
        longest = longest.max(run.fast.counts.cached - cached);
    }
    longest
}

#[test]
#[ignore = "long"]
fn cached_steps_leave_the_state_that_plain_steps_do() {
    let (mut paths, mut merged) = (PathCounts::default(), 0);
    let sharing = prop_oneof![Just(Sharing::Norm), any_sharing()];
    for_all(400, (any_steady_model(), sharing), |(model, sharing)| {
        let start = small_start(&model, sharing);
        paths += compare_engines(&start, 400, 13);
        let mut run = start.begin().unwrap();
        while run.steps() < 400 && run.machine.tree().species() < 200 {
            let cached = run.fast.counts.cached;
            let Ok(_) = run.step() else { break };
            merged += u64::from(run.fast.counts.cached > cached && run.machine.tree().merges > 0);
        }
    });
    assert_reached_every_path(paths, 1000);
    assert!(paths.cached > 20_000 && merged > 10_000, "{paths:?}, {merged} merged");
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
        assert!(cached_steps(model, 5000) > 100, "{model}");
    }
}

#[test]
fn a_step_that_cannot_be_cached_leaves_the_others_cached() {
    let idle: String = (1..=33).map(|count| format!(" | !react_c(in: {count} B -> 0)")).collect();
    let flip = "!react_a(in: A -> 0) | !react_b(in: 0 -> A)";
    for more in [
        format!("init ({flip}{idle})[]"),
        format!("init ({flip})[], 3e17 * @v[]"),
        format!("init ({flip})[] rule rare in top: 0 -> poisson(2) * B at 0.1"),
        format!("init ({flip})[] event e when count(A) > 6: add B"),
        format!("init 200 * (@v | !react_a(in: A -> 0) | !react_b(in: 0 -> 0){idle})[A]"),
    ] {
        assert!(cached_steps(&format!("{PRELUDE} rate c = 1 {more}"), 3000) > 2000, "{more}");
    }
}

#[test]
fn a_shape_that_comes_back_finds_its_steps_again() {
    let cached = cached_steps("traffic cells=30", 30_000);
    assert!(cached > 15_000, "{cached}");
}

/// The membrane keeps growing, so its old labels are swept and given to other membranes.
#[test]
fn steps_are_not_cached_for_a_label_that_has_been_reused() {
    let model = "rate grow = 1  rate make = 30  rate idle = 0  molecule A
        init (!react_grow(in: 0 -> 0).(exo_idle | !react_make(in: 2 A -> 0)) | !react_make(in: 0 -> A))[]";
    let cached = cached_steps(model, 80_000);
    assert!(cached > 40_000, "{cached}");
}

#[test]
fn laws_are_cached_whatever_they_read() {
    let flow = "molecule A, B, C  init 30 * A, 3 * @c[2 * A], @d[A]  rule feed in top: 0 -> A at 9";
    for rules in [
        "rule r: A -> B law 30 * A / (7.1 + A)  rule s: B -> 0 law 0.3 * A * B / (1 + A + B)",
        "rule r: 2 A -> B at 0.3 / (1 + B)  rule s: 3 B -> 0 at 0.01  rule t: 2 A -> C law 0.7",
        "rule r: A, @c[A, $x] -> @c[A, $x] law 0.9 * count(A in $x)  rule s in top: A -> 0 at 0.1",
        "rule r: A, @d[$x] -> @d[$x] law sqrt(A + count(A in $x))",
        "rule r: A, @d[A, $x] -> @d[2 A, $x] at 0.7 / (1 + count(A in $x))  rule s in @d: A -> 0 law 0.1 * A",
        "rule r in top: A -> 0 at 1  event e at 0.5 every 3: add poisson(count(@c) + count(A)) * A",
    ] {
        assert!(cached_steps(&format!("{flow} {rules}"), 3000) > 1000, "{rules}");
    }
}

#[test]
fn a_bundle_follows_cached_steps() {
    let rare: String = (1..=33).map(|count| format!(" | !react_c(in: A -> {count} B)")).collect();
    let flip = "!react_a(in: A -> 0) | !react_b(in: 0 -> A)";
    assert!(cached_steps(&format!("{PRELUDE} rate c = 1e-9 init ({flip}{rare})[]"), 3000) > 2000);
}

#[test]
fn a_batch_misses_no_turn_of_a_condition() {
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
        assert!(cached_steps(&model, 6000) > 3000, "{condition}");
        assert_eq!(longest_batch(&model, 6000) > 1, !condition.contains("step"), "{condition}");
        let mut run = start(&model, Sharing::Norm, 1).begin().unwrap();
        assert_eq!(run.run(6000, None), Ok(false));
        assert!(run.machine.fired().last() > Some(&1), "{condition}");
    }
}

#[test]
fn cells_with_one_membrane_are_cached_until_they_merge() {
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
        let cached = compare_engines(&start, 6000, 97).cached;
        assert!(cached > 500, "{cached}: {init}");
    }
}

#[test]
fn a_batch_stops_at_a_fault_and_at_each_limit() {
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
        let (mut batched, mut plain) = (first.clone(), first);
        plain.fast.engine = Engine::Plain;
        let halt = batched.run(20_000, None).unwrap_err();
        assert_eq!((0..20_000).find_map(|_| plain.step().err()).as_ref(), Some(&halt));
        assert!(batched.is_same_state(&plain));
        assert_has(&halt.to_string(), cause);
    }
}

#[test]
fn a_batch_stops_at_the_time_asked_and_for_the_script() {
    let mut plain = start("vilar", Sharing::Norm, 1).begin().unwrap();
    let (mut batched, mut times) = (plain.clone(), Vec::new());
    plain.fast.engine = Engine::Plain;
    for _ in 0..4 {
        assert_eq!((0..700).find_map(|_| plain.step().err()), None);
        times.push((plain.steps(), plain.machine.time()));
        plain.intervene(plain.act("add Clock[5 * A]").unwrap()).unwrap();
        plain.intervene(Act::Fire(1)).unwrap();
    }
    batched.follow(plain.script.clone());
    let mut nonstop = batched.clone();
    assert_eq!(nonstop.run(plain.steps(), None), Ok(false));
    assert!(nonstop.is_same_state(&plain));
    for (step, time) in times {
        assert_eq!(
            (batched.run(u64::MAX, Some(time.next_down())), batched.steps()),
            (Ok(true), step - 1)
        );
        assert_eq!((batched.run(0, Some(time)), batched.steps()), (Ok(false), step - 1));
    }
    assert_eq!(batched.run(1, None), Ok(false));
    assert!(batched.is_same_state(&plain));
}
