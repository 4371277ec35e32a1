//! Keeps track of which species match a lineage's selector.

use smallvec::SmallVec;

use crate::encoding::{BraneMachine, Counting};
use crate::machine::{NodeId, ROOT};
use crate::sim::incremental::{IncrementalCount, changed_for};
use crate::syntax::{Fact, Selector};

#[derive(Debug)]
pub struct Matches {
    pub selector: Selector,
    /// Only a selector that looks at other compartments needs to keep anything between steps.
    counter: Option<IncrementalCount>,
    pub reads_molecules: bool,
}

impl Matches {
    pub fn new(machine: &BraneMachine, selector: Selector) -> Self {
        let looks_around = |fact: &Fact| {
            matches!(fact, Fact::OfChildren(..) | Fact::OfParent(_) | Fact::OfSelfOrAncestor(_))
        };
        let counter = selector
            .facts
            .iter()
            .any(looks_around)
            .then(|| IncrementalCount::new(machine, &selector));
        let reads_molecules = selector.molecules().next().is_some();
        Self { selector, counter, reads_molecules }
    }

    /// Whether a match depends on more than a cell's own membrane and molecules.
    pub fn looks_around(&self) -> bool {
        self.counter.is_some()
    }

    /// Catches up with a change, and tells `on_change` of each species that may match differently now.
    pub fn update(&mut self, machine: &BraneMachine, on_change: impl FnMut(NodeId)) {
        let changed = changed_for(machine.tree(), &self.selector);
        match &mut self.counter {
            Some(counter) => counter.revisit(machine, &self.selector, changed, on_change),
            None => changed.for_each(on_change),
        }
    }

    pub fn has(&self, machine: &BraneMachine, id: NodeId) -> bool {
        if id == ROOT || machine.tree()[id].is_dead {
            return false;
        }
        if let Some(counter) = &self.counter {
            return counter.matches(&self.selector, id);
        }
        let mut truths = SmallVec::<[bool; 16]>::new();
        for fact in &self.selector.facts {
            truths.push(match fact {
                Fact::Not(inner) => !truths[*inner],
                Fact::All(all) => all.iter().all(|&inner| truths[inner]),
                _ => machine.calculus().local_fact(machine.tree(), id, fact),
            });
        }
        truths.last() == Some(&true)
    }
}
