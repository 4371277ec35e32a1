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

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !matches!(c, '-' | '_'), "")
    };
    let mut anchors = 0;
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|it| Some(it.split_once(')')?.0));
        for link in links.filter(|it| !it.contains("://")) {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{link} in {page:?}");
            if !wanted.is_empty() {
                let target = std::fs::read_to_string(target).unwrap();
                let mut headings = target.lines().filter(|line| line.starts_with('#'));
                assert!(headings.any(|it| anchor(it) == wanted), "{link} in {page:?}");
                anchors += 1;
            }
        }
    }
    assert!(anchors > 20);
}

/// The code in a file or a folder, without its tests.
fn code_in(path: &std::path::Path) -> String {
    if path.file_stem().is_some_and(|it| it == "tests") {
        String::new()
    } else if path.is_dir() {
        path.read_dir().unwrap().map(|entry| code_in(&entry.unwrap().path())).collect()
    } else {
        let text = std::fs::read_to_string(path).unwrap();
        text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned()
    }
}

#[test]
fn each_module_imports_only_from_the_rows_below_it() {
    let page = std::fs::read_to_string(in_project("docs/architecture.md")).unwrap();
    let table = page.lines().skip_while(|it| !it.starts_with("| module")).skip(2);
    let rows: Vec<Vec<_>> = table
        .map_while(|row| Some(row.split('|').nth(1)?.split('`').skip(1).step_by(2).collect()))
        .collect();
    let row_of = |module: &str| rows.iter().position(|row| row.contains(&module));
    for entry in in_project("src").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        if ["lib", "main", "testing"].contains(&module) {
            continue;
        }
        let own = row_of(module).unwrap_or_else(|| panic!("`{module}` is not in the table"));
        for import in code_in(&path).split("crate::").skip(1) {
            let other = import.split(|c: char| !c.is_alphanumeric()).next().unwrap();
            let is_below = row_of(other).is_none_or(|row| row > own || row + 1 == rows.len());
            assert!(is_below || other == module, "`{module}` imports `{other}`");
        }
    }
}
