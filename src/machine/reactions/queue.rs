//! The Next Reaction method of Gibson and Bruck.

use super::pool::{Pair, PoolId};
use super::schedule::Schedule;
use crate::chance::Generator;

pub type EntryId = u32;

/// Times count from an epoch. It moves up once a mean delay is this many times shorter than the
/// time since it, so that every delay keeps 32 significant bits however late it starts.
const LONGEST_EPOCH: f64 = (1 << 20) as f64;

/// The time of a reaction that a look into the middle of a step has changed.
pub const PENDING: f64 = f64::NAN;

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub pool: PoolId,
    /// None for a bundle: the whole pool as one entry.
    pub pair: Option<Pair>,
    /// For a law of both cells, it may be only a ceiling.
    pub propensity: f64,
    /// Its pair's weight, or NaN until that is worked out.
    pub weight: f64,
    /// Its place among its pool's entries.
    pub index: u8,
}

#[derive(Clone, Debug)]
pub struct Queue {
    pub entries: Vec<Entry>,
    free: Vec<EntryId>,
    pub schedule: Schedule,
    pub epoch: f64,
    /// Since the epoch.
    pub now: f64,
    pub generator: Generator,
    /// Off while a step is only being looked at, which must not draw a random number.
    pub draws: bool,
}

impl Queue {
    pub fn new(generator: Generator) -> Self {
        Self {
            entries: Vec::new(),
            free: Vec::new(),
            schedule: Schedule::default(),
            epoch: 0.0,
            now: 0.0,
            generator,
            draws: true,
        }
    }

    /// Adds an entry with no propensity yet.
    pub fn add(&mut self, pool: PoolId, pair: Option<Pair>) -> EntryId {
        let entry = Entry { pool, pair, propensity: 0.0, weight: f64::NAN, index: 0 };
        if let Some(id) = self.free.pop() {
            self.entries[id as usize] = entry;
            return id;
        }
        self.schedule.make_room_for(self.entries.len());
        self.entries.push(entry);
        (self.entries.len() - 1) as EntryId
    }

    pub fn remove(&mut self, id: EntryId) {
        self.spend(id);
        self.free.push(id);
    }

    /// Forgets the entry's time, so that its next update draws afresh.
    #[inline(always)]
    pub fn spend(&mut self, id: EntryId) {
        self.entries[id as usize].propensity = 0.0;
        self.schedule.set(id as usize, f64::INFINITY);
    }

    /// The paper's `init` and `updates`.
    #[inline(always)]
    pub fn update(&mut self, id: EntryId, propensity: f64) {
        let old = std::mem::replace(&mut self.entries[id as usize].propensity, propensity);
        if old == propensity {
            return;
        }
        if self.now * propensity > LONGEST_EPOCH {
            self.move_epoch();
        }
        // What is left of a unit exponential. Without a time it is NaN, and is drawn afresh.
        let left = (self.schedule.get(id as usize) - self.now) * old;
        let time = if propensity > 0.0 && left < f64::INFINITY && self.draws {
            self.now + left / propensity
        } else {
            self.draw(propensity)
        };
        self.schedule.set(id as usize, time);
    }

    /// [`Self::update`], after [`Self::spend`] if it is the entry that has `fired`.
    #[inline(always)]
    pub fn follow(&mut self, id: EntryId, propensity: f64, fired: EntryId) {
        if id != fired {
            return self.update(id, propensity);
        }
        self.entries[id as usize].propensity = propensity;
        if self.now * propensity > LONGEST_EPOCH {
            self.move_epoch();
        }
        let time = self.draw(propensity);
        self.schedule.set(id as usize, time);
    }

    /// [`Self::update`], where a time that is drawn afresh is that of the first attempt that
    /// `succeeds`, of those that come at the given `rate`.
    pub fn update_thinned(
        &mut self,
        id: EntryId,
        rate: f64,
        succeeds: impl Fn(&mut Generator) -> bool,
    ) {
        let is_drawn = self.entries[id as usize].propensity == 0.0 && self.draws;
        self.update(id, rate);
        while is_drawn && !succeeds(&mut self.generator) {
            let time = self.schedule.get(id as usize) + self.generator.exponential() / rate;
            self.schedule.set(id as usize, time);
        }
    }

    #[inline(always)]
    fn draw(&mut self, propensity: f64) -> f64 {
        match propensity > 0.0 {
            true if self.draws => self.now + self.generator.exponential() / propensity,
            true => PENDING,
            false => f64::INFINITY,
        }
    }

    /// Lets time pass without a reaction. Waiting times have no memory, so what changes then
    /// rescales what is left of each.
    pub fn wait_until(&mut self, time: f64) {
        self.now = (time - self.epoch).min(self.schedule.earliest_time()).max(self.now);
    }

    #[cold]
    fn move_epoch(&mut self) {
        self.schedule.subtract(self.now);
        self.epoch += std::mem::take(&mut self.now);
    }

    /// Whether it has shrunk so much that it would be quicker with its gaps closed.
    #[inline]
    pub fn has_many_gaps(&self) -> bool {
        self.free.len() >= 16 && 2 * self.free.len() > self.entries.len()
    }

    /// Tells `moved` of each entry that gets another id.
    #[cold]
    pub fn close_gaps(&mut self, mut moved: impl FnMut(&Entry, EntryId)) {
        let mut free = std::mem::take(&mut self.free);
        free.sort_unstable();
        let used = self.entries.len() - free.len();
        let beyond =
            (used..self.entries.len()).filter(|&id| free.binary_search(&(id as EntryId)).is_err());
        for (from, &to) in beyond.zip(&free) {
            self.entries[to as usize] = self.entries[from];
            self.schedule.set(to as usize, self.schedule.get(from));
            self.schedule.set(from, f64::INFINITY);
            moved(&self.entries[from], to);
        }
        self.entries.truncate(used);
        self.schedule.truncate(used);
    }

    /// The entries whose propensity is positive.
    pub fn enabled(&self) -> impl Iterator<Item = EntryId> {
        (0..).zip(&self.entries).filter(|(_, entry)| entry.propensity > 0.0).map(|(id, _)| id)
    }
}
