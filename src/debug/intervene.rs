//! Changes the course of the run, by forcing a reaction or by applying an event's effect now.

use super::timeline::Timeline;
use super::{OnProgress, Reason};
use crate::error::{Error, Result, fail};
use crate::machine::{Halt, ROOT};
use crate::number::{Number, shown_time};
use crate::sim::{Act, Census};
use crate::syntax::EffectKind;
use crate::text::quoted;

/// Forces the entry at `place` in the queue, counting from 1.
pub fn fire(
    timeline: &mut Timeline,
    place: u64,
    on_progress: OnProgress<'_>,
) -> Result<Option<Reason>> {
    timeline.require_whole_step()?;
    let act = Act::Fire(queue_place(place, timeline.present.machine.queue_len())?);
    // Intervening discards the old future, so first check on a copy that the step can be taken.
    let mut trial = timeline.present.clone();
    trial.intervene(act.clone()).and_then(|()| trial.step()).map_err(Error::new)?;
    timeline.intervene(act)?;
    Ok(timeline.step(1, on_progress))
}

/// Applies a `set`, `add` or `remove` command, and returns the message for the user.
pub fn effect(timeline: &mut Timeline, text: &str) -> Result<String> {
    let act = timeline.present.act(text).map_err(Error::new)?;
    let Act::Effect(effect) = act.clone() else { return Ok(String::new()) };
    let count = |selector| Census::new(&timeline.present.machine).count(selector);
    let removed = if let EffectKind::Remove(selector) = &effect.kind {
        count(selector)
    } else {
        Number::ZERO
    };
    timeline.intervene(act)?;
    let (model, machine) = (&timeline.start.model, &timeline.present.machine);
    let now = match machine.clock() > machine.time() {
        true => format!("time {}", Number::Real(shown_time(machine.clock()))),
        false => format!("step {}", machine.steps()),
    };
    Ok(match effect.kind {
        EffectKind::SetValue(id, _) => {
            let kind = if model.is_rate(id) { "The rate of" } else { "The param" };
            let value = machine.calculus().values()[id as usize];
            format!("{kind} {} is {value} from {now} on.", quoted(model.value_name(id)))
        }
        EffectKind::SetMolecule(molecule, _) => {
            let (name, held) =
                (model.signature.molecule(molecule), machine.tree().holds(ROOT, molecule));
            format!("The top has {held} {name} at {now}.")
        }
        EffectKind::Add(_) => {
            format!("Added {} at {now}.", quoted(effect.text["add".len()..].trim()))
        }
        EffectKind::Remove(_) => format!(
            "Removed {removed} × {} at {now}.",
            quoted(effect.text["remove".len()..].trim())
        ),
    })
}

/// Converts an entry's number, which counts from 1, into an index into a queue of `len` entries.
pub fn queue_place(place: u64, len: usize) -> Result<usize> {
    match len {
        0 => fail!("the queue is empty: {}", Halt::NoReaction),
        _ if (1..=len as u64).contains(&place) => Ok(place as usize - 1),
        _ => fail!("there is no entry {place}: the queue's entries are numbered 1 to {len}"),
    }
}
