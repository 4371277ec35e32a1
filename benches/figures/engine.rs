//! The cost of a step.

use branescope::{Options, Simulation};
use rebop::gillespie::{Gillespie, Rate};

use crate::measure::{Stepper, advance, command_seconds, footprint, median_round, model, race};

/// A reaction for rebop: its rate, its reactants and its products.
type Reaction = (f64, Vec<usize>, Vec<usize>);

fn network(counts: &[isize], reactions: impl IntoIterator<Item = Reaction>) -> Gillespie {
    let mut network = Gillespie::new_with_seed(counts, true, 1);
    for (rate, reactants, products) in reactions {
        let (mut orders, mut changes) = (vec![0; counts.len()], vec![0; counts.len()]);
        for reactant in reactants {
            orders[reactant] += 1;
            changes[reactant] -= 1;
        }
        products.into_iter().for_each(|product| changes[product] += 1);
        network.add_reaction(Rate::lma(rate, orders), changes);
    }
    network
}

pub fn vilar() -> Gillespie {
    let [da, dr, dpa, dpr, ma, mr, a, r, c] = std::array::from_fn(|index| index);
    network(
        &[1, 1, 0, 0, 0, 0, 0, 0, 0],
        [
            (1.0, vec![da, a], vec![dpa]),
            (1.0, vec![dr, a], vec![dpr]),
            (50.0, vec![dpa], vec![da, a]),
            (100.0, vec![dpr], vec![dr, a]),
            (50.0, vec![da], vec![da, ma]),
            (0.01, vec![dr], vec![dr, mr]),
            (500.0, vec![dpa], vec![dpa, ma]),
            (50.0, vec![dpr], vec![dpr, mr]),
            (50.0, vec![ma], vec![ma, a]),
            (5.0, vec![mr], vec![mr, r]),
            (2.0, vec![a, r], vec![c]),
            (1.0, vec![c], vec![r]),
            (10.0, vec![ma], vec![]),
            (0.5, vec![mr], vec![]),
            (1.0, vec![a], vec![]),
            (0.2, vec![r], vec![]),
        ],
    )
}

/// `traffic` as a flat network. Its species are the cells that hold 0 to 12 vesicles, and free cargo.
fn traffic(cells: isize) -> Gillespie {
    const CARGO: usize = 13;
    let mut counts = [0; CARGO + 1];
    (counts[0], counts[CARGO]) = (cells, 2 * cells);
    let take = |held| (1.0 / cells as f64, vec![held, CARGO], vec![held + 1]);
    let give = |held| (held as f64, vec![held], vec![held - 1, CARGO]);
    network(&counts, (0..12).map(take).chain((1..=12).map(give)))
}

pub fn start(name: &str, cells: Option<f64>) -> Simulation {
    Simulation::new(&model(name, cells), Options::seeded(1)).unwrap()
}

impl Stepper for Gillespie {
    fn advance(&mut self, steps: u64) {
        self.advance_n_reactions(steps as usize);
    }
}

pub fn against_rebop() {
    const STEPS: u64 = 5_000_000;
    for (name, mut peer) in [("vilar", vilar()), ("traffic", traffic(1_000_000))] {
        let mut simulation = start(name, None);
        let (ours, theirs) = race((&simulation, STEPS), (&peer, STEPS));
        // The same number of steps takes about the same simulated time only if the networks agree.
        advance(&mut simulation, STEPS);
        peer.advance(STEPS);
        let times = (simulation.time(), peer.get_time());
        assert!(
            (times.0 / times.1 - 1.0).abs() < 0.15,
            "the two simulate different things: {times:?}"
        );
        println!("{name}: {ours:.0} ns a step, rebop {theirs:.0} ns, ratio {:.2}", ours / theirs);
    }
}

/// What the fast paths gain.
pub fn engines() {
    for model in ["vilar", "traffic", "clocks", "colony", "tissue --set cells=1000"] {
        let run = |engine| {
            command_seconds(&format!("run {model} --steps 1000000 --seed 1 --engine {engine}"))
        };
        let (plain, auto) = median_round(5, || (run("plain"), run("auto")));
        println!("{model}: {plain:.2} s plain, {auto:.2} s auto, ratio {:.1}", plain / auto);
    }
}

pub fn population() {
    const STEPS: u64 = 2_000_000;
    let (few, many) = (start("traffic", Some(1e3)), start("traffic", Some(1e12)));
    let (few, many) = race((&few, STEPS), (&many, STEPS));
    let megabytes = footprint("traffic", Some(1e12), "norm", STEPS).unwrap().megabytes;
    println!(
        "traffic: {many:.0} ns a step at 10^12 cells, {few:.0} ns at 10^3, ratio {:.2}, in {megabytes:.1} MB",
        many / few
    );
}

pub fn width() {
    const STEPS: u64 = 1_000_000;
    // After 200 steps a cell, nearly all of them differ.
    const WARM_UP: u64 = 200;
    for name in ["tissue", "crowd"] {
        let [few, many] = [100, 10_000].map(|cells| {
            let mut simulation = start(name, Some(cells as f64));
            advance(&mut simulation, WARM_UP * cells);
            simulation
        });
        let species = many.species();
        let (few, many) = race((&few, STEPS), (&many, STEPS));
        println!(
            "{name}: {many:.0} ns a step at 10^4 cells ({species} species), {few:.0} ns at 10^2, ratio {:.2}",
            many / few
        );
    }
    let large = footprint("tissue", Some(1e5), "norm", WARM_UP * 100_000).unwrap();
    println!(
        "tissue at 10^5 cells ({} species): {:.2} KB a cell",
        large.species,
        large.megabytes * 1e3 / 1e5
    );
}

pub fn threads() {
    // Noise may slow down one core alone, so this takes more rounds than the others.
    const ROUNDS: usize = 21;
    let ensemble = |threads| {
        command_seconds(&format!("run vilar --until 20 --runs 200 --seed 1 --threads {threads}"))
    };
    let (one, two) = median_round(ROUNDS, || (ensemble(1), ensemble(2)));
    println!(
        "200 runs of vilar: {one:.2} s on 1 thread, {two:.2} s on 2, {:.2} times as fast",
        one / two
    );
}
