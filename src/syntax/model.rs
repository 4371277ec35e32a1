//! A checked model.

use std::str::FromStr;

use indexmap::IndexMap;

use super::diagnostic::{Diagnostic, Report, Source, Span};
use super::{Expr, nesting, normalise, parse, resolve};
use crate::brane::{ChannelId, Nicknames, PartId, Signature, System, Verb};
use crate::limits;
use crate::number::Number;

/// A value that replaces a param's or a rate's definition.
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
        let value = value.trim();
        let value = Number::parse(value).ok_or_else(|| {
            format!("`{value}` is not a number; write it like 0.5, 10000 or 1e12")
        })?;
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
    pub signature: Signature,
    pub nicknames: Nicknames,
    /// Params and rates.
    pub values: IndexMap<String, Number>,
    /// By channel.
    pub rates: Vec<f64>,
    pub init: System,
    pub init_span: Span,
    pub observables: IndexMap<String, Expr>,
    /// The actions in `init` and in the definitions that it leads to.
    pub occurrences: Vec<Occurrence>,
    /// Actions that the modeller says are not meant to fire.
    pub inert: Vec<(Verb, ChannelId)>,
    pub warnings: Report,
}

impl Model {
    pub fn parse(name: &str, text: &str, settings: &[Setting]) -> Result<Self, Report> {
        let source = Source { name: name.to_owned(), text: normalise(text) };
        let read = || resolve::model(&source, &parse::file(&source.text)?, settings);
        let model = if source.text.len() > limits::MODEL_BYTES {
            Err(vec![Diagnostic::unplaced("the model is larger than the limit of 16 MiB")])
        } else {
            nesting::with_room_for(&source.text, read).unwrap_or_else(|error| Err(vec![error]))
        };
        model.map_err(|errors| Report::errors(&source, errors))
    }

    /// An error about the initial state as a whole.
    pub fn init_error(&self, message: String, help: Option<String>) -> Report {
        let error = Diagnostic::at(self.init_span.clone(), message).maybe_help(help);
        Report::errors(&self.source, vec![error])
    }

    /// Reads a debugger expression, which may also use observables, `time` and `step`.
    pub fn parse_expr(&self, text: &str) -> Result<Expr, String> {
        read_fragment(text, |text| resolve::command_expr(self, &parse::expr(text)?))
    }

    /// Finds the action or marker of this model that `text` spells out.
    pub fn parse_part(&self, text: &str) -> Result<PartId, String> {
        read_fragment(text, |text| resolve::known_part(&self.signature, &parse::membrane(text)?))
    }

    /// The verb and channel of a name such as `exo_m`.
    pub fn action_named(&self, name: &str) -> Result<(Verb, ChannelId), String> {
        let word = super::ast::Word { text: name, start: 0 };
        resolve::action_name(&self.signature, word)
            .map_err(|error| Diagnostic { span: None, ..error }.in_one_line(name))
    }

    pub fn observable_names(&self) -> impl Iterator<Item = &str> {
        self.observables.keys().map(String::as_str)
    }
}

fn read_fragment<T: Send>(
    text: &str,
    read: impl FnOnce(&str) -> Result<T, Diagnostic> + Send,
) -> Result<T, String> {
    let text = normalise(text);
    let read = nesting::with_room_for(&text, || read(&text));
    read.flatten().map_err(|error| error.in_one_line(&text))
}
