mod follow;
mod rules;
mod traits;

use proptest::prelude::*;

use super::*;
use crate::machine::{Phase, Sharing};
use crate::snapshot::Snapshot;
use crate::testing::{
    PRELUDE, any_model, any_sharing, ask, assert_has, debugger, debugger_from, mangled, seeded,
    start,
};

/// Runs a model for `steps` steps without the debugger, as a reference.
fn straight(model: &str, steps: u64) -> Trajectory {
    let mut trajectory = start(model, Sharing::Norm, 1).begin().unwrap();
    (0..steps).find_map(|_| trajectory.step().err());
    trajectory
}

/// Returns a new debugger that was opened from a snapshot of this one.
fn reopened(debugger: &Debugger) -> Debugger {
    debugger_from(Snapshot::from_ron("s.ron", &debugger.snapshot().to_ron(), None).unwrap())
}

fn with_init(init: &str) -> Debugger {
    debugger(&format!("{PRELUDE} rate off = 0\ninit {init}"))
}

fn any_move() -> impl Strategy<Value = String> {
    prop_oneof![
        (0..40_u32).prop_map(|steps| format!("step {steps}")),
        (0..20_u32).prop_map(|steps| format!("back {steps}")),
        (0..60_u32).prop_map(|step| format!("goto {step}")),
        (0.0..1.0_f64).prop_map(|time| format!("goto t={time}")),
        prop::sample::select(vec![
            "phase",
            "phase; phase",
            "back",
            "mark m",
            "goto m",
            "queue 1",
            "why",
            "log",
            "origin x1",
            "dot"
        ])
        .prop_map(str::to_owned),
    ]
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn rewinding_and_resuming_equal_running_straight(
        model in any_model(), sharing in any_sharing(), moves in prop::collection::vec(any_move(), 1..12),
    ) {
        let mut start = start(&model, sharing, 1);
        start.max_species = start.species() as usize + 40;
        let mut expected = start.begin().unwrap();
        (0..70).find_map(|_| expected.step().err());
        let mut debugger = debugger_from(Snapshot::fresh(start).unwrap());
        for line in moves.iter().flat_map(|line| line.split(';')) {
            let _ = debugger.execute(Command::parse(line).unwrap(), &mut crate::testing::until(200));
        }
        let mut resumed = reopened(&debugger);
        for debugger in [&mut debugger, &mut resumed] {
            ask(debugger, "goto 70");
            prop_assert!(debugger.timeline.present.is_same_state(&expected));
        }
    }
}

#[test]
fn a_long_history_stays_within_its_budget_and_every_step_can_be_reached() {
    let model = "traffic cells=1000";
    let mut debugger =
        Debugger::new(Snapshot::fresh(start(model, Sharing::Norm, 1)).unwrap(), None, 150_000);
    ask(&mut debugger, "step 100000");
    assert!((75_000..=150_000).contains(&debugger.timeline.history.bytes()));
    assert!(99_999 - debugger.timeline.history.at_or_before(99_999).steps() <= 2048);
    for step in [31_337, 0, 99_999, 2048, 2049] {
        ask(&mut debugger, &format!("goto {step}"));
        assert!(debugger.timeline.present.is_same_state(&straight(model, step)));
        assert_eq!(debugger.scene().fired.is_some(), step > 0);
    }
    assert_eq!(ask(&mut debugger, "goto end; print step"), "100000");
}

#[test]
#[ignore = "long"]
fn a_pause_copies_nothing_and_back_is_prepared_in_stages() {
    let model = "tissue cells=5000";
    let snapshot = Snapshot::fresh(start(model, Sharing::Norm, 1)).unwrap();
    let mut debugger = Debugger::new(snapshot, None, 1 << 30);
    ask(&mut debugger, "step 200000");
    let kept = |debugger: &Debugger| debugger.timeline.history.at_or_before(u64::MAX).steps();
    let (from, interval) = (kept(&debugger), history::interval(debugger.present()));
    debugger.run(
        Direction::Forward,
        u64::MAX,
        &mut crate::testing::until(from + interval + 12_000),
    );
    let (paused, from) = (debugger.present().steps(), kept(&debugger));
    assert!(paused - from > 8000 && debugger.scene().fired.is_some(), "{from} to {paused}");
    debugger.timeline.prepare_back(&mut crate::testing::until(from + 1000));
    assert!(kept(&debugger) >= from + 1000 && debugger.timeline.is_back_slow());
    debugger.timeline.prepare_back(&mut |_| true);
    assert!(!debugger.timeline.is_back_slow());
    ask(&mut debugger, "back");
    assert!(debugger.timeline.present.is_same_state(&straight(model, paused - 1)));
}

#[test]
fn slow_steps_bring_checkpoints_and_interruptions_closer() {
    let cells: Vec<_> = (1..=400).map(|it| format!("@v[{} * X]", 100 * it)).collect();
    for rule in [
        "@v[X, $x], @v[$y] -> @v[$x], @v[X, $y] law count(X in $x) + count(X in $y)",
        "@v[X, $x] -> @v[$x], X law count(X in $x) + X",
    ] {
        let model = format!("molecule X init {} rule r: {rule}", cells.join(", "));
        let mut debugger = debugger(&model);
        debugger.run(Direction::Forward, u64::MAX, &mut crate::testing::until(70));
        assert_eq!(debugger.present().steps(), 71, "{rule}");
        assert!(debugger.timeline.history.at_or_before(70).steps() >= 50, "{rule}");
        ask(&mut debugger, "back");
        assert!(debugger.timeline.present.is_same_state(&straight(&model, 70)));
    }
}

#[test]
fn a_jump_to_a_time_lands_on_the_state_in_force() {
    let mut debugger = debugger("vilar");
    for time in [0.5, 0.1, 20.0, 3.0, 0.0] {
        ask(&mut debugger, &format!("goto t={time}"));
        let machine = &debugger.timeline.present.machine;
        assert!(machine.time() <= time && time < machine.next_time());
    }
}

#[test]
fn phases_walk_forward_and_back_and_say_what_happened() {
    let mut debugger = debugger("nested");
    let forward = Phase::ALL.map(|_| ask(&mut debugger, "phase"));
    insta::assert_snapshot!(forward.join("\n"));
    for phase in Phase::ALL.into_iter().rev().skip(1) {
        assert_eq!(ask(&mut debugger, "back"), forward[phase as usize]);
    }
    assert_eq!(ask(&mut debugger, "back; print step"), "0");
    assert_eq!(ask(&mut debugger, "phase; phase; step; print step"), "1");
}

#[test]
fn after_cow_the_remainders_really_have_no_contents_of_their_own() {
    let mut debugger = debugger("nested");
    ask(&mut debugger, "phase; phase");
    assert_eq!(
        (debugger.scene().tree.species(), debugger.scene().machine.total_propensity()),
        (7, 24.0)
    );
    ask(&mut debugger, "phase");
    assert_eq!(
        (debugger.scene().tree.species(), debugger.scene().machine.total_propensity()),
        (13, 24.0)
    );
}

#[test]
fn each_rule_has_its_own_words() {
    let story = |model| {
        let mut debugger = debugger(model);
        let phases = Phase::ALL.map(|_| ask(&mut debugger, "phase"));
        format!("{}\n{}\n{}\n", phases[3], phases[4], ask(&mut debugger, "back 2; step"))
    };
    insta::assert_snapshot!(
        ["phago", "exo", "pino", "mate", "bud", "drip", "react"].map(story).join("\n")
    );
}

#[test]
fn a_condition_stops_a_run_where_it_becomes_true_in_both_directions() {
    let mut debugger = debugger("traffic cells=20");
    let holds: Vec<_> = (0..300)
        .map(|_| ask(&mut debugger, "step; print free <= 17 and not time < 0.1") == "true")
        .collect();
    let edges: Vec<_> = (1..holds.len())
        .filter(|&at| holds[at] && !holds[at - 1])
        .map(|at| (at + 1).to_string())
        .collect();
    assert!(edges.len() > 3);
    ask(&mut debugger, "goto 0; break count(@cargo in top) <= 17 and not time < 0.1");
    for edge in &edges {
        assert_eq!(ask(&mut debugger, "continue; print step"), *edge);
    }
    for edge in edges.iter().rev().skip(1) {
        assert_eq!(ask(&mut debugger, "reverse; print step"), *edge);
    }
    assert_has(&ask(&mut debugger, "reverse"), "start of the history");
}

#[test]
fn reverse_finds_a_step_on_either_side_of_a_checkpoint() {
    for step in [1, 2047, 2048, 2049, 2951, 2952, 4999] {
        let mut debugger = debugger("vilar");
        assert_eq!(
            ask(&mut debugger, &format!("step 5000; break step == {step}; reverse; print step")),
            step.to_string()
        );
    }
}

#[test]
fn breakpoints_on_events_can_be_disabled_deleted_and_saved() {
    let mut debugger = debugger("paper");
    assert_eq!(
        ask(&mut debugger, "break on cow; break on norm; break on m; continue"),
        "Breakpoint 1: on cow."
    );
    assert_eq!(ask(&mut debugger, "disable 1; continue"), "Breakpoint 2: on norm.");
    let mut debugger = reopened(&debugger);
    assert_eq!(ask(&mut debugger, "delete 2; breakpoints"), "1  on cow  (disabled)\n3  on m\n");
    assert_eq!(ask(&mut debugger, "continue"), "Breakpoint 3: on m.");
    assert_eq!(ask(&mut debugger, "print count(phago_k in coexo_k)"), "101");
    assert_eq!(ask(&mut debugger, "delete; continue"), "No reaction is left.");
}

#[test]
fn long_work_can_be_interrupted() {
    let mut debugger = debugger("vilar");
    debugger.execute(Command::Step(u64::MAX), &mut crate::testing::until(5000)).unwrap();
    assert!((5000..5100).contains(&debugger.timeline.present.steps()));
    let reached = debugger.timeline.present.steps();
    ask(&mut debugger, "break step == 1");
    debugger.run(Direction::Backward, u64::MAX, &mut |_| false);
    assert_eq!(debugger.timeline.present.steps(), reached);
}

#[test]
fn a_forced_reaction_fires_when_the_earliest_was_due() {
    let mut debugger = debugger("paper");
    ask(&mut debugger, "step");
    let due = debugger.timeline.present.machine.next_time();
    assert_has(&ask(&mut debugger, "fire 2"), "exo m (forced)");
    assert_eq!(debugger.timeline.present.machine.time(), due);
    assert!(debugger.timeline.present.machine.next_time() > due);
    assert_has(&ask(&mut debugger, "verify"), "agree");
}

#[test]
fn interventions_replay_save_and_spare_a_marked_future() {
    let mut debugger = debugger("traffic cells=50");
    let plain = ask(&mut debugger, "step 5000; mark plain; print time");
    let changed = ask(
        &mut debugger,
        "goto 10; fire 2; step 5; set give = 2 * give; step 4984; mark changed; print time",
    );
    assert_ne!(plain, changed);
    for mut debugger in [reopened(&debugger), debugger] {
        assert_eq!(ask(&mut debugger, "goto 15; print give"), "1");
        assert_eq!(ask(&mut debugger, "step; print give"), "2");
        assert_eq!(ask(&mut debugger, "goto 0; goto 5000; print time"), changed);
        assert_has(&ask(&mut debugger, "diff plain"), "rate give");
        assert_eq!(ask(&mut debugger, "goto plain; back 4995; step 4995; print time"), plain);
        assert_eq!(ask(&mut debugger, "goto changed; back 100; step 100; print time"), changed);
        assert!(debugger.take_notices().is_empty());
    }
}

#[test]
fn a_mark_from_just_before_a_change_of_rate_keeps_the_old_rate() {
    let mut debugger = debugger("paper");
    assert_eq!(
        ask(&mut debugger, "step 3; mark old; set n = 0; mark new; goto old; print n"),
        "10"
    );
    assert_eq!(ask(&mut debugger, "step 2; goto 3; print n"), "10");
    assert_eq!(ask(&mut debugger, "goto new; goto 0; goto 3; print n"), "0");
}

#[test]
fn why_gives_the_actual_reason() {
    for (init, question, reason) in [
        ("exo_a[]", "exo_a", "no partner exists"),
        (
            "phago_a[], @v[cophago_a(0)[]]",
            "phago_a",
            "not a sibling: phago_a is on x3 (phago_a), in root",
        ),
        ("(mate_b | comate_b)[]", "mate_b", "cannot react with itself"),
        (
            "coexo_a[@v[exo_a[]]]",
            "exo_a",
            "not the direct parent: exo_a is on x3 (exo_a), whose parent is x2 (@v)",
        ),
        ("cobud_a(0)[], bud_a[]", "cobud_a", "its sibling"),
        ("phago_b.exo_a[]", "exo_a", "still guarded behind phago_b on x1"),
        (
            "cophago_b(coexo_a)[exo_a[]]",
            "exo_a",
            "coexo_a is still guarded behind cophago_b on x1 (cophago_b(coexo_a)), whose vesicle",
        ),
        ("On[]", "pino_b", "still guarded behind drip_a"),
        ("react_a(in: 2 A -> 0)[A]", "react_a", "needs 2 A inside and has 1"),
        (
            "3 * A, react_a(in: A -> 0)[]",
            "react_a",
            "It has 3 outside, on the other side of the membrane",
        ),
        ("coexo_off[exo_off[]]", "exo_off", "The rate of off is 0.\n"),
        ("3 * pino_a(0)[], drip_a(0)[]", "pino_a", "enabled, with propensity 6: a share of 75.0%"),
        ("exo_a[], phago_b[]", "", "exo_a cannot fire"),
    ] {
        assert_has(&ask(&mut with_init(init), &format!("why {question}")), reason);
    }
}

#[test]
fn origin_follows_splits_and_owns_up_to_merges() {
    let mut debugger = debugger("paper");
    insta::assert_snapshot!(
        ask(&mut debugger, "step 2; origin x3") + &ask(&mut debugger, "origin x13")
    );
    let Ok(Reply::Page(page)) = debugger.execute(Command::Origin("x9".into()), &mut |_| true)
    else {
        panic!()
    };
    assert_eq!(page.lines[0].command, Some(Command::Goto(Target::Step(1))));
}

#[test]
fn the_log_is_searched_over_the_whole_history() {
    let mut debugger = debugger("vilar");
    let found = ask(&mut debugger, "step 20000; log basal_r")
        .lines()
        .filter(|line| line.starts_with("step"))
        .count();
    let channel = debugger.model().signature.channel_named("basal_r").unwrap();
    assert_eq!(found as u64, debugger.timeline.present.machine.fired()[channel as usize]);
    let earlier = ask(&mut debugger, "log to 1500");
    assert!(earlier.starts_with("… earlier steps: log to 500\nstep 501 "), "{earlier}");
}

#[test]
fn a_reaction_shows_its_factors_and_terms() {
    insta::assert_snapshot!(
        ask(&mut debugger("react"), "queue 1") + &ask(&mut debugger("bud"), "queue 1")
    );
}

#[test]
fn diff_shows_what_changed_and_where() {
    insta::assert_snapshot!(ask(&mut debugger("react"), "mark before; step; diff before"));
}

#[test]
fn compare_reports_a_mode_that_would_not_fit() {
    let answer = ask(&mut debugger("paper viruses=1e12"), "compare");
    assert_has(&answer, "flat not tried: it starts with 2000000000200 species");
    assert_has(&answer, "norm  200    4 / ");
}

#[test]
fn a_refused_command_says_why_and_changes_nothing() {
    let mut debugger = debugger("paper");
    ask(&mut debugger, "step 3; mark here");
    let before = debugger.snapshot().to_ron();
    for (line, reason) in [
        ("stpe", "did you mean `step`?"),
        ("step -1", "not a whole number"),
        ("goto", "write `goto N | t=T | MARK`"),
        ("goto hree", "did you mean `here`?"),
        ("goto t=-1", "not a time"),
        ("mark 12", "would read as a step"),
        ("mark here", "already marks step 3"),
        ("break free", "needs a condition"),
        ("break 1 < free < 3", "do not chain"),
        ("break on nn", "did you mean `n`?"),
        ("print fre", "did you mean `free`?"),
        ("print (1", "never closed"),
        ("fire 0", "numbered 1 to 2"),
        ("set n = -1", "negative or not finite"),
        ("set cells = 3", "is a param"),
        ("origin x999", "no compartment has had"),
        ("why Exo_m", "did you mean `exo_m`?"),
        ("delete 4", "no breakpoint 4"),
        ("load /no/such/file", "no file or built-in model"),
        ("save /no/such/file", "folder does not exist"),
    ] {
        let answer = ask(&mut debugger, line);
        assert!(answer.starts_with("error: "), "{line}: {answer}");
        assert_has(&answer, reason);
    }
    assert_eq!(debugger.snapshot().to_ron(), before);
}

#[test]
fn completion_knows_the_model() {
    let debugger = debugger("paper");
    assert_eq!(
        complete(&debugger, "co"),
        (0, vec!["compare".into(), "continue".into(), "coverage".into()])
    );
    assert_eq!(complete(&debugger, "why exo"), (4, vec!["exo_m".into()]));
    assert_eq!(complete(&debugger, "break fr"), (6, vec!["free".into()]));
    assert_eq!(complete(&debugger, "print count(cop"), (12, vec!["cophago_n".into()]));
}

#[test]
fn the_tour_shows_what_its_lessons_say() {
    let mut debugger = tour::debugger().unwrap();
    let replies: Vec<_> =
        tour::LESSONS.iter().map(|lesson| ask(&mut debugger, lesson.command)).collect();
    for (lesson, words) in [
        (1, "999 of x1 → x5"),
        (2, "x2 as x7"),
        (3, "x3 swallows x1"),
        (4, "Nothing to do"),
        (5, "Nothing to merge"),
        (6, "phago n"),
        (7, "exo m"),
        (8, "No reaction is left"),
        (10, "start of the history"),
        (16, "divide has the earliest time"),
        (19, "They share one subtree"),
    ] {
        assert_has(&replies[lesson], words);
    }
    assert_eq!(replies[9], replies[7]);
    for (step, news) in [(1, "split by cow from 1 other in x3"), (2, "merged by norm into x3")] {
        ask(&mut debugger, &format!("goto {step}"));
        assert_has(&debugger.followed_news().unwrap(), news);
    }
    ask(&mut debugger, "goto end");
    assert_has(&ask(&mut debugger, "term"), "3 * @cell[");
    assert_has(&ask(&mut debugger, "goto 2; term"), "2 * @cell[");
}

const LINES: [&str; 17] = [
    "step 12",
    "back 3",
    "goto t=0.5",
    "mark é",
    "goto é",
    "diff é",
    "fire 2",
    "set eat = spit / 3",
    "add 2 * Cell[A], poisson(3) * B",
    "remove has(A) in top",
    "reverse",
    "queue 1",
    "origin x2",
    "break count(@cell & has(A) within top) >= 3 or not time < 2",
    "print -(all + 1e3) * 2",
    "why phago_eat",
    "log x1 to 9",
];
const TOKENS: &[&str] = &[
    " ", "(", ")", "=", "-", "0", "1e99", "é", "\u{301}", "細", "\x1b", "\n", "#", "@", "not",
    "to", "count(",
];

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    #[ignore = "long"]
    fn mangled_commands_leave_the_debugger_sound(
        lines in prop::collection::vec(prop_oneof![
            prop::sample::select(LINES.to_vec()).prop_map(str::to_owned),
            mangled(prop::sample::select(LINES.to_vec()).prop_map(str::to_owned), TOKENS),
        ], 1..12),
    ) {
        let mut debugger = debugger("crowd cells=8");
        for line in &lines {
            complete(&debugger, line);
            let _ = Command::parse(line).and_then(|command| debugger.execute(command, &mut crate::testing::until(300)));
        }
        prop_assert_eq!(debugger.timeline.present.machine.fault(), None);
        let (present, step) = (debugger.timeline.present.clone(), debugger.timeline.present.steps());
        ask(&mut debugger, &format!("goto 0; goto {step}"));
        debugger.timeline.present.wait_until(present.machine.clock());
        prop_assert!(debugger.timeline.present.is_same_state(&present));
    }
}
