//! Events in the chain. A conditional event is part of the transition that sets it off, so a state
//! is one in which no event is due.

use indexmap::IndexSet;

use super::moves::{MOST_OUTCOMES, Move, Mover, TAIL};
use super::terms::TermId;
use crate::encoding::BraneMachine;
use crate::error::{Result, fail};
use crate::limits::EVENTS_AT_ONCE;
use crate::machine::{Halt, KindId};
use crate::syntax::{Deed, Expr, Model, Trigger};
use crate::text::quoted;

const UNKNOWN: u32 = u32::MAX;

pub struct Events {
    first_kind: KindId,
    /// By event, for those that have one.
    conditions: Vec<Option<Expr>>,
    /// By event: when a timed one is next due.
    due: Vec<f64>,
    /// The combinations of the conditions' values, and by term which it has.
    truths: IndexSet<Vec<bool>>,
    truths_of: Vec<u32>,
}

/// What a chain without a clock cannot follow.
fn check(model: &Model) -> Result<()> {
    let effects = model.events.iter().flat_map(|event| &event.effects);
    let set: Vec<_> = effects
        .filter_map(|it| if let Deed::SetValue(value, _) = it.deed { Some(value) } else { None })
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
    /// With how often each event is due at the machine's clock.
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

    /// The earliest timed event ahead, and its time.
    pub fn next(&self) -> Option<(usize, f64)> {
        let ahead = self.due.iter().copied().enumerate().filter(|(_, due)| due.is_finite());
        ahead.min_by(|one, other| one.1.total_cmp(&other.1))
    }

    /// By event, 1 if it is due by `time`. Those move on to their next times.
    pub fn take_due(&mut self, mover: &Mover, time: f64) -> Vec<u32> {
        let take = |(event, due): (usize, &mut f64)| {
            let is_due = *due <= time;
            *due = if is_due { mover.brane().due_after(event, *due) } else { *due };
            u32::from(is_due)
        };
        self.due.iter_mut().enumerate().map(take).collect()
    }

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

    /// Follows a move from a state through the events that are owed, and those that it sets off.
    pub fn settle(
        &mut self,
        mover: &mut Mover,
        (from, first): (TermId, Move),
        (owed, time): (&[u32], f64),
        settled: &mut Vec<Move>,
    ) -> std::result::Result<(), Halt> {
        let before = self.truths(mover, from)?;
        if first.0 == TAIL || (owed.is_empty() && self.truths(mover, first.0)? == before) {
            settled.push(first);
            return Ok(());
        }
        let (mut waiting, mut outcomes) = (vec![(first, before, owed.to_vec(), 0)], Vec::new());
        for _ in 0..4 * MOST_OUTCOMES {
            let Some(((state, weight), before, mut owed, depth)) = waiting.pop() else {
                return Ok(());
            };
            if state == TAIL {
                settled.push((state, weight));
                continue;
            }
            let now = self.truths(mover, state)?;
            owed.resize(self.conditions.len(), 0);
            for (event, owed) in owed.iter_mut().enumerate() {
                *owed += u32::from(self.truths[now][event] && !self.truths[before][event]);
            }
            let Some(event) = owed.iter().position(|&owed| owed > 0) else {
                settled.push((state, weight));
                continue;
            };
            if depth >= EVENTS_AT_ONCE {
                break;
            }
            owed[event] -= 1;
            mover.happen(state, self.first_kind + event as KindId, time, &mut outcomes)?;
            let next = |(to, chance): Move| ((to, weight * chance), now, owed.clone(), depth + 1);
            waiting.extend(outcomes.drain(..).map(next));
        }
        Err(Halt::Fault("events set each other off without end, or in too many ways".into()))
    }
}
