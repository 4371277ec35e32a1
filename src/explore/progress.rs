//! Reports how far a computation has come, and lets the caller interrupt it.

use std::fmt;
use std::time::Instant;

use crate::error::{Result, fail};
use crate::text::counted;

/// A progress callback, which long work calls often. It returns false to interrupt the work.
pub type OnProgress<'a> = &'a mut dyn FnMut(Progress) -> bool;

/// The callback of a numerical routine. It receives the share of the work that is done, and fails
/// if the work is to end.
pub type OnShare<'a> = &'a mut dyn FnMut(f64) -> Result<()>;

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// The number of states that have been found.
    pub states: usize,
    pub stage: Stage,
    /// The seconds that this stage is expected to go on for. For a search, whose end cannot be
    /// foreseen, it is the time until the limit on states would be reached.
    pub seconds_left: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Searching,
    Solving,
    /// Expressions are being evaluated in the states.
    Measuring,
}

/// Turns the share of a stage that is done into a forecast. The clock decides nothing else, so no
/// result depends on the speed of the computer.
#[derive(Clone, Copy)]
pub struct Stopwatch {
    stage: Stage,
    began: Instant,
}

impl Stopwatch {
    pub fn start(stage: Stage) -> Self {
        Self { stage, began: Instant::now() }
    }

    pub fn report(&self, states: usize, share: f64, on_progress: OnProgress<'_>) -> Result<()> {
        let left = self.began.elapsed().as_secs_f64() * (1.0 / share - 1.0).max(0.0);
        let seconds_left = left.is_finite().then_some(left);
        if !on_progress(Progress { states, stage: self.stage, seconds_left }) {
            fail!("interrupted after {}", counted(states, "state"));
        }
        Ok(())
    }
}

/// Starts a stage of solving, and returns its callback.
pub fn solving(states: usize, on_progress: OnProgress<'_>) -> impl FnMut(f64) -> Result<()> {
    let stopwatch = Stopwatch::start(Stage::Solving);
    move |share| stopwatch.report(states, share, on_progress)
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (verb, qualifier) = match self.stage {
            Stage::Searching => ("found", "up to"),
            Stage::Solving => ("solving", "about"),
            Stage::Measuring => ("measuring", "about"),
        };
        write!(f, "{verb} {}", counted(self.states, "state"))?;
        match self.seconds_left {
            None => Ok(()),
            Some(left @ ..100.0) => write!(f, ", {qualifier} {} s left", left.ceil().max(1.0)),
            Some(left @ ..6000.0) => write!(f, ", {qualifier} {:.0} min left", left / 60.0),
            Some(_) => f.write_str(", hours left"),
        }
    }
}
