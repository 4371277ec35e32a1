//! Says in a sentence what a step or a phase did, and why.

use crate::brane::Rule;
use crate::debug::Scene;
use crate::debug::phases::Walk;
use crate::debug::scene::brief_title;
use crate::machine::{Change, Name, Phase, Record, Sharing};
use crate::number::{brief, percent};
use crate::sim::{Actor, Fired};
use crate::text::listed;

/// More than this many are summed up.
const MOST_NAMED: usize = 3;

/// None when the step that led here was not witnessed.
pub fn narrate(scene: &Scene<'_>) -> Option<String> {
    let fired = scene.fired?;
    let Some(walk) = scene.walk else { return Some(format!("{}.", step(scene, &fired))) };
    let sentence = match walk.phase {
        Phase::Next => next(scene, walk, &fired),
        Phase::Cow => cow(scene),
        Phase::Dup => dup(scene),
        Phase::Apply => apply(scene, &fired),
        Phase::Rename => rename(scene),
        Phase::Norm => norm(scene),
    };
    Some(format!("{}: {sentence}", walk.phase.word()))
}

/// `phago n: x3 (Cell) swallows x1 (Virus)`
pub(super) fn step(scene: &Scene<'_>, fired: &Fired) -> String {
    let who =
        |actor: Actor| format!("{} ({})", actor.name, brief_title(&scene.membrane(actor.label)));
    let (first, second) = (who(fired.first), fired.second.map(who).unwrap_or_default());
    let deed = match scene.rule(fired.link) {
        Rule::Phago => format!("{second} swallows {first}"),
        Rule::Exo => format!("{first} fuses with its parent {second}"),
        Rule::Pino => format!("{first} makes a vesicle inside"),
        Rule::Mate => format!("{first} fuses with {second}"),
        Rule::Bud => format!("{first} buds out of {second}"),
        Rule::Drip => format!("{first} sheds a vesicle"),
        Rule::React => format!("{first} does {}", exchanges(scene, fired)),
    };
    let forced = if fired.was_forced { " (forced)" } else { "" };
    format!("{}{forced}: {deed}", scene.reaction_name(fired.link))
}

fn exchanges(scene: &Scene<'_>, fired: &Fired) -> String {
    let action = scene.signature().action(fired.first.action);
    action.map(|action| scene.signature().print_exchanges(action)).unwrap_or_default()
}

fn each(records: &[Record], phrase: impl Fn(&Record) -> Option<String>) -> Option<String> {
    Some(listed(records.iter().filter_map(phrase), MOST_NAMED)).filter(|list| !list.is_empty())
}

fn next(scene: &Scene<'_>, walk: &Walk, fired: &Fired) -> String {
    let machine = &walk.before.machine;
    let Some(queued) = machine.entry_of(&walk.shot.event) else { return String::new() };
    let who = listed(walk.shot.event.parties().map(|party| scene.introduce(party.node)), 2);
    let how = if fired.was_forced { "is forced" } else { "has the earliest time" };
    let drawn = queued
        .event
        .map_or(format!(", drawn from a bundle of {},", scene.who(&queued)), |_| String::new());
    format!(
        "{} {how}, {} (propensity {}, {} of all). So {who}{drawn} will react.",
        scene.reaction_name(fired.link),
        brief(scene.machine.time()),
        brief(queued.propensity),
        percent(queued.propensity, machine.total_propensity()),
    )
}

fn cow(scene: &Scene<'_>) -> String {
    let splits = each(scene.records(), |&Record { was, change }| match change {
        Change::Split { remainder, count } => {
            Some(format!("{count} of {} → {remainder}", was.name))
        }
        _ => None,
    });
    match splits {
        Some(splits) => format!(
            "One instance reacts and keeps its name. The rest split off under new names ({splits}), \
             still sharing its contents."
        ),
        None if scene.tree.sharing() == Sharing::Flat => {
            "Nothing to do: in flat mode every instance has a species of its own.".to_owned()
        }
        None => {
            "Nothing to do: the reactants, and all around them, are single instances.".to_owned()
        }
    }
}

fn dup(scene: &Scene<'_>) -> String {
    let copies = each(scene.records(), |record| match record.change {
        Change::Copied { copy } => Some(format!("{} as {copy}", record.was.name)),
        _ => None,
    });
    let tree = scene.tree;
    let is_new_remainder = |&&id: &&u32| {
        let identity = tree[id].identity;
        identity.born == scene.machine.steps() && identity.origin.source().is_some()
    };
    let filled = tree.touched().iter().filter(is_new_remainder).filter(|&&id| !tree[id].is_empty());
    let filled = listed(filled.map(|&id| tree[id].name()), MOST_NAMED);
    const WHY: &str =
        "The remainders need contents of their own, or the reaction would change them too";
    match copies {
        Some(copies) => format!("{WHY}. So dup copies {copies}."),
        None if !filled.is_empty() => format!("{WHY}. So dup copies the molecules into {filled}."),
        None if tree.splits > 0 => {
            "Nothing to do: what cow split has no contents to copy.".to_owned()
        }
        None => "Nothing to do: cow split nothing, so nothing is shared.".to_owned(),
    }
}

fn apply(scene: &Scene<'_>, fired: &Fired) -> String {
    let (first, second) = (fired.first.name, fired.second.map_or(Name::ROOT, |second| second.name));
    let created = scene.records().iter().find(|record| record.change == Change::Created);
    let (vesicle, home) =
        created.map_or((Name::ROOT, Name::ROOT), |it| (it.was.name, it.was.parent));
    let deed = match scene.rule(fired.link) {
        Rule::Phago => format!("{second} swallows {first}, wrapped in the new vesicle {vesicle}"),
        Rule::Pino => format!("{first} folds the new vesicle {vesicle} into itself"),
        Rule::Bud => {
            format!("{first} leaves {second} for {home}, wrapped in the new vesicle {vesicle}")
        }
        Rule::Drip => format!("{first} sheds the new vesicle {vesicle} into {home}"),
        Rule::React => format!("{first} does {}", exchanges(scene, fired)),
        Rule::Exo => format!(
            "The membrane of {first} fuses into that of its parent {second}; its contents wait for rename"
        ),
        Rule::Mate => {
            let (older, younger) = (first.min(second), first.max(second));
            format!(
                "The membrane of {younger} fuses into that of {older}; its contents wait for rename"
            )
        }
    };
    format!("{deed}. No other instance is touched.")
}

fn rename(scene: &Scene<'_>) -> String {
    let records = scene.records();
    let renamed = each(records, |&Record { was, change }| match change {
        Change::Renamed { into } => {
            let name = was.name;
            Some(format!(
                "The membrane around {name} is gone, so f renames {name} to {into}: all that was in the one is now in the other."
            ))
        }
        _ => None,
    });
    let collected = each(records, |record| {
        (record.change == Change::Collected).then(|| record.was.name.to_string())
    });
    let collected =
        collected.map(|names| format!("A bare, empty membrane is nothing, so out goes {names}."));
    let sentences: Vec<_> = renamed.into_iter().chain(collected).collect();
    if sentences.is_empty() {
        return "Nothing to do: no compartments were joined, and none was left bare and empty."
            .to_owned();
    }
    sentences.join(" ")
}

fn norm(scene: &Scene<'_>) -> String {
    let merges = scene.records().array_windows().filter_map(|[merged, absorbed]| {
        match (merged.change, absorbed.change) {
            (Change::Merged { into, is_inner: false }, Change::Absorbed { count, .. }) => {
                Some(format!(
                    "{} into {into} ({} + {} = {count})",
                    merged.was.name, absorbed.was.count, merged.was.count
                ))
            }
            _ => None,
        }
    });
    let merges = listed(merges, MOST_NAMED);
    let deed = match scene.tree.sharing() {
        Sharing::Norm if merges.is_empty() => {
            "Nothing to merge: no two siblings are congruent.".to_owned()
        }
        Sharing::Norm => {
            format!("Congruent siblings become one species under the older name: {merges}.")
        }
        other => format!("Nothing to do: {} mode never merges.", other.word()),
    };
    format!("{deed} The step is done, and the queue has its times again.")
}
