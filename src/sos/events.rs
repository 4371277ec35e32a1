//! The reference semantics of an event's effects.

use super::Semantics;
use super::count::without;
use super::rewrites::Firing;
use crate::brane::{Item, System};
use crate::number::Number;
use crate::syntax::{EffectKind, Event, Model, products};

/// Returns the state after the event, or `None` if an effect draws or has an invalid value.
/// `moment` is the event's time and the number of steps before it.
pub fn after_event(
    model: &Model,
    values: &[Number],
    before: &System,
    event: &Event,
    moment: (f64, u64),
) -> Option<System> {
    let semantics = &Semantics { model, values };
    let firing = Firing { semantics, here: before, cells: Default::default(), moment };
    event.effects.iter().try_fold(before.clone(), |state, effect| match &effect.kind {
        EffectKind::SetValue(..) => Some(state),
        EffectKind::SetMolecule(molecule, number) => {
            let others = state.times(1).filter(|(item, _)| *item != Item::Molecule(*molecule));
            Some(others.chain([(Item::Molecule(*molecule), firing.whole(number).ok()?)]).collect())
        }
        EffectKind::Add(template) if products(template).any(|it| it.copies.is_drawn()) => None,
        EffectKind::Add(template) => Some(state.plus(&firing.system(template).ok()?.pop()?.1)),
        EffectKind::Remove(selector) => Some(without(&model.signature, selector, &state)),
    })
}
