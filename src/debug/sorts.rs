//! The state added up by sort: how much there is of each thing, and in how many cells.

use rustc_hash::FxHashMap;

use crate::brane::{Membrane, Part, Signature};
use crate::encoding::BraneMachine;
use crate::machine::{NodeId, Particle, ROOT};
use crate::number::Number;
use crate::syntax::Model;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sort {
    Molecule(Particle),
    /// Known by its markers, as selectors know it, or without any by its whole membrane.
    Cell(Membrane),
}

impl Sort {
    pub fn of_cell(signature: &Signature, membrane: &Membrane) -> Self {
        let markers =
            membrane.iter().filter(|(part, _)| matches!(signature.part(**part), Part::Marker(_)));
        let markers: Membrane = markers.map(|(&marker, _)| (marker, 1)).collect();
        Self::Cell(if markers.is_empty() { membrane.clone() } else { markers })
    }

    pub fn name(&self, model: &Model) -> String {
        match self {
            Self::Molecule(molecule) => model.signature.molecule(*molecule).to_owned(),
            Self::Cell(membrane) => model.nicknames.membrane(&model.signature, membrane),
        }
    }
}

pub struct Total {
    pub sort: Sort,
    pub total: Number,
    /// How many cells hold some directly.
    pub holders: Number,
    pub is_at_top: bool,
    /// So that a holder of several species of the sort is counted once.
    last_home: NodeId,
}

impl Total {
    fn none(sort: Sort) -> Self {
        Self { sort, total: Number::ZERO, holders: Number::ZERO, is_at_top: false, last_home: ROOT }
    }

    fn add(&mut self, home: NodeId, homes: Number, count: u64) {
        self.total = self.total + homes * count.into();
        self.is_at_top |= home == ROOT;
        if home != ROOT && std::mem::replace(&mut self.last_home, home) != home {
            self.holders = self.holders + homes;
        }
    }
}

/// In the order of their sorts: every molecule of the model, then the cells that there are.
pub fn totals(machine: &BraneMachine) -> Vec<Total> {
    let (brane, tree) = (machine.calculus(), machine.tree());
    let signature = &brane.model().signature;
    let molecules = (0..signature.molecules.len() as Particle).map(Sort::Molecule);
    let mut totals: Vec<_> = molecules.map(Total::none).collect();
    let (mut by_label, mut by_sort) = (FxHashMap::default(), FxHashMap::default());
    let mut waiting = vec![(ROOT, Number::ONE)];
    while let Some((home, homes)) = waiting.pop() {
        for (molecule, count) in tree.particles(home) {
            totals[molecule as usize].add(home, homes, count);
        }
        for child in tree.children(home) {
            let at = *by_label.entry(tree[child].label).or_insert_with_key(|&label| {
                let sort = Sort::of_cell(signature, brane.membrane(label));
                *by_sort.entry(sort).or_insert_with_key(|sort| {
                    totals.push(Total::none(sort.clone()));
                    totals.len() - 1
                })
            });
            totals[at].add(home, homes, tree[child].count);
            waiting.push((child, homes * tree[child].count.into()));
        }
    }
    totals.sort_by(|one, other| one.sort.cmp(&other.sort));
    totals
}
