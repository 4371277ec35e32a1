//! Tests the warning about a run that would take hours.

use std::io::{BufRead, BufReader};

use crate::harness::{Folder, assert_has};
use crate::sbml::isomers;

#[test]
fn an_endless_wait_is_announced_with_what_to_change() {
    let folder = Folder::new();
    folder.write("m.xml", isomers("1"));
    // No machine is fast enough to finish these, so the warning comes whatever the speed is.
    let cases = [
        ("run m.xml --scale 1e15 --until 1e6", "a smaller --scale"),
        ("run vilar --until 1e-3 --runs 1e15 --threads 1", "use fewer --runs"),
        ("inspect vilar --steps 1e18", "use fewer --steps"),
    ];
    let children = cases.map(|(line, _)| folder.command(line).spawn().unwrap());
    let warnings = children.map(|mut child| {
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        let warning = lines.find(|line| line.starts_with("warning"));
        child.kill().unwrap();
        child.wait().unwrap();
        warning.unwrap_or_default()
    });
    for (warning, (_, change)) in warnings.iter().zip(cases) {
        assert_has(warning, " years");
        assert_has(warning, change);
    }
}
