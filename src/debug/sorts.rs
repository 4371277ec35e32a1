//! The state added up by sort: how much there is of each thing, and in how many cells.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::brane::{Membrane, Part, Signature};
use crate::encoding::BraneMachine;
use crate::machine::{Particle, PreorderNode};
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
}

impl Total {
    fn none(sort: Sort) -> Self {
        Self { sort, total: Number::ZERO, holders: Number::ZERO, is_at_top: false }
    }

    /// So many in each of the `homes`.
    #[inline(always)]
    fn add(&mut self, homes: Number, count: u64) {
        let is_single = matches!(homes, Number::Whole(1));
        self.total = self.total + if is_single { count.into() } else { homes * count.into() };
    }

    /// The compartment at this place in the preorder holds some.
    #[inline(always)]
    fn add_holder(&mut self, place: usize, homes: Number) {
        if place == 0 {
            self.is_at_top = true;
        } else {
            self.holders = self.holders + homes;
        }
    }
}

/// In the order of their sorts: every molecule of the model, then the cells that there are.
pub fn totals(machine: &BraneMachine, preorder: &[PreorderNode]) -> Vec<Total> {
    let (brane, tree) = (machine.calculus(), machine.tree());
    let signature = &brane.model().signature;
    let molecules = (0..signature.molecules.len() as Particle).map(Sort::Molecule);
    let mut totals: Vec<_> = molecules.map(Total::none).collect();
    let (mut by_label, mut by_sort) = (FxHashMap::default(), FxHashMap::default());
    // The places around the one at hand, with their instances; and the sorts that each is seen to hold.
    let (mut around, mut held) = (vec![(0, Number::ONE)], FxHashSet::default());
    for (place, it) in tree.ahead(preorder, |tree, it| tree.fetch_particles(it.id)).enumerate() {
        let parent = it.parent as usize;
        while around.pop_if(|inner| inner.0 > parent).is_some() {}
        let mut instances = around.last().map_or(Number::ONE, |outer| outer.1);
        if place > 0 {
            let at = *by_label.entry(it.label).or_insert_with(|| {
                let sort = Sort::of_cell(signature, brane.membrane(it.label));
                *by_sort.entry(sort).or_insert_with_key(|sort| {
                    totals.push(Total::none(sort.clone()));
                    totals.len() - 1
                })
            });
            totals[at].add(instances, it.count);
            if parent == 0 || held.insert((parent, at)) {
                totals[at].add_holder(parent, instances);
            }
            instances = instances * it.count.into();
            around.push((place, instances));
        }
        tree.each_particle(
            it.id,
            #[inline(always)]
            |molecule, count| {
                let total = &mut totals[molecule as usize];
                total.add(instances, count);
                total.add_holder(place, instances);
            },
        );
    }
    totals.sort_by(|one, other| one.sort.cmp(&other.sort));
    totals
}
