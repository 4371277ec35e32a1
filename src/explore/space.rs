//! The state space: the states that have been discovered, and the transitions of those that have
//! been expanded.

use super::draws::Tails;
use super::events::{Events, check_draws};
use super::moves::{Move, Mover, TAIL};
use super::progress::{OnProgress, Stage, Stopwatch};
use super::search::{Goal, Search};
use super::terms::TermId;
use crate::error::{Error, Result, fail};
use crate::machine::Halt;
use crate::number::brief;
use crate::syntax::exprs_of;
use crate::text::{counted, quoted};

/// A search may take this much memory for each state that it is allowed, and at least
/// `LEAST_BYTES`.
const BYTES_PER_STATE: usize = 160;
const LEAST_BYTES: usize = 64 << 20;

/// The least positive float. A product that underflows is off by less than this.
pub const UNDERFLOW: f64 = f64::MIN_POSITIVE * f64::EPSILON;

pub type StateId = u32;
/// A pseudo-state that stands for everything that the search does not follow. The real states are
/// numbered from 1, in the order of their discovery.
pub const BEYOND: StateId = 0;

/// What is known about a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The state has been discovered, but its transitions have not been computed.
    Unexpanded,
    /// The state has an enabled reaction, though that may only lead back to it.
    Live,
    /// The state has no enabled reaction.
    Dead,
    /// The state meets the goal, so the search does not go on from it.
    Goal,
    /// The state cannot be expanded, because of a limit or a fault.
    Cut,
}

/// The transitions from one state to other states, as a range of `Space::edges`.
#[derive(Clone, Copy)]
pub struct Outflow {
    /// The sum of their rates. It is infinite for a state that is unexpanded or cut.
    pub exit: f64,
    start: u32,
    end: u32,
}

/// A transition. It is packed because the solver's speed is limited by reading these from memory.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub struct Edge {
    pub rate: f64,
    /// The state at the other end of the transition.
    pub state: StateId,
}

const UNEXPANDED: Outflow = Outflow { exit: f64::INFINITY, start: 0, end: 0 };

pub struct Space {
    pub mover: Mover,
    pub events: Events,
    /// Whether any timed event comes after the start.
    has_timed_events: bool,
    goal: Option<Goal>,
    /// The initial states with their probabilities. There are several if `init`, or what is due
    /// at the start, makes a random choice.
    pub first: Vec<(StateId, f64)>,
    /// This and the next two vectors are indexed by state.
    pub kinds: Vec<Kind>,
    pub outflows: Vec<Outflow>,
    terms: Vec<TermId>,
    /// The state of each term, or [`BEYOND`] if the term is not a known state.
    state_of: Vec<StateId>,
    edges: Vec<Edge>,
    most_states: usize,
    /// How many states have been expanded.
    expanded: usize,
    /// A breadth-first search has expanded all the states before this one.
    frontier: usize,
    stopwatch: Stopwatch,
    /// Which limit on states or memory the search has reached, if any.
    full: Option<String>,
    /// The first fault or limit that kept a single state from being followed.
    obstacle: Option<String>,
    /// Whether some outcomes of a draw were left out.
    has_tail: bool,
    /// The greatest total rate of any state, including the reactions that change nothing.
    pub greatest_rate: f64,
    /// Buffers that are kept to avoid allocating for each state.
    moves: [Vec<Move>; 2],
}

/// Adds the probability of a possible outcome to a state. If that probability has underflowed, the
/// error goes to [`BEYOND`], so that the outcome is not taken to be impossible.
pub fn add_chance(chances: &mut [f64], state: StateId, chance: f64) {
    chances[state as usize] += chance;
    if chance < f64::MIN_POSITIVE {
        chances[BEYOND as usize] += UNDERFLOW;
    }
}

fn sum(one: &[u32], other: &[u32]) -> Vec<u32> {
    one.iter().zip(other).map(|(one, other)| one + other).collect()
}

impl Space {
    pub fn new(search: Search<'_>, goal: Option<Goal>, tails: Tails) -> Result<Self> {
        let Search { machine, redraws_init, most_states } = search;
        if let Some(Goal::Condition(it)) = &goal
            && (it.reads_time() || it.reads_step())
        {
            fail!("a state has no `time` and no `step`, so the condition cannot read them");
        }
        let (mover, (events, pending)) = (Mover::new(machine, tails), Events::of(machine)?);
        let mut space = Self {
            mover,
            events,
            has_timed_events: false,
            goal,
            first: Vec::new(),
            kinds: vec![Kind::Cut],
            outflows: vec![UNEXPANDED],
            terms: vec![TAIL],
            state_of: Vec::new(),
            edges: Vec::new(),
            most_states,
            expanded: 0,
            frontier: 1,
            stopwatch: Stopwatch::start(Stage::Searching),
            full: None,
            obstacle: None,
            has_tail: false,
            greatest_rate: 0.0,
            moves: Default::default(),
        };
        let due = space.events.take_due(&space.mover, machine.clock());
        space.has_timed_events = space.events.next().is_some();
        let drawn_init = &machine.calculus().model().drawn_init;
        let first = if redraws_init && !drawn_init.is_empty() {
            check_draws("`init`", exprs_of(drawn_init))?;
            space.drawn_states(&due)
        } else {
            let term = space.mover.state_of(machine).map_err(Error::new)?;
            space.after_events(term, &sum(&pending, &due), machine.clock())
        };
        space.first = first.map_err(Error::new)?;
        Ok(space)
    }

    /// Returns the states that the draws of `init` lead to, once the timed events that are `due`
    /// and all else at time 0 have happened.
    fn drawn_states(&mut self, due: &[u32]) -> std::result::Result<Vec<(StateId, f64)>, Halt> {
        let (Self { mover, events, .. }, mut states) = (&mut *self, Vec::new());
        for (term, chance) in mover.initial_states()? {
            if term == TAIL {
                states.push((TAIL, chance));
                continue;
            }
            let pending = sum(&events.pending_at_start(mover, term)?, due);
            events.settle(mover, (term, (term, chance)), (&pending, 0.0), &mut states)?;
        }
        self.number_states(&mut states);
        Ok(states)
    }

    /// Creates the space for a question that does not mention a time. Such a question cannot follow
    /// timed events, so it refuses a model that has one ahead.
    pub fn timeless(search: Search<'_>, goal: Option<Goal>, tails: Tails) -> Result<Self> {
        let space = Self::new(search, goal, tails)?;
        if let Some((event, time)) = space.events.next() {
            fail!(
                "event {} is still to come, at time {}, and a state has no time; start after it, \
                 or ask about a time with `chance … by T` or `run --exact --until T`",
                quoted(&space.mover.brane().model().events[event].name),
                brief(time)
            );
        }
        Ok(space)
    }

    pub fn states(&self) -> usize {
        self.outflows.len() - 1
    }

    pub fn most_states(&self) -> usize {
        self.most_states
    }

    /// The first state that a breadth-first search has not expanded.
    pub fn frontier(&self) -> usize {
        self.frontier
    }

    /// The probability of each state before any reaction.
    pub fn first_chances(&self) -> Vec<f64> {
        let mut chances = vec![0.0; self.outflows.len()];
        self.first.iter().for_each(|&(state, chance)| add_chance(&mut chances, state, chance));
        chances
    }

    pub fn term(&self, state: StateId) -> TermId {
        self.terms[state as usize]
    }

    /// The target and rate of each transition from `state`, in the order of the targets.
    #[inline]
    pub fn transitions(&self, state: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let Outflow { start, end, .. } = self.outflows[state];
        self.edges[start as usize..end as usize].iter().map(|edge| (edge.state as usize, edge.rate))
    }

    pub fn transition_count(&self) -> usize {
        self.edges.iter().filter(|edge| edge.state != BEYOND).count()
    }

    /// The number of stored transitions, including those that lead to [`BEYOND`].
    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// The limit or fault that kept some state from being followed, if there was one.
    pub fn obstacle(&self) -> Option<&str> {
        self.full.as_deref().or(self.obstacle.as_deref())
    }

    /// Why part of the chain was left out, if any part was.
    pub fn gap(&self) -> Option<&str> {
        let tail = "a draw has too many outcomes to follow, so the rarest are left out";
        self.obstacle().or(self.has_tail.then_some(tail))
    }

    /// Whether every state that can be reached is known. A timed event is applied only to the
    /// states that matter at its time, so with such events that is never certain.
    pub fn is_complete(&self) -> bool {
        self.gap().is_none() && !self.has_timed_events && self.expanded == self.states()
    }

    /// Whether a breadth-first search has expanded every state that it has discovered.
    pub fn is_expanded(&self) -> bool {
        self.frontier == self.outflows.len()
    }

    /// Expands the next state in breadth-first order and returns it. Returns `None` if all the
    /// states have been expanded.
    pub fn expand_next(&mut self, on_progress: OnProgress<'_>) -> Result<Option<usize>> {
        if self.frontier.is_multiple_of(64) {
            let share = self.frontier as f64 / self.most_states as f64;
            let share = share.max(self.bytes() as f64 / self.memory_limit() as f64);
            self.stopwatch.report(self.states(), share, on_progress)?;
        }
        let next = (!self.is_expanded()).then_some(self.frontier);
        next.into_iter().for_each(|state| self.expand(state));
        self.frontier += usize::from(next.is_some());
        Ok(next)
    }

    fn bytes(&self) -> usize {
        self.mover.heap_bytes() + size_of_val(&self.edges[..]) + 32 * self.outflows.len()
    }

    fn memory_limit(&self) -> usize {
        (BYTES_PER_STATE * self.most_states).max(LEAST_BYTES)
    }

    pub fn expand(&mut self, state: usize) {
        let start = self.edges.len() as u32;
        self.expanded += 1;
        let kind = match self.classify(state) {
            Ok(kind) => kind,
            Err(halt) => return self.cut(state, &halt),
        };
        let exit = self.edges[start as usize..].iter().fold(0.0, |sum, edge| sum + edge.rate);
        self.kinds[state] = kind;
        if kind != Kind::Cut {
            self.outflows[state] = Outflow { exit, start, end: self.edges.len() as u32 };
        }
    }

    /// Marks a state as one that cannot be followed.
    pub fn cut(&mut self, state: usize, halt: &Halt) {
        self.obstacle.get_or_insert_with(|| format!("from a state that can be reached, {halt}"));
        self.kinds[state] = Kind::Cut;
    }

    /// Determines the kind of a state, and stores its transitions if it is live.
    fn classify(&mut self, state: usize) -> std::result::Result<Kind, Halt> {
        let term = self.terms[state];
        if let Some(Goal::Condition(condition)) = &self.goal
            && !self.mover.census(term)?.evaluate(condition).is_zero()
        {
            return Ok(Kind::Goal);
        }
        if self.full.is_none() && self.bytes() > self.memory_limit() {
            let megabytes = self.memory_limit() >> 20;
            self.full = Some(format!(
                "the search has filled the {megabytes} MB that --max-states allows it"
            ));
        }
        if self.full.is_some() {
            return Ok(Kind::Cut);
        }
        let [mut moves, mut settled] = std::mem::take(&mut self.moves);
        self.mover.moves(term, &mut moves)?;
        let kind = match self.goal {
            _ if !moves.is_empty() => Kind::Live,
            Some(Goal::Stuck) => Kind::Goal,
            _ => Kind::Dead,
        };
        if self.events.has_conditions() {
            for first in moves.drain(..) {
                self.events.settle(&mut self.mover, (term, first), (&[], 0.0), &mut settled)?;
            }
            std::mem::swap(&mut moves, &mut settled);
        }
        let total: f64 = moves.iter().map(|it| it.1).sum();
        if total.is_infinite() {
            return Err(crate::limits::Limit::Propensity.into());
        }
        self.greatest_rate = self.greatest_rate.max(total);
        self.number_states(&mut moves);
        // A rate that has underflowed to 0 still belongs to a possible transition, so it is kept.
        for (to, rate) in moves.drain(..).filter(|&(to, _)| to as usize != state) {
            self.edges.push(Edge { rate, state: to });
        }
        self.moves = [moves, settled];
        Ok(kind)
    }

    /// Returns the states that the pending events lead to, with their probabilities. `pending` says
    /// how often each event is due.
    pub fn after_events(
        &mut self,
        term: TermId,
        pending: &[u32],
        time: f64,
    ) -> std::result::Result<Vec<(StateId, f64)>, Halt> {
        let mut moves = Vec::new();
        self.events.settle(&mut self.mover, (term, (term, 1.0)), (pending, time), &mut moves)?;
        self.number_states(&mut moves);
        Ok(moves)
    }

    pub fn note_obstacle(&mut self, halt: &Halt) {
        self.obstacle.get_or_insert_with(|| halt.to_string());
    }

    /// Replaces the term of each move with its state, sorts the moves, and merges those that lead
    /// to the same state.
    fn number_states(&mut self, moves: &mut Vec<Move>) {
        self.state_of.resize(self.mover.terms.count(), BEYOND);
        moves.iter_mut().for_each(|(to, _)| *to = self.state(*to));
        moves.sort_unstable_by_key(|&(to, _)| to);
        moves.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            earlier.1 += if is_same { later.1 } else { 0.0 };
            is_same
        });
    }

    /// Returns the state of a term, and adds the state if it is new and there is room.
    #[inline]
    fn state(&mut self, term: TermId) -> StateId {
        if term == TAIL {
            self.has_tail = true;
            return BEYOND;
        }
        if self.state_of[term as usize] == BEYOND {
            if self.states() >= self.most_states {
                let most = counted(self.most_states, "state");
                self.full.get_or_insert_with(|| {
                    format!("there are more than the limit of {most} (--max-states changes it)")
                });
                return BEYOND;
            }
            self.state_of[term as usize] = self.outflows.len() as StateId;
            self.outflows.push(UNEXPANDED);
            self.kinds.push(Kind::Unexpanded);
            self.terms.push(term);
        }
        self.state_of[term as usize]
    }
}
