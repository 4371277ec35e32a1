//! The pools whose reactions fire at once, in the order in which they are due.

use std::collections::BTreeSet;

use crate::machine::ids::{KindId, PoolId};

/// The fields are in the order of priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    /// The bits of the due time, which sort as times do. It is 0 for a condition that holds now.
    pub time: u64,
    /// A provisional time comes first, since its search must go on before anything fires at it.
    pub is_certain: bool,
    pub kind: KindId,
    pub serial: u64,
    pub pool: PoolId,
}

impl Key {
    fn first_at(time: u64) -> Self {
        Self { time, is_certain: false, kind: 0, serial: 0, pool: 0 }
    }

    fn time(self) -> f64 {
        f64::from_bits(self.time)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Instants(pub BTreeSet<Key>);

impl Instants {
    /// The earliest due time, with its pool. The time may be before the clock.
    #[inline]
    pub fn first(&self) -> Option<(f64, PoolId)> {
        self.0.first().map(|key| (key.time(), key.pool))
    }

    /// The pool that comes first, with its time. Of all that are due at the clock, that is the one
    /// of the lowest kind.
    pub fn next(&self, clock: f64) -> Option<(f64, PoolId)> {
        let first = self.0.first()?;
        let at_clock =
            self.0.range(Key::first_at(clock.to_bits())..).next().filter(|it| it.time() == clock);
        let next = at_clock.into_iter().chain([first]).min_by_key(|it| (it.is_certain, it.kind))?;
        Some((next.time().max(clock), next.pool))
    }

    /// All the pools that are due at some time.
    pub fn pools(&self) -> impl Iterator<Item = PoolId> {
        self.0.iter().map(|key| key.pool)
    }

    pub fn heap_bytes(&self) -> usize {
        // The nodes of a B-tree are about half full.
        2 * self.0.len() * size_of::<Key>()
    }
}
