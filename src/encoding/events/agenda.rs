//! When each event is next due.

use crate::decimal;
use crate::encoding::Brane;
use crate::encoding::counter::Listed;
use crate::limits::EVENTS_AT_ONCE;
use crate::machine::{Halt, KindId, ROOT, Tree};
use crate::number::Number;
use crate::syntax::{Environment, Expr, Trigger};
use crate::text::{listed, quoted};

const NEVER: f64 = f64::INFINITY;

/// All that a snapshot must keep of the events. The rest follows from the state.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Memory {
    pub events: Vec<Standing>,
    /// The time of the last event, and how many have happened at just that time.
    pub instant: (f64, u32),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Standing {
    /// When it was last due and happened.
    pub last: Option<f64>,
    /// Whether its condition held at `seen`. That is the next number after the clock, once a
    /// condition such as `time > 5` has turned true.
    pub holds: bool,
    pub seen: f64,
    /// How often it has turned true without the event having had its turn.
    pub owed: u32,
}

#[derive(Clone, Copy, Debug)]
struct Outlook {
    /// None until it is worked out.
    due: Option<f64>,
    /// Where time alone makes its condition false, and then true.
    falls: f64,
    rises: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Agenda {
    pub memory: Memory,
    outlooks: Vec<Outlook>,
    pub next: Option<(f64, KindId)>,
}

impl Agenda {
    pub fn new(memory: Memory) -> Self {
        let outlook = Outlook { due: None, falls: NEVER, rises: NEVER };
        Self { outlooks: vec![outlook; memory.events.len()], memory, next: None }
    }

    pub fn due(&self, event: usize) -> Option<f64> {
        self.outlooks[event].due.filter(|&due| due < NEVER)
    }

    /// For an event whose time reads a param that has changed.
    pub fn reschedule(&mut self, event: usize) {
        self.outlooks[event].due = None;
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.memory.events[..]) + size_of_val(&self.outlooks[..])
    }
}

impl Brane {
    pub(in crate::encoding) fn review_agenda(
        &mut self,
        tree: &Tree,
        now: f64,
        fired: Option<usize>,
    ) {
        let mut agenda = std::mem::take(&mut self.agenda);
        let Agenda { memory: Memory { events, instant }, outlooks, next } = &mut agenda;
        if fired.is_some() {
            *instant = (now, if instant.0 == now { instant.1 + 1 } else { 1 });
        }
        *next = None;
        for (index, event) in self.model().events.iter().enumerate() {
            let (standing, outlook, has_fired) =
                (&mut events[index], &mut outlooks[index], fired == Some(index));
            match &event.trigger {
                Trigger::At { first, every } if has_fired || outlook.due.is_none() => {
                    standing.last = if has_fired { outlook.due } else { standing.last };
                    let value = |expr: &Expr| {
                        expr.evaluate(&Environment::of_values(self.values())).to_f64()
                    };
                    outlook.due = Some(occurrence(
                        value(first),
                        every.as_ref().map(value),
                        now,
                        standing.last,
                    ));
                }
                Trigger::At { .. } => {}
                Trigger::When(condition) => {
                    standing.pass_time(outlook, now, has_fired);
                    let count = &|at: usize| {
                        self.count_from(tree, &condition.selectors[at], (ROOT, Listed::default()))
                    };
                    let state =
                        Environment { values: self.values(), time: now, step: tree.steps(), count };
                    *outlook = standing.watch(condition, &state);
                }
            }
            if let Some(due) = outlook.due.filter(|&due| due < next.map_or(NEVER, |(time, _)| time))
            {
                *next = Some((due, self.compiled.first_event() + index as KindId));
            }
        }
        self.agenda = agenda;
    }

    pub fn next_due(&self, event: usize) -> Option<f64> {
        self.agenda.due(event)
    }

    /// When a timed event comes again, after it has at `last`. Infinite if it does not.
    pub fn due_after(&self, event: usize, last: f64) -> f64 {
        let Trigger::At { first, every } = &self.model().events[event].trigger else {
            return NEVER;
        };
        let value = |expr: &Expr| expr.evaluate(&Environment::of_values(self.values())).to_f64();
        occurrence(value(first), every.as_ref().map(value), last, Some(last))
    }

    /// When each timed event is due, if nothing changes that: at most `most` times for each, in order.
    pub fn timed_events(&self, until: f64, most: usize) -> Vec<(f64, String)> {
        let events = self.model().events.iter().enumerate();
        let timed = events.filter(|(_, event)| matches!(event.trigger, Trigger::At { .. }));
        let mut all = Vec::new();
        for (index, event) in timed {
            let times =
                std::iter::successors(self.next_due(index), |&it| Some(self.due_after(index, it)));
            all.extend(
                times.take_while(|&it| it <= until).take(most).map(|it| (it, event.name.clone())),
            );
        }
        all.sort_by(|one, other| one.0.total_cmp(&other.0));
        all
    }

    /// Refuses one more event at an instant that has had too many.
    pub(in crate::encoding) fn check_instant(&self, now: f64) -> Result<(), Halt> {
        let Memory { events, instant } = &self.agenda.memory;
        if instant.0 != now || instant.1 < EVENTS_AT_ONCE {
            return Ok(());
        }
        let busy = self.model().events.iter().zip(events).filter(|(_, it)| it.last == Some(now));
        let names = listed(busy.map(|(event, _)| quoted(&event.name)), 10);
        let text = format!(
            "more than the limit of {EVENTS_AT_ONCE} events happen at time {}, so time cannot go on: {names}",
            Number::Real(now)
        );
        Err(Halt::Fault(text.into()))
    }
}

impl Standing {
    /// Follows what time alone has done to the condition since the last look.
    fn pass_time(&mut self, outlook: &Outlook, now: f64, has_fired: bool) {
        if self.owed == 0 && outlook.due.is_some_and(|due| due <= now || (has_fired && due < NEVER))
        {
            (self.holds, self.seen, self.owed) = (true, outlook.rises, 1);
        } else if outlook.falls <= now {
            self.holds = false;
        }
        if has_fired {
            (self.last, self.owed) = (Some(now), self.owed.saturating_sub(1));
        }
    }

    fn watch(&mut self, condition: &Expr, state: &Environment<'_>) -> Outlook {
        let holds_at = |time: f64| !condition.evaluate(&Environment { time, ..*state }).is_zero();
        self.seen = self.seen.max(state.time);
        let held = std::mem::replace(&mut self.holds, holds_at(self.seen));
        self.owed = self.owed.saturating_add((self.holds && !held).into());
        let mut outlook = Outlook { due: Some(NEVER), falls: NEVER, rises: NEVER };
        if condition.reads_time() {
            let turns = condition.turns(state, self.seen, self.holds);
            outlook = Outlook {
                due: Some(turns.crossing.max(state.time)),
                falls: turns.falls,
                rises: turns.rises,
            };
        }
        Outlook { due: if self.owed > 0 { Some(state.time) } else { outlook.due }, ..outlook }
    }
}

/// The first time from `now` on, and after `last`, of an event at `first` and `every` after that.
fn occurrence(first: f64, every: Option<f64>, now: f64, last: Option<f64>) -> f64 {
    let is_ahead = |&time: &f64| time >= now && last.is_none_or(|last| time > last);
    let Some(period) = every.filter(|_| !is_ahead(&first)) else {
        return Some(first).filter(is_ahead).unwrap_or(NEVER);
    };
    let passed = ((now.max(last.unwrap_or(now)) - first) / period) as u64;
    let mut times = (0..4).map(|more| decimal::stride(first, period, passed.saturating_add(more)));
    // A period that is lost in rounding makes the event due again at once, until that is refused.
    times.find(is_ahead).unwrap_or(now)
}
