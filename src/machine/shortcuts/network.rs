//! While the tree's shape holds, the queue is a flat reaction network: each propensity is a rate
//! times a product of a few values.

use super::layout::Layout;
use super::monomial::Monomial;
use super::rivals::Rivals;
use super::values::{Source, ValueId, Values};
use crate::machine::{Calculus, EntryId, Identity, Machine, NodeId, ROOT};

/// The root's count, which is always 1.
pub const ONE: ValueId = 0;

#[derive(Clone, Debug, Default)]
pub struct Network {
    /// By position.
    pub nodes: Vec<NodeId>,
    /// By position: whether some recipe changes what is inside, or counts on it to stay.
    pub contents_change: Vec<bool>,
    pub contents_must_stay: Vec<bool>,
    /// Scratch space for the names that a step hands out.
    pub identities: Vec<Identity>,
    pub values: Values,
    pub rivals: Vec<Rivals>,
    pub monomials: Vec<Monomial>,
    /// By monomial: its entry, and the order in which those draw.
    pub entries: Vec<EntryId>,
    pub ranks: Vec<u64>,
}

impl Network {
    pub fn of<C: Calculus>(machine: &Machine<C>, layout: &Layout) -> Self {
        let mut values = Values::default();
        values.add(Source::Instances(layout.position(ROOT), 0));
        let entries = layout.entries.iter();
        let monomials = entries.map(|&it| Monomial::of(machine, it, layout, &mut values)).collect();
        let unmarked = vec![false; layout.nodes.len()];
        let mut network = Self {
            contents_change: unmarked.clone(),
            contents_must_stay: unmarked,
            rivals: Rivals::all(&machine.tree, layout, &mut values),
            values,
            monomials,
            ..Self::default()
        };
        network.bind(machine, layout);
        network
    }

    /// To a machine whose layout has the signature that it was made for. True if its entries are
    /// others than before, or draw in another order.
    pub fn bind<C: Calculus>(&mut self, machine: &Machine<C>, layout: &Layout) -> bool {
        self.nodes.clone_from(&layout.nodes);
        self.values.read(machine.context(), &layout.nodes);
        let ranks = layout.entries.iter().map(|&id| machine.reactions.rank(id));
        if self.entries == layout.entries && ranks.clone().eq(self.ranks.iter().copied()) {
            return false;
        }
        self.entries.clone_from(&layout.entries);
        self.ranks.clear();
        self.ranks.extend(ranks);
        true
    }

    /// About what making it takes, in steps.
    pub fn cost(&self) -> i64 {
        let size = |it: &Monomial| 1 + it.factors.len() + it.members.len();
        4 + self.monomials.iter().map(size).sum::<usize>() as i64 / 4
    }
}
