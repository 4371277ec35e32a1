//! The entry points that read a whole model, and the fragments of the language that commands hold.

use super::diagnostic::{Diagnostic, Report, Source};
use super::resolve::{self, commands};
use super::used_names::UsedNames;
use super::{Effect, Expr, Model, PerCell, Setting, lint, nesting, normalise, parse};
use crate::brane::{ChannelId, PartId, Verb};
use crate::limits;

impl Model {
    pub fn parse(name: &str, text: &str, settings: &[Setting]) -> Result<Self, Report> {
        let source = Source { name: name.to_owned(), text: normalise(text) };
        let read = || {
            let file = parse::file(&source.text)?;
            let used_names = UsedNames::of(&file);
            let (model, usage) = resolve::model(&source, (&file, &used_names), settings)?;
            let lint::Warnings { all, by_rule } =
                lint::warnings(&file, &model, &usage, &used_names);
            let warnings = Report::warnings(&source, all);
            Ok::<_, Vec<Diagnostic>>(Self { warnings, rule_warnings: by_rule, ..model })
        };
        let model = if source.text.len() > limits::MODEL_BYTES {
            Err(vec![Diagnostic::unplaced("the model is larger than the limit of 16 MiB")])
        } else {
            let read = |is_deep| {
                nesting::with_enough_stack(is_deep, read).map(|it| Ok(Self { is_deep, ..it? }))
            };
            nesting::is_deep(&source.text).and_then(read).unwrap_or_else(|error| Err(vec![error]))
        };
        model.map_err(|errors| Report::errors(&source, errors))
    }

    /// Reads a debugger expression, which may also use observables, `time` and `step`.
    pub fn parse_expr(&self, text: &str) -> Result<Expr, String> {
        self.read_fragment(text, |text| commands::expr(self, text))
    }

    /// Reads `set …`, `add …` or `remove …`.
    pub fn parse_effect(&self, text: &str) -> Result<Effect, String> {
        self.read_fragment(text, |text| commands::effect(self, text))
    }

    /// Reads `[E, … per] S`.
    pub fn parse_per_cell(&self, text: &str) -> Result<PerCell, String> {
        let read =
            |text: &str| self.read_fragment(text, |it| resolve::per_cell::per_cell(self, it));
        read(text).map_err(|error| {
            let cells = match self.signature.markers().collect::<Vec<_>>()[..] {
                [only] => format!("@{only}"),
                _ => "any".to_owned(),
            };
            let whole = format!("{} per {cells}", text.trim());
            match read(&whole) {
                Ok(_) => {
                    format!("say which cells are meant, as in {}", crate::text::quoted(&whole))
                }
                Err(_) => error,
            }
        })
    }

    /// Finds the action or marker of this model that `text` spells out.
    pub fn parse_part(&self, text: &str) -> Result<PartId, String> {
        self.read_fragment(text, |text| {
            resolve::known_part(&self.signature, &parse::membrane(text)?)
        })
    }

    /// The verb and channel of a name such as `exo_m`.
    pub fn action_named(&self, name: &str) -> Result<(Verb, ChannelId), String> {
        let word = super::ast::Word { text: name, start: 0 };
        resolve::action_name(&self.signature, word)
            .map_err(|error| Diagnostic { span: None, ..error }.in_one_line(name))
    }

    fn read_fragment<T: Send>(
        &self,
        text: &str,
        read: impl FnOnce(&str) -> Result<T, Diagnostic> + Send,
    ) -> Result<T, String> {
        let text = normalise(text);
        let may_expand_deeply = self.is_deep && !self.lets.is_empty();
        let read = nesting::is_deep(&text).and_then(|is_deep| {
            nesting::with_enough_stack(is_deep || may_expand_deeply, || read(&text))
        });
        read.flatten().map_err(|error| error.in_one_line(&text))
    }
}
