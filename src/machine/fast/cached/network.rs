//! While the tree's shape holds, its reactions are a flat network. Each propensity is then a product
//! of a few values.

use super::compile::CompiledEntry;
use super::layout::Layout;
use super::lookalikes::Lookalikes;
use super::values::Values;
use crate::machine::calculus::Calculus;
use crate::machine::ids::{EntryIndex, NodeId};
use crate::machine::state::Machine;

#[derive(Debug)]
pub struct Network {
    /// The node at each position.
    pub nodes: Vec<NodeId>,
    /// For each position, whether some cached step changes what is inside that compartment.
    pub has_changing_contents: Vec<bool>,
    /// For each position, whether some cached step relies on its contents staying as they are.
    pub has_fixed_contents: Vec<bool>,
    pub values: Values,
    pub lookalikes: Vec<Lookalikes>,
    /// The entries in the order of the layout. The next two lists go with this one.
    pub compiled: Vec<CompiledEntry>,
    /// The index and the rank that each entry now has in the machine's queue.
    pub entries: Vec<EntryIndex>,
    pub ranks: Vec<u64>,
}

impl Network {
    pub fn of<C: Calculus>(machine: &Machine<C>, layout: &Layout) -> Self {
        let mut values = Values::new();
        let compile = |&entry| CompiledEntry::of(machine, entry, layout, &mut values);
        let mut network = Self {
            nodes: Vec::new(),
            has_changing_contents: vec![false; layout.nodes.len()],
            has_fixed_contents: vec![false; layout.nodes.len()],
            compiled: layout.entries.iter().map(compile).collect(),
            lookalikes: Lookalikes::all(&machine.tree, layout, &mut values),
            values,
            entries: Vec::new(),
            ranks: Vec::new(),
        };
        network.bind(machine, layout);
        network
    }

    /// Points the network at a machine whose layout has the signature that it was made for. Returns
    /// whether the entries have other indices or ranks than before.
    pub fn bind<C: Calculus>(&mut self, machine: &Machine<C>, layout: &Layout) -> bool {
        self.nodes.clone_from(&layout.nodes);
        self.values.read(machine.context(), &layout.nodes);
        let ranks = layout.entries.iter().map(|&entry| machine.reactions.rank(entry));
        if self.entries == layout.entries && ranks.clone().eq(self.ranks.iter().copied()) {
            return false;
        }
        self.entries.clone_from(&layout.entries);
        self.ranks.clear();
        self.ranks.extend(ranks);
        true
    }

    /// Roughly what making it costs, in steps.
    pub fn cost(&self) -> i64 {
        let size = |entry: &CompiledEntry| 1 + entry.reads.len() + entry.members.len();
        4 + self.compiled.iter().map(size).sum::<usize>() as i64 / 4
    }
}
