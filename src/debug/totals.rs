//! Adds up a state by kind of species: how many there are of each kind, and how many cells hold it.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::brane::{Membrane, Part, Signature};
use crate::encoding::BraneMachine;
use crate::machine::{Particle, PreorderNode};
use crate::number::Number;
use crate::sorting::Sorting;
use crate::syntax::Model;

/// A kind of species, by which the Species pane can group its rows.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum SpeciesKind {
    Molecule(Particle),
    /// The cells with these markers. Cells without any markers are grouped by their whole membrane.
    Cell(Membrane),
}

impl SpeciesKind {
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
    /// The kind of species that is counted.
    pub kind: SpeciesKind,
    pub total: Number,
    /// How many cells directly contain at least one.
    pub holders: Number,
    /// Whether any lie outside all cells.
    pub is_at_top: bool,
}

impl Total {
    fn none(kind: SpeciesKind) -> Self {
        Self { kind, total: Number::ZERO, holders: Number::ZERO, is_at_top: false }
    }

    /// Adds `count` instances in each of `homes` compartments.
    #[inline(always)]
    fn add(&mut self, homes: Number, count: u64) {
        let is_single = matches!(homes, Number::Whole(1));
        self.total = self.total + if is_single { count.into() } else { homes * count.into() };
    }

    /// Notes that the compartment at this index in the preorder, which has `homes` instances,
    /// contains this kind.
    #[inline(always)]
    fn add_holder(&mut self, place: usize, homes: Number) {
        if place == 0 {
            self.is_at_top = true;
        } else {
            self.holders = self.holders + homes;
        }
    }
}

/// Returns the totals, sorted by kind: first every molecule of the model, and then the kinds of
/// cell that are present.
pub fn totals(machine: &BraneMachine, preorder: &[PreorderNode]) -> Vec<Total> {
    let (brane, tree) = (machine.calculus(), machine.tree());
    let signature = &brane.model().signature;
    let molecules = (0..signature.molecules.len() as Particle).map(SpeciesKind::Molecule);
    let mut totals: Vec<_> = molecules.map(Total::none).collect();
    let (mut by_label, mut by_kind) = (FxHashMap::default(), FxHashMap::default());
    // `around` holds the ancestors of the current node, each with its number of instances. `held`
    // holds the pairs of a parent and a kind that have been counted, so that no holder counts
    // twice.
    let (mut around, mut held) = (vec![(0, Number::ONE)], FxHashSet::default());
    for (place, it) in tree.ahead(preorder, |tree, it| tree.fetch_particles(it.id)).enumerate() {
        let parent = it.parent as usize;
        while around.pop_if(|inner| inner.0 > parent).is_some() {}
        let mut instances = around.last().map_or(Number::ONE, |outer| outer.1);
        if place > 0 {
            let at = *by_label.entry(it.label).or_insert_with(|| {
                let kind = SpeciesKind::of_cell(signature, brane.membrane(it.label));
                *by_kind.entry(kind).or_insert_with_key(|kind| {
                    totals.push(Total::none(kind.clone()));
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
    totals.order_by(|one, other| one.kind.cmp(&other.kind));
    totals
}
