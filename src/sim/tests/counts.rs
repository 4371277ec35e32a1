//! Selectors and statistics.

use super::*;

const SELECTORS: [&str; 12] = [
    "count(any)",
    "count(has(3 * any) & not has(2 * A))",
    "count(has(2 * has(2 * B) in any))",
    "count(A) + count(B in top)",
    "count(A within not mate_a)",
    "count(phago_a & not exo_a in any)",
    "count(has(A) within top)",
    "count(not has(any))",
    "count(any in any in top)",
    "count(has(has(B)) & not not coexo_a)",
    "count(B in has(any) within has(A))",
    "count(has(not has(A in any in has(B))))",
];

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn tracked_counts_equal_counts_by_walking(model in prop_oneof![any_model(), any_steady_model(), any_eventful_model()], sharing in any_sharing()) {
        let mut trajectory = small_start(&model, sharing).begin().unwrap();
        let exprs = SELECTORS.map(|text| trajectory.model().parse_expr(text).unwrap());
        let mut tracked = exprs.each_ref().map(|expr| IncrementalExpr::new(expr, &trajectory.machine));
        while trajectory.steps() < 60 && trajectory.step().is_ok() {
            let census = Census::new(&trajectory.machine);
            for (tracked, expr) in tracked.iter_mut().zip(&exprs) {
                tracked.after_step(&trajectory.machine);
                prop_assert_eq!(tracked.value(&trajectory.machine), census.evaluate(expr));
            }
        }
    }
}

#[test]
fn selectors_count_what_the_manual_says() {
    let model = "rate a = 1  molecule A, B
        init 7 * A, 2 * @cell[3 * A, 5 * (@vesicle | exo_a)[11 * A, B], pino_a(0).exo_a[]], @vesicle[]";
    let trajectory = start(model, Sharing::Norm, 1).begin().unwrap();
    for (selector, expected) in [
        ("A", 7 + 6 + 110),
        ("A in top", 7),
        ("A in @cell", 6),
        ("A within @cell", 116),
        ("A in @vesicle in @cell in top", 110),
        ("any", 15),
        ("any within top", 15),
        ("exo_a", 10),
        ("not exo_a", 5),
        ("not A", 15),
        ("A & any", 0),
        ("@vesicle & not has(B)", 1),
        ("has(@vesicle & has(B))", 2),
        ("has(B)", 10),
        ("has(11 * A)", 10),
        ("has(12 * A)", 0),
        ("has(5 * @vesicle)", 2),
        ("has(7 * any)", 0),
        ("has(0 * @cell)", 15),
        ("has(A in @cell)", 2),
    ] {
        let expr = trajectory.model().parse_expr(&format!("count({selector})")).unwrap();
        assert_eq!(
            Census::new(&trajectory.machine).evaluate(&expr),
            Number::Whole(expected),
            "{selector}"
        );
    }
}

#[test]
fn counts_are_exact_to_the_last_digit_and_then_stay_finite() {
    let model = "rate a = 1  molecule A  init 1e18 * @x[999999999999999999 * drip_a(0)[1e18 * A]]";
    let mut trajectory = start(model, Sharing::Norm, 1).begin().unwrap();
    let exprs =
        ["count(drip_a)", "count(A)"].map(|text| trajectory.model().parse_expr(text).unwrap());
    let mut tracked = exprs.each_ref().map(|expr| IncrementalExpr::new(expr, &trajectory.machine));
    trajectory.step().unwrap();
    tracked.iter_mut().for_each(|it| it.after_step(&trajectory.machine));
    assert_eq!(
        tracked[0].value(&trajectory.machine).to_string(),
        "999999999999999998999999999999999999"
    );
    assert!(is_close(tracked[1].value(&trajectory.machine).to_f64(), 1e54));
}

#[test]
fn the_preorder_has_every_compartment_in_order_under_its_parent() {
    for (model, steps) in [("crowd cells=30", 300), ("crowd cells=2500", 40_000)] {
        let mut trajectory = start(model, Sharing::Cow, 1).begin().unwrap();
        (0..steps).for_each(|_| _ = trajectory.step().unwrap());
        let tree = trajectory.machine.tree();
        let preorder = tree.preorder();
        let listed =
            preorder.iter().map(|it| (it.id, preorder[it.parent as usize].id, it.count, it.name));
        let stored =
            tree.subtree(ROOT).map(|id| (id, tree[id].parent, tree[id].count, tree[id].name()));
        assert!(
            listed.eq(stored) && preorder.iter().any(|it| preorder[it.parent as usize].parent > 0)
        );
    }
}
