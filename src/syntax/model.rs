//! A model that has been read and checked, with all its names looked up.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::str::FromStr;

use indexmap::{IndexMap, IndexSet};

use super::definitions::Definitions;
use super::diagnostic::{Diagnostic, Report, Source, Span};
use super::trait_uses::TraitUses;
use super::{
    EffectKind, Environment, Event, Expr, Pattern, Reading, Rewrite, Template, Thing, ValueId,
    normalise, products,
};
use crate::brane::{Action, Cell, ChannelId, DefinedNames, Item, PartId, Signature, System, Verb};
use crate::number::{Number, shown_time};
use crate::text::quoted;

/// A value that replaces the definition of a param or a rate, as `--set` gives it.
#[derive(Clone, Debug)]
pub struct Setting {
    pub name: String,
    pub value: Number,
}

impl FromStr for Setting {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = normalise(text);
        let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, as in cells=1e6")?;
        let value = Number::typed(value.trim())?;
        Ok(Self { name: name.trim().to_owned(), value })
    }
}

impl std::fmt::Display for Setting {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}={}", self.name, self.value)
    }
}

/// One place in the source where an action is written.
#[derive(Clone, Debug)]
pub struct Occurrence {
    pub part: PartId,
    pub span: Span,
}

#[derive(Debug)]
pub struct Model {
    pub source: Source,
    pub settings: Vec<Setting>,
    /// The names of the settings that change nothing, because the model defines the same value.
    pub idle_settings: Vec<String>,
    pub signature: Signature,
    pub nicknames: DefinedNames,
    pub(super) definitions: Definitions,
    /// The byte offset of each `let` statement, by name. A command that uses one parses it again.
    pub lets: HashMap<String, usize>,
    pub trait_uses: TraitUses,
    /// The initial value of each param and rate. A [`ValueId`] is an index into this map.
    pub values: IndexMap<String, Number>,
    /// The params and rates from which a rule, an event or an observable computed a constant. They
    /// cannot be set during a run.
    pub(super) fixed_values: BTreeSet<ValueId>,
    /// The items of `init` that are the same in every run.
    pub init: System,
    /// The other items, which each run draws for itself.
    pub drawn_init: Template,
    pub init_span: Span,
    /// The items that a system lists but does not hold, because a param gives them 0 copies.
    pub(super) omitted: Vec<System>,
    pub rewrites: Vec<Rewrite>,
    pub events: Vec<Event>,
    pub observables: IndexMap<String, Expr>,
    /// The actions that are written in `init`, in rules and events, and in the definitions that
    /// those use.
    pub occurrences: Vec<Occurrence>,
    /// The actions that an `inert` statement says are not meant to fire.
    pub inert: Vec<(Verb, ChannelId)>,
    /// Whether the model nests so deeply that reading it needs a large stack.
    pub(super) is_deep: bool,
    pub warnings: Report,
    /// The warnings that `why` repeats, by the name of the rule that they are about.
    pub rule_warnings: HashMap<String, Vec<Diagnostic>>,
}

/// What a channel id refers to. The rates are numbered first, then the rules, and then the events.
#[derive(Clone, Copy, Debug)]
pub enum Channel<'a> {
    Rate(&'a str),
    Rewrite(&'a Rewrite),
    Event(&'a Event),
}

impl<'a> Channel<'a> {
    pub fn name(self) -> &'a str {
        match self {
            Self::Rate(name) => name,
            Self::Rewrite(rewrite) => &rewrite.name,
            Self::Event(event) => &event.name,
        }
    }
}

impl Model {
    /// Makes an error about the initial state as a whole, placed at `init`.
    pub fn init_error(&self, message: String, help: Option<String>) -> Report {
        let error = Diagnostic::at(self.init_span.clone(), message).maybe_help(help);
        Report::errors(&self.source, vec![error])
    }

    pub fn observable_names(&self) -> impl Iterator<Item = &str> {
        self.observables.keys().map(String::as_str)
    }

    pub fn channel(&self, id: ChannelId) -> Channel<'_> {
        let Some(later) = (id as usize).checked_sub(self.signature.channels.len()) else {
            return Channel::Rate(self.signature.channel(id));
        };
        let event = || Channel::Event(&self.events[later - self.rewrites.len()]);
        self.rewrites.get(later).map_or_else(event, Channel::Rewrite)
    }

    pub fn channels(&self) -> impl ExactSizeIterator<Item = (ChannelId, Channel<'_>)> {
        let count = self.signature.channels.len() + self.rewrites.len() + self.events.len();
        (0..count as ChannelId).map(|id| (id, self.channel(id)))
    }

    /// The actions that the model writes, once for each occurrence.
    pub fn written_actions(&self) -> impl Iterator<Item = (PartId, &Action)> {
        self.occurrences.iter().filter_map(|it| Some((it.part, self.signature.action(it.part)?)))
    }

    /// What each rule, each `add` and the draws of `init` make, with the cells that its variables come from.
    pub(super) fn templates(&self) -> impl Iterator<Item = (&Template, &[Pattern])> {
        let effects = self.events.iter().flat_map(|event| &event.effects);
        let added = effects.filter_map(|effect| match &effect.kind {
            EffectKind::Add(template) => Some((template, &[][..])),
            _ => None,
        });
        let made = self.rewrites.iter().map(|rule| (&rule.right, &rule.cells[..]));
        made.chain(added).chain([(&self.drawn_init, &[][..])])
    }

    /// Every distinct cell without variables that the model writes, at any depth.
    pub(super) fn written_cells(&self) -> Vec<&Cell> {
        let made = self.templates().flat_map(|(template, _)| products(template));
        let made = made.filter_map(|product| match &product.thing {
            Thing::Closed(system) => Some(system),
            _ => None,
        });
        let mut waiting: Vec<_> = made.chain(&self.omitted).chain([&self.init]).collect();
        let (mut cells, mut seen) = (Vec::new(), HashSet::new());
        while let Some(system) = waiting.pop() {
            for (item, _) in system.iter() {
                if let Item::Cell(cell) = item
                    && seen.insert(item)
                {
                    cells.push(&**cell);
                    waiting.push(&cell.contents);
                }
            }
        }
        cells
    }

    /// Returns the id of the value that holds a channel's rate.
    pub fn rate_of(&self, channel: ChannelId) -> ValueId {
        let rate = self.values.get_index_of(self.signature.channel(channel));
        rate.expect("each of the signature's channels is a rate") as ValueId
    }

    pub fn value_name(&self, value: ValueId) -> &str {
        self.values.get_index(value as usize).map_or("", |(name, _)| name)
    }

    /// All that an expression reads, each with its value. `rule` is the rule in which it stands.
    pub fn readings(
        &self,
        rule: Option<&Rewrite>,
        expr: &Expr,
        environment: &Environment<'_>,
    ) -> Vec<(String, Number)> {
        let name = |reading| match reading {
            Reading::Count(at) => expr.spellings[at].clone(),
            Reading::Aggregate(at) => expr.aggregates[at].text.clone(),
            Reading::With(at) => rule.map(|rule| rule.with[at].0.clone()).unwrap_or_default(),
            Reading::Trait(id, cell) => {
                let variable = rule.zip(cell).and_then(|(rule, cell)| {
                    rule.cells[usize::from(cell)].contents_variable.as_ref()
                });
                variable.map(|it| format!("{it}.")).unwrap_or_default()
                    + self.signature.trait_name(id)
            }
        };
        let values = expr
            .values()
            .into_iter()
            .map(|id| (self.value_name(id).to_owned(), environment.values[id as usize]));
        let read = expr
            .readings()
            .collect::<IndexSet<_>>()
            .into_iter()
            .map(|it| (name(it), (environment.read)(it)));
        let time = Number::Real(shown_time(environment.time));
        values.chain(read).chain(expr.reads_time().then(|| ("time".to_owned(), time))).collect()
    }

    pub fn is_rate(&self, value: ValueId) -> bool {
        self.signature.channels.contains(self.value_name(value))
    }

    /// The params and rates whose present values some rule, event or observable reads.
    pub fn live_values(&self) -> BTreeSet<ValueId> {
        let exprs = (self.rewrites.iter().flat_map(Rewrite::exprs))
            .chain(self.events.iter().flat_map(Event::exprs))
            .chain(self.observables.values());
        exprs.flat_map(Expr::values).collect()
    }

    pub(super) fn check_not_fixed(&self, value: ValueId) -> Result<(), String> {
        if !self.fixed_values.contains(&value) {
            return Ok(());
        }
        Err(format!(
            "{} is fixed at the start: a left side, a membrane or a `has` takes its copies from it",
            quoted(self.value_name(value))
        ))
    }

    /// Fails, with the reason, if setting a param or a rate during a run would not do what it seems
    /// to.
    pub fn check_settable(&self, value: ValueId) -> Result<(), String> {
        self.check_not_fixed(value)?;
        if self.is_rate(value) || self.live_values().contains(&value) {
            return Ok(());
        }
        Err(format!(
            "{} is a param that no rule, event or observable reads, so it is fixed at the start",
            quoted(self.value_name(value))
        ))
    }
}
