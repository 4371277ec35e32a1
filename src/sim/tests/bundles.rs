//! Wide compartments.

use std::collections::BTreeMap;

use super::*;

/// Each shape of reaction in a compartment whose cells come to differ, and then die out.
const WIDE: [&str; 3] = [
    "init 12 * (!react_a(in: 0 -> A) | !react_b(in: 0 -> B) | mate_c | comate_c)[]",
    "init (!coexo_c | !coexo_c.@v | !coexo_c.@w)[25 * (exo_c | !react_a(in: 0 -> A) | !react_b(in: 0 -> B))[]]",
    "init 400 * A, 30 * (react_c(out: A -> 0; in: 0 -> A)^2 | react_c(out: A -> 0; in: 0 -> B)^3 | react_c(out: A -> A))[]",
];

#[test]
#[ignore = "long"]
fn bundles_form_and_dissolve_without_changing_a_rate() {
    for init in WIDE {
        let model = format!("{PRELUDE} rate c = 0.1\n{init}");
        // Between two states: how often the pool stayed pairwise, dissolved, formed, and stayed a bundle.
        let (mut passages, mut checked) = ([0; 4], Checked::default());
        let sharing = prop::sample::select(vec![Sharing::Cow, Sharing::Norm]);
        for_all(4, (any::<u64>(), sharing), |(seed, sharing)| {
            let mut was_bundled = None;
            check_run(
                start(&model, sharing, seed).begin().unwrap(),
                400,
                &mut checked,
                |machine| {
                    let is_wide = |queued: &&Queued| machine.calculus().channel(queued.kind) == 2;
                    let is_bundled = machine
                        .queue()
                        .iter()
                        .filter(is_wide)
                        .any(|queued| queued.reaction.is_none());
                    if let Some(was_bundled) = was_bundled.replace(is_bundled) {
                        passages[usize::from(was_bundled) + 2 * usize::from(is_bundled)] += 1;
                    }
                },
            );
        });
        checked.assert_covers(500);
        assert!(!passages.contains(&0), "{passages:?}: {init}");
    }
}

/// `verify` sees a bundle's rates, but not how it draws from them.
#[test]
#[ignore = "long"]
fn a_bundle_draws_each_class_by_its_sos_rate() {
    let cells = |membrane: &str| {
        (1..=9)
            .map(|n| format!("{} * ({membrane} | @v^{n})[{n} * A]", 1 + n % 3))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let siblings = cells("phago_a^2 | cophago_a(0) | cophago_a(@w)^3");
    let children = format!("(coexo_a | coexo_a.@w^2)[{}]", cells("exo_a | exo_a.@w^3"));
    let solos = format!(
        "5 * B, {}",
        cells(
            "react_a(out: B -> 0; in: 2 A -> 0) | react_a(out: B -> 0; in: A -> 0)^2 | react_a(out: B -> 0) | react_a(out: B -> B)"
        )
    );
    let rule = |rule: &str| format!("5 * B, {} rule r{rule}", cells("@w^2"));
    let rules = [
        ": (@w | $m)[$x], (@v | $n)[A, $y] -> $m[$x], $y at count(A in $x)",
        ": (@w | $m)[$x], (@w | $n)[$y] -> $n[$x] law count(A in $x) + count(A in $y)^2",
        ": (@w | $m)[$x], (@w | $n)[$y] -> $n[$x] law min(count(A in $x), 3) / (1 + (count(A in $x) > 4) + (count(A in $y) > 6))",
        ": (@w | $m)[$x], (@w | $n)[$y] -> $n[$x] law (1 - count(A in $x)) * (1 - B)",
        ": (@w | $m)[2 A, $x], (@w | $n)[$y] -> $n[$x] at (count(A in $x) - 7) * (count(A in $y) - 12)",
    ];
    let wide = format!(
        "{} rule r in @w: 2 A -> B at 1",
        (2..40).map(|n| format!("@w[{n} * A]")).collect::<Vec<_>>().join(", ")
    );
    let many: Vec<_> = (0..34).map(|n| format!("{} * @w[{n} * A]", 1 + n % 3)).collect();
    let hosted =
        |rule: &str| format!("3 * B, @v[2 * A, @v[5 * A], {}] rule r: {rule}", many.join(", "));
    let joint = [
        "@v[$y, @w[$x]] -> @v[$y] at count(A in $x) * count(A within $y)",
        "@v[$y, @w[$x]] -> @v[$y] at 1 / (B + count(A in $x) / count(A within $y))",
        "@w[$x] -> 0 at (A + count(A in $x))^2",
    ];
    let others = rules.map(rule).into_iter().chain(joint.map(hosted));
    for init in [siblings, children, solos, wide].into_iter().chain(others) {
        let first = start(&format!("{PRELUDE}init {init}"), Sharing::Norm, 1).begin().unwrap();
        assert!(
            matches!(first.machine.queue()[..], [Queued { reaction: None, .. }]),
            "{init} is one bundle"
        );
        const RUNS: u64 = 6000;
        let mut seen = BTreeMap::<System, f64>::new();
        for run in 0..RUNS {
            let mut trajectory = first.clone();
            trajectory.restart(1, run);
            trajectory.step().unwrap();
            *seen.entry(read_back(&trajectory.machine)).or_default() += 1.0;
        }
        let classes = crate::sos::Semantics {
            model: first.model(),
            values: first.machine.calculus().values(),
            clock: 0.0,
            moment: (0.0, 0),
            only: None,
        }
        .successors(&read_back(&first.machine))
        .unwrap();
        let deviation = |(class, rate): (&System, &f64)| {
            let expected = RUNS as f64 * rate / first.machine.total_propensity();
            (seen.get(class).unwrap_or(&0.0) - expected).powi(2) / expected
        };
        let (chi_squared, freedom) =
            (classes.iter().map(deviation).sum::<f64>(), classes.len() as f64 - 1.0);
        assert!(
            chi_squared < freedom + 4.0 * (2.0 * freedom).sqrt(),
            "{chi_squared} for {freedom}: {init}"
        );
    }
}

#[test]
fn negative_factors_are_a_fault_only_where_their_product_is_negative() {
    let cells: Vec<_> = (1..=9).map(|it| format!("@v[{it} * A]")).collect();
    for (first, second, is_sound) in
        [(10, 10, true), (10, 0, false), (0, 10, false), (5, 10, false)]
    {
        let model = format!(
            "molecule A  init {}  rule fuse: @v[$x], @v[$y] -> @v[$x, $y]
             law (count(A in $x) - {first}) * (count(A in $y) - {second})",
            cells.join(", ")
        );
        let mut run = start(&model, Sharing::Norm, 1).begin().unwrap();
        assert_eq!(run.step().is_ok(), is_sound, "{model}");
    }
}

#[test]
#[ignore = "long"]
fn a_law_that_does_not_factor_keeps_its_sums_right() {
    for law in [
        "(count(A in $x) + count(A in $y)) / 200",
        "1 / (B + count(A in $x) + 2 * count(A in $y))",
        "(count(A in $x) > count(A in $y) + 1) * count(A in $x) / 30",
        "(-0.1 / B) * log(1 / (2 + count(A in $x) + count(A in $y)))",
        "(-1 - count(A in $y)) / (-B - 9 * count(A in $x) - 9 * count(A in $y))",
        "(-1 - count(A in $x)) * min(0, count(A in $y) - 3) / 50",
        "exp(-70 * abs(count(A in $x) - count(A in $y))) / 9",
    ] {
        let model = format!(
            "molecule A, B  init B, 9 * @v[A]  rule grow in @v: 0 -> A at 1  rule more in top: 0 -> B at 1
             rule come in top: 0 -> @v[] at 3  rule fuse: @v[A, $x], @v[$y] -> @v[$x, $y] law {law}"
        );
        let mut bundled = 0;
        check_run(
            start(&model, Sharing::Norm, 1).begin().unwrap(),
            120,
            &mut Checked::default(),
            |machine| {
                for Queued { id, .. } in
                    machine.queue().into_iter().filter(|it| it.reaction.is_none())
                {
                    assert_eq!(machine.pairs(id), machine.open(id).count() as u64, "{law}");
                    bundled += 1;
                }
            },
        );
        assert!(bundled > 15, "{bundled}: {law}");
    }
}

#[test]
fn a_law_that_does_not_factor_draws_alike_whatever_its_past() {
    let model = "molecule A, B  init 40 * @v[9 * A]  rule tag in @v: 0 -> B at 0.01
        rule give: @v[A, $x], @v[$y] -> @v[$x], @v[A, $y] law 1 / (3 + count(A in $x) + 7 * count(A in $y))";
    let start = start(model, Sharing::Norm, 1);
    let mut run = start.begin().unwrap();
    for _ in 0..20 {
        let (brane, image) = (run.machine.calculus().clone(), run.machine.image());
        let mut afresh = Trajectory::new(Machine::from_image(brane, &image).unwrap());
        assert_eq!((run.run(100, None), afresh.run(100, None)), (Ok(false), Ok(false)));
        assert!(run.is_same_state(&afresh));
    }
}

/// Forty different cells and one that is no member, in a host whose contents keep changing.
fn hosted(rate: &str) -> Start {
    let cells: Vec<_> = (1..=40).map(|it| format!("@c[{it} * A, {} * B]", it % 4)).collect();
    let model = format!(
        "molecule A, B, S  init 2 * S, @h[B, @d[2 * B], {}]
         rule gain in @c: 0 -> B at 1  rule lose: B -> 0 at 0.5  rule own in @h: 0 -> B at 3
         rule idle in @c: A -> 0 at 0.05
         rule out: @h[$y, @c[$x]] -> @h[$y], @c[$x] at {rate}",
        cells.join(", ")
    );
    start(&model, Sharing::Norm, 1)
}

#[test]
#[ignore = "long"]
fn a_law_of_a_cell_and_its_host_keeps_its_sums_right() {
    for rate in [
        "0.001 * count(B within $y)",
        "0.001 * count(A in $x) * count(@c & has(2 * B) in $y)",
        "0.001 * count(B in @c in $y)",
        "1 / (1 + count(B within $y))",
        "0.001 * (S + count(A in $x) + count(B in $y))",
    ] {
        let mut checked = Checked::default();
        check_run(hosted(rate).begin().unwrap(), 40, &mut checked, |_| {});
        checked.assert_covers(41);
        compare_engines(&hosted(rate), 600, 20);
    }
}

#[test]
fn other_rules_take_no_pass_over_the_cells_of_a_host() {
    let passes = |rate: &str| {
        let mut run = hosted(&format!("1e-9 * {rate}")).begin().unwrap();
        let before = run.machine.extra_work();
        assert_eq!(run.run(500, None), Ok(false));
        (run.machine.extra_work() - before) / 10
    };
    assert_eq!(passes("count(B within $y)"), 0);
    assert_eq!(passes("(S + count(B in $x) + count(S in $y))"), 0);
    // Here every cell's rate changes with every B, in a way that no sum can follow.
    assert!(passes("sqrt(count(B within $y))") > 100);
}
