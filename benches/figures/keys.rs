//! The time from a key to the last byte of its frame, in the real binary.

use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::debugger::{number_before, open};
use crate::measure::{median, seconds};
use crate::terminal::Terminal;

const ROUNDS: usize = 5;
/// The small state shows how much of a figure is the terminal's and the machine's.
const STATES: [State; 4] = [
    ("tissue", 21_000, ["A / (1 + B)", "A"]),
    ("crowd", 21_000, ["A / (1 + B)", "A"]),
    ("adder", 50_000, ["P / size", "goal"]),
    ("crowd", 20, ["A / (1 + B)", "A"]),
];

/// A model, its number of cells, and two values of a cell for the views.
type State = (&'static str, u32, [&'static str; 2]);

/// The milliseconds of each press, by kind of key.
type Presses = [(&'static str, Vec<f64>); 15];

/// Presses keys and returns the time to the last output. It returns once the screen has been quiet for a while.
pub fn milliseconds(terminal: &mut Terminal, keys: &str) -> f64 {
    const QUIET: Duration = Duration::from_millis(400);
    let (began, mut last) = (Instant::now(), None);
    terminal.press(keys);
    while let Ok(bytes) = terminal.output.recv_timeout(QUIET) {
        last = Some(Instant::now());
        terminal.parser.process(&bytes);
    }
    last.map_or(f64::INFINITY, |last| (last - began).as_secs_f64() * 1e3)
}

/// Times each of some keys, which are separated by spaces.
fn each(terminal: &mut Terminal, keys: &str) -> Vec<f64> {
    keys.split(' ').map(|key| milliseconds(terminal, key)).collect()
}

pub fn wait_until_quiet(terminal: &mut Terminal) {
    milliseconds(terminal, "");
}

fn run_a_while(terminal: &mut Terminal, turn: u64) {
    terminal.press("c");
    sleep(Duration::from_millis(500 + 37 * turn));
    // Reading the frames that have piled up is no part of the next key's time.
    terminal.output.try_iter().for_each(|bytes| terminal.parser.process(&bytes));
    terminal.wait_for("Running");
}

/// Opens a view, times some keys, and closes it.
fn with_view(terminal: &mut Terminal, command: &str, keys: &str) -> Vec<f64> {
    milliseconds(terminal, &format!(":{command} per any\r"));
    let times = each(terminal, keys);
    milliseconds(terminal, "\x1b");
    times
}

fn press_all(terminal: &mut Terminal, [one, other]: [&str; 2]) -> Presses {
    // The first presses are made with the list of species, whatever the model's default is.
    milliseconds(terminal, "gg\t");
    let moving = each(terminal, "\t \x1b[B \t \x1b[6~ \t \x1b[B \t \x1b[B o o o o");
    let [step, mut back, phase, phase_back] =
        ["n n n", "b b b", "s s s s s s s s", "b b b"].map(|keys| each(terminal, keys));
    back.extend(phase_back);
    let (mut pause, mut at_once) = (Vec::new(), Vec::new());
    for turn in 0..4 {
        run_a_while(terminal, turn);
        let paused = seconds(|| {
            terminal.press(" ");
            terminal.wait_for("Paused");
        });
        pause.push(1e3 * paused);
        wait_until_quiet(terminal);
        back.push(milliseconds(terminal, "b"));
        run_a_while(terminal, turn);
        at_once.push(milliseconds(terminal, " b"));
    }
    // In Compartments, the first `h` folds a cell or goes to one.
    let arrangements = ["o n o n o n o", "g n g", "/ A \r n \x1b", "\x1b[Z \x1b[6~ h h n"];
    let [sorted, grouped, filtered, folded] = arrangements.map(|keys| each(terminal, keys));
    milliseconds(terminal, "\x1b[C");
    let histogram = with_view(terminal, &format!("histogram {one}"), "n n b s s");
    let scatter = with_view(terminal, &format!("scatter {one}, {other}"), "n n b s s");
    let cells = with_view(terminal, &format!("cells {one}, {other}"), "n \x1b[6~ o n b s s o n");
    // Recording the lineage takes a replay, which may be silent for longer than a key is.
    terminal.press("T");
    terminal.wait_for("living.");
    wait_until_quiet(terminal);
    let lineage = each(terminal, "n n n \x1b[B b s s n");
    milliseconds(terminal, "\x1b");
    let screen = terminal.parser.screen().contents();
    let is_name = |word: &&str| word.strip_prefix('x').is_some_and(|it| it.parse::<u64>().is_ok());
    // Some of the names on the screen belong to species that the last step removed.
    assert!(screen.split_whitespace().filter(is_name).any(|name| {
        milliseconds(terminal, &format!(":follow {name}\r"));
        terminal.parser.screen().contents().contains("following")
    }));
    let following = each(terminal, "n n b b s s n");
    [
        ("choosing and sorting", moving),
        ("step", step),
        ("phase", phase),
        ("back", back),
        ("pausing a run", pause),
        ("pausing and back at once", at_once),
        ("with steps while sorted", sorted),
        ("grouped", grouped),
        ("filtered", filtered),
        ("folded", folded),
        ("with a histogram", histogram),
        ("with a scatter plot", scatter),
        ("with a table of cells", cells),
        ("with a family tree", lineage),
        ("following a cell", following),
    ]
}

/// A press that is slow in itself is slow in every round. One that the machine held up is not.
fn report(rounds: &[Presses]) {
    let most = |times: &[f64]| times.iter().copied().fold(0.0, f64::max);
    for (kind, (name, presses)) in rounds[0].iter().enumerate() {
        let times = |press| rounds.iter().map(move |round| round[kind].1[press]);
        let medians: Vec<_> = (0..presses.len()).map(|it| median(times(it).collect())).collect();
        let all: Vec<_> = (0..presses.len()).flat_map(times).collect();
        let late = all.iter().filter(|&&time| time > 16.0).count();
        println!(
            "  {name}: the slowest press {:.1} ms; the worst once {:.1} ms; {late} of {} over 16 ms",
            most(&medians),
            most(&all),
            all.len()
        );
    }
}

pub fn keys() {
    let mut results = STATES.map(|_| (0, Vec::new()));
    for _ in 0..ROUNDS {
        for ((model, cells, values), (species, rounds)) in STATES.into_iter().zip(&mut results) {
            let mut terminal = open(&[model, "--set", &format!("cells={cells}")], 3_000_000);
            *species = number_before(" species", &terminal.wait_for("Environment"));
            rounds.push(press_all(&mut terminal, values));
        }
    }
    for ((model, ..), (species, rounds)) in STATES.into_iter().zip(results) {
        println!("{model}, {species} species");
        report(&rounds);
    }
}
