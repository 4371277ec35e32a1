//! The queue of putative times: the Next Reaction method of Gibson and Bruck.

use super::pool::Pair;
use super::times::Times;
use crate::chance::Generator;
use crate::machine::ids::{EntryIndex, PoolId};

/// Times count from an epoch. The epoch moves up to the present once the time since it is this many
/// times an entry's mean delay, so that every delay keeps 32 significant bits however late it starts.
const LONGEST_EPOCH: f64 = (1 << 20) as f64;

/// Below this propensity, which is 2^-1000, an entry's time can overflow to infinity. Above it no
/// time can, because of [`LONGEST_EPOCH`].
const LEAST_RESCALED: f64 = f64::from_bits((1023 - 1000) << 52);

/// The time of an entry that would need a random number while the machine is only being looked at.
const NOT_DRAWN: f64 = f64::NAN;

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub pool: PoolId,
    /// The entry's reaction, or `None` if the entry is a bundle of the whole pool.
    pub pair: Option<Pair>,
    /// For a bundle of siblings with a joint formula, this may be only a ceiling.
    pub propensity: f64,
    /// The weight of its pair, unless the pool has marked it as unweighed.
    pub weight: f64,
    /// Its position among the entries of its pool.
    pub position: u8,
}

#[derive(Clone, Debug)]
pub struct Queue {
    /// The entries by index. The indices of unused entries are in `free`.
    pub entries: Vec<Entry>,
    free: Vec<EntryIndex>,
    /// The putative time of each entry, counted from the epoch. It is infinite if it cannot fire.
    pub times: Times,
    pub epoch: f64,
    /// The time of the last step or change, counted from the epoch.
    pub now: f64,
    pub generator: Generator,
    /// This is off while the machine is only being looked at, which must not draw a random number.
    pub draws_times: bool,
}

impl Queue {
    pub fn new(generator: Generator) -> Self {
        Self {
            entries: Vec::new(),
            free: Vec::new(),
            times: Times::default(),
            epoch: 0.0,
            now: 0.0,
            generator,
            draws_times: true,
        }
    }

    /// Adds an entry that has no propensity yet.
    #[inline]
    pub fn add(&mut self, pool: PoolId, pair: Option<Pair>, position: u8) -> EntryIndex {
        let entry = Entry { pool, pair, propensity: 0.0, weight: f64::NAN, position };
        if let Some(index) = self.free.pop() {
            self.entries[index as usize] = entry;
            return index;
        }
        self.times.make_room_for(self.entries.len());
        self.entries.push(entry);
        (self.entries.len() - 1) as EntryIndex
    }

    #[inline]
    pub fn remove(&mut self, index: EntryIndex) {
        self.discard_time(index);
        self.free.push(index);
    }

    /// Forgets the entry's time, so that its next update draws a new one.
    #[inline]
    pub fn discard_time(&mut self, index: EntryIndex) {
        self.entries[index as usize].propensity = 0.0;
        self.times.set(index as usize, f64::INFINITY);
    }

    /// The paper's `init` and `updates`: gives an entry a propensity, and a time to go with it.
    #[inline(always)]
    pub fn update(&mut self, index: EntryIndex, propensity: f64) {
        let old = std::mem::replace(&mut self.entries[index as usize].propensity, propensity);
        if old == propensity {
            return;
        }
        self.move_epoch_for(propensity);
        // Rescaling and drawing afresh are both exact, but only if the choice between them does not
        // depend on the value that was drawn. So a time that could have overflowed is never kept,
        // even when it did not. `left` is NaN after an infinite propensity, or a time not drawn.
        let left = (self.times.get(index as usize) - self.now) * old;
        let can_rescale = old >= LEAST_RESCALED && left < f64::INFINITY && self.draws_times;
        let time = if propensity > 0.0 && can_rescale {
            self.now + left / propensity
        } else {
            self.draw_time(propensity)
        };
        self.times.set(index as usize, time);
    }

    /// Does what [`Self::update`] does. If this is the entry that has `fired`, it also does what
    /// [`Self::discard_time`] would have done first.
    #[inline(always)]
    pub fn update_after(&mut self, index: EntryIndex, propensity: f64, fired: EntryIndex) {
        if index != fired {
            return self.update(index, propensity);
        }
        self.entries[index as usize].propensity = propensity;
        self.move_epoch_for(propensity);
        let time = self.draw_time(propensity);
        self.times.set(index as usize, time);
    }

    /// Updates an entry by thinning. Attempts come at the given `rate`, and a time that is drawn
    /// afresh is that of the first attempt that `succeeds`.
    pub fn update_thinned(
        &mut self,
        index: EntryIndex,
        rate: f64,
        succeeds: impl Fn(&mut Generator) -> bool,
    ) {
        let is_drawn = self.entries[index as usize].propensity == 0.0 && self.draws_times;
        self.update(index, rate);
        while is_drawn && !succeeds(&mut self.generator) {
            let time = self.times.get(index as usize) + self.generator.exponential() / rate;
            self.times.set(index as usize, time);
        }
    }

    #[inline(always)]
    fn draw_time(&mut self, propensity: f64) -> f64 {
        match propensity > 0.0 {
            true if self.draws_times => self.now + self.generator.exponential() / propensity,
            true => NOT_DRAWN,
            false => f64::INFINITY,
        }
    }

    #[inline]
    fn move_epoch_for(&mut self, propensity: f64) {
        if self.now * propensity > LONGEST_EPOCH {
            self.move_epoch();
        }
    }

    #[cold]
    fn move_epoch(&mut self) {
        self.times.subtract(self.now);
        self.epoch += std::mem::take(&mut self.now);
    }

    /// Whether so many entries are unused that closing the gaps would speed up finding the earliest.
    #[inline]
    pub fn has_many_gaps(&self) -> bool {
        self.free.len() >= 16 && 2 * self.free.len() > self.entries.len()
    }

    /// Moves the entries together, and tells `moved` the new index of each one that it moves.
    #[cold]
    pub fn close_gaps(&mut self, mut moved: impl FnMut(&Entry, EntryIndex)) {
        let mut free = std::mem::take(&mut self.free);
        free.sort_unstable();
        let used = self.entries.len() - free.len();
        let is_used = |&index: &usize| free.binary_search(&(index as EntryIndex)).is_err();
        for (from, &to) in (used..self.entries.len()).filter(is_used).zip(&free) {
            self.entries[to as usize] = self.entries[from];
            self.times.set(to as usize, self.times.get(from));
            self.times.set(from, f64::INFINITY);
            moved(&self.entries[from], to);
        }
        self.entries.truncate(used);
        self.times.truncate(used);
    }

    /// The entries whose propensity is positive.
    pub fn enabled(&self) -> impl Iterator<Item = EntryIndex> {
        (0..).zip(&self.entries).filter(|(_, entry)| entry.propensity > 0.0).map(|(index, _)| index)
    }
}
