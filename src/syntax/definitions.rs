//! What the names of molecules, membranes and systems stand for. The model keeps these tables,
//! because commands such as `add` use the names too.

use indexmap::IndexMap;

use crate::brane::{Membrane, System};

/// A molecule, a membrane or a system, identified by its index among the file's definitions of that
/// kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entity {
    Molecule(usize),
    Membrane(usize),
    System(usize),
}

/// The size of a membrane part once its abbreviations are written out, for checking the limits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub depth: usize,
    pub bytes: usize,
}

#[derive(Clone, Debug)]
pub struct Definitions {
    pub entities: IndexMap<String, Entity>,
    /// What the name of each membrane stands for. That is its body, or a folded part if it is
    /// recursive.
    pub membranes: Vec<Membrane>,
    /// What the name of each system stands for.
    pub systems: Vec<System>,
    /// The size of each part of the signature, indexed by its id.
    pub extents: Vec<Extent>,
}
