//! Runs the examples in the README and in docs/.
//!
//! A `brane NAME` block is written to that file. In a `console` block each `$` line is run, and
//! what it prints must be the lines below it. A plain `brane` block must load without a warning.

use crate::harness::{Folder, assert_current, assert_has, in_project, run};

fn pages() -> Vec<std::path::PathBuf> {
    let docs = in_project("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|it| it == "md"))
        .chain([in_project("README.md")])
        .collect()
}

fn transcript(folder: &Folder, block: &str) -> String {
    let commands = block.lines().filter_map(|line| line.strip_prefix("$ "));
    commands
        .map(|command| {
            let printed = folder.shell(&format!("exec 2>&1; {command}")).out;
            // A slow computer also prints its progress.
            let lines = printed.split_inclusive('\n').filter(|it| !it.starts_with("working: "));
            format!("$ {command}\n{}", lines.collect::<String>())
        })
        .collect()
}

#[test]
fn the_examples_print_what_the_pages_show() {
    let mut transcripts = 0;
    for path in pages() {
        let folder = Folder::new();
        let mut pieces: Vec<_> =
            std::fs::read_to_string(&path).unwrap().split("```").map(str::to_owned).collect();
        for block in pieces.iter_mut().skip(1).step_by(2) {
            let (info, body) = block.split_once('\n').unwrap();
            match info.split(' ').collect::<Vec<_>>()[..] {
                ["brane" | "xml", name] => folder.write(name, body),
                ["brane"] => {
                    assert_eq!(Folder::with(body).run("check m.brane").ok(), "m.brane: ok\n")
                }
                ["console"] => {
                    *block = format!("console\n{}", transcript(&folder, body));
                    transcripts += 1;
                }
                _ => {}
            }
        }
        assert_current(&path, &pieces.join("```"));
    }
    assert!(transcripts > 10);
}

#[test]
fn the_walk_through_is_one_of_the_tested_mistakes() {
    let read = |path| std::fs::read_to_string(in_project(path)).unwrap();
    assert_has(&read("docs/tutorial.md"), &read("tests/mistakes/swapped_sides.brane"));
}

#[test]
fn every_command_and_option_is_in_the_manual() {
    let page =
        |name: &str| std::fs::read_to_string(in_project(&format!("docs/{name}.md"))).unwrap();
    let help = run("paper --batch -x help").ok();
    for command in help.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next()) {
        assert_has(&page("debugger"), &format!("`{command}"));
    }
    let help = ["", "run", "inspect", "explore", "verify", "merge"]
        .map(|command| run(&format!("{command} --help")).ok())
        .concat();
    let options = help
        .split_whitespace()
        .filter(|word| word.starts_with("--") && !["--help", "--version"].contains(word));
    for option in options {
        assert_has(&page("command-line"), option.trim_end_matches([':', ';', ',', '`']));
    }
}
