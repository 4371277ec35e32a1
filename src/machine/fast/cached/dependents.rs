//! The entries whose propensities one cached step changes.

use super::layout::Position;
use super::network::Network;
use super::summary::Delta;
use super::values::{Triple, ValueId};
use crate::machine::ids::EntryIndex;
use crate::sorting::Sorting;

/// A copy of what is needed of a compiled entry, so that a step reads one short list.
#[derive(Debug)]
pub struct Dependent {
    /// Its place among the entries of the network, and its index in the machine's queue.
    place: u32,
    pub entry: EntryIndex,
    pub worth: ValueId,
    pub matches: Triple,
}

#[derive(Debug)]
pub struct Dependents {
    /// The entries in the order of their ranks, including the one that fires.
    pub entries: Vec<Dependent>,
    /// The species whose weights change in some bundle.
    pub bundled: Vec<Position>,
}

impl Dependents {
    /// `is_changed` says for each value of the network whether the step changes it.
    pub fn new(network: &Network, fired: EntryIndex, delta: &Delta, is_changed: &[bool]) -> Self {
        let affected = network.compiled.iter().zip(0..).filter(|&(compiled, place)| {
            network.entries[place as usize] == fired
                || compiled.reads.iter().any(|&id| is_changed[id as usize])
        });
        let affected: Vec<_> = affected.collect();
        let changed =
            delta.counts.iter().map(|it| it.0).chain(delta.particles.iter().map(|it| it.0));
        let mut bundled: Vec<_> =
            changed.filter(|at| affected.iter().any(|it| it.0.members.contains(at))).collect();
        bundled.dedup();
        let entries = affected.iter().map(|&(compiled, place)| Dependent {
            place,
            entry: 0,
            worth: compiled.worth,
            matches: compiled.matches,
        });
        let mut dependents = Self { entries: entries.collect(), bundled };
        dependents.bind(network);
        dependents
    }

    /// Follows the indices and ranks that the network's entries have now.
    pub fn bind(&mut self, network: &Network) {
        self.entries.iter_mut().for_each(|it| it.entry = network.entries[it.place as usize]);
        self.entries.order_by_key(|it| network.ranks[it.place as usize]);
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }
}
