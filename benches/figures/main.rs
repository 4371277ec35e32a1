//! The figures in docs/performance.md. `cargo bench -- WORD` runs the sections with that word.

mod cells;
mod debugger;
mod engine;
mod keys;
mod lineage;
mod loading;
mod measure;
mod sharing;
mod stiff;
#[path = "../../tests/support/terminal.rs"]
mod terminal;
mod traits;

const SECTIONS: [(&str, fn()); 18] = [
    ("peer", engine::against_rebop),
    ("cells", cells::against_rebop),
    ("general", cells::general),
    ("engines", engine::engines),
    ("traits", traits::costs),
    ("lineage", lineage::costs),
    ("growth", cells::growth),
    ("cliffs", cells::cliffs),
    ("population", engine::population),
    ("width", engine::width),
    ("threads", engine::threads),
    ("running", debugger::running),
    ("jumps", debugger::jumps),
    ("history", debugger::history),
    ("keys", keys::keys),
    ("loading", loading::definitions),
    ("stiff", stiff::chains),
    ("sharing", sharing::argument),
];

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, job @ ..] = &arguments[..]
        && flag == measure::CHILD_FLAG
    {
        return measure::child(job);
    }
    // `cargo test --benches` runs this too, unoptimised.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return;
    }
    let words: Vec<_> = arguments.iter().filter(|argument| !argument.starts_with('-')).collect();
    for (name, section) in SECTIONS {
        if words.is_empty() || words.iter().any(|word| name.contains(word.as_str())) {
            println!("\n## {name}");
            section();
        }
    }
}
