//! The local fast path, against the plain engine.

use proptest::sample::{select, subsequence};

use super::*;

/// Compares the engines, and asserts that the local path took at least `least` of the steps.
#[track_caller]
fn assert_local_steps(start: &Start, steps: u64, least: u64) {
    let counts = compare_engines(start, steps, steps.div_ceil(4));
    assert!(counts.local >= least, "{counts:?}");
}

#[test]
fn populations_step_as_in_the_plain_engine() {
    for model in
        ["clocks cells=12", "clocks cells=50", "colony cells=60", "tissue cells=40", "community"]
    {
        assert_local_steps(&start(model, Sharing::Norm, 1), 25_000, 100);
    }
}

#[test]
fn a_step_past_a_limit_is_rolled_back_across_fast_steps() {
    let brim = "rate a = 1 molecule A  init 999999999999990000 * @v[], !drip_a(@v)[], !react_a(in: 0 -> A)[]";
    let counts = compare_engines(&start(brim, Sharing::Norm, 1), 25_000, 5000);
    let steps = counts.plain + counts.local + counts.cached;
    assert!((19_000..21_000).contains(&steps) && counts.plain < steps * 3 / 5, "{counts:?}");
}

/// Enough cells of few enough kinds that their pools are bundles, and they keep splitting off and
/// merging, at the top or inside a host.
fn any_population() -> impl Strategy<Value = String> {
    let rules = [
        "in @c: A -> B at 1",
        "in @c: 2 A -> A at 0.3",
        "in @c: A + B -> B at 0.7",
        "in @c: 0 -> B law 3 / (1 + A)",
        "in @c: B -> 0 law B * (1 + A)",
        "in @c: 0 -> B law 3 / (1 + count(@n))",
        "in @c: A -> A at 1",
        "in @c: 0 -> B law 5.5 - B",
        ": B -> A at 0.5",
        ": @c[A, $x] -> @c[$x], A at 0.5",
        ": A, @c[$x] -> @c[A, $x] at 0.1",
        ": @c[$x] -> @c[B, $x] at 20 / (1 + count(B))",
        ": @c[$x] -> @c[part($x, 0.5)], @c[rest($x)] at 0.05",
        ": @c[$x] -> 0 at 0.001 * count(@c)",
        ": @c[2 B] -> @c[A] at 2",
        ": @c[B, $x], @c[$y] -> @c[$x], @c[B, $y] at 0.002",
        "in @h: 0 -> B law count(@c & has(B)) / 9",
    ];
    let events =
        ["", "", "event e when count(B) > 40: add A", "event e at 0.1 every 0.3: add @c[A]"];
    let homes = ["$", "$", "@h[$]", "2 * @h[$]", "@h[$], @h[$, A]", "0[$]", "$, 30 * @c[@n[]]"];
    let parts =
        (subsequence(rules.to_vec(), 0..4), select(events.to_vec()), select(homes.to_vec()));
    parts.prop_map(|(rules, event, home)| {
        let rules = rules.iter().chain(&["in @c: 0 -> A at 4", "in @c: A -> 0 at 0.2"]);
        let rules: String =
            rules.zip(0..).map(|(rule, at)| format!("rule r{at} {rule}\n")).collect();
        let cells: Vec<_> = (0..36).map(|it| format!("{} * @c[{it} * A]", 1 + it % 3)).collect();
        let init = home.replace('$', &cells.join(", "));
        format!("molecule A, B\n{rules}{event}\ninit {init}, @h[], @n[]")
    })
}

#[test]
#[ignore = "long"]
fn random_populations_step_as_in_the_plain_engine() {
    let mut paths = PathCounts::default();
    let sharing = prop_oneof![Just(Sharing::Norm), any_sharing()];
    for_all(100, (any_population(), sharing), |(model, sharing)| {
        paths += compare_engines(&small_start(&model, sharing), 1500, 500);
    });
    assert!(paths.local > 80_000 && paths.plain > 2000, "{paths:?}");
}

/// Adds so many molecules that the tree lists them in each node instead of in its table.
fn with_many_molecules(model: &str) -> String {
    let idle: Vec<_> = (0..20).map(|it| format!("Idle{it}")).collect();
    format!("{model}\nmolecule {}", idle.join(", "))
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_run_is_the_same_however_its_molecules_are_kept(model in prop_oneof![any_model(), any_rule_model(), any_population()], sharing in any_sharing()) {
        let [mut few, mut many] =
            [model.clone(), with_many_molecules(&model)].map(|it| small_start(&it, sharing).begin().unwrap());
        while few.steps() < 400 && few.machine.tree().species() < 500 && few.step().is_ok() {
            many.step().unwrap();
        }
        prop_assert_eq!(few.machine.image(), many.machine.image());
        prop_assert_eq!(many.machine.fault(), None);
    }
}

/// The `cells` are put beside 40 others, which make the pools bundles.
fn bundled(rules: &str, cells: &str) -> Start {
    let others: Vec<_> = (1..=40).map(|it| format!("@c[{it} * C]")).collect();
    start(
        &format!("molecule A, B, C {rules} init {cells}, {}", others.join(", ")),
        Sharing::Norm,
        1,
    )
}

#[test]
fn a_change_that_rounding_hides_still_reaches_a_huge_weight() {
    let rules = "rule gain in @c: B -> B + A at 1 rule bind in @c: A + B -> B at 1e-30";
    assert_local_steps(&bundled(rules, "@c[9007199254740990 * A, B]"), 5, 1);
}

#[test]
fn weights_that_outgrow_exact_sums_go_on_as_in_the_plain_engine() {
    let rules = "rule gain in @c: B -> B + 100000 A at 1 rule bind in @c: A + B -> B at 1e-15";
    assert_local_steps(&bundled(rules, "5 * @c[220000 * A, 1000000000 * B]"), 300, 1);
}

#[test]
fn a_new_species_has_its_running_totals_before_it_is_weighed() {
    let rules = "rule gain in @c: B -> B + A law 1 + count(@n)";
    assert_local_steps(&bundled(rules, "30 * @c[B]"), 200, 1);
}

#[test]
fn a_fault_is_seen_when_a_cell_of_no_weight_comes_to_match() {
    let rules = "rule gain in @c: B -> B + A at 1
        rule odd: @c[A, $x] -> @c[A, $x] law count(C in $x) / count(A in top)";
    let start = bundled(rules, "3 * @c[B]");
    assert_local_steps(&start, 5, 1);
    let mut run = start.begin().unwrap();
    run.step().unwrap();
    assert_has(&run.step().unwrap_err().to_string(), "rule `odd`");
}

/// Neighbours are one step apart, so they keep merging. With `@d` among them, slots differ by pool.
#[test]
fn a_large_population_steps_as_in_the_plain_engine() {
    let cells: Vec<_> = (1..=2500).map(|it| format!("@c[{} * A]", it * 3 / 2)).collect();
    let rules = "rule lose in @c: A -> 0 at 1 rule gain in @c: 0 -> A at 900
        rule own in @d: 0 -> A at 1e5 rule any: A -> A + B at 0.1";
    let cases = [
        ("$", Sharing::Norm),
        ("$", Sharing::Cow),
        ("@h[$]", Sharing::Norm),
        ("@h[$], @h[$, B]", Sharing::Norm),
        ("$, @d[A], (@c | @d)[]", Sharing::Norm),
        ("@d[A], $", Sharing::Norm),
    ];
    for (home, sharing) in cases {
        let model = format!("molecule A, B {rules} init {}", home.replace('$', &cells.join(", ")));
        assert_local_steps(&start(&model, sharing, 1), 3000, 2900);
    }
}
