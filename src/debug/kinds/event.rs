//! Describes events.

use std::ops::Range;

use super::{Explainer, makes};
use crate::brane::PartId;
use crate::debug::explain::{consequences, new_traits};
use crate::debug::{Line, Scene};
use crate::machine::{self, NodeId, Particle, Queued};
use crate::sim::Fired;
use crate::syntax::{EffectKind, Event};
use crate::text::elide;

impl Explainer for &Event {
    fn word(&self) -> &'static str {
        "event"
    }

    fn describe(&self, _: &Scene<'_>, _: &Fired) -> String {
        elide(&self.effects_text(), 120).into_owned()
    }

    fn describe_apply(&self, scene: &Scene<'_>, fired: &Fired) -> String {
        let set = self.effects.iter().filter_map(|effect| match effect.kind {
            EffectKind::SetValue(id, _) => Some(format!(
                "{} is now {}.",
                scene.model().value_name(id),
                scene.brane().values()[id as usize]
            )),
            _ => None,
        });
        let mut sentences: Vec<_> = set.collect();
        if sentences.is_empty() || !scene.records().is_empty() {
            sentences.push(consequences(scene));
        }
        let added = self.effects.iter().filter_map(|effect| match &effect.kind {
            EffectKind::Add(template) => Some(template),
            _ => None,
        });
        sentences.extend(new_traits(scene, fired, None, &added.collect::<Vec<_>>()));
        sentences.join(" ")
    }

    fn summary(&self, _: &Scene<'_>, _: Option<&machine::Reaction>) -> Option<String> {
        Some(self.effects_text())
    }

    fn offer_name(&self, _: &Scene<'_>, _: PartId) -> String {
        self.name.clone()
    }

    fn details(&self, _: &Scene<'_>, _: &Queued, _: &machine::Reaction) -> Vec<Line> {
        let effects = self.effects.iter().map(|effect| format!("  {}", effect.text).into());
        [Line::heading(format!("event {} {}:", self.name, self.trigger_text()))]
            .into_iter()
            .chain(effects)
            .collect()
    }

    fn molecules(&self, _: &Scene<'_>, _: &machine::Reaction) -> Vec<(NodeId, Particle)> {
        Vec::new()
    }

    fn supplies(
        &self,
        _: &Scene<'_>,
        _: &machine::Reaction,
        _: NodeId,
        molecule: Particle,
    ) -> bool {
        self.effects.iter().any(|effect| match &effect.kind {
            EffectKind::Add(template) => makes(template, molecule),
            EffectKind::SetMolecule(set, _) => *set == molecule,
            EffectKind::SetValue(..) | EffectKind::Remove(_) => false,
        })
    }

    fn spans(&self, _: &Scene<'_>, _: &Queued) -> Vec<Range<usize>> {
        vec![self.span.clone()]
    }
}
