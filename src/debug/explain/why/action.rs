//! Says why an action can or cannot fire in the present state.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::{Answer, MOST_NAMED, enabled, names, other_locations, supplier};
use crate::brane::{Action, ChannelId, Membrane, Part, PartId, Verb};
use crate::debug::Scene;
use crate::encoding::Definition;
use crate::machine::{Label, NodeId, ROOT};
use crate::number::brief;
use crate::sorting::Sorting;
use crate::text::{counted, nearest};

/// The actions that are on some membrane now.
pub fn active(scene: &Scene<'_>) -> BTreeSet<(Verb, ChannelId)> {
    let tree = scene.machine.tree();
    let labels: HashSet<Label> = tree.live().map(|id| tree[id].label).collect();
    let actions =
        labels.into_iter().flat_map(|it| scene.signature().actions(scene.brane().membrane(it)));
    actions.map(|(_, action, _)| (action.verb, action.channel)).collect()
}

pub fn answer(scene: &Scene<'_>, (verb, channel): (Verb, ChannelId)) -> Answer {
    ActionQuery { scene, verb, channel }.answer()
}

/// The actions that the model writes, once for each occurrence.
pub fn written<'a>(scene: &Scene<'a>) -> impl Iterator<Item = (Verb, ChannelId)> + use<'a> {
    let model = scene.model();
    let actions = model.occurrences.iter().filter_map(|it| model.signature.action(it.part));
    actions.map(|action| (action.verb, action.channel))
}

/// The action that `why` was asked about.
#[derive(Clone, Copy)]
struct ActionQuery<'a> {
    scene: &'a Scene<'a>,
    verb: Verb,
    channel: ChannelId,
}

impl<'a> ActionQuery<'a> {
    fn name(self) -> String {
        self.scene.signature().action_name(self.verb, self.channel)
    }

    fn is(self, action: &Action) -> bool {
        (action.verb, action.channel) == (self.verb, self.channel)
    }

    /// Applies `find` to the membrane of every species, and returns those where it finds something,
    /// with what it found.
    fn search<T: Copy>(self, mut find: impl FnMut(&'a Membrane) -> Option<T>) -> Vec<(NodeId, T)> {
        let tree = self.scene.machine.tree();
        let mut by_label = HashMap::new();
        let found = |id: NodeId| {
            let label = tree[id].label;
            Some((
                id,
                (*by_label
                    .entry(label)
                    .or_insert_with(|| find(self.scene.brane().membrane(label))))?,
            ))
        };
        tree.subtree(ROOT).filter_map(found).collect()
    }

    /// The species on whose membranes the action is active.
    fn carriers(self) -> Vec<NodeId> {
        let signature = self.scene.signature();
        let found = self.search(|membrane| signature.actions(membrane).find(|it| self.is(it.1)));
        found.into_iter().map(|(id, _)| id).collect()
    }

    fn answer(self) -> Answer {
        let (scene, brane) = (self.scene, self.scene.brane());
        let is_ours = |kind| {
            matches!(brane.definition(kind), Definition::Action(rule, _) if rule == self.verb.rule())
                && brane.channel(kind) == self.channel
        };
        let (rate, channel) =
            (brane.channel_rate(self.channel), scene.signature().channel(self.channel));
        let rate_is = format!("The rate of {channel} is {}.", brief(rate));
        enabled(scene, &self.name(), is_ours, &rate_is).unwrap_or_else(|| {
            let reasons = (rate == 0.0).then_some(rate_is).into_iter().chain(self.obstacles());
            Answer::blocked(&self.name(), reasons.collect())
        })
    }

    fn obstacles(self) -> Vec<String> {
        let carriers = self.carriers();
        if carriers.is_empty() {
            return vec![format!("It {}", self.absence())];
        }
        let Some(verb) = self.verb.partner() else { return self.missing_molecules(&carriers) };
        let partner = Self { verb, ..self };
        let partners = partner.carriers();
        if partners.is_empty() {
            let ours = names(self.scene, carriers);
            return vec![
                format!("It is on {ours}, but no partner exists."),
                format!("{} {}", partner.name(), partner.absence()),
            ];
        }
        let misplaced = match self.verb {
            Verb::Exo | Verb::Bud => self.not_nested(&carriers, partner, &partners),
            Verb::Coexo | Verb::Cobud => partner.not_nested(&partners, self, &carriers),
            _ => self.not_siblings(&carriers, partner, &partners),
        };
        misplaced.into_iter().collect()
    }

    /// Says why no membrane offers the action, as a sentence that lacks only its subject.
    fn absence(self) -> String {
        let (scene, signature) = (self.scene, self.scene.signature());
        let leads_to_it = self.parts_that_lead_to_it();
        let guarded = self
            .search(|membrane| signature.actions(membrane).find(|it| leads_to_it[it.0 as usize]));
        if let Some(&(_, (part, guard, _))) = guarded.first() {
            let holders: Vec<_> =
                guarded.iter().filter(|(_, other)| other.0 == part).map(|&(id, _)| id).collect();
            let name = signature.action_name(guard.verb, guard.channel);
            let is_in_vesicle = !guard.then.iter().any(|(&inner, _)| leads_to_it[inner as usize]);
            let vesicle = if is_in_vesicle { ", whose vesicle will carry it" } else { "" };
            return format!(
                "is still guarded behind {name} on {}{vesicle}. See `why {name}`.",
                names(self.scene, holders)
            );
        }
        let mut written = scene
            .model()
            .occurrences
            .iter()
            .filter_map(|it| signature.action(it.part))
            .filter(|it| self.is(it));
        let fired = scene.machine.fired()[self.channel as usize];
        // Firings are counted by channel, which other actions may share.
        let is_shared =
            self::written(scene).any(|it| it.1 == self.channel && it.0.rule() != self.verb.rule());
        match written.next() {
            None => format!("is not in the model.{}", self.similar_action().unwrap_or_default()),
            Some(_) if fired == 0 => {
                "is in the model, but on no membrane of the present state.".to_owned()
            }
            Some(_) if is_shared => {
                "is on no membrane now. Without `!` an action is used up when it fires.".to_owned()
            }
            Some(_) => format!(
                "is used up: it has fired {}, and without `!` an action fires only once.",
                counted(fired, "time")
            ),
        }
    }

    /// Suggests an action of the same verb whose channel has a similar name.
    fn similar_action(self) -> Option<String> {
        let signature = self.scene.signature();
        let channels =
            written(self.scene).filter(|it| it.0 == self.verb).map(|it| signature.channel(it.1));
        let near = nearest(signature.channel(self.channel), channels)?;
        Some(format!(" There is {}_{near}: is one of them misspelt?", self.verb.word()))
    }

    /// Says for each part, by its id, whether it is the action or has the action somewhere inside.
    fn parts_that_lead_to_it(self) -> Vec<bool> {
        let signature = self.scene.signature();
        let mut holders: Vec<Vec<PartId>> = vec![Vec::new(); signature.parts().len()];
        let mut found = Vec::new();
        for (id, part) in signature.parts() {
            let inside = match part {
                Part::Action(action) => vec![&action.argument, &action.then],
                Part::Folded(recursion) => vec![&signature.recursions[*recursion]],
                Part::Marker(_) => Vec::new(),
            };
            inside
                .into_iter()
                .flat_map(Membrane::iter)
                .for_each(|(&inner, _)| holders[inner as usize].push(id));
            found.extend(signature.action(id).is_some_and(|action| self.is(action)).then_some(id));
        }
        let mut leads_to_it = vec![false; holders.len()];
        while let Some(id) = found.pop() {
            if !std::mem::replace(&mut leads_to_it[id as usize], true) {
                found.append(&mut holders[id as usize]);
            }
        }
        leads_to_it
    }

    /// Says why no carrier of the action has a partner beside it. Returns `None` if one has.
    fn not_siblings(self, ours: &[NodeId], partner: Self, theirs: &[NodeId]) -> Option<String> {
        let (scene, tree) = (self.scene, self.scene.machine.tree());
        let mut by_parent: HashMap<NodeId, Vec<NodeId>> = HashMap::new();
        theirs.iter().for_each(|&id| by_parent.entry(tree[id].parent).or_default().push(id));
        let beside = |id: NodeId| by_parent.get(&tree[id].parent).into_iter().flatten();
        if ours.iter().any(|&id| beside(id).any(|&other| other != id || tree[id].count > 1)) {
            return None;
        }
        if let Some(&id) = ours.iter().find(|&&id| beside(id).next().is_some()) {
            let alone = scene.introduce(id);
            return Some(format!(
                "The partner is not a sibling: {alone} has both, and a membrane cannot react with itself."
            ));
        }
        let place = |id: NodeId| {
            format!("{}, in {}", scene.introduce(id), scene.introduce(tree[id].parent))
        };
        Some(format!(
            "The partner exists but is not a sibling: {} is on {}, and {} is on {}.",
            self.name(),
            place(ours[0]),
            partner.name(),
            place(theirs[0]),
        ))
    }

    /// Says why no carrier of the action is directly inside a partner. Returns `None` if one is.
    /// `self` must be the child's action.
    fn not_nested(self, children: &[NodeId], partner: Self, parents: &[NodeId]) -> Option<String> {
        let (scene, tree) = (self.scene, self.scene.machine.tree());
        let is_parent: HashSet<_> = parents.iter().copied().collect();
        if children.iter().any(|&child| is_parent.contains(&tree[child].parent)) {
            return None;
        }
        let child = children[0];
        let around = tree.ancestry(child).find(|id| is_parent.contains(id));
        let other = around.unwrap_or(parents[0]);
        let relation = match around {
            Some(same) if same == child => "the same membrane".to_owned(),
            Some(_) => "further out".to_owned(),
            None if tree.ancestry(other).any(|id| id == child) => "inside it".to_owned(),
            None if tree[other].parent == tree[child].parent => "its sibling".to_owned(),
            None => format!("in {}", scene.introduce(tree[other].parent)),
        };
        Some(format!(
            "The partner exists but is not the direct parent: {} is on {}, whose parent is {}; {} is on {}, {relation}.",
            self.name(),
            scene.introduce(child),
            scene.introduce(tree[child].parent),
            partner.name(),
            scene.introduce(other),
        ))
    }

    fn missing_molecules(self, carriers: &[NodeId]) -> Vec<String> {
        let (scene, tree) = (self.scene, self.scene.machine.tree());
        let missing = |&(_, home, molecule, needed): &(NodeId, NodeId, u32, u128)| {
            needed.saturating_sub(tree.holds(home, molecule).into())
        };
        let mut shortages = Vec::new();
        for &id in carriers {
            let actions = scene.signature().actions(scene.brane().membrane(tree[id].label));
            for (_, action, _) in actions.filter(|it| self.is(it.1)) {
                let sides = [(&action.inside, id), (&action.outside, tree[id].parent)];
                let needs = sides.into_iter().flat_map(|(side, home)| {
                    side.takes.iter().map(move |(&it, n)| (id, home, it, n))
                });
                let lacking: Vec<_> = needs.filter(|need| missing(need) > 0).collect();
                if lacking.is_empty() {
                    return Vec::new();
                }
                shortages.push(lacking);
            }
        }
        // The carrier that lacks the fewest molecules is named first.
        shortages.order_by_cached_key(|lacking| lacking.iter().map(missing).sum::<u128>());
        let shortages = shortages.concat();
        let has_fired = scene.machine.fired()[self.channel as usize] > 0;
        let hint = if has_fired { "." } else { ": are `in` and `out` swapped?" };
        let sentence = |&(id, home, molecule, needed): &(NodeId, NodeId, u32, u128)| {
            let name = scene.signature().molecule(molecule);
            let (side, other_side, across) = if home == id {
                ("inside", "outside", tree[id].parent)
            } else {
                ("outside", "inside", id)
            };
            let other_locations =
                match (supplier(scene, molecule, home), tree.holds(across, molecule)) {
                    (Some(supplier), _) => supplier,
                    (None, 0) => other_locations(scene, molecule, home),
                    (None, count) => {
                        format!(
                            "It has {count} {other_side}, on the other side of the membrane{hint}"
                        )
                    }
                };
            let (carrier, held) = (scene.introduce(id), tree.holds(home, molecule));
            format!(
                "A molecule is missing: {carrier} needs {needed} {name} {side} and has {held}. {other_locations}"
            )
        };
        let more = shortages.len().saturating_sub(MOST_NAMED);
        shortages
            .iter()
            .take(MOST_NAMED)
            .map(sentence)
            .chain((more > 0).then(|| format!("… and {more} more like it.")))
            .collect()
    }
}
