//! The file format. It is flat tables in the machine's terms, so tuning the engine never changes it.
//!
//! Released versions must stay readable: a change here needs a new version, a migration in
//! `read.rs`, and a fixture in `tests/fixtures`.

use serde::{Deserialize, Serialize};

use crate::machine::Generator;

pub const VERSION: u64 = 1;

/// A name's number. The root is 0.
pub type Name = u64;
/// An index into [`File::actions`].
pub type ActionIndex = usize;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Snapshot", deny_unknown_fields)]
pub struct File {
    pub version: u64,
    pub model: String,
    /// Line by line.
    pub source: Vec<String>,
    /// As `NAME=VALUE`.
    pub settings: Vec<String>,
    pub sharing: String,
    pub max_species: usize,
    pub seed: u64,
    pub run: u64,
    pub frontier: u64,
    pub breakpoints: Vec<Breakpoint>,
    pub watches: Vec<String>,
    /// Actions and markers, in the model language.
    pub actions: Vec<String>,
    /// Each is a multiset of actions and markers.
    pub membranes: Vec<Vec<(ActionIndex, u64)>>,
    /// The present, then the marks.
    pub states: Vec<State>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Breakpoint {
    pub number: u32,
    /// What follows `break`.
    pub text: String,
    pub enabled: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct State {
    /// Empty for the present.
    pub mark: String,
    pub step: u64,
    /// The time is `epoch + now`.
    pub epoch: f64,
    pub now: f64,
    pub next_name: Name,
    pub generator: Generator,
    /// Past and future, each with the step at which it was made.
    pub interventions: Vec<(u64, Act)>,
    /// How many of them are past.
    pub applied: usize,
    /// Each channel's name, present rate and number of firings.
    pub channels: Vec<(String, f64, u64)>,
    /// Parents before children.
    pub species: Vec<Species>,
    /// Compartment, molecule and count.
    pub molecules: Vec<(Name, String, u64)>,
    /// In the order in which they draw random numbers.
    pub reactants: Vec<Reactants>,
    pub queue: Vec<Reaction>,
}

#[derive(Serialize, Deserialize)]
pub enum Act {
    /// The place in the queue, counting from 1.
    Fire(usize),
    Set(String, f64),
    /// Seed and run.
    Reseed(u64, u64),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Species {
    pub name: Name,
    pub parent: Name,
    pub membrane: usize,
    pub count: u64,
    pub born: u64,
    pub how: Birth,
}

#[derive(Serialize, Deserialize)]
pub enum Birth {
    Init,
    Cow(Name),
    Dup(Name),
    Reaction(ActionIndex),
}

/// The order in which the species of one compartment are considered for reactions like `action`'s.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reactants {
    pub home: Name,
    pub action: ActionIndex,
    pub bundled: bool,
    pub order: Vec<Name>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reaction {
    pub home: Name,
    /// Any action that reacts this way.
    pub action: ActionIndex,
    /// None at all for a bundle.
    pub who: Vec<(Name, ActionIndex)>,
    /// Since the epoch.
    pub time: f64,
}
