//! Drawing under a ceiling, held against going through the pairs.

use std::collections::HashMap;

use proptest::prelude::*;

use super::Profiles;
use crate::chance::Generator;
use crate::encoding::BraneMachine;
use crate::machine::reactions::{Bundle, Context};
use crate::machine::{EntryId, Halt, Interval, Machine, Sharing};
use crate::sim::Trajectory;
use crate::testing::{ask, assert_has, debugger, seeded, start};

/// The entry of the one rule that these models have.
const FIRST: EntryId = EntryId::Stochastic(0);

/// These laws are smooth, steep, with an edge, with a pole beside it, and with no lower bound.
const LAWS: [&str; 9] = [
    "1 / (S + A + B)",
    "B / (S + A + B)",
    "(S + A + B)^3 * (1 + A)",
    "exp(-(A - B)^2 / S)",
    "if(abs(A - B) < S, 1, 0)",
    "if(A > B, A - B + S, 0)",
    "1 / (1 + exp(A - B - S))",
    "sin(A * B + S)^2",
    "(-1 - B) / (-S - A - B)",
];

/// Cells that hold these numbers of X, and pass it on. `rule` ends in the rate, which reads `A` and `B`.
fn model(cells: impl Iterator<Item = u64>, rule: &str) -> String {
    let cells: Vec<_> = cells.map(|held| format!("@v[{held} * X]")).collect();
    let rule = rule.replace('A', "count(X in $x)").replace('B', "count(X in $y)");
    format!(
        "molecule X, S  init 5 * S, {}  rule give: @v[X, $x], @v[$y] -> @v[$x], @v[X, $y], S {rule}",
        cells.join(", ")
    )
}

fn giving(cells: impl Iterator<Item = u64>, rule: &str) -> Trajectory {
    start(&model(cells, rule), Sharing::Norm, 1).begin().unwrap()
}

fn profiles(machine: &BraneMachine) -> &Profiles {
    let joint = machine.reactions.pools.iter().find_map(|pool| match &pool.bundle {
        Some(Bundle::JointSiblings(profiles)) => Some(profiles),
        _ => None,
    });
    joint.unwrap()
}

/// How many profiles have had their exact sums worked out.
fn exact_sums(machine: &BraneMachine) -> usize {
    profiles(machine).table.totals.iter().filter(|totals| totals.partners.get().is_some()).count()
}

#[test]
#[ignore = "long"]
fn no_step_goes_over_the_pairs_though_all_their_rates_change() {
    for law in LAWS {
        let cells = (1..=300).map(|it| 3 * it).chain([1_000_000]);
        let mut run = giving(cells, &format!("law {law}"));
        for _ in 0..10 {
            run.step().unwrap();
            assert_eq!(exact_sums(&run.machine), 0, "{law}");
        }
        let bounds = profiles(&run.machine).ceiling_in_use().unwrap().weight;
        let exact: f64 = run.machine.open(FIRST).map(|(_, propensity)| propensity).sum();
        assert!(bounds.contains(exact), "{law}: {exact} is outside {bounds:?}");
        assert!((run.machine.queued(FIRST).propensity / exact - 1.0).abs() < 1e-9, "{law}");
        assert_eq!(run.machine.queued(FIRST).propensity, run.machine.total_propensity());
        assert_eq!(run.machine.pairs(FIRST), run.machine.open(FIRST).count() as u64, "{law}");
    }
}

#[test]
fn among_many_profiles_the_debugger_shows_an_estimate() {
    for law in LAWS {
        let mut debugger = debugger(&model(1..=520, &format!("law {law}")));
        for (command, part) in
            [("queue", "≤270400 pairs"), ("why give", "propensity ≈"), ("phase", "≈")]
        {
            assert_has(&ask(&mut debugger, command), part);
        }
        ask(&mut debugger, "back");
        let machine = &debugger.present().machine;
        let queued = machine.queued(FIRST);
        assert!(queued.is_estimate && machine.has_estimates() && exact_sums(machine) == 0, "{law}");
        let ratio = queued.propensity / machine.exact_propensity(FIRST);
        assert!(
            (ratio - 1.0).abs() < 0.1 && machine.total_propensity() == queued.propensity,
            "{law}: {ratio}"
        );
    }
}

#[test]
#[ignore = "long"]
fn pairs_and_waiting_times_come_at_their_true_rates() {
    const DRAWS: u64 = 20_000;
    let rules = LAWS.map(|law| format!("law {law}"));
    // By mass action, one cell's pair with itself would outweigh all the others.
    for rule in rules.into_iter().chain(["at B / (S + A + B)^0.01".to_owned()]) {
        let mut machine = giving((1..=60).chain([7, 7, 7, 30, 9000]), &rule).machine;
        assert!(profiles(&machine).ceiling_in_use().is_some(), "{rule}");
        let rates: Vec<_> = machine.open(FIRST).collect();
        let total: f64 = rates.iter().map(|it| it.1).sum();
        // Neighbouring pairs go together until enough of them are expected.
        let (mut bins, mut expected) = (HashMap::new(), vec![0.0]);
        for (reaction, rate) in rates {
            expected.extend((expected[expected.len() - 1] > 20.0).then_some(0.0));
            bins.insert(reaction, expected.len() - 1);
            *expected.last_mut().unwrap() += DRAWS as f64 * rate / total;
        }
        let (mut seen, mut waits) = (vec![0.0; expected.len()], [0.0; 10]);
        let mut generator = Generator::new(2, 0, 0);
        for _ in 0..DRAWS {
            machine.reactions.discard_time(0);
            machine.reactions.update_queue(&mut machine.tree, &machine.calculus);
            waits[(10.0 * (-machine.next_time() * total).exp()) as usize] += 1.0;
            let pair = machine.reactions.draw(machine.context(), 0, &mut generator);
            seen[bins[&machine.reactions.pool_of(0).pool.reaction(machine.context(), pair)]] += 1.0;
        }
        for (seen, expected) in [(&seen[..], &expected[..]), (&waits, &[DRAWS as f64 / 10.0; 10])] {
            let deviations = seen.iter().zip(expected).filter(|it| *it.1 > 5.0);
            let chi_squared: f64 = deviations.map(|(seen, it)| (seen - it).powi(2) / it).sum();
            let freedom = seen.len() as f64 - 1.0;
            assert!(chi_squared < freedom + 5.0 * (2.0 * freedom).sqrt(), "{rule}: {chi_squared}");
        }
    }
}

#[test]
fn a_waiting_time_follows_a_change() {
    const RUNS: u64 = 1000;
    for law in ["1 / (S + A + B)", "(S - 5) * (A + B)", "S * (A + B)"] {
        let first = giving(1..=100, &format!("law {law}"));
        let changed = |run| {
            let mut trajectory = first.clone();
            trajectory.restart(1, run);
            trajectory.intervene(first.act("add 5000 * S").unwrap()).unwrap();
            assert!(profiles(&trajectory.machine).ceiling_in_use().is_some(), "{law}");
            trajectory.machine
        };
        let time: f64 = (0..RUNS).map(|run| changed(run).next_time()).sum();
        let mean = time / RUNS as f64 * changed(0).total_propensity();
        assert!((mean - 1.0).abs() < 4.0 / (RUNS as f64).sqrt(), "{law}: {mean}");
    }
}

#[test]
fn weighing_a_member_again_draws_nothing() {
    let mut machine = giving(1..=40, "law 1 / (S + A + B)").machine;
    let (before, member) = (machine.image(), machine.reactions.pools[0].pool.members[3]);
    let Machine { tree, calculus, reactions, .. } = &mut machine;
    let context = Context { tree, calculus };
    let bundle = reactions.mark_shared(0).bundle.as_mut().unwrap();
    bundle.reweigh(context, 3, member.node, context.group_of(member));
    reactions.update_queue(tree, calculus);
    assert!(machine.image() == before);
}

#[test]
fn one_pair_among_many_can_have_the_only_rate_or_the_only_fault() {
    let run = |law: &str| giving(1..=200, &format!("law {law}"));
    assert_eq!(run("max(0, A + B - 393 - S)").step(), Err(Halt::NoReaction));
    let mut only = run("max(0, A + B - 392 - S) * (A > B - S / 5)");
    assert_eq!((exact_sums(&only.machine), only.machine.reaction_count()), (0, 1));
    assert_eq!(only.step(), Ok(0));
    for faulty in ["1 / (S - 5 + abs(A - 70) + abs(B - 130))", "(A - 70)^2 + (B - 130)^2 + 4.5 - S"]
    {
        assert_has(&run(faulty).step().unwrap_err().to_string(), "rule `give`");
    }
    // Only a cell with itself would divide by 0, until two have come to be alike.
    assert_eq!(run("1 / abs(A + S / 5 - B)").step(), Ok(0));
}

#[test]
fn a_law_that_no_bounds_can_follow_is_summed_exactly() {
    let run = giving(1..=100, "law (A + B + S)^2 - (A + B) * (A + B + 2 * S) - S^2 + 1");
    assert!(profiles(&run.machine).ceiling.is_none());
    assert_eq!(run.machine.total_propensity(), 100.0 * 99.0);
}

#[test]
fn neither_looking_nor_saving_changes_the_trajectory() {
    for law in ["1 / (S + A + B)", "sin(A * B + S)^2", "S * (A + B)", "sin(A * B)^2"] {
        let mut plain = giving((1..=50).map(|it| it * it / 9 + 1), &format!("law {law}"));
        let mut watched = plain.clone();
        for _ in 0..6 {
            let (brane, image) = (plain.machine.calculus().clone(), plain.machine.image());
            let mut afresh = Trajectory::new(Machine::from_image(brane, &image).unwrap());
            for _ in 0..15 {
                assert!(watched.machine.total_propensity() > 0.0);
                watched.step_witnessed().unwrap();
            }
            assert_eq!((plain.run(15, None), afresh.run(15, None)), (Ok(false), Ok(false)));
            assert!(plain.is_same_state(&afresh) && plain.is_same_state(&watched), "{law}");
            assert_eq!(plain.machine.fault(), None, "{law}");
        }
    }
}

fn any_law() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(vec!["A", "B", "A", "B", "S", "0", "2", "0.5", "20"]);
    leaf.prop_map(str::to_owned).prop_recursive(3, 10, 2, |term| {
        let forms = "(P + Q)|(P - Q)|(P * Q)|(P / Q)|(P ^ Q)|(P < Q)|(P == Q)|(P and Q)|min(P, Q)\
            |max(P, Q)|abs(P - Q)|sqrt(P)|exp(-P)|log(1 + P)|cos(P)|floor(P / 3)|if(P > 9, Q, 0)";
        let form = prop::sample::select(forms.split('|').collect::<Vec<_>>());
        (form, term.clone(), term).prop_map(|(form, p, q)| form.replace('P', &p).replace('Q', &q))
    })
}

#[test]
fn any_law_lies_under_its_ceiling_and_hides_no_fault() {
    // How many states had a ceiling in use, and how many a fault.
    let met = std::cell::Cell::new((0, 0));
    let check = |(law, cells): (String, Vec<u64>)| {
        let rule = format!("law {law} + 0 * (A + B + S)");
        let mut run = giving(cells.into_iter().chain(1..=12), &rule);
        for _ in 0..3 {
            let exact: f64 = run.machine.open(FIRST).map(|(_, propensity)| propensity).sum();
            let (shown, ceiling) =
                (run.machine.total_propensity(), profiles(&run.machine).ceiling_in_use());
            prop_assert!(shown == exact || (shown / exact - 1.0).abs() < 1e-9, "{shown}, {exact}");
            let holds =
                |it: Interval| it.low <= exact * (1.0 + 1e-9) && exact <= it.high * (1.0 + 1e-9);
            prop_assert!(ceiling.is_none_or(|it| holds(it.weight)));
            let (ceilings, faults) = met.get();
            met.set((
                ceilings + u32::from(ceiling.is_some()),
                faults + u32::from(exact.is_infinite()),
            ));
            let has_stepped = run.step().is_ok();
            prop_assert!(has_stepped == exact.is_normal() || (1e-320..1e-300).contains(&exact));
        }
        Ok(())
    };
    let cells = prop::collection::vec(0_u64..40, 0..25);
    proptest::test_runner::TestRunner::new(seeded(200)).run(&(any_law(), cells), check).unwrap();
    assert!(met.get().0 > 200 && met.get().1 > 20, "{met:?}");
}
