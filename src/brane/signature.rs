//! The names and membrane parts that one model's terms are made of.

use indexmap::{IndexMap, IndexSet};

use super::{Action, ChannelId, Membrane, MoleculeId, Part, PartId, TraitId, Verb};

/// The tables that give ids to a model's channels, molecules, traits and membrane parts. Reactions only
/// rearrange the parts that the model's text contains, so the tables are fixed once it is read.
#[derive(Clone, Debug, Default)]
pub struct Signature {
    pub channels: IndexSet<String>,
    pub molecules: IndexSet<String>,
    pub traits: IndexSet<String>,
    /// The name of each recursive definition, and the active membrane that it unfolds to.
    pub recursions: IndexMap<String, Membrane>,
    parts: IndexSet<Part>,
}

impl Signature {
    pub fn intern(&mut self, part: Part) -> PartId {
        self.parts.insert_full(part).0 as PartId
    }

    pub fn find(&self, part: &Part) -> Option<PartId> {
        self.parts.get_index_of(part).map(|id| id as PartId)
    }

    pub fn part(&self, id: PartId) -> &Part {
        &self.parts[id as usize]
    }

    /// Iterates over all parts. Each comes after the parts inside it.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = (PartId, &Part)> {
        self.parts.iter().enumerate().map(|(id, part)| (id as PartId, part))
    }

    pub fn action(&self, id: PartId) -> Option<&Action> {
        match self.part(id) {
            Part::Action(action) => Some(action),
            Part::Marker(_) | Part::Folded(_) => None,
        }
    }

    /// The actions on `membrane`, with their multiplicities.
    pub fn actions<'a>(
        &'a self,
        membrane: &'a Membrane,
    ) -> impl Iterator<Item = (PartId, &'a Action, u128)> {
        membrane.iter().filter_map(|(&id, copies)| Some((id, self.action(id)?, copies)))
    }

    pub fn channel(&self, id: ChannelId) -> &str {
        &self.channels[id as usize]
    }

    pub fn channel_named(&self, name: &str) -> Option<ChannelId> {
        self.channels.get_index_of(name).map(|id| id as ChannelId)
    }

    pub fn channel_names(&self) -> impl Iterator<Item = &str> {
        self.channels.iter().map(String::as_str)
    }

    pub fn molecule(&self, id: MoleculeId) -> &str {
        &self.molecules[id as usize]
    }

    pub fn molecule_named(&self, name: &str) -> Option<MoleculeId> {
        self.molecules.get_index_of(name).map(|id| id as MoleculeId)
    }

    pub fn trait_name(&self, id: TraitId) -> &str {
        &self.traits[id as usize]
    }

    pub fn trait_named(&self, name: &str) -> Option<TraitId> {
        self.traits.get_index_of(name).map(|id| id as TraitId)
    }

    pub fn markers(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().filter_map(|part| match part {
            Part::Marker(name) => Some(name.as_str()),
            Part::Action(_) | Part::Folded(_) => None,
        })
    }

    pub fn action_name(&self, verb: Verb, channel: ChannelId) -> String {
        format!("{}_{}", verb.word(), self.channel(channel))
    }

    /// Unfolds the recursive names at the top level of a membrane, as happens when no prefix guards
    /// it any more.
    pub fn activate(&self, membrane: &Membrane) -> Membrane {
        let mut parts = Vec::new();
        for (&id, copies) in membrane.iter() {
            match self.part(id) {
                Part::Folded(recursion) => parts.extend(self.recursions[*recursion].times(copies)),
                Part::Action(_) | Part::Marker(_) => parts.push((id, copies)),
            }
        }
        parts.into_iter().collect()
    }
}
