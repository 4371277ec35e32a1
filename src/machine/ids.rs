//! The numbers by which the parts of the machine refer to each other.

/// Stands for what a compartment's boundary carries. Equal boundaries have equal labels.
pub type Label = u32;
/// The label of a boundary that carries nothing. If it also holds nothing, the compartment is removed.
pub const BARE: Label = 0;
/// The label of the root, which no other compartment has.
pub const TOP: Label = 1;

/// A species that has nothing inside it, such as a molecule.
pub type Particle = u32;

/// The index of a node of the tree. Ids are reused, so they must never decide a trajectory.
pub type NodeId = u32;
/// The outermost compartment. It is its own parent.
pub const ROOT: NodeId = 0;

/// The index of a reaction kind among those of the calculus.
pub type KindId = u32;

/// The index of a pool, which holds the reactions of one kind in one compartment.
pub type PoolId = u32;

/// Where a species is listed among the members of a pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub pool: PoolId,
    pub slot: u32,
}

/// The index of an entry among those that the queue stores.
pub type EntryIndex = u32;

/// Identifies one row of the queue, until the machine next changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EntryId {
    /// A reaction, or a bundle of reactions, that fires at a rate.
    Stochastic(EntryIndex),
    /// The reactions of a pool that fire at once when they are due.
    Instant(PoolId),
    /// A kind that fires at times which the calculus sets. The queue stores nothing for it.
    Scheduled(KindId),
}
