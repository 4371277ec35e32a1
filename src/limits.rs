//! The sizes past which a model is refused or a run stops.

/// The greatest size of a model file.
pub const MODEL_BYTES: usize = 16 << 20;
/// The greatest depth of nesting, in a model's text and in a running state.
pub const NESTING: usize = 1000;
/// The stack size for threads that may build or step a deeply nested model. It equals the usual
/// size of the main thread's stack.
pub const STACK_BYTES: usize = 8 << 20;
/// The most uses of `in` and `within` in a selector whose running total the machine keeps.
pub const PLACES: usize = 8;
/// The most events that may fire at one instant.
pub const EVENTS_AT_ONCE: u32 = 1000;
/// The most firings of `when` rules at one instant.
pub const FIRINGS_AT_ONCE: u32 = 10_000_000;
/// The most copies of one species, or of one part of a membrane.
pub const COPIES: u64 = 1_000_000_000_000_000_000;
/// The most living cells in a lineage.
pub const LIVING_CELLS: usize = 1_000_000;
/// The most cells in a lineage, living or not.
pub const LINEAGE_CELLS: usize = 10_000_000;
/// The default of `--max-species`.
pub const DEFAULT_SPECIES: usize = 5_000_000;
/// The greatest `--max-species`, because species are numbered in 32 bits.
pub const MOST_SPECIES: usize = 2_000_000_000;
/// The greatest length of a printed state, whose text is held in memory to be sorted.
pub const TERM_BYTES: usize = 256 << 20;

/// The limit that a model or a step would pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Limit {
    #[error("more than the limit of 10^18 copies of one species")]
    Copies,
    #[error("more than the limit of 10^18 copies of one action or marker on a membrane")]
    MembraneCopies,
    #[error("nesting deeper than the limit of 1000 levels")]
    Nesting,
    #[error("more than the limit of {0} species (--max-species changes it)")]
    Species(usize),
    #[error("a propensity above the limit of 1.8e308")]
    Propensity,
    #[error("a time above the limit of 1.8e308")]
    Time,
    #[error("a term longer than the limit of 256 MiB")]
    TermLength,
}
