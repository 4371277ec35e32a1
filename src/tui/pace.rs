//! Whether the run is under way, and how fast it goes.

use std::time::{Duration, Instant};

use crate::debug::{Debugger, Direction, Pulse, Reason};
use crate::text::counted;

/// Steps a second. After the last comes full speed.
const SPEEDS: [u32; 8] = [1, 3, 10, 30, 100, 1000, 10_000, 100_000];
const MOST_SLICES_A_SECOND: u32 = 30;
/// At full speed, so many steps are searched for a breakpoint between two frames.
const BACKWARD_SLICE: u64 = 1 << 16;

#[derive(Clone, Copy)]
pub struct Run {
    pub direction: Direction,
    pub next_slice: Instant,
    /// Whether the run has yet to take its first slice.
    pub is_new: bool,
}

pub struct Pace {
    pub run: Option<Run>,
    speed: usize,
}

impl Default for Pace {
    fn default() -> Self {
        Self { run: None, speed: SPEEDS.len() }
    }
}

impl Pace {
    pub fn start(&mut self, direction: Direction) {
        self.run = Some(Run { direction, next_slice: Instant::now(), is_new: true });
    }

    /// Runs on for as long as one frame should show. A reason ends the run.
    pub fn slice(&mut self, debugger: &mut Debugger, pulse: Pulse<'_>) -> Option<Reason> {
        let direction = self.run?.direction;
        let (steps, length) = match SPEEDS.get(self.speed) {
            Some(&speed) => {
                let steps = speed.div_ceil(MOST_SLICES_A_SECOND);
                (steps.into(), Duration::from_secs(steps.into()) / speed)
            }
            None if direction == Direction::Backward && debugger.breakpoints.any_enabled() => {
                (BACKWARD_SLICE, Duration::ZERO)
            }
            None => (u64::MAX, Duration::ZERO),
        };
        let next_slice = Instant::now() + length;
        let reason = debugger.run(direction, steps, pulse);
        self.run = reason.is_none().then_some(Run { direction, next_slice, is_new: false });
        reason
    }

    pub fn change_speed(&mut self, change: isize) {
        self.speed = self.speed.saturating_add_signed(change).min(SPEEDS.len());
    }

    pub fn speed(&self) -> String {
        SPEEDS
            .get(self.speed)
            .map_or("full speed".to_owned(), |speed| format!("{} a second", counted(speed, "step")))
    }
}
