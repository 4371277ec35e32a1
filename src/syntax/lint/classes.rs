//! Sorts the cells of a model into at most 63 classes, so that a set of classes fits in one word.
//!
//! Two membrane parts are in the same class if they can ever be on the same membrane. A cell has
//! the class of its parts, and keeps it when its actions fire. Merging too many classes is safe,
//! because it can only cost a warning.

use std::collections::HashMap;

use crate::brane::{Cell, ChannelId, Membrane, PartId, Rule, Verb};
use crate::syntax::model::Model;
use crate::syntax::rewrite::{Pattern, Thing, products};

/// A set of classes, with one bit for each. The top of the system is a class of its own.
pub type ClassSet = u64;

pub const TOP: ClassSet = 1;
pub const CELLS: ClassSet = !TOP;

/// The class of every membrane. A class is returned as a set, to be combined with `&` and `|`.
pub struct Classes {
    /// The class of each part, indexed by its id. The last entry is the class of bare membranes.
    of_part: Vec<ClassSet>,
    /// The classes that may offer each action.
    offering: HashMap<(Verb, ChannelId), ClassSet>,
}

impl Classes {
    /// `cells` must hold every cell without variables that the model writes.
    pub fn new(model: &Model, cells: &[&Cell]) -> Self {
        let signature = &model.signature;
        let bare = signature.parts().len() as PartId;
        let mut sets = UnionFind((0..=bare).collect());
        cells.iter().for_each(|cell| sets.unite(ids(&cell.membrane)));
        let mut first_to_fuse = HashMap::new();
        for (part, action) in model.written_actions() {
            sets.unite(ids(&signature.activate(&action.argument)));
            sets.unite(ids(&signature.activate(&action.then)).chain([part]));
            if let rule @ (Rule::Mate | Rule::Exo) = action.verb.rule() {
                sets.unite([part, *first_to_fuse.entry((rule, action.channel)).or_insert(part)]);
            }
        }
        let mut is_one_class = false;
        for (template, patterns) in model.templates() {
            for product in products(template) {
                let Thing::Cell { parts, variables, .. } = &product.thing else { continue };
                let sources = || sources(variables, patterns);
                sets.unite(ids(parts).chain(sources().flat_map(|it| ids(&it.parts).take(1))));
                // A variable that is alone on the left can stand for any membrane.
                is_one_class |= sources().any(|it| it.parts.is_empty());
            }
        }
        if is_one_class {
            sets.unite(0..=bare);
        }

        let mut numbers = HashMap::new();
        let class = |part| {
            let next = numbers.len();
            2 << (*numbers.entry(sets.find(part)).or_insert(next) % 63)
        };
        let of_part: Vec<ClassSet> = (0..=bare).map(class).collect();
        let mut offering = HashMap::new();
        for (part, action) in model.written_actions() {
            *offering.entry((action.verb, action.channel)).or_default() |= of_part[part as usize];
        }
        Self { of_part, offering }
    }

    pub fn of_part(&self, part: PartId) -> ClassSet {
        self.of_part[part as usize]
    }

    pub fn of_membrane(&self, membrane: &Membrane) -> ClassSet {
        self.of_part(ids(membrane).next().unwrap_or(self.of_part.len() as PartId - 1))
    }

    /// The class of a cell on a rule's right side, whose left side has the cells `patterns`.
    pub fn of_product(
        &self,
        parts: &Membrane,
        variables: &[u64; 2],
        patterns: &[Pattern],
    ) -> ClassSet {
        self.of_membrane(sources(variables, patterns).next().map_or(parts, |it| &it.parts))
    }

    /// The classes whose membranes may fit a pattern.
    pub fn fitting(&self, pattern: &Pattern) -> ClassSet {
        ids(&pattern.parts).next().map_or(CELLS, |part| self.of_part(part))
    }

    pub fn offering(&self, verb: Verb, channel: ChannelId) -> ClassSet {
        self.offering.get(&(verb, channel)).copied().unwrap_or(0)
    }
}

fn ids(membrane: &Membrane) -> impl Iterator<Item = PartId> {
    membrane.iter().map(|(&part, _)| part)
}

/// The cells on the left whose membrane variables a cell on the right uses.
fn sources<'a>(variables: &[u64; 2], patterns: &'a [Pattern]) -> impl Iterator<Item = &'a Pattern> {
    patterns.iter().zip(variables).filter(|&(_, &copies)| copies > 0).map(|(pattern, _)| pattern)
}

/// Disjoint sets of parts. Each entry points towards the representative of its set.
struct UnionFind(Vec<PartId>);

impl UnionFind {
    fn find(&mut self, mut part: PartId) -> PartId {
        while self.0[part as usize] != part {
            let grandparent = self.0[self.0[part as usize] as usize];
            self.0[part as usize] = grandparent;
            part = grandparent;
        }
        part
    }

    fn unite(&mut self, parts: impl IntoIterator<Item = PartId>) {
        let mut first = None;
        for part in parts {
            let root = self.find(part);
            self.0[root as usize] = *first.get_or_insert(root);
        }
    }
}
