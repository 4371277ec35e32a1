//! Membranes and the actions on them.

use super::{ChannelId, MoleculeId, Multiset, PartId};

pub type Membrane = Multiset<PartId>;
pub type Mixture = Multiset<MoleculeId>;

/// One of the things that a membrane is a multiset of.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Action(Box<Action>),
    Marker(String),
    /// The name of a recursive definition under a prefix. It holds an index into the signature's
    /// recursions.
    Folded(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Action {
    /// Whether the action has a `!`, and so stays when it fires.
    pub replicated: bool,
    pub verb: Verb,
    pub channel: ChannelId,
    /// The membrane of the vesicle that the action makes.
    pub argument: Membrane,
    pub outside: Exchange,
    pub inside: Exchange,
    /// The continuation, which joins the membrane when the action fires.
    pub then: Membrane,
}

/// What `react` does on one side of its membrane.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Exchange {
    pub takes: Mixture,
    pub gives: Mixture,
}

impl Exchange {
    pub fn is_empty(&self) -> bool {
        self.takes.is_empty() && self.gives.is_empty()
    }
}

/// The seven reaction rules of the calculus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rule {
    Phago,
    Exo,
    Pino,
    Mate,
    Bud,
    Drip,
    React,
}

impl Rule {
    /// The action that the rule is named after.
    pub fn verb(self) -> Verb {
        match self {
            Self::Phago => Verb::Phago,
            Self::Exo => Verb::Exo,
            Self::Pino => Verb::Pino,
            Self::Mate => Verb::Mate,
            Self::Bud => Verb::Bud,
            Self::Drip => Verb::Drip,
            Self::React => Verb::React,
        }
    }

    pub fn word(self) -> &'static str {
        self.verb().word()
    }
}

/// The kind of an action, which is the part of its name before the channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verb {
    Phago,
    Cophago,
    Exo,
    Coexo,
    Pino,
    Mate,
    Comate,
    Bud,
    Cobud,
    Drip,
    React,
}

impl Verb {
    pub const ALL: [Self; 11] = [
        Self::Phago,
        Self::Cophago,
        Self::Exo,
        Self::Coexo,
        Self::Pino,
        Self::Mate,
        Self::Comate,
        Self::Bud,
        Self::Cobud,
        Self::Drip,
        Self::React,
    ];

    pub fn word(self) -> &'static str {
        match self {
            Self::Phago => "phago",
            Self::Cophago => "cophago",
            Self::Exo => "exo",
            Self::Coexo => "coexo",
            Self::Pino => "pino",
            Self::Mate => "mate",
            Self::Comate => "comate",
            Self::Bud => "bud",
            Self::Cobud => "cobud",
            Self::Drip => "drip",
            Self::React => "react",
        }
    }

    pub fn from_word(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|verb| verb.word() == word)
    }

    /// Splits `exo_m` into its verb and its channel.
    pub fn split(name: &str) -> Option<(Self, &str)> {
        let (word, channel) = name.split_once('_')?;
        Some((Self::from_word(word)?, channel)).filter(|_| !channel.is_empty())
    }

    pub fn rule(self) -> Rule {
        match self {
            Self::Phago | Self::Cophago => Rule::Phago,
            Self::Exo | Self::Coexo => Rule::Exo,
            Self::Pino => Rule::Pino,
            Self::Mate | Self::Comate => Rule::Mate,
            Self::Bud | Self::Cobud => Rule::Bud,
            Self::Drip => Rule::Drip,
            Self::React => Rule::React,
        }
    }

    pub fn is_coaction(self) -> bool {
        self.rule().verb() != self
    }

    /// The verb that this one reacts with, or `None` if it fires alone.
    pub fn partner(self) -> Option<Self> {
        Self::ALL.into_iter().find(|&other| other != self && other.rule() == self.rule())
    }

    pub fn makes_vesicle(self) -> bool {
        matches!(self, Self::Cophago | Self::Pino | Self::Cobud | Self::Drip)
    }
}
