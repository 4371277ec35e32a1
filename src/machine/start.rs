//! Starting a machine.

use super::{Calculus, Machine, NodeId, Origin, Piece, ROOT, Reactions, Tree};
use crate::chance::Generator;

/// How far identical compartments share one species. It never changes the distribution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sharing {
    /// One species for each instance: the plain generic machine.
    Flat,
    /// Instances share a species until one of them reacts: the paper's copy-on-write.
    Cow,
    /// As `Cow`, and congruent siblings merge again.
    #[default]
    Norm,
}

impl Sharing {
    pub(crate) const ALL: [Self; 3] = [Self::Flat, Self::Cow, Self::Norm];

    pub(crate) fn word(self) -> &'static str {
        ["flat", "cow", "norm"][self as usize]
    }

    pub(crate) fn from_word(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|sharing| sharing.word() == word)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    pub sharing: Sharing,
    pub max_species: usize,
    pub channels: usize,
    pub generator: Generator,
}

impl<C: Calculus> Machine<C> {
    /// The caller has checked that `process` is within the limits.
    pub fn new(calculus: C, process: &C::Process, setup: Setup) -> Self {
        let generator = setup.generator.clone();
        let mut machine = Self::empty(calculus, setup);
        machine.populate(ROOT, process);
        machine.tree.collect();
        machine.tree.norm();
        machine.settle(None);
        machine.tree.forget_changes();
        // So that reseeding a copy of any initial state gives exactly this one.
        machine.reseed(generator);
        machine
    }

    /// A machine for another process, with this one's calculus.
    pub fn with_process(&self, process: &C::Process) -> Self {
        let (channels, generator) = (self.fired.len(), self.reactions.queue.generator.clone());
        let setup = Setup {
            sharing: Sharing::Norm,
            max_species: self.tree.max_species,
            channels,
            generator,
        };
        Self::new(self.calculus.clone(), process, setup)
    }

    pub(super) fn empty(calculus: C, setup: Setup) -> Self {
        Self {
            tree: Tree::new(setup.sharing, calculus.kinds_of_particle(), setup.max_species),
            calculus,
            shortcuts: Default::default(),
            net: Default::default(),
            time: 0.0,
            waited_until: 0.0,
            fired: vec![0; setup.channels],
            reactions: Reactions::new(setup.generator),
        }
    }

    fn populate(&mut self, parent: NodeId, process: &C::Process) {
        for piece in self.calculus.species(process) {
            match piece {
                Piece::Particles { particle, count } => {
                    self.tree.add_particles(parent, particle, count as i64);
                }
                Piece::Compartment { label, count, contents } => {
                    let is_flat = self.tree.sharing() == Sharing::Flat;
                    let (species, count) = if is_flat { (count, 1) } else { (1, count) };
                    for _ in 0..species {
                        let id = self.tree.add_fresh(parent, label, count, Origin::Init);
                        self.populate(id, contents);
                    }
                }
            }
        }
    }
}
