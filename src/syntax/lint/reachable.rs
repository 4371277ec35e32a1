//! Works out which molecules and membranes can ever exist, wherever that may be. The result may
//! include too much but never too little, so a rule that it excludes can never match.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use crate::brane::{Item, Membrane, MoleculeId, PartId, System};
use crate::syntax::{EffectKind, Fact, Model, Pattern, Place, Rewrite, Template, Thing, products};

/// Each round enables the rules that earlier rounds have supplied. After this many rounds all the
/// remaining rules are taken to be possible, which keeps the cost linear.
const MOST_ROUNDS: usize = 20;
/// At most this many of the membranes that have a given part are examined.
const MOST_CARRIERS: usize = 64;

/// Why a rule can never match.
pub enum Obstacle {
    /// The rule needs a molecule that never exists.
    Molecule(MoleculeId),
    /// The rule needs a membrane part that never exists.
    Part(PartId),
    /// No cell ever passes the tests after `in`.
    Place,
    /// Every membrane with the first part also has one, such as the second, that the pattern does
    /// not list.
    ExtraPart(PartId, PartId),
}

pub struct Reachable<'a> {
    model: &'a Model,
    /// Whether each molecule can ever exist, indexed by its id.
    pub supplied: Vec<bool>,
    /// Every set of parts that comes onto a membrane together.
    pub membranes: IndexSet<Membrane>,
    /// For each part, the indices of the `membranes` that have it.
    carriers: HashMap<PartId, Vec<usize>>,
    /// The parts that a rule can take off a membrane while it leaves the others.
    removable: HashSet<PartId>,
    seen: HashSet<&'a Item>,
}

impl<'a> Reachable<'a> {
    /// `supplied` marks the molecules that are present at the start, or that an action makes.
    pub fn new(model: &'a Model, supplied: Vec<bool>) -> Self {
        let patterns = model.rewrites.iter().flat_map(|rewrite| &rewrite.cells);
        let open = patterns.filter(|pattern| pattern.membrane_variable.is_some());
        let removable = open.flat_map(|it| it.parts.iter().map(|(&part, _)| part)).collect();
        let (membranes, carriers, seen) = Default::default();
        let mut reachable = Self { model, supplied, membranes, carriers, removable, seen };
        reachable.system(&model.init);
        reachable.template(&model.drawn_init);
        for action in model.occurrences.iter().filter_map(|it| model.signature.action(it.part)) {
            reachable.membrane(&model.signature.activate(&action.argument));
            reachable.membrane(&model.signature.activate(&action.then));
        }
        for effect in model.events.iter().flat_map(|event| &event.effects) {
            match &effect.kind {
                EffectKind::Add(template) => reachable.template(template),
                EffectKind::SetMolecule(molecule, _) => {
                    reachable.supplied[*molecule as usize] = true
                }
                EffectKind::SetValue(..) | EffectKind::Remove(_) => {}
            }
        }
        let mut waiting: Vec<_> = model.rewrites.iter().collect();
        for round in 0..=MOST_ROUNDS {
            let before = waiting.len();
            waiting.retain(|rewrite| {
                let is_possible = round == MOST_ROUNDS || reachable.obstacle(rewrite).is_none();
                if is_possible {
                    reachable.template(&rewrite.right);
                }
                !is_possible
            });
            if waiting.len() == before {
                break;
            }
        }
        reachable
    }

    fn system(&mut self, system: &'a System) {
        let mut waiting = vec![system];
        while let Some(system) = waiting.pop() {
            for (item, _) in system.iter() {
                match item {
                    Item::Molecule(molecule) => self.supplied[*molecule as usize] = true,
                    Item::Cell(cell) if self.seen.insert(item) => {
                        self.membrane(&cell.membrane);
                        waiting.push(&cell.contents);
                    }
                    Item::Cell(_) => {}
                }
            }
        }
    }

    fn template(&mut self, template: &'a Template) {
        for product in products(template) {
            match &product.thing {
                Thing::Closed(system) => self.system(system),
                Thing::Cell { parts, .. } => self.membrane(parts),
                Thing::Contents { .. } => {}
            }
        }
    }

    fn membrane(&mut self, membrane: &Membrane) {
        if !self.membranes.contains(membrane) {
            for (&part, _) in membrane.iter() {
                self.carriers.entry(part).or_default().push(self.membranes.len());
            }
            self.membranes.insert(membrane.clone());
        }
    }

    /// Returns up to [`MOST_CARRIERS`] of the membranes that have `part`.
    pub fn carriers(&self, part: PartId) -> impl ExactSizeIterator<Item = &Membrane> + Clone {
        let carriers = self.carriers.get(&part).map_or(&[][..], Vec::as_slice);
        carriers.iter().take(MOST_CARRIERS).map(|&at| &self.membranes[at])
    }

    /// Returns the reason that a rule can never match, if there is one.
    pub fn obstacle(&self, rewrite: &Rewrite) -> Option<Obstacle> {
        let inside = rewrite.cells.iter().flat_map(|cell| cell.molecules.iter());
        let mut molecules = rewrite.molecules.iter().chain(inside).map(|(&molecule, _)| molecule);
        let is_impossible = |(fact, truth): &(Fact, bool)| match *fact {
            Fact::Constant(constant) => constant != *truth,
            Fact::Carries(marker) => *truth && !self.carriers.contains_key(&marker),
            _ => false,
        };
        if matches!(&rewrite.place, Place::Cell(tests, _) if tests.iter().any(is_impossible)) {
            return Some(Obstacle::Place);
        }
        let in_cell = rewrite.cells.iter().find_map(|pattern| self.membrane_obstacle(pattern));
        in_cell
            .or_else(|| molecules.find(|&it| !self.supplied[it as usize]).map(Obstacle::Molecule))
    }

    fn membrane_obstacle(&self, pattern: &Pattern) -> Option<Obstacle> {
        let signature = &self.model.signature;
        let is_unlisted = |&(&other, _): &(&PartId, u128)| {
            pattern.parts.count(&other) == 0
                && !self.removable.contains(&other)
                && signature.action(other).is_none_or(|action| action.replicated)
        };
        pattern.parts.iter().find_map(|(&part, _)| {
            let carriers = self.carriers(part);
            if carriers.len() == 0 {
                return Some(Obstacle::Part(part));
            }
            if pattern.membrane_variable.is_some() || carriers.len() == MOST_CARRIERS {
                return None;
            }
            let extra_parts = carriers.map(|it| it.iter().find(is_unlisted).map(|it| *it.0));
            extra_parts.collect::<Option<Vec<_>>>().map(|all| Obstacle::ExtraPart(part, all[0]))
        })
    }
}
