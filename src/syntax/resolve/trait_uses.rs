//! Finds where a model sets and reads its traits.

use crate::brane::Membrane;
use crate::syntax::trait_uses::TraitUses;
use crate::syntax::{Expr, Fact, Model, Place, Thing, products};

pub fn trait_uses(model: &Model, lets: Vec<(String, Expr)>) -> TraitUses {
    let mut uses = TraitUses::new(model.signature.traits.len(), lets);
    if model.signature.traits.is_empty() {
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

/// The markers that a membrane must carry to pass the tests of a rule's place.
fn markers(tests: &[(Fact, bool)]) -> Membrane {
    let marker = |test: &(Fact, bool)| match *test {
        (Fact::Carries(part), true) => Some((part, 1)),
        _ => None,
    };
    tests.iter().filter_map(marker).collect()
}
