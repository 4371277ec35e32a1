//! The windows of time over which the queue holds bounds on varying rates.
//!
//! Each kind with a varying rate has one window. A wide window means loose bounds and many rejected
//! candidates, and a narrow one means that the bounds are worked out often. So a window is halved
//! once its rejections have cost as much as new bounds would, and grows while they cost much less.

use super::ids::KindId;
use super::interval::Interval;
use super::kinds::{ReactionKinds, Timing};

/// Beyond this width an idle window grows faster than by doubling, so that a rate which has faded
/// is followed to the end of time in a few dozen windows.
const WIDE: f64 = 65536.0;

/// A window holds the times from `start` up to just before `end`. All its fields decide the
/// trajectory, so a snapshot stores them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub kind: KindId,
    pub start: f64,
    pub end: f64,
    /// The width that was asked for. The window is never narrower than one float.
    pub width: f64,
    pub rejections: u64,
    /// The number of rejections after which the window is halved.
    pub allowance: u64,
}

impl Window {
    /// The window at the start of a run. It holds a single time, so that the rate is checked there.
    pub fn first(kind: KindId, start: f64) -> Self {
        Self { kind, start, end: start.next_up(), width: 1.0, rejections: 0, allowance: 0 }
    }

    /// The window that follows this one at its end.
    pub fn next(self) -> Self {
        let growth = match self.rejections {
            0 if self.width > WIDE => self.width.sqrt(),
            few if 4 * few <= self.allowance => 2.0,
            _ => 1.0,
        };
        if self.end < f64::MAX { self.from(self.end, self.width * growth) } else { self.closed() }
    }

    /// The window that replaces this one at `time`, when its bounds are too loose.
    pub fn halved(self, time: f64) -> Self {
        self.from(self.nearest(time), self.width / 2.0)
    }

    /// The window of a kind that will never fire again.
    pub fn closed(self) -> Self {
        Self { start: f64::INFINITY, end: f64::INFINITY, ..self }
    }

    fn from(self, start: f64, width: f64) -> Self {
        let width = width.clamp(start.next_up() - start, f64::MAX);
        let end = (start + width).clamp(start.next_up(), f64::MAX);
        Self { start, end, width, rejections: 0, ..self }
    }

    /// The time in the window that is nearest to this one, which rounding may have put outside.
    pub fn nearest(self, time: f64) -> f64 {
        time.min(self.end.next_down()).max(self.start)
    }

    /// The floats that the window holds.
    pub fn times(self) -> Interval {
        let times = Interval { low: self.start, high: self.end.next_down() };
        if self.start < self.end { times } else { Interval::EMPTY }
    }
}

/// The window of each kind with a varying rate, in the order of the kinds.
#[derive(Clone, Debug)]
pub struct Windows(pub Vec<Window>);

impl Windows {
    pub fn new(kinds: &ReactionKinds) -> Self {
        let varying =
            kinds.all.iter().zip(0..).filter(|(kind, _)| kind.timing == Timing::VaryingRate);
        Self(varying.map(|(_, kind)| Window::first(kind, 0.0)).collect())
    }

    pub fn of(&self, kind: KindId) -> Option<Window> {
        self.position(kind).map(|at| self.0[at])
    }

    pub fn set(&mut self, window: Window) {
        self.position(window.kind).into_iter().for_each(|at| self.0[at] = window);
    }

    fn position(&self, kind: KindId) -> Option<usize> {
        self.0.binary_search_by_key(&kind, |window| window.kind).ok()
    }

    /// The window that ends first, unless all are closed.
    pub fn first_to_end(&self) -> Option<Window> {
        let open = self.0.iter().filter(|window| window.end < f64::INFINITY);
        open.min_by(|one, other| one.end.total_cmp(&other.end)).copied()
    }
}
