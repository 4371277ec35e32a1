//! When the model's events happened, for marking them on a plot or a timeline.

use std::collections::BTreeMap;

use crate::encoding::BraneMachine;
use crate::syntax::Model;

/// Of each event. Beyond it every other is dropped, so a frequent event cannot crowd out a rare one.
const MOST_KEPT: usize = 512;

#[derive(Clone, Copy, Debug)]
pub struct Occasion {
    pub step: u64,
    pub time: f64,
}

#[derive(Clone, Debug, Default)]
struct Occasions {
    /// By how many came before.
    kept: BTreeMap<u64, Occasion>,
    thinnings: u32,
}

#[derive(Clone, Debug, Default)]
pub struct EventLog {
    by_event: Vec<Occasions>,
    /// Events up to this step have been noted already.
    noted_step: u64,
}

impl Occasions {
    fn keep(&mut self, earlier: u64, occasion: Occasion) {
        if earlier.trailing_zeros() >= self.thinnings {
            self.kept.insert(earlier, occasion);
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
        self.by_event.resize_with(machine.calculus().model().events.len(), Occasions::default);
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
            self.by_event[event].keep(fired - 1, Occasion { step, time: machine.time() });
        }
    }

    /// Each with its event's name.
    pub fn occasions<'a>(&'a self, model: &'a Model) -> impl Iterator<Item = (&'a str, Occasion)> {
        let events = model.events.iter().zip(&self.by_event);
        events.flat_map(|(event, it)| it.kept.values().map(|&occasion| (&*event.name, occasion)))
    }

    /// Each time with its event's name, in order.
    pub fn times(&self, model: &Model) -> Vec<(f64, String)> {
        let mut times: Vec<_> =
            self.occasions(model).map(|(name, it)| (it.time, name.to_owned())).collect();
        times.sort_by(|one, other| one.0.total_cmp(&other.0));
        times
    }

    pub fn forget_from(&mut self, step: u64) {
        for occasions in &mut self.by_event {
            occasions.kept.retain(|_, it| it.step < step);
            if occasions.kept.len() < 2 {
                occasions.thinnings = 0;
            }
        }
    }

    /// Adds what another log of the same run has.
    pub fn join(&mut self, other: &Self) {
        for (ours, theirs) in self.by_event.iter_mut().zip(&other.by_event) {
            theirs.kept.iter().for_each(|(&earlier, &occasion)| ours.keep(earlier, occasion));
        }
    }
}

/// Leaves in `ours` the events that also happened at just that time in `theirs`.
pub fn keep_common(ours: &mut Vec<(f64, String)>, theirs: &[(f64, String)]) {
    ours.retain(|event| {
        let from = theirs.partition_point(|other| other.0 < event.0);
        theirs[from..].iter().take_while(|other| other.0 == event.0).any(|other| other == event)
    });
}
