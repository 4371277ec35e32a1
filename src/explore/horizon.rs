//! Widens the part of a chain that is solved, for the questions that mention no time.
//!
//! The states near the start often decide the answer, even in an endless chain. So the chain is
//! solved up to a horizon, which grows fourfold until the answer is known. Finding states is cheaper
//! than solving for them, so the search runs ahead of the horizon. It may show that the chain is
//! finite, or that the graph alone gives the answer.

use super::progress::Pulse;
use super::space::Space;
use crate::error::Result;
use crate::text::counted;

const FIRST: usize = 1000;
/// The search runs ahead by this factor, but to no more than this many transitions.
const LOOK_AHEAD: usize = 16;
const MOST_EDGES_AHEAD: usize = 8_000_000;
/// A search may stop for lack of progress once it has found one in so many of the states allowed.
const EARLY_STOP: usize = 20;

#[derive(Clone, Copy)]
pub struct Horizon {
    /// The states before this one are solved.
    pub end: usize,
}

impl Horizon {
    /// The first horizon is near enough to be solved without looking ahead.
    pub const NEAREST: Self = Self { end: FIRST };
    pub const FARTHEST: Self = Self { end: usize::MAX };

    pub fn widened(self) -> Self {
        Self { end: self.end.saturating_mul(4) }
    }

    /// Expands the states before the horizon, and some more.
    pub fn search(self, space: &mut Space, pulse: Pulse<'_>) -> Result<()> {
        let ahead = if self.end > FIRST { self.end.saturating_mul(LOOK_AHEAD) } else { 0 };
        while (space.frontier() < self.end
            || (space.frontier() < ahead && space.edge_count() < MOST_EDGES_AHEAD))
            && space.expand_next(pulse)?.is_some()
        {}
        Ok(())
    }

    /// Whether a wider horizon would hold no more states.
    pub fn is_last(self, space: &Space) -> bool {
        space.is_expanded() && self.end >= space.frontier()
    }
}

/// Notices when the chance of reaching the goal before the horizon no longer grows with it.
#[derive(Default)]
pub struct Plateau {
    /// The chance, and the first horizon at which it had that value.
    since: Option<(f64, usize)>,
}

impl Plateau {
    /// Takes the chance for a new horizon. If it is time to stop, returns an account of why.
    pub fn check(&mut self, chance: f64, horizon: Horizon, space: &Space) -> Option<String> {
        self.since = self.since.filter(|&(earlier, _)| chance <= earlier * (1.0 + 1e-11));
        let (_, since) = *self.since.get_or_insert((chance, horizon.end));
        // A chance of 0 has not begun to move, and a chain that is known to end is solved to its end.
        let may_stop = chance > 0.0 && !space.is_expanded();
        let is_far_enough = space.states() * EARLY_STOP >= space.most_states();
        (may_stop && is_far_enough && horizon.end / 16 >= since).then(|| {
            format!(
                "the lower bound did not move between the nearest {since} and {} states, so the \
                 search stopped at {}; the runs that get further may or may not come back \
                 (a higher --max-states looks further)",
                horizon.end,
                counted(space.states(), "state"),
            )
        })
    }
}
