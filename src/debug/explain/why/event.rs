//! Says what an event is waiting for.

use super::Answer;
use crate::debug::Scene;
use crate::encoding::Census;
use crate::machine::{KindId, Scheduling};
use crate::number::{Number, shown_time};
use crate::syntax::{Event, Trigger};
use crate::text::{counted, listed, quoted};

pub fn answer(scene: &Scene<'_>, kind: KindId, event: &Event) -> Answer {
    let (brane, name) = (scene.brane(), format!("event {}", event.name));
    let due = brane.scheduled_time(kind);
    let heading = match due {
        Some(time) if time <= scene.machine.clock() => format!("{name} is due now."),
        Some(time) => format!("{name} waits for time {}.", Number::Real(shown_time(time))),
        None if matches!(event.trigger, Trigger::At { .. }) => {
            format!("{name} will not happen again: its time is past.")
        }
        None => format!("{name} waits for its condition to turn true."),
    };
    let fired = scene.machine.fired()[brane.channel(kind) as usize];
    let mut reasons = vec![format!(
        "It happens {}, and has happened {}.",
        event.trigger_text(),
        counted(fired, "time")
    )];
    if let Trigger::When(condition) = &event.trigger {
        let census = Census::new(scene.machine);
        let values = condition
            .values()
            .into_iter()
            .map(|id| (scene.model().value_name(id), brane.values()[id as usize]));
        let counts = condition
            .spellings
            .iter()
            .zip(&condition.selectors)
            .map(|(text, it)| (text.as_str(), census.count(it)));
        let time = condition
            .reads_time()
            .then(|| ("time", Number::Real(shown_time(scene.machine.clock()))));
        let readings = listed(
            values.chain(counts).chain(time).map(|(name, value)| format!("{name} = {value}")),
            12,
        );
        let readings = if readings.is_empty() { readings } else { format!(", with {readings}") };
        let holds = !census.evaluate(condition).is_zero();
        let first = if holds && due.is_none() {
            " It must turn false before the event can happen again."
        } else {
            ""
        };
        reasons.push(format!("{} is {holds}{readings}.{first}", quoted(&condition.text)));
    }
    Answer { heading, reasons }
}
