//! What a lineage costs in time and memory, in the real binary.

use std::io::Read;
use std::process::{Command, Stdio};

use crate::measure::{BINARY, SCRATCH, command_seconds, footprint, median_round, peak_megabytes};

/// Identical cells, which stay one species. Every step begins or ends cells of the lineage.
const TURNOVER: &str = "param death = 0
    rule divide: @cell[$x] -> 2 * @cell[$x] at 1
    rule die: @cell[$x] -> 0 at death
    init 1000 * @cell[]";

pub fn costs() {
    let turnover = format!("{SCRATCH}/turnover.brane");
    std::fs::write(&turnover, TURNOVER).unwrap();
    for (model, steps, query) in [
        ("colony", 3_000_000, "P\tper\t@cell"),
        ("adder", 3_000_000, "size\tper\t@cell"),
        ("tissue", 3_000_000, "any"),
        ("stem", 3_000_000, "any"),
        (&turnover, 990_000, "@cell"),
    ] {
        let run = format!("run {model} --seed 1 --steps {steps} --engine plain");
        // With the plot on standard output no rows are printed, so this times the recording.
        let recorded = format!("{run} --lineage {query} --plot -");
        let (with, without) =
            median_round(5, || (command_seconds(&recorded), command_seconds(&run)));
        println!("{model}: {:.2} times a run of the plain engine", with / without);
    }

    let (megabytes, cells) =
        memory(&[&turnover, "--set", "death=0.9", "--until", "99", "--lineage", "@cell"]);
    println!("turnover, up to the limit: {cells} cells of {:.0} bytes", megabytes * 1e6 / cells);
    let query = "size, P per @cell";
    let (megabytes, cells) =
        memory(&["adder", "--set", "cells=2e5", "--steps", "1e6", "--lineage", query]);
    let machine = footprint("adder", Some(2e5), "norm", 1_000_000).unwrap().megabytes;
    println!("adder, {query}: {cells} cells of {:.0} bytes", (megabytes - machine) * 1e6 / cells);
}

/// The peak memory of a run when it begins to print, and the number of its rows.
fn memory(arguments: &[&str]) -> (f64, f64) {
    let mut command = Command::new(BINARY);
    command
        .args(["run", "--seed", "1"])
        .args(arguments)
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    let (mut output, mut buffer) = (child.stdout.take().unwrap(), vec![0; 1 << 16]);
    output.read_exact(&mut buffer[..1]).unwrap();
    let (megabytes, mut lines) = (peak_megabytes(child.id()), 0);
    while let length @ 1.. = output.read(&mut buffer).unwrap() {
        lines += buffer[..length].iter().filter(|&&byte| byte == b'\n').count();
    }
    child.wait().unwrap();
    (megabytes, (lines - 1) as f64)
}
