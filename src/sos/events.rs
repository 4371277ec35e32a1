//! The reference semantics of an event's effects.

use super::Semantics;
use super::count::without;
use super::firing::{Firing, whole};
use crate::brane::{Item, System, Traits};
use crate::syntax::{Effect, EffectKind, Event};

impl Semantics<'_> {
    /// Returns the state after the event. Returns `None` if an effect draws, reads an aggregate or has
    /// an invalid value.
    pub fn after_event(&self, before: &System, event: &Event) -> Option<System> {
        let firing = Firing::new(self, (before, &Traits::default()), Default::default());
        let changes_state = |effect: &&Effect| !matches!(effect.kind, EffectKind::SetValue(..));
        event.effects.iter().filter(changes_state).try_fold(before.clone(), |state, effect| {
            match &effect.kind {
                _ if effect.exprs().iter().any(|it| it.is_drawn() || !it.aggregates.is_empty()) => {
                    None
                }
                EffectKind::SetValue(..) => Some(state),
                EffectKind::SetMolecule(molecule, number) => {
                    let others =
                        state.times(1).filter(|(item, _)| *item != Item::Molecule(*molecule));
                    let number = whole(firing.values(number).ok()?.pop()?.1).ok()?;
                    Some(others.chain([(Item::Molecule(*molecule), number)]).collect())
                }
                EffectKind::Add(template) => {
                    Some(state.plus(&firing.system(template, None).ok()?.pop()?.1))
                }
                EffectKind::Remove(selector) => {
                    Some(without(&self.model.signature, selector, &state))
                }
            }
        })
    }
}
