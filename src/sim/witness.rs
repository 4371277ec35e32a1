//! Records which compartments took part in a step.

use crate::brane::PartId;
use crate::encoding::{Brane, BraneMachine};
use crate::machine::{KindId, Label, Name, Observer, Phase, Reactant, Reaction};

/// A reactant just before its reaction. Its label is valid only until the machine's next step.
#[derive(Clone, Copy, Debug)]
pub struct Actor {
    pub name: Name,
    pub label: Label,
    /// The action that reacted. The field has no meaning for a rule or an event.
    pub action: PartId,
}

/// A reaction that has fired, with its reactants.
#[derive(Clone, Copy, Debug)]
pub struct Fired {
    pub kind: KindId,
    pub first: Actor,
    pub second: Option<Actor>,
    /// The compartment around the first reactant, or the one in which a rule matched.
    pub home: Name,
    pub was_forced: bool,
}

impl Fired {
    pub fn of(machine: &BraneMachine, reaction: &Reaction, was_forced: bool) -> Self {
        let tree = machine.tree();
        let actor = |Reactant { node, action }| Actor {
            name: tree[node].name(),
            label: tree[node].label,
            action,
        };
        let matched = machine.calculus().matched(tree, reaction, machine.time());
        let home = matched.map_or(tree[reaction.first.node].parent, |it| it.sites[0]);
        Self {
            kind: reaction.kind,
            first: actor(reaction.first),
            second: reaction.second.map(actor),
            home: tree[home].name(),
            was_forced,
        }
    }

    pub fn actors(&self) -> impl Iterator<Item = Actor> + use<> {
        [Some(self.first), self.second].into_iter().flatten()
    }
}

/// An observer that records the reaction of one step.
pub(super) struct Witness {
    was_forced: bool,
    pub fired: Option<Fired>,
}

impl Witness {
    pub fn new(was_forced: bool) -> Self {
        Self { was_forced, fired: None }
    }
}

impl Observer<Brane> for Witness {
    fn after(&mut self, phase: Phase, machine: &BraneMachine, reaction: &Reaction) {
        // Two instances of one species have separate names only after `cow`.
        if phase == Phase::Cow {
            self.fired = Some(Fired::of(machine, reaction, self.was_forced));
        }
    }
}
