//! Rules, events and the clock, as the debugger shows them.

use super::*;
use crate::debug::explain::{Topic, why_about};

const DOSED: &str = "param dose = 5 rate k = 1 molecule A, B
    rule decay: A -> 0 at k
    event give at 2 every 3: add dose * A
    event refill when count(B) == 0 and time > 4: set B = 1
    init void observe a = count(A) observe b = count(B)";

fn molecules(rest: &str) -> Debugger {
    debugger(&format!("molecule A, B {rest}"))
}

#[test]
fn why_gives_a_rules_nearest_miss() {
    for (rule, init, reason) in [
        (
            "in @c: 2 A -> B at 1",
            "@c[A], 3 * A",
            "it needs 2 A in x1 (@c), which has 1. There is A in root.",
        ),
        ("in top: A -> B at 1", "@c[A]", "A molecule is missing: it needs 1 A in root"),
        (
            "in @d: 2 A + B -> 0 at 1",
            "@c[2 * A, B], @d[]",
            "the nearest match is in x1 (@c), but the rule says `in @d`",
        ),
        ("in top: A -> B law 3 * B", "A", "It matches, but its law is 0"),
        (": @c[$x] -> $x at 1", "(@c | @d)[A]", "more than the pattern lists: `@d`. Add `| $m`"),
        (": @c[A] -> B at 1", "@c[A, B]", "more than the pattern lists: `B`. Add `$x`"),
        (": @c[$x], @c[$y] -> @c[$x, $y] at 1", "@c[]", "x1 (@c) is alone"),
        (": @c[@d[$x], $y] -> $x at 1", "@d[], @c[]", "(@c) has none to match `@d`"),
    ] {
        let answer = ask(&mut molecules(&format!("rule r {rule} init {init}")), "why r");
        assert!(answer.starts_with("rule r cannot fire.\n"), "{answer}");
        assert_has(&answer, reason);
    }
}

#[test]
fn why_names_the_cell_whose_rate_is_nearest_to_holding() {
    for rate in [
        "a >= 20",
        "a > 19",
        "a - 20 >= 0",
        "not a < 20",
        "a == 20",
        "3 * (a >= 20) / 2",
        "if(a < 20, 0, 5)",
        "max(0, a - 19.5)",
        "floor(a / 20)",
        "a >= 20 and a < 100",
        "off == 1 or a >= 20",
        "(a >= 20) + (a >= 50)",
    ] {
        for init in ["@c[A], @c[19 A], @c[2 A]", "@h[@c[A]], @h[@c[2 A], @c[19 A]]"] {
            for (rule, count) in [(": @c[$x] -> 0", "count(A in $x)"), ("in @c: 0 -> B", "A")] {
                let model =
                    format!("param off = 0 let a = {count} rule r {rule} law {rate} init {init}");
                assert_has(&ask(&mut molecules(&model), "why r"), &format!("{count} = 19."));
            }
        }
    }
}

#[test]
fn why_names_the_nearest_pair_and_the_smallest_shortage() {
    let many: String = (1..=100).map(|count| format!("@c[{count} A], ")).collect();
    let (x, y) = ("count(A in $x)", "count(A in $y)");
    for (model, reason) in [
        (
            format!("rule r: @c[$x], @c[$y] -> 0 at {x} > 200 and {y} < 1 init {many}"),
            format!("{x} = 100 and {y} = 1."),
        ),
        (
            format!("rule r: @c[$x], @c[$y] -> 0 at 2 * {x} + {y} > 400 init {many}"),
            format!("{x} = 100 and {y} = 99."),
        ),
        (
            format!("rule r: @h[@c[$x], $y] -> 0 at {x} > 200 init @h[@c[A]], @h[{many}]"),
            format!("{x} = 100."),
        ),
        (format!("rule r: @c[200 A, $x] -> 0 at 1 init {many}"), "which has 100.".to_owned()),
        (format!("rule r in @c: 200 A -> 0 at 1 init {many}"), "which has 100.".to_owned()),
        (
            "rate r = 1 membrane M = react_r(in: 9 A -> B) init M[A], M[2 A], M[3 A], M[8 A]"
                .into(),
            "cannot fire.\n  A molecule is missing: x4 (M) needs 9 A inside and has 8.".to_owned(),
        ),
    ] {
        assert_has(&ask(&mut molecules(&model), "why r"), &reason);
    }
}

#[test]
fn why_repeats_a_rules_warnings_whether_or_not_it_can_fire() {
    for rule in [
        ": @c[$x] -> 0 at 0.1 * A",
        "in @c: 0 -> A law count(B in top)",
        "in @c: 0 -> A law 10 / (1 + count(@c))",
        ": @c[$x] -> @c[part($x, 1/3)], @c[part($x, 1/3)], @c[rest($x)] at 1",
    ] {
        let mut debugger = molecules(&format!("rule r {rule} init B, @c[A]"));
        let (check, why) = (ask(&mut debugger, "check"), ask(&mut debugger, "why r"));
        for label in ["warning: ", "= help: "] {
            assert_has(&why, check.split_once(label).unwrap().1.lines().next().unwrap());
        }
    }
}

#[test]
fn the_details_say_that_an_unordered_pair_has_half_the_rate() {
    let many: String = (1..=20).map(|count| format!("@c[{count} A], ")).collect();
    for (init, propensity) in [("2 @c[]", 1), (many.as_str(), 190)] {
        let rule = "rule r: @c[$x], @c[$y] -> @c[$x], @c[$x] at 1";
        let mut debugger = molecules(&format!("{rule} init {init}"));
        assert_has(&ask(&mut debugger, "queue 1"), &format!("propensity  {propensity} "));
        for command in ["queue 1", "why r"] {
            assert_has(&ask(&mut debugger, command), "each order has half the rate");
        }
    }
    let mut ordered = molecules("rule r: @c[A, $x], @c[$y] -> 0 at 1 init 2 @c[A]");
    assert!(!ask(&mut ordered, "queue 1; why r").contains("half"));
}

#[test]
fn why_says_what_an_event_waits_for() {
    let mut debugger = debugger(DOSED);
    assert_has(&ask(&mut debugger, "why give"), "event give waits for time 2.");
    assert_has(
        &ask(&mut debugger, "goto t=3; why give"),
        "waits for time 5.\n  It happens at 2 every 3, and has happened 1 time.",
    );
    assert_has(&ask(&mut debugger, "why refill"), "is false, with count(B) = 0 and time = 3.");
    assert_has(&ask(&mut debugger, "goto t=6; why refill"), "waits for its condition to turn true");
    let mut once = molecules("event e at 1: add A init void");
    assert_has(&ask(&mut once, "step; why e"), "will not happen again");
}

#[test]
fn why_explains_a_pair_once_and_lists_what_is_blocked_first() {
    let answer = ask(&mut with_init("pino_a(0)[], exo_b[], coexo_b[]"), "why");
    let headings: Vec<_> = answer.lines().filter(|line| !line.starts_with(' ')).collect();
    assert_eq!(
        headings,
        ["exo_b cannot fire.", "pino_a is enabled, with propensity 2: a share of 100%."]
    );
}

#[test]
fn why_does_not_suggest_swapped_sides_if_a_queued_reaction_supplies_the_molecule() {
    let init = "A, (react_a(out: A -> 0; in: 0 -> A) | react_b(in: A -> B))[]";
    let answer = ask(&mut with_init(init), "why react_b");
    assert!(
        answer.ends_with("has 0. It can come from react a, which is in the queue.\n"),
        "{answer}"
    );
}

#[test]
fn why_does_not_count_another_actions_firings() {
    let answer = ask(&mut with_init("(pino_a(@v)^3 | drip_a(@w))[]"), "step 4; why drip_a");
    assert_eq!(
        answer,
        "drip_a cannot fire.\n  It is on no membrane now. Without `!` an action is used up when it fires.\n"
    );
}

#[test]
fn why_about_a_molecule_or_a_cell_covers_what_needs_it() {
    let debugger = molecules(
        "rule a: A -> B at 1 rule b in @c: B -> 0 at 1 rule c: @c[$x] -> 0 at 1 init @c[A]",
    );
    let scene = debugger.scene();
    let rules = |topic| {
        let lines = why_about(&scene, topic).lines.into_iter().map(|line| line.to_string());
        lines.filter_map(|line| line.strip_prefix("rule ")?.chars().next()).collect::<String>()
    };
    let cell = scene.tree.children(crate::machine::ROOT).next().unwrap();
    assert_eq!(rules(Topic::Molecule(0)), "a");
    assert_eq!(rules(Topic::Cell(scene.brane().membrane(scene.tree[cell].label))), "bc");
}

#[test]
fn a_law_shows_its_value_and_what_it_reads() {
    let mut debugger =
        molecules("param v = 6 rule make in @c: 0 -> B law v * A / (1 + A) init 10 * @c[2 * A]");
    let answer = ask(&mut debugger, "queue 1").split_whitespace().collect::<Vec<_>>().join(" ");
    for part in
        ["propensity 40 ", "4 law v * A / (1 + A) × 10 instances of x1 (@c)", "v = 6", "A = 2"]
    {
        assert_has(&answer, part);
    }
}

#[test]
fn a_negative_law_stops_the_run_cleanly_and_can_be_rewound() {
    let mut debugger = molecules("rule make in top: 0 -> A law 2.5 - A init void");
    let said = ask(&mut debugger, "continue");
    for part in ["Stopped: ", "make", "-0.5", "A = 3"] {
        assert_has(&said, part);
    }
    assert_has(&ask(&mut debugger, "why make"), "rule make stops the run.");
    assert_eq!(ask(&mut debugger, "back 2; print A"), "1");
    assert_eq!(ask(&mut debugger, "step 9"), said);
    assert_eq!(ask(&mut debugger, "set A = 0; step; print step"), "4");
}

#[test]
fn a_breakpoint_on_time_stops_at_the_crossing() {
    for condition in ["time == 1", "time > 1 and time < 1.001"] {
        let mut debugger = debugger("traffic cells=3");
        let hit = format!("Breakpoint 1: {condition}.");
        assert_eq!(ask(&mut debugger, &format!("break {condition}; continue")), hit);
        let time = ask(&mut debugger, "print time");
        assert!((1.0..1.0 + 1e-12).contains(&time.parse().unwrap()), "{time}");
        assert!(debugger.present().machine.time() < 1.0);
        assert_eq!(ask(&mut debugger, "step 50; reverse"), hit);
        assert_eq!(ask(&mut debugger, "print time"), time);
    }
}

#[test]
fn a_new_breakpoint_says_if_it_holds_already() {
    let mut debugger = debugger("paper");
    assert_has(&ask(&mut debugger, "break free > 5"), "It holds already");
    assert_eq!(ask(&mut debugger, "break free < 5"), "Set breakpoint 2: free < 5.");
}

#[test]
fn the_way_to_a_loaded_mark_is_replayed_only_once() {
    let mut saved = debugger("vilar");
    ask(&mut saved, "step 30000; mark one; step 30000; mark two; step 5");
    let mut debugger = reopened(&saved);
    let mut work = |mark: &str| {
        let mut pulses = 0;
        ask(&mut debugger, &format!("goto {mark}"));
        let mut on_progress = |_| {
            pulses += 1;
            true
        };
        debugger.execute(Command::Back(1), &mut on_progress).unwrap();
        pulses
    };
    let [first, second, again @ ..] = ["one", "two", "one", "two"].map(&mut work);
    assert!(first > 900 && second < first + 100, "{first}, {second}");
    assert!(again.iter().all(|&pulses| pulses < 100), "{again:?}");
}

#[test]
fn effects_act_at_the_clock_and_are_rewound() {
    let mut debugger = molecules("rate k = 0 rule decay: A -> 0 at k init 2 * @c[B], @c[]");
    assert_eq!(ask(&mut debugger, "goto t=5; add 1000 * A"), "Added `1000 * A` at time 5.");
    assert_eq!(ask(&mut debugger, "goto t=6; remove has(B)"), "Removed 2 × `has(B)` at time 6.");
    assert_eq!(ask(&mut debugger, "goto t=7; set k = 1"), "The rate of `k` is 1 from time 7 on.");
    let left: f64 = ask(&mut debugger, "goto t=8; print A").parse().unwrap();
    assert!((left - 367.9).abs() < 50.0, "{left}");
    for mut debugger in [reopened(&debugger), debugger] {
        for (time, state) in
            [(4.9, 3.0), (5.5, 10_003.0), (6.9, 10_001.0), (8.0, 10.0 * left + 1.0)]
        {
            let value = ask(&mut debugger, &format!("goto t={time}; print 10 * A + count(@c)"));
            assert_eq!(value.parse(), Ok(state), "at {time}");
        }
    }
}

#[test]
fn rewinding_across_checkpoints_and_events_gives_the_states_of_the_straight_run() {
    let mut debugger = debugger("dosing");
    ask(&mut debugger, "goto 7000");
    for step in [6145, 6144, 6143, 4096, 4095, 2049, 2048, 2047, 750] {
        let back = debugger.present().steps() - step;
        ask(&mut debugger, &format!("back {back}"));
        assert!(debugger.present().is_same_state(&straight("dosing", step)), "{step}");
    }
}

#[test]
fn the_plot_marks_the_events_of_this_line_of_history() {
    let events = |debugger: &mut Debugger, commands| {
        ask(debugger, commands);
        let plot = picture::PlotChoice::default().plot(debugger);
        plot.events
            .iter()
            .map(|(time, name)| format!("{name} {time:.0}"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut debugger = debugger(DOSED);
    let all = "give 2, refill 4, give 5, give 8";
    assert_eq!(events(&mut debugger, "goto t=9; goto 0; goto t=9"), all);
    assert_eq!(events(&mut reopened(&debugger), "plot"), all);
    assert_eq!(events(&mut debugger, "goto t=3; add B; goto t=6"), "give 2, give 5");
}

#[test]
fn a_frequent_event_does_not_crowd_out_a_rare_one() {
    let mut debugger =
        molecules("event tick at 0 every 1: add A event once at 777.5: add B init void");
    ask(&mut debugger, "goto t=20000");
    let times = debugger.series().events.times(debugger.model());
    assert!(times.len() < 600 && times.contains(&(777.5, "once".to_owned())));
    assert!(times.last().unwrap().0 > 19_900.0);
}

#[test]
fn plot_takes_observables_a_scale_and_a_file() {
    let debugger = debugger("virus");
    let asked = |words| {
        let (choice, file) =
            picture::PlotChoice::parse(&debugger, words).map_err(|it| it.to_string())?;
        let plot = choice.plot(&debugger);
        Ok::<_, String>((
            plot.curves.len(),
            plot.is_log,
            file.unwrap_or_default().display().to_string(),
        ))
    };
    assert_eq!(asked(""), Ok((3, false, String::new())));
    assert_eq!(asked("log rna, infected my plot.svg"), Ok((2, true, "my plot.svg".to_owned())));
    assert_eq!(asked("figure"), Ok((3, false, "figure".to_owned())));
    assert_has(&asked("infectd").unwrap_err(), "did you mean `infected`?");
}

#[test]
fn totals_say_how_much_there_is_and_in_how_many_cells() {
    let debugger = molecules("rate a = 1 init A, 3 * @c[2 * A, @v[], (@v | exo_a)[A]], @c[]");
    let row = |it: Total| {
        format!("{} {} {} {}", it.kind.name(debugger.model()), it.total, it.holders, it.is_at_top)
    };
    let machine = &debugger.present().machine;
    let mut rows: Vec<_> =
        totals(machine, &machine.tree().preorder()).into_iter().map(row).collect();
    rows.sort();
    assert_eq!(rows, ["@c 4 0 true", "@v 6 3 false", "A 10 6 true", "B 0 0 false"]);
}

#[test]
fn only_what_differs_from_the_opened_or_saved_run_is_unsaved() {
    let mut opened = debugger("paper");
    ask(&mut opened, "why; print free");
    assert!(!opened.has_unsaved_work());
    for command in ["step", "mark", "break on n", "watch free", "set n = 1", "goto t=1e-12"] {
        let mut debugger = debugger("paper");
        ask(&mut debugger, command);
        assert!(
            debugger.has_unsaved_work() && !reopened(&debugger).has_unsaved_work(),
            "{command}"
        );
    }
}

#[test]
fn choosing_a_dead_end_goes_there() {
    let mut debugger =
        debugger("molecule A, B, C  init 2 * A  rule b: A -> B at 3  rule c: A -> C at 1");
    assert_has(&ask(&mut debugger, "explore"), "0.0625  2 * C");
    for (index, term) in [(2, "2 * C"), (0, "2 * B")] {
        debugger.execute(Command::DeadEnd(index), &mut |_| true).unwrap();
        assert_eq!(ask(&mut debugger, "term").trim(), term);
    }
}
