//! Cells with size, age and deadlines.

use branescope::{Model, Options, Simulation};

use crate::cells::{STEPS, clock_as_rules, of_text, ratio, warm};
use crate::engine::start;
use crate::measure::footprint;

pub fn costs() {
    // After 150 steps a cell, the cells of `adder` are dividing.
    let adder = |cells: u64| warm(start("adder", Some(cells as f64)), 150 * cells);
    let colony = warm(start("colony", Some(1e3)), STEPS);
    ratio("adder from 1000 cells, against colony", STEPS, &colony, &adder(1000));
    ratio("adder at 10^5 cells, against 10^3", STEPS / 5, &adder(1000), &adder(100_000));
    let large = footprint("adder", Some(1e5), "norm", STEPS).unwrap();
    println!("adder at 10^5 cells: {:.2} KB a cell", large.megabytes / 100.0);
    let delay = |pending: f64| {
        let model = Model::open("delay").unwrap().with("bursts", pending / 130.0).unwrap();
        let mut simulation = Simulation::new(&model, Options::seeded(1)).unwrap();
        simulation.run_until(400.0).unwrap();
        simulation
    };
    ratio("delay with 10^5 pending, against 10^3", STEPS, &delay(1e3), &delay(1e5));
    let vilar = clock_as_rules("top", "Da, Dr");
    for (name, sides) in [("a rare", "Da -> Da + Ma at "), ("a frequent", "Ma -> Ma + A at ")] {
        assert!(vilar.contains(sides));
        let varying = vilar.replace(sides, &format!("{sides}(1 + sin(time) / 2) * "));
        let name = format!("vilar with {name} reaction whose rate varies, against vilar");
        ratio(&name, STEPS, &of_text(&vilar, None), &of_text(&varying, None));
    }
}
