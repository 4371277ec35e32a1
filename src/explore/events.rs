//! Events in the Markov chain. A `when` event is part of the transition that triggers it, so no
//! event is due in any state of the chain.

use indexmap::IndexSet;

use super::moves::{MOST_OUTCOMES, Move, Mover, TAIL};
use super::terms::TermId;
use crate::encoding::BraneMachine;
use crate::error::{Result, fail};
use crate::limits::EVENTS_AT_ONCE;
use crate::machine::{Halt, KindId};
use crate::syntax::{EffectKind, Expr, Model, Trigger};
use crate::text::quoted;

/// Marks a term whose conditions have not been evaluated yet.
const UNKNOWN: u32 = u32::MAX;

pub struct Events {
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

/// Refuses the events that cannot be followed because a state has no time and no step number.
fn check(model: &Model) -> Result<()> {
    let effects = model.events.iter().flat_map(|event| &event.effects);
    let set: Vec<_> = effects
        .filter_map(
            |it| if let EffectKind::SetValue(value, _) = it.kind { Some(value) } else { None },
        )
        .collect();
    for event in &model.events {
        let name = quoted(&event.name);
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
        self.conditions.iter().any(Option::is_some)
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

    /// Follows the move `first` through the pending events and all those that it triggers. Appends
    /// the states in which no event is due any more to `settled`.
    pub fn settle(
        &mut self,
        mover: &mut Mover,
        (from, first): (TermId, Move),
        (pending, time): (&[u32], f64),
        settled: &mut Vec<Move>,
    ) -> std::result::Result<(), Halt> {
        let before = self.truths(mover, from)?;
        if first.0 == TAIL || (pending.is_empty() && self.truths(mover, first.0)? == before) {
            settled.push(first);
            return Ok(());
        }
        let (mut waiting, mut outcomes) = (vec![(first, before, pending.to_vec(), 0)], Vec::new());
        for _ in 0..4 * MOST_OUTCOMES {
            let Some(((state, weight), before, mut pending, depth)) = waiting.pop() else {
                return Ok(());
            };
            if state == TAIL {
                settled.push((state, weight));
                continue;
            }
            let now = self.truths(mover, state)?;
            pending.resize(self.conditions.len(), 0);
            for (event, pending) in pending.iter_mut().enumerate() {
                *pending += u32::from(self.truths[now][event] && !self.truths[before][event]);
            }
            let Some(event) = pending.iter().position(|&pending| pending > 0) else {
                settled.push((state, weight));
                continue;
            };
            if depth >= EVENTS_AT_ONCE {
                break;
            }
            pending[event] -= 1;
            mover.fire_event(state, self.first_kind + event as KindId, time, &mut outcomes)?;
            let next =
                |(to, chance): Move| ((to, weight * chance), now, pending.clone(), depth + 1);
            waiting.extend(outcomes.drain(..).map(next));
        }
        Err(Halt::Fault("events set each other off without end, or in too many ways".into()))
    }
}
