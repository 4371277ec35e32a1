//! Which traits matter to which cells, and the `let`s that read them.
//!
//! Every cell has every trait, and most of them are 0. Whether such a 0 is worth showing depends on
//! whether the model sets or reads that trait on cells of the kind.

use indexmap::IndexSet;

use super::{Expr, Reading};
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
    pub(super) fn new(traits: usize, lets: Vec<(String, Expr)>) -> Self {
        Self { lets, users: vec![IndexSet::new(); traits] }
    }

    /// Notes that the model sets or reads a trait on cells that have these membrane parts.
    pub(super) fn add(&mut self, id: TraitId, parts: &Membrane) {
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

impl Expr {
    /// The traits that it reads outside its aggregates, each with the left cell of which it is read.
    pub fn traits(&self) -> impl Iterator<Item = (TraitId, Option<usize>)> {
        self.readings().filter_map(|reading| match reading {
            Reading::Trait(id, cell) => Some((id, cell.map(usize::from))),
            _ => None,
        })
    }
}
