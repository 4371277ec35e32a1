//! The real binary, timed from outside as a user meets it.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use portable_pty::CommandBuilder;

use crate::keys::{milliseconds, wait_until_quiet};
use crate::measure::{BINARY, SCRATCH, command_seconds, median, peak_megabytes, seconds};
use crate::terminal::Terminal;

pub fn open(arguments: &[&str], step: u64) -> Terminal {
    let mut command = CommandBuilder::new(BINARY);
    command.args(arguments.iter().chain(&["--seed", "1", "-x", &format!("step {step}")]));
    command.cwd(SCRATCH);
    let mut terminal = Terminal::open(command, 160, 48);
    terminal.wait_for(&format!(" step {step}  t "));
    terminal
}

pub fn number_before(word: &str, screen: &str) -> u64 {
    screen.split_once(word).unwrap().0.split_whitespace().last().unwrap().parse().unwrap()
}

pub fn running() {
    for arguments in ["vilar", "traffic", "tissue"] {
        let ratio = |_| {
            let mut terminal = open(&[arguments], 0);
            let mut screen = String::new();
            let on_screen = seconds(|| {
                terminal.press("c");
                sleep(Duration::from_secs(1));
                terminal.press(" ");
                screen = terminal.wait_for("Paused");
            });
            drop(terminal);
            on_screen
                / command_seconds(&format!(
                    "run {arguments} --seed 1 --steps {}",
                    number_before("  t ", &screen)
                ))
        };
        println!(
            "{arguments}: on screen with history, {:.2} times the time of `run`",
            median((0..15).map(ratio).collect())
        );
    }
}

pub fn jumps() {
    const STEPS: u64 = 5_000_000;
    let mut command = Command::new(BINARY);
    command.args([
        "traffic",
        "--seed",
        "1",
        "--batch",
        "-x",
        "step 0",
        "-x",
        &format!("step {STEPS}"),
    ]);
    // A large odd stride scatters the targets over the history.
    for target in (1..=500).map(|index| index * 3_090_169 % STEPS) {
        command.args(["-x", &format!("goto {target}")]);
    }
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let arrivals: Vec<_> =
        BufReader::new(child.stdout.take().unwrap()).lines().map(|_| Instant::now()).collect();
    assert!(child.wait().unwrap().success());
    let mut durations: Vec<_> =
        arrivals.array_windows().map(|[from, to]| (*to - *from).as_secs_f64()).collect();
    let run = durations.remove(0);
    let (worst, typical) = (durations.iter().copied().fold(0.0, f64::max), median(durations));
    println!(
        "traffic, 5 million steps in {run:.2} s: a jump takes {:.3}% of that, at worst {:.3}%",
        100.0 * typical / run,
        100.0 * worst / run
    );
}

pub fn history() {
    let mut terminal = open(&["traffic"], 100_000_000);
    let megabytes = peak_megabytes(terminal.child.process_id().unwrap());
    wait_until_quiet(&mut terminal);
    let jump = milliseconds(&mut terminal, ":goto 1234567\r");
    println!(
        "traffic after 10^8 steps: {megabytes:.0} MB for the whole process; a jump to step 1234567 takes {jump:.0} ms"
    );
}
