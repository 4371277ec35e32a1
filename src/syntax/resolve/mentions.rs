//! Records which definitions mention which, to order them and to find the unused ones.

use super::names::Names;
use super::order::{self, Graph};
use crate::sorting::Sorting;
use crate::syntax::ast::{self, File};
use crate::syntax::definitions::Entity;

/// The names that each definition mentions, and whether each mention stands under a prefix. The
/// membranes come first, then the systems, and `init` last. The mentions of rules and events count
/// as those of `init`.
pub struct Mentions {
    all: Vec<Vec<(Entity, bool)>>,
    /// The number of membrane definitions.
    membranes: usize,
}

/// Says which definitions `init` leads to, and which molecules they put into a system.
pub struct Usage {
    /// The byte offset of each membrane, system, rule, event and `init`, in order, and whether it
    /// is used.
    definitions: Vec<(usize, bool)>,
    /// For each molecule, whether it stands in `init` or in a used system.
    pub placed_molecules: Vec<bool>,
    /// For each molecule, whether it stands in any system, used or not.
    pub mentioned_molecules: Vec<bool>,
}

impl Usage {
    /// Whether the term at this offset belongs to a used definition.
    pub fn covers(&self, offset: usize) -> bool {
        let after = self.definitions.partition_point(|&(start, _)| start <= offset);
        after > 0 && self.definitions[after - 1].1
    }
}

impl Mentions {
    pub fn new<'s>(file: &File<'s>, names: &Names<'s>, init: &ast::System<'s>) -> Self {
        let mut all = Vec::new();
        for membrane in &file.membranes {
            let mut mentions = Vec::new();
            names.membrane_mentions(&membrane.body, false, &mut mentions);
            all.push(mentions);
        }
        for system in file.systems.iter().map(|system| &system.body).chain([init]) {
            let mut mentions = Vec::new();
            names.system_mentions(system, &mut mentions);
            all.push(mentions);
        }
        let sides = file.rewrites.iter().map(|rewrite| &rewrite.left.body).chain(file.made());
        let mut used = Vec::new();
        sides.for_each(|side| names.system_mentions(side, &mut used));
        // A rule may never fire, so `lint` works out whether it places its molecules.
        used.retain(|(entity, _)| !matches!(entity, Entity::Molecule(_)));
        all.last_mut().into_iter().for_each(|init| init.append(&mut used));
        Self { all, membranes: file.membranes.len() }
    }

    fn graph(
        definitions: &[Vec<(Entity, bool)>],
        edge: impl Fn(Entity, bool) -> Option<usize>,
    ) -> Graph {
        let edges = |mentions: &Vec<(Entity, bool)>| {
            mentions.iter().filter_map(|&(entity, guarded)| edge(entity, guarded)).collect()
        };
        definitions.iter().map(edges).collect()
    }

    pub fn membrane_graph(&self, follow: impl Fn(usize, bool) -> bool) -> Graph {
        Self::graph(&self.all[..self.membranes], |entity, guarded| match entity {
            Entity::Membrane(index) if follow(index, guarded) => Some(index),
            _ => None,
        })
    }

    pub fn system_graph(&self) -> Graph {
        Self::graph(&self.all[self.membranes..self.all.len() - 1], |entity, _| match entity {
            Entity::System(index) => Some(index),
            _ => None,
        })
    }

    pub fn usage(&self, file: &File<'_>, init_start: usize) -> Usage {
        let graph = Self::graph(&self.all, |entity, _| match entity {
            Entity::Membrane(index) => Some(index),
            Entity::System(index) => Some(self.membranes + index),
            Entity::Molecule(_) => None,
        });
        let used = order::reachable(&graph, graph.len() - 1);
        let mut placed_molecules = vec![false; file.molecules.len()];
        let mut mentioned_molecules = placed_molecules.clone();
        for (mentions, &used) in self.all.iter().zip(&used) {
            for (entity, _) in mentions {
                if let Entity::Molecule(index) = *entity {
                    placed_molecules[index] |= used;
                    mentioned_molecules[index] = true;
                }
            }
        }
        let starts = (file.membranes.iter().map(|it| it.name.start))
            .chain(file.systems.iter().map(|it| it.name.start))
            .chain([init_start]);
        let mut definitions: Vec<_> = starts.zip(used).collect();
        let dynamics =
            file.rewrites.iter().map(|it| it.name).chain(file.events.iter().map(|it| it.name));
        definitions.extend(dynamics.map(|name| (name.start, true)));
        definitions.order_by(Ord::cmp);
        Usage { definitions, placed_molecules, mentioned_molecules }
    }
}
