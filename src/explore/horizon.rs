//! Widens the part of a chain that is solved, for the questions that mention no time.
//!
//! The states near the start often decide the answer, even in an endless chain. So the chain is
//! solved up to a horizon, which grows fourfold until the answer is known. Finding states is cheaper
//! than solving for them, so the search runs ahead of the horizon. It may show that the chain is
//! finite, or that the graph alone gives the answer.

use super::progress::OnProgress;
use super::space::Space;
use crate::error::Result;
use crate::text::counted;

const FIRST: usize = 1000;
/// The search runs ahead by this factor, but to no more than this many transitions.
const LOOK_AHEAD: usize = 16;
const MOST_EDGES_AHEAD: usize = 8_000_000;
/// A search may stop for lack of progress once it has found one in so many of the states allowed.
const EARLY_STOP: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Horizon {
    /// The number of states nearest to the start that are solved.
    pub states: usize,
}

impl Horizon {
    /// The first horizon is near enough to be solved without looking ahead.
    pub const NEAREST: Self = Self { states: FIRST };
    pub const FARTHEST: Self = Self { states: usize::MAX };

    /// The first horizon for a question whose answer may hang on a far state, however well the near
    /// ones seem to settle it. It leaves room for a wider one, to compare it with.
    pub fn cautious(space: &Space) -> Self {
        Self { states: (4 * FIRST).min(space.most_states().div_ceil(4)) }
    }

    pub fn widened(self) -> Self {
        Self { states: self.states.saturating_mul(4) }
    }

    pub fn holds(self, state: usize) -> bool {
        state <= self.states
    }

    /// Expands the states within the horizon, and some more.
    pub fn search(self, space: &mut Space, on_progress: OnProgress<'_>) -> Result<()> {
        let ahead = if self == Self::NEAREST { 0 } else { self.states.saturating_mul(LOOK_AHEAD) };
        while (self.holds(space.frontier())
            || (space.frontier() <= ahead && space.edge_count() < MOST_EDGES_AHEAD))
            && space.expand_next(on_progress)?.is_some()
        {}
        Ok(())
    }

    /// Whether a wider horizon would hold no more states.
    pub fn is_last(self, space: &Space) -> bool {
        space.is_expanded() && self.holds(space.states())
    }
}

/// Notices when the chance of reaching the goal within the horizon no longer grows with it.
#[derive(Default)]
pub struct Plateau {
    /// The chance, and the first horizon at which it had that value.
    since: Option<(f64, usize)>,
}

impl Plateau {
    /// Takes the chance for a new horizon. If it is time to stop, returns an account of why.
    pub fn check(&mut self, chance: f64, horizon: Horizon, space: &Space) -> Option<String> {
        self.since = self.since.filter(|&(earlier, _)| chance <= earlier * (1.0 + 1e-11));
        let (_, since) = *self.since.get_or_insert((chance, horizon.states));
        // A chance of 0 has not begun to move, and a chain that is known to end is solved to its end.
        let may_stop = chance > 0.0 && !space.is_expanded();
        let is_far_enough = space.states() * EARLY_STOP >= space.most_states();
        (may_stop && is_far_enough && horizon.states / 16 >= since).then(|| {
            format!(
                "the lower bound did not move between the nearest {since} and {} states, so the \
                 search stopped at {}; the runs that get further may or may not come back \
                 (a higher --max-states looks further)",
                horizon.states,
                counted(space.states(), "state"),
            )
        })
    }
}
