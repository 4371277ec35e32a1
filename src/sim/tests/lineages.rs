//! Lineages and traced cells, against the state itself and against closed forms.

use std::collections::BTreeMap;

use super::*;
use crate::syntax::PerCell;

fn recording(start: &Start, query: &str) -> (Trajectory, PerCell) {
    let (mut run, query) = (start.begin().unwrap(), start.model.parse_per_cell(query).unwrap());
    run.record_lineage(start, &query).unwrap();
    (run, query)
}

fn lineage(start: &Start, query: &str, steps: u64) -> Lineage {
    let (mut run, _) = recording(start, query);
    _ = run.run(steps, None);
    run.take_lineage().unwrap()
}

/// Each cell as `mother fate values`, with `-` for a living one.
fn table(model: &str, sharing: Sharing, query: &str) -> Vec<String> {
    let lineage = lineage(&start(model, sharing, 1), query, 100);
    let row = |(number, cell): (u32, &_)| {
        let values = lineage.values(number).map(|it| format!(" {it}"));
        let fate = lineage.fate(cell).unwrap_or("-");
        format!("{} {fate}{}", lineage.cell(number).mother, values.collect::<String>())
    };
    (1..).zip(lineage.cells()).map(row).collect()
}

#[track_caller]
fn assert_table(model: &str, query: &str, expected: &str) {
    for sharing in Sharing::ALL {
        assert_eq!(table(model, sharing, query).join("; "), expected, "{sharing:?}");
    }
}

/// Asserts by a chi-squared test that counts fit their chances. A right one fails about once in 10^4.
#[track_caller]
fn assert_counts(name: &str, counts: &[u32], chances: &[f64]) {
    let total = f64::from(counts.iter().sum::<u32>());
    let term = |(&count, chance): (&u32, &f64)| {
        (f64::from(count) - total * chance).powi(2) / (total * chance)
    };
    let (statistic, freedom) =
        (counts.iter().zip(chances).map(term).sum::<f64>(), counts.len() as f64 - 1.0);
    assert!(
        statistic < freedom + 4.0 * (2.0 * freedom).sqrt() + 9.0,
        "{name}: {counts:?} for {chances:?}"
    );
}

/// The number of living cells that descend from a cell.
fn clone_size(lineage: &Lineage, founder: u32) -> usize {
    let mothers = |cell| {
        std::iter::successors(Some(cell), |&it| Some(lineage.cell(it).mother).filter(|&it| it > 0))
    };
    let living = (1..).zip(lineage.cells()).filter(|(_, cell)| cell.ended().is_none());
    living.filter(|&(cell, _)| mothers(cell).any(|it| it == founder)).count()
}

#[test]
fn a_cell_goes_on_divides_or_ends_by_its_heirs() {
    let once = |rule: &str, init: &str| {
        format!("molecule Go, A trait t rule r: Go, {rule} at 1 init Go, {init}")
    };
    assert_table(&once("@c[$x] -> @c{t = 2}[A, $x]", "@c[]"), "A, t per @c", "0 - 0 1 0 2");
    assert_table(
        &once("@c[$x] -> 3 * @c[A, $x]", "@c[A]"),
        "A per @c",
        "0 r 1 1; 1 - 2 2; 1 - 2 2; 1 - 2 2",
    );
    assert_table(&once("@c[$x] -> @d[$x], @c[A, $x]", "@c[]"), "A per @c", "0 r 0 0; 1 - 1 1");
    assert_table(&once("@c[$x] -> @d[$x]", "@c[A]"), "A per @c", "0 r 1 1");
    assert_table(&once("@c[$x] -> @d[$x]", "@c[A]"), "A per @d", "0 - 1 1");
    assert_table(&once("@c[$x] -> @c[$x], @c[A]", "@c[]"), "A per @c", "0 - 0 0; 1 - 1 1");
    assert_table(&once("@c[$x] -> @c[]", "@c[A]"), "A per @c", "0 r 1 1; 1 - 0 0");
    assert_table(&once("@c[$x] -> 1e15 * @d[$x]", "@c[]").replace("1e15", "2"), "@c", "0 r");
    assert_eq!(table(&once("@c[$x] -> 1e15 * @d[$x]", "@c[]"), Sharing::Norm, "@c"), ["0 r"]);
    // The older name survives a fusion, but the cell that goes on is the one written first.
    let pair = "@a{t = 1}[A], @b{t = 2}[]";
    assert_table(
        &once("@a[$x], @b[$y] -> @a[$x, $y]", pair),
        "t, A per any",
        "0 - 1 1 1 1; 0 r 2 2 0 0",
    );
    assert_table(
        &once("@b[$y], @a[$x] -> @a[$x, $y]", pair),
        "t, A per any",
        "0 r 1 1 1 1; 0 - 2 2 0 1",
    );
    assert_table(&once("@a[@b[$y], $x] -> @n[]", "@a[@b[]]"), "any", "0 r; 0 r; 1 -");
    // What is inside a copied variable divides, and what is only shared out goes on.
    let nested = "@c[2 * @n[A]]";
    for sharing in Sharing::ALL {
        let mut rows = table(&once("@c[$x] -> 2 * @c[$x]", nested), sharing, "A per @n");
        rows.sort();
        assert_eq!(rows.join("; "), "0 r 1 1; 0 r 1 1; 1 - 1 1; 1 - 1 1; 2 - 1 1; 2 - 1 1");
    }
    assert_table(&once("@c[$x] -> @c[part($x, 0.5)], @c[rest($x)]", nested), "@n", "0 -; 0 -");
    assert_table(&once("@c[$x] -> @c[part($x, 0)]", nested), "A per @n", "0 r 1 1; 0 r 1 1");
}

#[test]
fn actions_events_and_chemistry_begin_and_end_cells() {
    let mate = |one, other| {
        format!("trait t rate m = 1 init (@c | {one}_m){{t = 1}}[], (@c | {other}_m){{t = 2}}[]")
    };
    for (model, survivor) in
        [(mate("mate", "comate"), "0 - 2 2"), (mate("comate", "mate"), "0 - 1 1")]
    {
        let rows = table(&model, Sharing::Norm, "t per @c");
        assert!(rows.len() == 2 && rows.iter().any(|it| it == survivor), "{rows:?}");
        assert!(rows.iter().any(|it| it.starts_with("0 m")), "{rows:?}");
    }
    assert_table("rate d = 1 init (@c | drip_d(@c))[]", "@c", "0 -; 1 -");
    let events = "molecule A event e at 1: remove A; remove @n; add 2 * @n[] init 2 * @c[@n[A]]";
    assert_table(events, "A per @n", "0 e 1 1; 0 e 1 1; 0 - 0 0; 0 - 0 0");
    let decay = "molecule A rule r in @c: A -> 0 at 1 init @c[2 * A, @n[]]";
    assert_table(decay, "A per @c & has(A)", "0 r 2 1");
    assert_table(decay, "@n in @c & has(A)", "0 r");
    assert_table(decay, "@c & not has(A)", "0 -");
    assert_table("molecule A rule r in any: A -> 0 at 1 init 0[2 * A]", "A per any", "0 r 2 1");
}

#[test]
fn an_intervention_is_recorded_like_an_event() {
    let start = start("molecule A init 2 * @c[A]", Sharing::Norm, 1);
    let (mut run, _) = recording(&start, "A per @c");
    for effect in ["add @c[2 * A]", "remove @c & has(2 * A)"] {
        run.wait_until(run.machine.clock() + 1.0);
        run.intervene(run.act(effect).unwrap()).unwrap();
    }
    let lineage = run.take_lineage().unwrap();
    let added = lineage.cell(3);
    assert_eq!((lineage.living(), added.born, added.ended()), (2, 1.0, Some(2.0)));
    assert_eq!(lineage.fate(added), Some("intervention"));
}

#[test]
fn clones_of_identical_cells_have_uniform_sizes_in_every_mode() {
    for sharing in Sharing::ALL {
        let (first, mut counts) =
            (start("rule d: @c[$x] -> 2 * @c[$x] at 1 init @c[]", sharing, 0), [0; 7]);
        for seed in 0..700 {
            counts[clone_size(&lineage(&Start { seed, ..first.clone() }, "@c", 7), 2) - 1] += 1;
        }
        assert_counts(sharing.word(), &counts, &[1.0 / 7.0; 7]);
    }
}

/// Two of four inner cells react. The chance that they are in one outer cell is 1/3, and two cells that
/// started together are split by a fair deal half of the time.
#[test]
fn nested_and_dealt_cells_are_chosen_uniformly() {
    let nested = "molecule A rule r: @n[$x] -> @n[A, $x] at 1 - $x.A init 2 * @c[2 * @n[]]";
    let dealt = "rule r: @c[$x] -> @d[part($x, 0.25)], @e[rest($x)] at 1 init @c[2 * @n[]]";
    for sharing in Sharing::ALL {
        let ([nested, dealt], mut pairs, mut sides) =
            ([nested, dealt].map(|it| start(it, sharing, 0)), BTreeMap::new(), [0; 4]);
        for seed in 0..300 {
            let reacted = lineage(&Start { seed, ..nested.clone() }, "A per @n", 2);
            *pairs
                .entry(
                    (1..=4)
                        .map(|it| reacted.values(it).last().unwrap().is_zero())
                        .collect::<Vec<_>>(),
                )
                .or_insert(0) += 1;
            let left = lineage(&Start { seed, ..dealt.clone() }, "@n in not @e", 1);
            sides[2 * usize::from(left.cell(1).ended().is_some())
                + usize::from(left.cell(2).ended().is_some())] += 1;
        }
        assert_counts(sharing.word(), &pairs.into_values().collect::<Vec<_>>(), &[1.0 / 6.0; 6]);
        assert_counts(sharing.word(), &sides, &[1.0, 3.0, 3.0, 9.0].map(|it| it / 16.0));
    }
}

#[test]
fn newick_has_a_node_for_each_budding_and_each_end() {
    let model = "trait t event e at 3: add @c[]
        rule bud: @c[$x] -> @c{t = 1}[$x], @b[] when time >= 1 and $x.t == 0 and time < 2
        rule divide: @c[$x] -> 2 * @d[$x] when time >= 2.5 and $x.t == 1
        init @c[]";
    let (mut run, _) = recording(&start(model, Sharing::Norm, 1), "any");
    run.run(9, Some(4.0)).unwrap();
    let mut text = String::new();
    run.take_lineage()
        .unwrap()
        .write_newick(|part| std::fmt::Write::write_str(&mut text, part))
        .unwrap();
    assert_eq!(text, "((3:1.5,4:1.5)1:1.5,2:3):1;\n5:1;\n");
}

/// How many cells have each row of values.
type Rows = BTreeMap<String, i128>;

fn rows_of_state(machine: &BraneMachine, query: &PerCell) -> Rows {
    let (census, mut rows) = (Census::new(machine), Rows::new());
    for cell in census.cells(query.cells.as_ref()) {
        let values: Vec<_> =
            query.columns.iter().map(|it| census.cell(cell.id).value(it)).collect();
        *rows.entry(format!("{values:?}")).or_default() += cell.copies.nearly_whole().unwrap();
    }
    rows
}

/// The values at birth of the `cells`, or else their last ones.
fn rows_of_lineage(lineage: &Lineage, cells: impl Iterator<Item = u32>, is_last: bool) -> Rows {
    let mut rows = Rows::new();
    for cell in cells {
        let values: Vec<_> = lineage.values(cell).skip(is_last.into()).step_by(2).collect();
        *rows.entry(format!("{values:?}")).or_default() += 1;
    }
    rows
}

fn is_within(part: &Rows, whole: &Rows) -> bool {
    part.iter().all(|(row, count)| whole.get(row).is_some_and(|all| count <= all))
}

fn any_models() -> impl Strategy<Value = String> {
    prop_oneof![any_model(), any_rule_model(), any_rule_model(), any_eventful_model()]
}

fn is_small(machine: &BraneMachine) -> bool {
    Census::new(machine).flat_species().to_f64() < 400.0
}

#[test]
fn a_lineage_agrees_with_the_state_after_every_step() {
    let selectors = [
        "any",
        "any",
        "any in any",
        "has(A)",
        "not has(any)",
        "any within has(B)",
        "has(has(A)) in top",
    ];
    let (mut births, mut ends) = (0, 0);
    for_all(
        120,
        (any_models(), any_sharing(), prop::sample::select(selectors.to_vec())),
        |(model, sharing, selector)| {
            let start = small_start(&model, sharing);
            let mut unwatched = start.begin().unwrap();
            if !is_small(&unwatched.machine) {
                return;
            }
            let (mut run, query) =
                recording(&start, &format!("A, B, count(any), count(A in top) per {selector}"));
            let living = |it: &Lineage| {
                (1..=it.cells().len() as u32)
                    .filter(|&cell| it.cell(cell).ended().is_none())
                    .collect::<Vec<_>>()
            };
            for _ in 0..15 {
                let (before, lived) =
                    (rows_of_state(&run.machine, &query), living(run.lineage().unwrap()));
                let known = run.lineage().unwrap().cells().len() as u32;
                let stepped = unwatched.step();
                if !is_small(&unwatched.machine) {
                    return;
                }
                assert_eq!(run.step(), stepped);
                let (lineage, after) =
                    (run.lineage().unwrap(), rows_of_state(&run.machine, &query));
                assert_eq!(lineage.living() as i128, after.values().sum());
                let born = known + 1..=lineage.cells().len() as u32;
                assert!(
                    born.clone()
                        .map(|it| lineage.cell(it).mother)
                        .all(|it| it == 0 || lived.contains(&it))
                );
                assert!(is_within(&rows_of_lineage(lineage, born.clone(), false), &after));
                let ended = lived.iter().copied().filter(|&it| lineage.cell(it).ended().is_some());
                assert!(is_within(&rows_of_lineage(lineage, ended.clone(), true), &before));
                (births, ends) = (births + born.count(), ends + ended.count());
            }
            assert!(run.is_same_state(&unwatched));
            let lineage = run.take_lineage().unwrap();
            assert_eq!(
                rows_of_lineage(&lineage, living(&lineage).into_iter(), true),
                rows_of_state(&run.machine, &query)
            );
        },
    );
    assert!(births > 300 && ends > 300, "{births} births and {ends} ends");
}

#[test]
fn a_traced_cell_stays_in_a_species_that_exists_and_keeps_its_contents_unless_touched() {
    let (mut daughters, mut untouched) = (0, 0);
    for_all(100, (any_models(), any_sharing()), |(model, sharing)| {
        let mut run = small_start(&model, sharing).begin().unwrap();
        run.keep_transfer_logs(usize::MAX);
        let terms = |machine: &BraneMachine| {
            let (brane, tree) = (machine.calculus(), machine.tree());
            let term = |id| (tree[id].name(), crate::encoding::read_back_cell(brane, tree, id));
            tree.subtree(ROOT).skip(1).map(term).collect::<BTreeMap<_, _>>()
        };
        let mut before = terms(&run.machine);
        while run.steps() < 10 && run.step().is_ok() && run.machine.tree().species() < 200 {
            let (after, log) = (terms(&run.machine), run.take_transfer_logs().remove(0));
            let forward = before.keys().map(|&it| log.forward(Place::of(it), (it.0, 0)));
            for story in
                forward.chain(after.keys().map(|&it| log.backward(Place::of(it), (it.0, 0))))
            {
                let (was, is) = (
                    story.before.name().map(|it| &before[&it]),
                    story.after.name().map(|it| &after[&it]),
                );
                assert!(story.is_touched || (was == is && !story.is_daughter), "{story:?}");
                daughters += u32::from(story.is_daughter);
                untouched += u32::from(!story.is_touched);
            }
            before = after;
        }
    });
    assert!(daughters > 100 && untouched > 1000, "{daughters} daughters and {untouched} untouched");
}

/// In `birth`, a vesicle that started empty holds a Poisson number of X, whichever way it is traced.
#[test]
fn a_traced_vesicle_of_birth_is_like_one_that_is_simulated_alone() {
    let text = crate::files::builtin::find("birth").unwrap().text;
    let model = text
        .replace("rule arrive", "#")
        .replace("rule leave", "#")
        .replace("init void", "init 6 * @vesicle[]");
    let (first, mut counts) = (start(&model, Sharing::Norm, 0), [[0; 4]; 2]);
    for seed in 0..600 {
        let mut run = Start { seed, ..first.clone() }.begin().unwrap();
        let held = |run: &Trajectory, place: Place| {
            let tree = run.machine.tree();
            tree.holds(tree.find(place.name().unwrap()).unwrap(), 0).min(3) as usize
        };
        run.keep_transfer_logs(usize::MAX);
        run.run(u64::MAX, Some(1.0)).unwrap();
        let halfway = run.clone();
        let place = run
            .take_transfer_logs()
            .iter()
            .fold(Place::In(1), |place, it| it.forward(place, (seed, 0)).after);
        counts[0][held(&run, place)] += 1;
        run.run(u64::MAX, Some(2.0)).unwrap();
        let tree = run.machine.tree();
        let mut copies =
            tree.children(ROOT).flat_map(|id| (0..tree[id].count).map(move |_| tree[id].name()));
        let last = Place::of(copies.nth(seed as usize % 6).unwrap());
        drop(copies);
        let place = run
            .take_transfer_logs()
            .iter()
            .rfold(last, |place, it| it.backward(place, (seed, 0)).before);
        counts[1][held(&halfway, place)] += 1;
    }
    let mean = 10.0 * (1.0 - (-0.1_f64).exp());
    let [none, one, two] = [1.0, mean, mean * mean / 2.0].map(|it| it * (-mean).exp());
    for (name, counts) in ["forward", "backward"].iter().zip(counts) {
        assert_counts(name, &counts, &[none, one, two, 1.0 - none - one - two]);
    }
}
