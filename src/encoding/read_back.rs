//! Reading the machine's species back as a term of the model language.

use super::brane::{Brane, BraneMachine};
use crate::brane::{Item, System, Traits};
use crate::machine::{NodeId, ROOT, Tree};

pub fn read_back(machine: &BraneMachine) -> System {
    read_back_contents(machine.calculus(), machine.tree(), ROOT)
}

/// The term for one instance of a species.
pub fn read_back_cell(brane: &Brane, tree: &Tree, id: NodeId) -> System {
    let (membrane, traits) = (brane.membrane(tree[id].label).clone(), Traits::new(tree.traits(id)));
    System::cell_with(membrane, traits, read_back_contents(brane, tree, id))
}

pub fn read_back_contents(brane: &Brane, tree: &Tree, id: NodeId) -> System {
    let id = tree.contents_of(id);
    let molecules =
        tree.particles(id).map(|(molecule, count)| (Item::Molecule(molecule), count.into()));
    let mut items: Vec<_> = molecules.collect();
    for child in tree.children(id) {
        items.extend(read_back_cell(brane, tree, child).times(tree[child].count.into()));
    }
    items.into_iter().collect()
}
