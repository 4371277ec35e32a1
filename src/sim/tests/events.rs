//! When events happen, and what they do.

use super::*;

/// Runs the model to `until`. Returns the name and time of each event that happened, and the final
/// term. If the run stops, it returns the reason instead.
fn course(model: &str, until: f64) -> (String, String) {
    let mut trajectory =
        start(&format!("molecule A, B\n{model}"), Sharing::Norm, 1).begin().unwrap();
    let (model, mut happened) = (trajectory.model().clone(), Vec::new());
    while !trajectory.wait_until(until) {
        match trajectory
            .step()
            .map(|kind| model.channel(trajectory.machine.calculus().channel(kind)))
        {
            Ok(crate::syntax::Channel::Event(event)) => {
                happened.push(format!("{}@{}", event.name, trajectory.machine.time()))
            }
            Ok(_) => {}
            Err(halt) => return (halt.to_string(), String::new()),
        }
    }
    (happened.join(" "), model.signature.print_system(&read_back(&trajectory.machine)).unwrap())
}

#[test]
fn events_happen_at_just_their_times() {
    for (model, happened, term) in [
        ("init A  rule r: A -> 0 at 1e6  event dose at 2: add 5 * B", "dose@2", "5 * B"),
        ("init void  event e at 0.1 every 1.1: add A", "e@0.1 e@1.2 e@2.3", "3 * A"),
        (
            "init void  event late at 1: set A = 2 * A  event early at 1: add A",
            "late@1 early@1",
            "A",
        ),
        ("init 2 * A, 7 * B  event swap at 3: set A = B; set B = A", "swap@3", "7 * A, 2 * B"),
        ("init A  event e when A > 0: add B", "e@0", "A, B"),
        (
            "init void  event e when time > 1: add A  event f when time == 1: add B",
            "f@1 e@1.0000000000000002",
            "A, B",
        ),
        (
            "init void  event e when time >= 1 and time < 2 or time > 2.5: add A",
            "e@1 e@2.5000000000000004",
            "2 * A",
        ),
        (
            "param next = 1  init void  event e when time >= next: set next = next + 0.75",
            "e@1 e@1.75 e@2.5",
            "void",
        ),
        ("param at = 1  init void  event e at at: set at = 2 * at", "e@1 e@2", "void"),
        ("param p = 5  init void  event e at 1 every p: set p = 1.5", "e@1 e@2.5", "void"),
        (
            "param on = 0  init void  event e when on: add A  event f at 2: set on = 1",
            "f@2 e@2",
            "A",
        ),
        (
            "init void  event e when A > 0: set A = 0  event f when A > 0: add B  event g at 1: add A",
            "g@1 e@1 f@1",
            "B",
        ),
        (
            "init 1e12 * @c[A, 3 * @v[A]], @v[]  event wash at 1: remove @v in any; remove A",
            "wash@1",
            "1000000000000 * @c[], @v[]",
        ),
        (
            "param k = 1  param j = k  let l = k  init void  event e at 1: set k = 5  event f at 2: add j * A, l * B",
            "e@1 f@2",
            "5 * B, A",
        ),
    ] {
        assert_eq!(course(model, 3.0), (happened.to_owned(), term.to_owned()), "{model}");
    }
}

#[test]
fn times_that_are_equal_as_written_are_one_instant() {
    for trigger in [
        "at 3 * 0.1",
        "at T",
        "at 1000.3 - 1000",
        "at 0.3 / 7 * 7 every 9",
        "when time >= 3 * 0.1",
        "when time == T",
        "when 0.1 + 0.2 <= time and A > 0",
        "when time >= A * 0.1",
    ] {
        let model = format!(
            "param T = 3 * 0.1  init 3 * A  event d at 0.3: add B  event e {trigger}: add B  \
             event f at 0.3: add B"
        );
        assert_eq!(course(&model, 0.3).0, "d@0.3 e@0.3 f@0.3", "{trigger}");
    }
}

#[test]
fn a_fractional_period_meets_every_whole_time() {
    for dose in [
        "at 0 every 1/24: add A",
        "at 0 every hour: add A",
        "when time >= next: add A; set next = next + hour",
        "at next: add A; set next = time + 1/24",
    ] {
        let model = format!(
            "param hour = 1/24  param next = 0  init void  event wash at 0 every 1: remove A  \
             event dose {dose}"
        );
        for day in [1.0, 2.0, 7.0, 100.0] {
            assert_eq!(course(&model, day).1, "A", "{dose}, on day {day}");
        }
    }
}

#[test]
fn a_strict_comparison_turns_true_after_everything_at_its_time() {
    let model = "init void  event e when time > 1: set A = 2 * (time > 1) + (time <= 1)  \
                 event f at 1: set A = 7  event g when A == 2 and time <= 1: add B";
    assert_eq!(course(model, 1.0), ("f@1".to_owned(), "7 * A".to_owned()));
    assert_eq!(course(model, 2.0).1, "2 * A");
}

#[test]
fn the_time_that_is_stored_just_after_an_instant_is_that_instant() {
    let model = "param last = pi  param start = 9  init void  \
                 event e when time > last: set last = time; add A  \
                 event f when A > 0: set start = time  event g at start: set B = (start == pi)";
    assert_eq!(course(model, 4.0).1, "A, B");
}

#[test]
fn a_long_table_of_doses_is_given_in_order() {
    let dose = |index: u32| {
        let time = index * 7 % 1000;
        let trigger = if index.is_multiple_of(2) { "at" } else { "when time >=" };
        format!("event e{index} {trigger} {time} / 100: set A = A + (A == {time})\n")
    };
    let model = format!("init void\n{}", (0..1000).map(dose).collect::<String>());
    assert_eq!(course(&model, 10.0).1, "1000 * A");
}

#[test]
fn a_run_that_would_never_end_or_makes_no_sense_is_stopped() {
    for (model, words) in [
        (
            "init A  event ping when A > 0: set A = 0; set B = 1  event pong when B > 0: set B = 0; set A = 1  event far at 9: add A",
            "more than the limit of 1000 events happen at time 0, so time cannot go on: `ping` and `pong`",
        ),
        ("init void  event e at 1 every 1e-30: add A", "1000 events happen at time 1"),
        (
            "param h = pi / 4  init void  event e when time > 2 * h: set h = time / 2",
            "so time cannot go on: `e`",
        ),
        ("param p = 1  init void  event e at 1 every p: set p = 0", "an `every` of 0 or less"),
        (
            "init 3 * A  event e at 1: set A = A / 2",
            "in event `e`, `set A = A / 2` has a count that is not a whole number from 0 up: 1.5",
        ),
        ("init void  event e at 1: set A = A - 1", "from 0 up: -1"),
        ("rate k = 1  init void  event e at 1: set k = -k", "a rate that is negative"),
    ] {
        assert_has(&course(model, 3.0).0, words);
    }
}

#[test]
fn events_that_change_nothing_leave_the_reactions_as_they_were() {
    let model = "init 500 * A  rule r: A -> B at 1";
    let ticking =
        format!("{model}  event tick at 0 every 0.01: add 0  event look when A < 250: add 0");
    assert_eq!(course(model, 1.0).1, course(&ticking, 1.0).1);
}
