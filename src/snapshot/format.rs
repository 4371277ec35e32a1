//! The file format. It is flat tables in the machine's terms, so tuning the engine never changes it.
//!
//! Released versions must stay readable: a change here needs a new version, a migration in
//! `read.rs`, and a fixture in `tests/fixtures`. Version 1 is version 2 without the clock, params,
//! rules and events, so those fields have defaults.

use serde::{Deserialize, Serialize};

pub const VERSION: u64 = 2;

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
    /// Of the last step. In version 1 both are `epoch + now`.
    #[serde(default)]
    pub time: Option<f64>,
    #[serde(default)]
    pub clock: Option<f64>,
    /// The queue's times were last brought up to date at `epoch + now`.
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
    /// The params that have changed, each with its present value.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub params: Vec<(String, String)>,
    /// Each rule's name and number of firings.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rules: Vec<(String, u64)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<EventRecord>,
    /// The time of the last event, and how many happened at just that time.
    #[serde(default)]
    pub instant: (f64, u32),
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
    /// That place, the reaction within the entry, counting from 1, and the outcomes of its draws.
    Take(usize, usize, Vec<u64>),
    /// Only in version 1.
    Set(String, f64),
    /// The clock runs on to this time before the next of them.
    Wait(f64),
    /// `set …`, `add …` or `remove …`, in the model language.
    Do(String),
    /// Seed and run.
    Reseed(u64, u64),
    /// Likewise, and how often the run has had them before.
    ReseedAgain(u64, u64, u64),
}

/// The four words of xoshiro256++.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Generator {
    pub s: [u64; 4],
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Event", deny_unknown_fields)]
pub struct EventRecord {
    pub name: String,
    pub fired: u64,
    /// When it was last due and happened.
    pub last: Option<f64>,
    /// Whether its condition held at the time `seen`.
    pub holds: bool,
    pub seen: f64,
    /// How often the condition has turned true without the event having had its turn.
    #[serde(rename = "owed")]
    pub pending: u32,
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
    /// By a rule or an event: an index into the state's rules and then its events.
    Rule(usize),
    /// By the debugger's `add`.
    Added,
}

/// The order in which the species of one compartment are considered for reactions like `action`'s,
/// or for those of `rule`, which is as in [`Birth::Rule`].
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reactants {
    pub home: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub action: Option<ActionIndex>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rule: Option<usize>,
    pub bundled: bool,
    pub order: Vec<Name>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reaction {
    pub home: Name,
    /// Any action that reacts this way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub action: Option<ActionIndex>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rule: Option<usize>,
    /// None at all for a bundle. In a rule, the actions are 0.
    pub who: Vec<(Name, ActionIndex)>,
    /// Since the epoch.
    pub time: f64,
}

/// Lets a field that has become optional stay as it was written.
pub fn options() -> ron::Options {
    ron::Options::default().with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME)
}
