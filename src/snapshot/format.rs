//! The snapshot file format. It consists of flat tables in the model's terms, so that tuning the
//! engine never changes it.
//!
//! Released versions must stay readable. A change here needs a new version, a migration in
//! `read.rs`, and a fixture in `tests/fixtures`. Version 2 is version 3 without traits, windows and
//! the count of `when` rules' firings. Version 1 also lacks the clock, params, rules and events. So
//! all those fields have defaults.

use serde::{Deserialize, Serialize};

use crate::sim::{Moment, Place};

pub const VERSION: u64 = 3;

/// The number in a compartment's name, such as 5 for `x5`. The root is 0.
pub type Name = u64;
/// An index into [`File::actions`].
pub type ActionIndex = usize;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Snapshot", deny_unknown_fields)]
pub struct File {
    pub version: u64,
    /// The name of the model's file.
    pub model: String,
    /// The lines of the model's text.
    pub source: Vec<String>,
    /// The `--set` options, each as `NAME=VALUE`.
    pub settings: Vec<String>,
    pub sharing: String,
    pub max_species: usize,
    pub seed: u64,
    pub run: u64,
    pub frontier: u64,
    pub breakpoints: Vec<Breakpoint>,
    pub watches: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub followed: Option<Followed>,
    /// The actions and markers that the other tables refer to, written in the model language.
    pub actions: Vec<String>,
    /// The membranes that the species refer to. Each lists its actions and markers with their
    /// copies.
    pub membranes: Vec<Vec<(ActionIndex, u64)>>,
    /// The present state, followed by the marked states.
    pub states: Vec<State>,
}

/// The cell that the debugger follows.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Followed {
    /// When it was picked, and from which species. Its whole life follows from that.
    pub picked: (Moment, Place),
    /// Its place at other moments, which saves tracing it to them.
    pub known: Vec<(Moment, Place)>,
}

impl Followed {
    /// What is left when the history after a moment is replaced. If the cell was picked later, it is
    /// picked again at the last known place, unless it has none.
    pub fn until(mut self, moment: Moment) -> Option<Self> {
        self.known.retain(|it| it.0 <= moment);
        if self.picked.0 > moment {
            self.picked = self.known.pop().filter(|it| it.1 != Place::Unborn)?;
        }
        Some(self)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Breakpoint {
    pub number: u32,
    /// The text that follows `break` in the command.
    pub text: String,
    pub enabled: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct State {
    /// The name of the mark. It is empty for the present state.
    pub mark: String,
    pub step: u64,
    /// The time of the last step. In version 1, both this and the clock are `epoch + now`.
    #[serde(default)]
    pub time: Option<f64>,
    /// The time up to which the run has waited since that step.
    #[serde(default)]
    pub clock: Option<f64>,
    /// The queue's times were last brought up to date at `epoch + now`.
    pub epoch: f64,
    pub now: f64,
    pub next_name: Name,
    pub generator: Generator,
    /// The past and future interventions, each with the step at which it was made.
    pub interventions: Vec<(u64, Act)>,
    /// The number of interventions that are in the past.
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
    /// The instant of the latest event, and how many events have happened at it or just after it.
    #[serde(default)]
    pub instant: (f64, u32),
    /// The time of the latest firing of a `when` rule, and how many have happened at that time.
    #[serde(default)]
    pub firings: (f64, u32),
    /// The window of each rule whose rate varies with time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub windows: Vec<Window>,
    /// The species, with each parent before its children.
    pub species: Vec<Species>,
    /// Each entry holds a compartment, a molecule, and the count of that molecule there.
    pub molecules: Vec<(Name, String, u64)>,
    /// The pools of reactants, in the order in which they draw random numbers.
    pub reactants: Vec<Reactants>,
    pub queue: Vec<Reaction>,
}

/// An intervention.
#[derive(Serialize, Deserialize)]
pub enum Act {
    /// Forces the entry at this place in the queue, counting from 1.
    Fire(usize),
    /// Forces one reaction. It holds the place in the queue and the reaction within that entry,
    /// both counting from 1, and the outcomes of the reaction's draws.
    Take(usize, usize, Vec<u64>),
    /// Sets a channel's rate. Only version 1 writes this.
    Set(String, f64),
    /// Advances the clock to this time before the next intervention.
    Wait(f64),
    /// Performs an effect (`set …`, `add …` or `remove …`) that is written in the model language.
    Do(String),
    /// Switches to the random numbers of this seed and run.
    Reseed(u64, u64),
    /// Switches to a seed and run that have been used before. The third number says how often.
    ReseedAgain(u64, u64, u64),
}

/// The state of the xoshiro256++ generator.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Generator {
    pub s: [u64; 4],
}

/// The state of one of the model's events.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Event", deny_unknown_fields)]
pub struct EventRecord {
    pub name: String,
    pub fired: u64,
    /// The time for which the event last happened.
    pub last: Option<f64>,
    /// Whether the event's condition held at the time `seen`.
    pub holds: bool,
    pub seen: f64,
    /// How many times the condition has turned true without the event having happened yet.
    #[serde(rename = "owed")]
    pub pending: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Species {
    pub name: Name,
    pub parent: Name,
    pub membrane: usize,
    /// The traits in the order of the model, without the zeros at the end.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub traits: Vec<f64>,
    pub count: u64,
    /// The step that made the species.
    pub born: u64,
    pub how: Birth,
}

/// The times from `start` up to just before `end`, over which the queue holds bounds on a rule's rate.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Window {
    /// The index of the rule.
    pub rule: usize,
    pub start: f64,
    pub end: f64,
    /// The width from which that of the next window follows.
    pub width: f64,
    /// How many candidates have been rejected in it, and after how many it is halved.
    pub rejections: u64,
    pub allowance: u64,
}

/// How a species came to be.
#[derive(Serialize, Deserialize)]
pub enum Birth {
    Init,
    Cow(Name),
    Dup(Name),
    Reaction(ActionIndex),
    /// A rule or an event made it. The index counts the state's rules and then its events.
    Rule(usize),
    /// The debugger's `add` made it.
    Added,
}

/// The order in which the species of the compartment `home` are considered for one kind of
/// reaction. That kind is given by an `action` that reacts this way, or by a `rule` index as in
/// [`Birth::Rule`].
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

/// An entry of the queue. Its kind is given as in [`Reactants`].
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reaction {
    pub home: Name,
    /// Any one of the actions that react this way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub action: Option<ActionIndex>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rule: Option<usize>,
    /// Each reactant with its action. The list is empty for a bundle, and in a rule the actions are
    /// 0.
    pub who: Vec<(Name, ActionIndex)>,
    /// When the reaction is due, measured from the epoch.
    pub time: f64,
}

/// Returns the RON options. They let an optional field be written without `Some`, so that files
/// from before it was optional still load.
pub fn options() -> ron::Options {
    ron::Options::default().with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME)
}
