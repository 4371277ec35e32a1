//! Events and `when` rules in the Markov chain. Each is part of the transition that triggers it, so
//! none is due in any state of the chain.

use indexmap::{IndexMap, IndexSet};

use super::draws::MOST_OUTCOMES;
use super::moves::{Move, Mover, TAIL};
use super::terms::TermId;
use crate::encoding::BraneMachine;
use crate::error::{Result, fail};
use crate::limits::EVENTS_AT_ONCE;
use crate::machine::{Halt, KindId};
use crate::syntax::{EffectKind, Expr, Model, Trigger};
use crate::text::quoted;

/// Marks a term whose conditions have not been evaluated yet.
const UNKNOWN: u32 = u32::MAX;

/// A way through `when` rules is cut once its share of the transition is below this, since rules that
/// draw may keep firing with an ever smaller probability.
const LEAST_SHARE: f64 = 1e-30;

/// A state on the way through a transition. It has the index of the truths before it, and how often
/// each event is pending.
type Passing = (TermId, usize, Vec<u32>);

pub struct Events {
    /// The reaction kinds of the `when` rules, in order.
    rules: Vec<KindId>,
    /// The reaction kind of the first event. The other events follow it in order.
    first_kind: KindId,
    /// The condition of each event, or `None` for a timed event.
    conditions: Vec<Option<Expr>>,
    /// The time at which each timed event is next due. It is infinite for the other events.
    due: Vec<f64>,
    /// Each distinct combination of the conditions' truth values.
    truths: IndexSet<Vec<bool>>,
    /// For each term, the index of its combination in `truths`.
    truths_of: Vec<u32>,
}

/// Refuses what cannot be followed, because a state has no time and no step number, and because the
/// outcomes of a real draw cannot be listed.
fn check(model: &Model) -> Result<()> {
    for rule in &model.rewrites {
        if rule.exprs().any(Expr::reads_time) {
            fail!(
                "rule {} reads `time`, which a state does not have; `run --runs N` can sample it",
                quoted(&rule.name)
            );
        }
        check_draws(&format!("rule {}", quoted(&rule.name)), rule.exprs())?;
    }
    let effects = model.events.iter().flat_map(|event| &event.effects);
    let set: Vec<_> = effects
        .filter_map(
            |it| if let EffectKind::SetValue(value, _) = it.kind { Some(value) } else { None },
        )
        .collect();
    for event in &model.events {
        let name = quoted(&event.name);
        check_draws(&format!("event {name}"), event.exprs())?;
        if event.exprs().any(Expr::reads_step) {
            fail!("event {name} reads `step`, which a state does not have");
        }
        match &event.trigger {
            trigger if !trigger.is_timed() && event.exprs().any(Expr::reads_time) => {
                fail!(
                    "event {name} reads `time`, which a state does not have; `at` can give it a time"
                )
            }
            trigger
                if trigger.is_timed()
                    && trigger.exprs().flat_map(Expr::values).any(|it| set.contains(&it)) =>
            {
                fail!("an event changes the time of event {name}, so runs differ in when it comes")
            }
            _ => {}
        }
    }
    Ok(())
}

pub fn check_draws<'a>(who: &str, exprs: impl Iterator<Item = &'a Expr>) -> Result<()> {
    if let Some(real) = exprs.flat_map(Expr::draws).find(|it| !it.is_whole()) {
        fail!(
            "{who} draws a real number with `{}`, whose outcomes cannot be listed; `run --runs N` can sample it",
            real.name()
        );
    }
    Ok(())
}

impl Events {
    /// Also returns how many firings of each event are pending at the machine's clock.
    pub fn of(machine: &BraneMachine) -> Result<(Self, Vec<u32>)> {
        let brane = machine.calculus();
        let events = &brane.model().events;
        check(brane.model())?;
        let condition = |trigger: &Trigger| match trigger {
            Trigger::When(condition) if !trigger.is_timed() => Some(condition.clone()),
            _ => None,
        };
        let conditions: Vec<_> = events.iter().map(|event| condition(&event.trigger)).collect();
        let due = |event: usize| brane.next_due(event).filter(|_| conditions[event].is_none());
        let events = Self {
            rules: (0..brane.first_event())
                .filter(|&kind| brane.kinds()[kind].timing.is_instant())
                .collect(),
            first_kind: brane.first_event(),
            due: (0..events.len()).map(|event| due(event).unwrap_or(f64::INFINITY)).collect(),
            conditions,
            truths: IndexSet::new(),
            truths_of: Vec::new(),
        };
        // A timed event that is pending is counted by its due time instead.
        let states = brane.memory().events.iter().zip(&events.conditions);
        let pending = states.map(|(state, it)| if it.is_some() { state.pending } else { 0 });
        let pending = pending.collect();
        Ok((events, pending))
    }

    pub fn has_conditions(&self) -> bool {
        !self.rules.is_empty() || self.conditions.iter().any(Option::is_some)
    }

    /// Returns the next timed event and its time.
    pub fn next(&self) -> Option<(usize, f64)> {
        let ahead = self.due.iter().copied().enumerate().filter(|(_, due)| due.is_finite());
        ahead.min_by(|one, other| one.1.total_cmp(&other.1))
    }

    /// Returns 1 for each event that is due by `time`, and 0 for the others. The due events are
    /// then scheduled for their next times.
    pub fn take_due(&mut self, mover: &Mover, time: f64) -> Vec<u32> {
        let take = |(event, due): (usize, &mut f64)| {
            let is_due = *due <= time;
            *due = if is_due { mover.brane().due_after(event, *due) } else { *due };
            u32::from(is_due)
        };
        self.due.iter_mut().enumerate().map(take).collect()
    }

    /// Evaluates the conditions in a state, and returns the index of the result in `truths`.
    fn truths(&mut self, mover: &mut Mover, state: TermId) -> std::result::Result<usize, Halt> {
        self.truths_of.resize(mover.terms.count(), UNKNOWN);
        if self.truths_of[state as usize] == UNKNOWN {
            let census = mover.census(state)?;
            let holds =
                |it: &Option<Expr>| it.as_ref().is_some_and(|it| !census.evaluate(it).is_zero());
            let truths = self.conditions.iter().map(holds).collect();
            self.truths_of[state as usize] = self.truths.insert_full(truths).0 as u32;
        }
        Ok(self.truths_of[state as usize] as usize)
    }

    /// Returns 1 for each event whose condition holds in an initial state, and 0 for the others.
    /// No condition has held before the start, so those events are pending.
    pub fn pending_at_start(
        &mut self,
        mover: &mut Mover,
        state: TermId,
    ) -> std::result::Result<Vec<u32>, Halt> {
        let truths = self.truths(mover, state)?;
        Ok(self.truths[truths].iter().map(|&holds| holds.into()).collect())
    }

    /// Follows the move `first` through the pending events, and through all the events and `when`
    /// rules that it triggers. Appends the states in which nothing is due any more to `settled`.
    pub fn settle(
        &mut self,
        mover: &mut Mover,
        (from, first): (TermId, Move),
        (pending, time): (&[u32], f64),
        settled: &mut Vec<Move>,
    ) -> std::result::Result<(), Halt> {
        let before = self.truths(mover, from)?;
        if first.0 == TAIL
            || (pending.is_empty()
                && self.rules.is_empty()
                && self.truths(mover, first.0)? == before)
        {
            settled.push(first);
            return Ok(());
        }
        // Rules can fire in many orders, so the ways that meet again after a firing are merged.
        let (mut round, mut work) =
            (IndexMap::from([((first.0, before, pending.to_vec()), 1.0)]), 0);
        let mut outcomes = Vec::new();
        while !round.is_empty() {
            let start = |(passing, share): (Passing, f64)| (passing, share, first.1 * share, 0);
            let mut waiting: Vec<_> = round.drain(..).map(start).collect();
            while let Some(((state, before, mut pending), share, weight, depth)) = waiting.pop() {
                if state == TAIL {
                    settled.push((state, weight));
                    continue;
                }
                work += 1;
                if depth > EVENTS_AT_ONCE || work > 4 * MOST_OUTCOMES {
                    let who =
                        if self.rules.is_empty() { "events" } else { "`when` rules and events" };
                    return Err(Halt::Fault(
                        format!("{who} set each other off without end, or in too many ways").into(),
                    ));
                }
                let now = self.truths(mover, state)?;
                pending.resize(self.conditions.len(), 0);
                for (event, pending) in pending.iter_mut().enumerate() {
                    *pending += u32::from(self.truths[now][event] && !self.truths[before][event]);
                }
                if let Some(event) = pending.iter().position(|&pending| pending > 0) {
                    pending[event] -= 1;
                    mover.fire_event(
                        state,
                        self.first_kind + event as KindId,
                        time,
                        &mut outcomes,
                    )?;
                    let next = |(to, chance): Move| {
                        ((to, now, pending.clone()), share * chance, weight * chance, depth + 1)
                    };
                    waiting.extend(outcomes.drain(..).map(next));
                    continue;
                }
                self.fire_first_rule(mover, state, &mut outcomes)?;
                if outcomes.is_empty() || share < LEAST_SHARE {
                    settled.push((if outcomes.is_empty() { state } else { TAIL }, weight));
                    outcomes.clear();
                }
                for (to, chance) in outcomes.drain(..) {
                    *round.entry((to, now, Vec::new())).or_default() += share * chance;
                }
            }
        }
        Ok(())
    }

    /// Lists what the first `when` rule with a match can turn a state into, with the probabilities.
    fn fire_first_rule(
        &self,
        mover: &mut Mover,
        state: TermId,
        outcomes: &mut Vec<Move>,
    ) -> std::result::Result<(), Halt> {
        for &kind in &self.rules {
            mover.moves_by(Some(kind), state, outcomes)?;
            if !outcomes.is_empty() {
                break;
            }
        }
        let total: f64 = outcomes.iter().map(|it| it.1).sum();
        outcomes.iter_mut().for_each(|(_, weight)| *weight /= total);
        Ok(())
    }
}
