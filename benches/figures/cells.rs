//! Populations of cells with chemistry inside, and small changes that must not slow a step.

use branescope::{Model, Options, Simulation};

use crate::engine::{start, vilar};
use crate::measure::{OneByOne, advance, footprint, race};

pub const STEPS: u64 = 500_000;
const CLOCKS: &str = include_str!("../../models/clocks.brane");
const VILAR: &str = include_str!("../../models/vilar.brane");
const CROWD: &str = include_str!("../../models/crowd.brane");
const GOLGI: &str = include_str!("../golgi.brane");

pub fn warm(mut simulation: Simulation, steps: u64) -> Simulation {
    advance(&mut simulation, steps);
    simulation
}

pub fn of_text(text: &str, cells: Option<f64>) -> Simulation {
    let model = Model::parse(text).unwrap();
    let model = cells.map_or(model.clone(), |cells| model.with("cells", cells).unwrap());
    Simulation::new(&model, Options::seeded(1)).unwrap()
}

/// Each `react` of the clock: its channel, and its two sides.
fn reactions() -> impl Iterator<Item = (&'static str, &'static str)> {
    let actions = CLOCKS.split("!react_").skip(1);
    actions.map(|action| action.split_once(')').unwrap().0.split_once("(in: ").unwrap())
}

pub fn clock_as_rules(place: &str, init: &str) -> String {
    let rule = |(at, (rate, sides))| format!("rule r{at} in {place}: {sides} at {rate}\n");
    let rules: String = reactions().enumerate().map(rule).collect();
    format!("{}{rules}init {init}", CLOCKS.split_once("membrane Clock").unwrap().0)
}

fn clock_as_sbml() -> String {
    let words: Vec<_> = CLOCKS.split_whitespace().collect();
    let rate = |name: &str| {
        words.array_windows().find(|[word, it, _, _]| (*word, *it) == ("rate", name)).unwrap()[3]
    };
    let each = |side: &str, write: fn(&str) -> String| {
        side.split(" + ").filter(|&it| it != "0").map(write).collect::<String>()
    };
    let reference: fn(&str) -> String = |it| format!(r#"<speciesReference species="{it}"/>"#);
    let reaction = |(at, (channel, sides)): (usize, (&str, &str))| {
        let (left, right) = sides.split_once(" -> ").unwrap();
        format!(
            r#"<reaction id="r{at}" reversible="false"><listOfReactants>{}</listOfReactants><listOfProducts>{}</listOfProducts>
            <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><cn>{}</cn>{}</apply></math></kineticLaw></reaction>"#,
            each(left, reference),
            each(right, reference),
            rate(channel),
            each(left, |it| format!("<ci>{it}</ci>"))
        )
    };
    let species = |it| {
        format!(
            r#"<species id="{it}" compartment="c" initialAmount="{}" hasOnlySubstanceUnits="true"/>"#,
            u8::from(it == "Da" || it == "Dr")
        )
    };
    format!(
        r#"<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
        <listOfCompartments><compartment id="c" size="1"/></listOfCompartments>
        <listOfSpecies>{}</listOfSpecies><listOfReactions>{}</listOfReactions></model></sbml>"#,
        "Da Dr Dpa Dpr Ma Mr A R C".split(' ').map(species).collect::<String>(),
        reactions().enumerate().map(reaction).collect::<String>()
    )
}

pub fn against_rebop() {
    let compare = |name: String, simulation: Simulation| {
        let (ours, theirs) = race((&simulation, STEPS), (&vilar(), 4 * STEPS));
        println!(
            "{name}: {ours:.0} ns a step, rebop's clock {theirs:.0} ns, ratio {:.2}",
            ours / theirs
        );
    };
    // After 300 steps a cell, nearly all of them differ.
    for cells in [2, 30, 1000, 10_000] {
        compare(
            format!("clocks, {cells} cells"),
            warm(start("clocks", Some(cells as f64)), 300 * cells),
        );
    }
    for cells in [2, 30, 1000] {
        let rules = of_text(&clock_as_rules("@cell", "cells * @cell[Da, Dr]"), Some(cells as f64));
        compare(format!("clocks as rules, {cells} cells"), warm(rules, 300 * cells));
    }
    let (ours, theirs) = race((&start("clocks", Some(1e4)), 6 * STEPS), (&vilar(), 6 * STEPS));
    println!("clocks, 10000 cells, while they split off: {ours:.0} ns, ratio {:.2}", ours / theirs);
    compare("colony, 1000 cells".into(), warm(start("colony", Some(1e3)), STEPS));
    compare("traffic, 100 cells".into(), warm(start("traffic", Some(100.0)), STEPS));
    let (ours, theirs) = race((&OneByOne(start("vilar", None)), STEPS), (&vilar(), 4 * STEPS));
    println!("vilar, a call for each step: {ours:.0} ns, ratio {:.2}", ours / theirs);
    compare("vilar as rules".into(), of_text(&clock_as_rules("top", "Da, Dr"), None));
    compare("vilar from SBML".into(), of_text(&clock_as_sbml(), None));
}

pub fn ratio(name: &str, steps: u64, plain: &Simulation, changed: &Simulation) {
    let (plain, changed) = race((plain, steps), (changed, steps));
    println!("{name}: {changed:.0} ns a step against {plain:.0} ns, ratio {:.2}", changed / plain);
}

/// Models in which most steps change the shape of the tree, and so go through the general update.
pub fn general() {
    let golgi = |arrive| {
        let model = Model::parse(GOLGI).unwrap().with("arrive", arrive).unwrap();
        Simulation::new(&model, Options::seeded(1)).unwrap()
    };
    for (name, simulation, steps) in [
        ("stem", start("stem", None), STEPS),
        ("golgi", golgi(20.0), STEPS / 5),
        ("golgi with arrive=500", golgi(500.0), STEPS / 20),
    ] {
        let (ours, clock) =
            race((&warm(simulation, steps), steps), (&start("vilar", None), 4 * STEPS));
        println!("{name}: {ours:.0} ns a step, vilar {clock:.0} ns, ratio {:.1}", ours / clock);
    }
}

pub fn growth() {
    let sized = |size| {
        let model = Model::open("coagulation").unwrap().with("size", size).unwrap();
        warm(Simulation::new(&model, Options::seeded(1)).unwrap(), STEPS)
    };
    ratio("coagulation at size 100, against size 1", STEPS, &sized(1.0), &sized(100.0));
    let colony = |cells| warm(start("colony", Some(cells)), 10 * STEPS);
    ratio("colony at 10^5 cells, against 10^3", STEPS, &colony(1e3), &colony(1e5));
    let large = footprint("colony", Some(1e5), "norm", 10 * STEPS).unwrap();
    println!(
        "colony at 10^5 cells ({} species): {:.2} KB a cell",
        large.species,
        large.megabytes / 100.0
    );
    let joint = |cells: u32, law: &str| {
        let cell = |it| format!("@v[{} * X]", 1000 * it);
        let init: Vec<_> = (1..=cells).map(cell).collect();
        let rule = format!("rule give: @v[X, $x], @v[$y] -> @v[$x], @v[X, $y], Y law {law}");
        of_text(&format!("molecule X, Y init {} {rule}", init.join(", ")), None)
    };
    for (name, law) in [
        ("a law of both cells", "count(X in $x) + count(X in $y)"),
        ("one that reads a changing count here", "1 / (Y + 1 + count(X in $x) + count(X in $y))"),
        ("one with an edge too", "abs(count(X in $x) - count(X in $y)) < 2000 + Y"),
        (
            "one that has no close bounds",
            "count(X in $x) + count(X in $y) == 7 * floor((count(X in $x) + count(X in $y)) / 7)",
        ),
    ] {
        let name = format!("{name}, 10,000 species against 1000");
        ratio(&name, 200, &joint(1000, law), &joint(10_000, law));
    }
}

pub fn cliffs() {
    let crowd = |more: &str| {
        warm(
            of_text(&CROWD.replace("init ", &format!("init {more} * @medium[], ")), Some(100.0)),
            20_000,
        )
    };
    ratio("crowd beside 3e17 inert cells, against 2e17", STEPS, &crowd("2e17"), &crowd("3e17"));
    let kinds = |kinds: u32| {
        let idle: Vec<_> = (9..kinds).map(|it| format!("Z{it}")).collect();
        warm(of_text(&format!("{CLOCKS} molecule {}", idle.join(", ")), None), 300_000)
    };
    ratio("clocks with 17 kinds of molecule, against 16", STEPS, &kinds(16), &kinds(17));
    let clock = |from: &str, to: &str| {
        warm(of_text(&format!("{} molecule Z rate idle = 1", VILAR.replace(from, to)), None), STEPS)
    };
    let idle = |count: u32| {
        let actions: String =
            (1..=count).map(|it| format!("!react_idle(in: {it} Z -> 0) | ")).collect();
        clock("membrane Clock =", &format!("membrane Clock = {actions}"))
    };
    ratio("vilar with 33 idle actions, against 32", STEPS, &idle(32), &idle(33));
    let beside = |more: &str| clock("init Clock[Da, Dr]", &format!("init Clock[Da, Dr]{more}"));
    let gone: String = (1..=2000).map(|it| format!(", @v[{it} * Z]")).collect();
    let plain = beside("");
    ratio(
        "vilar after 2000 other cells have gone",
        STEPS,
        &plain,
        &beside(&format!("{gone} rule go: @v[$x] -> 0 at 1e6")),
    );
    ratio(
        "vilar with a rare step that draws",
        STEPS,
        &plain,
        &beside(" rule rare in top: 0 -> poisson(1) * Z at 5"),
    );
    let watched = beside(" event never when count(A) > 1e9: add Z");
    ratio("vilar with an event that watches a count", STEPS, &plain, &watched);
    let idle: String =
        (1..=16_000).map(|it| format!(" event e{it} at 1e9 + {it}: add Z")).collect();
    ratio("vilar with 16,000 events that are not due", STEPS, &plain, &beside(&idle));
    ratio("vilar with a second cell", STEPS, &plain, &beside(", Clock[Da, Dr]"));
    let host = |rule: &str| {
        let cells: Vec<_> = (1..=3000).map(|it| format!("@c[{} * B]", 100 * it)).collect();
        let make = "rule make in @c: 0 -> B at 1";
        of_text(&format!("molecule B init @h[{}] {make} rule leave{rule}", cells.join(", ")), None)
    };
    ratio(
        "a law that counts over the rest of a host of 3000 cells, against one that counts here",
        STEPS,
        &host(" in @h: @c[$x] -> 0 at 1e-15 * count(B)"),
        &host(": @h[$y, @c[$x]] -> @h[$y] at 1e-15 * count(B within $y)"),
    );
    let doses = |count: u64| {
        let dose = |it| format!(" event e{it} at {it}: set k = {it}; add Z");
        let events: String = (1..=count).map(dose).collect();
        of_text(&format!("param k = 0 molecule Z init Z rule r: Z -> Z at 1e-99 * k{events}"), None)
    };
    let (few, many) = race((&doses(1000), 1000), (&doses(16_000), 16_000));
    println!(
        "an event among 16,000: {many:.0} ns against {few:.0} ns among 1000, ratio {:.2}",
        many / few
    );
}
