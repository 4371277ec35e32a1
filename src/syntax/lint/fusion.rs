//! Notes fusions that multiply a replicated action. A fused membrane has the actions of both its
//! sources, so a `!` action that each of them carries doubles its rate.

use std::collections::BTreeMap;

use super::context::Lint;
use crate::brane::{Action, Membrane, Mixture, Part, PartId, Signature, Verb};
use crate::syntax::diagnostic::{Diagnostic, Span};
use crate::syntax::{Pattern, Thing, products};
use crate::text::quoted;

/// At most this many variants of one action, or of its membrane, are paired, which keeps the check
/// linear.
const MOST_VARIANTS: usize = 8;

impl Lint<'_> {
    pub(super) fn check_fusions(&mut self) {
        let (model, signature) = (self.model, &self.model.signature);
        let mut fusing = BTreeMap::<_, Vec<_>>::new();
        for occurrence in &model.occurrences {
            let Some(action) = signature.action(occurrence.part) else { continue };
            let variants = fusing.entry((action.verb, action.channel)).or_default();
            if variants.len() < MOST_VARIANTS
                && variants.iter().all(|&(part, _)| part != occurrence.part)
            {
                variants.push((occurrence.part, &occurrence.span));
            }
        }
        for (&(verb, channel), variants) in &fusing {
            let partner = verb.partner().filter(|_| matches!(verb, Verb::Mate | Verb::Exo));
            let Some(partners) = partner.and_then(|it| fusing.get(&(it, channel))) else {
                continue;
            };
            let brought = |variants: &[(PartId, &Span)]| -> Vec<Membrane> {
                variants.iter().flat_map(|&(part, _)| self.membranes_fused_by(part)).collect()
            };
            if let Some(doubled) = doubled(signature, &brought(variants), &brought(partners)) {
                let fusion = quoted(&signature.action_name(verb, channel));
                let instead = (verb == Verb::Mate).then(|| signature.channel(channel));
                self.note_fusion(variants[0].1.clone(), &fusion, doubled, instead);
            }
        }
        for rewrite in &model.rewrites {
            let is_fused = |thing: &Thing| matches!(thing, Thing::Cell { variables, .. } if !variables.contains(&0));
            if let [one, other] = &rewrite.cells[..]
                && products(&rewrite.right).any(|product| is_fused(&product.thing))
                && let Some(doubled) = doubled(
                    signature,
                    &self.variable_membranes(one),
                    &self.variable_membranes(other),
                )
            {
                self.note_fusion(
                    rewrite.span.clone(),
                    &format!("rule {}", quoted(&rewrite.name)),
                    doubled,
                    None,
                );
            }
        }
    }

    /// The membranes that this action may bring into a fusion.
    fn membranes_fused_by(&self, part: PartId) -> Vec<Membrane> {
        let signature = &self.model.signature;
        let then =
            signature.action(part).map(|it| signature.activate(&it.then)).unwrap_or_default();
        self.reachable.carriers(part).take(MOST_VARIANTS).map(|it| it.plus(&then)).collect()
    }

    /// The membranes that a pattern's membrane variable may stand for.
    fn variable_membranes(&self, pattern: &Pattern) -> Vec<Membrane> {
        let carriers =
            pattern.parts.iter().take(1).flat_map(|(&it, _)| self.reachable.carriers(it));
        carriers.take(MOST_VARIANTS).map(|membrane| membrane.minus(&pattern.parts)).collect()
    }

    fn note_fusion(
        &mut self,
        span: Span,
        fusion: &str,
        (part, marker): Doubled,
        rate: Option<&str>,
    ) {
        let signature = &self.model.signature;
        let Some(action) = signature.action(part) else { return };
        let message = format!(
            "{fusion} fuses membranes that both have {}, so each fusion multiplies it and its rate",
            quoted(&format!("!{}", signature.action_name(action.verb, action.channel)))
        );
        let marker = marker.map_or("@vesicle".to_owned(), |it| signature.print_part(it));
        let fuse = format!(
            "`rule fuse: {marker}[$x], {marker}[$y] -> {marker}[$x, $y] at {}`",
            rate.unwrap_or("…")
        );
        let help = match as_rule(signature, action, &marker) {
            Some(rule) if rate.is_some() => {
                format!("to keep the rate, write `{rule}` instead, and {fuse}")
            }
            Some(rule) => format!("to keep the rate, write `{rule}` instead"),
            None => format!("a rule can fuse them and keep one membrane, as in {fuse}"),
        };
        self.warn(Diagnostic { is_note: true, ..Diagnostic::at(span, message) }, |_| Some(help));
    }
}

/// A replicated action that a fusion doubles, and a marker on the same membrane.
type Doubled = (PartId, Option<PartId>);

/// Finds a replicated action that both sides may have. A `react` is preferred, because chemistry
/// that speeds up is what surprises people.
fn doubled(signature: &Signature, ones: &[Membrane], others: &[Membrane]) -> Option<Doubled> {
    let shared = ones.iter().flat_map(|one| {
        let marker =
            one.iter().map(|it| *it.0).find(|&it| matches!(signature.part(it), Part::Marker(_)));
        let is_shared = |it: &(PartId, &Action, u128)| {
            it.1.replicated && others.iter().any(|other| other.count(&it.0) > 0)
        };
        signature
            .actions(one)
            .filter(is_shared)
            .map(move |(part, action, _)| (action.verb, (part, marker)))
    });
    shared.min_by_key(|(verb, _)| *verb != Verb::React).map(|(_, doubled)| doubled)
}

/// Writes a `react` as the equivalent rule. Returns `None` for any other action.
fn as_rule(signature: &Signature, action: &Action, marker: &str) -> Option<String> {
    let channel = signature.channel(action.channel);
    let side = |outside: &Mixture, inside: &Mixture| {
        let listed = |mixture: &Mixture| match mixture.is_empty() {
            true => String::new(),
            false => format!("{}, ", signature.print_mixture(mixture)),
        };
        match action.outside.is_empty() {
            true => signature.print_mixture(inside),
            false => format!("{}{marker}[{}$x]", listed(outside), listed(inside)),
        }
    };
    let place = if action.outside.is_empty() { format!(" in {marker}") } else { String::new() };
    let Action { outside, inside, .. } = action;
    let (left, right) = (side(&outside.takes, &inside.takes), side(&outside.gives, &inside.gives));
    (action.verb == Verb::React)
        .then(|| format!("rule {channel}{place}: {left} -> {right} at {channel}"))
}
