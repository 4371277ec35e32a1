//! What all the checks share: facts about the model, and the warnings found so far.

use std::collections::{BTreeSet, HashMap};

use super::reachable::Reachable;
use crate::brane::{Action, ChannelId, MoleculeId, Part, Verb};
use crate::syntax::diagnostic::{Diagnostic, MOST_WARNINGS};
use crate::syntax::model::Model;
use crate::syntax::resolve::Usage;
use crate::syntax::rewrite::Rewrite;
use crate::syntax::selector::{Fact, Selector};
use crate::syntax::used_names::UsedNames;
use crate::text::{did_you_mean, quoted};

#[derive(Default)]
pub struct Warnings {
    pub all: Vec<Diagnostic>,
    /// The warnings that `why` repeats, by the name of the rule that they are about.
    pub by_rule: HashMap<String, Vec<Diagnostic>>,
}

pub struct Lint<'a> {
    pub model: &'a Model,
    /// The actions that are written in a used definition.
    pub offered: BTreeSet<(Verb, ChannelId)>,
    /// The markers that a used definition puts on a membrane.
    pub markers: BTreeSet<&'a str>,
    pub reachable: Reachable<'a>,
    pub warnings: Warnings,
}

impl<'a> Lint<'a> {
    pub fn new(model: &'a Model, usage: &Usage, used_names: &UsedNames<'a>) -> Self {
        let mut supplied = usage.placed_molecules.clone();
        for (_, action) in model.written_actions() {
            for (&molecule, _) in action.inside.gives.iter().chain(action.outside.gives.iter()) {
                // A reaction that needs a molecule cannot be the first to make it.
                supplied[molecule as usize] |= needs(action).all(|needed| needed != molecule);
            }
        }
        let markers = used_names.markers.iter().filter(|marker| usage.covers(marker.start));
        Self {
            model,
            offered: model.written_actions().map(|(_, it)| (it.verb, it.channel)).collect(),
            markers: markers.map(|marker| marker.text).collect(),
            reachable: Reachable::new(model, supplied),
            warnings: Warnings::default(),
        }
    }

    /// Adds a warning. Finding its help may take a search, so that is only done if it will be
    /// shown.
    pub fn warn(&mut self, warning: Diagnostic, help: impl FnOnce(&Self) -> Option<String>) {
        let help = (self.warnings.all.len() < MOST_WARNINGS).then(|| help(self)).flatten();
        self.warnings.all.push(warning.maybe_help(help));
    }

    /// Adds a warning that `why` repeats, because the present state alone does not show the
    /// mistake.
    pub fn warn_about(&mut self, rule: &Rewrite, warning: Diagnostic) {
        self.warnings.by_rule.entry(rule.name.clone()).or_default().push(warning.clone());
        self.warnings.all.push(warning);
    }

    /// Names the first of some markers that no membrane carries, and suggests a spelling.
    pub fn absent_marker<'n>(&self, mut names: impl Iterator<Item = &'n str>) -> Option<String> {
        let name = names.find(|name| !self.markers.contains(name))?;
        let suggestion = did_you_mean(name, self.markers.iter().copied());
        let suggestion = suggestion.map(|text| format!("; {text}")).unwrap_or_default();
        Some(format!("no membrane carries the marker {}{suggestion}", quoted(name)))
    }

    /// Whether a selector asks for something that exists nowhere in any run.
    pub fn never_matches(&self, selector: &Selector) -> bool {
        // This holds the value of each fact, if that is the same in every compartment at every
        // time.
        let mut known: Vec<Option<bool>> = Vec::new();
        let only_if = |possible: bool| (!possible).then_some(false);
        for fact in &selector.facts {
            known.push(match fact {
                Fact::Constant(truth) => Some(*truth),
                Fact::IsTop => None,
                Fact::Carries(part) => only_if(matches!(
                    self.model.signature.part(*part),
                    Part::Marker(name) if self.markers.contains(name.as_str())
                )),
                Fact::Offers(verb, channel) => only_if(self.offered.contains(&(*verb, *channel))),
                Fact::Holds(molecule, _) => only_if(self.reachable.supplied[*molecule as usize]),
                Fact::Not(inner) => known[*inner].map(|truth| !truth),
                Fact::All(all) => only_if(all.iter().all(|&inner| known[inner] != Some(false))),
                Fact::OfChildren(inner, _)
                | Fact::OfParent(inner)
                | Fact::OfSelfOrAncestor(inner) => only_if(known[*inner] != Some(false)),
            });
        }
        known.last() == Some(&Some(false))
    }
}

/// The molecules that a `react` takes, on either side of its membrane.
pub fn needs(action: &Action) -> impl Iterator<Item = MoleculeId> {
    action.inside.takes.iter().chain(action.outside.takes.iter()).map(|(&molecule, _)| molecule)
}
