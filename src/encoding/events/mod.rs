//! Events: when each is due, and what it does.
//!
//! This file connects the calculus with the agenda and the margin, which know nothing of it.

mod agenda;
mod effects;
mod margin;
mod timetable;

use self::agenda::Present;
pub use self::agenda::{Agenda, AgendaState, EventState};
pub use self::effects::Outcome;
use super::counter::Listed;
use super::{Brane, Census};
use crate::machine::{Halt, KindId, ROOT, Tree};
use crate::number::Number;
use crate::sorting::Sorting;
use crate::syntax::{Event, Expr, Reading, Selector};

impl Brane {
    /// Brings the events' due times up to date. `fired` is the event that has just happened, if any.
    pub(super) fn review_events(&mut self, tree: &Tree, now: f64, fired: Option<usize>) {
        self.with_agenda(tree, now, |agenda, events, present| {
            agenda.review(events, present, fired)
        });
    }

    /// Goes on with the search for the first event's time if that gave up, and returns whether it did.
    #[inline]
    pub(super) fn extend_first_forecast(&mut self, tree: &Tree) -> bool {
        self.agenda.first_provisional().is_some()
            && self.with_agenda(tree, 0.0, Agenda::extend_first)
    }

    fn with_agenda<T>(
        &mut self,
        tree: &Tree,
        now: f64,
        work: impl FnOnce(&mut Agenda, (&[Event], KindId), &Present<'_>) -> T,
    ) -> T {
        let mut agenda = std::mem::take(&mut self.agenda);
        let read = &|condition: &Expr, reading| match reading {
            Reading::Count(at) => self.count_in_state(tree, &condition.selectors[at]),
            _ => Census::of(self, tree, now).read(condition, reading),
        };
        let present = Present { values: self.values(), time: now, step: tree.steps(), read };
        let result = work(&mut agenda, (&self.model().events, self.first_event()), &present);
        self.agenda = agenda;
        result
    }

    /// Returns how many molecules may come or go before any event's condition could change. Returns
    /// `None` if a condition must be checked after every step.
    pub(super) fn margin_of_events(&self, tree: &Tree) -> Option<u64> {
        self.agenda.watched(&self.model().events).try_fold(u64::MAX, |least, condition| {
            let count = |selector: &Selector| self.count_in_state(tree, selector);
            Some(least.min(margin::of_condition(condition, self.values(), count)?))
        })
    }

    fn count_in_state(&self, tree: &Tree, selector: &Selector) -> Number {
        self.count_from(tree, selector, (ROOT, Listed::default()))
    }

    /// Refuses one more event at an instant that has had too many.
    pub(super) fn check_instant(&self, now: f64) -> Result<(), Halt> {
        self.agenda.check_instant(&self.model().events, now)
    }

    /// Returns when the event is next due, if the state stays as it is.
    pub fn next_due(&self, event: usize) -> Option<f64> {
        self.agenda.due(event)
    }

    /// Returns when a timed event is next due after `last`. That is infinite if it does not repeat.
    pub fn due_after(&self, event: usize, last: f64) -> f64 {
        agenda::due_after(&self.model().events[event].trigger, self.values(), last)
    }

    /// Returns the event that happened most recently, with its step.
    #[inline]
    pub fn latest_event(&self) -> Option<(usize, u64)> {
        self.agenda.latest
    }

    /// Returns the coming times of the timed events up to `until`, in order, each with its event's
    /// name. It assumes that no param changes, and lists at most `most` times for each event.
    pub fn timed_events(&self, until: f64, most: usize) -> Vec<(f64, String)> {
        let events = self.model().events.iter().enumerate();
        let mut all = Vec::new();
        for (index, event) in events.filter(|(_, event)| event.trigger.is_timed()) {
            let times =
                std::iter::successors(self.next_due(index), |&it| Some(self.due_after(index, it)));
            all.extend(
                times.take_while(|&it| it <= until).take(most).map(|it| (it, event.name.clone())),
            );
        }
        all.order_by(|one, other| one.0.total_cmp(&other.0));
        all
    }
}
