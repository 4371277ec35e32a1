//! Traits and draws, and random models that mix them with time and `when` rules.

use super::*;
use crate::snapshot::Snapshot;
use crate::testing::{ask, debugger_from, one_of};

const NAMES: &str = "rate a = 1  molecule A, B  trait k, born  let age = time - born\n";

fn begin(model: &str) -> Trajectory {
    start(&format!("{NAMES}{model}"), Sharing::Norm, 1).begin().unwrap()
}

fn term(trajectory: &Trajectory) -> String {
    trajectory.model().signature.print_system(&read_back(&trajectory.machine)).unwrap()
}

fn value(trajectory: &Trajectory, expr: &str) -> f64 {
    Census::new(&trajectory.machine)
        .evaluate(&trajectory.model().parse_expr(expr).unwrap())
        .to_f64()
}

#[test]
fn a_cell_on_the_right_takes_the_traits_of_the_cell_whose_variable_it_holds() {
    let pair = "@x{k = 1}[A], @y{k = 2, born = 3}[B]";
    for (init, rule, after) in [
        (pair, "@x[$x], @y[$y] -> @z[$y, $x]", "@z{k = 1}[A, B]"),
        (pair, "@y[$y], @x[$x] -> @z[$x, $y]", "@z{k = 2, born = 3}[A, B]"),
        (
            pair,
            "@x[$x], (@y | $m)[B] -> (@z | $m){k = $x.k + 4}[], @z[@z[rest($x), part($x, 0.5)]]",
            "@z[@z{k = 1}[A]], @z{k = 5, born = 3}[]",
        ),
        (
            pair,
            "@x[$x], @y[$y] -> @x{k = $y.k}[$x], @y{k = $x.k, born = 0}[$y]",
            "@x{k = 2}[A], @y{k = 1}[B]",
        ),
        ("@x{k = 1}[A]", "@x[A] -> @x[B]", "@x[B]"),
        ("@x{k = 1}[A]", "@x[A, $x] -> 0{k = 5}[$x]", "void"),
        ("@y{k = 2}[@x{k = 1}[A]]", "@y[@x[$x], $y] -> @z[$x, $y]", "@z{k = 2}[A]"),
        (
            "@y{k = 2}[@x{k = 1}[]]",
            "@y[$y] -> 2 * @y{born = $y.k}[$y]",
            "2 * @y{k = 2, born = 2}[@x{k = 1}[]]",
        ),
    ] {
        let mut trajectory = begin(&format!("init {init}  rule r: {rule} at 1"));
        trajectory.step().unwrap();
        assert_eq!(term(&trajectory), after, "{rule}");
    }
}

#[test]
fn actions_leave_each_cell_its_traits() {
    for (init, after) in [
        ("mate_a{k = 1}[A], (@c | comate_a){k = 2}[]", "@c{k = 2}[A]"),
        ("(@c | comate_a){k = 2}[], 2 * mate_a{k = 1}[A]", "@c{k = 2}[A], mate_a{k = 1}[A]"),
        ("coexo_a{k = 2}[exo_a.@c{k = 1}[A]]", "@c{k = 2}[], A"),
        ("phago_a.@p{k = 1}[], cophago_a(@v){k = 2}[]", "0{k = 2}[@v[@p{k = 1}[]]]"),
        ("drip_a(@v).@c{k = -1e-300}[]", "@c{k = -1e-300}[], @v[]"),
    ] {
        let mut trajectory = begin(&format!("init {init}"));
        trajectory.step().unwrap();
        assert_eq!(term(&trajectory), after);
        assert_eq!(term(&begin(&format!("init {after}"))), after);
    }
}

#[test]
fn cells_with_equal_traits_share() {
    let mut trajectory = begin(
        "init 1e12 * @c{k = 0.1}[], @c{k = 0}[], @c{k = -0}[]  rule r: @c[$x] -> @c{k = 0.2}[$x] at 1",
    );
    assert_eq!(trajectory.run(100, None), Ok(false));
    assert_eq!(term(&trajectory), "999999999900 * @c{k = 0.1}[], 100 * @c{k = 0.2}[], 2 * @c[]");
}

#[test]
fn each_written_draw_is_made_for_each_copy_and_with_names_one() {
    let cells = |made: &str| {
        let mut trajectory = begin(&format!(
            "let u = uniform(0, 1)  let less(x) = x - x  init A  rule r: A -> {made} at 1"
        ));
        trajectory.step().unwrap();
        ["sd(k per @c) > 0", "max(abs(born) per @c) > 0"].map(|it| value(&trajectory, it) != 0.0)
    };
    assert_eq!(cells("9 * @c{k = u, born = u - u}[]"), [true, true]);
    assert_eq!(cells("9 * @d[@c{k = u, born = less(u)}[]]"), [true, false]);
    assert_eq!(cells("9 * @c{k = p, born = q - p}[] with p = u, q = p"), [false, false]);
    assert_eq!(cells("9 * @c{k = if(A > 5, poisson(-1), 1)}[]"), [false, false]);
}

#[test]
fn each_run_draws_its_own_init() {
    let start = start(
        &format!("{NAMES} init A, 3 * @c{{k = uniform(0, 1), born = time}}[]"),
        Sharing::Norm,
        1,
    );
    let first = start.begin().unwrap();
    let [zero, one] = [0, 1].map(|run| term(&start.begin_run(&first, 1, run).unwrap()));
    assert!(zero == term(&first) && one != zero && first.machine.tree().species() == 4);
}

#[test]
fn a_draw_that_cannot_be_made_says_why_and_changes_nothing() {
    for (made, fault) in [
        (
            "@c{k = gamma(A - 2, 1)}[]",
            "a shape that is not above 0, or a negative scale: `gamma(A - 2, 1)` is gamma(-1, 1), with A = 1",
        ),
        ("hypergeometric(3, 1, 2) * B", "a count above the total"),
        ("integer(1, 0.5) * B", "an end that is not a whole number"),
        ("normal(0, 1) * B", "a count that is not a whole number from 0 up"),
        ("@c{k = 1 / (A - 1)}[]", "a trait that is not finite"),
        ("1e12 * @c[poisson(1) * B]", "more than the limit of 5000000 species"),
    ] {
        let mut trajectory = begin(&format!("init A  rule r: A -> {made} at 1"));
        assert_has(&trajectory.step().unwrap_err().to_string(), fault);
        assert_eq!(term(&trajectory), "A");
    }
    let huge = start(&format!("{NAMES} init 1e12 * @c{{k = uniform(0, 1)}}[]"), Sharing::Norm, 1);
    assert_has(&huge.begin().unwrap_err().to_string(), "each copy that makes a draw");
}

#[test]
fn aggregates_count_every_copy() {
    let state = begin(
        "init 3 * @c{k = 1}[A, 2 * @n{k = 9}[2 * A]], @c{k = 5}[], 7 * A  let of(x) = sum(x per @c)",
    );
    for (expr, expected) in [
        ("sum(k per @c)", 8.0),
        ("mean(k per @c)", 2.0),
        ("sd(k per @c)", 3_f64.sqrt()),
        ("sd(k + 1e15 per @c)", 3_f64.sqrt()),
        ("min(k per any) + max(k per any)", 10.0),
        ("max(A per @c)", 5.0),
        ("sum(count(A in top) per @c)", 3.0),
        ("sum(count(@n) per @c)", 6.0),
        ("max(sum(k per @n) per @c)", 18.0),
        ("sum(A per top)", 22.0),
        ("of(A + k)", 23.0),
        ("sum(k per @c & @n)", 0.0),
    ] {
        assert_eq!(value(&state, expr), expected, "{expr}");
    }
    for statistic in ["mean", "sd", "min", "max"] {
        assert!(value(&state, &format!("{statistic}(k per @c & @n)")).is_nan());
    }
}

/// A model with traits, draws, rates that read the time, and `when` rules of every shape.
fn any_timed_model() -> impl Strategy<Value = String> {
    let rule = one_of(&[
        " in @v: A -> B at 1 + k",
        " in @v: B -> A at 2 * age",
        " in any: 0 -> A law 1 + sin(5 * time)",
        " in top: 0 -> B law 4 * (mod(time, 0.5) < 0.1)",
        ": B -> 0 at 1",
        ": 2 A -> B at exp(-time)",
        " in top: 0 -> @v{born = time, k = integer(0, 2)}[] at 2",
        ": @v[$x] -> @v{born = time}[part($x, 0.5)], @v{k = binomial(1, 0.5)}[rest($x)] at sqrt($x.age) / 3",
        ": @v[$x] -> @w{k = p}[$x], @w{k = -p}[] with p = beta(2, 2) at $x.k + age / 9",
        ": @w[$x] -> 2 * @v{born = time}[hypergeometric(1, 1, 2) * A] at 1 / (1 + $x.A)",
        ": @v[$x], @v[$y] -> @v[$x, $y] at ($x.k == $y.k) / 2",
        ": @v[$x], @w[$y] -> @w[$y, @v[$x]] at abs(sin($x.age - $y.k)) / 2",
        ": @w[$y, @v[$x]] -> @w[$y], @v{k = $y.k}[$x] at (1 + count(A within $y)) * $x.age",
        ": @v[$x] -> @w{born = time}[$x] when $x.age >= 0.5 + $x.k / 4",
        ": @w[$x] -> $x when time >= $x.born + 0.7 + A / 50",
        ": @w[$x] -> @v{k = 2}[] when $x.B >= 2",
        ": 3 A -> binomial(1, 0.5) * B when k < 2",
        " in @v: B -> 0 when exp(age) > 1 + 1 / B",
        ": @w[$x], @w[$y] -> @w[$x] when $x.k == $y.k and $x.A >= $y.A",
        ": @v[$x], @w[$y] -> @v[$y] when time > $x.born + 0.3 and $y.k <= $x.k",
        ": @w[$y, @v[$x]] -> @w[A, $y] when $x.age * (1 + count(A within $y)) > 1",
    ]);
    let init = one_of(&[
        "9 * A, @v[A]",
        "3 * @v{k = 1}[2 * A, B], 2 * @w[@v[A], @v{k = 1}[]]",
        "3 * @v{k = integer(0, 1)}[binomial(2, 0.5) * A], (@w | !pino_a(@v)){k = 1}[]",
        "2 * (@v | mate_a){k = 1}[A], (@w | comate_a){k = 2}[], 2 * @v[]",
        "12 * @v{born = -uniform(0, 0.3)}[A], 4 * @w{k = integer(0, 3)}[]",
    ]);
    let event = one_of(&[
        "",
        "",
        "event e at 0.1 every 0.5: add @v{born = time}[]",
        "event e when sin(9 * time) > count(B) / 5: add B",
        "event e when max(k per @v) > 1: remove @w",
    ]);
    (init, prop::collection::vec(rule, 2..7), event).prop_map(|(init, rules, event)| {
        let rules: String =
            (0..).zip(rules).map(|(at, rule)| format!("\nrule r{at}{rule}")).collect();
        format!("{NAMES}init {init}{rules}\n{event}")
    })
}

fn any_timed_start() -> impl Strategy<Value = Start> {
    (any_timed_model(), any_sharing(), any::<u64>())
        .prop_map(|(model, sharing, seed)| start(&model, sharing, seed))
}

#[test]
#[ignore = "long"]
fn random_timed_models_agree_with_the_reference() {
    let mut checked = Checked::default();
    for_all(100, (any_timed_model(), any_sharing(), any::<u64>()), |(model, sharing, seed)| {
        check_run(start(&model, sharing, seed).begin().unwrap(), 12, &mut checked, |_| {});
    });
    checked.assert_covers(900);
}

#[test]
fn random_timed_models_take_the_same_steps_under_both_engines() {
    let mut paths = PathCounts::default();
    for_all(60, any_timed_start(), |start| paths += compare_engines(&start, 100, 25));
    // The cached path takes only models without traits.
    let network = "molecule A, B  init 20 * A  rule r: A -> B at 1 + sin(time)  rule s: B -> A at 2
        rule t: 2 B -> 2 A at 0.1 * (mod(time, 3) < 1)";
    paths += compare_engines(&start(network, Sharing::Norm, 1), 3000, 300);
    assert_reached_every_path(paths, 300);
}

#[test]
fn neither_sampling_nor_saving_changes_a_timed_trajectory() {
    for_all(60, any_timed_start(), |start| {
        let [mut straight, mut sampled] = [(); 2].map(|()| Snapshot::fresh(start.clone()).unwrap());
        _ = straight.present.run(80, Some(3.0));
        for sample in 1..=30 {
            let time = f64::from(sample) / 10.0;
            if sampled.present.run(straight.present.steps() - sampled.present.steps(), Some(time))
                != Ok(true)
            {
                break;
            }
            if sample % 7 == 0 {
                sampled = Snapshot::from_ron("s.ron", &sampled.to_ron(), None).unwrap();
            }
        }
        assert!(sampled.present.is_same_state(&straight.present));
    });
}

#[test]
fn rewinding_a_timed_model_equals_running_straight() {
    for_all(30, (any_timed_start(), 0..30_u64), |(start, back)| {
        let mut debugger = debugger_from(Snapshot::fresh(start).unwrap());
        ask(
            &mut debugger,
            "step 10; fire 2; step 5; goto t=2; add 2 * @v{born = time}[A, 3 * B]; step 15",
        );
        let mut straight = debugger.snapshot().present;
        let earlier = straight.steps().saturating_sub(back);
        ask(&mut debugger, &format!("goto {earlier}; goto t={}", straight.machine.clock()));
        let mut rewound = debugger.snapshot().present;
        // Both go on to the end of that instant, at which there may be more steps.
        let time = Some(straight.machine.clock());
        assert_eq!(rewound.run(1000, time), straight.run(1000, time));
        assert!(rewound.is_same_state(&straight));
    });
}
