//! Rules that fire at once.

use super::*;

fn begin(model: &str) -> Trajectory {
    start(&format!("molecule A, B, C  trait due, k  {model}"), Sharing::Norm, 1).begin().unwrap()
}

/// The time of each step, and the state at the end.
fn steps(model: &str, until: f64) -> (Vec<f64>, String) {
    let (mut trajectory, mut times) = (begin(model), Vec::new());
    while !trajectory.wait_until(until) {
        trajectory.step().unwrap();
        times.push(trajectory.machine.time());
    }
    (times, trajectory.model().signature.print_system(&read_back(&trajectory.machine)).unwrap())
}

#[test]
#[ignore = "long"]
fn a_condition_of_time_is_met_at_its_first_moment() {
    for (condition, moment) in [
        ("time >= 2.5", 2.5),
        ("time > 2.5", 2.5_f64.next_up()),
        ("time == 3 * 0.1", 0.3),
        ("time >= 1 and time < 1 or time >= 7", 7.0),
        ("mod(time, 24) >= 19", 19.0),
        ("mod(time + 1, 24) == 0", 23.0),
        ("exp(time / 3) >= 2", 3.0 * 2_f64.ln()),
        ("time * exp(-time) > 0.25", 0.357_402_956_181_388_9),
        ("sin(time) < -0.5", 7.0 * std::f64::consts::FRAC_PI_6),
        ("log(time - 5) > 0", 6.0),
        ("time / (time + 1e3) >= 0.999", 999_000.0),
        ("time * 1e9 >= 1e-3", 1e-12),
        // The search gives up many times on the way, since the bounds of this sum are loose.
        ("sin(time) + cos(time) > 1.5 or time >= 5000", 5000.0),
    ] {
        let is_direct = !condition.contains(['(', '/']) && !condition.contains("time *");
        let tolerance = if is_direct { 0.0 } else { 1e-12 * moment };
        for statement in ["rule r: A -> B when", "event e when"] {
            let effect = if statement.starts_with("event") { ": set A = 0; set B = 1" } else { "" };
            let mut trajectory = begin(&format!("init A  {statement} {condition}{effect}"));
            trajectory.step().unwrap();
            let time = trajectory.machine.time();
            assert!((time - moment).abs() <= tolerance, "{statement} {condition}: {time}");
        }
    }
}

#[test]
fn a_condition_that_never_holds_ends_the_run() {
    for condition in
        ["exp(-time) > 2", "sin(time) > 1", "exp(time) / (1 + exp(time)) > 2", "time < 0"]
    {
        let mut trajectory = begin(&format!("init A  rule r: A -> B when {condition}"));
        assert_eq!(trajectory.step(), Err(Halt::NoReaction), "{condition}");
    }
}

#[test]
fn events_go_first_and_then_the_first_rule_that_has_a_match() {
    let model = "init void
        rule pair:   2 B -> C     when 1
        rule single: A -> B       when time >= 1
        rule late:   B -> 100 C   when time >= 1
        event e at 1: add 5 * A";
    assert_eq!(steps(model, 1.0), (vec![1.0; 9], "102 * C".to_owned()));
}

#[test]
fn a_deadline_that_passes_while_a_molecule_is_missing_is_looked_at_again() {
    let model = "init @c{due = 1}[], @c{due = 2}[], @c{due = 4}[]
        rule r: A, @c[$x] -> A when time >= $x.due and time < $x.due + 1.5
        event e at 3: add A";
    assert_eq!(steps(model, 9.0), (vec![3.0, 3.0, 4.0], "@c{due = 1}[], A".to_owned()));
}

#[test]
fn a_deadline_follows_what_it_reads_around_the_cell() {
    let model = "param lag = 10  init @h{k = 1}[@c{due = 1}[], @c{due = 2}[]]
        rule r in @h: @c[$x] -> 0 when time >= $x.due + k + lag + A
        rule slow: @h[$x] -> @h{k = 5}[A, $x] when time >= 3.5 and $x.k == 1
        event e at 1: set lag = 1";
    assert_eq!(steps(model, 20.0).0, [1.0, 3.0, 3.5, 9.0]);
}

#[test]
fn two_cells_can_share_a_deadline() {
    let model =
        "init @a{k = 1, due = 5}[], @a{k = 2, due = 3}[], @b{k = 1}[], @b{k = 2}[], @b{k = 3}[]
        rule r: @a[$x], @b[$y] -> A when $x.k == $y.k and time >= $x.due";
    assert_eq!(steps(model, 9.0), (vec![3.0, 5.0], "2 * A, @b{k = 3}[]".to_owned()));
}

#[test]
fn a_delay_of_a_tenth_stays_on_the_tenths() {
    let model = "init @c[]  rule r: @c[$x] -> @c{due = time + 0.1}[$x] when time >= $x.due";
    let tenths: Vec<_> = (0..=100).map(|tenths| f64::from(tenths) / 10.0).collect();
    assert_eq!(steps(model, 10.0).0, tenths);
}

/// The match in `@x` has the weight 2 * 3, and the one in `@y` has 2.
#[test]
fn matches_are_chosen_with_the_weights_of_a_rate_of_1() {
    const RUNS: u64 = 1500;
    for (condition, init) in [
        ("1", "2 * @x[3 * A], @y[2 * A]"),
        ("time >= 1", "2 * @x[3 * A], @y[2 * A]"),
        ("time >= 1", "2 * @x[@z[3 * A]], @y[@z[2 * A]]"),
    ] {
        let first = begin(&format!("init {init}  rule r: A -> B when {condition}"));
        let in_y = first.model().parse_expr("count(B within @y)").unwrap();
        let is_in_y = |&run: &u64| {
            let mut trajectory = first.clone();
            trajectory.restart(1, run);
            trajectory.step().unwrap();
            !Census::new(&trajectory.machine).evaluate(&in_y).is_zero()
        };
        let share = (0..RUNS).filter(is_in_y).count() as f64 / RUNS as f64;
        assert!((share - 0.25).abs() < 0.045, "{condition}, {init}: {share}");
    }
}

#[test]
fn a_firing_that_changes_nothing_stops_the_run() {
    for rule in [
        "A -> A",
        "@c[$x] -> @c{k = 2}[$x]",
        "@c[B, $x] -> @c[$x, (k + 1) * B]",
        "@c[$x] -> 0[], @c[$x]",
    ] {
        let mut trajectory =
            begin(&format!("init A, @c{{k = 2}}[B, @d[]]  rule idle: {rule} when time >= 1"));
        assert_has(&trajectory.step().unwrap_err().to_string(), "changes nothing");
        assert_eq!(trajectory.steps(), 0);
    }
    let retry = "init A  rule r: A -> n * A with n = binomial(1, 0.99) when 1";
    assert_eq!(steps(retry, 0.0).1, "void");
}

#[test]
#[ignore = "long"]
fn ten_million_firings_at_one_instant_stop_the_run() {
    let mut trajectory = begin("init A  rule flip: A -> B when 1  rule flop: B -> A when 1");
    assert_has(
        &trajectory.run(u64::MAX, Some(1.0)).unwrap_err().to_string(),
        "rule `flip` is due again",
    );
    assert_eq!(trajectory.steps(), 10_000_000);
}
