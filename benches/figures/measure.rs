//! Measuring time and memory on a noisy machine.

use std::process::{Command, Stdio};
use std::time::Instant;

use branescope::{Model, Options, Sharing, Simulation};

pub const BINARY: &str = env!("CARGO_BIN_EXE_branescope");
pub const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");
pub const CHILD_FLAG: &str = "--child";
pub const MODES: [(&str, Sharing); 3] =
    [("flat", Sharing::Flat), ("cow", Sharing::Cow), ("norm", Sharing::Norm)];
const ROUNDS: usize = 7;
const TURNS: u64 = 20;

pub fn seconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    began.elapsed().as_secs_f64()
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Takes two measurements in turn, so that noise hits both, and returns the round with the median ratio.
pub fn median_round(rounds: usize, mut round: impl FnMut() -> (f64, f64)) -> (f64, f64) {
    let mut rounds: Vec<_> = (0..rounds).map(|_| round()).collect();
    rounds.sort_by(|one, other| (one.0 / one.1).total_cmp(&(other.0 / other.1)));
    rounds[rounds.len() / 2]
}

/// A simulation that can be stepped, which is either ours or a peer's.
pub trait Stepper: Clone {
    fn advance(&mut self, steps: u64);
}

impl Stepper for Simulation {
    fn advance(&mut self, steps: u64) {
        advance(self, steps);
    }
}

/// Steps a simulation one call at a time, as a program that looks at every state would.
#[derive(Clone)]
pub struct OneByOne(pub Simulation);

impl Stepper for OneByOne {
    fn advance(&mut self, steps: u64) {
        (0..steps).for_each(|_| assert!(self.0.step().unwrap()));
    }
}

/// Returns the nanoseconds that a step of each takes, over the given numbers of steps. The two also
/// take turns within a round, because a noisy spell may be shorter than a round.
pub fn race(one: (&impl Stepper, u64), other: (&impl Stepper, u64)) -> (f64, f64) {
    median_round(ROUNDS, || {
        let (mut first, mut second, mut spent) = (one.0.clone(), other.0.clone(), (0.0, 0.0));
        for _ in 0..TURNS {
            spent.0 += seconds(|| first.advance(one.1 / TURNS));
            spent.1 += seconds(|| second.advance(other.1 / TURNS));
        }
        (spent.0 * 1e9 / one.1 as f64, spent.1 * 1e9 / other.1 as f64)
    })
}

pub fn model(name: &str, cells: Option<f64>) -> Model {
    let model = Model::open(name).unwrap();
    cells.map_or(model.clone(), |cells| model.with("cells", cells).unwrap())
}

pub fn advance(simulation: &mut Simulation, steps: u64) {
    assert!(simulation.advance(steps).unwrap());
}

/// Runs the real binary, with its output discarded.
pub fn command_seconds(arguments: &str) -> f64 {
    let mut command = Command::new(BINARY);
    command.args(arguments.split(' ')).stdout(Stdio::null()).stderr(Stdio::null());
    seconds(|| assert!(command.status().unwrap().success()))
}

/// The peak resident memory of a process, or NaN where there is no /proc.
pub fn peak_megabytes(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let kilobytes = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok()
    });
    kilobytes.unwrap_or(f64::NAN) * 1024.0 / 1e6
}

pub struct Footprint {
    pub species: f64,
    pub reactions: f64,
    pub seconds: f64,
    pub megabytes: f64,
}

/// Loads a model and runs it in a process of its own, so that the memory is that run's alone.
/// Returns `None` if the model is past a limit.
pub fn footprint(name: &str, cells: Option<f64>, mode: &str, steps: u64) -> Option<Footprint> {
    let cells = cells.map(|cells| cells.to_string()).unwrap_or_default();
    let arguments = [CHILD_FLAG, name, &cells, mode, &steps.to_string()];
    let output = Command::new(std::env::current_exe().unwrap()).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let numbers: Vec<f64> = String::from_utf8_lossy(&output.stdout)
        .split_whitespace()
        .map(|it| it.parse().unwrap())
        .collect();
    let [species, reactions, seconds, megabytes] = numbers[..] else { return None };
    Some(Footprint { species, reactions, seconds, megabytes })
}

pub fn child(job: &[String]) {
    let [name, cells, mode, steps] = job else { panic!("a job has four parts") };
    let (_, sharing) = MODES.into_iter().find(|(word, _)| word == mode).unwrap();
    let began = Instant::now();
    if let Ok(mut simulation) =
        Simulation::new(&model(name, cells.parse().ok()), Options::seeded(1).sharing(sharing))
    {
        advance(&mut simulation, steps.parse().unwrap());
        let (seconds, megabytes) =
            (began.elapsed().as_secs_f64(), peak_megabytes(std::process::id()));
        println!("{} {} {seconds} {megabytes}", simulation.species(), simulation.reactions());
    }
}
