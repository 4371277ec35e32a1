//! Events, checked and with their names looked up.

use super::diagnostic::Span;
use super::rewrite::{Template, exprs_of};
use super::{Expr, Selector, ValueId};
use crate::brane::MoleculeId;

#[derive(Debug)]
pub struct Event {
    pub name: String,
    /// Where the name stands in the source.
    pub span: Span,
    pub trigger: Trigger,
    pub effects: Vec<Effect>,
}

/// When an event happens.
#[derive(Debug)]
pub enum Trigger {
    /// The event happens at the time `first`, and then once in each period if it has one.
    At { first: Expr, every: Option<Expr> },
    /// The event happens each time that the condition turns true.
    When(Expr),
}

#[derive(Debug, PartialEq)]
pub struct Effect {
    /// The source text, on one line.
    pub text: String,
    pub kind: EffectKind,
}

/// What an effect does.
#[derive(Debug, PartialEq)]
pub enum EffectKind {
    /// Sets a param or a rate.
    SetValue(ValueId, Expr),
    /// Sets the number of a molecule at the top.
    SetMolecule(MoleculeId, Expr),
    Add(Template),
    Remove(Selector),
}

impl Trigger {
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let (first, second) = match self {
            Self::At { first, every } => (first, every.as_ref()),
            Self::When(condition) => (condition, None),
        };
        [first].into_iter().chain(second)
    }

    /// Returns whether the event's times follow from the params and rates, whatever the state is.
    pub fn is_timed(&self) -> bool {
        match self {
            Self::At { .. } => true,
            Self::When(condition) => condition.reads_time() && !condition.reads_state(),
        }
    }

    /// Returns whether the trigger reads this param or rate as part of a time.
    pub fn reads_as_time(&self, value: ValueId) -> bool {
        match self {
            Self::At { .. } => self.exprs().any(|expr| expr.values().contains(&value)),
            Self::When(condition) => condition.compares_time_with(value),
        }
    }
}

impl Event {
    /// Returns the expressions of the trigger and of all the effects.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.trigger.exprs().chain(self.effects.iter().flat_map(Effect::exprs))
    }

    /// Returns the trigger as it is written, such as `at 10 every 24`.
    pub fn trigger_text(&self) -> String {
        match &self.trigger {
            Trigger::At { first, every: None } => format!("at {}", first.text),
            Trigger::At { first, every: Some(it) } => {
                format!("at {} every {}", first.text, it.text)
            }
            Trigger::When(condition) => format!("when {}", condition.text),
        }
    }

    pub fn effects_text(&self) -> String {
        self.effects.iter().map(|effect| effect.text.as_str()).collect::<Vec<_>>().join("; ")
    }
}

impl Effect {
    pub fn exprs(&self) -> Vec<&Expr> {
        match &self.kind {
            EffectKind::SetValue(_, expr) | EffectKind::SetMolecule(_, expr) => vec![expr],
            EffectKind::Add(template) => exprs_of(template).collect(),
            EffectKind::Remove(_) => Vec::new(),
        }
    }
}
