//! The `why` command, which says why an action, a rule or an event can or cannot fire in the
//! present state.

mod action;
mod distance;
mod event;
mod rewrite;

use std::collections::BTreeSet;

use crate::brane::{Membrane, Verb};
use crate::debug::{Line, Page, Scene, Tone};
use crate::error::{Error, Result};
use crate::machine::{KindId, NodeId, Particle, ROOT};
use crate::number::percent;
use crate::sorting::Sorting;
use crate::syntax::{Channel, Place};
use crate::text::{elide, listed, quoted, with_suggestion};

/// A sentence names at most this many compartments, and counts the rest.
const MOST_NAMED: usize = 3;
const MOST_ANSWERS: usize = 20;
/// A search looks at no more than this many queue entries, and this many reactions of each bundle.
const MOST_SEARCHED: usize = 1000;

struct Answer {
    heading: String,
    reasons: Vec<String>,
}

impl Answer {
    fn blocked(name: &str, reasons: Vec<String>) -> Self {
        Self { heading: format!("{name} cannot fire."), reasons }
    }

    fn lines(self) -> impl Iterator<Item = Line> {
        let reasons = self.reasons.into_iter().map(|reason| format!("  {reason}").into());
        [Line::heading(self.heading)].into_iter().chain(reasons)
    }
}

/// `subject` names an action, a channel, a rule or an event. If it is empty, the answer covers all
/// that are active.
pub fn why(scene: &Scene<'_>, subject: &str) -> Result<Page> {
    if subject.is_empty() {
        return Ok(Page::new("Why", waiting(scene)));
    }
    let (model, subject) = (scene.model(), subject.trim_start_matches('!'));
    let (mut answers, mut is_channel) = (Vec::new(), false);
    for (id, channel) in model.channels().filter(|(_, channel)| channel.name() == subject) {
        is_channel = true;
        match channel {
            Channel::Rate(_) if Verb::split(subject).is_some() => is_channel = false,
            Channel::Rate(_) => {
                let actions: BTreeSet<_> = action::written(scene).filter(|it| it.1 == id).collect();
                answers.extend(actions.into_iter().map(|it| action::answer(scene, it)));
            }
            _ => answers.extend(answer(scene, id, channel)),
        }
    }
    if !is_channel
        && Verb::split(subject).is_none()
        && model.channels().len() > model.signature.channels.len()
    {
        let unknown = format!("there is no action, channel, rule or event {}", quoted(subject));
        return Err(Error::new(with_suggestion(
            unknown,
            subject,
            model.channels().map(|it| it.1.name()),
        )));
    }
    if !is_channel {
        answers.push(action::answer(scene, model.action_named(subject).map_err(Error::new)?));
    }
    let mut lines: Vec<_> = answers.into_iter().flat_map(Answer::lines).collect();
    if lines.is_empty() {
        lines.push(format!("No action in the model uses the channel {subject}.").into());
    }
    Ok(Page::new(format!("Why {subject}"), lines))
}

fn answer(scene: &Scene<'_>, id: u32, channel: Channel<'_>) -> Option<Answer> {
    let kind = scene.brane().kind_of_channel(id)?;
    match channel {
        Channel::Rate(_) => None,
        Channel::Rewrite(rule) => Some(rewrite::answer(scene, kind, rule)),
        Channel::Event(event) => Some(event::answer(scene, kind, event)),
    }
}

/// Answers for every rule and event, and for every action that is on some membrane now. Those that
/// cannot fire come first.
pub fn waiting(scene: &Scene<'_>) -> Vec<Line> {
    answer_all(scene, action::active(scene), |_| true)
}

/// The subject of a row on the screen that is not a reaction.
#[derive(Clone, Copy)]
pub enum Topic<'a> {
    Cell(&'a Membrane),
    Molecule(Particle),
}

/// Answers for the actions and rules that need this cell or molecule.
pub fn why_about(scene: &Scene<'_>, topic: Topic<'_>) -> Page {
    let (model, signature) = (scene.model(), scene.signature());
    let (name, actions): (_, Vec<_>) = match topic {
        Topic::Cell(membrane) => (
            model.nicknames.membrane(signature, membrane),
            signature.actions(membrane).map(|it| it.1).collect(),
        ),
        Topic::Molecule(molecule) => {
            let written = model.occurrences.iter().filter_map(|it| signature.action(it.part));
            let takers = written.filter(|it| {
                [&it.outside, &it.inside].iter().any(|side| side.takes.count(&molecule) > 0)
            });
            (signature.molecule(molecule).to_owned(), takers.collect())
        }
    };
    let needs_it = |channel: Channel<'_>| match (channel, topic) {
        (Channel::Rewrite(rule), Topic::Cell(membrane)) => {
            (matches!(rule.place, Place::Cell(..)) && rule.place.admits(signature, Some(membrane)))
                || rule.cells.iter().any(|cell| membrane.contains(&cell.parts))
        }
        (Channel::Rewrite(rule), Topic::Molecule(molecule)) => {
            let mut taken = rule.cells.iter().map(|cell| &cell.molecules).chain([&rule.molecules]);
            taken.any(|mixture| mixture.count(&molecule) > 0)
        }
        _ => false,
    };
    let actions = actions.into_iter().map(|it| (it.verb, it.channel)).collect();
    Page::new(format!("Why, for {}", elide(&name, 40)), answer_all(scene, actions, needs_it))
}

/// Answers for the given actions, and for the rules and events that `is_wanted` accepts.
fn answer_all(
    scene: &Scene<'_>,
    actions: BTreeSet<(Verb, u32)>,
    is_wanted: impl Fn(Channel<'_>) -> bool,
) -> Vec<Line> {
    let (model, queue) = (scene.model(), scene.machine.queue());
    let (inert, active): (BTreeSet<_>, BTreeSet<_>) =
        actions.iter().copied().partition(|it| model.inert.contains(it));
    let queued: BTreeSet<_> = queue
        .iter()
        .map(|it| (scene.brane().channel(it.kind), scene.explainer(it.kind).word()))
        .collect();
    let is_queued =
        |&(verb, channel): &(Verb, u32)| queued.contains(&(channel, verb.rule().word()));
    // An action and its co-action are one reaction, which is explained once, under the action.
    let is_covered_by_partner = |&(verb, channel): &(Verb, u32)| {
        verb.is_coaction() && active.contains(&(verb.rule().verb(), channel))
    };
    let actions = active.iter().copied().filter(|it| !is_covered_by_partner(it));
    let others = model.channels().skip(model.signature.channels.len()).filter(|it| is_wanted(it.1));
    let mut subjects: Vec<_> = (actions.map(|it| (is_queued(&it), it.1, Some(it.0))))
        .chain(
            others.map(|(id, _)| (queued.range((id, "")..(id + 1, "")).next().is_some(), id, None)),
        )
        .collect();
    subjects.order_by_key(|&(is_enabled, ..)| is_enabled);
    let answers = subjects.iter().take(MOST_ANSWERS).filter_map(|&(_, id, verb)| match verb {
        Some(verb) => Some(action::answer(scene, (verb, id))),
        None => answer(scene, id, model.channel(id)),
    });
    let mut lines: Vec<_> = answers.flat_map(Answer::lines).collect();
    if subjects.is_empty() {
        lines.push("No action or rule is waiting.".into());
    } else if subjects.len() > MOST_ANSWERS {
        lines.push(
            format!("… and {} more; `why NAME` asks about one.", subjects.len() - MOST_ANSWERS)
                .into(),
        );
    }
    if !inert.is_empty() {
        let names = inert.iter().map(|&(verb, channel)| model.signature.action_name(verb, channel));
        lines.push(Line::toned(
            format!("Marked inert: {}.", listed(names, MOST_ANSWERS)),
            Tone::Faint,
        ));
    }
    lines
}

/// The answer for something that can fire. Returns `None` if the queue has no reaction of a kind
/// that `is_ours` accepts.
fn enabled(
    scene: &Scene<'_>,
    name: &str,
    is_ours: impl Fn(KindId) -> bool,
    rate: &str,
) -> Option<Answer> {
    // A rate that varies with time is in the queue even while it is 0.
    let mut ours = scene.machine.queue();
    ours.retain(|queued| is_ours(queued.kind) && queued.propensity > 0.0);
    let propensity = ours.iter().map(|queued| queued.propensity).reduce(|sum, more| sum + more)?;
    if let Some(faulty) = ours.iter().find(|queued| queued.propensity.is_infinite()) {
        let reasons = vec![format!("It cannot go on: {}.", scene.machine.diagnose(faulty.id))];
        return Some(Answer { heading: format!("{name} stops the run."), reasons });
    }
    let share = percent(propensity, scene.machine.total_propensity());
    let places = ours.iter().map(|queued| match queued.reaction {
        Some(_) if !scene.has_cells(queued.kind) => scene.introduce(queued.home),
        Some(reaction) => reaction
            .reactants()
            .map(|reactant| scene.introduce(reactant.node))
            .collect::<Vec<_>>()
            .join(" with "),
        None => format!("{} in {}", scene.who(queued), scene.name(queued.home)),
    });
    Some(Answer {
        heading: format!(
            "{name} is enabled, with propensity {}: a share of {share}.",
            super::amount(propensity, ours.iter().any(|queued| queued.is_estimate))
        ),
        reasons: vec![format!("{rate} Who: {}.", listed(places, MOST_NAMED))],
    })
}

fn names(
    scene: &Scene<'_>,
    nodes: impl IntoIterator<Item = NodeId, IntoIter: ExactSizeIterator>,
) -> String {
    let nodes = nodes.into_iter();
    let more = nodes.len().checked_sub(MOST_NAMED).filter(|&more| more > 0);
    let named = nodes.take(MOST_NAMED).map(|id| scene.introduce(id));
    listed(named.chain(more.map(|more| format!("{more} more"))), MOST_NAMED + 1)
}

/// Returns a sentence about a queued reaction that would put the molecule into `home`, if there is
/// one.
fn supplier(scene: &Scene<'_>, molecule: Particle, home: NodeId) -> Option<String> {
    let queue = scene.machine.first_queued(MOST_SEARCHED);
    let all = queue.iter().flat_map(|queued| {
        let bundled =
            queued.reaction.is_none().then(|| scene.machine.open(queued.id).map(|it| it.0));
        queued.reaction.into_iter().chain(bundled.into_iter().flatten().take(MOST_SEARCHED))
    });
    let reaction = all
        .take(MOST_SEARCHED * 10)
        .find(|it| scene.explainer(it.kind).supplies(scene, it, home, molecule))?;
    Some(format!("It can come from {}, which is in the queue.", scene.reaction_name(reaction.kind)))
}

/// Returns a sentence that says where a molecule is, other than in `home`.
fn other_locations(scene: &Scene<'_>, molecule: Particle, home: NodeId) -> String {
    let (tree, name) = (scene.machine.tree(), scene.signature().molecule(molecule));
    let holders: Vec<_> =
        tree.subtree(ROOT).filter(|&it| it != home && tree.holds(it, molecule) > 0).collect();
    match holders.is_empty() {
        true => format!("There is no other {name} anywhere."),
        false => format!("There is {name} in {}.", names(scene, holders)),
    }
}
