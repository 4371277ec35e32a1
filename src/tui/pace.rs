//! Tracks whether `continue` or `reverse` is under way, and at what speed. A run advances in
//! slices, with one frame after each.

use std::time::{Duration, Instant};

use crate::debug::{Debugger, Direction, OnProgress, Reason};
use crate::text::counted;

/// The speeds to choose from, in steps per second. One past the last means full speed.
const SPEEDS: [u32; 8] = [1, 3, 10, 30, 100, 1000, 10_000, 100_000];
const MAX_SLICES_A_SECOND: u32 = 30;
/// How many steps a backward run at full speed searches for a breakpoint between two frames.
const BACKWARD_SLICE: u64 = 1 << 16;

#[derive(Clone, Copy)]
pub struct Run {
    pub direction: Direction,
    /// The time at which the next slice is due.
    pub next_slice: Instant,
    /// Whether the run has yet to take its first slice.
    pub is_new: bool,
}

pub struct Pace {
    pub run: Option<Run>,
    /// An index into [`SPEEDS`].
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

    /// Takes one frame's worth of steps. If the run stops, this ends it and returns the reason.
    pub fn slice(
        &mut self,
        debugger: &mut Debugger,
        on_progress: OnProgress<'_>,
    ) -> Option<Reason> {
        let direction = self.run?.direction;
        let (steps, length) = match SPEEDS.get(self.speed) {
            Some(&speed) => {
                let steps = speed.div_ceil(MAX_SLICES_A_SECOND);
                (steps.into(), Duration::from_secs(steps.into()) / speed)
            }
            None if direction == Direction::Backward && debugger.breakpoints.any_enabled() => {
                (BACKWARD_SLICE, Duration::ZERO)
            }
            None => (u64::MAX, Duration::ZERO),
        };
        let next_slice = Instant::now() + length;
        let reason = debugger.run(direction, steps, on_progress);
        self.run = reason.is_none().then_some(Run { direction, next_slice, is_new: false });
        reason
    }

    pub fn change_speed(&mut self, change: isize) {
        self.speed = self.speed.saturating_add_signed(change).min(SPEEDS.len());
    }

    /// Returns the speed in words.
    pub fn speed(&self) -> String {
        SPEEDS
            .get(self.speed)
            .map_or("full speed".to_owned(), |speed| format!("{} a second", counted(speed, "step")))
    }
}
