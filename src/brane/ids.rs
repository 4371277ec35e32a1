//! The indices into the tables of a model's signature.

pub type ChannelId = u32;
pub type MoleculeId = u32;
pub type PartId = u32;
