//! The Brane Calculus as an instance of the machine.
//!
//! A label is an interned membrane, a particle is a molecule, and an offer is an action.

mod labels;
mod links;
mod read_back;
mod rules;

use std::sync::Arc;

use self::labels::Labels;
use self::links::Wiring;
pub use self::read_back::{read_back, read_back_cell, read_back_contents};
use crate::brane::{Item, Membrane, PartId, Rule, System};
use crate::limits::Limit;
use crate::machine::{
    Calculus, Event, Label, LinkId, Links, Machine, Offers, Piece, Renaming, Tree,
};
use crate::syntax::Model;

pub type BraneMachine = Machine<Brane>;

#[derive(Clone, Debug)]
pub struct Brane {
    wiring: Arc<Wiring>,
    labels: Labels,
}

impl Brane {
    pub fn new(model: Arc<Model>) -> Self {
        let wiring = Arc::new(Wiring::new(model));
        Self { labels: Labels::new(&wiring), wiring }
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.wiring.model
    }

    pub fn membrane(&self, label: Label) -> &Membrane {
        self.labels.membrane(label)
    }

    /// The label of an active membrane.
    pub fn label(&mut self, membrane: &Membrane) -> Label {
        self.labels.intern(&self.wiring, membrane)
    }

    pub fn rule(&self, link: LinkId) -> Rule {
        self.wiring.rules[link as usize]
    }

    pub fn channel(&self, link: LinkId) -> u32 {
        self.wiring.links[link].channel
    }

    /// The link on which an action reacts. Markers have none.
    pub fn link_of(&self, part: PartId) -> Option<LinkId> {
        self.wiring.link_of_part[part as usize]
    }

    /// The first action that reacts on `link`.
    pub fn action_on(&self, link: LinkId) -> PartId {
        self.wiring.first_actions[link as usize]
    }
}

impl Calculus for Brane {
    type Process = System;
    type Products = rules::Products;

    #[inline]
    fn links(&self) -> &Links {
        &self.wiring.links
    }

    fn species<'p>(&mut self, system: &'p System) -> Vec<Piece<'p, System>> {
        let piece = |(item, count): (&'p Item, u128)| match item {
            Item::Molecule(molecule) => {
                Piece::Particles { particle: *molecule, count: count as u64 }
            }
            Item::Cell(cell) => Piece::Compartment {
                label: self.label(&cell.membrane),
                count: count as u64,
                contents: &cell.contents,
            },
        };
        system.iter().map(piece).collect()
    }

    #[inline]
    fn reactions(&self, label: Label) -> &Offers {
        self.labels.offers(label)
    }

    #[inline]
    fn products(&mut self, tree: &Tree, event: &Event) -> Result<Self::Products, Limit> {
        rules::products(&self.wiring, &mut self.labels, tree, event)
    }

    #[inline]
    fn apply(&self, tree: &mut Tree, event: &Event, products: Self::Products) -> Option<Renaming> {
        rules::apply(self.rule(event.link), tree, event, products)
    }

    #[inline]
    fn forget_unused_labels(&mut self, tree: &Tree) {
        self.labels.forget_unused(tree);
    }

    fn heap_bytes(&self) -> usize {
        self.labels.heap_bytes()
    }
}
