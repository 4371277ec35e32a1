//! Which traits matter to which cells, and the `let`s that read them.
//!
//! Every cell has every trait, and most of them are 0. Whether such a 0 is worth showing depends on
//! whether the model sets or reads that trait on cells of the kind.

use indexmap::IndexSet;

use super::{Expr, Fact, Model, Place, Reading, Thing, products};
use crate::brane::{Membrane, TraitId};

/// At most this many kinds of cell are remembered for each trait, which keeps look-ups quick.
const MOST_KINDS: usize = 64;

#[derive(Debug, Default)]
pub struct TraitUses {
    /// The `let`s without parameters that read a trait, with their names, in the order of the file.
    pub lets: Vec<(String, Expr)>,
    /// For each trait, the membrane parts of the cells on which the model sets or reads it.
    users: Vec<IndexSet<Membrane>>,
}

impl TraitUses {
    pub(super) fn new(model: &Model, lets: Vec<(String, Expr)>) -> Self {
        let mut uses = Self { lets, users: vec![IndexSet::new(); model.signature.traits.len()] };
        if uses.users.is_empty() {
            return uses;
        }
        for cell in model.written_cells() {
            let set = (0..).zip(cell.traits.values()).filter(|&(_, &value)| value != 0.0);
            set.for_each(|(id, _)| uses.add(id, &cell.membrane));
        }
        for product in model.templates().flat_map(|(template, _)| products(template)) {
            if let Thing::Cell { parts, traits, .. } = &product.thing {
                traits.iter().for_each(|&(id, _)| uses.add(id, parts));
            }
        }
        for rule in &model.rewrites {
            for (id, cell) in rule.exprs().flat_map(Expr::traits) {
                match (cell, &rule.place) {
                    (Some(cell), _) => uses.add(id, &rule.cells[cell].parts),
                    (None, Place::Cell(tests, _)) => uses.add(id, &markers(tests)),
                    (None, Place::Anywhere) => uses.add(id, &Membrane::default()),
                    (None, Place::Top) => {}
                }
            }
        }
        uses
    }

    fn add(&mut self, id: TraitId, parts: &Membrane) {
        let users = &mut self.users[id as usize];
        if users.len() < MOST_KINDS && !users.contains(parts) {
            users.insert(parts.clone());
        }
    }

    /// Whether the model sets or reads a trait on cells that have this membrane.
    pub fn is_used(&self, id: TraitId, membrane: &Membrane) -> bool {
        self.users[id as usize].iter().any(|parts| membrane.contains(parts))
    }
}

/// The markers that a membrane must carry to pass the tests of a rule's place.
fn markers(tests: &[(Fact, bool)]) -> Membrane {
    let marker = |test: &(Fact, bool)| match *test {
        (Fact::Carries(part), true) => Some((part, 1)),
        _ => None,
    };
    tests.iter().filter_map(marker).collect()
}

impl Expr {
    /// The traits that it reads outside its aggregates, each with the left cell of which it is read.
    pub fn traits(&self) -> impl Iterator<Item = (TraitId, Option<usize>)> {
        self.readings().filter_map(|reading| match reading {
            Reading::Trait(id, cell) => Some((id, cell.map(usize::from))),
            _ => None,
        })
    }
}
