//! The `compare` command. It repeats the paper's argument on the loaded model, by measuring how
//! many species and reactions each sharing mode has to hold.

use crate::debug::history::interrupted;
use crate::debug::{Line, OnProgress, Page, Progress};
use crate::error::Result;
use crate::limits::Limit;
use crate::machine::{Halt, Sharing};
use crate::sim::Start;

const DEFAULT_STEPS: u64 = 1000;
/// Each run is sampled about this many times.
const POINTS: u64 = 200;

#[derive(Clone, Debug)]
pub struct Comparison(pub Vec<ModeRun>);

/// The measurements of a run in one sharing mode.
#[derive(Clone, Debug)]
pub struct ModeRun {
    pub sharing: Sharing,
    /// The samples. Each has the step, the number of species and the number of single reactions.
    pub points: Vec<[u64; 3]>,
    /// Why the run was not tried or did not reach its end, if so.
    pub obstacle: Option<String>,
}

pub fn compare(
    start: &Start,
    steps: Option<u64>,
    on_progress: OnProgress<'_>,
) -> Result<Comparison> {
    let mut measure_mode = |sharing| {
        measure(&Start { sharing, ..start.clone() }, steps.unwrap_or(DEFAULT_STEPS), on_progress)
    };
    Sharing::ALL.into_iter().map(&mut measure_mode).collect::<Result<_>>().map(Comparison)
}

fn measure(start: &Start, steps: u64, on_progress: OnProgress<'_>) -> Result<ModeRun> {
    let mut run = ModeRun { sharing: start.sharing, points: Vec::new(), obstacle: None };
    if start.check_size().is_err() {
        let limit = Limit::Species(start.max_species);
        run.obstacle =
            Some(format!("not tried: it starts with {} species, {limit}", start.species()));
        return Ok(run);
    }
    let mut trajectory = start.begin()?;
    let mut halt = None;
    loop {
        let machine = &trajectory.machine;
        run.points.push([
            machine.steps(),
            machine.tree().species() as u64,
            machine.reaction_count(),
        ]);
        if machine.steps() >= steps || halt.is_some() {
            break;
        }
        // Counting the reactions visits every species, so a large state is sampled less often.
        let stride = (steps / POINTS).max(machine.tree().species() as u64 / 20_000).max(1);
        for _ in 0..stride.min(steps - machine.steps()) {
            halt = trajectory.step().err();
            if !on_progress(Progress::Step(trajectory.steps())) {
                return Err(interrupted());
            }
            if halt.is_some() {
                break;
            }
        }
    }
    run.obstacle =
        halt.filter(|halt| *halt != Halt::NoReaction).map(|halt| format!("stopped: {halt}"));
    Ok(run)
}

impl Comparison {
    pub fn page(&self) -> Page {
        let row = |run: &ModeRun| {
            let (first, last) = (run.points.first()?, run.points.last()?);
            let summary = |at: usize| {
                let peak = run.points.iter().map(|point| point[at]).max().unwrap_or(0);
                format!("{} / {peak} / {}", first[at], last[at])
            };
            Some([run.sharing.word().to_owned(), last[0].to_string(), summary(1), summary(2)])
        };
        let header =
            ["mode", "steps", "species: first / peak / last", "reactions: first / peak / last"];
        let rows: Vec<_> =
            [header.map(str::to_owned)].into_iter().chain(self.0.iter().filter_map(row)).collect();
        let mut page = Page::table("Compare", &rows);
        let obstacle = |run: &ModeRun| {
            Some(Line::from(format!("{} {}", run.sharing.word(), run.obstacle.as_ref()?)))
        };
        page.lines.extend(self.0.iter().filter_map(obstacle));
        page
    }
}
