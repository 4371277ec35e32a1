//! Traits, draws, varying rates and `when` rules, as the debugger shows them.

use super::*;
use crate::debug::picture::PlotChoice;
use crate::encoding::read_back;

const AGED: &str = "molecule A  trait born, kind  let age = time - born
    rule ripen: @c[$x] -> @d{kind = 7}[$x], @e[$x] when $x.age >= 3
    init @c{born = -1, kind = 2}[A], @c{born = -0.5}[], @vesicle[]
    observe oldest = max(age per any)";

fn clock(debugger: &Debugger) -> f64 {
    debugger.present().machine.clock()
}

fn plotted(debugger: &Debugger) -> Vec<(f64, f64)> {
    let plot = PlotChoice::default().plot(debugger);
    plot.curves[0].samples.iter().map(|it| (it.time, it.value)).collect()
}

#[test]
fn a_breakpoint_on_a_moving_value_stops_at_the_crossing_both_ways() {
    let mut adder = debugger("adder cells=10 make=5");
    assert_has(&ask(&mut adder, "break volume >= 20; continue"), "Breakpoint 1");
    let (step, time) = (adder.present().steps(), clock(&adder));
    assert!((time - 1.0).abs() < 1e-12 && time > adder.present().machine.time(), "{time}");
    assert_eq!(ask(&mut adder, "print volume >= 20"), "true");
    assert_has(&ask(&mut adder, "step 40; reverse"), "Breakpoint 1");
    assert_eq!((adder.present().steps(), clock(&adder)), (step, time));
    assert_eq!(
        adder.present().machine.time(),
        straight("adder cells=10 make=5", step).machine.time()
    );
}

#[test]
fn a_breakpoint_sees_every_crossing_between_two_steps_and_after_the_last() {
    let mut still =
        debugger("trait phase init 2 * @c{phase = 1}[] observe y = sum(sin(time - phase) per @c)");
    ask(&mut still, "break y > 1");
    for turn in 0..3 {
        assert_has(&ask(&mut still, "continue"), "Breakpoint 1");
        let expected = 1.0 + std::f64::consts::PI * (1.0 / 6.0 + 2.0 * f64::from(turn));
        assert!((clock(&still) - expected).abs() < 1e-12, "{}", clock(&still));
    }
    let mut spread =
        debugger("trait v init @c{v = 1}[], @c{v = 3}[] observe y = sd(v * time per @c)");
    assert_has(&ask(&mut spread, "break y >= 0.7; continue"), "Breakpoint 1");
    assert!((clock(&spread) - 0.7).abs() < 1e-12, "{}", clock(&spread));
}

#[test]
fn a_breakpoint_whose_terms_cancel_ends_in_an_error() {
    let said = ask(&mut debugger("init void"), "break time - time > 1e-9; continue");
    assert_has(&said, "the search for a later time was given up");
}

#[test]
fn a_moving_value_is_plotted_smoothly_between_steps() {
    let mut wave =
        debugger("molecule A event e at 4 every 4: add A init void observe y = A + sin(time)");
    let assert_follows = |wave: &Debugger, end: f64, added: &dyn Fn(f64) -> f64| {
        let samples = plotted(wave);
        assert_eq!(samples.last().unwrap().0, end);
        for [(before, _), (time, value)] in samples.array_windows().copied() {
            assert!((0.0..0.1).contains(&(time - before)), "a gap from {before} to {time}");
            let expected = (time / 4.0).floor() + added(time) + time.sin();
            assert!((value - expected).abs() < 1e-12, "{value} at {time}");
        }
    };
    ask(&mut wave, "goto t=10");
    assert_follows(&wave, 10.0, &|_| 0.0);
    ask(&mut wave, "goto t=5");
    assert_follows(&wave, 8.0, &|_| 0.0);
    ask(&mut wave, "add 10 * A; goto t=7");
    assert_follows(&wave, 7.0, &|time| if time > 5.0 { 10.0 } else { 0.0 });
}

#[test]
fn cells_show_their_traits_and_lets_at_the_clock() {
    let mut aged = debugger(AGED);
    ask(&mut aged, "goto t=1.25");
    let scene = aged.scene();
    let values: Vec<_> = scene.tree.subtree(0).map(|id| scene.brief_values(id)).collect();
    for expected in ["age=2.25 born=-1 kind=2", "age=1.75 born=-0.5 kind=0"] {
        assert!(values.iter().any(|it| it == expected), "{values:?}");
        assert_has(&picture::dot(&scene), expected);
        let drawing = picture::Drawing::new(&scene, 80).to_svg();
        assert_has(&drawing, expected);
    }
    assert_eq!(values.iter().filter(|it| it.is_empty()).count(), 2, "the top and the vesicle");
}

#[test]
fn the_apply_phase_says_what_was_drawn_inherited_and_set() {
    let apply = |model: &str| ask(&mut debugger(model), "phase; phase; phase; phase");
    insta::assert_snapshot!(
        [
            AGED,
            "trait k rule r: @c[$x] -> @c{k = 2 * q}[$x] with p = integer(4, 4), q = p + 1 at 1 init 3 * @c[]",
            "trait k, j rule r: @c[$x], @c[$y] -> @c{j = 1}[$x], @d[$y] at 1 init 2 * @c{k = 5}[]",
            "trait k event e at 1: add @c{k = integer(2, 2)}[] init void",
            "adder cells=1 make=0",
            "delay",
        ]
        .map(apply)
        .join("\n")
    );
}

#[test]
fn the_queue_and_why_say_when_a_rule_is_due() {
    let mut aged = debugger(AGED);
    let answers = ["goto t=0.5; queue", "why ripen", "queue 1", "step 2; why ripen"];
    let mut said = answers.map(|command| ask(&mut aged, command)).join("\n");
    let mut together =
        debugger("molecule A rule r: @c[$x] -> $x when $x.A >= 2 init @c[2 A], 3 * @c[3 A], @c[A]");
    said += &["queue", "queue 1", "why r", "phase", "step 4; why r"]
        .map(|command| format!("\n{}", ask(&mut together, command)))
        .concat();
    insta::assert_snapshot!(said);
}

#[test]
fn a_varying_rate_shows_its_present_value_and_its_future() {
    let mut persisters = debugger("persisters cells=40");
    insta::assert_snapshot!(
        [
            ask(&mut debugger("rhythm"), "queue 1"),
            ask(&mut persisters, "queue"),
            ask(&mut persisters, "queue 2"),
            ask(&mut persisters, "why kill"),
            ask(&mut debugger("molecule A rule r: A -> 0 law 5 - time init A"), "queue 1"),
        ]
        .join("\n")
    );
}

#[test]
fn the_instant_just_after_zero_is_shown_as_zero() {
    let mut late = debugger("molecule A rule r: A -> 0 when time > 0 init 2 * A");
    for command in
        ["queue", "queue 1", "why r", "phase", "step; log", "add A", "why r", "mark; marks"]
    {
        let said = ask(&mut late, command);
        assert!(!said.contains("e-324") && !said.starts_with("error"), "{command}: {said}");
    }
    assert_eq!(clock(&late), 5e-324);
}

#[test]
fn looking_rewinding_and_saving_change_no_run_with_traits() {
    for model in [
        "adder cells=3 make=3",
        "delay",
        "plasmids cells=20",
        "rhythm",
        "complexes",
        "persisters cells=40",
    ] {
        let mut debugger = debugger(model);
        for _ in 0..3 {
            let looks =
                "queue 1; queue 2; why; dot; phase; phase; phase; phase; queue; queue 1; why";
            ask(&mut debugger, &format!("step 30; back 11; {looks}; step"));
            debugger = reopened(&debugger);
        }
        let (found, expected) = (&debugger.present().machine, straight(model, 60).machine);
        assert_eq!(
            (found.time(), read_back(found)),
            (expected.time(), read_back(&expected)),
            "{model}"
        );
    }
}

#[test]
fn forced_steps_and_added_cells_are_replayed_with_their_draws() {
    let mut adder = debugger("adder cells=2 make=3");
    let add = "add 2 * @cell{first = uniform(1, 2), goal = added, born = time}[poisson(5) * P]";
    ask(&mut adder, &format!("step 3; {add}"));
    let place = adder.scene().queue(usize::MAX).iter().position(|it| it.propensity == 0.0).unwrap();
    assert_has(&ask(&mut adder, &format!("fire {}", place + 1)), "divide (forced)");
    assert_eq!(ask(&mut adder, "print N"), "5");
    let term = ask(&mut adder, "step 40; term");
    assert_eq!(ask(&mut adder, "goto 0; goto end; term"), term);
    assert_eq!(ask(&mut reopened(&adder), "goto 1; goto end; term"), term);
}

#[test]
fn diff_shows_a_cell_whose_traits_alone_have_changed() {
    let mut aged = debugger("trait k rule r: @c[$x] -> @c{k = 2}[$x] at 1 init @c{k = 1}[]");
    assert_has(&ask(&mut aged, "mark m; step; diff m"), "- @c{k = 1}[]\n+ @c{k = 2}[]");
}
