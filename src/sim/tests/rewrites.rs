//! Rewrite rules against the reference, against the actions, and against closed forms.

use std::collections::BTreeMap;

use super::*;

fn begin(model: &str) -> Trajectory {
    start(model, Sharing::Norm, 1).begin().unwrap()
}

fn count(trajectory: &Trajectory, expr: &str) -> Number {
    Census::new(&trajectory.machine).evaluate(&trajectory.model().parse_expr(expr).unwrap())
}

fn rates(model: &str, sharing: Sharing) -> BTreeMap<String, f64> {
    let trajectory = start(model, sharing, 1).begin().unwrap();
    let mut rates = BTreeMap::new();
    for (rate, next) in successors(&trajectory.machine).unwrap() {
        *rates.entry(trajectory.model().signature.print_system(&next).unwrap()).or_default() +=
            rate;
    }
    rates
}

#[test]
#[ignore = "long"]
fn random_rules_and_events_agree_with_the_reference() {
    for engine in ENGINES {
        let (mut checked, mut firings) = (Checked::default(), 0);
        let models = prop_oneof![4 => any_rule_model(), 2 => any_eventful_model(), 1 => any_chemical_model()];
        for_all(300, (models, any_sharing(), any::<u64>()), |(model, sharing, seed)| {
            let mut fired = 0;
            check_run(begin_with(&start(&model, sharing, seed), engine), 15, &mut checked, |it| {
                fired = it.fired()[2..].iter().sum();
            });
            firings += fired;
        });
        checked.assert_covers(2000);
        assert!(firings > 750, "only {firings} rules and events fired");
        if engine == Engine::Auto {
            assert_reached_every_path(checked.paths, 10);
        }
    }
}

#[test]
fn each_brane_rule_as_a_rewrite_rule_has_the_same_successors() {
    let init = "init 3 * A, 2 * (coexo_a^2 | cobud_a(@r) | pino_a(@r) | drip_a(@r).@s | phago_a | cophago_a(@r)^2)[
        2 * (exo_a.@s | bud_a^3 | mate_a | comate_a.@t)[2 * B], A,
        3 * (phago_a | cophago_a(@r) | comate_a.@t | react_a(out: A -> B; in: 2 B -> A)^2)[4 * B, exo_a.@s[]]]";
    let rules = "
        rule phago: (phago_a | $m)[$x], (cophago_a(@r) | $n)[$y] -> $n[@r[$m[$x]], $y] at k
        rule exo: (coexo_a | $n)[(exo_a.@s | $m)[$x], $y] -> $x, (@s | $m | $n)[$y] at k
        rule pino: (pino_a(@r) | $m)[$x] -> $m[@r[], $x] at k
        rule mate: (mate_a | $m)[$x], (comate_a.@t | $n)[$y] -> (@t | $m | $n)[$x, $y] at k
        rule bud: (cobud_a(@r) | $n)[(bud_a | $m)[$x], $y] -> @r[$m[$x]], $n[$y] at k
        rule drip: (drip_a(@r).@s | $m)[$x] -> @r[], (@s | $m)[$x] at k
        rule react: A, (react_a(out: A -> B; in: 2 B -> A) | $m)[2 B, $x] -> B, $m[A, $x] at k";
    for sharing in Sharing::ALL {
        let [actions, rules] = [(2, 0), (0, 2)].map(|(a, k)| {
            rates(&format!("rate a = {a} param k = {k} molecule A, B {init} {rules}"), sharing)
        });
        assert!(actions.len() >= 9);
        assert_eq!(actions, rules);
    }
}

#[test]
#[ignore = "long"]
fn a_split_conserves_what_it_splits_and_has_its_closed_form() {
    const RUNS: f64 = 4000.0;
    for (share, mean, variance) in [("0.25", 2.5e11, 1.875e11), ("uniform", 5e11, 1e24 / 12.0)] {
        let first = begin(&format!(
            "molecule A  init @c[1e12 * A, 1e12 * @d[A]]  rule r: @c[$x] -> @l[part($x, {share})], @r[rest($x)] at 1"
        ));
        let (mut sum, mut squares) = (0.0, 0.0);
        for run in 0..RUNS as u64 {
            let mut trajectory = first.clone();
            trajectory.restart(1, run);
            trajectory.step().unwrap();
            assert_eq!(count(&trajectory, "count(A) == 2e12 and count(@d) == 1e12"), Number::ONE);
            let score =
                (count(&trajectory, "count(@d in @l)").to_f64() - mean) / f64::sqrt(variance);
            (sum, squares) = (sum + score, squares + score * score);
        }
        assert!(
            sum.abs() < 4.0 * RUNS.sqrt() && (squares - RUNS).abs() < 4.0 * (2.0 * RUNS).sqrt(),
            "{share}"
        );
    }
}

#[test]
fn daughters_share_one_subtree_until_one_is_written_to() {
    let mut trajectory = begin(
        "molecule A  init @c[@n[5 * A], @m[]]  rule divide: @c[$x] -> @d[$x], @d[$x] at 1e9  rule use in @n: A -> 0 at 1e-9",
    );
    trajectory.step_witnessed().unwrap();
    let tree = trajectory.machine.tree();
    assert!(tree.species() == 4 && !tree.has_issued(Name(4)));
    trajectory.step().unwrap();
    assert_eq!(trajectory.machine.tree().species(), 8);
}

#[test]
fn the_first_cell_that_holds_a_variable_takes_the_oldest_name() {
    let mut trajectory = begin(
        "molecule A, B  init @a[A], @b[B]  rule r: @b[$y], @a[$x] -> @new[], @c[$y, $x], @d[$y] at 1",
    );
    trajectory.step().unwrap();
    let (tree, brane) = (trajectory.machine.tree(), trajectory.machine.calculus());
    let name = |id: NodeId| {
        format!(
            "{} {}",
            tree[id].name(),
            brane.model().signature.print_membrane(brane.membrane(tree[id].label))
        )
    };
    assert_eq!(tree.children(ROOT).map(name).collect::<Vec<_>>(), ["x1 @c", "x2 @d", "x3 @new"]);
}

#[test]
fn a_rate_only_has_to_make_sense_where_there_is_a_match() {
    let cells = (1..40).map(|n| format!("@c[{n} * A]")).collect::<Vec<_>>().join(", ");
    for (init, rule, expected) in [
        ("@c[]", "@c[B, $x] -> 0 law -1", Ok(0.0)),
        ("@c[]", "@d[$x] -> 0 law 1 / A", Ok(0.0)),
        ("@c[]", "@c[$x] -> 0 law count(A in $x) * (A - 1)", Ok(0.0)),
        (&cells, "@c[$x] -> 0 law (1 - count(A in $x)) * (A - 1)", Ok(741.0)),
        (
            "@c[]",
            "@c[$x] -> 0 law count(A in $x) / A",
            Err("has a rate that is not finite: `count(A in $x) / A` is NaN"),
        ),
        (
            &cells,
            "@c[$x] -> 0 law 38 - count(A in $x)",
            Err("rule `r` in root, on x39, has a negative rate"),
        ),
        ("1e5 * A", "500 A -> B law 2", Ok(2.0)),
        ("1e5 * A", "500 A -> B at 2", Err("write `law`")),
        ("1e18 * @c[1e18 * A]", "@c[$x] -> 0 law count(A) / 1e36", Ok(1e18)),
    ] {
        let machine = begin(&format!("molecule A, B  init {init}  rule r: {rule}")).machine;
        match (machine.obstacle(), expected) {
            (Some(Halt::Fault(fault)), Err(words)) => assert_has(&fault, words),
            (_, expected) => assert_eq!(Ok(machine.total_propensity()), expected, "{rule}"),
        }
    }
}

#[test]
fn a_refused_firing_changes_nothing() {
    for (rule, sharing, words) in [
        (
            "@c[$x] -> (count(A in $x) / 2) * B",
            Sharing::Norm,
            "not a whole number from 0 up: `count(A in $x) / 2` is 1.5",
        ),
        (
            "@c[$x] -> poisson(9) * A, binomial(3, 1 + count(A)) * B",
            Sharing::Norm,
            "a chance outside 0 to 1",
        ),
        ("@c[$x] -> poisson(-count(A)) * A", Sharing::Norm, "a mean that is negative"),
        ("@c[$x] -> poisson(1e30) * A", Sharing::Norm, "10^18 copies"),
        ("@c[$x] -> poisson(9) * B, 5e17 * $x", Sharing::Norm, "10^18 copies"),
        ("@c[$x] -> 1e12 * @c[$x]", Sharing::Flat, "5000000 species"),
        ("(@c | $m)[$x] -> (@c | $m^1e18)[$x]", Sharing::Norm, "on a membrane"),
    ] {
        let membrane = if rule.contains("$m") { "(@c | @d^2)" } else { "@c" };
        let model = format!("molecule A, B  init {membrane}[3 * A]  rule r: {rule} at 1");
        let mut trajectory = start(&model, sharing, 1).begin().unwrap();
        let before = trajectory.clone();
        assert_has(&trajectory.step().unwrap_err().to_string(), words);
        assert!(trajectory.is_same_state(&before), "{rule}");
    }
    let mut deepening = begin("init @c[]  rule r in top: @c[$x] -> @c[@d[@d[@d[$x]]]] at 1");
    assert_eq!(
        std::iter::repeat_with(|| deepening.step().err()).find_map(|it| it),
        Some(crate::limits::Limit::Nesting.into())
    );
    assert_eq!(deepening.steps(), 333);
}
