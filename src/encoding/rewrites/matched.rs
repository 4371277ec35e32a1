//! One match of a rule in the tree.

use crate::encoding::counter::Listed;
use crate::machine::{NodeId, Reaction, Sites, Tree};
use crate::syntax::{Rewrite, Selector};
use crate::text::{listed, quoted};

/// A rule and the compartments that it has matched.
#[derive(Clone, Copy)]
pub struct Match<'a> {
    pub rewrite: &'a Rewrite,
    pub sites: Sites,
    /// The time at which the rule's expressions are read.
    pub time: f64,
}

impl<'a> Match<'a> {
    pub fn new(rewrite: &'a Rewrite, tree: &Tree, reaction: &Reaction, time: f64) -> Self {
        let (first, second) = (reaction.first.node, reaction.second.unwrap_or(reaction.first).node);
        let here = if rewrite.cells.is_empty() { first } else { tree[second].parent };
        Self { rewrite, sites: [here, first, second], time }
    }

    /// The compartment that is a selector's top, and what the pattern lists there and so leaves out.
    pub(super) fn top_of(self, selector: &Selector) -> (NodeId, Listed) {
        let Some(cell) = selector.top else { return (self.sites[0], Listed::default()) };
        let molecules =
            selector.molecule.map_or(0, |it| self.rewrite.cells[cell].molecules.count(&it));
        let child = (self.rewrite.is_nested && cell == 1).then_some(self.sites[1]);
        (self.sites[1 + cell], Listed { molecules: molecules as u64, child })
    }

    /// The compartment of a cell on the left, or else here.
    pub(super) fn site(self, cell: Option<u8>) -> NodeId {
        self.sites[cell.map_or(0, |cell| 1 + usize::from(cell))]
    }

    /// Names the match for a message, as in ``rule `die` in x3``.
    pub fn describe(self, tree: &Tree) -> String {
        let names = self.sites[1..=self.rewrite.cells.len()].iter().map(|&id| tree[id].name());
        let cells =
            Some(listed(names, 2)).filter(|it| !it.is_empty()).map(|it| format!(", on {it},"));
        let (name, here) = (quoted(&self.rewrite.name), tree[self.sites[0]].name());
        format!("rule {name} in {here}{}", cells.unwrap_or_default())
    }
}
