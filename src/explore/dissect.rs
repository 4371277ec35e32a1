//! Plans an elimination by nested dissection, so that it adds few transitions.
//!
//! A level of a breadth-first search separates the states before it from those after it. Both sides
//! are dissected in the same way, and the separator is eliminated after them.

use std::ops::Range;

use super::progress::OnShare;
use super::subchain::Subchain;
use crate::error::Result;

/// A part with at most this many states is not dissected any further.
const SMALL_PART: usize = 8;
/// Progress is reported for each part with more states than this.
const LARGE_PART: usize = 1000;
/// The factors may hold this many numbers, which take 640 MB.
const MOST_ENTRIES: f64 = 8e7;
/// The work of one multiplication while factoring and while solving. The unit of work is the time
/// that uniformisation takes for a transition, which is about a nanosecond.
const FACTOR_WORK: f64 = 0.25;
const SOLVE_WORK: f64 = 0.5;
/// Limits on the work of an elimination: about a second, and about half a minute.
pub const QUICK: f64 = 1e9;
pub const PATIENT: f64 = 3e10;

/// States that are eliminated together, in one dense matrix. All are given by their ranks.
pub struct Block {
    pub pivots: Range<usize>,
    /// The later states to which the pivots are joined by then, in order.
    pub border: Vec<u32>,
    /// The block that takes over the transitions among the border.
    pub parent: Option<usize>,
}

impl Block {
    pub fn size(&self) -> usize {
        self.pivots.len() + self.border.len()
    }

    pub fn entries(&self) -> usize {
        self.size().pow(2) - self.border.len().pow(2)
    }

    pub fn work(&self) -> f64 {
        let [size, border] = [self.size(), self.border.len()].map(|it| it as f64);
        FACTOR_WORK * (size.powi(3) - border.powi(3)) / 3.0 + 3.0 * size * size + 200.0
    }
}

pub struct EliminationPlan {
    /// The states in the order of their elimination, and the rank of each state in that order.
    pub order: Vec<u32>,
    pub ranks: Vec<u32>,
    pub blocks: Vec<Block>,
    /// The work of factoring, and of one solution with the factors.
    pub factor_work: f64,
    pub solve_work: f64,
}

impl EliminationPlan {
    /// Returns `None` if factoring would take more than `most_work`, or too much memory.
    pub fn new(chain: &Subchain, most_work: f64, on_share: OnShare<'_>) -> Result<Option<Self>> {
        let Some(groups) = dissect(chain, most_work, on_share)? else { return Ok(None) };
        let (mut order, mut block_of, mut blocks) = (Vec::new(), Vec::new(), Vec::new());
        for group in groups.into_iter().rev() {
            let pivots = order.len()..order.len() + group.len();
            order.extend(group);
            block_of.resize(order.len(), blocks.len() as u32);
            blocks.push(Block { pivots, border: Vec::new(), parent: None });
        }
        let mut ranks = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&state, rank)| ranks[state as usize] = rank);

        let (mut factor_work, mut entries) = (0.0, 0.0);
        for at in 0..blocks.len() {
            let (block, later) = blocks[at..].split_at_mut(1);
            let block = &mut block[0];
            for &state in &order[block.pivots.clone()] {
                block.border.extend(chain.neighbours(state as usize).map(|it| ranks[it]));
            }
            block.border.retain(|&rank| rank as usize >= block.pivots.end);
            block.border.sort_unstable();
            block.border.dedup();
            block.border.shrink_to_fit();
            block.parent = block.border.first().map(|&rank| block_of[rank as usize] as usize);
            if let Some(parent) = block.parent {
                later[parent - at - 1].border.extend(&block.border);
            }
            factor_work += block.work();
            entries += block.entries() as f64;
            if factor_work > most_work || entries > MOST_ENTRIES {
                return Ok(None);
            }
        }
        let solve_work = SOLVE_WORK * entries + 20.0 * order.len() as f64 + 100.0;
        Ok(Some(Self { order, ranks, blocks, factor_work, solve_work }))
    }
}

/// Returns groups of states, each before those that it separates. Returns `None` as soon as the
/// groups alone, or the search for them, take more than `most_work`.
fn dissect(
    chain: &Subchain,
    most_work: f64,
    on_share: OnShare<'_>,
) -> Result<Option<Vec<Vec<u32>>>> {
    let mut search = Levels { chain, levels: vec![UNSEEN; chain.states()], work: 0.0 };
    // Each state is searched again each time that its piece is halved.
    let halvings = (chain.states() as f64 / LARGE_PART as f64).log2().max(0.0);
    let (mut groups, mut searched) = (Vec::new(), 0);
    let mut parts = vec![(0..chain.states() as u32).collect::<Vec<_>>()];
    while let Some(part) = parts.pop() {
        let mut pieces = Vec::new();
        for &state in &part {
            if search.levels[state as usize] == UNSEEN {
                pieces.push(search.visit(state));
            }
        }
        for piece in pieces {
            if piece.len() > LARGE_PART {
                on_share(searched as f64 / (chain.states() as f64 * (halvings + 1.0)))?;
                searched += piece.len();
            }
            let (group, rest) = search.split(piece);
            search.work += FACTOR_WORK * (group.len() as f64).powi(3) / 3.0;
            if search.work > most_work {
                return Ok(None);
            }
            group.iter().for_each(|&state| search.levels[state as usize] = PLACED);
            groups.push(group);
            parts.extend((!rest.is_empty()).then_some(rest));
        }
    }
    Ok(Some(groups))
}

const UNSEEN: u32 = u32::MAX;
const PLACED: u32 = u32::MAX - 1;

/// Searches breadth first among the states that have not been placed in a group.
struct Levels<'a> {
    chain: &'a Subchain,
    /// Each state's distance from the root of its search, or `UNSEEN` or `PLACED`.
    levels: Vec<u32>,
    work: f64,
}

impl Levels<'_> {
    /// Returns the unseen states that are connected to `root`, with the nearest first.
    fn visit(&mut self, root: u32) -> Vec<u32> {
        let (mut found, mut next) = (vec![root], 0);
        self.levels[root as usize] = 0;
        while let Some(&state) = found.get(next) {
            let level = self.levels[state as usize] + 1;
            self.chain.neighbours(state as usize).for_each(|other| {
                if self.levels[other] == UNSEEN {
                    self.levels[other] = level;
                    found.push(other as u32);
                }
            });
            self.work += 2.0 * self.chain.outgoing.of(state as usize).len() as f64;
            next += 1;
        }
        found
    }

    fn forget(&mut self, states: &[u32]) {
        states.iter().for_each(|&state| self.levels[state as usize] = UNSEEN);
    }

    /// Splits a connected piece that has just been visited into a separator and the rest, which is
    /// left unseen. A piece that is small or has no separator is returned whole.
    fn split(&mut self, piece: Vec<u32>) -> (Vec<u32>, Vec<u32>) {
        if piece.len() <= SMALL_PART {
            return (piece, Vec::new());
        }
        // A search from the far end of the piece has more levels, and so narrower ones.
        self.forget(&piece);
        let piece = self.visit(piece[piece.len() - 1]);
        let level = |state: &u32| self.levels[*state as usize];
        let separates = |state: &u32| {
            self.chain.neighbours(*state as usize).any(|it| self.levels[it] == level(state) + 1)
        };
        let (mut seen, mut best) = (0, (f64::INFINITY, None));
        for states in piece.chunk_by(|one, other| level(one) == level(other)) {
            seen += states.len();
            let width = states.iter().filter(|state| separates(state)).count();
            let cost = width as f64 / ((seen - width) as f64 * (piece.len() - seen) as f64);
            if cost < best.0 {
                best = (cost, Some(level(&states[0])));
            }
        }
        let (separator, rest): (Vec<_>, Vec<_>) = piece
            .iter()
            .partition(|state| best.1.is_none_or(|best| level(state) == best && separates(state)));
        self.forget(&rest);
        (separator, rest)
    }
}
