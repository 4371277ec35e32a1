//! What there is to say about a reaction, by its kind. A new kind is one new file here.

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

pub trait Explainer {
    /// The `rule` of a trace.
    fn word(&self) -> &'static str;

    fn title(&self, channel: &str) -> String {
        format!("{} {channel}", self.word())
    }

    /// What a step did, as in `x3 (Cell) swallows x1 (Virus)`.
    fn deed(&self, scene: &Scene<'_>, fired: &Fired) -> String;

    /// The deed, for one line of a list.
    fn gist(&self, scene: &Scene<'_>, fired: &Fired) -> String {
        self.deed(scene, fired)
    }

    /// What the apply phase did, in sentences.
    fn applied(&self, scene: &Scene<'_>, fired: &Fired) -> String;

    /// A few words beside its row. None for a bundle of reactions that differ.
    fn summary(&self, scene: &Scene<'_>, reaction: Option<&Reaction>) -> Option<String>;

    /// What a reactant reacts by, as a name and in full.
    fn offer_name(&self, scene: &Scene<'_>, part: PartId) -> String;

    fn offer_text(&self, scene: &Scene<'_>, part: PartId) -> String {
        self.offer_name(scene, part)
    }

    fn details(&self, scene: &Scene<'_>, queued: &Queued, reaction: &Reaction) -> Vec<Line>;

    /// Explains a propensity that differs from what the written rate suggests.
    fn note_on_rate(&self) -> Option<&'static str> {
        None
    }

    /// The molecules that it takes or reads, and where.
    fn molecules(&self, scene: &Scene<'_>, reaction: &Reaction) -> Vec<(NodeId, Particle)>;

    /// Whether it may put this molecule directly into `home`.
    fn supplies(
        &self,
        scene: &Scene<'_>,
        reaction: &Reaction,
        home: NodeId,
        molecule: Particle,
    ) -> bool;

    /// Where it is written, in order.
    fn spans(&self, scene: &Scene<'_>, queued: &Queued) -> Vec<Range<usize>>;
}

pub fn of(brane: &Brane, kind: KindId) -> Box<dyn Explainer + '_> {
    match brane.definition(kind) {
        Definition::Action(rule, _) => Box::new(rule),
        Definition::Rewrite(rewrite) => Box::new(rewrite),
        Definition::Event(event) => Box::new(event),
    }
}

fn makes(template: &Template, molecule: Particle) -> bool {
    products(template).any(|it| matches!(&it.thing, Thing::Closed(system) if system.count(&Item::Molecule(molecule)) > 0))
}

/// `x3 (Cell)`, as it was before the step.
fn introduce(scene: &Scene<'_>, actor: Actor) -> String {
    format!("{} ({})", actor.name, scene.brief_membrane(actor.label))
}

/// The factors of a propensity under its `rates`. `offer` says what a reactant's multiplicity is.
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
