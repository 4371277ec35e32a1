//! The paper's environment E: every compartment has a name, and no name is used twice.

use std::fmt;
use std::str::FromStr;

use super::ids::KindId;

/// The name of a compartment. Names are handed out in order, so an older name is smaller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(pub u64);

impl Name {
    pub const ROOT: Self = Self(0);
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::ROOT { f.write_str("root") } else { write!(f, "x{}", self.0) }
    }
}

impl FromStr for Name {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        if text == "root" {
            return Ok(Self::ROOT);
        }
        let number = text.strip_prefix('x').and_then(|digits| digits.parse().ok());
        number.filter(|&number| number > 0).map(Self).ok_or(())
    }
}

/// How a name came to be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Origin {
    #[default]
    Init,
    /// The remainder that `cow` split off this name.
    Cow(Name),
    /// `dup`'s copy of this name.
    Dup(Name),
    /// A reaction of this kind made it.
    Reaction(KindId),
    /// The user added it between two steps.
    Added,
}

impl Origin {
    /// The name that this one was split off or copied from.
    pub fn source(self) -> Option<Name> {
        match self {
            Self::Cow(source) | Self::Dup(source) => Some(source),
            Self::Init | Self::Reaction(_) | Self::Added => None,
        }
    }
}

/// A name, with the step in which it was given and the reason.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Identity {
    pub name: Name,
    pub born: u64,
    pub origin: Origin,
}
