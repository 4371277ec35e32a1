//! The cost of the master equation on stiff chains.

use crate::measure::{SCRATCH, command_seconds, median};

/// Molecules that go round a cycle of forms. The first step is fast in both directions, and the
/// rates of the others fall evenly in their logarithm to 1e-3.
fn model(forms: u32, molecules: u32, fastest: f64) -> String {
    let form = |at: u32| {
        let rate = fastest * (1e-3 / fastest).powf(f64::from(at) / f64::from(forms - 1));
        format!("molecule S{at}  rule r{at}: S{at} -> S{} at {rate:e}\n", (at + 1) % forms)
    };
    let rules: String = (0..forms).map(form).collect();
    format!(
        "{rules}rule back: S1 -> S0 at {fastest:e}\ninit {molecules} * S0\nobserve first = S0\n"
    )
}

pub fn chains() {
    for (forms, molecules) in [(3, 43), (4, 16), (3, 140), (4, 38), (6, 14)] {
        let states = (1..forms).fold(1, |ways, at| ways * (molecules + at) / at);
        for fastest in [1e6, 1e12] {
            let path = format!("{SCRATCH}/stiff.brane");
            std::fs::write(&path, model(forms, molecules, fastest)).unwrap();
            let command = format!("run {path} --exact --until 1000");
            let seconds = median((0..3).map(|_| command_seconds(&command)).collect());
            println!(
                "{molecules} molecules in {forms} forms, {states} states, rates up to {fastest:e}: {seconds:.2} s"
            );
        }
    }
}
