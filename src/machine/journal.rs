//! The journal of a watched step: what happened to each species, recorded by the code that did it.

use super::ids::{Label, Particle};
use super::name::Name;

/// A species as it was just before a change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Was {
    pub name: Name,
    pub parent: Name,
    pub label: Label,
    pub count: u64,
}

/// What happened to one species.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    /// `cow` moved `count` of its copies to a fresh name.
    Split {
        remainder: Name,
        count: u64,
    },
    /// `dup` copied it, or a reaction did.
    Copied {
        copy: Name,
    },
    /// A reaction made it. Its [`Was`] describes it as it was made.
    Created,
    Relabelled {
        label: Label,
    },
    /// A reaction changed the trait with this index.
    Trait {
        index: u32,
        from: f64,
        to: f64,
    },
    /// A reaction left it with `count` instances.
    Recounted {
        count: u64,
    },
    /// A reaction removed it. `is_inner` is set if it went with the compartment around it.
    Destroyed {
        is_inner: bool,
    },
    Moved {
        into: Name,
    },
    Particles {
        particle: Particle,
        from: u64,
        to: u64,
    },
    /// The renaming poured its contents into another compartment.
    Renamed {
        into: Name,
    },
    /// It was removed because it was bare and empty.
    Collected,
    /// `norm` gave its copies to an older name. `is_inner` is set if that followed from the
    /// merge of its parent.
    Merged {
        into: Name,
        is_inner: bool,
    },
    /// `norm` gave it the copies of a younger name, and it now has `count`.
    Absorbed {
        other: Name,
        count: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Record {
    pub was: Was,
    pub change: Change,
}

/// The stages of the reaction rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Next,
    Cow,
    Dup,
    Apply,
    Rename,
    Norm,
}

impl Phase {
    pub const ALL: [Self; 6] =
        [Self::Next, Self::Cow, Self::Dup, Self::Apply, Self::Rename, Self::Norm];

    pub fn word(self) -> &'static str {
        ["next", "cow", "dup", "apply", "rename", "norm"][self as usize]
    }
}
