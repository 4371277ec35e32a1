//! Loading is linear in the number of definitions.

use crate::measure::{SCRATCH, footprint};

/// A quarter each of rates, molecules, membranes and systems, all of them used.
fn model(definitions: usize) -> String {
    let group = |i| {
        format!(
            "rate r{i} = 1\nmolecule A{i}\nmembrane M{i} = @m{i} | !react_r{i}(in: A{i} -> 2 A{i})\n\
             system S{i} = M{i}[3 * A{i}]\n"
        )
    };
    let groups = 0..definitions / 4;
    let systems: Vec<_> = groups.clone().map(|i| format!("S{i}")).collect();
    format!("{}init {}\n", groups.map(group).collect::<String>(), systems.join(", "))
}

pub fn definitions() {
    let [few, many] = [10_000, 100_000].map(|definitions| {
        let path = format!("{SCRATCH}/definitions-{definitions}.brane");
        std::fs::write(&path, model(definitions)).unwrap();
        let loaded = footprint(&path, None, "norm", 0).unwrap();
        println!(
            "{definitions} definitions: {:.0} ms, {:.0} MB",
            loaded.seconds * 1e3,
            loaded.megabytes
        );
        loaded
    });
    println!(
        "ten times the definitions: {:.1} times the time, {:.1} times the memory",
        many.seconds / few.seconds,
        many.megabytes / few.megabytes
    );
}
