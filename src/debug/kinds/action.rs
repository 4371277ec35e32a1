//! Describes the reactions of the seven rules of the Brane Calculus.

use std::fmt::Display;
use std::ops::Range;

use super::{Explainer, factor_table, introduce};
use crate::brane::{Action, Item, Mixture, PartId, Rule, Signature, System};
use crate::debug::explain::TERM_BYTES_SHOWN;
use crate::debug::{Line, Scene, Tone};
use crate::encoding::{BraneMachine, read_back, read_back_cell};
use crate::machine::{Change, Choice, Name, NodeId, Particle, Queued, Reaction};
use crate::sim::Fired;

/// At most this many of a bundle's reactions are searched for their actions.
const MOST_PAIRS: usize = 2000;

impl Explainer for Rule {
    fn word(&self) -> &'static str {
        Rule::word(*self)
    }

    fn describe(&self, scene: &Scene<'_>, fired: &Fired) -> String {
        let first = introduce(scene, fired.first);
        let second = fired.second.map(|it| introduce(scene, it)).unwrap_or_default();
        match self {
            Self::Phago => format!("{second} swallows {first}"),
            Self::Exo => format!("{first} fuses with its parent {second}"),
            Self::Pino => format!("{first} makes a vesicle inside"),
            Self::Mate => format!("{first} fuses with {second}"),
            Self::Bud => format!("{first} buds out of {second}"),
            Self::Drip => format!("{first} sheds a vesicle"),
            Self::React => exchange(scene, fired.first.action, first),
        }
    }

    fn describe_apply(&self, scene: &Scene<'_>, fired: &Fired) -> String {
        let (first, second) =
            (fired.first.name, fired.second.map_or(Name::ROOT, |second| second.name));
        let created = scene.records().iter().find(|record| record.change == Change::Created);
        let (vesicle, home) =
            created.map_or((Name::ROOT, Name::ROOT), |it| (it.was.name, it.was.parent));
        let waits = "its contents wait for rename";
        let description = match self {
            Self::Phago => {
                format!("{second} swallows {first}, wrapped in the new vesicle {vesicle}")
            }
            Self::Pino => format!("{first} folds the new vesicle {vesicle} into itself"),
            Self::Bud => {
                format!("{first} leaves {second} for {home}, wrapped in the new vesicle {vesicle}")
            }
            Self::Drip => format!("{first} sheds the new vesicle {vesicle} into {home}"),
            Self::React => exchange(scene, fired.first.action, first),
            Self::Exo => {
                format!("The membrane of {first} fuses into that of its parent {second}; {waits}")
            }
            Self::Mate => {
                let (older, younger) = (first.min(second), first.max(second));
                format!("The membrane of {younger} fuses into that of {older}; {waits}")
            }
        };
        format!("{description}. No other instance is touched.")
    }

    /// A `react` is summarised by its equation, because one membrane may have several on a channel.
    fn summary(&self, scene: &Scene<'_>, reaction: Option<&Reaction>) -> Option<String> {
        let titles = |reaction: &Reaction| {
            reaction.reactants().map(|it| scene.title(it.node)).collect::<Vec<_>>().join(" → ")
        };
        reaction.map(|reaction| {
            let action =
                scene.signature().action(reaction.first.action).filter(|_| *self == Self::React);
            action.map_or_else(|| titles(reaction), |action| equation(scene.signature(), action))
        })
    }

    fn offer_name(&self, scene: &Scene<'_>, part: PartId) -> String {
        let signature = scene.signature();
        signature
            .action(part)
            .map(|it| signature.action_name(it.verb, it.channel))
            .unwrap_or_default()
    }

    fn offer_text(&self, scene: &Scene<'_>, part: PartId) -> String {
        scene.model().nicknames.part(scene.signature(), part)
    }

    fn details(&self, scene: &Scene<'_>, queued: &Queued, reaction: &Reaction) -> Vec<Line> {
        let rate = scene.brane().channel_rate(scene.brane().channel(reaction.kind));
        let rates = vec![(rate, format!("the rate of {}", scene.channel(reaction.kind)))];
        let offer = |side: usize, id| {
            Some(format!(
                "{} on each {}",
                self.offer_name(scene, reaction.reactants().nth(side)?.action),
                scene.name(id)
            ))
        };
        [factor_table(scene, (queued, reaction), rates, offer), before_and_after(scene, reaction)]
            .concat()
    }

    fn molecules(&self, scene: &Scene<'_>, reaction: &Reaction) -> Vec<(NodeId, Particle)> {
        let (id, action) = (reaction.first.node, scene.signature().action(reaction.first.action));
        let sides = action
            .into_iter()
            .flat_map(|it| [(scene.machine.tree()[id].parent, &it.outside), (id, &it.inside)]);
        sides
            .flat_map(|(place, side)| {
                side.takes.iter().map(move |(&molecule, _)| (place, molecule))
            })
            .collect()
    }

    fn supplies(
        &self,
        scene: &Scene<'_>,
        reaction: &Reaction,
        home: NodeId,
        molecule: Particle,
    ) -> bool {
        let (id, action) = (reaction.first.node, scene.signature().action(reaction.first.action));
        let sides = action
            .into_iter()
            .flat_map(|it| [(scene.machine.tree()[id].parent, &it.outside), (id, &it.inside)]);
        sides
            .filter(|it| it.0 == home)
            .any(|(_, side)| side.gives.count(&molecule) > side.takes.count(&molecule))
    }

    fn spans(&self, scene: &Scene<'_>, queued: &Queued) -> Vec<Range<usize>> {
        let reactions = scene.machine.open(queued.id).take(MOST_PAIRS);
        let mut parts: Vec<_> =
            reactions.flat_map(|(reaction, _)| reaction.reactants()).map(|it| it.action).collect();
        parts.sort_unstable();
        let occurrences = scene.model().occurrences.iter();
        occurrences
            .filter(|it| parts.binary_search(&it.part).is_ok())
            .map(|it| it.span.clone())
            .collect()
    }
}

/// Prints a `react` as `A + B → C`. If it acts on both sides of the membrane, each molecule is
/// followed by its side.
fn equation(signature: &Signature, action: &Action) -> String {
    let Action { outside, inside, .. } = action;
    let is_across = !outside.is_empty() && !inside.is_empty();
    let half = |mixtures: [&Mixture; 2]| {
        let amounts = mixtures.into_iter().zip([" out", " in"]).flat_map(|(mixture, side)| {
            let side = if is_across { side } else { "" };
            mixture
                .times(1)
                .map(move |it| signature.print_mixture(&[it].into_iter().collect()) + side)
        });
        Some(amounts.collect::<Vec<_>>().join(" + "))
            .filter(|it| !it.is_empty())
            .unwrap_or("0".to_owned())
    };
    format!("{} → {}", half([&outside.takes, &inside.takes]), half([&outside.gives, &inside.gives]))
}

/// Prints the equation of a `react`, and whether it happens in, beside or across `cell`.
fn exchange(scene: &Scene<'_>, part: PartId, cell: impl Display) -> String {
    let Some(action) = scene.signature().action(part) else { return String::new() };
    let place = match (action.outside.is_empty(), action.inside.is_empty()) {
        (true, _) => "in",
        (_, true) => "beside",
        _ => "across",
    };
    format!("{} {place} {cell}", equation(scene.signature(), action))
}

/// Shows the reactants before and after the reaction. The term is one copy of the smallest system
/// that holds the whole reaction, without the siblings that take no part.
fn before_and_after(scene: &Scene<'_>, reaction: &Reaction) -> Vec<Line> {
    let (model, tree) = (scene.model(), scene.machine.tree());
    let inner = tree[reaction.first.node].parent;
    let is_with_parent = reaction.second.is_some_and(|second| second.node == inner);
    let cell = |id| read_back_cell(scene.brane(), tree, id);
    let mut before = match reaction.second {
        Some(_) if is_with_parent => cell(inner),
        Some(second) => cell(reaction.first.node).plus(&cell(second.node)),
        None => cell(reaction.first.node),
    };
    let takes = model
        .signature
        .action(reaction.first.action)
        .into_iter()
        .flat_map(|it| it.outside.takes.iter());
    before = before.plus(&takes.map(|(&id, count)| (Item::Molecule(id), count)).collect());
    let show = |term: &System| {
        Line::from(format!(
            "  {}",
            model.nicknames.system(&model.signature, term, TERM_BYTES_SHOWN)
        ))
    };
    let after = match fire_alone(scene, reaction, &before) {
        Some(after) => show(&after),
        None => Line::toned("  (past a limit)", Tone::Faint),
    };
    vec![Line::default(), Line::heading("Before"), show(&before), Line::heading("After"), after]
}

/// Fires the actions of `reaction` in a machine that holds only `term`, and returns the resulting
/// term.
fn fire_alone(scene: &Scene<'_>, reaction: &Reaction, term: &System) -> Option<System> {
    let mut alone = scene.machine.with_process(term);
    let cell = |machine: &BraneMachine, id| read_back_cell(machine.calculus(), machine.tree(), id);
    let wanted: Vec<_> = reaction
        .reactants()
        .map(|reactant| (reactant.action, cell(scene.machine, reactant.node)))
        .collect();
    let is_wanted = |other: &Reaction| {
        other.reactants().zip(&wanted).all(|(reactant, (action, term))| {
            reactant.action == *action && cell(&alone, reactant.node) == *term
        })
    };
    let entries = alone.queue().into_iter().filter(|queued| queued.kind == reaction.kind);
    let same = entries
        .flat_map(|queued| alone.open(queued.id))
        .map(|(other, ..)| other)
        .find(is_wanted)?;
    alone.step(Choice::Exactly(same, &[]), &mut ()).ok()?;
    Some(read_back(&alone))
}
