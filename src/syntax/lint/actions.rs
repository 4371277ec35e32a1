//! Warns of actions that can never fire, for want of a partner or of a molecule.

use std::collections::HashSet;

use super::context::{Lint, needs};
use crate::brane::{Action, ChannelId, Verb};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::model::Occurrence;
use crate::text::{nearest, quoted};

impl Lint<'_> {
    pub(super) fn check_actions(&mut self) {
        let signature = &self.model.signature;
        let mut silenced: HashSet<_> = self.model.inert.iter().copied().collect();
        for Occurrence { part, span } in &self.model.occurrences {
            let Some(action @ &Action { verb, channel, .. }) = signature.action(*part) else {
                continue;
            };
            let lacking =
                verb.partner().filter(|&partner| !self.offered.contains(&(partner, channel)));
            let missing =
                needs(action).find(|&molecule| !self.reachable.supplied[molecule as usize]);
            let reason = match (lacking, missing) {
                (Some(partner), _) => {
                    format!("the model has no {}", quoted(&signature.action_name(partner, channel)))
                }
                (_, Some(molecule)) => format!(
                    "it needs {}, which is never present or made",
                    quoted(signature.molecule(molecule))
                ),
                (None, None) => continue,
            };
            if !silenced.insert((verb, channel)) {
                continue;
            }
            let name = signature.action_name(verb, channel);
            let warning =
                Diagnostic::at(span.clone(), format!("{} can never fire: {reason}", quoted(&name)));
            self.warn(warning, |lint| {
                let remedy = match lacking {
                    Some(partner) => lint.near_partner(partner, channel),
                    None => {
                        Some("Put the molecule into `init`, or let a `react` make it.".to_owned())
                    }
                };
                let silence = format!(
                    "If it is meant to wait for ever, add {}.",
                    quoted(&format!("inert {name}"))
                );
                Some(remedy.into_iter().chain([silence]).collect::<Vec<_>>().join(" "))
            });
        }
    }

    /// Suggests another action without a partner, whose name is so near to the missing one that it
    /// may be a misspelling.
    fn near_partner(&self, partner: Verb, channel: ChannelId) -> Option<String> {
        let signature = &self.model.signature;
        let is_unpaired = |&&(verb, channel): &&(Verb, ChannelId)| {
            verb.partner().is_some_and(|other| !self.offered.contains(&(other, channel)))
        };
        let unpaired = || self.offered.iter().filter(is_unpaired);
        let channels = unpaired().filter(|(verb, _)| *verb == partner);
        let channels = channels.map(|&(_, channel)| signature.channel(channel));
        let near = match nearest(signature.channel(channel), channels) {
            Some(near) => format!("{}_{near}", partner.word()),
            None => {
                let other_rule = |&&(verb, on): &&(Verb, ChannelId)| {
                    on == channel && verb.is_coaction() == partner.is_coaction()
                };
                signature.action_name(unpaired().find(other_rule)?.0, channel)
            }
        };
        Some(format!("{} has no partner either: did you mean them to meet?", quoted(&near)))
    }
}
