//! The agenda keeps track of when each event is next due.
//!
//! After a step, only the conditions that read the state are checked again. Any other trigger is
//! looked at when its event has happened, when a param that it reads has been set, or when the
//! clock has reached a time that it waits for. Idle timed events therefore cost nothing.

use super::timetable::{NEVER, Timetable};
use crate::decimal;
use crate::limits::EVENTS_AT_ONCE;
use crate::machine::{Halt, KindId};
use crate::number::Number;
use crate::syntax::{ConditionForecast, Environment, Event, Expr, Reading, Trigger};
use crate::text::{listed, quoted};

/// A list of an event's times goes on with a search that gave up at most this often.
const MOST_SEARCHES: usize = 4000;

/// The part of the agenda that a snapshot must store. The rest is recomputed from the state.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AgendaState {
    /// The state of each event, in the order of the file.
    pub events: Vec<EventState>,
    /// The instant of the latest event, and how many events have happened at it or just after it.
    pub instant: (f64, u32),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct EventState {
    /// The time for which the event last happened.
    pub last: Option<f64>,
    /// Whether the event's condition held at the time `checked_at`.
    pub holds: bool,
    /// This time is ahead of the clock if the user has forced the event before it was due.
    pub checked_at: f64,
    /// How many times the condition has turned true without the event having happened yet.
    pub pending: u32,
}

/// The parts of the present state that triggers read.
pub struct Present<'a> {
    pub values: &'a [Number],
    pub time: f64,
    pub step: u64,
    /// Gives the value of something that a condition reads.
    pub read: &'a dyn Fn(&Expr, Reading) -> Number,
}

#[derive(Clone, Debug, Default)]
pub struct Agenda {
    pub memory: AgendaState,
    /// The earliest time at which an event is due, with the reaction kind of that event.
    pub next: Option<(f64, KindId)>,
    /// The event that happened most recently, with its step. A loaded snapshot starts without one.
    pub latest: Option<(usize, u64)>,
    due: Timetable,
    /// When the passing of time next changes each condition that does not read the state.
    changes: Timetable,
    /// The forecast for each event's condition, from its last review.
    forecasts: Vec<ConditionForecast>,
    /// The events that the next review must look at. Those that read the state stay in this list.
    to_review: Vec<usize>,
    /// Whether each event is in `to_review`.
    is_listed: Vec<bool>,
}

impl Agenda {
    /// Returns an agenda in which nothing is due until its first review.
    pub fn new(memory: AgendaState) -> Self {
        let events = memory.events.len();
        Self {
            memory,
            next: None,
            latest: None,
            due: Timetable::new(events),
            changes: Timetable::new(events),
            forecasts: vec![ConditionForecast::steady(false); events],
            to_review: (0..events).collect(),
            is_listed: vec![true; events],
        }
    }

    /// Returns when the event is next due, if the state stays as it is.
    pub fn due(&self, event: usize) -> Option<f64> {
        self.due.get(event)
    }

    /// Makes the next review look at the event, for example because its trigger reads a param that
    /// has changed.
    pub fn reschedule(&mut self, event: usize) {
        if !std::mem::replace(&mut self.is_listed[event], true) {
            self.to_review.push(event);
        }
    }

    /// Brings the due times up to date after a step or an intervention. `fired` is the event that
    /// has just happened, if the step was one. `first_kind` is the reaction kind of `events[0]`.
    pub fn review(
        &mut self,
        (events, first_kind): (&[Event], KindId),
        present: &Present<'_>,
        fired: Option<usize>,
    ) {
        if let Some(event) = fired {
            let count = self.events_at(present.time) + 1;
            self.memory.instant = (self.instant_at(present.time), count);
            self.latest = Some((event, present.step));
            self.reschedule(event);
        }
        while let Some((_, event)) = self.changes.first().filter(|&(time, _)| time <= present.time)
        {
            self.changes.set(event, NEVER);
            self.reschedule(event);
        }
        let mut to_review = std::mem::take(&mut self.to_review);
        to_review.retain(|&event| {
            let has_fired = fired == Some(event);
            self.is_listed[event] = match &events[event].trigger {
                Trigger::At { first, every } => {
                    self.review_times(event, (first, every.as_ref()), present, has_fired);
                    false
                }
                Trigger::When(condition) => {
                    self.review_condition(event, condition, present, has_fired);
                    condition.reads_state()
                }
            };
            if !self.is_listed[event] {
                self.changes.set(event, self.forecasts[event].next_change());
            }
            self.is_listed[event]
        });
        self.to_review = to_review;
        self.next = self.due.first().map(|(time, event)| (time, first_kind + event as KindId));
    }

    fn review_times(
        &mut self,
        event: usize,
        times: (&Expr, Option<&Expr>),
        present: &Present<'_>,
        has_fired: bool,
    ) {
        if has_fired {
            self.memory.events[event].last = self.due(event);
        }
        let (from, last) = (self.instant_at(present.time), self.memory.events[event].last);
        self.due.set(event, next_occurrence(times, present.values, from, last).max(present.time));
    }

    fn review_condition(
        &mut self,
        event: usize,
        condition: &Expr,
        present: &Present<'_>,
        has_fired: bool,
    ) {
        let (state, forecast) = (&mut self.memory.events[event], &mut self.forecasts[event]);
        // First account for what the passing of time has done since the last review.
        let is_due =
            forecast.turns_true <= present.time || (has_fired && forecast.turns_true < NEVER);
        // The second case of being due is that the user has forced the event early.
        if state.pending == 0 && is_due && !forecast.is_provisional {
            (state.holds, state.checked_at, state.pending) = (true, forecast.turns_true, 1);
        } else if forecast.turns_false <= present.time {
            state.holds = false;
        }
        if has_fired {
            state.last = Some(self.memory.instant.0);
            state.pending = state.pending.saturating_sub(1);
        }

        // Then see what the step or the intervention has done.
        state.checked_at = state.checked_at.max(present.time);
        *forecast = condition.forecast(&Environment {
            values: present.values,
            time: state.checked_at,
            step: present.step,
            read: &|reading| (present.read)(condition, reading),
        });
        let held = std::mem::replace(&mut state.holds, forecast.holds);
        state.pending = state.pending.saturating_add((state.holds && !held).into());
        self.due.set(event, if state.pending > 0 { present.time } else { forecast.turns_true });
    }

    /// Goes on with the search for the earliest due time if that is provisional, and returns whether
    /// it was.
    pub fn extend_first(
        &mut self,
        (events, first_kind): (&[Event], KindId),
        present: &Present<'_>,
    ) -> bool {
        let Some(event) = self.first_provisional() else { return false };
        let Trigger::When(condition) = &events[event].trigger else { return false };
        let read = &|reading| (present.read)(condition, reading);
        let curve = condition.curve(&Environment {
            values: present.values,
            time: present.time,
            step: present.step,
            read,
        });
        let forecast = &mut self.forecasts[event];
        *forecast = curve.extend(*forecast);
        self.due.set(event, forecast.turns_true);
        if !self.is_listed[event] {
            self.changes.set(event, forecast.next_change());
        }
        self.next = self.due.first().map(|(time, event)| (time, first_kind + event as KindId));
        true
    }

    /// The event that is due first, if its time is only where a search gave up.
    pub fn first_provisional(&self) -> Option<usize> {
        let (_, event) = self.due.first()?;
        (self.forecasts[event].is_provisional && self.memory.events[event].pending == 0)
            .then_some(event)
    }

    /// Returns the conditions that must be checked after every step.
    pub fn watched<'a>(&'a self, events: &'a [Event]) -> impl Iterator<Item = &'a Expr> {
        self.to_review.iter().filter_map(|&event| match &events[event].trigger {
            Trigger::When(condition) => Some(condition),
            Trigger::At { .. } => None,
        })
    }

    /// Returns T if events are happening just after T, and otherwise `clock` itself.
    pub fn instant_at(&self, clock: f64) -> f64 {
        let is_strict_trigger_due = self.due.first().is_some_and(|(_, event)| {
            self.forecasts[event].is_just_after && self.forecasts[event].turns_true == clock
        });
        let before = clock.next_down();
        if is_strict_trigger_due || self.memory.instant.0 == before { before } else { clock }
    }

    /// Returns how many events have already happened at the instant `now`.
    fn events_at(&self, now: f64) -> u32 {
        let (instant, count) = self.memory.instant;
        if is_same_instant(instant, now) { count } else { 0 }
    }

    /// Refuses one more event at an instant that has had too many.
    pub fn check_instant(&self, events: &[Event], now: f64) -> Result<(), Halt> {
        if self.events_at(now) < EVENTS_AT_ONCE {
            return Ok(());
        }
        let recent = (events.iter().zip(&self.memory.events))
            .filter(|(_, state)| state.last.is_some_and(|last| is_same_instant(last, now)));
        let names = listed(recent.map(|(event, _)| quoted(&event.name)), 10);
        let text = format!(
            "more than the limit of {EVENTS_AT_ONCE} events happen at time {}, so time cannot go on: {names}",
            Number::Real(self.instant_at(now))
        );
        Err(Halt::Fault(text.into()))
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.memory.events[..])
            + self.due.heap_bytes()
            + self.changes.heap_bytes()
            + size_of_val(&self.forecasts[..])
            + size_of_val(&self.to_review[..])
            + size_of_val(&self.is_listed[..])
    }
}

/// Returns whether `now` is at most two floats after `earlier`. Events that keep triggering each
/// other "just after" creep forward by such steps, and must run into the limit for one instant.
fn is_same_instant(earlier: f64, now: f64) -> bool {
    (earlier..=earlier.next_up().next_up()).contains(&now)
}

/// Returns when a timed trigger is next due after `last`. That is infinite if it does not repeat.
pub fn due_after(trigger: &Trigger, values: &[Number], last: f64) -> f64 {
    match trigger {
        Trigger::At { first, every } => {
            next_occurrence((first, every.as_ref()), values, last, Some(last))
        }
        Trigger::When(condition) => {
            let environment = Environment { time: last, ..Environment::of_values(values) };
            // This is for lists of times, which end where a search gives up for good.
            let curve = condition.curve(&environment);
            let extend = |it: &ConditionForecast| it.is_provisional.then(|| curve.extend(*it));
            let forecasts = std::iter::successors(Some(condition.forecast(&environment)), extend);
            forecasts
                .take(MOST_SEARCHES)
                .find(|it| !it.is_provisional)
                .map_or(NEVER, |it| it.turns_true)
        }
    }
}

/// Returns the first time of `at first every period` that is at or after `now`, and after `last`.
fn next_occurrence(
    (first, period): (&Expr, Option<&Expr>),
    values: &[Number],
    now: f64,
    last: Option<f64>,
) -> f64 {
    let evaluate = |expr: &Expr| expr.evaluate_time(|id| values[id as usize]);
    let first = evaluate(first);
    let is_ahead = |&time: &f64| time >= now && last.is_none_or(|last| time > last);
    let Some(period) = period.filter(|_| !is_ahead(&first)).map(evaluate) else {
        return Some(first).filter(is_ahead).unwrap_or(NEVER);
    };
    let passed = ((now.max(last.unwrap_or(now)) - first) / period) as u64;
    let mut times = (0..4).map(|more| decimal::stride(first, period, passed.saturating_add(more)));
    // A period that is lost in rounding makes the event due again at once, until that is refused.
    times.find(is_ahead).unwrap_or(now)
}
