//! Following one cell, the family tree, and what the log and `origin` say of cells.

use crate::debug::picture::PlotChoice;
use crate::debug::{Debugger, Progress, View};
use crate::snapshot::Snapshot;
use crate::testing::{ask, assert_has, debugger, debugger_from};

const SWITCHES: &str = "molecule A, B
    rule on in @c: 0 -> A at 1
    rule off in @c: A -> 0 at 2
    rule divide: @c[$x] -> @c[part($x, 0.5)], @c[B, rest($x)] at 0.2
    rule die: @d[$x] -> 0 at 0.2
    init 6 * @c[], @d[]";

fn places(debugger: &mut Debugger, steps: impl Iterator<Item = u64>) -> Vec<String> {
    steps.map(|step| ask(debugger, &format!("goto {step}; follow"))).collect()
}

fn first_cell(debugger: &Debugger) -> String {
    let tree = debugger.scene().tree;
    let mut cells = tree
        .children(crate::machine::ROOT)
        .filter(|&id| debugger.scene().title(id).starts_with("@c"));
    tree[cells.next().unwrap()].name().to_string()
}

fn following_from(step: u64) -> Debugger {
    let mut debugger = debugger(SWITCHES);
    ask(&mut debugger, &format!("goto 120; goto {step}"));
    let command = format!("follow {}", first_cell(&debugger));
    assert_has(&ask(&mut debugger, &command), "Following");
    debugger
}

#[test]
fn the_followed_cell_is_the_same_however_a_step_is_reached() {
    let forward = places(&mut following_from(60), 0..=120);
    let mut backward = places(&mut following_from(60), (0..=120).rev());
    backward.reverse();
    assert_eq!(forward, backward);
    assert!(forward.iter().all(|it| it.contains("(@c)")), "{forward:?}");

    let mut saved = following_from(60);
    ask(&mut saved, "goto 90");
    let mut loaded =
        debugger_from(Snapshot::from_ron("test", &saved.snapshot().to_ron(), None).unwrap());
    assert_eq!(ask(&mut loaded, "follow"), forward[90]);
    assert_eq!(
        places(&mut loaded, [110, 70, 10].into_iter()),
        [110, 70, 10].map(|it| forward[it].clone())
    );

    let mut unfollowed = debugger(SWITCHES);
    ask(&mut unfollowed, "goto 90");
    assert!(saved.present().is_same_state(unfollowed.present()));
}

#[test]
fn next_previous_and_the_breakpoint_stop_at_the_same_steps() {
    let stops = |start: &str, command: &str| {
        let (mut debugger, mut steps) = (following_from(60), Vec::new());
        ask(&mut debugger, start);
        loop {
            let said = ask(&mut debugger, command);
            match debugger.present().steps() {
                step @ 1..120 if !said.starts_with("error") => steps.push(step),
                _ => return steps,
            }
        }
    };
    let mut next = stops("goto 0", "next");
    assert!((5..60).contains(&next.len()), "{next:?}");
    assert_eq!(stops("goto 0; break on followed", "continue"), next);
    next.reverse();
    assert_eq!(stops("goto 120", "previous"), next);
    assert_eq!(stops("goto 120; break on followed", "reverse"), next);
}

#[test]
fn following_says_what_cow_norm_and_a_division_do() {
    let news = |debugger: &mut Debugger, commands| {
        ask(debugger, commands);
        debugger.followed_news().unwrap_or_default()
    };
    let mut idle = debugger("rule r: @c[$x] -> @c[$x] at 1 init 3 * @c[]");
    assert_has(&ask(&mut idle, "follow x1"), "one of the 3 copies of x1");
    let whole = news(&mut idle, "next");
    assert_has(
        &whole,
        "is split by cow from 2 others in x1; then is merged by norm into x1, which now has 3 copies.",
    );
    assert_eq!(news(&mut idle, "back; phase"), "");
    assert_eq!(news(&mut idle, "phase"), "The followed cell is split by cow from 2 others in x1.");
    assert_has(&ask(&mut idle, "follow"), "Following x1 (@c).");

    let mut dividing = debugger("rule r: @c[$x] -> @d[$x], @d[$x] at 1 init @c[@n[]]");
    assert_has(&news(&mut dividing, "follow x2; step"), "goes on as its daughter in x2");
    let mut dying = debugger("rule r: @c[$x] -> 0 at 1 init @c[@n[]]");
    assert_eq!(news(&mut dying, "follow x2; step"), "The followed cell ends.");
}

#[test]
fn one_of_a_trillion_is_followed_through_interventions() {
    let mut debugger = debugger("molecule A rule r in @c: 0 -> A at 1 init 1e12 * @c[], @d[]");
    ask(&mut debugger, "follow x1; step 500; mark old");
    assert_has(&ask(&mut debugger, "follow"), "1 of 999999999500 in");
    assert_has(&ask(&mut debugger, "remove @c & not has(A); follow"), "a cell that has ended");
    assert_has(&ask(&mut debugger, "next"), "no later step touches it");
    assert_has(&ask(&mut debugger, "back; follow"), "1 of 999999999501 in");
    assert_has(&ask(&mut debugger, "goto old; step; follow"), "1 of 999999999499 in");
    assert_has(&ask(&mut debugger, "lineage"), "at most a million living cells");
    for (command, error) in [
        ("follow root", "not a cell"),
        ("follow x99999", "no species has the name"),
        ("unfollow; next", "no cell is followed"),
    ] {
        assert_has(&ask(&mut debugger, command), error);
    }
}

#[test]
fn the_plot_shows_a_cell_back_through_its_mothers() {
    let model = "trait born, level let age = time - born
        rule divide: @c[$x] -> 2 * @c{born = time, level = $x.level + 1}[$x] when $x.age >= 1 init @c[]";
    let mut debugger = debugger(model);
    ask(&mut debugger, "goto t=3.5");
    let command = format!("follow {}; plot", first_cell(&debugger));
    ask(&mut debugger, &command);
    let plot = debugger.plot_of_life(&[]).unwrap();
    assert_eq!(plot.events, [1.0, 2.0, 3.0].map(|time| (time, "divide".to_owned())));
    let curve = |name| {
        plot.curves
            .iter()
            .find(|it| it.name == name)
            .unwrap()
            .samples
            .iter()
            .filter(|it| it.time.fract() > 0.0)
    };
    assert!(
        curve("age").count() > 100
            && curve("age").all(|it| (it.value - it.time.fract()).abs() < 1e-9)
    );
    assert!(curve("level").all(|it| it.value == it.time.floor()));
}

#[test]
fn the_family_tree_is_drawn_thinned_and_kept_up_to_date() {
    let mut debugger = debugger(
        "rule divide: @c[$x] -> 2 * @c[$x] at 1 rule die: @c[$x] -> 0 at 0.2 init 2 * @c[]",
    );
    let page = |debugger: &mut Debugger, commands, lines| {
        ask(debugger, commands);
        debugger.prepare_view(Some(&View::Lineage("@c".to_owned())), &mut |_| true).unwrap();
        debugger.family_tree(lines).unwrap().page(60)
    };
    let text = |page: &crate::debug::Page| {
        page.lines.iter().map(|line| format!("{line}\n")).collect::<String>()
    };
    let whole = page(&mut debugger, "step 8; back 3", 20);
    let thinned = page(&mut debugger, "step 60", 6);
    let changed = page(&mut debugger, "goto 3; remove @c", 20);
    insta::assert_snapshot!([&whole, &thinned, &changed].map(text).join("\n"));
    debugger.execute(changed.lines[1].command.clone().unwrap(), &mut |_| true).unwrap();
    assert_has(&ask(&mut debugger, "log"), "making 2 × x");
}

#[test]
fn origin_folds_chemistry_and_the_log_names_daughters() {
    let mut debugger = debugger("colony cells=3");
    ask(&mut debugger, "step 300; break on divide; continue");
    let made = crate::sim::made_cells(debugger.scene().tree);
    let [one, other] = [0, 1].map(|at| made[at].merged_name);
    assert_has(&ask(&mut debugger, "log divide"), &format!("making {one} and {other}"));
    let origin = ask(&mut debugger, &format!("origin {one}"));
    assert!(origin.lines().count() < 10, "{origin}");
    assert_has(&origin, "chemistry until step");
}

#[test]
#[ignore = "long"]
fn places_that_were_forgotten_come_out_the_same() {
    let picked = || {
        let mut debugger = debugger("colony cells=20");
        ask(&mut debugger, "goto t=300; add 5 * @cell[40 * P]; goto 200000; goto 100000");
        let command = format!("follow {}", first_cell(&debugger));
        ask(&mut debugger, &command);
        debugger
    };
    let steps = [0, 777, 45_001, 99_999, 100_001, 100_900, 170_003];
    let forward = places(&mut picked(), steps.into_iter());
    let mut other = picked();
    ask(&mut other, "plot; reverse; continue; goto end");
    let mut backward = places(&mut other, steps.into_iter().rev());
    backward.reverse();
    assert_eq!(forward, backward);
    assert!(forward[..5].iter().all(|it| it.contains("(@cell): ")), "{forward:?}");
}

const GROWING: &str = "molecule P trait born, first, level let size = first * 2^(time - born)
    rule make in @c: 0 -> P at 3
    rule divide: @c[$x] -> 2 * @c{born = time, first = 1, level = 1}[$x] when $x.size >= 2
    init @c{first = 1}[] observe cells = count(@c)";

#[test]
fn plot_takes_the_followed_cells_values_by_name() {
    let mut debugger = debugger(GROWING);
    ask(&mut debugger, "goto t=2.5");
    for name in ["size", "born"] {
        assert_has(&ask(&mut debugger, &format!("plot {name}")), "`follow` a cell to plot its own");
    }
    assert_eq!(PlotChoice::parse(&debugger, "P").unwrap().1, Some("P".into()));
    let command = format!("follow {}; plot", first_cell(&debugger));
    ask(&mut debugger, &command);
    let curves = |words| {
        let (choice, file) = PlotChoice::parse(&debugger, words).unwrap();
        assert_eq!(file, None);
        choice.plot(&debugger).curves.into_iter().map(|it| it.name).collect::<Vec<_>>()
    };
    assert_eq!(curves(""), ["level", "size", "P"]);
    assert_eq!(curves("born P"), ["born", "P"]);
    assert_eq!(curves("cells"), ["cells"]);
    assert_has(&ask(&mut debugger, "plot cells size"), "but not both");
}

#[test]
fn a_near_miss_is_answered_with_what_to_type() {
    let mut debugger = debugger(GROWING);
    ask(&mut debugger, "goto t=2.5");
    let example = format!("`follow {}`", first_cell(&debugger));
    for (command, advice) in [
        ("follow @c", example.as_str()),
        ("next", &example),
        ("histogram size", "`size per @c`"),
        ("scatter size, P", "`size, P per @c`"),
        ("goto 2.5", "`goto t=2.5`"),
        ("tree", "did you mean `lineage`?"),
        ("help follow", "takes no argument"),
    ] {
        assert_has(&ask(&mut debugger, command), advice);
    }
}

#[test]
fn a_let_that_is_read_outside_its_cell_gets_one_warning() {
    let said = ask(&mut debugger(&GROWING.replace("$x.size", "size")), "why divide");
    assert_eq!(said.matches("Warning").count(), 1, "{said}");
    assert_has(&said, "the traits `first` and `born`");
    assert_has(&said, "`$x.first`");
}

#[test]
fn progress_shows_that_a_runaway_rule_holds_the_clock() {
    let (mut debugger, mut times) =
        (debugger("rule d: @c[] -> 2 * @c[] when time >= 1 init @c[]"), Vec::new());
    debugger.timeline.seek_time(2.0, &mut |progress| {
        let Progress::Running(_, time) = progress else { panic!("{progress:?} has no time") };
        times.push(time);
        times.len() < 2
    });
    assert_eq!(times, [1.0; 2]);
}

#[test]
fn a_small_tree_shows_each_of_a_few_families() {
    let mut debugger =
        debugger("trait g rule d: @c[$x] -> 2 * @c{g = $x.g + 1}[$x] when $x.g < 5 init 3 * @c[]");
    ask(&mut debugger, "goto t=1");
    debugger.prepare_view(Some(&View::Lineage("any".to_owned())), &mut |_| true).unwrap();
    let thinning = debugger.family_tree(10).unwrap().branches.thinning();
    assert_eq!(thinning.unwrap(), "Thinned to 10 of 96 branches.");
}
