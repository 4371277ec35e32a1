//! Says in a sentence what a step or a phase did, and why.

use crate::debug::Scene;
use crate::debug::phases::Walk;
use crate::machine::{Change, Phase, Record, Sharing, Timing};
use crate::number::{brief, percent};
use crate::sim::{Fired, made_cells};
use crate::text::listed;

/// A list names at most this many items, and counts the rest.
const MOST_NAMED: usize = 3;

/// Describes the last step or the present phase. Returns `None` if the step that led here was not
/// recorded.
pub fn narrate(scene: &Scene<'_>) -> Option<String> {
    let fired = scene.fired?;
    let Some(walk) = scene.walk else { return Some(format!("{}.", step(scene, &fired))) };
    let sentence = match walk.phase {
        Phase::Next => next(scene, walk, &fired),
        Phase::Cow => cow(scene),
        Phase::Dup => dup(scene),
        Phase::Apply => scene.explainer(fired.kind).describe_apply(scene, &fired),
        Phase::Rename => rename(scene),
        Phase::Norm => norm(scene),
    };
    Some(format!("{}: {sentence}", walk.phase.word()))
}

/// Describes a step, as in `phago n: x3 (Cell) swallows x1 (Virus)`.
fn step(scene: &Scene<'_>, fired: &Fired) -> String {
    titled(scene, fired, &scene.explainer(fired.kind).describe(scene, fired))
}

/// Describes a step briefly enough for one line of a list.
pub(super) fn describe_briefly(scene: &Scene<'_>, fired: &Fired) -> String {
    titled(
        scene,
        fired,
        &(scene.explainer(fired.kind).describe_briefly(scene, fired) + &made(scene)),
    )
}

/// Names the cells that the step made by the names that they have now, as in `, making x3 and 2 × x7`.
fn made(scene: &Scene<'_>) -> String {
    let mut copies = indexmap::IndexMap::<_, u64>::new();
    for cell in made_cells(scene.tree) {
        let count = copies.entry(cell.merged_name).or_default();
        *count = count.saturating_add(cell.copies);
    }
    let species = copies.iter().map(|(name, &copies)| match copies {
        1 => name.to_string(),
        _ => format!("{copies} × {name}"),
    });
    if copies.is_empty() {
        String::new()
    } else {
        format!(", making {}", listed(species, MOST_NAMED))
    }
}

fn titled(scene: &Scene<'_>, fired: &Fired, description: &str) -> String {
    let forced = if fired.was_forced { " (forced)" } else { "" };
    format!("{}{forced}: {description}", scene.reaction_name(fired.kind))
}

/// Lists the phrases that `phrase` makes of the records. Returns `None` if it makes none.
fn each(records: &[Record], phrase: impl Fn(&Record) -> Option<String>) -> Option<String> {
    Some(listed(records.iter().filter_map(phrase), MOST_NAMED)).filter(|list| !list.is_empty())
}

fn next(scene: &Scene<'_>, walk: &Walk, fired: &Fired) -> String {
    let machine = scene.machine;
    let Some(queued) = machine.entry_of(&walk.state.reaction).map(|id| machine.queued(id)) else {
        return String::new();
    };
    let timing = scene.timing(fired.kind);
    if timing == Timing::Scheduled {
        let how = if fired.was_forced { "is forced at" } else { "is due first, at" };
        let name = scene.reaction_name(fired.kind);
        return format!(
            "{name} {how} {}. It acts on the whole system.",
            brief(scene.machine.time())
        );
    }
    let who =
        listed(walk.state.reaction.reactants().map(|reactant| scene.introduce(reactant.node)), 2);
    if timing.is_instant() {
        let (name, time) = (scene.reaction_name(fired.kind), brief(machine.time()));
        let drawn = match queued.reaction {
            Some(_) => String::new(),
            None => format!(", drawn from {} that are due together,", scene.who(&queued)),
        };
        return match fired.was_forced {
            true => format!(
                "{name} is forced at {time}, whatever its condition. So {who}{drawn} will react."
            ),
            false => format!(
                "{name} is due at {time}, as its condition holds. So {who}{drawn} will react."
            ),
        };
    }
    let how = if fired.was_forced { "is forced" } else { "has the earliest time" };
    let drawn = queued
        .reaction
        .map_or(format!(", drawn from a bundle of {},", scene.who(&queued)), |_| String::new());
    format!(
        "{} {how}, {} (propensity {}, {} of all). So {who}{drawn} will react.",
        scene.reaction_name(fired.kind),
        brief(scene.machine.time()),
        super::amount(queued.propensity, queued.is_estimate),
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
    let filled = tree.touched().iter().filter(is_new_remainder).filter(|&&id| !tree.is_empty(id));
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
    let copied = each(records, |record| match record.change {
        Change::Copied { copy } => Some(format!("{} as {copy}", record.was.name)),
        _ => None,
    });
    let copied = copied.map(|copies| format!("Flat mode shares nothing, so it copies {copies}."));
    let sentences: Vec<_> = renamed.into_iter().chain(collected).chain(copied).collect();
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
    let description = match scene.tree.sharing() {
        Sharing::Norm if merges.is_empty() => {
            "Nothing to merge: no two siblings are congruent.".to_owned()
        }
        Sharing::Norm => {
            format!("Congruent siblings become one species under the older name: {merges}.")
        }
        other => format!("Nothing to do: {} mode never merges.", other.word()),
    };
    format!("{description} The step is done, and the queue has its times again.")
}
