//! The result of `explore`: all the reachable states, the dead ends, and what never fires.

use std::collections::BTreeSet;

use super::absorb::Ends;
use super::bounds::Bounds;
use super::components::Components;
use super::draws::Tails;
use super::progress::OnProgress;
use super::search::Search;
use super::space::{Kind, Space};
use crate::encoding::BraneMachine;
use crate::error::{Error, Result};
use crate::machine::KindId;
use crate::sim::Forced;
use crate::sorting::Sorting;
use crate::syntax::Channel;

pub struct Survey {
    pub(super) space: Space,
    /// The dead ends, with the likeliest first.
    pub dead_ends: Vec<DeadEnd>,
    /// The channels, rules and events that fire in none of the states.
    pub silent: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct DeadEnd {
    state: usize,
    /// The probability of ever arriving in this state.
    pub chance: Bounds,
}

fn dead_ends(space: &Space, on_progress: OnProgress<'_>) -> Result<Vec<DeadEnd>> {
    let dead: Vec<_> = (0..space.kinds.len()).filter(|&it| space.kinds[it] == Kind::Dead).collect();
    let Some(&first) = dead.first() else { return Ok(Vec::new()) };
    let components = Components::of_all(space);
    if space.is_complete() && components.closed().count() == 1 {
        return Ok(vec![DeadEnd { state: first, chance: Bounds::CERTAIN }]);
    }
    let ends = Ends::new(&components, |_| false, on_progress)?;
    let bounds = ends.bounds(space);
    let dead_end = |&state: &usize| DeadEnd { state, chance: bounds(ends.arrived[state]) };
    let mut dead_ends: Vec<_> = dead.iter().map(dead_end).collect();
    dead_ends.order_by(|one, other| other.chance.least.total_cmp(&one.chance.least));
    Ok(dead_ends)
}

impl Survey {
    pub fn new(search: Search<'_>, on_progress: OnProgress<'_>) -> Result<Self> {
        let mut space = Space::timeless(search, None, Tails::Near)?;
        while space.expand_next(on_progress)?.is_some() {}
        let dead_ends = dead_ends(&space, on_progress)?;
        let (brane, has_fired) = (space.mover.brane(), &space.mover.has_fired);
        let fired = (0..has_fired.len()).filter(|&kind| has_fired[kind]);
        let fired: BTreeSet<_> = fired.map(|kind| brane.channel(kind as KindId)).collect();
        let model = brane.model();
        let actions = model.occurrences.iter().filter_map(|it| model.signature.action(it.part));
        let used: BTreeSet<_> = actions.map(|action| action.channel).collect();
        let silent = model.channels().filter(|(id, channel)| {
            !fired.contains(id) && (used.contains(id) || !matches!(channel, Channel::Rate(_)))
        });
        let silent = silent.map(|(_, channel)| channel.name().to_owned()).collect();
        Ok(Self { space, dead_ends, silent })
    }

    pub fn states(&self) -> usize {
        self.space.states()
    }

    /// The number of ordered pairs of different states with a positive rate between them.
    pub fn transitions(&self) -> usize {
        self.space.transition_count()
    }

    /// Why the survey is not complete, if it is not.
    pub fn gap(&self) -> Option<&str> {
        self.space.gap()
    }

    /// Prints a dead end in the model language.
    pub fn term(&mut self, dead_end: usize) -> Result<String> {
        let term = self.space.term(self.dead_ends[dead_end].state as u32);
        self.space.mover.term(term).map_err(Error::new)
    }

    /// Returns a shortest path to a dead end. `machine` must be the one that the survey started
    /// from.
    pub fn way_to(
        &mut self,
        machine: &BraneMachine,
        dead_end: usize,
        on_progress: OnProgress<'_>,
    ) -> Result<Vec<Forced>> {
        super::find::way_to(&mut self.space, machine, self.dead_ends[dead_end].state, on_progress)
    }
}
