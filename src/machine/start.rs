//! Starting a machine.

use super::calculus::{Calculus, Piece};
use super::ids::{NodeId, ROOT};
use super::name::Origin;
use super::reactions::Reactions;
use super::sharing::Sharing;
use super::state::{Machine, RollbackCopy, Version};
use super::windows::Windows;
use crate::chance::Generator;

/// What a machine needs to start, besides its calculus and its process.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    pub sharing: Sharing,
    pub max_species: usize,
    /// The number of counters for firings.
    pub channels: usize,
    pub generator: Generator,
}

impl<C: Calculus> Machine<C> {
    /// Builds the initial state. The caller has checked that `process` is within the limits.
    pub fn new(calculus: C, process: &C::Process, setup: Setup) -> Self {
        let generator = setup.generator.clone();
        let mut machine = Self::empty(calculus, setup);
        machine.restart_windows();
        machine.populate(ROOT, process);
        machine.tree.collect();
        machine.tree.norm();
        machine.update_reactions(None);
        machine.tree.forget_changes();
        // Ending with a reseed makes this state the very one that reseeding a copy of it would give,
        // which is how an ensemble starts each of its runs.
        machine.reseed(generator);
        machine
    }

    /// Builds a machine for another process, with this one's calculus.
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
            tree: calculus.empty_tree(setup.sharing, setup.max_species),
            windows: Windows::new(calculus.kinds()),
            calculus,
            last_kind: 0,
            version: Version::default(),
            rollback: RollbackCopy(None),
            stalled: None,
            alarm: f64::INFINITY,
            firings_at_once: (0.0, 0),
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
                Piece::Compartment { label, traits, count, contents } => {
                    let is_flat = self.tree.sharing() == Sharing::Flat;
                    let (species, count) = if is_flat { (count, 1) } else { (1, count) };
                    for _ in 0..species {
                        let id = self.tree.add_fresh(parent, label, count, Origin::Init);
                        self.tree.set_traits(id, traits);
                        self.populate(id, contents);
                    }
                }
            }
        }
    }
}
