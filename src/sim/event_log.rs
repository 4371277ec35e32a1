//! Records when the model's events happened, so that a plot or the timeline can mark them.

use std::collections::BTreeMap;

use crate::encoding::BraneMachine;
use crate::sorting::Sorting;
use crate::syntax::Model;

/// The most firings that are kept of each event. Beyond that, every second one is dropped. The
/// limit is for each event, so that a frequent event cannot crowd out a rare one.
const MOST_KEPT: usize = 512;

#[derive(Clone, Copy, Debug)]
pub struct Firing {
    pub step: u64,
    pub time: f64,
}

/// An evenly thinned sample of the firings of one event.
#[derive(Clone, Debug, Default)]
struct Firings {
    /// The firings, each keyed by the number of times that the event had happened before it.
    kept: BTreeMap<u64, Firing>,
    /// How often the sample has been halved. Only keys that are multiples of 2 to this power are
    /// kept.
    thinnings: u32,
}

#[derive(Clone, Debug, Default)]
pub struct EventLog {
    by_event: Vec<Firings>,
    /// Events up to this step have been noted already.
    noted_step: u64,
}

impl Firings {
    fn keep(&mut self, earlier: u64, firing: Firing) {
        if earlier.trailing_zeros() >= self.thinnings {
            self.kept.insert(earlier, firing);
        }
        if self.kept.len() > MOST_KEPT {
            self.thinnings += 1;
            self.kept.retain(|earlier, _| earlier.trailing_zeros() >= self.thinnings);
        }
    }
}

impl EventLog {
    /// Prepares the log to note the steps that follow this state.
    pub fn look_from(&mut self, machine: &BraneMachine) {
        self.by_event.resize_with(machine.calculus().model().events.len(), Firings::default);
        self.noted_step = machine.steps();
    }

    /// Must be called after each step that may be an event. Calling it twice changes nothing.
    #[inline]
    pub fn note(&mut self, machine: &BraneMachine) {
        if let Some((event, step)) = machine.calculus().latest_event()
            && step > self.noted_step
        {
            self.noted_step = step;
            let fired = machine.fired()[machine.fired().len() - self.by_event.len() + event];
            self.by_event[event].keep(fired - 1, Firing { step, time: machine.time() });
        }
    }

    /// Returns the kept firings, each with its event's name.
    pub fn occasions<'a>(&'a self, model: &'a Model) -> impl Iterator<Item = (&'a str, Firing)> {
        let events = model.events.iter().zip(&self.by_event);
        events.flat_map(|(event, it)| it.kept.values().map(|&firing| (&*event.name, firing)))
    }

    /// Returns the times of the kept firings in order, each with its event's name.
    pub fn times(&self, model: &Model) -> Vec<(f64, String)> {
        let mut times: Vec<_> =
            self.occasions(model).map(|(name, it)| (it.time, name.to_owned())).collect();
        times.order_by(|one, other| one.0.total_cmp(&other.0));
        times
    }

    pub fn forget_from(&mut self, step: u64) {
        for firings in &mut self.by_event {
            firings.kept.retain(|_, it| it.step < step);
            if firings.kept.len() < 2 {
                firings.thinnings = 0;
            }
        }
    }

    /// Adds the firings from another log of the same run.
    pub fn join(&mut self, other: &Self) {
        for (ours, theirs) in self.by_event.iter_mut().zip(&other.by_event) {
            theirs.kept.iter().for_each(|(&earlier, &firing)| ours.keep(earlier, firing));
        }
    }
}

/// Keeps in `ours` only the events that also happened at exactly the same time in `theirs`, which
/// must be in order of time.
pub fn keep_common(ours: &mut Vec<(f64, String)>, theirs: &[(f64, String)]) {
    ours.retain(|event| {
        let from = theirs.partition_point(|other| other.0 < event.0);
        theirs[from..].iter().take_while(|other| other.0 == event.0).any(|other| other == event)
    });
}
