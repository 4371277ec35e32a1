//! The terms of the Brane Calculus.
//!
//! A term can only be built in normal form, so two terms are structurally congruent exactly if they
//! are `==`.

mod ids;
mod membrane;
mod multiset;
mod nicknames;
mod print;
mod signature;
mod system;
mod traits;

pub use ids::{ChannelId, MoleculeId, PartId};
pub use membrane::{Action, Exchange, Membrane, Mixture, Part, Rule, Verb};
pub use multiset::Multiset;
pub use nicknames::DefinedNames;
pub use signature::Signature;
pub use system::{Cell, Item, System};
pub use traits::{TraitId, Traits};
