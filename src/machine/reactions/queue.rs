//! The Next Reaction method of Gibson and Bruck.

use rand::RngExt;
use rand_distr::Exp1;

use super::pool::{Pair, PoolId};
use super::schedule::Schedule;
use crate::machine::Generator;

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
    pub propensity: f64,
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
        let entry = Entry { pool, pair, propensity: 0.0 };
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
    #[inline]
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
        let time = if propensity == 0.0 {
            f64::INFINITY
        } else if left < f64::INFINITY && self.draws {
            self.now + left / propensity
        } else {
            self.draw(propensity)
        };
        self.schedule.set(id as usize, time);
    }

    #[inline]
    fn draw(&mut self, propensity: f64) -> f64 {
        if self.draws {
            self.now + self.generator.sample::<f64, _>(Exp1) / propensity
        } else {
            PENDING
        }
    }

    #[cold]
    fn move_epoch(&mut self) {
        self.schedule.subtract(self.now);
        self.epoch += std::mem::take(&mut self.now);
    }

    /// The entries whose propensity is positive.
    pub fn enabled(&self) -> impl Iterator<Item = EntryId> {
        (0..).zip(&self.entries).filter(|(_, entry)| entry.propensity > 0.0).map(|(id, _)| id)
    }
}
