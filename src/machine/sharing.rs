//! The three ways in which identical compartments can be stored.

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
