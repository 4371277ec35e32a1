//! A time for each event, kept in order so that the earliest is found without a scan.

use std::collections::BTreeSet;

/// The time of something that will not happen.
pub const NEVER: f64 = f64::INFINITY;

#[derive(Clone, Debug, Default)]
pub struct Timetable {
    /// The time of each event, indexed by its place in the file.
    times: Vec<f64>,
    /// The bits of each finite time, with its event. Times are not negative, so their bits sort as
    /// they do, and events at one instant come in the order of the file.
    order: BTreeSet<(u64, usize)>,
}

impl Timetable {
    pub fn new(events: usize) -> Self {
        Self { times: vec![NEVER; events], order: BTreeSet::new() }
    }

    pub fn get(&self, event: usize) -> Option<f64> {
        Some(self.times[event]).filter(|&time| time < NEVER)
    }

    pub fn set(&mut self, event: usize, time: f64) {
        // Adding 0 turns -0 into 0.
        let time = time + 0.0;
        let old = std::mem::replace(&mut self.times[event], time);
        if old != time {
            self.order.remove(&(old.to_bits(), event));
            self.order.extend((time < NEVER).then_some((time.to_bits(), event)));
        }
    }

    /// Returns the earliest time, with its event.
    pub fn first(&self) -> Option<(f64, usize)> {
        self.order.first().map(|&(bits, event)| (f64::from_bits(bits), event))
    }

    pub fn heap_bytes(&self) -> usize {
        // The nodes of a B-tree are about half full.
        size_of_val(&self.times[..]) + 2 * self.order.len() * size_of::<(u64, usize)>()
    }
}
