//! Describes reactions in words. Each kind of reaction implements [`Explainer`] in a file of its
//! own.

mod action;
mod event;
mod rewrite;

use std::ops::Range;

use super::{Line, Scene};
use crate::brane::{Item, PartId};
use crate::encoding::{Brane, Definition};
use crate::machine::{Factor, KindId, NodeId, Particle, Queued, ROOT, Reaction};
use crate::number::Number;
use crate::sim::{Actor, Fired};
use crate::syntax::{Template, Thing, products};
use crate::text::columns;

/// Everything that the debugger says about one kind of reaction.
pub trait Explainer {
    /// The word for this kind, which is also the `rule` field of a trace.
    fn word(&self) -> &'static str;

    /// The name of a reaction of this kind on a channel, as in `phago n`.
    fn title(&self, channel: &str) -> String {
        format!("{} {channel}", self.word())
    }

    /// Says what a step did, as in `x3 (Cell) swallows x1 (Virus)`.
    fn describe(&self, scene: &Scene<'_>, fired: &Fired) -> String;

    /// Says what a step did, briefly enough for one line of a list.
    fn describe_briefly(&self, scene: &Scene<'_>, fired: &Fired) -> String {
        self.describe(scene, fired)
    }

    /// Says in sentences what the apply phase did.
    fn describe_apply(&self, scene: &Scene<'_>, fired: &Fired) -> String;

    /// A few words to show beside the reaction's row. For a bundle, `reaction` is `None`, and so is
    /// the result if the bundle's reactions differ.
    fn summary(&self, scene: &Scene<'_>, reaction: Option<&Reaction>) -> Option<String>;

    /// The name of the action, rule or event by which a reactant reacts.
    fn offer_name(&self, scene: &Scene<'_>, part: PartId) -> String;

    /// The full text of what [`Self::offer_name`] names.
    fn offer_text(&self, scene: &Scene<'_>, part: PartId) -> String {
        self.offer_name(scene, part)
    }

    /// The lines of a reaction's details that depend on its kind.
    fn details(&self, scene: &Scene<'_>, queued: &Queued, reaction: &Reaction) -> Vec<Line>;

    /// Explains a propensity that differs from what the written rate suggests.
    fn note_on_rate(&self) -> Option<&'static str> {
        None
    }

    /// The molecules that the reaction takes or reads, each with the compartment that holds it.
    fn molecules(&self, scene: &Scene<'_>, reaction: &Reaction) -> Vec<(NodeId, Particle)>;

    /// Whether the reaction may put this molecule directly into `home`.
    fn supplies(
        &self,
        scene: &Scene<'_>,
        reaction: &Reaction,
        home: NodeId,
        molecule: Particle,
    ) -> bool;

    /// The spans of the source in which the reaction is written, in order.
    fn spans(&self, scene: &Scene<'_>, queued: &Queued) -> Vec<Range<usize>>;
}

pub fn of(brane: &Brane, kind: KindId) -> Box<dyn Explainer + '_> {
    match brane.definition(kind) {
        Definition::Action(rule, _) => Box::new(rule),
        Definition::Rewrite(rewrite) => Box::new(rewrite),
        Definition::Event(event) => Box::new(event),
    }
}

/// Whether a template lists a molecule, at any depth.
fn makes(template: &Template, molecule: Particle) -> bool {
    products(template).any(|it| matches!(&it.thing, Thing::Closed(system) if system.count(&Item::Molecule(molecule)) > 0))
}

/// Names a reactant with the membrane that it had before the step, as in `x3 (Cell)`.
fn introduce(scene: &Scene<'_>, actor: Actor) -> String {
    format!("{} ({})", actor.name, scene.brief_membrane(actor.label))
}

/// Makes the table of a propensity's factors, starting with the given `rows` for the rate. `offer`
/// describes the factor that a reactant's membrane contributes.
fn factor_table(
    scene: &Scene<'_>,
    (queued, reaction): (&Queued, &Reaction),
    mut rows: Vec<(f64, String)>,
    offer: impl Fn(usize, NodeId) -> Option<String>,
) -> Vec<Line> {
    let mut sides = 0..;
    for (factor, value) in scene.machine.factors(queued.id) {
        let what = match factor {
            Factor::Copies(ROOT) | Factor::Instances(ROOT, _) => None,
            Factor::Copies(id) => {
                Some(format!("copies of {} in the whole system", scene.introduce(id)))
            }
            Factor::Instances(id, 0) => Some(format!("instances of {}", scene.introduce(id))),
            Factor::Instances(id, _) => Some(format!("other instances of {}", scene.introduce(id))),
            Factor::Offer(id, _) => sides.next().and_then(|side| offer(side, id)),
            Factor::Ways(id, molecule, count) => {
                let taken = scene
                    .signature()
                    .print_mixture(&[(molecule, count.into())].into_iter().collect());
                let is_inside = reaction.reactants().any(|reactant| reactant.node == id);
                let place = match is_inside {
                    _ if !scene.has_cells(reaction.kind) => "here".to_owned(),
                    true if reaction.second.is_some() => format!("inside {}", scene.name(id)),
                    true => "inside".to_owned(),
                    false => "outside".to_owned(),
                };
                Some(format!("ways to choose {taken} {place}"))
            }
            Factor::Enough(..) | Factor::Formula(..) => None,
        };
        rows.extend(what.map(|what| (value, what)));
    }
    let row = |(index, (factor, what))| {
        [format!("{} {}", if index == 0 { " " } else { "×" }, Number::Real(factor)), what]
    };
    let rows: Vec<_> = rows.into_iter().enumerate().map(row).collect();
    [Line::heading("The propensity is the product of")]
        .into_iter()
        .chain(columns(&rows).into_iter().map(Line::from))
        .collect()
}
